"""Random shops as problems, tasks and plans."""

import random

import numpy as np
from cases import close
from formula_problems import rounding_decides, same_measures
from hypothesis import assume
from shop_oracle import ShopOracle
from soak.witnesses import some_schedule
from strategies import with_some_ranges

import parasched
from parasched import InputError, Problem
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.plan import Plan
from parasched._problem.task import Task
from parasched._proofs.lower_bounds import lower_bounds_of


def made(data):
    """Random rules may leave a job no machine."""
    try:
        return Problem.from_dict(with_some_ranges(data))
    except InputError as error:
        assert any(it in str(error) for it in ("unbroken", "no order suits", "shifts that overlap"))
        assume(False)


def task_of(problem):
    instance = problem._instance
    return Task(
        instance,
        Criterion.of(instance, problem.objective.ranges),
        lower_bounds=lower_bounds_of(instance),
    )


def some_plan(problem, seed):
    """Any keys decode to a plan that can run, unless an unbroken job never fits."""
    evaluator = parasched.heuristics.Evaluator(problem, quick_waits=True)
    keys = np.random.default_rng(seed).random(len(problem.job_names))
    assume(evaluator.losses(keys) < np.inf)
    return evaluator._batcher.evaluator.plan()


def some_held_plan(data, problem, seed):
    """A schedule, its holds, and both as a plan. The formulas may make it impossible."""
    r, instance = random.Random(seed), problem._instance
    assume(schedule := some_schedule(data | {"formulas": {}}, r))
    choices = ShopOracle(data).laws.holds
    holds = {job: r.choice(choices) for job in instance.job_names}
    pairs = [(instance.job_index[job], instance.machine_index[k]) for job, k in schedule]
    hold = np.array(list(holds.values()) if choices[1:] else [], float)
    return schedule, holds, Plan.from_pairs(pairs, instance.n).held(hold)


def assert_same_measures(ours, truth, data, schedule, holds):
    """Under formulas, where a last digit may decide on which side of a jump a time lies."""
    if not same_measures(ours, truth):
        assume(not rounding_decides(data, schedule, holds))
        raise AssertionError(f"{schedule}, held until {holds}, has {truth} and not {ours}")


def checked_measures(task, plan):
    """With the overrun. None if the order is impossible."""
    try:
        checked = check(task.instance, plan, task.criterion)
    except TimeOverflowError:
        return None
    return checked.measures | {"overrun": checked.overrun}


def assert_is_least(result, data):
    """That a result has the least overrun, and the best score with it, of all orders and holds."""
    oracle, ranges = ShopOracle(data), with_some_ranges(data)["objective"]["ranges"]
    least, sign = oracle.least(ranges), -1 if oracle.combine == "th" else 1
    if (result.overrun, sign * result.objective) != close(least):
        assume(not any(rounding_decides(data, *plan) for plan in oracle.plans()))
        raise AssertionError(f"{least} is least, and not {result.overrun, sign * result.objective}")
