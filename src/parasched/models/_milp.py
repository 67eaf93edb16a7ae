"""Solve a task by MILP: build, warm-start, solve, and let the checker judge the answer."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import pyomo.core as pyo

from parasched._problem.checker import Checked, best_of, check
from parasched._problem.criterion import Criterion
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.granularity import round_up, score_granularity
from parasched._problem.task import Bound, Outcome, Task
from parasched._problem.traits import MAXIMISED
from parasched.models._choice import choose
from parasched.models._formulation import Formulation
from parasched.models._matrix import Matrix
from parasched.models._objective import add_objective
from parasched.models._request import OutOfTimeError, request_for
from parasched.models._solvers.answer import Answer
from parasched.models._solvers.choice import find_solver

# A solver can find a level held too tightly infeasible. More slack only weakens the bound.
_HOLDING_SLACKS = (1e-9, 1e-5)
_NOT_BUILT = "The solve ended before the model was built, so this is the starting schedule."


def prove_by_milp(task: Task, best: Checked) -> Outcome:
    """Improve on `best` or prove it; for a payoff row, each tie-breaker in turn as well."""
    if best.overrun and (best := _meet_limits(task, best)).overrun:
        return Outcome(best)
    outcome = _solve_level(task, best, 0, task.bound)
    is_proven = task.bound.is_met_by(outcome.best.loss)
    for level, tie in enumerate(task.criterion.ties if task.is_payoff_row else (), start=1):
        bound = task.lower_bound_of(tie)
        for slack in _HOLDING_SLACKS if is_proven else ():
            outcome = _solve_level(task, outcome.best, level, bound, slack)
            if is_proven := bound.is_met_by(outcome.best.key[level]):
                break
    return replace(outcome, ties_proven=is_proven and task.is_payoff_row)


def _meet_limits(task: Task, best: Checked) -> Checked:
    """Seek the least overrun. A bound above 0 shows that no schedule meets the hard limits."""
    request = replace(request_for(task, best), measures=frozenset(), may_overrun=True)
    try:
        formulation = choose(request)(request)
    except OutOfTimeError:
        return best
    formulation.model.objective = pyo.Objective(expr=formulation.model.overrun)
    formulation.start_from(best)
    matrix = Matrix(formulation.model, best.overrun)
    answer = find_solver(task.params.get("solver", "highs"))(
        matrix.lp, matrix.start(), task, lambda _: False
    )
    if answer.values is not None:
        matrix.load(answer.values)
        with suppress(TimeOverflowError):
            best = best_of([best, check(task.instance, formulation.plan(), task.criterion)])
    least = matrix.loss(answer.bound)
    task.bound.is_infeasible |= 1e-4 * formulation.unit < least <= best.overrun * (1 + 1e-6)
    return best


def _solve_level(
    task: Task, best: Checked, level: int, bound: Bound, slack: float = 0.0
) -> Outcome:
    request, known = request_for(task, best, level), best
    kind = choose(request)
    is_warm = task.params.get("warm_start", True)
    if kind.is_exact and is_warm and bound.is_met_by(best.key[level]):
        return Outcome(best)
    began = task.monitor.elapsed()
    try:
        formulation = kind(request)
        # Making the matrix cannot be stopped, and takes about as long as the building did.
        if not task.has_time_for(task.monitor.elapsed() - began):
            raise OutOfTimeError
    except OutOfTimeError:
        status = None if kind.is_exact else "unsolved"
        return Outcome(best, model_status=status, notes=(_NOT_BUILT,), is_fallback=not is_warm)
    score = task.criterion.levels[level]
    add_objective(formulation.model, score)
    _hold_earlier_levels(formulation, task.criterion, best, level, slack)
    if is_warm:
        formulation.start_from(best)
    matrix = Matrix(formulation.model, best.key[level])
    granularity = score_granularity(task.instance, Criterion(score))

    def proven(answer: Answer) -> float:
        value = matrix.loss(answer.bound)
        loss = min(best.key[level], matrix.loss(answer.objective))
        # Within the noise of a loss, the bound is taken for that loss.
        value -= matrix.doubt(loss if loss - value <= matrix.noise else value)
        return max(value, round_up(value - 1e-6 * matrix.scale, granularity))

    def is_enough(answer: Answer) -> bool:
        """Someone's schedule meets a bound: the solver's, the start, or a search's beside it."""
        if task.stands_alone and kind.is_exact:
            task.monitor.record_loss(matrix.loss(answer.objective))
            bound.report(proven(answer))
        others = min(best.key[level], bound.reached) if is_warm else math.inf
        loss = min(matrix.loss(answer.objective), others)
        raised = replace(bound, value=max(bound.value, proven(answer)))
        return kind.is_exact and (raised.is_met_by(loss) or raised.is_near(loss))

    solve = find_solver(task.params.get("solver", "highs"))
    answer = solve(matrix.lp, matrix.start(), task, is_enough) if task.time_left() else Answer()
    if answer.values is not None:
        matrix.load(answer.values)
        found = check(task.instance, formulation.plan(), task.criterion)
        is_kept = found.beats(best) or not kind.is_exact or (task.stands_alone and not is_warm)
        best = found if is_kept else best
        task.record(best.loss, best.plan)
    is_fallback = answer.values is None and not is_warm
    if not kind.is_exact:
        outcome = _rounded_outcome(best, answer, matrix, score.sense)
        return replace(outcome, is_fallback=is_fallback)
    # A bound past a schedule that exists shows that the solver has lost its accuracy.
    noise, loss = matrix.noise, best.key[level]
    if proven(answer) <= loss + 10 * noise + 1e-7 * bound.size_of(loss):
        is_met = proven(answer) >= loss - (0.0 if matrix.doubt(loss) else noise)
        bound.raise_to(loss if is_met else proven(answer))
    if matrix.doubt(loss) and abs(loss) < abs(known.key[level]) / 100 and task.time_left():
        # The model was scaled for a far worse schedule.
        return replace(_solve_level(task, best, level, bound, slack), is_fallback=is_fallback)
    return Outcome(best, is_fallback=is_fallback)


def _hold_earlier_levels(
    formulation: Formulation, criterion: Criterion, best: Checked, level: int, slack: float
) -> None:
    model = formulation.model
    model.earlier_goal_is_held = pyo.ConstraintList()
    for score, loss in zip(criterion.levels[:level], best.key, strict=False):
        (goal,) = score.weights
        signed = -model.measure[goal] if goal in MAXIMISED else model.measure[goal]
        if pyo.is_potentially_variable(model.measure[goal].expr):
            scale = abs(loss) / 100 or formulation.unit
            model.earlier_goal_is_held.add(signed / scale <= (loss + slack * abs(loss)) / scale)


def _rounded_outcome(best: Checked, answer: Answer, matrix: Matrix, sense: str) -> Outcome:
    if answer.values is None:
        note = "The solver found no solution of the model, so this is the starting schedule."
        return Outcome(best, model_status="unsolved", notes=(note,))
    loss = matrix.loss(answer.objective)
    return Outcome(
        best,
        model_objective=-loss if sense == "max" else loss,
        model_status="optimal" if answer.is_optimal else "feasible",
    )
