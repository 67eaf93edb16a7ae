"""Numbers and verdicts in plain words, the same in every kind of report."""

from __future__ import annotations

from parasched._files.spelling import JOINERS
from parasched._problem.problem import Problem
from parasched._problem.solution import Solution
from parasched._problem.traits import MEASURES

_NAMED_JOBS = 12
# From this gap on, "within … of optimal" would read as praise.
_WIDE_GAP = 0.2


def number(value: float) -> str:
    """Six digits at most, without an exponent at everyday sizes."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value + 0.0:,.6g}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}" + ("" if amount == 1 else "s")


def size(problem: Problem) -> str:
    jobs, machines = len(problem.job_names), len(problem.machine_names)
    return f"{count(jobs, 'job')} on {count(machines, 'machine')}"


def printable(text: str) -> str:
    """A user's text without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() or c in JOINERS else repr(c)[1:-1] for c in text)


def measure_name(measure: str) -> str:
    """A user's own stays as it is written."""
    return measure.replace("_", " ") if measure in MEASURES else printable(measure)


def objective_name(result: Solution) -> str:
    objective = result.problem.objective
    goals = objective.goals or {}
    if objective.combine in ("lp", "th"):
        score = "TH satisfaction" if objective.combine == "th" else f"L{objective.p:g} distance"
        return f"{score} over {', '.join(map(measure_name, goals))}"
    terms = [
        f"{weight:g} × " * (weight != 1) + measure_name(goal) for goal, weight in goals.items()
    ]
    signs = [" − " if goal == "hire_saving" else " + " for goal in goals]
    return (
        "".join(sign + term for sign, term in zip(signs, terms, strict=True))
        .removeprefix(" + ")
        .strip()
    )


def skipped_line(result: Solution) -> str:
    names = ", ".join(map(printable, result.skipped[:_NAMED_JOBS]))
    return names + f" and {len(result.skipped) - _NAMED_JOBS:,} more" * (
        len(result.skipped) > _NAMED_JOBS
    )


def verdict(result: Solution) -> str:
    """How far from optimal the answer can be."""
    if result.overrun:
        missed = f"The hard limits are missed by {number(result.overrun)} in all."
        if result.status == "infeasible":
            return f"{missed} No schedule meets them."
        return (
            missed if result.method == "evaluate" else f"{missed} None was found that meets them."
        )
    if result.front is not None:
        return (
            "The front is proven complete."
            if result.status == "optimal"
            else "The front may be incomplete."
        )
    if result.status == "optimal":
        if result.warnings:
            return "This is optimal for the problem as read; see the warnings."
        if result._baseline and result._baseline.frozen:
            return "This is proven optimal while the frozen jobs keep their places."
        return "This is proven optimal."
    if result.bound is None or result.gap is None:
        return "No bound is proven, so a better schedule may exist."
    side = "above" if result.sense == "max" else "below"
    scope = " under these ranges, which are not proven" if result.ranges_proven is False else ""
    if result.gap <= 1e-6 and scope:
        return f"No schedule scores better{scope}."
    if result.gap >= _WIDE_GAP:
        return (
            f"Little is proven: only that no schedule scores {side} {number(result.bound)}{scope}. "
            "A much better schedule may or may not exist."
        )
    gap = f"{result.gap:.2%}" if result.gap >= 1e-4 else "0.01%"
    limit = f"No schedule scores {side} {number(result.bound)}{scope}"
    return f"{limit}, so this one is within {gap} of optimal."
