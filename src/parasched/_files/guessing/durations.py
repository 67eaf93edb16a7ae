"""How long a job takes: from one column, from one for each machine, or from a quantity."""

from __future__ import annotations

import re

from parasched._errors import quoted
from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Draft, Written
from parasched._files.guessing.joins import Link
from parasched._files.guessing.machine_columns import (
    PACES,
    field_on_machine,
    named_paces,
    named_times,
    stem_groups,
)
from parasched._files.guessing.stages import Group, readings, unexplained
from parasched._files.guessing.work import (
    amount_left,
    in_unit,
    runs_from_table,
    share_left,
    unfinished,
    unit_doubts,
    work,
)
from parasched._files.mapping.pairs import owner_in
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import as_text, listing
from parasched._files.sheets.headers import (
    EXTRA_PREFIX,
    JOB_FIELDS,
    PER_MACHINE,
    UNIT_WORDS,
    bare_unit,
    key_of,
)
from parasched._files.sheets.hints import (
    MACHINE_WORD,
    has_amounts,
    is_flag,
    is_money,
    keys_of,
    meaning,
    unit_named,
    unit_spelled_out,
    values_of,
    words_of,
)
from parasched._files.sheets.numbers import split_corners
from parasched._files.sheets.questions import Choice, reference
from parasched._files.sheets.table import Column, is_blank

_NO_DURATIONS = {"done", "piece time", "rate", "step", "priority", "progress"}
_AMOUNTS = ("remaining", "quantity")


class Durations:
    """Fills in `jobs`, the section, and perhaps `runs`."""

    def __init__(
        self, draft: Draft, claims: Claims, machines: Claims | None, names: list[str]
    ) -> None:
        self.draft, self.claims, self.machines, self.names = draft, claims, machines, names
        self.findings, self.jobs, self.runs = draft.findings, Written(), Written()
        self.on_machine: dict[str, dict[str, Column]] = {field: {} for field in PER_MACHINE}
        self.is_asked, self.paces = False, Group()
        self.has_speeds = bool(machines and machines.first("speed"))
        for column in list(claims.claimed.get("duration", ())):
            is_key = claims.parts[column] is not claims.view.parts[0] and not column.is_numeric()
            if is_key or (not claims.stated[column] and claims.hints[column] == "piece time"):
                claims.release(column)
        self._claim_machine_columns()

    def _claim_machine_columns(self) -> None:
        claims, names = self.claims, Names(self.names)
        # "Duration (L1)" has passed for a plain duration so far.
        for column in [c for field in PER_MACHINE for c in claims.claimed.get(field, [])]:
            if column.label != column.header.words and field_on_machine(column, names):
                claims.release(column)
        for column in list(claims.leftovers):
            if found := field_on_machine(column, names):
                field, machine = found
                if self.on_machine[field].setdefault(machine, column) is not column:
                    self.findings.fault(
                        column.header_place,
                        f"{quoted(machine)} has two columns for its {field}; keep one",
                    )
                claims.leftovers.remove(column)

    def take_alternatives(self, group: Group) -> None:
        """Columns of times, one for each machine that could run the job."""
        if group:
            self.names, self.on_machine["duration"] = self.names or list(group), group
            self.claims.leftovers = [c for c in self.claims.leftovers if c not in group.values()]
            self._claim_machine_columns()

    def settle(self, link: Link | None) -> None:
        claims = self.claims
        self._take_flags()
        if link:
            self.runs, names = runs_from_table(claims, link, self.draft.table(link.sheet).columns)
            self.names = self.names or names
        elif claims.columns_of("duration"):
            self._from_column()
        elif not self.on_machine["duration"]:
            self._infer()
        self.jobs |= claims.written(["min_duration", "cost"])
        for field, columns in self.on_machine.items():
            if columns:
                self.jobs[f"{field}s"] = {k: self._on_one_machine(c) for k, c in columns.items()}
        if columns := self.on_machine["duration"]:
            self._check_machine_columns(columns)
        self._check_pieces_count()

    def _check_pieces_count(self) -> None:
        claims, times = self.claims, [*self.jobs.values(), *self.runs.values()]
        texts = [it for time in times for it in (time.values() if type(time) is dict else [time])]
        for column in (c for c in claims.columns if claims.stated[c] in ("done", "remaining")):
            if not any(claims.ref(column) in text for text in texts):
                self.findings.fault(
                    column.header_place,
                    f"{quoted(column.label)} needs a column headed Quantity, and one of times or "
                    "rates; add those, or work out the duration in a mapping (parasched inspect)",
                )

    def _on_one_machine(self, column: Column) -> str:
        is_pace = self.claims.hints[column] in PACES and not self.has_speeds
        return (is_pace and work(self.claims, column)) or self.claims.ref(column)

    def parallel_times(self, link: Link | None) -> Group:
        """The columns that are read as one machine's time each, on no other ground than that."""
        if self.has_speeds or self.is_asked or self.jobs.keys() & {"words", "duration"}:
            return {}
        is_timed = link and not amount_left(self.claims)  # and so it gives no rates
        return link.wide if link and is_timed else self.on_machine["duration"] or self.paces

    def _take_flags(self) -> None:
        """Columns of yes and no beside a duration say where a job can run."""
        claims = self.claims
        has_time = claims.columns_of("duration") or self._timed_column() or work(self.claims)
        groups = (
            [self.on_machine["duration"]] if self.names else stem_groups(claims.leftovers, is_flag)
        )
        flags = [c for c in claims.leftovers if values_of(c) and is_flag(c) and not claims.hints[c]]
        is_nameless = not (
            groups
            or self.names
            or self.draft.machine_count
            or claims.first("machine")
            or claims.first("machines")
            or claims.hinted("machine", "machines")
        )
        groups = [{c.label: c for c in flags}] if is_nameless and flags[1:] else groups
        groups = [group for group in groups if group and self._says_where(group)]
        is_own = any(" on " in column.title for group in groups for column in group.values())
        if has_time and len(groups) == 1 and not is_own and any(map(values_of, groups[0].values())):
            self.jobs["can_run"] = {name: claims.ref(column) for name, column in groups[0].items()}
            self.findings.note(
                f"{listing(c.label for c in groups[0].values())} say where a job can run."
            )
            claims.leftovers = [c for c in claims.leftovers if c not in groups[0].values()]
            self.on_machine["duration"], self.names = {}, self.names or list(groups[0])

    def _says_where(self, group: dict[str, Column]) -> bool:
        """Beside a given number of machines, its headers must also look like machines' names."""
        named = all(
            re.fullmatch(rf"(\w|{MACHINE_WORD}) ?\w{{1,3}}", words_of(name)) for name in group
        )
        is_free = self.names or not self.draft.machine_count or named
        return bool(is_free) and all(map(is_flag, group.values()))

    def _timed_column(self) -> Column | None:
        """One that is a duration in other words, or has no other mark than a unit of time."""
        claims = self.claims
        marked = [
            c for c in claims.leftovers if not claims.hints[c] and c.header.unit and has_amounts(c)
        ]
        named = [c for c in claims.leftovers if claims.hints[c] == "duration"]
        return next(iter(it[0] for it in (named, marked) if len(it) == 1), None)

    def timed(self, column: Column) -> str:
        """A column of times, with the unit that its header or a column of units gives."""
        claims = self.claims
        for other in claims.leftovers:
            values = {bare_unit(value) for value in values_of(other)}
            if (
                other.header.key in ("uom", "unit", "units", "timeunit")
                and set() < values <= UNIT_WORDS.keys()
            ):
                return f"in_unit({claims.ref(column)}, {claims.ref(other)})"
        unit = None if column.header.unit or column.header.key in JOB_FIELDS else unit_named(column)
        if claims.stated.get(column):
            unit = None if column.header.unit else unit_spelled_out(column)
        return in_unit(claims.ref(column), None if self.has_speeds else unit)

    def _from_column(self) -> None:
        claims = self.claims
        self.jobs |= claims.written(["duration"])
        if not isinstance(self.jobs["duration"], str) or not (column := claims.first("duration")):
            return
        lists = [split_corners(as_text(cell)) for cell in column.cells if not is_blank(cell)]
        count = len(self.names) or self.draft.machine_count
        count = count or (len(lists[0]) if lists and lists[0] else None)
        if lists and all(it and len(it) == count for it in lists) and self._are_by_machine(column):
            self.draft.machine_count = count
            self.jobs["durations"] = self.jobs.pop("duration")
        elif claims.first("quantity") and not self.has_speeds:
            self.jobs["duration"] = work(claims, column)  # so it is the time of one piece
        elif share := share_left(claims):
            self.jobs["duration"] = in_unit(f"{claims.ref(column)} * {share}", unit_named(column))
        elif claims.hinted("progress"):
            self.jobs["duration"] = in_unit(
                unfinished(claims, claims.ref(column)), unit_named(column)
            )
        else:
            self.jobs["duration"] = self.timed(column)

    def _are_by_machine(self, column: Column) -> bool:
        """Fuzzy numbers rise. Rising lists in square brackets may be either."""
        texts = [as_text(cell).strip() for cell in column.cells if not is_blank(cell)]
        numbers = [[float(it) for it in re.findall(r"\d+\.?\d*", text)] for text in texts]
        is_rising = all(row == sorted(row) and len(row) in (3, 4) for row in numbers)
        if not is_rising and all(text[0] == "[" for text in texts):
            self.findings.note(f"{quoted(column.label)} lists a time for each machine.")
            return True
        if all(text[0] == "[" for text in texts) and (self.names or self.draft.machine_count):
            self.draft.doubts.append(
                f"{column.header_place}: the lists are read as fuzzy times (low, likely, high); if "
                "they are one for each machine, write durations for duration in a mapping."
            )
        return False

    def _infer(self) -> None:
        claims = self.claims
        groups = stem_groups([c for c in claims.leftovers if claims.hints[c] in (None, "duration")])
        numeric = [
            c for c in claims.leftovers if c.is_numeric() and not c.title.startswith(EXTRA_PREFIX)
        ]
        looked_up = [
            c
            for c in numeric
            if JOB_FIELDS.get(key_of(claims.parts[c].name).removesuffix("s")) == "duration"
            and not claims.hints[c]
        ]
        rate = self.machines and (
            self.machines.first("speed") or self.machines.hinted("rate", "piece time")
        )
        is_paired = any(
            re.fullmatch(rf"{MACHINE_WORD} ?\d", words_of(c.title))
            and not c.is_numeric()
            and values_of(c)
            for c in claims.leftovers
        )
        is_free = not (self.names or self.draft.machine_count)
        if is_paired and groups:
            self.findings.fault(
                claims.columns[0].header_place,
                "machines and times stand in pairs of columns; give a row to each operation",
            )
        elif len(groups) == 1 and not self.names:
            self.take_alternatives(groups[0])
        elif len(numeric) == 1 and self.has_speeds:
            self.jobs["duration"] = claims.ref(numeric[0])
            self.findings.note(f"A job takes its {quoted(numeric[0].label)} ÷ the machine's speed.")
        elif paces := self._paces_by_machine():
            self.names, self.paces = self.names or list(paces), named_paces([*paces.values()])
            self.jobs["durations"] = {name: work(claims, column) for name, column in paces.items()}
        elif is_free and amount_left(claims) and (group := named_paces(claims.leftovers)):
            self._ask_about_stages(group, [])
        elif not claims.hinted("duration") and (computed := work(claims)):
            self.draft.doubts += unit_doubts(claims)
            self.jobs["duration"] = computed
        elif not self.names and (group := named_times(claims.leftovers)):
            self._ask_about_stages(group, numeric)
        elif column := self._timed_column() or (looked_up[0] if len(looked_up) == 1 else None):
            claims.claim("duration", column)
            self._from_column()
        elif rate and self.machines and (amount := amount_left(self.claims)):
            if meaning(rate) == "piece time":
                self.runs["duration"] = work(
                    claims, rate, reference(f"{rate.sheet.name}.{rate.name}")
                )
            else:
                self.machines.claim("speed", rate)
                self.jobs["duration"] = (
                    amount if self.has_speeds else in_unit(amount, unit_named(rate))
                )
        else:
            self._ask(numeric, bool(groups))

    def _paces_by_machine(self) -> dict[str, Column]:
        """Columns such as "Rate L1" and "Rate L2", beside a quantity."""
        claims, names = self.claims, Names(self.names)
        paces = [c for c in claims.leftovers if claims.hints[c] in ("rate", "piece time")]
        owners = {owner[0]: c for c in paces if (owner := owner_in([c.label], names))}
        for group in stem_groups(paces)[:1] if not self.names else ():
            owners = {re.split("[ _]", words)[-1]: column for words, column in group.items()}
        return owners if len(owners) > 1 and amount_left(self.claims) else {}

    def _ask(self, numeric: list[Column], has_groups: bool) -> None:
        claims = self.claims
        if piece := claims.hinted("piece time"):
            self.findings.fault(
                piece.header_place,
                f"{quoted(piece.label)} is a time per piece; name the pieces with --column "
                "quantity=HEADER",
            )
            return
        is_free = not (self.names or self.draft.machine_count or amount_left(claims))
        if is_free and len(group := unexplained(claims)) > 1:
            self._ask_about_stages(group, numeric)
            return
        choices, cure = self._likely_durations(numeric), ""
        if not choices or amount_left(claims):
            cure = "; add one, or work it out in a mapping (parasched inspect)"
        if has_groups and self.names:
            cure = f", and none for each of {listing(self.names)}{cure}"
        self.findings.ask(
            claims.columns[0].header_place, f"there is no duration column{cure}", choices
        )

    def _likely_durations(self, numeric: list[Column]) -> list[Choice]:
        """Times come first, then amounts of work, and money last."""
        hints = self.claims.hints

        def unlikeliness(column: Column) -> tuple[bool, ...]:
            is_time = hints[column] == "duration" or bool(unit_named(column))
            is_time |= bool(re.search(r"\btime\b", words_of(column.title)))
            is_other = hints[column] not in (None, "duration", *_AMOUNTS)
            return is_money(column), is_other, not is_time, hints[column] not in _AMOUNTS

        columns = [c for c in numeric if hints[c] not in _NO_DURATIONS or self.has_speeds]
        per_piece = "" if self.has_speeds else "if each piece takes one unit of time"
        return [
            Choice(per_piece * (hints[c] in _AMOUNTS), "column", ("duration", c.label))
            for c in sorted(columns, key=unlikeliness)[:6]
        ]

    def _ask_about_stages(self, group: Group, numeric: list[Column]) -> None:
        columns = list(group.values())
        self.findings.ask(
            columns[0].header_place,
            f"there is no duration column, but {listing(c.label for c in columns)} may be times",
            [*readings(group), *self._likely_durations(numeric)[:3]],
        )
        self.is_asked = True
        self.take_alternatives(group)

    def _check_machine_columns(self, columns: dict[str, Column]) -> None:
        labels, first = listing(c.label for c in columns.values()), next(iter(columns.values()))
        self.findings.note(f"{labels} are the durations on one machine each.")
        if (
            (idle := [name for name in self.names if name not in columns])
            and "duration" not in self.jobs
            and not self.draft.is_exact
        ):
            self.draft.doubts.append(
                f"There is no column for {listing(idle)}, so no job runs there."
            )
        if " on " in first.title and first.title.startswith("duration"):
            return  # our own, where 0 is a time
        zeros = [column for column in columns.values() if "0" in values_of(column)]
        if all(map(is_flag, columns.values())):
            self.draft.doubts.append(
                f"{first.header_place}: {labels} hold only 0 and 1, and are read as times; if "
                "they say where a job can run, add a column of durations."
            )
        elif zeros and all(
            {*row} - {"0", ""} for row in zip(*map(keys_of, columns.values()), strict=True)
        ):
            self.jobs["words"] = {column.name: {"0": ""} for column in columns.values()}
            self.draft.doubts.append(
                f"{zeros[0].header_place}: a time of 0 is read as 'cannot run there'; if it is a "
                "time, delete the line with words in a mapping (parasched inspect)."
            )
