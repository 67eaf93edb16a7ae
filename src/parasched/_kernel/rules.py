"""The rules of a real shop in the layout that compiled code reads. All threads share one."""

from __future__ import annotations

from collections.abc import Mapping
from weakref import WeakKeyDictionary

import numpy as np

from parasched._kernel.calendars import Calendars
from parasched._kernel.compiler import inlined
from parasched._kernel.struct import Floats1, Floats2, Indices1, Ints1, Ints2, Struct
from parasched._problem.instance import Instance
from parasched.possibilistic._readings import Reading

# Columns of `Rules.job`. An appointment that is not there is NaN, and a due date inf.
LATEST_END, FIXED_START, SKIP_PRICE, UNBROKEN, PLANNED, DUE = range(6)
# Columns of `Rules.needs`. A negative amount is minus one more than its row in `amounts`.
TOOL, AMOUNT = range(2)


class Links(Struct):
    """Job j's are job[first[j]:first[j + 1]]."""

    first: Indices1
    job: Indices1
    lag: Floats1

    def __init__(self, lags: Mapping[int, Mapping[int, float]], jobs: int) -> None:
        counts = np.zeros(jobs + 1, np.int64)
        counts[[j + 1 for j in lags]] = [len(own) for own in lags.values()]
        self.first = counts.cumsum()
        self.job = np.array([other for j in sorted(lags) for other in lags[j]])
        self.lag = np.array([lag for j in sorted(lags) for lag in lags[j].values()])


class Rules(Struct):
    calendars: Calendars
    after: Links
    followers: Links
    job: Floats2
    # Job j's are needs[first_need[j]:first_need[j + 1]].
    first_need: Indices1
    needs: Ints2
    amounts: Ints2
    counts: Ints1
    first_run: Ints1  # where each tool's runs of units begin, in an agenda's table of them
    crew: Ints1
    pins: Ints1  # by machine, how many jobs it begins with
    turn: Ints1  # by job, its place among those, or -1
    opening: Ints2  # jobs with machines, in an order that gets through all those lists
    has_limits: bool
    may_skip: bool

    def __init__(self, instance: Instance, is_coupled: bool = True) -> None:
        """Unless `is_coupled`, no job waits for another job's end, a tool or a crew."""
        rules, n = instance.rules, instance.n
        self.calendars = Calendars(rules.calendars)
        self.after, self.followers = Links(rules.after, n), Links(rules.followers, n)
        due = np.where(instance.has_due, Reading("centroid").crisp(instance.due_late), np.inf)
        limits = rules.latest_end, rules.fixed_start
        self.job = np.column_stack((*limits, rules.skip_cost, rules.unbroken, rules.planned, due))
        self.first_need = np.cumsum([0, *map(len, rules.needs)])
        needs, rows = [], list[np.ndarray]()
        for tool, need in (pair for own in rules.needs for pair in own):
            rows += [] if isinstance(need, int) else [need]
            needs.append((tool, need if isinstance(need, int) else -len(rows)))
        self.needs, self.amounts = np.reshape(needs, (-1, 2)), np.reshape(rows, (-1, instance.m))
        self.counts, self.crew = np.array(rules.counts), rules.crew
        holders = np.bincount(self.needs[:, TOOL], minlength=len(self.counts))
        holders[self.crew[self.crew >= 0]] = n
        self.first_run = np.append(0, np.cumsum(1 + np.minimum(self.counts, holders)))
        self.pins, self.turn = np.array(list(map(len, rules.begins_with))), np.full(n, -1)
        for jobs in rules.begins_with:
            self.turn[jobs] = np.arange(len(jobs))
        self.opening = np.reshape(rules.first_steps, (-1, 2))
        self.has_limits, self.may_skip = "limits" in instance.effects, bool(rules.may_skip.any())
        if not is_coupled:
            self.after, self.followers = Links({}, n), Links({}, n)
            self.first_need, self.crew = np.zeros(n + 1), np.full(instance.m, -1)


_RULES: WeakKeyDictionary[Instance, Rules] = WeakKeyDictionary()


def rules_of(instance: Instance) -> Rules:
    if instance not in _RULES:
        _RULES[instance] = Rules(instance)
    return _RULES[instance]


@inlined
def amount_of(rules: Rules, need: int, machine: int) -> int:
    amount = rules.needs[np.uint64(need), AMOUNT]
    return amount if amount >= 0 else rules.amounts[np.uint64(-1 - amount), np.uint64(machine)]


@inlined
def is_in_turn(rules: Rules, job: int, machine: int, jobs_before: int) -> bool:
    """Whether `begins_with` lets the job come at this place."""
    turn = rules.turn[np.uint64(job)]
    return turn == jobs_before or (turn < 0 and jobs_before >= rules.pins[np.uint64(machine)])
