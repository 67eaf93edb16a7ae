"""The ranges of `lp` and `th`, from the payoff table."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from parasched._kernel.evaluator import Evaluator
from parasched._problem.checker import Checked, best_of, check, checking_seconds
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.task import Mailbox, Outcome, Task
from parasched._problem.traits import MAXIMISED
from parasched.heuristics._starts.greedy import greedy_plans
from parasched.possibilistic._scores import Range

# A hiring goal's row settles its machines at once, so it needs less of the time.
_HIRING_EFFORT = 0.3
_MANY_JOBS = 2000


@dataclass(frozen=True)
class Payoff:
    ranges: dict[str, Range]
    proven: bool
    plans: tuple[Plan, ...] = ()
    # What the rows proved about each goal alone.
    lower_bounds: dict[str, float] = field(default_factory=dict)


def known_ranges(instance: Instance) -> dict[str, Range]:
    """The ranges that are given, or that follow from the hire costs."""
    given = {str(goal): ends for goal, ends in instance.objective.ranges.items()}
    ranges = {}
    for goal in instance.goals:
        if goal in given:
            ranges[goal] = given[goal]
        elif goal in instance.hire:
            least, most = float(instance.hire[goal].min()), float(instance.hire[goal].sum())
            ranges[goal] = (most, least) if goal in MAXIMISED else (least, most)
    return ranges


def find_ranges(
    task: Task, solve_row: Callable[[Task], Outcome], known: Mapping[str, Range]
) -> Payoff:
    """Solve one row per goal, within the task's budget, for the ranges that are not known."""
    instance = task.instance
    goals = list(instance.goals)
    unknown = [goal for goal in goals if goal not in known]
    if not unknown:
        return Payoff({goal: known[goal] for goal in goals}, True)
    criteria = [_row_criterion(goal, goals, unknown) for goal in goals]
    if instance.n > _MANY_JOBS and task.time_left() < len(goals) * checking_seconds(instance):
        rows, greedy = zip(*(_greedy_row(instance, it) for it in criteria), strict=True)
        if all(math.isfinite(row[goal]) for row in rows for goal in goals):
            return Payoff(_ranges(goals, known, rows), False, greedy)
    plans: list[Plan] = []
    bests: list[Checked] = []
    efforts = [_HIRING_EFFORT if goal in instance.hire else 1.0 for goal in goals]
    proven, lower_bounds = True, dict[str, float]()
    for i, (goal, criterion) in enumerate(zip(goals, criteria, strict=True)):
        task.monitor.phase = f"range of {goal}"
        row = replace(
            task.share(efforts[i] / sum(efforts[i:])),
            lower_bounds={**task.lower_bounds, **lower_bounds},
            criterion=criterion,
            starts=(*task.starts, *plans),
            bound=task.lower_bound_of(goal),
            mailbox=Mailbox(),
            is_payoff_row=True,
        )
        outcome = solve_row(row)
        plans.append(outcome.best.plan)
        bests.append(outcome.best)
        lower_bounds[goal] = (
            task.lower_bounds[goal]
            if outcome.best.overrun
            else min(row.bound.value, outcome.best.loss)
        )
        ties_proven = outcome.ties_proven or row.ties_meet_bounds(outcome.best.key)
        proven &= row.bound.is_met_by(outcome.best.loss) and ties_proven
    # A later row may have stumbled on a better schedule for an earlier one.
    rivals = plans if instance.n <= _MANY_JOBS else []
    table = [
        best_of([best, *(check(instance, plan, criterion) for plan in rivals[i + 1 :])]).measures
        for i, (best, criterion) in enumerate(zip(bests, criteria, strict=True))
    ]
    return Payoff(_ranges(goals, known, table), proven, tuple(plans), lower_bounds)


def _greedy_row(instance: Instance, criterion: Criterion) -> tuple[dict[str, float], Plan]:
    """By the kernel's measures, where there is no time to check a schedule for each row."""
    evaluator = Evaluator(instance, criterion, all_measures=True)
    evaluator.key(plan := next(greedy_plans(evaluator, instance, criterion)))
    return evaluator.measures(), plan


def _ranges(
    goals: list[str], known: Mapping[str, Range], rows: Sequence[Mapping[str, float]]
) -> dict[str, Range]:
    columns = {goal: [row[goal] for row in rows] for goal in goals}
    return {goal: known.get(goal) or (min(it), max(it)) for goal, it in columns.items()}


def _row_criterion(goal: str, goals: list[str], unknown: list[str]) -> Criterion:
    """Tie-breakers after the last goal whose range is sought cannot change the answer."""
    ties = [other for other in goals if other != goal]
    while ties and ties[-1] not in unknown:
        ties.pop()
    return Criterion(measure_score(goal), tuple(ties))
