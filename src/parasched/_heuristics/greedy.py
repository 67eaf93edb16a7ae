"""`lpt`: take the jobs by a priority rule, and append each where it costs the least."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from parasched._heuristics.shortlist import Shortlist, list_machines
from parasched._kernel.compiler import compiled
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.scoring import (
    FLOW_TIME,
    HIRE_COST,
    JOB_COST,
    SETUP_TIME,
    TARDINESS,
    differs,
)
from parasched._kernel.struct import Floats1
from parasched._kernel.timing import (
    CORNER,
    COSTS,
    COUNT,
    END,
    FLOW,
    LATE,
    SETUPS,
    append,
    clear,
    place,
    wait_for_tools,
)
from parasched._problem.chains import backlog
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion
from parasched._problem.instance import Instance, compact
from parasched._problem.plan import Plan
from parasched._problem.scope import RULED_EFFECTS, RULED_MEASURES, Scope
from parasched._problem.task import Outcome, Task
from parasched._problem.traits import HIRE_MEASURES, MACHINE_END_MEASURES, MEASURES

GREEDY = Scope("greedy start", RULED_EFFECTS, RULED_MEASURES)
LATENESS = {"tardiness", "late_jobs", "late_weight", "max_tardiness"}
_DUE_MEASURES = LATENESS | {"earliness", "due_distance"}
_TIMINGS = 5 * 10**6


def lpt(task: Task) -> Outcome:
    """The plan of the rule that suits the goals, or a given start if that is better."""
    instance, criterion = task.instance, task.criterion
    evaluator = Evaluator(instance, criterion)
    plans = [dispatch(evaluator, instance, criterion, priority_orders(instance, criterion)[0])]
    task.monitor.evaluations += 1
    return Outcome(check(instance, min([*task.starts, *plans], key=evaluator.key), criterion))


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
    due = np.where(instance.has_due, instance.due_middle.mean(axis=1), np.inf)
    longest, limit = work, np.zeros(instance.n)
    if instance.is_ruled:
        behind = backlog(instance, work)
        longest, due, limit = work + behind.tail, behind.due, behind.limit
    per_weight = work / np.maximum(instance.weight, 1e-30)
    # Each rule lists its sort keys from the last to the first, as lexsort takes them.
    rules: list[tuple[np.ndarray, ...]] = []
    if goals & _DUE_MEASURES:
        rules += [(per_weight, due), (work / np.maximum(instance.tardiness_weight, 1e-30), release)]
    if "flow_time" in goals or "learning" in instance.effects:
        rules.append((per_weight, release))
    rules.insert(len(rules) if goals - MACHINE_END_MEASURES else 0, (-longest, release))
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
    """With `hired`, only those machines are used, and they count as paid for."""
    GREEDY.require(instance, criterion.measures)
    if evaluator.timer:
        from parasched._heuristics.ruled_greedy import dispatch_ruled

        return dispatch_ruled(evaluator.timer, instance, order)
    prices = criterion.prices() | ({} if hired is None else dict.fromkeys(HIRE_MEASURES, 0.0))
    per_end = prices.get("makespan", 0.0) + prices.get("load_variation", 0.0)
    per_end += prices.get("possibility", 0.0) / (instance.reference or 1.0)
    evaluator.order[:] = order
    by_measure = np.array([prices.get(name, 0.0) for name in MEASURES])
    _dispatch(evaluator, by_measure, per_end, Shortlist(instance, _TIMINGS, hired))
    return evaluator.plan()


@compiled
def _dispatch(evaluator: Evaluator, prices: Floats1, per_end: float, shortlist: Shortlist) -> None:
    shop, line, state = evaluator.shop, evaluator.line, evaluator.line.state
    clear(shop, line)
    for i in range(shop.n):
        job = evaluator.order[i]
        trial, chosen, least, earliest = shop.n + job, -1, np.inf, np.inf
        wait_for_tools(shop, line, job, 0.0)
        for k in shortlist.machines[: list_machines(shortlist, shop, line, job)]:
            tail = line.tail[k]
            place(shop, line, trial, tail, job, k)
            cost = prices[SETUP_TIME] * (state[trial, SETUPS] - state[tail, SETUPS])
            cost += prices[JOB_COST] * (state[trial, COSTS] - state[tail, COSTS])
            end = 0.0
            for at in range(0, CORNER * shop.corners, CORNER):
                end += state[trial, END + at] / shop.corners
                flow = prices[FLOW_TIME] * (state[trial, FLOW + at] - state[tail, FLOW + at])
                late = prices[TARDINESS] * (state[trial, LATE + at] - state[tail, LATE + at])
                cost += (flow + late) / shop.corners
            cost += per_end * end
            for h in range(0 if line.link[tail, COUNT] else 4):
                cost += prices[HIRE_COST + h] * shop.hire[k, h]
            if chosen < 0 or (cost < least if differs(cost, least) else end < earliest):
                chosen, least, earliest = k, cost, end
        evaluator.machine[job] = chosen
        append(shop, line, job, job, chosen, 0.0)
        shortlist.free[chosen] = state[job, END]
