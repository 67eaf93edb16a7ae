"""Several columns of times in a job's row: the stages of a flow shop, or parallel machines."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace

from parasched._errors import quoted
from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Draft, Written, long_of
from parasched._files.guessing.machine_columns import (
    PACES,
    by_step,
    field_on_machine,
    is_stage,
    named_paces,
    named_times,
    stem_groups,
)
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import fold, listing
from parasched._files.sheets.headers import EXTRA_PREFIX
from parasched._files.sheets.hints import is_money, keys_of, unit_named, values_of, words_of
from parasched._files.sheets.questions import Choice, reference
from parasched._files.sheets.table import Column, is_blank

Group = dict[str, Column]  # by the name of the stage or machine
# Textbooks head a flow shop with these, too. "Press 1" and "Press 2" are two of a kind.
_ANY_MACHINE = re.compile(
    r"|m|mc|mach|machine|maschine|maquina|resource|r|p|t|time|s|(work ?)?station|ws|wc|"
    r"work ?cent(er|re)"
)


def readings(group: Group) -> list[Choice]:
    """A flag that names one column speaks for the others of its group."""
    label = next(iter(group.values())).label
    return [
        Choice("if each job passes them all in turn", "column", ("stage", label)),
        Choice("if it needs only one of them", "column", ("alternative", label)),
    ]


def _doubt(group: Group, is_route: bool) -> str:
    columns, (stage, alternative) = list(group.values()), readings(group)
    taken, other = (stage, alternative) if is_route else (alternative, stage)
    meant = "each job passes {} in turn" if is_route else "each job needs only one of {}"
    return (
        f"{columns[0].header_place}: {meant.format(listing(c.label for c in columns))}; give "
        f"{taken.flag} to confirm that, or {other.flag} {other.meaning}."
    )


def _has_gaps(group: Group) -> bool:
    return any(is_blank(cell) for column in group.values() for cell in set(column.cells))


def _one_kind(names: Iterable[str]) -> str | None:
    """What all these are, if they differ only in a number or a letter."""
    kinds = {re.sub(r" ?\d+$|(^| )\w$", "", words_of(name)) for name in names}
    return kinds.pop() if len(kinds) == 1 else None


def unexplained(claims: Claims) -> Group:
    """Columns of numbers whose headers say nothing to us, such as Saw and Glue."""
    return {
        c.header.words: c
        for c in claims.leftovers
        if c.is_numeric()
        and not (claims.hints[c] or is_money(c) or c.title.startswith((EXTRA_PREFIX, "column ")))
    }


class Stages:
    """`route` or `alternatives` is filled if the flags or the headers say which it is.

    `where` finds a stage's machines, if their sheet gives several to each.
    """

    def __init__(
        self, draft: Draft, claims: Claims, listed: Claims | None, machines: list[str]
    ) -> None:
        self.draft, self.claims, self.listed, self.machines = draft, claims, listed, machines
        self.where: list[str] = []
        self.route, self.alternatives = self._stated("stage"), self._stated("alternative")
        if self.route and self.alternatives:
            place = next(iter(self.route.values())).header_place
            draft.findings.fault(place, "--column gives stages and alternatives; keep one kind")
        if not (self.route or self.alternatives or draft.is_exact):
            self.route = self._evident()
            if self.route and not self._of_machines(self.route):
                draft.doubts.append(_doubt(self.route, is_route=True))

    def question(self, group: Group, is_listed: bool) -> None:
        """Of columns that are read as parallel machines. `is_listed` if a sheet knows those."""
        draft, kind = self.draft, _one_kind(group)
        if any(draft.overrides.field_of(c, "jobs") == "alternative" for c in group.values()):
            return
        if draft.is_exact or draft.machine_count or len(group) < 2:
            return
        is_vague = kind is None or (not is_listed and _ANY_MACHINE.fullmatch(kind))
        if is_vague and not _has_gaps(group):
            draft.doubts.append(_doubt(group, is_route=False))

    def _of_machines(self, group: Group) -> tuple[Column, list[str]] | None:
        """The machines' column that gives each one's stage, and how it spells these."""
        numbers = ["".join(re.findall(r"\d+", name)) for name in group]
        for column in self.listed.leftovers if self.listed else ():
            for names in (list(group), numbers):
                if set(map(fold, names)) == values_of(column) and len({*names}) == len(names):
                    is_stated = re.search("stage|step|process|operation", column.header.key)
                    if is_stated or not column.is_numeric():
                        return column, names
        return None

    def _groups(self) -> list[Group]:
        columns, known = self.claims.leftovers, Names(self.machines)
        owners = ((field_on_machine(c, known), c) for c in columns)
        listed = {owner[1]: c for owner, c in owners if owner and owner[0] == "duration"}
        groups = [listed, self._paces(), *stem_groups(columns), named_times(columns)]
        groups.append(unexplained(self.claims))
        return [group for group in groups if len(group) > 1]

    def _paces(self) -> Group:
        has_amount = self.claims.first("quantity") or self.claims.hinted("remaining", "quantity")
        return named_paces(self.claims.leftovers) if has_amount else {}

    def _stated(self, field: str) -> Group:
        if not (stated := list(self.claims.claimed.get(field, ()))):
            return {}
        for column in stated:
            self.claims.release(column)
        groups = (it for it in self._groups() if {*stated} <= {*it.values()})
        group = next(groups, {c.header.words: c for c in stated})
        return {name: c for name, c in group.items() if c in stated or not stated[1:]}

    def _evident(self) -> Group:
        """Stages are numbered as such, or each is named for another kind of work."""
        claims = self.claims
        if claims.columns_of("duration") or self._order() is None:
            return {}
        for group in self._groups():
            is_known = not self.machines or all(map(Names(self.machines).find, group))
            if self._of_machines(group) or (is_known and all(map(is_stage, group.values()))):
                return group
        paces = self._paces()
        group = paces or named_times(claims.leftovers)
        bare = [replace(c, title=name) if paces else c for name, c in group.items()]
        if self.machines or self.draft.machine_count or stem_groups(bare):
            return {}
        return {} if _has_gaps(group) or _one_kind(group) is not None else group

    def _order(self) -> Column | None:
        claims = self.claims
        named = [*claims.claimed.get("order", ()), *claims.claimed.get("name", ())]
        first = [c for c in claims.leading if c not in self.route.values()]
        return next((c for c in named + first if len(values_of(c)) == len(c.cells)), None)

    def lengthen(self, rows: Written) -> None:
        """Give the section a row for each job and stage."""
        claims, columns = self.claims, by_step(list(self.route.values()))
        part = claims.parts[columns[0]]
        if (order := self._order()) is None:
            cure = "add a first column that names each job once"
            claims.findings.fault(columns[0].header_place, f"the stages lack their job; {cure}")
            return
        is_paced = all(claims.hints[column] in PACES for column in columns)
        time = (
            _pace_header(columns, claims)
            if is_paced
            else time_header("time at stage", columns, self.draft)
        )
        source = rows
        if part is not claims.view.parts[0]:
            source = next(join for join in rows["join"] if join["sheet"] == part.name)
            source["many"] = True
        source["long"] = long_of(columns, "stage", time)
        self.draft.presumed |= {order.name: "order"} | ({} if is_paced else {time: "duration"})
        kinds, names = self._of_machines(self.route) or (None, list(self.route))
        if kinds:
            self.where = [f"[stage] = {reference(f'{kinds.sheet.name}.{kinds.name}')}"]
        else:
            self.draft.presumed["stage"] = "machine"
        labels = zip(map(long_label, self.route.values()), names, strict=True)
        if words := {label: name for label, name in labels if label != name}:
            rows["words"] = {"stage": words}
        if zeros := [c for c in columns if "0" in keys_of(c)]:
            rows["where"] = [*rows.get("where", []), f"[{time}] <> 0"]
            claims.findings.note(
                f"A job skips a stage where it has 0, as in {quoted(zeros[0].label)}."
            )


def long_label(column: Column) -> str:
    """What `long` calls a column."""
    return column.header.words if column.header.unit else column.label


def _pace_header(columns: list[Column], claims: Claims) -> str:
    """For the one column that these rates or times per piece become."""

    def header(column: Column) -> str:
        lot = re.search(r"\bper (\d+)\b", words_of(column.title))
        unit = unit_named(column)
        if claims.hints[column] == "rate":
            return f"rate at stage (pcs per {unit})" if unit else "rate"
        return f"{unit or 'time'} per {lot[1] if lot else 'piece'} at stage"

    if len(headers := {header(column) for column in columns}) > 1:
        claims.findings.fault(columns[0].header_place, "these columns mix units; give them all one")
    return min(headers)


def time_header(words: str, columns: list[Column], draft: Draft) -> str:
    """For the one column that these become, with the unit that they name."""
    # A step may be called Second.
    units = {unit_named(c) if " " in words_of(c.title) else c.implied_unit for c in columns}
    if len(units) > 1 and all(column.header.unit for column in columns):
        return words  # `long` converts them
    if len(units) > 1:
        draft.findings.fault(columns[0].header_place, "these columns mix units; give them all one")
    return f"{words} ({unit})" if (unit := units.pop()) else words
