"""A problem's dictionary as the private objects that engines and bounds take."""

from strategies import random_schedule, with_some_ranges

from parasched import Problem
from parasched._problem.criterion import Criterion
from parasched._problem.schedule import parse_schedule


def prepared(data, seed):
    data = with_some_ranges(data)
    instance = Problem.from_dict(data)._instance
    plan, _ = parse_schedule(instance, random_schedule(data, seed))
    return instance, Criterion.of(instance, data["objective"]["ranges"]), plan
