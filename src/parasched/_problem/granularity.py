"""The step in which a problem's values come. A bound may be rounded up to such a step."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from parasched._problem.criterion import Criterion
from parasched._problem.effects import FORMULA_EFFECTS, SHOP_EFFECTS
from parasched._problem.formulas.laws import next_place
from parasched._problem.formulas.multiples import Step, shared, step_of
from parasched._problem.instance import Instance, compact, per_instance
from parasched._problem.late_starts import may_pause_when_held, waits_are_best
from parasched._problem.scope import UNTIMED, WITH_FORMULAS, Scope
from parasched._problem.traits import IRREGULAR, SHOP_MEASURES

_WHOLE_TIMES = Scope(
    "rounding of times",
    {"setups", "releases", "tools", "waiting", *SHOP_EFFECTS, *FORMULA_EFFECTS},
    {"makespan", "flow_time", "tardiness", "earliness", "due_distance", "max_tardiness"},
)
_WHOLE_COSTS = Scope(
    "rounding of costs", WITH_FORMULAS, UNTIMED | SHOP_MEASURES - {"max_tardiness"}
)
_MAX_DECIMALS = 6
# The share of a step by which rounding may have raised a bound.
_ALLOWANCE = 5e-4


def common_step(*arrays: np.ndarray) -> float:
    """The largest step of a few decimals of which every value is a multiple, or else 0."""
    step, shift = 0, 0
    for array in arrays:
        values = np.abs(array[np.isfinite(array)])
        for decimals in range(shift, _MAX_DECIMALS + 1):
            # A sample refutes most candidates at little cost.
            if _are_whole(values[:64] * 10**decimals) and _are_whole(values * 10**decimals):
                break
        else:
            return 0.0
        whole = np.round(values * 10**decimals).astype(np.int64)
        step, shift = math.gcd(step * 10 ** (decimals - shift), int(np.gcd.reduce(whole))), decimals
    return step / 10**shift


def _are_whole(values: np.ndarray) -> bool:
    return bool(((np.abs(values - np.round(values)) <= 1e-14 * values) & (values < 1e11)).all())


def time_granularity(instance: Instance) -> float:
    """A step of which every job's end is a multiple when nobody waits, or else 0."""
    has_sliver = instance.holds_back and may_pause_when_held(instance)
    is_whole = _WHOLE_TIMES.takes(instance) and not has_sliver
    return _find_time_granularity(instance) if is_whole else 0.0


@per_instance
def _find_time_granularity(instance: Instance) -> float:
    if "formulas" in instance.effects:
        return float(_formula_steps(instance).get("end") or 0)
    return _plain_time_granularity(instance)


def _plain_time_granularity(instance: Instance) -> float:
    work = instance.work()
    if work.shape[1] == 1:
        work = np.unique(work)[:, None]
    speeds = instance.speed if work.shape[1] > 1 else np.unique(instance.speed)
    if work.shape[0] * len(speeds) > 10**7:
        return 0.0
    times = instance.setups.values, instance.release, instance.available_from
    return common_step(work / speeds, *times, *_rule_times(instance))


@per_instance
def _formula_steps(instance: Instance) -> dict[str, Step]:
    """Of the times, the states and the measures: each is refined until it fits the others."""
    laws = instance.laws

    def of_numbers(*arrays: np.ndarray) -> Step:
        if step := common_step(*arrays):
            return Fraction(round(step * 10**_MAX_DECIMALS), 10**_MAX_DECIMALS)
        return None if any(it[np.isfinite(it)].any() for it in arrays) else Fraction(0)

    given = {name: of_numbers(table) for name, table in instance.inputs.items()}
    given |= {"duration": of_numbers(instance.processing_times()), "position": Fraction(1)}
    given["setup"] = of_numbers(instance.setups.values)
    times = instance.release, instance.available_from, np.array([laws.hold_step])
    steps = {name: of_numbers(np.array([first])) for name, first in laws.first.items()}
    steps["end"] = of_numbers(*times, *_rule_times(instance))
    for _ in range(2 * len(steps) + 4 if _WHOLE_TIMES.takes(instance) else 0):
        names = given | steps | dict.fromkeys(("free", "start"), steps["end"])
        names["setup"] = step_of(laws.setup, names, laws.curves, of_numbers)
        names["work"] = step_of(laws.work, names, laws.curves, of_numbers)
        found = {
            place: step_of(it, names, laws.curves, of_numbers) for place, it in laws.trees().items()
        }
        finer = {name: shared(steps[name], found[next_place(name)]) for name in laws.next}
        finer["end"] = shared(steps["end"], names["setup"], names["work"])
        if finer == steps:
            measures = {name: found[laws.term_place(name)] for name in laws.terms}
            return steps | measures | {"setup_time": names["setup"]}
        steps = finer
    return {}


def _rule_times(instance: Instance) -> list[np.ndarray]:
    rules = instance.rules
    lags = [
        lag for lags in (*rules.after.values(), *rules.within.values()) for lag in lags.values()
    ]
    edges = [[it.period, *np.ravel([*it.shifts, *it.closed])] for it in rules.all_calendars]
    return [*rules.limits, *map(np.array, (lags, *edges))]


def start_granularity(instance: Instance) -> float:
    """A step on whose multiples some best schedule for a linear score starts its jobs, or 0."""
    # A job that waits may do best to end just after a reopening, which no step can state.
    granularity = (
        0.0 if {"calendars", "waiting"} <= instance.effects else time_granularity(instance)
    )
    dates = (instance.due_early, instance.due_late, instance.due_middle) if instance.waits else ()
    return common_step(np.array([granularity]), *dates) if granularity else 0.0


def measure_granularity(instance: Instance, measure: str, may_wait: bool = False) -> float:
    """A step of which the measure's least value is a multiple, or else 0.

    With `may_wait`, that holds for its value in a schedule that is best for a sum of goals.
    """
    if not any(scope.takes(instance, [measure]) for scope in (_WHOLE_TIMES, _WHOLE_COSTS)):
        return 0.0
    if measure in instance.laws.terms or (
        measure == "setup_time" and instance.laws.states("setup")
    ):
        return float(_formula_steps(instance).get(measure) or 0)
    costs = {"job_cost": compact(instance.cost), "setup_time": instance.setups.values}
    costs |= {"late_weight": instance.tardiness_weight, "skip_cost": instance.rules.skip_cost}
    costs |= dict.fromkeys(("late_jobs", "moved_jobs"), np.ones(1))
    if (amounts := (costs | instance.hire).get(measure)) is not None:
        return common_step(amounts)
    time = (
        start_granularity(instance)
        if may_wait or measure in IRREGULAR
        else time_granularity(instance)
    )
    if measure == "makespan" or not time:
        return time
    dates, weights = {
        "flow_time": (instance.release, instance.weight),
        "tardiness": (instance.due_late, instance.tardiness_weight),
        "max_tardiness": (instance.due_late, np.ones(1)),
        "earliness": (instance.due_early, instance.earliness_weight),
        "due_distance": (instance.due_middle, instance.distance_weight),
    }[measure]
    step = common_step(np.array([time]), dates) * common_step(weights)
    # A small sum of differences between large times carries the rounding of those times.
    largest = max(np.abs(dates).max(), instance.release.max(), instance.available_from.max())
    rounding = 4 * math.ulp(largest) * float(weights.sum())
    return step if rounding < _ALLOWANCE * step else 0.0


def round_up(bound: float, step: float) -> float:
    """The next multiple of the step, after allowing for the rounding in the bound itself."""
    if not step or not math.isfinite(bound):
        return bound
    steps = bound / step
    return math.ceil(steps - _ALLOWANCE - 1e-9 * abs(steps)) * step


def score_granularity(instance: Instance, criterion: Criterion) -> float:
    """A step of which the least loss is a multiple, or else 0."""
    if criterion.score.combine != "sum" or not waits_are_best(instance):
        return 0.0
    may_wait, weights = bool(criterion.measures & IRREGULAR), criterion.score.weights
    steps = [weights[g] * measure_granularity(instance, g, may_wait) for g in criterion.measures]
    if len(steps) == 1:
        return steps[0]
    return common_step(np.array(steps)) if all(steps) else 0.0
