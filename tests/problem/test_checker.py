"""The checker against values worked by hand, and against the oracle."""

import math

import pytest
from cases import case, close
from hypothesis import given
from oracle import Oracle
from strategies import MEASURES, problems, random_schedule, seeds, with_some_ranges

import parasched
from parasched import InputError, Problem
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion
from parasched._problem.schedule import parse_schedule


def on_one_machine(jobs, machine=None, **rest):
    named = [{"name": f"J{i}", **job} for i, job in enumerate(jobs)]
    problem = Problem([{"name": "M", **(machine or {})}], named, **rest)
    return parasched.evaluate(problem, [(job["name"], "M") for job in named])


def ends(result):
    return [job.end for job in result.schedule]


def test_learning_speed_and_floor():
    """Work is 12/2, then 12/2 × 1/2, then the floor 5/2 instead of 12/2 × 1/3."""
    result = on_one_machine([{"duration": 12, "min_duration": 5}] * 3, {"speed": 2, "learning": -1})
    assert ends(result) == [6, 9, 11.5]


def test_deterioration_grows_with_the_start():
    result = on_one_machine([{"duration": 2, "release": 4, "deterioration": 0.5}] * 2)
    assert ends(result) == [8, 14]


@pytest.mark.parametrize(
    ("floor", "work"),
    [
        (0, 2),  # t/4 + t²/8 = 1
        (2, 2.25),  # the rate is capped at 1/2 from t = 1, when 3/8 is done
    ],
)
def test_adapting(floor, work):
    block = {"families": ["J0"], "fixed": [[0]], "timed": [[0]], "adapting": [0.25]}
    result = on_one_machine([{"duration": 4, "min_duration": floor}], experience=[block])
    assert ends(result) == close([work])


def test_experience_adds_to_the_rate():
    """The second job's rate is 1/4 + 0.05 + 4 × 0.05."""
    block = {"families": ["f"], "fixed": [[0.05]], "timed": [[0.05]]}
    assert ends(on_one_machine([{"duration": 4, "family": "f"}] * 2, experience=[block])) == close(
        [4, 6]
    )


def test_carry_pairs_opposite_corners_for_tardiness():
    """Tardiness is (1 − 4, 2 − 2, 6 − 0) cut off at 0, whose centroid is 2."""
    result = on_one_machine([{"duration": [1, 2, 6], "due": [0, 2, 4]}], fuzzy={"read": "carry"})
    assert result.objective == close(2)
    assert result.schedule[0].fuzzy_end == (1, 2, 2, 6)
    assert result.measures["due_distance"] == close(math.sqrt(5 / 6))


def test_a_pessimist_sees_a_job_as_both_early_and_late():
    result = on_one_machine([{"duration": 5, "due": [1, 5, 9]}], fuzzy={"read": "pessimistic"})
    assert (result.measures["tardiness"], result.measures["earliness"]) == (2, 2)


def test_the_published_schedule_of_yeh():
    schedule = [("J1", "M1"), ("J2", "M2"), ("J3", "M3")]
    assert parasched.evaluate(case("yeh"), schedule).objective == close(81 / (245 + 81 - 62))


def test_rounding_is_not_tardiness():
    assert on_one_machine([{"duration": 0.1}, {"duration": 0.2, "due": 0.3}]).objective == 0


def test_waiting_under_th_is_exact():
    """Ending at t, μ is t/10 for earliness and 1 − t/10 for the makespan, so t = 5."""
    ranges = {"earliness": (0, 10), "makespan": (0, 10)}
    objective = {"goals": dict.fromkeys(ranges, 1), "combine": "th", "ranges": ranges}
    result = on_one_machine([{"duration": 1, "due": 10}], objective=objective)
    assert (ends(result), result.objective) == (close([5]), close(0.5))


def test_nobody_waits_for_nothing():
    result = on_one_machine(
        [{"duration": 1, "due": 10}], objective={"goals": {"earliness": 0, "tardiness": 1}}
    )
    assert ends(result) == [1]


def checked(data, schedule):
    instance = Problem.from_dict(data)._instance
    criterion = Criterion.of(instance, data["objective"]["ranges"])
    return check(instance, parse_schedule(instance, schedule)[0], criterion)


@given(problems(jobs=(1, 8)).map(with_some_ranges), seeds)
def test_measures_match_the_oracle(data, seed):
    schedule = random_schedule(data, seed)
    result, oracle = checked(data, schedule), Oracle(data)
    starts = {f"J{step.job}": step.start[0] for step in result.steps} if oracle.waits else None
    expected = oracle.measures(schedule, starts)
    assert {name: result.measures[name] for name in expected} == close(expected)
    assert result.loss == close(oracle.loss(expected, data["objective"]["ranges"]))


@given(problems(jobs=(1, 7), goals=MEASURES[:7], combines=("sum", "lp"), powers=(1,)), seeds)
def test_waiting_is_the_best_for_the_order(data, seed):
    data["objective"]["goals"].setdefault("earliness", 2)
    data, schedule = with_some_ranges(data), random_schedule(data, seed)
    oracle, ranges = Oracle(data), data["objective"]["ranges"]
    assert checked(data, schedule).loss == close(
        oracle.loss(oracle.best_measures(schedule, ranges), ranges)
    )


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ([("J1", "M1"), ("J2", "M1")], "'J3' is missing"),
        ([("J1", "M1"), ("J1", "M1"), ("J3", "M2")], "'J1' is listed 2 times"),
        ([("J1", "M2"), ("J2", "M1"), ("J3", "M2")], "'J1' cannot run on 'M2'"),
        ([("j1", "M1")], "did you mean 'J1'"),
        ([("J1", "M1", 0), ("J2", "M1", 1.5), ("J3", "M2", 0)], "'J2' cannot start at 1.5"),
    ],
)
def test_an_impossible_schedule_names_the_job(schedule, message):
    with pytest.raises(InputError, match=message):
        parasched.evaluate(case("edge-ineligible-with-setups"), schedule, keep_starts=True)


def test_starts_are_kept_only_on_request():
    problem, schedule = case("edge-overdue"), [("J1", "M1", 1), ("J2", "M1", 20)]
    assert parasched.evaluate(problem, schedule).objective == 7
    assert parasched.evaluate(problem, schedule, keep_starts=True).objective == 8 + 13
