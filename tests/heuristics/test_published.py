"""The papers' ten methods, from end to end."""

import importlib
import math
from dataclasses import replace
from functools import cache

import pytest
from cases import EXPECTED, FRONTS, SINGLE, case, case_path, close
from hypothesis import given
from strategies import problems, seeds, with_some_ranges

import parasched
from parasched import Problem
from parasched._kernel.evaluator import waits_exactly
from parasched._problem.criterion import Criterion
from parasched._problem.task import Task
from parasched._solving.published import PUBLISHED
from parasched.heuristics._published import driver, mopso

SINGLE_METHODS = [name for name, method in PUBLISHED.items() if method.single]
FRONT_METHODS = [name for name, method in PUBLISHED.items() if method.front]


def task_for(name, instance, ranges=None, params=None, **settings):
    params = PUBLISHED[name].settings(name, params or {})
    return Task(instance, Criterion.of(instance, ranges), params=params, **settings)


def run(name, task):
    module, function = (PUBLISHED[name].single or PUBLISHED[name].front).split(":")
    return getattr(importlib.import_module(f"parasched.{module}"), function)(task)


@cache
def ranged_case(name):
    """With its ranges given, so that no payoff table is needed."""
    data = case(name).to_dict()
    if "ranges" in EXPECTED[name]:
        data["objective"]["ranges"] = EXPECTED[name]["ranges"]
    return Problem.from_dict(data)


def problem_for(name):
    problem = parasched.generate("torabi", 12, 3)
    if name in FRONT_METHODS:
        return problem
    return Problem.from_dict(problem.to_dict() | {"objective": {"goals": {"flow_time": 1}}})


def answer(result):
    return result.schedule, result.front, result.evaluations


@pytest.mark.parametrize("method", SINGLE_METHODS)
def test_valid_on_every_case(method):
    for name in SINGLE:
        result = parasched.solve(ranged_case(name), method, iterations=10)
        assert parasched.evaluate(ranged_case(name), result).objective == close(result.objective)
        optimum, sign = EXPECTED[name]["objective"], -1 if result.sense == "max" else 1
        assert sign * (result.objective - optimum) >= -1e-5, name


@pytest.mark.parametrize("method", FRONT_METHODS)
def test_valid_on_every_front(method):
    for name in FRONTS:
        result = parasched.solve(case(name), method, iterations=10)
        again = parasched.evaluate(case(name), result)
        assert [p.measures for p in again.front] == [close(p.measures) for p in result.front]


@pytest.mark.parametrize(
    ("method", "name", "iterations"),
    [
        ("pso", "pakzad-th", 50),
        ("lfepso", "pakzad-th", 50),
        ("sa", "yeh", None),
        ("ga", "yeh", None),
    ],
)
def test_reaches_its_papers_optimum(method, name, iterations):
    result = parasched.solve(ranged_case(name), method, iterations=iterations)
    assert result.objective == pytest.approx(EXPECTED[name]["objective"], abs=1e-5)


def test_ga_adaptive_comes_near_its_papers_optimum():
    problem = ranged_case("asghari")
    runs = [parasched.solve(problem, "ga-adaptive", iterations=1000, seed=s) for s in range(10)]
    assert min(result.objective for result in runs) <= 1.02 * EXPECTED["asghari"]["objective"]


@given(problems(jobs=(1, 9), machines=(1, 4)), seeds)
def test_believed_loss_is_the_checkers(data, seed):
    data = with_some_ranges(data)
    instance = Problem.from_dict(data)._instance
    for name in SINGLE_METHODS:
        task = task_for(name, instance, data["objective"]["ranges"], iterations=6, seed=seed)
        truth, believed = run(name, task).best.loss, task.monitor.history[-1][1]
        if instance.waits and not waits_exactly(instance, task.criterion):
            assert truth <= believed + 1e-7 * (1 + abs(believed)), name
        else:
            assert truth == close(believed), name


@given(problems(jobs=(1, 9), machines=(1, 4), combines=["pareto"]), seeds)
def test_believed_front_is_the_checkers(data, seed):
    instance = Problem.from_dict(data)._instance
    for is_conventional in (False, True):
        task = task_for("mopso", instance, params={"population": 7}, iterations=8, seed=seed)
        swarm = mopso.ParetoSwarm(task)
        swarm.is_conventional = is_conventional
        front, pool = mopso.fly(task, swarm).front, swarm.archives
        believed = pool.values[pool.members[-1, : pool.count[-1]]]
        assert pool.holders.sum() == pool.count.sum() + swarm.size
        assert (pool.holders == 0).sum() == pool.free_count
        assert not is_conventional or set(pool.count[:-1]) == {1}
        if not instance.waits:
            assert front.values == close(believed)


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_seed_gives_one_answer_whatever_the_bursts(method, monkeypatch):
    problem = problem_for(method)
    first = answer(parasched.solve(problem, method, iterations=12, seed=5))
    assert answer(parasched.solve(problem, method, iterations=12, seed=6)) != first
    monkeypatch.setattr(driver, "_BURST_SECONDS", 0.0)
    assert answer(parasched.solve(problem, method, iterations=12, seed=5)) == first


@pytest.mark.parametrize("method", PUBLISHED)
@pytest.mark.parametrize("limit", [{"iterations": 0}, {"time_limit": 0}])
def test_answers_without_a_budget(method, limit):
    result = parasched.solve(problem_for(method), method, **limit)
    assert (result.schedule or result.front) and result.evaluations and result.history


@pytest.mark.parametrize("method", PUBLISHED)
def test_stops_when_interrupted(method):
    task = task_for(method, problem_for(method)._instance)
    task.monitor.interrupted.set()
    run(method, task)
    assert task.monitor.evaluations == 1


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_start_is_the_first_solution(method):
    objective = {"goals": {"makespan": 1, "flow_time": 1}, "combine": "pareto"}
    data = parasched.generate("vallada", 20, 3).to_dict() | {"objective": objective}
    task = task_for(method, Problem.from_dict(data)._instance, iterations=30)
    start = run("sa", task_for("sa", task.instance, iterations=5000)).best
    task = replace(task, starts=(start.plan,))
    outcome = run(method, task)
    best = outcome.front.ranked()[0] if method in FRONT_METHODS else outcome.best
    assert best.loss <= start.loss


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_start_survives_its_encoding(method, monkeypatch):
    believed, drive = [], driver.drive

    def watched(task, course, is_done):
        drive(task, course, is_done)
        believed.append(course.state.trial.best[0])

    instance = parasched.generate("vallada", 20, 3)._instance
    start = run("sa", task_for("sa", instance, iterations=500)).best
    monkeypatch.setattr(driver, "drive", watched)
    monkeypatch.setattr(mopso, "drive", watched)
    run(method, task_for(method, instance, deadline=0, starts=(start.plan,)))
    assert believed == [start.loss]


@pytest.mark.parametrize(
    ("method", "jobs", "evaluations"),
    [
        ("dpso", 10, 20 + 50 * 60),
        ("ga-balin", 10, 51 * 60),
        ("sa", 20, 4001),
        ("sa", 100, 30_001),
        ("ga", 20, 101 * 80),
        ("ga", 100, 301 * 200),
        ("ga-adaptive", 10, 31 * 30),
        ("sa-epoch", 10, 10_001),
    ],
)
def test_papers_stopping_rules(method, jobs, evaluations):
    task = task_for(method, parasched.generate("yeh", jobs, 3)._instance, own_rule=True)
    run(method, task)
    assert task.monitor.evaluations == evaluations


@pytest.mark.parametrize("method", PUBLISHED)
def test_an_open_ended_run_restarts_when_stalled(method, monkeypatch):
    restarts, restart = [], driver.Trial.restart
    monkeypatch.setattr(driver.Trial, "restart", lambda trial: restarts.append(restart(trial)))
    rule = {"moves": 5} if "moves" in PUBLISHED[method].params else {"generations": 2}
    task = task_for(method, parasched.generate("torabi", 3, 2)._instance, params=rule)
    run(method, replace(task, cancelled=lambda: len(restarts) >= 3))
    assert len(restarts) == 3


@pytest.mark.parametrize("method", ["ga", "ga-balin", "ga-adaptive", "sa", "sa-epoch"])
def test_copes_with_plans_that_overflow(method):
    """More than 75 of these jobs on one machine overflow."""
    problem = Problem.from_arrays([1.0] * 140, machines=2, deterioration=99)
    assert math.isfinite(parasched.solve(problem, method, iterations=200).objective)


def test_a_full_pool_ends_the_run(monkeypatch):
    monkeypatch.setattr(mopso, "_MOST_SLOTS", 1)
    result = parasched.solve(problem_for("mopso"), "mopso", iterations=99, params={"population": 3})
    assert result.front and result.evaluations < 300


def test_command_line(cli):
    assert all(f"{name}: " in cli("methods").out for name in PUBLISHED)
    ending = cli("solve", case_path("yeh"), "--method", "sa", "--param", "heat=3")
    assert ending.code == 2 and "moves, temperature, cooling, positions" in ending.err
    ending = cli("solve", case_path("yeh"), "--method", "lfepso", "--param", "beta1=2")
    assert ending.code == 2 and "from 0.3 to 1.99" in ending.err
    ending = cli("solve", case_path("yeh"), "--method", "mopso")
    assert ending.code == 2 and "--combine pareto" in ending.err
    ending = cli("solve", case_path(FRONTS[0]), "--method", "ga")
    assert ending.code == 2 and "mopso" in ending.err
