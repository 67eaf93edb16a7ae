"""Times that differ by rounding are equal; times that differ by a second never are."""

import pytest
from cases import ROOT

import parasched
from parasched import InputError, Problem
from parasched._problem.calendar import Calendar
from parasched._problem.task import Outcome
from parasched._proofs.lower_bounds import lower_bounds_of
from parasched.possibilistic._scores import nearly_equal

FAULTS = ROOT / "data" / "faults"
COLD = {"warm_start": False}
# In seconds, milliseconds and microseconds.
UNIX_TIMES = [1.8e9, 1.8e12, 1.8e15]


def one_job(now, machine=(), goal="makespan", **job):
    return Problem.from_dict(
        {
            "machines": [{"name": "M", **dict(machine)}],
            "jobs": [{"name": "a", "duration": 60, "release": now, **job}],
            "objective": {"goals": {goal: 1}},
        }
    )


def timed(problem):
    return parasched.evaluate(problem, [("a", "M")])


@pytest.mark.parametrize("now", UNIX_TIMES)
def test_one_unit_counts_at_unix_times(now):
    assert timed(one_job(now, latest_end=now + 59)).overrun == 1
    assert timed(one_job(now, latest_end=now + 60)).overrun == 0
    assert timed(one_job(now, fixed_start=now - 1)).overrun == 1
    assert timed(one_job(now, goal="late_jobs", due=now + 59)).objective == 1
    assert timed(one_job(now, goal="tardiness", due=now + 59)).objective == 1
    closed = {"closed": [[now + 59, now + 100]]}
    assert timed(one_job(now, closed)).objective == now + 101
    assert timed(one_job(now, closed, unbroken=True)).objective == now + 160
    with pytest.raises(InputError, match="cannot start"):
        parasched.evaluate(one_job(now), [("a", "M", now - 1)], keep_starts=True)


@pytest.mark.parametrize("method", ["auto", "search", "branch-and-bound", "branch-and-price"])
def test_a_deadline_at_a_unix_time_is_kept_to_the_second(method):
    now = 1_800_000_000
    jobs = [
        {"name": "short", "duration": 1, "release": now},
        {"name": "long", "duration": 60, "release": now, "latest_end": now + 60},
    ]
    goals = {"goals": {"flow_time": 1}}
    problem = Problem.from_dict({"machines": [{"name": "M"}], "jobs": jobs, "objective": goals})
    result = parasched.solve(problem, method)
    assert (result.objective, result.overrun, result.status) == (60 + 61, 0, "optimal")


@pytest.mark.parametrize("now", [0, 1.8e9])
def test_rounding_pushes_no_job_over_a_night(now):
    night = Calendar(None, [[now + 0.3, now + 12]])
    assert night.run(now + 0.1, 0.2, unbroken=True)[1] == pytest.approx(now + 0.3, abs=1e-6)


@pytest.mark.parametrize("power", range(10, 40))
def test_shifts_that_floats_cannot_resolve_still_end(power):
    week = Calendar({"period": 168, "open": [[24 * d + 6, 24 * d + 14] for d in range(5)]}, ())
    time = 1.37 * 10.0**power
    assert time < week.run(time, 80)[1] + 1e-15 * time <= (time + 3 * 168) * (1 + 1e-14)
    assert week.run(time, 8.0015, unbroken=True)[1] >= time


@pytest.mark.parametrize("method", ["auto", "branch-and-price"])
def test_waiting_until_a_hard_limit_is_no_overrun(method):
    problem = parasched.read(FAULTS / "false-optimum.json")
    assert parasched.evaluate(problem, FAULTS / "false-optimum-better-plan.json").objective == 174
    result = parasched.solve(problem, method, time_limit=60)
    assert (result.objective, result.status) == (pytest.approx(174), "optimal")


def test_two_jobs_wait_until_a_hard_limit_without_a_warm_start():
    """J5 ends at its limit, 1 early, and J4 before it at 18, 5 early."""
    problem = parasched.read(FAULTS / "false-optimum-tiny.json")
    result = parasched.solve(problem, "branch-and-price", params=COLD)
    assert (result.objective, result.bound) == (pytest.approx(6), pytest.approx(6))


def test_the_rounding_of_unix_times_does_not_round_a_bound_up():
    """As floats, these delays lie a little past their multiples of 0.1."""
    now = 1_800_000_000
    jobs = [{"name": "a", "duration": 0.7, "release": now, "due": now - 0.4, "weight": 2}]
    for due in range(1, 30):
        jobs[0]["due"] = now - due / 10
        instance = Problem.from_dict({"machines": [{"name": "M"}], "jobs": jobs})._instance
        assert lower_bounds_of(instance)["tardiness"] == pytest.approx(1.4 + due / 5, abs=1e-5)


def at(now, jobs, machines, objective):
    return Problem.from_dict(
        {
            "machines": [{"name": name, "available_from": now} for name in machines],
            "jobs": [{"name": f"J{j}", **job} for j, job in enumerate(jobs)],
            "objective": objective,
        }
    )


@pytest.mark.parametrize("now", UNIX_TIMES[:2])
@pytest.mark.parametrize("method", ["auto", "search", "branch-and-bound", "branch-and-price"])
def test_a_makespan_at_a_unix_time_is_optimal_only_to_the_unit(now, method):
    """3 + 3 beside 2 + 2 + 2, where the longest first gives 7."""
    problem = at(
        now, [{"duration": it} for it in (3, 3, 2, 2, 2)], "AB", {"goals": {"makespan": 1}}
    )
    params = COLD if method.startswith("branch") else {}
    result = parasched.solve(problem, method, params=params)
    assert (result.objective - now, result.status) == (6, "optimal")


@pytest.mark.parametrize("now", UNIX_TIMES[:2])
def test_fronts_and_ranges_tell_unix_times_apart(now):
    job = {"durations": {"A": 1000, "B": 1001}, "costs": {"A": 2, "B": 1}}
    goals = {"goals": {"makespan": 3, "job_cost": 1}}
    front = parasched.solve(at(now, [job], "AB", goals | {"combine": "pareto"})).front
    assert sorted(point.measures["makespan"] - now for point in front) == [1000, 1001]
    result = parasched.solve(at(now, [job], "AB", goals | {"combine": "lp"}))
    assert result.ranges["makespan"] == (now + 1000, now + 1001)
    assert (result.objective, result.schedule[0].machine) == (pytest.approx(0.25), "A")


def test_a_job_of_length_0_keeps_a_start_that_it_shares():
    problem = at(0, [{"duration": 2}, {"duration": 0}], "A", {"goals": {"flow_time": 1}})
    rows = [("J0", "A", 3), ("J1", "A", 3)]
    assert parasched.evaluate(problem, rows, keep_starts=True).objective == 5 + 3


def test_scores_are_equal_to_nine_digits_but_timestamps_to_a_hundredth():
    assert nearly_equal(1e5, 1e5 + 5e-5) and nearly_equal(1e120, 1e120 * (1 + 5e-10))
    assert not any(nearly_equal(now, now + 0.01) for now in UNIX_TIMES[:2])


@pytest.mark.parametrize("now", UNIX_TIMES[:2])
def test_a_bound_that_a_schedule_beats_by_one_unit_is_withdrawn(now, monkeypatch):
    def boasting(task, best):
        task.bound.raise_to(best.loss + 1)
        return Outcome(best)

    monkeypatch.setattr("parasched._solving.searching.prove_by_columns", boasting)
    result = parasched.solve(one_job(now), "branch-and-price")
    assert (result.objective, result.status, result.bound) == (now + 60, "feasible", None)
