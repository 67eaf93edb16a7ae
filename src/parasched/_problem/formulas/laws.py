"""A problem's formulas as trees, with each name resolved."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from parasched._errors import InputError, quoted
from parasched._problem.formulas.curves import Curve
from parasched._problem.formulas.syntax import (
    FUNCTIONS,
    Formula,
    Node,
    Vocabulary,
    name_node,
    number_node,
    spelling,
)
from parasched._problem.formulas.written import WrittenFormulas, is_by_machine
from parasched._problem.traits import MEASURES

MAX_STATES, MAX_MEASURES, MAX_HOLDS = 16, 64, 10**9
OF_THE_JOB = ("release", "weight", "due")
_ALWAYS = ("duration", "setup", "position", "free", *OF_THE_JOB)
_TIMED = ("start", "end", "work")
_NOT_YET = {
    "setup": dict.fromkeys(_TIMED, "the setup comes before the job is timed; use free or duration"),
    "work": dict.fromkeys(_TIMED[1:], "it follows from this formula; use start or duration"),
}
DEFAULTS = {"setup": name_node("setup"), "work": name_node("duration"), "overrun": number_node(0)}
_RESERVED = {
    **dict.fromkeys((*MEASURES, "overrun"), "a built-in measure"),
    **dict.fromkeys((*_ALWAYS, *_TIMED), "a built-in name"),
    **dict.fromkeys(FUNCTIONS, "a function"),
}


@dataclass(frozen=True)
class Laws:
    """A text is held as a number from 1 on, its place in `texts`; 0 equals no text."""

    setup: Node = DEFAULTS["setup"]
    work: Node = DEFAULTS["work"]
    overrun: Node = DEFAULTS["overrun"]
    terms: Mapping[str, Node] = field(default_factory=dict)  # by measure
    maxima: frozenset[str] = frozenset()  # the measures that are no sums
    next: Mapping[str, Node] = field(default_factory=dict)  # by state
    first: Mapping[str, float] = field(default_factory=dict)
    curves: Mapping[str, Curve] = field(default_factory=dict)
    hold_step: float = 0.0
    holds: int = 0  # how many multiples of that step, above 0, a job may be held until
    texts: Mapping[str, float] = field(default_factory=dict)
    textual: frozenset[str] = frozenset()  # the values and states that hold text
    given: tuple[str, ...] = ()  # the texts of the values
    unmatched: tuple[str, ...] = ()  # the texts that are compared with, and that nothing holds
    sources: Mapping[str, Formula] = field(default_factory=dict)  # by place

    @property
    def apply(self) -> bool:
        """Whether there is anything to evaluate or to choose."""
        return bool(self.terms or self.next or self.holds or any(map(self.states, DEFAULTS)))

    @cached_property
    def size(self) -> int:
        """The nodes of all trees."""
        return sum(1 for tree in self.trees().values() for _ in tree.walk())

    def trees(self) -> dict[str, Node]:
        """By place, in the order in which they are evaluated."""
        return {
            **{f"formulas.{key}": getattr(self, key) for key in DEFAULTS},
            **{self.term_place(name): tree for name, tree in self.terms.items()},
            **{next_place(name): tree for name, tree in self.next.items()},
        }

    def term_place(self, measure: str) -> str:
        return _term_place(measure, "max" if measure in self.maxima else "sum")

    def names(self) -> set[str]:
        """All that some formula reads."""
        return set().union(*(tree.names() for tree in self.trees().values()))

    def values_read(self) -> list[str]:
        return sorted(self.names() - {*_ALWAYS, *_TIMED, *self.next})

    def states(self, key: str) -> bool:
        """Whether `setup`, `work` or `overrun` is other than its default."""
        return bool(getattr(self, key) != DEFAULTS[key])

    def shown(self, name: str, value: float) -> float | str:
        """A value or a state as the user wrote it."""
        if name not in self.textual:
            return value
        return next((text for text, code in self.texts.items() if code == value), "")


def _term_place(measure: str, kind: str) -> str:
    return f"formulas.measures.{measure}.{kind}"


def next_place(state: str) -> str:
    return f"formulas.state.{state}.next"


def laws_of(written: WrittenFormulas) -> Laws:
    section, texts = written.section, dict[str, float]()
    states, measures = section.get("state", {}), section.get("measures", {})
    _check_counts(states, measures)

    def code(text: str) -> float:
        return texts.setdefault(text, len(texts) + 1.0)

    is_text = _kinds_of_values(written)
    _check_distinct(is_text, section)
    for value in (it for _, it in _values(written) if isinstance(it, str)):
        code(value)
    given = tuple(texts)
    sources = {place: Formula(text, place) for place, text in _texts(section)}
    is_text |= _kinds_of_states(states, sources, is_text)
    curves = section.get("curves", {})
    held = {*texts, *(state["first"] for state in states.values())}
    held |= {it[1:] for source in sources.values() for it in source.passed_on() if it[0] == "'"}

    for name in (name for name in states if isinstance(states[name]["first"], str)):
        _check_stays_text(name, states[name]["first"], sources[next_place(name)])

    def tree(place: str, key: str = "", gives_text: bool = False) -> Node:
        if place not in sources:
            return DEFAULTS[key]
        barred = dict.fromkeys(map(spelling, measures), "it is a measure; repeat its formula")
        barred |= _NOT_YET.get(key, {})
        numbers = [*_ALWAYS, *_TIMED, *(name for name in is_text if not is_text[name])]
        vocabulary = Vocabulary(
            {spelling(name): name for name in numbers if name not in barred},
            {spelling(name): name for name in is_text if is_text[name]},
            {spelling(name): name for name in curves},
            barred,
            code,
        )
        return sources[place].tree(vocabulary, is_text=gives_text)

    def first_of(first: float | str, is_textual: bool) -> float:
        """A number that stands for a text equals only the text that spells it."""
        if isinstance(first, str):
            return code(first)
        return texts.get(f"{first:.15g}", 0.0) if is_textual else first

    step, holds = _holds(section.get("wait"))
    return Laws(
        setup=tree("formulas.setup", "setup"),
        work=tree("formulas.work", "work"),
        overrun=tree("formulas.overrun", "overrun"),
        terms={name: tree(_term_place(name, *kind)) for name, kind in measures.items()},
        maxima=frozenset(name for name, kind in measures.items() if "max" in kind),
        next={name: tree(next_place(name), gives_text=is_text[name]) for name in states},
        first={name: first_of(state["first"], is_text[name]) for name, state in states.items()},
        curves={name: Curve(it, f"formulas.curves.{name[:60]}") for name, it in curves.items()},
        hold_step=step,
        holds=holds,
        texts=texts,
        textual=frozenset(name for name in is_text if is_text[name]),
        given=given,
        unmatched=tuple(text for text in texts if text not in held),
        sources=sources,
    )


def _texts(section: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield from ((f"formulas.{key}", section[key]) for key in DEFAULTS if key in section)
    for name, measure in section.get("measures", {}).items():
        if len(measure) != 1:
            raise InputError(
                f"formulas.measures.{name[:60]}: give either a 'sum' or a 'max', as in "
                '{"sum": "weight * end"}'
            )
        yield from ((_term_place(name, kind), text) for kind, text in measure.items())
    yield from ((next_place(name), it["next"]) for name, it in section.get("state", {}).items())


def _check_counts(states: Mapping[str, Any], measures: Mapping[str, Any]) -> None:
    for key, given, most in (("state", states, MAX_STATES), ("measures", measures, MAX_MEASURES)):
        if len(given) > most:
            raise InputError(
                f"formulas.{key}: there are {len(given):,}, past the limit of {most}; take some out"
            )


def _values(written: WrittenFormulas) -> Iterator[tuple[str, Any]]:
    owners = written.section.get("values", {}), *written.machines.values(), *written.jobs.values()
    for name, value in (item for values in owners for item in values.items()):
        yield from ((name, it) for it in (value.values() if is_by_machine(value) else [value]))
        yield from [(name, None)] if value == {} else ()


def _kinds_of_values(written: WrittenFormulas) -> dict[str, bool]:
    """By name, whether it is text."""
    example: dict[str, Any] = {}
    for name, value in _values(written):
        if example.get(name) is None:
            example[name] = value
        elif value is not None and isinstance(value, str) != isinstance(example[name], str):
            raise InputError(
                f"values.{name[:60]}: it is {quoted(example[name])} in one place and "
                f"{quoted(value)} in another; give numbers everywhere, without quotes, or text"
            )
    return {name: isinstance(value, str) for name, value in example.items()}


def _kinds_of_states(
    states: Mapping[str, Any], sources: Mapping[str, Formula], values: Mapping[str, bool]
) -> dict[str, bool]:
    """A state holds text if it begins as one, or is given one."""
    textual = {spelling(name) for name in values if values[name]}
    textual |= {it for source in sources.values() for it in source.passed_on() if it[0] == "'"}
    for _ in states:
        for name, state in states.items():
            if isinstance(state["first"], str) or sources[next_place(name)].passed_on() & textual:
                textual.add(spelling(name))
    return {name: spelling(name) in textual for name in states}


def _check_stays_text(state: str, first: str, following: Formula) -> None:
    if following.computes():
        raise InputError(
            f"formulas.state.{state}.first: {quoted(first)} is text, but next gives a number; give "
            "a plain number. For one that differs by machine, read a machine's value where "
            "position == 1"
        )


def _check_distinct(values: Mapping[str, Any], section: Mapping[str, Any]) -> None:
    taken = dict(_RESERVED)
    for place, noun, names in (
        ("values", "a value", values),
        ("formulas.curves", "a curve", section.get("curves", ())),
        ("formulas.state", "a state", section.get("state", ())),
        ("formulas.measures", "a measure", section.get("measures", ())),
    ):
        for name in names:
            if spelling(name) in taken:
                raise InputError(
                    f"{place}.{name[:60]}: {quoted(name)} is {taken[spelling(name)]} already; "
                    "give each thing its own name"
                )
            taken[spelling(name)] = noun


def _holds(wait: Mapping[str, float] | None) -> tuple[float, int]:
    if not wait:
        return 0.0, 0
    step, until = wait["step"], wait["until"]
    if until > MAX_HOLDS * step:
        raise InputError(
            f"formulas.wait: there are more than {MAX_HOLDS:,} steps of {step:g} until {until:g}; "
            "give a longer step"
        )
    return step, math.floor(until / step + 1e-9)
