"""Following a solve with `callback`, and ending it at a `gap`."""

import asyncio
import json
import random
import threading
from itertools import pairwise

import pytest
from cases import EXPECTED, ROOT, case, close

import parasched
from parasched import InputError, Problem, UnsupportedError

METHODS = ["auto", "search", "branch-and-bound", "branch-and-price", "milp", "sa", "ga", "lpt"]


def small():
    return parasched.read(ROOT / "data" / "small" / "setups-8x2.json")


def large():
    return parasched.generate("vallada", 150, 5)


@pytest.mark.parametrize("method", METHODS)
def test_the_callback_sees_each_improvement_up_to_the_result(method):
    seen, problem = [], small()
    result = parasched.solve(problem, method, iterations=2000, callback=seen.append)
    assert all(a.objective > b.objective and a.seconds <= b.seconds for a, b in pairwise(seen))
    assert [it.objective for it in seen] == [objective for _, objective in result.history]
    assert seen[-1].objective == close(result.objective)
    for it in seen:
        assert it.bound <= result.objective
        assert it.gap == close((it.objective - it.bound) / it.objective)
        assert parasched.evaluate(problem, it.result()).objective == close(it.objective)


def test_a_maximised_score_is_reported_as_it_is():
    seen = []
    result = parasched.solve(case("pakzad-th"), callback=seen.append)
    assert result.sense == "max"
    assert seen[-1].objective == close(EXPECTED["pakzad-th"]["objective"])
    assert all(it.bound >= result.objective - 1e-9 for it in seen)


@pytest.mark.parametrize("method", ["auto", "search", "sa"])
def test_true_stops_the_solve_with_the_best_so_far(method):
    seen = []

    def stop_at_the_third(progress):
        seen.append(progress.objective)
        return len(seen) == 3

    result = parasched.solve(large(), method, time_limit=3600, callback=stop_at_the_third)
    assert (len(seen), result.status) == (3, "feasible")
    assert result.objective <= seen[-1]


def test_the_callbacks_error_reaches_the_caller_and_leaves_no_thread():
    calls, before = [], set(threading.enumerate())

    def fail_later(progress):
        calls.append(progress)
        return 1 / (4 - len(calls)) < 0

    with pytest.raises(ZeroDivisionError):
        parasched.solve(large(), time_limit=3600, callback=fail_later)
    assert len(calls) == 4
    assert set(threading.enumerate()) <= before


def test_a_schedule_that_misses_a_limit_is_not_reported():
    problem = Problem([{"name": "M"}], [{"name": "J", "duration": 5, "latest_end": 4}])
    seen = []
    assert parasched.solve(problem, callback=seen.append).status == "infeasible"
    assert seen == []


@pytest.mark.parametrize("method", ["auto", "search", "branch-and-price"])
def test_a_solve_ends_once_the_gap_is_proved(method):
    result = parasched.solve(large(), method, time_limit=3600, gap=0.3)
    assert result.status == "feasible"
    assert 0 < result.gap <= 0.3


def test_a_gap_of_0_asks_for_the_proof():
    assert parasched.solve(small(), gap=0).status == "optimal"


@pytest.mark.parametrize("gap", ["0.3", "30%"])
def test_the_flag(cli, gap):
    parasched.write(large(), "large.json")
    ending = cli("solve", "large.json", "--gap", gap, "--time-limit", "3600", "--json")
    assert json.loads(ending.out)["gap"] <= 0.3


def test_the_flag_says_what_it_takes(cli):
    ending = cli("solve", ROOT / "data" / "metal-shop.json", "--gap", "abc")
    assert (ending.code, "--gap" in ending.err, "0.01" in ending.err) == (2, True, True)


@pytest.mark.parametrize("seed", range(4))
def test_with_operators_and_earliness_a_schedule_is_as_good_as_it_was_announced(seed):
    r = random.Random(seed)
    jobs = [
        {"name": f"J{j}", "duration": r.randint(1, 9), "due": r.randint(10, 90)}
        | ({"tools": ["operator"]} if j % 2 else {})
        for j in range(24)
    ]
    goals = {"goals": {"earliness": 1, "tardiness": 1}}
    problem = Problem([{"name": m} for m in "ABC"], jobs, objective=goals, tools={"operator": 2})
    seen = []
    result = parasched.solve(problem, "search", iterations=30_000, threads=1, callback=seen.append)
    assert all(it.result().objective <= it.objective + 1e-6 for it in seen)
    assert result.objective <= seen[-1].objective + 1e-6


@pytest.mark.parametrize("gap", [-0.1, 1, 5, "1%", float("nan")])
def test_a_gap_is_a_fraction(gap):
    with pytest.raises(InputError, match=r"gap: .* such as 0\.01 for 1%"):
        parasched.solve(small(), gap=gap)


def test_what_cannot_work_is_refused():
    with pytest.raises(InputError, match=r"callback: .* give a plain function"):
        parasched.solve(small(), callback="print")
    with pytest.raises(InputError, match="give a plain function"):
        parasched.solve(small(), callback=asyncio.sleep)
    with pytest.raises(UnsupportedError, match="a front has no gap"):
        parasched.solve(case("mixed-118"), gap=0.01)
