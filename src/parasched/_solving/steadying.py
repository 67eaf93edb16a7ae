"""A solve from an old plan: repair it, let the method improve on that, and send jobs back."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from parasched._kernel.evaluator import Evaluator
from parasched._problem.checker import Checked, check
from parasched._problem.criterion import is_better
from parasched._problem.effects import COUPLING
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.plan import Plan
from parasched._problem.task import Bound, Outcome, Task
from parasched._report.wording import count
from parasched._solving.replanning import OldPlan
from parasched.heuristics._steady.driver import Steadier

# The shares of the effort for the repair and for sending jobs back; with a percentage, and without.
_SHARES = {True: (0.5, 0.2), False: (0.2, 0.12)}
# Where the list decides who gets a tool, a search for the score alone lets jobs drift later.
_SHARED, _HURRYING_SHARE = COUPLING - {"precedences"}, 0.05
_LEAST_SECONDS_PER_JOB = 2e-5  # with less time, it could not even begin


def solve_steadily(
    task: Task,
    solver: Callable[[Task], Outcome],
    old: OldPlan,
    percent: float,
    shares: tuple[float, float] | None = None,
) -> Outcome:
    """The score may be worse by so many percent than the best that was found."""
    seconds, (first, last) = task.time_left(), shares or _SHARES[percent > 0]
    if not task.starts or seconds <= _LEAST_SECONDS_PER_JOB * task.instance.n:
        return solver(task)

    def part(share: float) -> Task:
        counted = task.iterations and math.ceil(share * task.iterations)
        return replace(task.within(share * seconds), iterations=counted)

    score, steadier = task.criterion.score, Steadier(task, old, task.starts)
    is_known = score.weights.keys() <= old.measures.keys() and not shares
    hoped = score.loss(old.measures) if is_known else task.bound.value
    repaired = steadier.repair(part(first), hoped)
    hurry = _HURRYING_SHARE if task.instance.effects & _SHARED and not shares else 0.0
    main = replace(part(1 - first - last - hurry), starts=(repaired, *task.starts))
    if math.isfinite(seconds):
        main = replace(main, deadline=task.deadline - (last + hurry) * seconds)
    outcome = solver(replace(main, time_limit=main.deadline))
    if outcome.model_status is not None:
        return outcome
    task.monitor.phase = "steadying"
    # A gap that has been reached does not end this.
    rest = replace(part(last), bound=Bound())
    found = sent_back(rest, steadier, old, outcome.best, percent)
    if hurry:
        found = _hurried(replace(part(hurry), bound=Bound()), steadier, old, found)
    notes = _cheaper_offer(rest, old, found, repaired, outcome.best) if percent else ()
    return replace(outcome, best=found, notes=(*outcome.notes, *notes))


def sent_back(
    task: Task, steadier: Steadier, old: OldPlan, best: Checked, percent: float
) -> Checked:
    instance, score = task.instance, task.criterion.score
    if not (moved := moved_in(task, old, best.plan)) or task.monitor.interrupted.is_set():
        return best
    most = (loss := score.loss(best.measures)) + abs(loss) * percent / 100
    # The kernel's waiting may be worse than the checker's, so it is measured against itself.
    evaluator = Evaluator(instance, task.criterion)
    evaluator.key(best.plan)
    own = evaluator.measures()
    plan = steadier.trade(task, best.plan, most + score.loss(own) - loss, own["overrun"])
    with suppress(TimeOverflowError):
        if moved_in(task, old, plan) < moved:
            found = check(instance, plan, task.criterion)
            is_worse = is_better((best.overrun, most), (found.overrun, score.loss(found.measures)))
            return best if is_worse else found
    return best


def _hurried(task: Task, steadier: Steadier, old: OldPlan, best: Checked) -> Checked:
    if task.monitor.interrupted.is_set():
        return best
    plan = steadier.hurry(task, best.plan)
    with suppress(TimeOverflowError):
        if moved_in(task, old, plan) <= moved_in(task, old, best.plan):
            found = check(task.instance, plan, task.criterion)
            return best if is_better(best.key[:1], found.key[:1]) else found
    return best


def moved_in(task: Task, old: OldPlan, plan: Plan) -> int:
    """With those that the old plan skipped, and this one runs."""
    jobs, machines = task.instance.job_names, task.instance.machine_names
    pairs = [(jobs[job], machines[k], None) for job, k in plan.pairs()]
    return len(old.moved(pairs)) + sum(job in old.skipped for job, *_ in pairs)


def _cheaper_offer(
    task: Task, old: OldPlan, found: Checked, repaired: Plan, best: Checked
) -> tuple[str, ...]:
    """What it would take to move far fewer jobs."""
    fewer = moved_in(task, old, repaired)
    if 2 * fewer + 10 > moved_in(task, old, found.plan) or best.overrun or not best.loss:
        return ()
    with suppress(TimeOverflowError):
        if not (other := check(task.instance, repaired, task.criterion)).overrun:
            percent = math.ceil(100 * (other.loss - best.loss) / abs(best.loss))
            return (f"A plan that moves only {count(fewer, 'job')} would take --steady {percent}.",)
    return ()
