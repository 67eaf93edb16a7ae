"""The kernel agrees with the checker, and every incremental move with a full recomputation."""

import numpy as np
import pytest
from cases import close
from hypothesis import given
from internals import assert_measures, prepared, present_plan
from strategies import MEASURES, problems, seeds

import parasched
from parasched import Problem
from parasched._kernel.evaluator import Evaluator, in_order_of_start, waits_exactly
from parasched._kernel.random import Random
from parasched._problem.checker import check, check_starts
from parasched._problem.criterion import Criterion
from parasched._problem.plan import Plan
from parasched.heuristics._search.coupled import CoupledAnnealer
from parasched.heuristics._search.loads import LoadAnnealer
from parasched.heuristics._search.machinewise import MachinewiseAnnealer
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.routes import Times


@pytest.mark.parametrize("always_waits", [False, True])
@given(problems(jobs=(1, 12), machines=(1, 4)), seeds)
def test_kernel_equals_checker(always_waits, data, seed):
    if always_waits:
        data["objective"]["goals"].setdefault("earliness", 1.5)
    instance, criterion, plan = prepared(data, seed)
    evaluator = Evaluator(instance, criterion, all_measures=True)
    loss, truth = evaluator.key(plan)[0], check(instance, plan, criterion)
    if instance.waits:
        # The kernel's own starts are feasible, and score what it says.
        starts = dict(enumerate(evaluator.line.start[: instance.n].tolist()))
        assert_measures(evaluator, check_starts(instance, plan, criterion, starts))
        assert loss >= truth.loss - 1e-8 * abs(truth.loss) - 1e-9
    else:
        assert_measures(evaluator, truth)
    if not instance.waits or waits_exactly(instance, criterion):
        assert loss == close(truth.loss)


def test_waiting_with_a_shared_tool_adds_no_overrun():
    """If A waited for its due date, B would get the tool at 3 and end 2 late."""
    jobs = [
        {"name": "A", "durations": {"M1": 1}, "due": 3, "latest_end": 3, "tools": ["T"]},
        {"name": "B", "durations": {"M2": 2}, "release": 1, "latest_end": 3, "tools": ["T"]},
    ]
    machines, objective = [{"name": "M1"}, {"name": "M2"}], {"goals": {"earliness": 1}}
    data = {"version": 2, "jobs": jobs, "machines": machines, "objective": objective}
    instance, criterion, _ = prepared(data, 0)
    evaluator = Evaluator(instance, criterion)
    evaluator.key(Plan(np.array([0, 1]), np.array([0, 1])))
    assert evaluator.measures()["overrun"] == 0
    assert evaluator.measures()["earliness"] == 2


@pytest.mark.parametrize(
    ("amount", "makespan"), [(1, 2 + 3 + 4), ({"M2": 1}, 2 + 3 + 4), ({"M1": 1}, 2 + 4)]
)
def test_a_single_tool_is_held_in_turn_however_it_is_needed(amount, makespan):
    """A and C always need it, on M1. Between them comes B, on M2."""
    jobs = [
        {"name": "A", "duration": 2, "tools": ["T"]},
        {"name": "B", "duration": 3, "tools": {"T": amount}},
        {"name": "C", "duration": 4, "tools": ["T"]},
    ]
    machines = [{"name": "M1"}, {"name": "M2"}]
    data = {"version": 2, "jobs": jobs, "machines": machines, "tools": {"T": 1}}
    instance = Problem.from_dict(data)._instance
    criterion, plan = Criterion.of(instance), Plan(np.arange(3), np.array([0, 1, 0]))
    assert Evaluator(instance, criterion).key(plan)[0] == makespan
    assert check(instance, plan, criterion).loss == makespan


def test_experience_among_many_families():
    """Past forty families the kernel walks a machine's past instead of keeping a tally."""
    random, names = np.random.default_rng(1), [f"J{j + 1}" for j in range(50)]
    block = {
        "families": names,
        **{name: random.uniform(0, 0.004, (50, 50)) for name in ("fixed", "timed")},
    }
    problem = Problem.from_arrays(random.uniform(3, 9, (50, 2)), min_duration=2, experience=[block])
    instance, criterion, plan = prepared(
        problem.to_dict() | {"objective": {"goals": {"makespan": 1}}}, 1
    )
    assert Evaluator(instance, criterion).key(plan)[0] == close(
        check(instance, plan, criterion).loss
    )


@given(problems(jobs=(2, 14), machines=(1, 4)), seeds)
def test_each_general_move_equals_a_full_recomputation(data, seed):
    instance, criterion, plan = prepared(data, seed)
    kind = CoupledAnnealer if "tools" in instance.effects else MachinewiseAnnealer
    engine = kind(instance, criterion, Neighbours(instance), Random(seed))
    evaluator = Evaluator(instance, criterion)
    engine.begin(plan, 1e4, 0)
    for moves in [1] * 60 + [200]:
        engine.judge.softened, engine.makespan_price = -1, 0.0
        engine.run(moves, 0.0)
        assert engine.judge.current[0] == close(evaluator.key(present_plan(engine))[0])
    assert engine.best_key() == close(evaluator.key(engine.best_plan()))
    assert check(instance, engine.best_plan(), criterion).loss <= evaluator.key(plan)[0] + 1e-7


PLAIN = ("speed", "available", "unrelated", "floors", "setups", "zeros")


@given(
    problems(jobs=(1, 25), machines=(1, 5), effects=PLAIN, goals=MEASURES[:1], combines=["sum"]),
    seeds,
)
def test_each_load_move_equals_a_full_recomputation(data, seed):
    instance, criterion, plan = prepared(data, seed)
    engine = LoadAnnealer(instance, criterion, Neighbours(instance), Random(seed), Times(instance))
    engine.begin(plan, 1e4, 0)
    for moves in [1] * 40 + [500]:
        engine.run(moves, 0.0)
        ends = {
            step.machine: step.end[0]
            for step in check(instance, present_plan(engine), criterion).steps
        }
        assert engine.routes.load.tolist() == close([ends.get(k, 0) for k in range(instance.m)])
    assert engine.best_key()[0] == close(check(instance, engine.best_plan(), criterion).loss)


@pytest.mark.parametrize("seed", range(5))
def test_sorting_by_start_keeps_every_corner_where_each_tool_exists_once(seed):
    instance = parasched.generate("torabi", 20, 3, seed)._instance
    criterion, random = Criterion.of(instance), np.random.default_rng(seed)
    plan = Plan(random.permutation(20), random.integers(3, size=20))
    evaluator = Evaluator(instance, criterion)
    evaluator.key(plan)
    by_start = in_order_of_start(evaluator.schedule, plan)
    assert by_start.order.tolist() != plan.order.tolist()
    before, after = (check(instance, it, criterion).measures for it in (plan, by_start))
    assert after == close(before)
