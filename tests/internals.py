"""A problem's dictionary as the private objects that engines and bounds take."""

from cases import close
from oracle import Oracle
from strategies import random_schedule, with_some_ranges

from parasched import Problem
from parasched._problem.criterion import Criterion
from parasched._problem.plan import Plan
from parasched._problem.schedule import parse_schedule
from parasched._problem.task import Task
from parasched._problem.traits import SHOP_MEASURES
from parasched._proofs.lower_bounds import lower_bounds_of
from parasched._proofs.tree.proof import prove_by_tree
from parasched.heuristics._starts.greedy import lpt


def prepared(data, seed):
    data = with_some_ranges(data)
    instance = Problem.from_dict(data)._instance
    plan, _ = parse_schedule(instance, random_schedule(data, seed))
    return instance, Criterion.of(instance, data["objective"]["ranges"]), plan


def present_plan(engine):
    """The plan at which an annealer stands now."""
    if hasattr(engine, "present"):
        hold = engine.evaluator.plan().hold if engine.instance.holds_back else None
        return Plan(engine.present.order.copy(), engine.present.machine.copy(), hold)
    held = engine.routes if hasattr(engine, "routes") else engine.sequences
    return Plan.from_positions(held.machine_of, held.position_of)


def greedy_task(problem, seconds=600):
    instance = problem._instance
    task = Task(
        instance,
        Criterion.of(instance, problem.objective.ranges),
        deadline=seconds,
        time_limit=0,  # so that no relaxation leaves the problem to branch and price
        lower_bounds=lower_bounds_of(instance),
    )
    return task, lpt(task).best


def least_loss(data):
    """By enumeration; with waiting, by the tree, which other tests hold to enumeration."""
    oracle = Oracle(data)
    if oracle.waits:
        return prove_by_tree(*greedy_task(Problem.from_dict(data))).best.loss
    return oracle.optimum(data["objective"]["ranges"]) * (-1 if oracle.combine == "th" else 1)


def assert_below(bound, optimum):
    assert bound <= optimum + 1e-7 * (1 + abs(optimum))


def assert_measures(evaluator, checked):
    """The kernel counts the measures of format version 2 only where a problem needs them."""
    names = checked.measures.keys() - (set() if evaluator.shop.counts_rules else SHOP_MEASURES)
    ours, theirs = (
        {name: it[name] for name in names} for it in (evaluator.measures(), checked.measures)
    )
    assert ours == close(theirs)
