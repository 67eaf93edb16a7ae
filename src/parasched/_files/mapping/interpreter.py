"""Applies a mapping to a workbook. It guesses nothing about what a column means."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from parasched._errors import InputError, quoted
from parasched._files.mapping.audit import audit, columns_named
from parasched._files.mapping.book import Book
from parasched._files.mapping.calendars import read_calendars
from parasched._files.mapping.extras import add_extras
from parasched._files.mapping.fields import Fields
from parasched._files.mapping.formula_audit import audit_formulas, audit_unit
from parasched._files.mapping.formulas import FormulaReader
from parasched._files.mapping.idle_machines import leave_out_idle
from parasched._files.mapping.jobs import job_records
from parasched._files.mapping.longest_waits import with_waits_after_finished
from parasched._files.mapping.machines import (
    add_machine_rules,
    add_tools,
    machine_names,
    machine_records,
    speed_unit,
)
from parasched._files.mapping.model import Mapping
from parasched._files.mapping.pairs import Pairs
from parasched._files.mapping.progress import waive_running_setups, without_holds_when_running
from parasched._files.mapping.rows import Rows
from parasched._files.mapping.runs import Runs
from parasched._files.mapping.values import ANYWHERE
from parasched._files.sheets.cells import Cells, Names
from parasched._files.sheets.clock_changes import doubt_about, on_the_clock
from parasched._files.sheets.grid import CellError, Findings, listing
from parasched._files.sheets.headers import JOB_FIELDS
from parasched._files.sheets.options import CHOICES, SheetOptions
from parasched._files.sheets.settings import origin_text, read_settings
from parasched._problem import limits
from parasched._problem.problem import Problem
from parasched._problem.zones import zone_named


class Interpreter:
    """After `problem`, even if that fails, `rows` says what each column has served for."""

    def __init__(
        self, book: Book, mapping: Mapping, flags: SheetOptions, findings: Findings
    ) -> None:
        self.mapping, self.flags, self.findings = mapping, flags, findings
        own = {key: value for key, value in mapping.options.items() if getattr(flags, key) is None}
        if own.get("zone") is not None:
            zone_named(own["zone"])  # so that the error names the mapping's key, and not the flag
        self.options = replace(flags, **own)
        jobs = mapping.sections["jobs"][0].sheet
        names = [(name, source.place) for source in mapping.sources() for name in source.sheet]
        self.used = [book.sheet(name, "jobs" if name in jobs else place) for name, place in names]
        sheets = [book.sheet(name, "settings") for name in mapping.settings]
        of_formulas = [book.sheet(name, "formulas.sheet") for name in mapping.formula_sheets]
        self.used += sheets + of_formulas
        self.cells = cells = Cells(self.used, self.options, findings)
        self.formulas = FormulaReader(mapping.formulas, str(flags.map or ""), of_formulas, cells)
        self.settings = read_settings(sheets, cells, self.formulas.measures)
        cells.is_exact = self.settings.other.get("exactnames") == "yes"
        self.rows = Rows(book, cells, mapping.sections["runs"])

    def problem(self, written_unit: str | None = None) -> Problem:
        """`written_unit` is the mapping's own, before any flag."""
        mapping, findings, cells = self.mapping, self.findings, self.cells
        if hidden := dict.fromkeys(sheet.name for sheet in self.used if sheet.is_hidden):
            findings.warn(f"Hidden sheets are read like the others: {listing(hidden)}.")
        origin = self._set_clock()
        (jobs,), listed = self._fields("jobs"), next(self._fields("machines"), None)
        units = self._duration_units(jobs, listed)
        cells.unit = cells.unit or next((it for it in units if it in CHOICES["unit"]), None)
        document = self._shop(jobs, listed)
        self.formulas.complete(document)
        objective = mapping.objective | self.settings.objective
        document |= {"objective": objective, "fuzzy": self.settings.fuzzy}
        audit(jobs, self.used, mapping.ignore, document)
        findings.stop_on_faults()
        if cells.is_unit_needed and cells.unit is None:
            cells.unit = "hours"
            say = findings.warn if cells.has_bare_times else findings.note
            say("Plain numbers are read as hours; --unit sets another unit.")
        elif cells.is_unit_needed:
            findings.note(f"All times are converted to {cells.unit}.")
        document |= {
            "unit": cells.unit,
            "origin": origin or (cells.origin and cells.origin.isoformat()),
            "zone": cells.zone and cells.zone.key,
        }
        problem = without_holds_when_running(jobs, self.formulas.problem(document))
        problem = with_waits_after_finished(jobs, problem)
        audit_formulas(problem, jobs, columns_named(self.rows, mapping.ignore))
        if "formulas" in document:
            audit_unit(jobs, units, written_unit or self.settings.other.get("unit"))
        self._say_time_zero(problem)
        return problem

    def count_jobs(self) -> int:
        self._set_clock()
        jobs = Fields(self.mapping.sections["jobs"][0], self.rows)
        if "either" in jobs.given:
            jobs.take_choices()
        return jobs.count

    def _fields(self, kind: str) -> Iterator[Fields]:
        for section in self.mapping.sections[kind]:
            fields = Fields(section, self.rows)
            if kind in ("jobs", "machines"):
                if not fields.count:
                    self.findings.stop_on_faults()
                    kept = f" where {' and '.join(section.where)[:200]}" * bool(section.where)
                    cure = "add a row for each" + ", or change that condition" * bool(kept)
                    raise InputError(
                        f"{fields.view.parts[0].name}: there are no {kind} below the "
                        f"header{kept}; {cure}"
                    )
            if kind == "machines":
                limits.check_counts(1, fields.count)
            yield fields

    def _shop(self, jobs: Fields, listed: Fields | None) -> dict[str, Any]:
        sections, stated = self.mapping.sections, self.mapping.machines
        count = stated if isinstance(stated, int) else self.settings.other.get("machines")
        limits.check_counts(1, 1 if count is None else count)
        names = machine_names(
            listed, stated if isinstance(stated, list) else [], jobs, self.flags.machines or count
        )
        if not any(
            s.given.keys() & {"duration", "durations"}
            for k in ("jobs", "runs")
            for s in sections[k]
        ):
            self.findings.stop_on_faults()
            raise InputError('jobs: there is no duration; add a line such as duration = "[Hours]"')
        choices = jobs.take_choices() if "either" in jobs.given else None
        limits.check_counts(jobs.count, 1)  # only now, since a job may have had several rows
        records, machines = job_records(jobs, Names(names)), machine_records(names, listed)
        if listed:
            add_machine_rules(listed, machines, records)
            self.formulas.values.add(listed, [(machine, ANYWHERE) for machine in machines])
        runs = Runs(jobs, records, machines, values := self.formulas.values)
        if choices:
            runs.choose(*choices)
        else:
            values.add(jobs, [(record, ANYWHERE) for record in records])
        values.add_by_machine(jobs, records, Names(names))
        for section in sections["runs"]:
            self.findings.stop_on_faults()
            runs.pair(section, listed)
        families = Names(str(job.get("family", job["name"])) for job in records)
        document: dict[str, Any] = {"jobs": records, "machines": machines}
        for kind in ("setups", "experience"):
            document[kind] = Pairs(kind, sections[kind], self.rows).blocks(Names(names), families)
        if (own := runs.finish()) and document["setups"]:
            raise InputError("jobs.setup: there is a table of setups as well; keep one of the two")
        document["setups"] += own
        waive_running_setups(jobs, document)
        if listed and "hourly_cost" in listed.given:
            runs.add_hourly_costs(listed.values("hourly_cost"))
        tools = [tool for fields in self._fields("tools") for tool in add_tools(fields, document)]
        idle = read_calendars(self._fields("calendar"), document, tools, self.cells)
        leave_out_idle(document, idle, self.findings)
        if carried := add_extras(jobs, records, columns_named(self.rows, self.mapping.ignore)):
            self.findings.note(f"Carried along to the plan: {listing(c.label for c in carried)}.")
        return document

    def _set_clock(self) -> str | None:
        """Fix the unit and time 0 if they are stated, and return the latter as it is written."""
        cells, now = self.cells, self.options.now
        cells.unit = self.options.unit or self.settings.other.get("unit")
        cells.is_unit_stated = cells.unit is not None
        try:
            origin = self.settings.other.get("origin") if now is None else origin_text(now, cells)
        except CellError as error:
            raise InputError(f"--now: {error}") from None
        cells.origin = datetime.fromisoformat(origin) if origin else None
        cells.is_origin_stated = origin is not None
        if cells.origin and cells.zone:
            if doubt := doubt_about(cells.origin, cells.zone):
                self.findings.warn(f"Time 0: {doubt}")
            written, cells.origin = cells.origin, on_the_clock(cells.origin, cells.zone)
            # One from the settings stays as it is, so that a converted problem loses nothing.
            if now is not None and written.utcoffset() != cells.origin.utcoffset():
                origin = cells.origin.isoformat()
        if (
            cells.origin
            and now
            and not self.flags.now
            and cells.origin.date() < datetime.now(cells.zone).date() - timedelta(3)
        ):
            self.findings.warn(
                f"The mapping starts the plan in the past, on {quoted(str(now))}; delete its "
                "line for now, or give --now."
            )
        return origin

    def _duration_units(self, jobs: Fields, listed: Fields | None) -> list[str | None]:
        """An amount of work takes its unit from the speeds."""
        speeds, units = listed.column("speed") if listed else None, list[str | None]()
        for section in (jobs.section, *self.mapping.sections["runs"]):
            for given in (section.given.get(key) for key in ("duration", "durations")):
                parts = (
                    given.values()
                    if isinstance(given, dict)
                    else given
                    if isinstance(given, list)
                    else [given]
                )
                for text in (part for part in parts if isinstance(part, str)):
                    expression = self.rows.parse(jobs.view, text, f"{section.place}.duration")
                    units += expression.units
                    if expression.is_column and not expression.units and section.kind == "jobs":
                        column = jobs.view.find(expression.references[0], "jobs.duration")
                        column.implied_unit = speed_unit(speeds)[0] or column.implied_unit
                        if speeds and column.header.key not in JOB_FIELDS:
                            column.unit_below = None
                        units.append(self.cells.unit_of(column))
        return units

    def _say_time_zero(self, problem: Problem) -> None:
        cells, due = self.cells, problem._tables.columns["due"]
        if cells.origin and cells.is_origin_needed:
            running = ", and the clock runs day and night" * (not self.mapping.sections["calendar"])
            zone = f" in {cells.zone.key}" if cells.zone else ""
            self.findings.note(
                f"Time 0 is {cells.origin:%Y-%m-%d %H:%M}{zone}{running}; --now sets another. A "
                "due date without a time is the end of that day."
            )
            if due.present.any() and (due.corners[due.present] <= 0).all():
                self.findings.warn(
                    "Every due date is already past; if the plan starts earlier, say so with --now."
                )
