"""What a job takes and costs at least under formulas, by slot of time and level, from intervals.

A level is a position, or a range of the one state that tells most about the jobs' lengths. The
ranges are nested, from a value to the worst end, so a level may always be rounded towards the best.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parasched._problem.checker import Checked
from parasched._problem.formula_order import Order
from parasched._problem.formula_ranges import Timed, ranges_of, term_of
from parasched._problem.formulas.intervals import Enclosure, Interval, point
from parasched._problem.formulas.laws import DEFAULTS
from parasched._problem.instance import Instance
from parasched._problem.tolerance import tolerances
from parasched.possibilistic._readings import Floats

# Each job may round its state by a level, so longer sequences need more of them.
_LEVELS_PER_JOB, _FEWEST_LEVELS, _MOST_LEVELS = 6, 24, 100
_WORTHWHILE = 0.003
_SECONDS_PER_OPERATION, _OPERATIONS_PER_CURVE = 3e-8, 10
_SHARE_OF_TIME, _SECONDS_PER_KIND = 0.25, 1.0


@dataclass(frozen=True)
class Levels:
    """With a state, a label's level is its value less `origin`, times `scale`, rounded up."""

    name: str | None = None  # a state's, or "position"
    count: int = 1
    origin: float = 0.0
    scale: float = 0.0

    def of(self, values: Floats) -> np.ndarray:
        return np.clip(np.ceil((values - self.origin) * self.scale), 0, self.count - 1)

    def ranges(self, whole: Interval, short_jobs: int) -> Interval:
        """By level. Short jobs are left out of a relaxed sequence, and so of its positions."""
        level = np.arange(self.count)[:, None]
        if self.name == "position":
            last = np.where(level < self.count - 1, level + 1.0 + short_jobs, whole.high)
            return Interval(level + 1.0, np.minimum(last, whole.high))
        edge = np.clip(self.origin + (level + 1e-6) / self.scale, whole.low, whole.high)
        edge[-1] = whole.high if self.scale > 0 else whole.low
        return Interval(whole.low, edge) if self.scale > 0 else Interval(edge, whole.high)


def affordable_rows(instance: Instance, seconds: float) -> float:
    """Slots times levels, for a kind of machine that has this much time for its whole proof."""
    operations = 1 + sum(
        _OPERATIONS_PER_CURVE if node.op == "curve" else 1
        for tree in instance.laws.trees().values()
        for node in tree.walk()
        if node.args and node.names() & {"free", "start", "end", "work"}
    )
    seconds = min(_SECONDS_PER_KIND, _SHARE_OF_TIME * seconds)
    return seconds / (_SECONDS_PER_OPERATION * operations * instance.n)


def choose_levels(instance: Instance, order: Order, known: Checked, most: int) -> Levels:
    """Those under which the known schedule's jobs look longest and dearest."""
    ranges, steps = ranges_of(instance), known.steps
    if not steps or most < 4:
        return Levels()
    jobs, box = [step.job for step in steps], ranges.box
    given = {
        name: Interval(*(end[:, jobs] for end in it[:2]))
        for name, it in ranges.given_anywhere.items()
    }
    given["duration"] = Interval(*[given["duration"].high] * 2)

    def merit(limited: dict[str, Interval]) -> float:
        timed = ranges.time(given | box | limited, point(np.array([it.start[0] for it in steps])))
        total = float(np.mean(timed.work.low + timed["setup"].low)) / (length or 1.0)
        for name in instance.laws.terms.keys() & instance.goals.keys():
            least = np.mean(term_of(timed, instance.laws.terms[name]).low) * len(steps)
            total += least / (abs(known.measures[name]) or 1.0)
        return total + float(
            np.mean(np.maximum(-1.0, term_of(timed, instance.laws.overrun).low / length))
        )

    length = float(np.mean([step.work[0] + step.setup for step in steps])) or 1.0
    position = known.plan.positions()[jobs] + 1.0
    options = [(merit({}) + _WORTHWHILE, Levels())]
    if order.counts:
        learnt = (
            np.mean(position ** instance.learning.min()) - instance.n ** instance.learning.min()
        )
        count = min(most, instance.n, int(1.3 * position.max()) + 2)
        options.append((merit({"position": point(position)}) + learnt, Levels("position", count)))
    count = min(most, int(np.clip(_LEVELS_PER_JOB * position.max(), _FEWEST_LEVELS, _MOST_LEVELS)))
    for name in (name for name, need in order.states.items() if need):
        values = np.array([step.applied[0].state[name] for step in steps])
        margin = 0.2 * np.ptp(values)
        low, high = (
            max(box[name].low, values.min() - margin),
            min(box[name].high, values.max() + margin),
        )
        for first, last, within in (
            (low, high, Interval(box[name].low, values)),
            (high, low, Interval(values, box[name].high)),
        )[: 2 * int(high > low)]:
            levels = Levels(name, count, first, (count - 2) / (last - first))
            options.append((merit({name: within}), levels))
    return max(options, key=lambda option: np.nan_to_num(option[0], nan=-np.inf))[1]


class FormulaBounds:
    """Each array is by slot, level and job, where an axis of length 1 stands for all.

    A row is for the jobs whose start, less their `lead`, lies in its slot. The lead is the part of
    the setup that the formula is sure to add to `listed` times the table's.
    """

    def __init__(
        self, instance: Instance, machine: int, levels: Levels, times: Interval, short_jobs: int
    ) -> None:
        ranges, laws, names = ranges_of(instance), instance.laws, {}
        if levels.name:
            names[levels.name] = levels.ranges(ranges.box[levels.name], short_jobs)
        names = ranges.box | names
        names |= ranges.given(machine, names["position"].high)
        self.listed, added = self._split_setup(instance, names)
        self.lead = np.atleast_2d(added * (not instance.rules.calendars[machine]))
        first, last = (end[:, None, None] for end in times[:2])
        earliest = instance.earliest_start
        start = Interval(*(np.maximum(end + self.lead, earliest) for end in (first, last)))
        names["free"] = Interval(ranges.opening, np.maximum(ranges.opening, start.high))
        timed = ranges.time(names, start)
        able = instance.eligible[:, machine]
        self.work = _spread(np.where(able, timed.work.low + self.lead, np.inf))
        self.terms = {name: _spread(term_of(timed, tree).low) for name, tree in laws.terms.items()}
        self.terms["setup_time"] = _spread(added)
        overrun = term_of(timed, laws.overrun).low
        self.is_barred = _spread(
            overrun > 2 * tolerances(timed["end"].high) if laws.states("overrun") else False
        )
        self.next_level = _spread(self._next_levels(levels, timed, instance))

    @staticmethod
    def _split_setup(instance: Instance, names: dict[str, Interval]) -> tuple[float, Floats]:
        setup, table = instance.laws.setup, DEFAULTS["setup"]
        enclose = Enclosure(names, instance.laws.curves)
        if setup == table:
            return 1.0, np.zeros(1)
        if setup.op == "+" and table in setup.args:
            rest = enclose(setup.args[setup.args[0] == table]).low
            if np.all(rest >= 0):
                return 1.0, rest * (1 - 1e-12)
        return 0.0, np.clip(enclose(setup).low, 0, 1e150)

    @staticmethod
    def _next_levels(levels: Levels, timed: Timed, instance: Instance) -> np.ndarray:
        if levels.name and levels.name in instance.laws.next:
            after = timed.enclose(instance.laws.next[levels.name])
            return levels.of(after.high if levels.scale > 0 else after.low)
        return np.minimum(np.arange(levels.count)[:, None] + 1, levels.count - 1)


def _spread(values: Floats | bool) -> np.ndarray:
    return np.reshape(values, (1,) * (3 - np.ndim(values)) + np.shape(values))
