"""The cut-offs and the planning of holds under formulas."""

import itertools
import random

import numpy as np
import pytest
from cases import close
from formula_problems import random_formula_problem
from hypothesis import assume, example, given, settings
from shop_problems import made
from strategies import seeds

import parasched
from benchmarks import twists
from parasched import Problem
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion
from parasched._problem.plan import Plan
from parasched.heuristics._search.cut_off import can_cut_off
from parasched.heuristics._search.engines import Engines
from parasched.heuristics._search.machinewise import MachinewiseAnnealer
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.time_grid import TimeGrid, TimeGridAnnealer, suits_time_grid
from parasched.heuristics._starts.greedy import greedy_plans


def walk(instance, cuts_off):
    """Where the annealer stands after some moves, at a temperature that nothing changes."""
    criterion = Criterion.of(instance, instance.objective.ranges)
    evaluator = Evaluator(instance, criterion)
    plan = evaluator.with_holds(next(greedy_plans(evaluator, instance, criterion)))
    engine = MachinewiseAnnealer(instance, criterion, Neighbours(instance), Random(0))
    engine.may_cut_off &= cuts_off
    engine.begin(plan, 1500, 0)
    engine.judge.thermostat.negligible = np.inf
    engine.judge.thermostat.temperature = 0.003 * abs(engine.loss())
    engine.run(1500, 0.5)
    return engine.sequences.plan().sequences(instance.m)


@settings(max_examples=3 * settings().max_examples)
@given(seeds)
def test_a_cut_off_rejects_only_what_would_be_rejected(seed):
    effects = ("setups", "releases", "learning", "deterioration", "speed")
    rules = ("shifts", "limits", "skip")
    limits = {"jobs": (14, 24), "machines": (1, 2), "combines": ["sum"], "effects": effects}
    instance = made(random_formula_problem(seed, rules=rules, **limits))._instance
    assume(can_cut_off(instance))
    assert walk(instance, True) == walk(instance, False)


@pytest.mark.parametrize("twist", twists.TWISTS)
def test_cut_offs_leave_the_walk_of_each_twist_as_it_is(twist):
    instance = Problem.from_dict(twists.problem(twist, 40, m=2))._instance
    assert walk(instance, True) == walk(instance, False)


def tariff(seed, jobs):
    r = random.Random(seed)
    shifts = {"shifts": {"period": 12, "open": [[1, 10]]}} if r.random() < 0.3 else {}
    setups = [{"families": ["a", "b"], "times": [[0, 2], [1, 0]], "initial": [1, 0]}]
    return Problem(
        machines=[
            {"name": f"M{k}", "hire_cost": 3 * k, "available_from": k, "values": {"power": 3 - k}}
            | shifts
            for k in range(2)
        ],
        jobs=[
            {"name": f"J{j}", "duration": r.randint(1, 4), "release": r.randint(0, 3)}
            | {"family": r.choice("ab"), "due": r.randint(5, 20), "latest_end": 45}
            | ({"skip_cost": r.randint(5, 20)} if r.random() < 0.3 else {})
            for j in range(jobs)
        ],
        setups=setups if not shifts and r.random() < 0.5 else (),
        formulas={
            "curves": {"price": {"period": 9, "steps": [[t, r.randint(1, 6)] for t in range(9)]}},
            "measures": {"energy": {"sum": "power * price(start, end)"}},
            "wait": {"step": 1, "until": 45 if jobs > 3 else 9},
        },
        objective={"goals": {"energy": 1, "tardiness": 0.5, "hire_cost": 1, "skip_cost": 1}},
    )


@given(seeds)
@example(205)  # the best start comes after the last hold, behind a held job and a setup
def test_the_evaluator_chooses_the_best_holds(seed):
    instance = tariff(seed, 3)._instance
    criterion, plan = Criterion.of(instance), Plan(np.arange(3), np.zeros(3, np.int64))
    evaluator = Evaluator(instance, criterion)
    every = itertools.product(np.arange(10.0), repeat=3)
    least = min(evaluator.key(plan.held(np.array(holds)))[0] for holds in every)
    assert check(instance, evaluator.with_holds(plan), criterion).loss == close(least)


@given(seeds)
def test_the_time_grid_scores_a_plan_as_the_checker_does_with_its_best_holds(seed):
    instance = tariff(seed, 9)._instance
    criterion = Criterion.of(instance)
    assert suits_time_grid(instance, criterion)
    evaluator = Evaluator(instance, criterion)
    engine = TimeGridAnnealer(TimeGrid(instance, criterion, 45), Neighbours(instance), Random(seed))
    assume(engine.takes(plan := next(greedy_plans(evaluator, instance, criterion))))
    engine.begin(plan, 600, 0)
    engine.run(600, 0.0)
    held = evaluator.with_holds(engine.best_plan())
    assert engine.best == close(check(instance, held, criterion).loss)


def two_short_jobs(work, step):
    return Problem.from_dict(
        {
            "machines": [{"name": "A"}, {"name": "B"}],
            "jobs": [{"name": name, "duration": 2} for name in "xy"],
            "formulas": {"work": work, "wait": {"step": step, "until": step}},
            "objective": {"goals": {"flow_time": 1}},
        }
    )._instance


def test_the_time_grid_begins_from_its_last_plan_if_one_runs_past_its_slots():
    instance = two_short_jobs("duration", 1)
    apart, together = (Plan(np.arange(2), np.array(on)) for on in ([0, 1], [0, 0]))
    grid = TimeGrid(instance, Criterion.of(instance), 2)
    engine = TimeGridAnnealer(grid, Neighbours(instance), Random(0))
    assert engine.takes(apart)
    assert not engine.takes(together)
    engine.begin(together, 100, 0)
    assert engine.best == close(2 + 2)


def test_the_time_grid_stays_out_of_a_race_that_it_cannot_start():
    """The second job starts at 2.001, but on the slots it would start late enough to take 102."""
    instance = two_short_jobs("duration + 0.001 + (100 if start > 2.002 else 0)", 1.7)
    engines = Engines(instance, Criterion.of(instance), [Random(0)])
    assert engines.restricted(0, Plan(np.arange(2), np.array([0, 1])))
    assert not engines.restricted(0, Plan(np.arange(2), np.array([0, 0])))


@pytest.mark.parametrize("method", ["lpt", "sa", "ga", "lfepso", "random"])
def test_methods_that_know_only_orders_get_their_holds(method):
    problem = Problem.from_dict(twists.problem("tariff", 8))
    result = parasched.solve(problem, method, iterations=20)
    unheld = parasched.evaluate(problem, [(job.job, job.machine) for job in result.schedule])
    assert parasched.evaluate(problem, result).objective == result.objective < unheld.objective


@pytest.mark.parametrize("method", ["search", "mopso"])
def test_each_point_of_a_front_keeps_its_holds(method):
    objective = {"goals": {"energy": 1, "makespan": 1}, "combine": "pareto"}
    problem = Problem.from_dict(twists.problem("tariff", 8)).replace(objective=objective)
    result = parasched.solve(problem, method, iterations=20_000 if method == "search" else 5)
    again = parasched.evaluate(problem, result)
    assert [point.measures for point in again.front] == [point.measures for point in result.front]
    assert any(
        job.start not in (0, *(other.end for other in point.schedule))
        for point in result.front
        for job in point.schedule
    )


@pytest.mark.parametrize("formulas", [{"setup": "hot - heat"}, {"overrun": "heat - hot"}])
def test_the_evaluators_goals_put_an_impossible_or_overrunning_order_last(formulas):
    jobs = [{"name": f"J{hot}", "duration": 2, "values": {"hot": hot}} for hot in (1, 5)]
    formulas = formulas | {"state": {"heat": {"first": 0, "next": "hot"}}}
    evaluator = parasched.heuristics.Evaluator(Problem([{"name": "M"}], jobs, formulas=formulas))
    (valid,), (other,) = evaluator.goals([[0.1, 0.9], [0.9, 0.1]])
    assert valid == (9 if "setup" in formulas else 4)
    assert other > 1e100
