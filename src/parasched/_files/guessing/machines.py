"""The sheet of machines, and what says which of them can run a job."""

from __future__ import annotations

import re
from collections.abc import Iterable

from parasched._errors import quoted
from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Draft, Written
from parasched._files.mapping.model import FIELDS
from parasched._files.sheets.grid import as_text, fold, tidy
from parasched._files.sheets.hints import meaning, values_of, words_of
from parasched._files.sheets.questions import Choice, reference
from parasched._files.sheets.table import Column, Table, is_blank

_LISTS = re.compile(
    r".*\b(eligible|allowed|can|compatible|qualified|makes|runs|capabilities)\b.*|products|skus|items"
)
_FIRST = ("from", "start", "starttime", "availablestart", "availabilitystart")
_LAST = ("end", "endtime")
_BARRED = re.compile(r"\b(not|no|cannot|excluded|forbidden|except)\b")
_KINDS = re.compile(
    r"\b(type|group|class|capability|process|proceso|work ?cent(er|re)|department|name)\b"
)


def claim_name(claims: Claims, others: Iterable[Table]) -> None:
    """Of an id and a name, it is the one by which the other sheets call the machines."""
    if not claims.first("name") and (hinted := claims.hinted("machine")):
        claims.claim("name", hinted)
    if not claims.claimed:
        claims.findings.fault(
            claims.columns[0].header_place,
            "this may be a machine or a header; put a row with the word machine above the names",
        )
    named = list(claims.claimed.get("name", ())) or [
        c for c in claims.columns[:1] if c in claims.leftovers
    ]
    if not named:
        claims.findings.note("No column names the machines, so they are M1, M2 and so on.")
        return
    unique = [column for column in named if len(values_of(column)) == len(column.cells)]
    columns = (c for table in (others if unique[1:] else ()) for c in table.columns)
    called = {it for c in columns if meaning(c) in ("machine", "machines") for it in values_of(c)}
    chosen = max(unique or named[:1], key=lambda column: len(values_of(column) & called))
    for column in named:
        claims.release(column)
    claims.claim("name", chosen)


def names_in(claims: Claims) -> list[str]:
    if not (column := claims.first("name")):
        return [f"M{k + 1}" for k in range(claims.view.count)]
    spell = str if claims.is_exact else tidy
    return list(dict.fromkeys(spell(as_text(cell)) for cell in column.cells))


def machines_section(draft: Draft, claims: Claims, hours: list[Written]) -> Written:
    """`hours` are the sections of the calendar that this sheet gives."""
    free = [c for c in claims.leftovers if not any(claims.ref(c) in it.values() for it in hours)]
    times = {c.header.key: c for c in free if c.is_numeric() or c.has_dates}
    first = next((times[key] for key in _FIRST if key in times), None)
    last = next((times[key] for key in _LAST if first and key in times), None)
    last = next((c for c in free if claims.hints[c] == "until"), last)
    for field, end in (("available_from", first), ("available_until", last)) if last else ():
        if end and not claims.first(field):
            claims.claim(field, end)
    for hint, field in (("hourly cost", "hourly_cost"), ("current product", "initial_family")):
        if (column := claims.hinted(hint)) and not claims.first(field):
            claims.claim(field, column)
    for column in claims.claimed.get("availability", ()):
        choice = Choice("if it is a first start", "column", ("available_from", column.label))
        draft.findings.ask(
            column.header_place,
            f"{quoted(column.label)} is ambiguous",
            [choice, Choice("if it says nothing new", "column", ("ignore", column.label))],
        )
    section: Written = {"sheet": claims.view.parts[0].name}
    given, name = claims.written(FIELDS["machines"]), claims.first("name")
    if name and hours and len(given) == 1 and len(values_of(name)) < len(name.cells):
        section["distinct"] = given["name"]  # it has a row for each shift
    return section | given


def eligibility(jobs: Claims, machines: Claims) -> list[str]:
    """Conditions on a job's and a machine's columns: a like kind, a list, or a size."""

    def own(column: Column) -> str:
        return reference(f"{column.sheet.name}.{column.name}")

    conditions = []
    wanted = [c for c in jobs.leftovers if jobs.hints[c] in ("machine type", "machine")]
    kinds = [c for c in machines.leftovers if _KINDS.search(words_of(c.title))]
    for job, machine in ((job, machine) for job in wanted for machine in kinds):
        if set() < values_of(job) <= values_of(machine):
            either = f"{jobs.ref(job)} IS NULL OR " * any(map(is_blank, job.cells))
            conditions.append(f"{either}{jobs.ref(job)} = {own(machine)}")
            break
    for machine in [] if conditions else machines.leftovers:
        is_barred = _BARRED.search(words := words_of(machine.title))
        if not (is_barred or _LISTS.fullmatch(words)):
            continue
        items = {fold(item) for cell in values_of(machine) for item in re.split("[,;|]", cell)}
        for job in (c for c in jobs.columns if not c.has_dates and jobs.hints[c] is None):
            listed, values = f"listed({jobs.ref(job)}, {own(machine)})", values_of(job)
            if is_barred and values & items:
                conditions.append(f"NOT {listed}")
                break
            if not is_barred and 2 * len(values & items) > len(values):
                either = f"{own(machine)} IS NULL OR " * any(map(is_blank, machine.cells))
                conditions.append(either + listed)
                break
    if (need := jobs.hinted("tonnage")) and (size := machines.hinted("tonnage")):
        conditions.append(f"coalesce({jobs.ref(need)} * 1, 0) <= {own(size)} * 1")
    return conditions


def choose_pins(draft: Draft, jobs: Claims, is_routing: bool, has_choice: bool) -> Column | None:
    """A machine in some jobs' rows pins them. One in every row may as well be an earlier plan."""
    column = jobs.first("machine") or jobs.hinted("machine")
    if not column:
        return None
    jobs.release(column)
    if not values_of(column) or jobs.first("machines"):
        return None
    if not is_routing and not any(map(is_blank, column.cells)):
        only = Choice("if a job may run only there", "column", ("machines", column.label))
        earlier = Choice("if it is an earlier plan", "column", ("planned_machine", column.label))
        if has_choice:
            draft.findings.ask(
                column.header_place,
                f"{quoted(column.label)} can mean different things",
                [only, earlier],
            )
        else:
            draft.doubts.append(
                f"{column.header_place}: each job runs only on its {quoted(column.label)}; give "
                f"{only.flag} to confirm that, or {earlier.flag} {earlier.meaning}."
            )
    jobs.claim("machines", column)
    return column
