"""Each path that the search takes for a special structure, against the checker and enumeration."""

import numpy as np
from cases import close
from hypothesis import given
from internals import prepared
from oracle import Oracle
from strategies import MEASURES, problems, seeds, with_some_ranges

import parasched
from parasched import Problem
from parasched._heuristics.batching import urgency_plans
from parasched._heuristics.common_due import has_common_due_date, v_shaped_plan
from parasched._heuristics.hiring import hiring_plans
from parasched._heuristics.search.additive import (
    AdditiveAnnealer,
    _excess_over_bound,
    _least_change,
    costs_add_up,
)
from parasched._heuristics.search.driver import Search
from parasched._heuristics.search.engines import Engines
from parasched._heuristics.search.moves import apply_edit, propose
from parasched._heuristics.search.neighbours import Neighbours
from parasched._heuristics.search.population import Evolver
from parasched._kernel.compiler import compiled
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion
from parasched._problem.task import Task

ADDITIVE = {
    "effects": ("speed", "available", "unrelated", "floors", "setups", "releases", "zeros"),
    "goals": ("flow_time", "tardiness", "setup_time", "job_cost", "hire_cost", "hire_saving"),
    "combines": ("sum", "lp"),
    "powers": (1,),
}


@compiled
def priced_move(annealer):
    """Make any move; return its bound and its exact change."""
    sequences, bound, rest = annealer.sequences, 0.0, 0.0
    if propose(sequences, annealer.random, -1):
        for side in range(sequences.sides):
            bound += _least_change(annealer, side)
            rest += _excess_over_bound(annealer, side, np.inf)
        apply_edit(sequences)
    return bound, bound + rest


@given(problems(jobs=(2, 16), machines=(1, 4), **ADDITIVE), seeds)
def test_each_additive_move_is_bounded_and_priced_right(data, seed):
    instance, criterion, plan = prepared(data, seed)
    assert costs_add_up(instance, criterion)
    engine = AdditiveAnnealer(instance, criterion, Neighbours(instance), Random(seed))
    for _ in range(30):
        engine.begin(plan, 1e4, 0)
        before = check(instance, plan, criterion).loss
        assert engine.best_key()[0] == close(before)
        bound, change = priced_move(engine)
        plan = engine.plan()
        assert before + change == close(check(instance, plan, criterion).loss)
        assert bound <= change + 1e-9
    engine.begin(plan, 1e4, 0)
    engine.run(2000, 0.0)
    assert engine.best_key()[0] == close(check(instance, engine.best_plan(), criterion).loss)


@given(
    (
        problems(jobs=(2, 4), **ADDITIVE)
        | problems(jobs=(2, 4), **ADDITIVE | {"goals": ("makespan", "hire_cost")})
    ).map(with_some_ranges)
)
def test_the_fast_engines_alone_equal_enumeration(data):
    instance, ranges = Problem.from_dict(data)._instance, data["objective"]["ranges"]
    searcher = Search(Task(instance, Criterion.of(instance, ranges), iterations=60_000))
    searcher.improve(searcher.task)
    assert searcher.checked().loss == close(Oracle(data).optimum(ranges))


@given(problems(jobs=(2, 10), goals=MEASURES[:3] + MEASURES[4:]), seeds)
def test_evolution_keeps_valid_plans_and_never_loses_its_start(data, seed):
    instance, criterion, plan = prepared(data, seed)
    (engine,) = Engines(instance, criterion, [Random(seed)]).exact(0)
    evolver = Evolver(engine, instance, criterion, np.random.default_rng(seed))
    evolver.begin(plan, 1e4, 0)
    evolver.run(25 * evolver.moves, 0.5)
    loss = check(instance, evolver.best_plan(), criterion).loss
    assert evolver.best_key()[0] == close(loss)
    assert loss <= check(instance, plan, criterion).loss + 1e-9


@given(problems(jobs=(1, 20), machines=(1, 5), combines=["sum"]), seeds)
def test_every_start_is_a_valid_plan(data, seed):
    instance, criterion, _ = prepared(data, seed)
    evaluator = Evaluator(instance, criterion)
    plans = [*urgency_plans(evaluator, instance, bool(seed % 2))]
    plans += hiring_plans(Task(instance, criterion, iterations=30), evaluator)
    assert len(plans) > 5
    for plan in plans[::3]:
        assert len(check(instance, plan, criterion).steps) == instance.n


@given(seeds)
def test_the_v_shape_is_optimal_around_a_late_due_date(seed):
    random = np.random.default_rng(seed)
    weights = {name: random.integers(1, 9, 6) for name in ("earliness_weight", "tardiness_weight")}
    goals = {"goals": {"earliness": 1, "tardiness": 2}}
    problem = Problem.from_arrays(
        random.integers(1, 20, (6, 1 + seed % 2)), due=200, objective=goals, **weights
    )
    instance, criterion = problem._instance, Criterion.of(problem._instance)
    assert has_common_due_date(instance, criterion)
    plans = [v_shaped_plan(instance, criterion, Random(seed, stream), 5000) for stream in range(4)]
    proved = parasched.solve(problem, "branch-and-bound", threads=1, time_limit=60)
    assert (min(check(instance, plan, criterion).loss for plan in plans), "optimal") == (
        close(proved.objective),
        proved.status,
    )


def test_the_right_machines_are_hired():
    """Sixty unit jobs cost 60/k + k on k cheap machines, which is least at 8; dear ones never pay."""
    problem = Problem.from_arrays(
        np.ones(60),
        machines=30,
        hire_cost=[50, 1] * 15,
        objective={"goals": {"makespan": 1, "hire_cost": 1}},
    )
    assert parasched.solve(problem, iterations=20_000).objective == 16
