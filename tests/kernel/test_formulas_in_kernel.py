"""The kernel runs formulas as the checker does."""

import math
import random

import numpy as np
from formula_problems import formula_problems, wild_expression
from hypothesis import given, settings
from shop_oracle import ShopOracle
from shop_problems import assert_same_measures, checked_measures, made, some_held_plan, task_of
from strategies import seeds

from parasched import Problem
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.formula_step import place_by_formulas, timeline_for
from parasched._kernel.shop import shop_of
from parasched._kernel.step import COUNT, END
from parasched._problem.criterion import Criterion
from parasched._problem.limits import IMPOSSIBLE
from parasched._problem.plan import Plan
from parasched._problem.task import Task

more = settings(max_examples=4 * settings().max_examples)
# The kernel works a part out once if it reads only numbers, the job or the position.
ATOMS = (
    *("0", "1", "2", "3", "0.1", "7.5", "1e308", "1e-320", "1e999", "(due - due)"),
    *("x", "x", "due", "position", "start", "end", "free", "s"),
)


def kernel_measures(evaluator, plan, goals):
    """The goals and the overrun, which are sure to count. None if the order is impossible."""
    if evaluator.key(plan)[0] == math.inf or evaluator.measures()["overrun"] >= IMPOSSIBLE:
        return None
    return {name: evaluator.measures()[name] for name in (*goals, "overrun")}


@more
@given(formula_problems(jobs=(1, 9)), seeds)
def test_the_kernel_equals_the_checker(data, seed):
    problem = made(data)
    task, goals = task_of(problem), data["objective"]["goals"]
    evaluator = Evaluator(task.instance, task.criterion)
    # The later plans meet whatever the first has left behind.
    for other in range(seed, seed + 3):
        schedule, holds, plan = some_held_plan(data, problem, other)
        ours = kernel_measures(evaluator, plan, goals)
        if ours is None or evaluator.plan().pairs() == plan.pairs():
            assert_same_measures(ours, checked_measures(task, plan), data, schedule, holds)
        else:  # it has skipped a job
            assert_as_checked(evaluator, ours, task, data)


def assert_as_checked(evaluator, ours, task, data):
    plan, jobs, machines = evaluator.plan(), task.instance.job_names, task.instance.machine_names
    schedule = [(jobs[j], machines[k]) for j, k in plan.pairs()]
    holds = {} if plan.hold is None else dict(zip(jobs, plan.hold.tolist(), strict=True))
    assert set(holds.values()) <= set(ShopOracle(data).laws.holds)
    assert_same_measures(ours, checked_measures(task, plan), data, schedule, holds)


@given(formula_problems(jobs=(1, 7), holds=True, readings=["centroid"]), seeds)
def test_the_holds_that_the_kernel_chooses_are_allowed_and_do_no_harm(data, seed):
    problem = made(data)
    task, plan = task_of(problem), some_held_plan(data, problem, seed)[2]
    evaluator = Evaluator(task.instance, task.criterion)
    evaluator.key(plan.held(np.zeros(task.instance.n)))
    unheld = evaluator.loss
    ours = kernel_measures(evaluator, Plan(plan.order, plan.machine), data["objective"]["goals"])
    assert evaluator.loss <= unheld
    assert_as_checked(evaluator, ours, task, data)


@given(seeds)
def test_the_kernels_arithmetic_is_the_checkers(seed):
    r, plan = random.Random(seed), Plan(np.arange(2), np.zeros(2, int))
    for text in (wild_expression(r, ATOMS, r.randint(1, 3)) for _ in range(10)):
        values = r.choices((2, -0.75, 0, -3, 0.1, 1e30), k=2)
        data = {
            "machines": [{"name": "M"}],
            "jobs": [
                {"name": f"J{j}", "duration": 1.5, "values": {"x": values[j]}} for j in (0, 1)
            ],
            "formulas": {
                "state": {"s": {"first": -2.5, "next": "s + x"}},
                "measures": {"own": {r.choice(("sum", "max")): text}},
            },
            "objective": {"goals": {"own": 1}},
        }
        instance = Problem.from_dict(data)._instance
        task = Task(instance, Criterion.of(instance))
        ours = kernel_measures(Evaluator(instance, task.criterion), plan, ["own"])
        truth = checked_measures(task, plan)
        assert (ours and ours["own"]) == (truth and truth["own"]), (text, values)


def test_a_job_behind_all_jobs_is_remembered_within_the_table():
    """Pricing asks for that on a machine without learning, where a sequence may repeat jobs."""
    data = {
        "machines": [{"name": "learns", "learning": -0.5}, {"name": "does not"}],
        "jobs": [{"name": "a", "duration": 9}],
        "formulas": {"work": "sqrt(duration)"},
    }
    shop = shop_of(Problem.from_dict(data)._instance)
    line, size = timeline_for(shop), len(shop.program.remembered)
    padded = np.zeros(2 * size)
    shop.program.remembered, line.link[1, COUNT] = padded[:size], 1
    place_by_formulas(shop, line, 0, 1, 0, 1)
    assert (line.state[0, END], padded[:size].max(), padded[size:].max()) == (3, 3, 0)
