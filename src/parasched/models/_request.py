"""What a model is built for, and the limits on its size. None of this needs Pyomo."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parasched._errors import UnsupportedError
from parasched._problem.checker import Checked
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance
from parasched._problem.task import Task
from parasched._problem.tolerance import tolerances
from parasched._problem.traits import IRREGULAR
from parasched.models._horizon import latest_ends
from parasched.possibilistic._readings import Floats

MAX_SIZE = 400_000
INSTEAD = "use --method auto, or branch-and-bound for a proof on a small problem"


class OutOfTimeError(Exception):
    """The time limit passed while the model was being built."""


@dataclass(frozen=True)
class Request:
    """What a model is built for."""

    instance: Instance
    measures: frozenset[str]
    latest: Floats  # by job, the latest end that the model must allow
    known: Checked | None = None  # a schedule whose ends are within `latest`
    params: Mapping[str, Any] = field(default_factory=dict)
    time_left: Callable[[], float] = lambda: math.inf
    # The user may add rows, so a schedule that another one beats must stay in the model.
    takes_own_rows: bool = False
    # Hard limits may be broken, by the amount in `model.overrun`.
    may_overrun: bool = False

    @property
    def forbids_waiting(self) -> bool:
        """A measure would gain from waiting, which the problem does not allow."""
        gains = self.measures & IRREGULAR
        return bool(gains) and not self.instance.waits

    @property
    def limits(self) -> tuple[Floats, Floats]:
        """By job, an end and a start past which it surely breaks a limit that must be kept."""
        end, start = (
            np.where(np.isfinite(times) & (not self.may_overrun), times, np.inf)
            for times in self.instance.rules.limits
        )
        return end + 2 * tolerances(end), start + 2 * tolerances(start)

    @property
    def totals(self) -> frozenset[str]:
        """The measures, and `overrun` if there may be one."""
        return self.measures | ({"overrun"} if self.may_overrun else set())


def request_for(task: Task, known: Checked | None, level: int = 0) -> Request:
    """What a model of one level needs; it also states the levels before, to hold them."""
    levels = [Criterion(score) for score in task.criterion.levels[: level + 1]]
    latest = np.min(
        [latest_ends(task.instance, c, task.lower_bounds, known) for c in levels], axis=0
    )
    measures = frozenset().union(*(criterion.measures for criterion in levels))
    return Request(task.instance, measures, latest, known, task.params, task.time_left)


def check_size(name: str, size: int, cure: str = "") -> None:
    if size > MAX_SIZE:
        raise UnsupportedError(
            f"the {name} model would have about {size:,} variables and rows, past the limit "
            f"of {MAX_SIZE:,}; {cure}use --method auto, which searches and reports a bound"
        )
