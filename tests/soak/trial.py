"""One problem before all provers. None starts from a good schedule, which would hide a bad bound."""

import math
import random
import sys
import traceback
from dataclasses import dataclass, field

from shop_oracle import ShopOracle

from parasched import Problem, UnsupportedError
from parasched._kernel.compiler import off_the_clock
from parasched._problem.checker import Checked
from parasched._problem.criterion import Criterion
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.task import Task
from parasched._proofs.lower_bounds import lower_bounds_of
from soak.boundaries import on_boundaries
from soak.problems import has, problem_with
from soak.provers import PROVERS
from soak.witnesses import Court, allowance, some_schedule

# The jobs and the machines, each as (least, most), and a prover's seconds.
# Small problems are enumerated; on large ones, the provers are held to each other's schedules.
SIZES = {"small": ((2, 4), (1, 3), 0.5), "large": ((10, 14), (1, 4), 0.3)}
_MOST_OVERTIME = 0.5


@dataclass
class Trial:
    data: dict
    findings: list = field(default_factory=list)
    bounded: list = field(default_factory=list)  # the provers that gave a bound
    proved: list = field(default_factory=list)  # those whose bound meets the best schedule
    overtime: dict = field(default_factory=dict)  # by prover, the seconds past its limit


def draw(pair, seed, size):
    """A problem with this pair, and one of its schedules."""
    r, (jobs, machines, _) = random.Random(f"{pair} {seed} {size}"), SIZES[size]
    while True:
        data, schedule = on_boundaries(problem_with(pair, r, jobs, machines), r)
        schedules = [schedule, some_schedule(data, r)]
        if all(schedules) and has(pair, data) and ShopOracle(data).timed(schedule):
            return _with_ranges(data, schedules), schedule, r


def _with_ranges(data, schedules):
    if data["objective"]["combine"] != "sum":
        measures, ranges = list(map(ShopOracle(data).measures, schedules)), {}
        for goal in data["objective"]["goals"]:
            low, high = sorted(float(it[goal]) for it in measures)
            ends = [0.7 * low, 1.1 * high if high > 1e-12 else 1]
            ranges[goal] = ends[::-1] if goal == "hire_saving" else ends
        data["objective"]["ranges"] = ranges
    return data


def try_pair(pair, seed, size, provers=PROVERS):
    data, schedule, r = draw(pair, seed, size)
    instance, ranges = Problem.from_dict(data)._instance, data["objective"].get("ranges")
    court, trial = Court(data, instance, Criterion.of(instance, ranges)), Trial(data)
    witnesses = court.enumerated() if size == "small" else [court.witness(schedule)]
    # From the runner-up, a prover must find the very best; from any other, it has more to do.
    worse = [it for it in witnesses if it.rank > witnesses[0].rank] or witnesses
    feasible = [it for it in worse if not it.overrun] or witnesses[:1]
    chosen = r.choice((feasible[0], r.choice(feasible), r.choice(worse)))
    try:
        start = court.checked(chosen.schedule, r.random() < 0.3, chosen.starts)
    except TimeOverflowError as error:
        if not court.is_in_doubt(chosen.schedule, chosen.starts):
            trial.findings.append(f"the checker refuses {chosen}: {error}")
        return trial
    witnesses.append(court.of(court.checked(chosen.schedule, holds=chosen.starts)) or chosen)
    bounds = {}
    for name, prove in provers.items():
        try:
            bounds[name], found = _run(name, prove, court, start, SIZES[size][2], trial)
        except UnsupportedError:
            continue
        except Exception:
            trial.findings.append(f"{name} fails:\n{traceback.format_exc()}")
            continue
        if found and found is not start:
            witnesses += _confirmed(name, found, court, trial)
    witnesses.sort(key=lambda it: it.rank)
    if not (best := next((it for it in witnesses if court.is_sound(it)), None)):
        return trial
    for name, bound in bounds.items() if not best.overrun else ():
        if bound.is_infeasible or bound.value > best.loss + allowance(
            best, data, ranges, bound.given
        ):
            claim = "that no schedule is feasible" if bound.is_infeasible else bound.value
            trial.findings.append(f"{name} proves {claim}, but there is {best}")
    trial.bounded = [name for name, bound in bounds.items() if bound.value > -math.inf]
    trial.proved = [name for name, bound in bounds.items() if bound.is_met_by(best.loss)]
    return trial


def try_with_clock(case):
    """Passing the time limit is a finding too. The tests leave that out."""
    # With NUMBA_BOUNDSCHECK=1, a wrong index deep in compiled code is reported only here.
    swallowed = []
    sys.unraisablehook = lambda event: swallowed.append(f"{event.exc_value!r} goes unraised")
    trial = try_pair(*case)
    trial.findings += swallowed[:1]
    # A busy machine can hold up any one run.
    if max(trial.overtime.values(), default=0) > _MOST_OVERTIME:
        again = try_pair(*case).overtime
        trial.findings += [
            f"{name} takes {late:.1f} s past its limit"
            for name, seconds in trial.overtime.items()
            if (late := min(seconds, again.get(name, 0))) > _MOST_OVERTIME
        ]
    return case, trial


def _run(name, prove, court, start, seconds, trial):
    lower_bounds = lower_bounds_of(court.instance)
    task = Task(
        court.instance,
        court.criterion,
        deadline=seconds,
        time_limit=seconds,
        lower_bounds=lower_bounds,
    )
    task.bound.given = court.criterion.given_loss(court.instance)
    with off_the_clock(task.monitor):
        answer = prove(task, start)
    trial.overtime[name] = task.monitor.elapsed() - seconds
    return task.bound, answer if isinstance(answer, Checked | None) else answer.best


def _confirmed(name, checked, court, trial):
    """The oracle's view of a prover's schedule, which must be the checker's."""
    witness = court.of(checked)
    loss = court.criterion.score.loss(checked.measures)
    holds = [] if checked.plan.hold is None else court.plan_of(checked)[1].values()
    if not (
        witness
        and court.oracle.is_allowed(witness.schedule)
        and all(any(math.isclose(it, hold) for it in court.oracle.laws.holds) for hold in holds)
        and bool(witness.overrun) == bool(checked.overrun)
        and abs(witness.loss - loss) <= allowance(witness, trial.data, court.ranges)
    ):
        if not court.is_in_doubt(*court.plan_of(checked)):
            trial.findings.append(f"{name} scores {loss} with overrun {checked.overrun}: {witness}")
        return []
    return [witness]
