"""Neighbour lists: a job's fastest machines, the jobs like it, and its cheapest setups."""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.compiler import inlined
from parasched._kernel.random import Random, below, exponential, uniform
from parasched._kernel.struct import (
    Floats1,
    Floats2,
    Indices1,
    Indices2,
    Indices3,
    Ints1,
    Singles3,
    Struct,
)
from parasched._problem.instance import Instance, compact
from parasched._problem.saturation import saturated_work

_SUCCESSORS = 24


class Neighbours(Struct, frozen=True):
    """Read-only, and shared by all threads."""

    ranking: Indices2  # each job's machines, fastest first; one row if all jobs agree
    choices: Indices1  # how many of them can run the job
    favour: float  # the share of draws that prefer fast machines
    depth: float  # the mean rank of such a draw
    similar: Indices1  # the jobs by family, then by due date
    similar_rank: Indices1
    has_batches: bool
    has_similar: bool
    successors: Indices3  # by block of setups and job, or the idle machine: the cheapest first
    setups: Singles3  # to those
    block: Ints1
    has_links: bool  # most jobs have setups of their own
    is_symmetric: bool
    mean_setup: float  # this and the next are known only with such links
    mean_work: float
    by_likeness: float  # the share of places drawn beside a similar job or a cheap successor
    ratio: Floats2  # by job and machine: its weight per unit of time, if its end is priced
    costs_from: Floats1  # the end from which that weight counts
    optional: Indices1  # the jobs that may be skipped
    twin: Indices1  # under formulas, by job, the first one like it; empty if no two are alike

    def __init__(self, instance: Instance, allowed: np.ndarray | None = None) -> None:
        saturated = saturated_work(instance) if "experience" in instance.effects else None
        durations = compact(instance.duration).mean(axis=2)
        if saturated:
            durations = saturated[1] * instance.speed
        is_unrelated = durations.shape[1] > 1
        times = (durations if is_unrelated else np.ones((1, 1))) / instance.speed
        times = times if allowed is None else np.where(allowed, times, np.nan)
        self.ranking = np.argsort(times, axis=1, kind="stable")
        self.choices = np.broadcast_to((~np.isnan(times)).sum(axis=1), instance.n)
        # Ranks mean little where a job takes about as long everywhere, as on uniform machines
        # that must all be kept busy.
        usual = np.nansum(times, axis=0) / np.maximum(1, (~np.isnan(times)).sum(axis=0))
        relative = times / np.maximum(usual, 1e-300)
        contrast = np.nanmin(relative, axis=1).sum() / max(
            np.nanmean(relative, axis=1).sum(), 1e-300
        )
        self.favour = 0.95 if is_unrelated and contrast < 0.8 else 0.0
        self.depth = 1.3 + 0.04 * instance.m
        self.has_batches = instance.has_batches
        dates = np.where(instance.has_due, instance.due_late[:, 0], instance.rules.deadline(0.0))
        self.has_similar = self.has_batches or bool(
            np.ptp(instance.due_late) > 0 or (np.isfinite(dates).all() and np.ptp(dates) > 0)
        )
        family = instance.family if self.has_batches else np.zeros(instance.n)
        self.similar = np.lexsort((instance.release, dates, family))
        self.similar_rank = np.argsort(self.similar)
        self.has_links = instance.n > 2 and instance.has_own_setups
        if self.has_links:
            self._list_successors(instance)
            self.mean_setup = instance.setups.values.mean()
            self.mean_work = np.nanmean(durations / instance.speed)
        self.optional = np.flatnonzero(instance.rules.may_skip)
        if "formulas" in instance.effects and (instance.job_twin != np.arange(instance.n)).any():
            self.twin = instance.job_twin
        self.by_likeness = 0.3 if self.has_similar or self.has_links else 0.0
        self.has_releases = "releases" in instance.effects
        self.flow_price = float("flow_time" in instance.goals)
        self.late_price = float("tardiness" in instance.goals)
        weight = instance.weight * self.flow_price
        self.costs_from = np.where(
            weight > 0, -np.inf, np.where(instance.has_due, instance.due_late[:, 0], np.inf)
        )
        weight = weight + instance.tardiness_weight * self.late_price
        self.ratio = weight[:, None] / np.maximum(np.nan_to_num(durations), 1e-30)
        self.suits_insertion = bool(weight.any()) and instance.m > 1 and not instance.waits

    def _list_successors(self, instance: Instance) -> None:
        n, setups, random = instance.n, instance.setups, np.random.default_rng(0)
        blocks, first_machines, block = np.unique(
            setups.block, return_index=True, return_inverse=True
        )
        self.block = np.append(block, 0)
        count, earlier = min(n - 1, _SUCCESSORS), np.append(instance.family, instance.no_family)
        self.successors = np.zeros((len(blocks), n + 1, count), np.uint32)
        self.is_symmetric = True
        self.setups = np.zeros(self.successors.shape, np.float32)
        for lists, cheapest, k in zip(self.successors, self.setups, first_machines, strict=True):
            for rows in np.array_split(np.arange(n + 1), 1 + n * n // 10**6):
                times = setups.lookup(k, earlier[rows, None], instance.family)
                # Equal setups must not all lead to the same few jobs.
                times = (times + 1e-30) * (1 + 1e-9 * random.random(times.shape))
                times[rows[:, None] == np.arange(n)] = np.inf
                nearest = np.argpartition(times, count - 1, axis=1)[:, :count]
                order = np.take_along_axis(times, nearest, axis=1).argsort(axis=1)
                lists[rows] = np.take_along_axis(nearest, order, axis=1)
                cheapest[rows] = np.take_along_axis(times, lists[rows], axis=1)
            one, other = instance.family[random.integers(n, size=(2, 200))]
            is_same = np.isclose(
                setups.lookup(k, one, other), setups.lookup(k, other, one), rtol=0.1
            )
            self.is_symmetric &= bool(is_same.mean() > 0.8)


@inlined
def draw_machine(neighbours: Neighbours, random: Random, job: int) -> int:
    """A machine that can run the job."""
    count = neighbours.choices[job]
    if uniform(random) < neighbours.favour:
        rank = int(exponential(random) * neighbours.depth)
        rank = rank if rank < count else below(random, count)
    else:
        rank = below(random, count)
    return int(neighbours.ranking[min(job, neighbours.ranking.shape[0] - 1), rank])


@inlined
def draw_offset(random: Random, reach: int) -> int:
    """A step of 1 to `reach` either way; each doubling of its length is as likely as the last."""
    length = int(math.exp(uniform(random) * math.log(reach + 1.0)))
    return length if below(random, 2) else -length


@inlined
def draw_similar(neighbours: Neighbours, random: Random, job: int) -> int:
    """A job with a near due date, mostly of the same family; the job itself if the draw fails."""
    rank = neighbours.similar_rank[job] + draw_offset(random, min(len(neighbours.similar), 48))
    return int(neighbours.similar[rank]) if 0 <= rank < len(neighbours.similar) else job


@inlined
def draw_successor(neighbours: Neighbours, random: Random, machine: int, job: int) -> int:
    """A job that is cheap to change over to, mostly one of the very cheapest."""
    successors = neighbours.successors[np.uint64(neighbours.block[machine]), np.uint64(job)]
    lot = uniform(random)
    return int(np.int64(successors[np.uint64(len(successors) * lot * (0.2 + 0.8 * lot**4))]))
