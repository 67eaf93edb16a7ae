"""Checked Pareto fronts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from parasched._problem.checker import Checked, check, checking_seconds
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.task import Task
from parasched._problem.traits import MAXIMISED
from parasched.possibilistic._readings import Floats
from parasched.possibilistic._scores import equal_within, nearly_equal


class Front:
    """Schedules with the least overrun, of which none is as good as another on every goal."""

    def __init__(self, instance: Instance) -> None:
        self.goals = list(instance.goals)
        self.points: list[Checked] = []
        # One row per point, signed so that less is better.
        self.values: Floats = np.zeros((0, len(self.goals)))

    def add(self, point: Checked) -> None:
        """Keep a point unless it is covered, and drop those that it covers."""
        row = np.array([point.measures[g] * (-1 if g in MAXIMISED else 1) for g in self.goals])
        if self.points and not nearly_equal(point.overrun, self.points[0].overrun):
            if point.overrun > self.points[0].overrun:
                return
            self.points, self.values = [], self.values[:0]
        slack = np.array([equal_within(abs(value)) for value in row.tolist()])
        if (self.values <= row + slack).all(axis=1).any():
            return
        stays = (self.values < row - slack).any(axis=1)
        self.points = [old for old, kept in zip(self.points, stays, strict=True) if kept] + [point]
        self.values = np.vstack((self.values[stays], row))

    def ranked(self) -> list[Checked]:
        """By the weighted sum of the goals."""
        return sorted(
            self.points,
            key=lambda p: (p.key[bool(p.overrun)], *(p.measures[g] for g in self.goals)),
        )


@dataclass(frozen=True)
class FrontOutcome:
    """What a method hands back for `pareto`."""

    front: Front
    is_complete: bool = False


def checked_front(task: Task, plans: Iterable[Plan]) -> Front:
    """Put plans through the checker, and keep the non-dominated ones, while time allows."""
    front, overflow = Front(task.instance), None
    for plan in plans:
        if front.points and not task.has_time_for(checking_seconds(task.instance)):
            break
        try:
            front.add(check(task.instance, plan, task.criterion))
        except TimeOverflowError as error:
            overflow = error  # an extreme point may overflow where the others do not
    if overflow and not front.points:
        raise overflow
    return front
