"""Where a job is worth sending: its fastest machines, and the jobs that are like it."""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.compiler import inlined
from parasched._kernel.random import Random, below, exponential, uniform
from parasched._kernel.struct import Indices1, Indices2, Struct
from parasched._problem.instance import Instance, compact
from parasched._problem.saturation import saturated_work


class Neighbours(Struct):
    """Read-only, and shared by all threads."""

    ranking: Indices2  # each job's machines, fastest first; one row if all jobs agree
    choices: Indices1  # how many of them can run the job
    favour: float  # the share of draws that prefer fast machines
    depth: float  # the mean rank of such a draw
    kin: Indices1  # the jobs by family, then by due date
    kin_rank: Indices1
    has_batches: bool
    has_kin: bool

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
        self.has_batches = (
            "setups" in instance.effects and 1 < instance.no_family <= 0.6 * instance.n + 1
        )
        self.has_kin = self.has_batches or bool(np.ptp(instance.due_late) > 0)
        family = instance.family if self.has_batches else np.zeros(instance.n)
        self.kin = np.lexsort((instance.release, instance.due_late[:, 0], family))
        self.kin_rank = np.argsort(self.kin)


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
def draw_kin(neighbours: Neighbours, random: Random, job: int) -> int:
    """A job with a near due date, mostly of the same family; the job itself if the draw fails."""
    rank = neighbours.kin_rank[job] + draw_offset(random, min(len(neighbours.kin), 48))
    return int(neighbours.kin[rank]) if 0 <= rank < len(neighbours.kin) else job
