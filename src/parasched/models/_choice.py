"""Choose the formulation for a problem, or explain why there is none."""

from __future__ import annotations

from parasched._errors import UnsupportedError
from parasched._problem.effects import COUPLING, EFFECTS
from parasched._problem.instance import Instance
from parasched._problem.traits import JOB_END_MEASURES, MACHINE_END_MEASURES
from parasched.models._assignment import Assignment
from parasched.models._formulation import Formulation, check_span, is_within_span
from parasched.models._network.formulation import Network
from parasched.models._partition.formulation import Partition
from parasched.models._positional import Positional, needs_times
from parasched.models._request import INSTEAD, Request, check_size
from parasched.models._sequence import Sequence
from parasched.models._time_indexed.formulation import TimeIndexed

_NETWORK_JOBS, _NETWORK_SIZE = 10, 100_000
_FORMULATIONS: dict[str, type[Formulation]] = {
    kind.name: kind for kind in (Assignment, Positional, Sequence, Network, Partition, TimeIndexed)
}


def check_objective_is_linear(instance: Instance) -> None:
    objective = instance.objective
    if objective.combine == "pareto":
        raise UnsupportedError(f"a MILP finds one schedule, not a Pareto front; {INSTEAD}")
    if objective.combine == "lp" and objective.p != 1:
        raise UnsupportedError(f"the Lp metric with p = {objective.p:g} is not linear; {INSTEAD}")


def choose(request: Request) -> type[Formulation]:
    """The formulation that the parameters name, or else the strongest exact one that fits."""
    name, instance = request.params.get("formulation"), request.instance
    _check_formulas_are_uncoupled(instance)
    candidates = [_FORMULATIONS[name]] if name else _by_strength(request)
    refusals = {kind: kind.refusal(request) for kind in candidates}
    kind = next((kind for kind in candidates if refusals[kind] is None), None)
    if kind is None and name:
        able = [other.name for other in _by_strength(request) if other.refusal(request) is None]
        cure = f"use --formulation {able[0]}" if able else INSTEAD
        raise UnsupportedError(
            f"the {name} formulation does not fit: {refusals[candidates[0]]}; {cure}"
        )
    if kind is None:
        nearest = (
            (Positional, Network) if "formulas" in instance.effects else (Sequence, Assignment)
        )
        reasons = "; ".join(f"{k.name}: {refusals[k]}" for k in (*nearest, Partition))
        raise UnsupportedError(f"no formulation states this problem exactly ({reasons}); {INSTEAD}")
    check_size(
        kind.name, kind.size(request), "" if kind.is_exact else "try a longer --param step, or "
    )
    if kind.needs_horizon:
        check_span(instance, request.latest.max())
    return kind


def _check_formulas_are_uncoupled(instance: Instance) -> None:
    coupling = [it.label for name, it in EFFECTS.items() if name in instance.effects & COUPLING]
    if coupling and "formulas" in instance.effects:
        raise UnsupportedError(
            "a MILP states formulas only on independent machines, so not together with "
            f"{' or '.join(coupling)}; {INSTEAD}"
        )


def _by_strength(request: Request) -> list[type[Formulation]]:
    effects = request.instance.effects
    if "formulas" in effects:
        return _for_formulas(request)
    # Slots are tight for learning, and for the makespan of jobs that start as they are released.
    needs_ends = request.measures & JOB_END_MEASURES or "deterioration" in effects
    slots_are_tighter = "learning" in effects or not needs_ends
    compact = [Positional, Sequence] if slots_are_tighter else [Sequence, Positional]
    return [Assignment, *([Network] if _network_pays(request) else []), *compact, Partition]


def _for_formulas(request: Request) -> list[type[Formulation]]:
    """`partition` takes any formula, but doubles with each job. The others take few, and scale."""
    instance = request.instance
    if Partition.refusal(request) or not is_within_span(instance, request.latest.max()):
        return [Partition, Positional, Network]
    # With a start for each slot, its big-Ms leave even 8 jobs hard.
    slots: list[type[Formulation]] = [] if needs_times(request) else [Positional]
    is_long = "holds" in instance.effects or instance.n >= _NETWORK_JOBS
    has_paths = is_long and not Network.refusal(request) and Network.size(request) <= _NETWORK_SIZE
    return [*slots, *([Network] if has_paths else []), Partition]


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
