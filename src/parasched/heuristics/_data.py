"""A problem's numbers, as arrays that cannot be changed."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from parasched._problem.instance import Instance, compact
from parasched._problem.limits import check_bytes
from parasched.possibilistic._readings import Reading


def _frozen(values: ArrayLike) -> np.ndarray:
    """A copy, so that nothing can reach the problem through it."""
    copy = np.array(values)
    copy.flags.writeable = False
    return copy


def _crisp(corners: np.ndarray) -> np.ndarray:
    return corners[..., 0] if corners.shape[-1] == 1 else Reading("centroid").crisp(corners)


class Data:
    """A problem's numbers, for jobs and machines that are counted from 0 in the problem's order.

    Fuzzy values are as the problem reads them, and under `carry` are centroids.

    Attributes:
        jobs, machines: How many there are.
        release, weight, tardiness_weight, earliness_weight, deterioration: As in `Job`, by job.
        due: By job; inf without one.
        family: By job, its row and column in `setup`.
        speed, learning, available_from, hire_cost: As in `Machine`, by machine.
    """

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.jobs, self.machines = instance.n, instance.m
        self.release, self.weight = _frozen(instance.release), _frozen(instance.weight)
        self.due = _frozen(np.where(instance.has_due, _crisp(instance.due_late), np.inf))
        self.tardiness_weight = _frozen(instance.tardiness_weight)
        self.earliness_weight = _frozen(instance.earliness_weight)
        self.deterioration, self.family = _frozen(instance.deterioration), _frozen(instance.family)
        self.speed, self.learning = _frozen(instance.speed), _frozen(instance.learning)
        self.available_from = _frozen(instance.available_from)
        self.hire_cost = _frozen(instance.hire["hire_cost"])

    @cached_property
    def duration(self) -> np.ndarray:
        """By job and machine, at its speed and before any learning; inf where it cannot run."""
        instance = self._instance
        work = np.maximum(_crisp(compact(instance.duration)), compact(instance.min_duration))
        return _frozen(np.where(instance.eligible, work / instance.speed, np.inf))

    @cached_property
    def eligible(self) -> np.ndarray:
        """By job and machine, whether it can run there."""
        return _frozen(self._instance.eligible)

    @cached_property
    def cost(self) -> np.ndarray:
        """By job and machine, what running it there costs."""
        return _frozen(self._instance.cost)

    @cached_property
    def setup(self) -> np.ndarray:
        """By machine, earlier family and later family. Row −1 is for a machine's first job."""
        instance = self._instance
        families = np.arange(instance.no_family + 1)
        check_bytes(8 * instance.m * len(families) ** 2, "the setups by machine")
        lookup = instance.setups.lookup
        return _frozen([lookup(k, families[:, None], families[:-1]) for k in range(instance.m)])

    @cached_property
    def tools(self) -> np.ndarray:
        """By job and tool, whether the job holds it."""
        instance = self._instance
        check_bytes(instance.n * len(instance.tool_names), "the tools by job")
        holds = np.zeros((instance.n, len(instance.tool_names)), dtype=bool)
        for job, held in enumerate(instance.tools):
            holds[job, held] = True
        return _frozen(holds)
