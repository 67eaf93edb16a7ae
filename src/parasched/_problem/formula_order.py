"""Monotonicity of the formulas: when one partial sequence is sure to do as well as another.

What the goals need of a job's end, its terms and its next states is passed back, through the signs
of the formulas' slopes, to the time and the states before it, until nothing changes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from parasched._problem.formula_ranges import ranges_of
from parasched._problem.formulas.intervals import Enclosure, Interval, add, point
from parasched._problem.formulas.laws import next_place
from parasched._problem.formulas.slopes import slope_of
from parasched._problem.formulas.syntax import COMPARISONS
from parasched._problem.instance import Instance, per_instance
from parasched._problem.traits import IRREGULAR

# What the better sequence needs of a quantity, as bits. As signs of a slope: it rises, it falls.
ANY, LESS, MORE, SAME = range(4)
_RISES, _FALLS = LESS, MORE
_SETUP, _WORK, _OVERRUN = "formulas.setup", "formulas.work", "formulas.overrun"
_JUMPS = {*COMPARISONS, "//", "%", "floor", "ceil", "not", "and", "or", "if", "curve"}


@dataclass(frozen=True)
class Order:
    """Of two sequences on one machine, one that meets all this can go on as well as the other."""

    time: int  # LESS or SAME
    states: dict[str, int]
    counts: bool  # they must have as many jobs
    is_smooth: bool  # no formula jumps, so times and states that differ by rounding count as equal

    @property
    def is_regular(self) -> bool:
        """No delay ever helps."""
        return self.time == LESS


@dataclass(frozen=True)
class Signs:
    signs: dict[str, dict[str, int]]  # by formula, of its slope in each name that varies
    may_fail: frozenset[str]
    growth: Interval  # the slope of a job's length in its start
    is_smooth: bool


@per_instance
def signs_of(instance: Instance) -> Signs:
    laws, timed = instance.laws, ranges_of(instance).anywhere
    # Without the gaps between times, so that each name may vary by itself.
    apart = Enclosure(timed.enclose.names, laws.curves)
    varying = {"setup", "free", "start", "end", "work", *laws.next}
    signs, may_fail, growth = {}, set(), point(instance.deterioration)
    for place, tree in laws.trees().items():
        within = timed.before_setup if place == _SETUP else apart
        names = tree.names() & varying - ({"setup"} if place == _SETUP else set())
        slopes = {name: slope_of(tree, name, within) for name in names}
        signs[place] = {name: _sign(slope) for name, slope in slopes.items()}
        if _may_fail(within(tree), place, instance):
            may_fail.add(place)
        if place == _WORK and "start" in slopes:
            growth = add(growth, slopes["start"])
    jumps = (it for tree in laws.trees().values() for it in tree.walk() if it.op in _JUMPS)
    is_smooth = not any(
        (it.args[0] if it.op == "if" else it).names() & varying
        for it in jumps
        if it.op != "curve" or len(it.args) == 1
    )
    return Signs(signs, frozenset(may_fail), growth, is_smooth)


def order_of(instance: Instance, measures: Iterable[str], found: Signs | None = None) -> Order:
    """For a score that never falls as one of these measures rises."""
    laws, asked = instance.laws, set(measures)
    counts = "learning" in instance.effects or "position" in laws.names()
    # Under formulas nobody is held back unasked, so a later end may shorten a follower's wait.
    may_gain = asked & IRREGULAR or (instance.rules.within and not instance.holds_back)
    if not laws.apply:
        return Order(SAME if may_gain else LESS, {}, counts, True)
    found, need = found or signs_of(instance), defaultdict[str, int](int)
    need["free"], need["setup"] = SAME if may_gain else LESS, int("setup_time" in asked)
    # Under a calendar, work that shrinks with the start can spare a whole night.
    lead = 0.0 if "calendars" in instance.effects else 1.0
    by_start = _sign(Interval(found.growth.low + lead, 1.0))
    before: dict[str, int] = {}
    while before != need:
        before = dict(need)
        need["end"] |= need["free"]
        results = {_OVERRUN: LESS, _WORK: need["work"] | need["end"], _SETUP: need["setup"]}
        results |= {next_place(name): need[name] for name in laws.next}
        results |= {laws.term_place(n): LESS for n in laws.terms if n in asked}
        for place, signs in found.signs.items():
            for name, sign in signs.items():
                if place in found.may_fail:
                    need[name] = SAME
                elif (place, name) != (_WORK, "start"):
                    need[name] |= _through(results.get(place, ANY), sign)
        need["start"] |= _through(need["work"], _sign(found.growth))
        need["start"] |= _through(need["end"], by_start)
        need["setup"] |= need["start"]
        need["free"] |= need["start"] | need["end"]
    return Order(need["free"], {name: need[name] for name in laws.next}, counts, found.is_smooth)


def may_help_others(instance: Instance, order: Order) -> np.ndarray:
    """By job, whether a sequence without it may leave the machine worse for the later ones."""
    laws, ranges = instance.laws, ranges_of(instance)
    # Any job can shorten the next one's setup in the table, which a formula may price at will.
    sees_table = "setups" in instance.effects and any(
        "setup" in tree.names() and (place != _SETUP or laws.states("setup"))
        for place, tree in laws.trees().items()
    )
    if not order.is_regular or order.counts or sees_table:
        return np.ones(instance.n, bool)
    helps, within = np.zeros((1, instance.n), bool), ranges.anywhere.enclose
    for name in (name for name, need in order.states.items() if need):
        # By the mean value theorem, from the change at the state's least value.
        need, tree, least = order.states[name], laws.next[name], ranges.box[name].low
        after = Enclosure({**within.names, name: point(least)}, laws.curves)(tree)
        slope = slope_of(tree, name, Enclosure(within.names, laws.curves))
        may_fall, may_rise = (
            (after.low < least) | (slope.low < 1),
            (after.high > least) | (slope.high > 1),
        )
        helps = helps | (may_fall & bool(need & LESS)) | (may_rise & bool(need & MORE))
    return np.asarray(helps.any(axis=0))


def _through(need: int, sign: int) -> int:
    opposite = (need & LESS) << 1 | (need & MORE) >> 1
    return (need if sign & _RISES else ANY) | (opposite if sign & _FALLS else ANY)


def _sign(slope: Interval) -> int:
    return _RISES * bool(np.any(slope.high > 0)) | _FALLS * bool(np.any(slope.low < 0))


def _may_fail(result: Interval, place: str, instance: Instance) -> bool:
    """A term of a maximum that is only sometimes left out counts too, as it has no rank."""
    low, high, may_fail = result
    is_low = low < 0 if place in (_SETUP, _WORK) else low == -np.inf
    if place in map(instance.laws.term_place, instance.laws.maxima):
        is_low = is_low & (high > -np.inf)
    return bool(np.any(may_fail | is_low | (high == np.inf)))
