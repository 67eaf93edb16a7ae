"""Random shops as problems, tasks and plans."""

import numpy as np
from hypothesis import assume
from strategies import with_some_ranges

import parasched
from parasched import InputError, Problem
from parasched._problem.criterion import Criterion
from parasched._problem.task import Task
from parasched._proofs.lower_bounds import lower_bounds_of


def made(data):
    """Random rules may leave a job no machine."""
    try:
        return Problem.from_dict(with_some_ranges(data))
    except InputError as error:
        assert "unbroken" in str(error) or "no order suits" in str(error)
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
