"""Which column of the jobs is what, apart from their durations."""

from __future__ import annotations

import re
from collections import defaultdict

from parasched._errors import quoted
from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Draft, Written
from parasched._files.guessing.joins import TIMES, is_task
from parasched._files.guessing.longest_waits import choose_longest_waits
from parasched._files.guessing.orders import (
    is_unique,
    question_named_steps,
    refuse_double_choice,
    was_one_of_several,
)
from parasched._files.guessing.state import running_condition
from parasched._files.mapping.jobs import step_numbers
from parasched._files.mapping.model import PLAIN_JOB_FIELDS
from parasched._files.sheets.grid import listing
from parasched._files.sheets.headers import EXTRA_PREFIX, JOB_FIELDS
from parasched._files.sheets.hints import keys_of, unit_named, unit_spelled_out, values_of, words_of
from parasched._files.sheets.questions import Choice
from parasched._files.sheets.table import Column, is_blank

_WEIGHT_WORDS = {
    "low": 1,
    "normal": 2,
    "medium": 2,
    "high": 3,
    "urgent": 4,
    "rush": 4,
    "critical": 5,
}
_RANK_WORDS = {"critical": 1, "rush": 1, "urgent": 1, "high": 2, "medium": 3, "normal": 3, "low": 4}
_IN_ENGLISH = {
    word: english
    for english, words in {
        "low": "niedrig gering basse bas faible baja bajo bassa baixa laag",
        "normal": "mittel normale moyenne media média normaal",
        "high": "hoch haute haut élevée alta alto hoog",
        "urgent": "dringend eilig urgente spoed",
    }.items()
    for word in words.split()
}
_SYMBOLS = {"j": "name", "i": "name", "p": "duration", "r": "release", "d": "due", "w": "weight"}
_BY_HINT = {
    "predecessor": "after",
    "tool": "tools",
    "machines": "machines",
    "due": "due",
    "release": "release",
}
_KIND = re.compile(r"\b(family|type|product|item|part|sku|colou?r|material|group|article|recipe)\b")
_MOST_PAIRS = 2_000_000


def symbol_field(key: str) -> str | None:
    return _SYMBOLS[key[0]] if re.fullmatch("[jiprdw][ji]?", key) else None


def _rises(order: Column, step: Column) -> bool:
    """Whether each order's steps are listed by their numbers, if they have any."""
    pairs = list(zip(keys_of(order), step_numbers(step) or (), strict=False))
    return sorted(pairs) == sorted(pairs, key=lambda pair: pair[0])


class Jobs:
    """Fills in `section`."""

    def __init__(self, draft: Draft, claims: Claims) -> None:
        self.draft, self.claims, self.findings = draft, claims, draft.findings
        self.section: Written = {}
        self.name: Column | None = None
        self.order: Column | None = None
        self.either: Column | None = None
        self.step: Column | None = None
        self._take_symbols()

    def _take_symbols(self) -> None:
        """The textbook's p, r, d and w, with or without an index."""
        claims = self.claims
        symbols = {field: c for c in claims.leftovers if (field := symbol_field(c.header.key))}
        if "duration" in symbols and not claims.columns_of("duration"):
            for field, column in symbols.items():
                if not claims.columns_of(field):
                    claims.claim(field, column)

    def choose_name(self, key: Column | None) -> None:
        """`key` is the column of the orders, if operations were joined to them."""
        claims = self.claims
        named = list(claims.claimed.get("name", []))
        texts = [c for c in claims.leading if c in claims.leftovers and not c.is_numeric()]
        own = (
            []
            if any(map(claims.stated.get, named))
            else [c for c in claims.leftovers if claims.hints[c] == "operation"]
        )
        self.name = next(filter(is_unique, own + (named or texts)), None)
        step = claims.first("step") or claims.hinted("step")
        machine = claims.first("either") or claims.first("machine") or claims.hinted("machine")
        repeated = [c for c in named or claims.leading if not is_unique(c)]
        repeated.sort(key=is_task)
        self.order, self.either = claims.first("order") or key, claims.first("either")
        if step and self.name and not (self.order or claims.stated[self.name]):
            if was_one_of_several(self.name, step):
                self.order, self.name = self.name, None
        if step and (not is_unique(step) or not self.name or claims.stated[step]):
            fits = (
                c
                for c in repeated
                if is_unique(c, step) or (machine and is_unique(c, step, machine))
            )
            self.order = self.order or next(fits, None)
        elif not (self.name or self.order or self.either) and repeated:
            step = self._explain_repeats(repeated[0], machine)
        elif self.name and not (self.order or self.either):
            self._chain_tasks(self.name, [c for c in named if c in repeated])
        step = step or (self._position(self.order) if self.order else None)
        if self.order and machine and not step and (operation := self._operation(self.order)):
            question_named_steps(self.draft, self.order, operation, machine)
        if self.order and step and machine and not is_unique(self.order, step):
            self.either = machine
        self.name = self.name or (
            None if self.order else next(iter(named or texts * bool(self.either)), None)
        )
        for column in named:
            claims.release(column)
        self.step = self.order and step
        chosen = {
            "name": self.name,
            "order": self.order,
            "step": self.step,
            "either": self.either,
        }
        for field, column in ((field, column) for field, column in chosen.items() if column):
            self.section[field] = claims.ref(column)
            claims.release(column)
            claims.leftovers.remove(column)
        if not self.name and not self.order:
            self.findings.note(
                "No column names the jobs, so they are J1, J2 and so on; --column name=HEADER "
                "picks one."
            )

    def _position(self, order: Column) -> Column | None:
        """Within an order, these words mean the step as well."""
        claims = self.claims
        for column in (*claims.leftovers, *claims.claimed.get("name", ())):
            is_headed = re.fullmatch(
                "pos|position|order|index|nr|no|reihenfolge", column.header.key
            )
            if is_headed and column is not order and column.is_numeric():
                if is_unique(order, column) and not claims.stated[column]:
                    return column
        return None

    def _chain_tasks(self, name: Column, repeated: list[Column]) -> None:
        """Operations with names of their own, beside a job that several of them share."""
        claims = self.claims
        is_operation = is_task(name) or claims.hints[name] == "operation"
        orders = [c for c in repeated if re.search("job|order", c.header.key) and c is not name]
        if is_operation and orders and not (claims.first("after") or claims.hinted("predecessor")):
            if not claims.stated[name] and all(keys_of(order := orders[0])):
                self.order = order
                self.draft.doubts.append(
                    f"{order.header_place}: the rows of one {quoted(order.label)} run one after "
                    f"the other; give --column order={quoted(order.label)} to confirm that, or "
                    f"--column name={quoted(name.label)} if they are independent."
                )

    def _operation(self, order: Column) -> Column | None:
        claims = self.claims
        tasks = (c for c in claims.columns if is_task(c) and c not in (order, *claims.ignored))
        return claims.hinted("operation name") or next(tasks, None)

    def _explain_repeats(self, name: Column, machine: Column | None) -> Column | None:
        """A job on several rows has as many operations, or a choice of machines.

        Returns the column that tells its steps apart, if the order of the rows does not.
        """
        operation = self._operation(name)
        if operation and is_unique(name, operation):
            self.order = name
            if is_task(operation) or not _rises(name, operation):
                return operation
            self.findings.note("An order's operations run in the order of their rows.")
        elif (
            operation
            and machine
            and (
                is_unique(name, operation, machine)
                or refuse_double_choice(self.findings, name, operation, machine)
            )
        ):
            self.order = name
            return operation
        elif machine and is_unique(name, machine):
            choices = [
                Choice("if they are operations, in this order", "column", ("order", name.label)),
                Choice("if it needs only one of them", "column", ("either", machine.label)),
            ]
            self.findings.ask(name.header_place, "a job has rows for several machines", choices)
            self.either = machine
        return None

    def choose_family(self, named: set[str]) -> str:
        """The column whose values the setups name. Returns a prefix that their labels have more."""
        claims = self.claims
        stated, prefix = claims.column("family"), ""
        candidates = [
            c
            for c in [*filter(None, [self.name]), *claims.leftovers]
            if not c.title.startswith(EXTRA_PREFIX)
        ]
        if not named or claims.is_exact or (stated and values_of(stated) & named):
            return prefix
        if not any(values_of(column) & named for column in candidates):
            stems = {re.sub(r"\d+$", "", label) for label in named if label[-1:].isdigit()}
            prefix = stems.pop() if len(stems) == 1 else ""
            named = {label.removeprefix(prefix) for label in named}
            candidates = candidates[:1] if prefix else candidates
        counts = {c: sum(key in named for key in keys_of(c)) for c in candidates}
        best = [column for column, count in counts.items() if count == max(counts.values()) > 0]
        if len({tuple(keys_of(column)) for column in best}) > 1:
            choices = [Choice("", "column", ("family", column.label)) for column in best[:4]]
            self.findings.ask(best[1].header_place, "the setups fit several columns", choices)
        elif not best and not stated and self.name:
            self.findings.fault(
                self.name.header_place,
                "no column holds the families that the setups name, such as "
                f"{listing(sorted(named), 3)}; add one headed family",
            )
        if best and stated:
            claims.release(stated)
        if best and best[0] is not self.name:
            claims.claim("family", best[0])
        return prefix if best else ""

    def choose_rules(self) -> None:
        claims = self.claims
        self._split_due_and_deadline()
        for hint, field in _BY_HINT.items():
            column = claims.hinted(hint)
            if column and not claims.columns_of(field) and "week" not in words_of(column.title):
                claims.claim(field, column)
        ended = claims.hinted("finished")
        if ended and not claims.first("finished") and any(map(is_blank, ended.cells)):
            claims.claim("finished", ended)
        material = claims.hinted("material")
        if material and not claims.first("release"):
            claims.claim("release", material)
        self._choose_priority()
        self.section |= claims.written([*PLAIN_JOB_FIELDS, "rank", "family", "tools", "machines"])
        self.section |= claims.written(
            ["after", "finished", "unbroken", "planned_machine", "extra"]
        )
        self.section |= choose_longest_waits(self.draft, claims, self.order, self.step)
        self._choose_goal()
        for field in ("due", "release"):
            column = claims.first(field)
            if column and column.header.key not in JOB_FIELDS and not column.has_dates:
                self._give_unit(field, column)
        if material and material is not claims.first("release"):
            self.section["release"] = [self.section["release"], claims.ref(material)]
        for field, scale in (("weight", _WEIGHT_WORDS), ("rank", _RANK_WORDS)):
            values = values_of(column) if (column := claims.first(field)) else set()
            foreign = {word: scale[it] for word, it in _IN_ENGLISH.items() if word in values}
            if column and (foreign or values & scale.keys()):
                self.section["words"] = self.section.get("words", {}) | {
                    column.name: scale | foreign | {"": scale["normal"]}
                }
        if running := running_condition(self.draft, claims):
            self.section["running"] = running
        self._refuse_ranges()

    def _choose_goal(self) -> None:
        """Without due dates, the default goal would take no notice of a priority."""
        claims = self.claims
        column = claims.first("rank") or claims.first("weight")
        if not column or self.draft.has_goal or any(map(values_of, claims.columns_of("due"))):
            return
        is_priority = column is claims.first("rank") or claims.hints[column] == "priority"
        if is_priority and len(set(keys_of(column))) > 1:
            goals = ["flow_time", "skip_cost"] if "skip_cost" in self.section else "flow_time"
            self.draft.top["goal"] = goals
            self.findings.note(
                "No job has a due date, so by default the goal is flow_time, weighted by "
                f"{quoted(column.label)}."
            )

    def _give_unit(self, field: str, column: Column) -> None:
        unit = (unit_spelled_out if self.claims.stated[column] else unit_named)(column)
        if unit and not column.header.unit:
            self.section[field] = f"{unit}({self.section[field]})"
            if re.search(r"\bday\b", words_of(column.title)):
                self.draft.doubts.append(
                    f"{column.header_place}: day 1 is read as 24 hours after time 0; give dates if "
                    "the days count otherwise."
                )

    def _split_due_and_deadline(self) -> None:
        claims, dates = self.claims, self.claims.claimed.get("due", [])
        hard = [column for column in dates if "deadline" in column.header.key]
        if (
            len(dates) == 2
            and len(hard) == 1
            and not claims.first("latest_end")
            and not claims.stated[hard[0]]
        ):
            claims.claim("latest_end", hard[0])
            self.draft.doubts.append(
                f"{hard[0].header_place}: beside a due date, {quoted(hard[0].label)} is read as "
                f"a hard limit; --column latest_end={quoted(hard[0].label)} confirms that."
            )

    def _choose_priority(self) -> None:
        claims = self.claims
        for column in [
            *claims.claimed.get("priority", ()),
            *filter(None, [claims.hinted("priority")]),
        ]:
            values = values_of(column)
            claims.release(column)
            if claims.first("weight") or len(set(keys_of(column))) < 2:
                continue  # the audit says so if it could matter
            if values <= {*_WEIGHT_WORDS, *_IN_ENGLISH}:
                claims.claim("weight", column)
                self.findings.note("A priority of low weighs 1, normal 2, high 3 and urgent 4.")
                continue
            if not column.is_numeric():
                cure = (
                    "give each word a weight in a mapping (parasched inspect), with words and "
                    "weight"
                )
                self.findings.fault(
                    column.header_place,
                    f"{listing(sorted(values), 3)} are no known priorities; {cure}",
                )
                continue
            meanings = {"rank": "if 1 is the most urgent", "weight": "if larger is more urgent"}
            choices = [
                Choice(text, "column", (field, column.label)) for field, text in meanings.items()
            ]
            self.findings.ask(
                column.header_place, f"{quoted(column.label)} can mean different things", choices
            )

    def _refuse_ranges(self) -> None:
        for column in self.claims.leftovers:
            stem = re.sub("^max(imum)?|max(imum)?$", "", column.header.key)
            if stem != column.header.key and JOB_FIELDS.get(stem) == "duration":
                self.findings.fault(
                    column.header_place,
                    f"{quoted(column.label)} is one end of a range; head the columns duration "
                    "low, likely and high",
                )

    def choose_setup(self, setup: Column, written: str, machine: Column | None) -> None:
        """A job's own setup is saved after one of its kind, if there are kinds that explain it."""
        claims = self.claims
        self.section["setup"] = written
        if (
            not unit_named(setup)
            and "in_unit" not in written
            and any(
                unit_named(c) not in (None, "hours")
                for c in claims.columns
                if claims.hints[c] in TIMES
            )
        ):
            self.draft.doubts.append(
                f"{setup.header_place}: this has no unit; put one such as (min) in its header."
            )
        stated = claims.first("family")
        kinds = [c for c in claims.leftovers if _KIND.search(words_of(c.title)) and c is not setup]
        where, times = keys_of(machine) if machine else [""] * len(setup.cells), keys_of(setup)
        for column in [stated] if stated else kinds:
            tables: dict[str, dict[str, str]] = defaultdict(dict)
            rows = zip(where, keys_of(column), times, strict=True)
            if all(kind and tables[k].setdefault(kind, time) == time for k, kind, time in rows):
                is_shared = sum(map(len, tables.values())) < len(times)
                if is_shared and sum(len(it) ** 2 for it in tables.values()) <= _MOST_PAIRS:
                    self.section["family"] = claims.ref(column)
                    self.draft.doubts += [
                        f"{setup.header_place}: a job needs its {quoted(setup.label)} only after "
                        f"one of another {quoted(column.label)}; if it always does, delete the "
                        "line "
                        "with family in a mapping (parasched inspect)."
                    ] * (not claims.stated[column])
                    return
        self.section.pop("family", None)
        self.findings.note(f"{quoted(setup.label)} is added to each job's time.")
