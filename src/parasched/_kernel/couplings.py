"""Precedences, tools and crews, in the layout that compiled code reads. All threads share one."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from parasched._kernel.compiler import inlined
from parasched._kernel.struct import Floats1, Indices1, Ints1, Ints2, Struct
from parasched._problem.effects import COUPLING
from parasched._problem.instance import Instance, per_instance

# Columns of `Couplings.needs`. A negative amount is minus one more than its row in `amounts`.
# IS_SOLE marks a tool that exists once, and that no job needs on some machines only.
TOOL, AMOUNT, IS_SOLE = range(3)
_FEW_LINKS = 0.6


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


class Couplings(Struct, frozen=True):
    is_coupled: bool
    after: Links
    followers: Links
    within: Links  # with the longest wait as the lag
    # Job j's are needs[first_need[j]:first_need[j + 1]].
    first_need: Indices1
    needs: Ints2
    amounts: Ints2
    counts: Ints1
    first_run: Ints1  # where each tool's runs of units begin, in `ScheduleState.runs`
    pools: Indices1  # the tools that are not sole
    crew: Ints1  # by machine, or -1
    has_crews: bool

    def __init__(self, instance: Instance) -> None:
        rules, n = instance.rules, instance.n
        self.is_coupled = bool(instance.effects & COUPLING)
        self.after, self.followers = Links(rules.after, n), Links(rules.followers, n)
        self.within = Links(rules.within, n)
        is_held = bool(instance.effects & COUPLING - {"precedences"})
        held = rules.needs if is_held else []  # tools that hold nobody up are left out
        self.first_need = np.cumsum([0, *map(len, held)]) if is_held else np.zeros(n + 1)
        needs, rows = [], list[np.ndarray]()
        for tool, need in (pair for own in held for pair in own):
            rows += [] if isinstance(need, int) else [need]
            needs.append((tool, need if isinstance(need, int) else -len(rows), 0))
        self.needs, self.amounts = np.reshape(needs, (-1, 3)), np.reshape(rows, (-1, instance.m))
        self.counts, self.crew = np.array(rules.counts * is_held), np.append(rules.crew, -1)
        self.has_crews = "crews" in instance.effects
        is_sole = self.counts == 1
        is_sole[self.needs[self.needs[:, AMOUNT] != 1, TOOL]] = False
        is_sole[self.crew[self.crew >= 0]] = False
        self.needs[:, IS_SOLE] = is_sole[self.needs[:, TOOL]]
        self.pools = np.flatnonzero(~is_sole)
        holders = np.bincount(self.needs[:, TOOL], minlength=len(self.counts))
        holders[self.crew[self.crew >= 0]] = n
        self.first_run = np.append(0, np.cumsum(~is_sole * (1 + np.minimum(self.counts, holders))))

    def linked_jobs(self) -> np.ndarray:
        """By job, whether a job on another machine can delay it, or be delayed by it."""
        firsts = self.first_need + self.after.first + self.followers.first
        return (np.diff(firsts) > 0) | bool(self.has_crews)


couplings_of = per_instance(Couplings)


def is_tightly_coupled(instance: Instance) -> bool:
    """So many jobs are linked that the machines by themselves say little."""
    return bool(couplings_of(instance).linked_jobs().mean() > _FEW_LINKS)


def has_many_precedences(instance: Instance) -> bool:
    couplings = couplings_of(instance)
    return bool(
        (np.diff(couplings.after.first + couplings.followers.first) > 0).mean() > _FEW_LINKS
    )


@inlined
def amount_of(couplings: Couplings, need: int, machine: int) -> int:
    amount = couplings.needs[np.uint64(need), AMOUNT]
    return amount if amount >= 0 else couplings.amounts[np.uint64(-1 - amount), np.uint64(machine)]
