"""Choose the formulation for a problem, or explain why there is none."""

from __future__ import annotations

import numpy as np

from parasched._errors import UnsupportedError
from parasched._problem.instance import Instance
from parasched._problem.traits import JOB_END_MEASURES, MACHINE_END_MEASURES
from parasched.models._assignment import Assignment
from parasched.models._formulation import Formulation, Request
from parasched.models._network.formulation import Network
from parasched.models._positional import Positional
from parasched.models._sequence import Sequence
from parasched.models._time_indexed.formulation import TimeIndexed

MAX_SIZE = 400_000
# Past this ratio of the horizon to a job, a solver's tolerances exceed the jobs' lengths.
_MAX_SPAN = 1e7
_NETWORK_JOBS, _NETWORK_SIZE = 10, 100_000
_FORMULATIONS: dict[str, type[Formulation]] = {
    kind.name: kind for kind in (Assignment, Positional, Sequence, Network, TimeIndexed)
}
_INSTEAD = "use --method auto, or branch-and-bound for a proof on a small problem"


def check_objective_is_linear(instance: Instance) -> None:
    objective = instance.objective
    if objective.combine == "pareto":
        raise UnsupportedError(f"a MILP finds one schedule, not a Pareto front; {_INSTEAD}")
    if objective.combine == "lp" and objective.p != 1:
        raise UnsupportedError(f"the Lp metric with p = {objective.p:g} is not linear; {_INSTEAD}")


def choose(request: Request) -> type[Formulation]:
    """The formulation that the parameters name, or else the strongest exact one that fits."""
    name = request.params.get("formulation")
    candidates = [_FORMULATIONS[name]] if name else _by_strength(request)
    refusals = {kind: kind.refusal(request) for kind in candidates}
    kind = next((kind for kind in candidates if refusals[kind] is None), None)
    if kind is None and name:
        able = [other.name for other in _by_strength(request) if other.refusal(request) is None]
        cure = f"use --formulation {able[0]}" if able else _INSTEAD
        raise UnsupportedError(
            f"the {name} formulation does not fit: {refusals[candidates[0]]}; {cure}"
        )
    if kind is None:
        reasons = "; ".join(f"{k.name}: {refusals[k]}" for k in (Sequence, Assignment))
        raise UnsupportedError(
            f"no formulation states this problem exactly ({reasons}); {_INSTEAD}"
        )
    if (size := kind.size(request)) > MAX_SIZE:
        coarser = "" if kind.is_exact else "try a longer --param step, or "
        raise UnsupportedError(
            f"the {kind.name} model would have about {size:,} variables and rows, past the limit "
            f"of {MAX_SIZE:,}; {coarser}use --method auto, which searches and reports a bound"
        )
    _check_span(request)
    return kind


def _by_strength(request: Request) -> list[type[Formulation]]:
    effects = request.instance.effects
    # Slots are tight for learning, and for the makespan of jobs that start as they are released.
    needs_ends = request.measures & JOB_END_MEASURES or "deterioration" in effects
    slots_are_tighter = "learning" in effects or not needs_ends
    compact = [Positional, Sequence] if slots_are_tighter else [Sequence, Positional]
    return [Assignment, *([Network] if _network_pays(request) else []), *compact]


def _network_pays(request: Request) -> bool:
    """Its bound on sums of ends is far tighter, but each of its LPs takes far longer."""
    instance = request.instance
    return (
        not request.takes_own_rows  # a row of the user's may need a start between two steps
        and bool(request.measures & JOB_END_MEASURES)
        and not request.measures & MACHINE_END_MEASURES
        and "tools" not in instance.effects
        and _NETWORK_JOBS <= instance.n <= _NETWORK_SIZE / instance.m
        and Network.refusal(request) is None
        and Network.size(request) <= _NETWORK_SIZE
    )


def _check_span(request: Request) -> None:
    instance = request.instance
    typical = np.nanmin(instance.processing_times(), axis=1).mean()
    if not request.latest.max() <= _MAX_SPAN * (typical or np.inf):
        raise UnsupportedError(
            f"times could reach {request.latest.max():.3g} with jobs of about {typical:.3g}, too "
            f"wide a span for a MILP solver to be trusted; {_INSTEAD}"
        )
