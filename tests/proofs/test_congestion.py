"""Bounds on the tardiness of large problems in which few jobs are late."""

import numpy as np
import pytest
from hypothesis import given
from internals import assert_below, greedy_task, least_loss
from strategies import READINGS, problems, with_some_ranges

from parasched import Problem
from parasched._proofs import congestion
from parasched._proofs.bounding import relax
from parasched._proofs.relaxations.overload import overload_bounds


def pressed(data):
    """With early due dates, so that there is something to bound."""
    for j, job in enumerate(data["jobs"]):
        job["due"] = 2.5 * j - 1
    return with_some_ranges(data | {"objective": {"goals": {"tardiness": 1}, "combine": "sum"}})


LATE = problems(jobs=(2, 4), readings=READINGS[:5]).map(pressed)


@given(LATE)
def test_overload_is_a_bound(data):
    task, _ = greedy_task(Problem.from_dict(data))
    assert_below(max(overload_bounds(task), default=0), least_loss(data))


@given(LATE)
def test_parts_add_up_to_a_bound(data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(congestion, "_FEWEST_JOBS", 2)
        patch.setattr(congestion, "_MOST_JOBS", 2)
        bounds = list(congestion.congestion_bounds(*greedy_task(Problem.from_dict(data))))
    assert_below(max(bounds, default=0), least_loss(data))


def relaxed_plant(machines, rush, due, able=None):
    """Two thousand easy jobs, and some rush jobs of length 10 that arrive at time 500."""
    release = np.append(np.arange(2000) * 20 / machines, np.full(rush, 500))
    durations = np.full((len(release), machines), 10.0)
    durations[2000:, able or machines :] = np.nan
    dues = np.append(release[:2000] + 900, np.full(rush, 500 + due))
    return Problem.from_arrays(durations, release=release, due=dues)


@pytest.mark.parametrize(
    ("plant", "low", "optimum"),
    [
        # Of three jobs on two machines one ends at 20, although their work would fit.
        ((2, 3, 16), 4, 4),
        # Five rounds of twenty: the last two are late by 10 and 20.
        ((20, 100, 30), 400, 600),
        # Only one of the thirty machines can run them.
        ((30, 3, 25, 1), 5, 5),
    ],
)
def test_a_rush_among_easy_jobs_gets_a_bound(plant, low, optimum):
    task, known = greedy_task(relaxed_plant(*plant), seconds=30)
    task.bound.reached = low  # so that it stops there
    relax(task, known)
    assert low * (1 - 1e-6) <= task.bound.value <= optimum
