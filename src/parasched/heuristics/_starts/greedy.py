"""List scheduling (the method `lpt`): by a priority rule, each job goes where it costs least."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from parasched._kernel.calendars import stretch
from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.schedule_state import append, clear, time_job
from parasched._kernel.scoring import HIRE_COST, SKIP_COST, added_cost, differs, price_list
from parasched._kernel.shop import SKIP_PRICE
from parasched._kernel.step import CORNER, COUNT, END, OVERRUN, SETUPS
from parasched._kernel.struct import Floats1
from parasched._problem.calendar import NEVER_OPEN
from parasched._problem.chains import backlog
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance, compact
from parasched._problem.limits import IMPOSSIBLE
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.scope import ALL_MEASURES, WITH_FORMULAS, Scope
from parasched._problem.task import Outcome, Task
from parasched._problem.trains import in_trains
from parasched._problem.traits import HIRE_MEASURES, MACHINE_END_MEASURES
from parasched.heuristics._starts.shortlist import Shortlist, list_machines

GREEDY = Scope("greedy start", WITH_FORMULAS, ALL_MEASURES)
LATENESS = {"tardiness", "late_jobs", "late_weight", "max_tardiness"}
_DUE_MEASURES = LATENESS | {"earliness", "due_distance"}
_MOST_RETRIES = 400


def lpt(task: Task) -> Outcome:
    """The plan of the rule that suits the goals, or a given start if that is better."""
    instance, criterion = task.instance, task.criterion
    evaluator = Evaluator(instance, criterion)
    plans = [dispatch(evaluator, instance, criterion, priority_orders(instance, criterion)[0])]
    task.monitor.evaluations += 1
    best = min([*task.starts, *plans], key=evaluator.key)
    return Outcome(check(instance, evaluator.with_holds(best), criterion))


def greedy_plans(evaluator: Evaluator, instance: Instance, criterion: Criterion) -> Iterator[Plan]:
    orders = priority_orders(instance, criterion)
    return (dispatch(evaluator, instance, criterion, order) for order in orders)


def shortest_durations(instance: Instance) -> np.ndarray:
    """Each job's duration on its fastest machine, averaged over the corners."""
    corners = compact(instance.duration)
    durations = corners.mean(axis=2) if instance.carries else corners[..., 0]
    speed = instance.speed if durations.shape[1] > 1 else instance.speed.max()
    return np.fmin.reduce(durations / speed, axis=1)


def priority_orders(instance: Instance, criterion: Criterion) -> list[np.ndarray]:
    """Job orders worth trying. The first is due date, shortest or longest first, by the goals."""
    work, release, goals = shortest_durations(instance), instance.release, criterion.measures
    tail, due, limit, _ = backlog(instance, work)
    per_weight = work / np.maximum(instance.weight, 1e-30)
    # Each rule lists its sort keys from the last to the first, as lexsort takes them.
    rules: list[tuple[np.ndarray, ...]] = []
    if goals & _DUE_MEASURES:
        rules += [(per_weight, due), (work / np.maximum(instance.tardiness_weight, 1e-30), release)]
    if "flow_time" in goals or "learning" in instance.effects:
        rules.append((per_weight, release))
    rules.insert(
        len(rules) if goals - MACHINE_END_MEASURES - {"skip_cost"} else 0, (-work - tail, release)
    )
    if "deterioration" in instance.effects:
        rules.append(((work + release) / np.maximum(instance.deterioration, 1e-30),))
    if "setups" in instance.effects and instance.no_family < instance.n:
        rules.append((-work, due, instance.family))
    # Hard limits go before any goal.
    limited = [(*keys, limit) for keys in rules[:2]] if "limits" in instance.effects else []
    return [np.lexsort(keys) for keys in limited + rules]


def dispatch(
    evaluator: Evaluator,
    instance: Instance,
    criterion: Criterion,
    order: np.ndarray,
    hired: np.ndarray | None = None,
) -> Plan:
    """With `hired`, only those machines are used, and they count as paid for.

    If an unbroken job never fits, or a formula fails, the order is changed until patience ends.
    """
    GREEDY.require(instance, criterion.measures)
    prices = criterion.prices() | ({} if hired is None else dict.fromkeys(HIRE_MEASURES, 0.0))
    per_end = prices.get("makespan", 0.0) + prices.get("load_variation", 0.0)
    per_end += prices.get("possibility", 0.0) / (instance.reference or 1.0)
    rules, has_formulas = instance.rules, evaluator.shop.has_formulas
    overruns = evaluator.line.state[: instance.n, evaluator.line.rules + OVERRUN]
    ends = evaluator.line.state[: instance.n, END + CORNER * (instance.corners - 1)]
    lacks_crew = NEVER_OPEN in rules.setup_calendars
    first, count = Plan.from_pairs(rules.first_steps, instance.n), len(rules.first_steps)
    for attempt in range(2 + min(_MOST_RETRIES, 200_000 // instance.n // (1 + 9 * has_formulas))):
        # What `begins_with` needs comes first, and a job waits for those that it comes after.
        order = in_trains(instance, order)
        listed = np.append(first.order[:count], order[first.machine[order] == SKIPPED])
        evaluator.load(rules.runnable(Plan(listed, first.machine), pins=False))
        _dispatch(
            evaluator,
            price_list(evaluator.shop, prices),
            per_end,
            count,
            Shortlist(instance, hired),
        )
        is_stuck = overruns >= IMPOSSIBLE if has_formulas else ~(ends < np.inf)
        stuck = evaluator.order[is_stuck[evaluator.order]]
        if not len(stuck) or not (rules.unbroken[stuck[0]] or has_formulas or lacks_crew):
            break
        order = _another_order(instance, order, stuck[0], attempt)
    return evaluator.bare_plan()


def _another_order(instance: Instance, order: np.ndarray, stuck: int, attempt: int) -> np.ndarray:
    """Deterioration makes a job too long late in the order, and a lack of practice early."""
    random = np.random.default_rng(attempt)
    growth = instance.deterioration * instance.rules.unbroken
    if not attempt:
        return order[np.argsort(-growth[order], kind="stable")]
    if attempt % 20:
        return np.insert(order[order != stuck], random.integers(instance.n), stuck)
    return random.permutation(order)


@compiled
def _dispatch(
    evaluator: Evaluator, prices: Floats1, per_end: float, fixed: int, shortlist: Shortlist
) -> None:
    """The first `fixed` jobs have their machines. The least overrun goes before the least cost."""
    shop = evaluator.shop
    line = evaluator.line
    schedule = evaluator.schedule
    machine = evaluator.machine
    after, makespan = schedule.couplings.after, 0.0
    clear(schedule)
    for i in range(shop.n):
        job, may_run, best = evaluator.order[i], i >= fixed, (np.inf, np.inf, np.inf)
        for a in range(after.first[job], after.first[job + 1]):
            may_run &= machine[after.job[a]] != SKIPPED
        if shop.rule[job, SKIP_PRICE] < np.inf:
            best = 0.0, prices[SKIP_COST] * shop.rule[job, SKIP_PRICE] + per_end * makespan, np.inf
        for k in shortlist.machines[: list_machines(shortlist, shop, line, job) * may_run]:
            overrun, cost, end = _try_machine(evaluator, prices, job, k)
            cost += per_end * end
            is_better = cost < best[1] if differs(cost, best[1]) else end < best[2]
            is_better = overrun < best[0] if differs(overrun, best[0]) else is_better
            if is_better or (machine[job] == SKIPPED and best[0] == np.inf):
                machine[job], best = k, (overrun, cost, end)
        append(schedule, job, job, machine[job], 0.0)
        if machine[job] != SKIPPED:
            makespan = max(makespan, line.state[job, END])
            shortlist.free[machine[job]] = stretch(
                shop.calendars, machine[job], line.state[job, END]
            )[0]


@inlined
def _try_machine(
    evaluator: Evaluator, prices: np.ndarray, job: int, machine: int
) -> tuple[float, float, float]:
    """The overrun and the cost that the job would add there, and its mean end."""
    shop, line, tail = evaluator.shop, evaluator.line, evaluator.line.tail[machine]
    time_job(evaluator.schedule, job, tail, job, machine, 0.0)
    cost, end, overrun = added_cost(shop, line, job, prices), 0.0, line.rules + OVERRUN
    for h in range(0 if line.link[tail, COUNT] else 4):
        cost += prices[HIRE_COST + h] * shop.hire[machine, h]
    for at in range(END, END + CORNER * shop.corners, CORNER):
        end += line.state[job, at] / shop.corners
    if not end < np.inf:
        return np.inf, np.inf, np.inf
    added = line.state[job, overrun] - line.state[tail, overrun] if line.rules else 0.0
    schedule, within = evaluator.schedule, evaluator.schedule.couplings.within
    for link in range(within.first[job], within.first[job + 1]):
        if schedule.setup_start[job] >= 0.0:  # a crew's setup is a wait that no hold shortens
            setup = line.state[job, SETUPS] - line.state[tail, SETUPS]
            added += max(0.0, setup - within.lag[link])
    return added, cost, end
