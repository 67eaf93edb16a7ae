"""A problem's dictionary as the private objects that engines and bounds take."""

from strategies import random_schedule, with_some_ranges

from parasched import Problem
from parasched._heuristics.greedy import lpt
from parasched._problem.criterion import Criterion
from parasched._problem.schedule import parse_schedule
from parasched._problem.task import Task
from parasched._proofs.floors import measure_floors


def prepared(data, seed):
    data = with_some_ranges(data)
    instance = Problem.from_dict(data)._instance
    plan, _ = parse_schedule(instance, random_schedule(data, seed))
    return instance, Criterion.of(instance, data["objective"]["ranges"]), plan


def greedy_task(problem):
    instance = problem._instance
    task = Task(
        instance,
        Criterion.of(instance, problem.objective.ranges),
        deadline=600,
        floors=measure_floors(instance),
    )
    return task, lpt(task).best
