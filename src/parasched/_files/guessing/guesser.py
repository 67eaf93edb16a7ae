"""From a workbook to a proposed mapping."""

from __future__ import annotations

import re
from contextlib import suppress

from parasched._errors import quoted
from parasched._files.guessing.calendars import calendar_sections, machines_in
from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Draft, Written
from parasched._files.guessing.durations import Durations
from parasched._files.guessing.headerless import lacks_header, presume_columns
from parasched._files.guessing.jobs import Jobs, symbol_field
from parasched._files.guessing.joins import Link, conditions, find_link, join_of
from parasched._files.guessing.machines import (
    choose_pins,
    claim_name,
    eligibility,
    machines_section,
    names_in,
)
from parasched._files.guessing.orders import filled_down
from parasched._files.guessing.pairs import PairSheet
from parasched._files.guessing.roles import assign_roles, merit_as_jobs
from parasched._files.guessing.routes import find_routes
from parasched._files.guessing.stages import Stages
from parasched._files.guessing.values import values_of_section, wanted_names
from parasched._files.mapping.book import Book
from parasched._files.mapping.expressions import literal
from parasched._files.sheets.cells import Names
from parasched._files.sheets.formula_sheets import measures_in, rows_of
from parasched._files.sheets.grid import CellError, Findings, Sheet, as_text, fold, word_in
from parasched._files.sheets.headers import JOB_FIELDS, parse_header
from parasched._files.sheets.hints import keys_of, values_of
from parasched._files.sheets.options import SheetOptions
from parasched._files.sheets.questions import Choice
from parasched._files.sheets.rule_cells import read_needs
from parasched._files.sheets.table import Column


def guess_mapping(book: Book, options: SheetOptions, findings: Findings) -> Written:
    """Where it cannot decide, it asks in `findings`, and proposes one of the readings."""
    return _Guesser(Draft(book, options, findings)).mapping()


class _Guesser:
    def __init__(self, draft: Draft) -> None:
        self.draft, self.findings = draft, draft.findings
        self.routes = routes = find_routes(draft)
        taken = routes.sheets if routes else []
        self.roles = roles = assign_roles(draft.book, draft.options.sheet, draft.findings, taken)
        ignored = set(map(fold, draft.overrides.ignored))
        roles["formulas"] = [it for it in roles["formulas"] if fold(it.name) not in ignored]
        self.formulas = [row for sheet in roles["formulas"] for row in rows_of(sheet, Findings())]
        draft.take_settings(roles["settings"], measures_in(self.formulas))
        self.machines = (
            draft.claims(roles["machines"][0], "machines") if roles["machines"] else None
        )
        self.names: list[str] = []
        if self.machines:
            others = (sheet for role in ("jobs", "calendar", "other") for sheet in roles[role])
            claim_name(self.machines, map(draft.table, others))
            self.names = names_in(self.machines)
        self.pairs = [
            PairSheet(draft, sheet, kind)
            for kind in ("setups", "experience")
            for sheet in roles[kind]
        ]
        self.families = {family for sheet in self.pairs for family in sheet.families}
        self.rows: Written = {"sheet": roles["jobs"][0].name}
        self.links: list[Link] = []

    def mapping(self) -> Written:
        draft, claims = self.draft, self._gather_rows()
        stages = Stages(draft, claims, self.machines, self.names)
        if stages.route:
            stages.lengthen(self.rows)
            claims = self._claims(claims)
        jobs, durations = Jobs(draft, claims), Durations(draft, claims, self.machines, self.names)
        durations.take_alternatives(stages.alternatives)
        operations = next((link for link in self.links if link.kind == "operations"), None)
        jobs.choose_name(self._order_column(claims) if operations else None)
        if jobs.order and not (stages.route or self.routes):
            self.rows |= filled_down(claims, jobs.order)
        prefix = jobs.choose_family(self.families)
        runs_link = next((link for link in self.links if link.kind == "runs"), None)
        durations.settle(runs_link)
        if not jobs.order and (group := durations.parallel_times(runs_link)):
            stages.question(group, is_listed=bool(self.machines or self.pairs))
        where = stages.where or (eligibility(claims, self.machines) if self.machines else [])
        has_choice = bool(draft.options.machines or "durations" in durations.jobs or durations.runs)
        is_routing = bool(jobs.order or claims.hinted("predecessor"))
        pins = None if where or jobs.either else choose_pins(draft, claims, is_routing, has_choice)
        jobs.choose_rules()
        if (setup := claims.first("setup") or claims.hinted("setup")) and not self.roles["setups"]:
            jobs.choose_setup(setup, durations.timed(setup), jobs.either or pins)
            if (stages.route or self.routes) and not claims.stated[setup]:
                draft.doubts.append(
                    f"{setup.header_place}: a job needs its {quoted(setup.label)} at every step; "
                    f"--column setup={quoted(setup.label)} confirms that."
                )
        section = _merged(self.rows, jobs.section, durations.jobs)
        start = self._dummy_start(claims, jobs, section)
        draft.sections["jobs"] = section
        if runs := durations.runs | ({"where": where} if where else {}):
            draft.sections["runs"] = runs
        for sheet in self.pairs:
            extra = {"prefix": prefix, "start": start} if sheet.kind == "setups" else {}
            draft.add(
                sheet.kind,
                sheet.section(Names(durations.names)) | {k: v for k, v in extra.items() if v},
            )
        self._add_machines(durations.names, section, self._tool_names(claims))
        for tools in self.roles["tools"]:
            self._add_tools(tools)
        self._add_formulas(claims)
        draft.overrides.check_all_used([sheet.name for sheet in draft.book.sheets])
        return draft.mapping()

    def _tool_names(self, jobs: Claims) -> set[str]:
        listed = (self.draft.claims(sheet, "tools").first("name") for sheet in self.roles["tools"])
        names = {name for column in filter(None, listed) for name in values_of(column)}
        for cell in set(held.cells) if (held := jobs.first("tools")) else ():
            with suppress(CellError):
                names.update(
                    map(word_in, read_needs(cell, self.draft.rows.cells.name_list(cell), str))
                )
        return names

    def _add_tools(self, sheet: Sheet) -> None:
        """Like a machine, each may have its hours in its row."""
        draft, claims = self.draft, self.draft.claims(sheet, "tools")
        draft.add("tools", {"sheet": sheet.name} | claims.written(["name", "count", "sets_up"]))
        name = None if draft.is_exact else claims.first("name")
        for section in calendar_sections(draft.table(sheet), name) if name else ():
            draft.add("calendar", {"tool" if k == "machine" else k: v for k, v in section.items()})

    def _add_formulas(self, jobs: Claims) -> None:
        sections, wanted = self.draft.sections, wanted_names(self.formulas)
        for claims in filter(None, (jobs, self.machines)):
            sections[claims.kind] |= values_of_section(claims, wanted)
        if sheets := self.roles["formulas"]:
            sections["formulas"] = {"sheet": [sheet.name for sheet in sheets]}

    def _gather_rows(self) -> Claims:
        """Join whatever adds something, and say so if another sheet may hold the jobs as well."""
        first, *rivals = self.roles["jobs"]
        if self.routes:
            self.rows = self.routes.section(self.draft)
        elif _lies_across(first):
            self.rows["across"] = True
        elif lacks_header(self.draft, first, self.names):
            self.rows["header_row"] = 0
            presume_columns(self.draft, first)
        claims, waiting = self._claims(), [*rivals, *self.roles["other"]]
        while link := next(filter(None, (self._link(claims, sheet) for sheet in waiting)), None):
            waiting.remove(link.sheet)
            self.links.append(link)
            if claims.columns_of("duration") and not self.families:
                self.draft.doubts.append(
                    f"The sheet {quoted(link.sheet.name)} is joined to the jobs by "
                    f"{quoted(link.key.label)}; if it should not be, delete the join in a "
                    "mapping (parasched inspect)."
                )
            if link.kind != "runs":
                self.rows["join"] = [*self.rows.get("join", []), join_of(link)]
                claims = self._claims(claims)
        alike = [sheet for sheet in rivals if sheet in waiting and self._is_rival(first, sheet)]
        if alike and not self.routes:
            choices = [Choice("", "sheet", sheet.name) for sheet in [first, *alike][:6]]
            self.findings.ask(
                first.name,
                "it is not clear which sheet holds the jobs (a mapping's sheet may list several)",
                choices,
            )
        return claims

    def _is_rival(self, first: Sheet, other: Sheet) -> bool:
        """It has much the same headers, or as good a claim."""
        book = self.draft.book
        own, theirs = (
            {c.header.key for c in self.draft.table(it).columns} for it in (first, other)
        )
        is_equal = merit_as_jobs(book, first) == merit_as_jobs(book, other)
        return is_equal or 2 * len(own & theirs) > len(own)

    def _link(self, claims: Claims, sheet: Sheet) -> Link | None:
        if self.draft.is_exact or any(link.kind == "runs" for link in self.links):
            return None
        return find_link(self.draft, claims, sheet, Names(self.names), self.families)

    def _claims(self, otherwise: Claims | None = None) -> Claims:
        """Of the rows so far, once those that are not to be planned are left out."""
        draft, view = self.draft, self.draft.view(self.rows)
        if view is None:
            return otherwise or draft.claims(self.roles["jobs"][0], "jobs")
        claims, known = draft.claims(view, "jobs"), self.rows.get("where", [])
        if new := [condition for condition in conditions(claims) if condition not in known]:
            self.rows["where"] = known + new
            return self._claims(claims)
        return claims

    def _order_column(self, claims: Claims) -> Column | None:
        """The orders' own name, which is unique on their sheet."""
        own = [column for column in claims.columns if claims.parts[column] is claims.view.parts[0]]
        named = [column for column in own if column in claims.claimed.get("name", ())] + own
        return next((c for c in named if len(set(keys_of(c.origin))) == len(c.origin.cells)), None)

    def _dummy_start(self, claims: Claims, jobs: Jobs, section: Written) -> str | None:
        """Models often begin each machine with a job 0 that takes no time."""
        name, duration = jobs.name, claims.first("duration")
        if (
            not (name and duration and name.cells[1:] and self.roles["setups"])
            or "family" in section
        ):
            return None
        first = as_text(name.cells[0])
        if (
            self.draft.is_exact
            or keys_of(duration)[0] != "0"
            or not re.fullmatch(r"(?i)\D{0,4}0|dummy|depot", word_in(first))
        ):
            return None
        section["where"] = [*section.get("where", []), f"{claims.ref(name)} <> {literal(first)}"]
        self.draft.doubts.append(
            f"{name.place(0)}: job {quoted(first)} takes no time, so it is read as each machine's "
            "state at the start; give it another name if it is a job."
        )
        return first

    def _add_machines(self, names: list[str], jobs: Written, tools: set[str]) -> None:
        draft, machines = self.draft, self.machines
        for sheet in self.roles["calendar"]:
            for section in calendar_sections(table := draft.table(sheet), tools=tools):
                draft.add("calendar", section)
                names = names or (
                    []
                    if jobs.keys() & {"machines", "either"}
                    else machines_in(table, section, tools)
                )
        if machines:
            column = machines.first("name")
            table = draft.table(self.roles["machines"][0])
            hours = calendar_sections(table, column) if column else []
            draft.sections["machines"] = machines_section(draft, machines, hours)
            for section in hours:
                draft.add("calendar", section)
        elif names and not any(isinstance(jobs.get(key), dict) for key in ("durations", "can_run")):
            draft.top["machines"] = names
        elif count := draft.options.machines or (
            isinstance(jobs.get("durations"), str) and draft.machine_count
        ):
            draft.top["machines"] = count


def _merged(rows: Written, fields: Written, times: Written) -> Written:
    words = rows.get("words", {}) | fields.get("words", {}) | times.get("words", {})
    first = {key: fields[key] for key in ("name", "order", "step", "either") if key in fields}
    return rows | first | times | fields | ({"words": words} if words else {})


def _lies_across(sheet: Sheet) -> bool:
    """The fields run down the first column, and each job has a column of its own."""
    rows = [[cell for cell in sheet.rows[r] if cell is not None] for r in sheet.filled_rows[:40]]
    keys = [[parse_header(as_text(cell)).key for cell in row] for row in rows]
    down = {JOB_FIELDS.get(row[0]) for row in keys}
    # Jobs may be called p and q, so symbols count only if every row has one.
    symbols = [symbol_field(row[0]) for row in keys[1:]]
    down |= {"name", *symbols} if symbols[1:] and all(symbols) else set()
    along = max(len({JOB_FIELDS.get(key) for key in row} - {None}) for row in keys)
    return "duration" in down and len(down - {None}) > 1 and along < 2 and len(rows) < 40
