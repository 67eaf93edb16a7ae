"""What all formulations share: the data by name, the assignment, hiring, and the measures."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pyomo.core as pyo

from parasched._errors import UnsupportedError
from parasched._problem.checker import Checked
from parasched._problem.granularity import common_step, time_granularity
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.scope import Scope
from parasched._problem.tolerance import tolerance
from parasched._problem.traits import MACHINE_END_MEASURES
from parasched.models._request import INSTEAD, OutOfTimeError, Request
from parasched.models._tabulation import typical_work
from parasched.possibilistic._readings import Floats

# Past this ratio of the horizon to a job, a solver's tolerances exceed the jobs' lengths.
_MAX_SPAN = 1e7
_MOST_BUILT_PER_SECOND = 50_000
# Presolve misjudges a row that is met within the solver's own tolerance, a tenth of this.
_CLEARANCE = 1e-7


class Formulation(ABC):
    """Builds `model`, without its objective. Times in the model are in units of `time_unit`."""

    name: ClassVar[str]
    scope: ClassVar[Scope]
    # A formulation that rounds the times proves nothing about the real problem.
    is_exact: ClassVar[bool] = True
    # Its big-Ms or its time steps reach as far as `Request.latest`.
    needs_horizon: ClassVar[bool] = True

    @classmethod
    def refusal(cls, request: Request) -> str | None:
        """Why this formulation cannot state the problem, or None if it can."""
        return cls.scope.refusal(request.instance, request.measures) or cls.obstacle(request)

    @staticmethod
    def obstacle(request: Request) -> str | None:
        """What rules out a problem that is within the scope."""
        return None

    @staticmethod
    @abstractmethod
    def size(request: Request) -> int:
        """About how many variables the model would have."""

    @abstractmethod
    def build(self) -> None:
        """Add the variables and rows, and put the time measures asked for in `measures`."""

    @abstractmethod
    def plan(self) -> Plan:
        """The schedule in the variables' values."""

    def __init__(self, request: Request) -> None:
        self.request, self.instance = request, request.instance
        instance = self.instance
        self.scope.require(instance, request.measures)
        self.check_time_for(self.size(request))
        self.jobs, self.machines = instance.job_names, instance.machine_names
        self.unit = _time_unit(instance) if self.is_exact else 1.0
        self.pairs = [(self.jobs[j], self.machines[k]) for j, k in np.argwhere(instance.eligible)]
        self.machines_of: dict[str, list[str]] = {j: [] for j in self.jobs}
        self.jobs_of: dict[str, list[str]] = {k: [] for k in self.machines}
        for j, k in self.pairs:
            self.machines_of[j].append(k)
            self.jobs_of[k].append(j)
        self.release = self.by_job(instance.release / self.unit)
        # A skipped job starts and ends at 0.
        self.earliest = self.by_job(instance.release / self.unit * ~instance.rules.may_skip)
        self.latest = self.by_job(request.latest / self.unit)
        self.horizon = max(self.latest.values())
        self.deterioration = self.by_job(instance.deterioration)
        self.available = self.by_machine(instance.available_from / self.unit)
        self.measures: dict[str, Any] = {"setup_time": 0.0}
        self.model = model = pyo.ConcreteModel(f"parasched_{self.name.replace('-', '_')}")
        model.time_unit = self.unit
        model.jobs = pyo.Set(initialize=self.jobs)
        model.machines = pyo.Set(initialize=self.machines)
        self._add_assignment()
        self.build()
        model.measure = pyo.Expression(sorted(request.measures), rule=lambda _, g: self.measures[g])

    def check_time_for(self, size: int) -> None:
        """Give up at once, since some parts of the building cannot be stopped."""
        if size >= _MOST_BUILT_PER_SECOND * self.request.time_left():
            raise OutOfTimeError

    def legend(self) -> list[tuple[Any, list[tuple[str, float]]]]:
        """The variables that stand for whole sequences, each with its jobs and their holds."""
        return []

    def tolerant(self, limit: float) -> float:
        """A time just past all that meet a limit or a closing. Both are in the model's unit."""
        if not self._may_just_miss:
            return limit
        return limit + tolerance(limit * self.unit) / self.unit + _CLEARANCE

    @cached_property
    def _may_just_miss(self) -> bool:
        """Not if all times come in larger steps. A user's starts get no tolerance to use up."""
        step = common_step(np.array([time_granularity(self.instance)]), self.instance.due_late)
        is_coarse = time_granularity(self.instance) and step > 2 * tolerance(
            self.horizon * self.unit
        )
        return not (is_coarse or self.request.takes_own_rows)

    def by_job(self, values: np.ndarray) -> dict[str, Any]:
        return dict(zip(self.jobs, values.tolist(), strict=True))

    def by_machine(self, values: np.ndarray) -> dict[str, Any]:
        return dict(zip(self.machines, values.tolist(), strict=True))

    def by_pair(self, values: np.ndarray) -> dict[tuple[str, str], Any]:
        return dict(zip(self.pairs, values[self.instance.eligible].tolist(), strict=True))

    def work_at(self, position: int) -> dict[tuple[str, str], float]:
        """Each job's work as a machine's first, second, …, before experience and deterioration."""
        instance = self.instance
        nominal = instance.duration[..., 0] * float(position) ** instance.learning
        return self.by_pair(np.maximum(nominal, instance.min_duration) / instance.speed / self.unit)

    def rows(self, index: Iterable[Any], prefix: str = "") -> Callable[[Callable[..., Any]], None]:
        """A decorator that adds a rule's rows under the rule's name. A rule may return None."""

        def add(rule: Callable[..., Any]) -> None:
            # Outside Pyomo's own loop, which would log running out of time as an error.
            relations = {}
            for key in index:
                if not self.request.time_left():
                    raise OutOfTimeError
                relation = rule(*key) if isinstance(key, tuple) else rule(key)
                if relation is not None and relation is not True:
                    relations[key] = relation
            rows = pyo.Constraint(list(relations), rule=relations, doc=rule.__doc__)
            self.model.add_component(prefix + rule.__name__, rows)

        return add

    def _add_assignment(self) -> None:
        model, instance = self.model, self.instance
        model.assign = pyo.Var(self.pairs, domain=pyo.Binary, doc="job j runs on machine k")
        model.hired = pyo.Var(self.machines, domain=pyo.Binary, doc="machine k runs a job")
        self.runs: dict[str, Any] = dict.fromkeys(self.jobs, 1)
        self._add_shop_choices()

        @self.rows(self.jobs)
        def one_machine(j: str) -> Any:
            """Each job runs on exactly one machine, unless it is skipped."""
            return sum(model.assign[j, k] for k in self.machines_of[j]) == self.runs[j]

        @self.rows(self.pairs)
        def hired_if_used(j: str, k: str) -> Any:
            return model.assign[j, k] <= model.hired[k]

        @self.rows(self.machines)
        def used_if_hired(k: str) -> Any:
            return model.hired[k] <= sum(model.assign[j, k] for j in self.jobs_of[k])

        cost = self.by_pair(instance.cost)
        self.measures["job_cost"] = sum(c * model.assign[pair] for pair, c in cost.items() if c)
        for name, values in instance.hire.items():
            self.measures[name] = sum(
                v * model.hired[k] for k, v in self.by_machine(values).items()
            )

    def _add_shop_choices(self) -> None:
        model, rules = self.model, self.instance.rules
        price = {j: cost for j, cost in self.by_job(rules.skip_cost).items() if cost < math.inf}
        model.skip = pyo.Var(list(price), domain=pyo.Binary, doc="job j is left out")
        self.runs |= {j: 1 - model.skip[j] for j in price}
        self.measures["skip_cost"] = sum(cost * model.skip[j] for j, cost in price.items())
        planned, number = self.by_job(rules.planned), self.by_machine(np.arange(self.instance.m))
        self.measures["moved_jobs"] = sum(
            model.assign[j, k] for j, k in self.pairs if 0 <= planned[j] != number[k]
        )

    def add_first_jobs(self, prefix: str = "", *, is_implied: bool = False) -> None:
        """Each hired machine has one first job. Other rows may imply that it is assigned there."""
        model = self.model
        model.first = pyo.Var(self.pairs, domain=pyo.Binary, doc="job j is machine k's first")

        @self.rows(() if is_implied else self.pairs, prefix)
        def first_is_assigned(j: str, k: str) -> Any:
            return model.first[j, k] <= model.assign[j, k]

        @self.rows(self.machines, prefix)
        def one_first_job(k: str) -> Any:
            return sum(model.first[j, k] for j in self.jobs_of[k]) == model.hired[k]

    def add_machine_measures(self, ends: Mapping[str, Any], *, exact: bool) -> None:
        """Makespan and its kin, from lower limits on the machines' ends, or the `exact` ends."""
        model, asked = self.model, self.request.measures
        if not asked & MACHINE_END_MEASURES:
            return
        model.makespan = pyo.Var(bounds=(0, self.horizon))

        @self.rows(self.machines)
        def makespan_covers_machine(k: str) -> Any:
            return model.makespan >= ends[k]

        self.measures["makespan"] = self.unit * model.makespan
        if exact:
            self.measures["load_variation"] = self.variation(ends)
        if "possibility" in asked:
            reference = self.instance.reference / self.unit
            model.possibility = pyo.Var(bounds=(0, 1))
            model.past_reference = pyo.Var(domain=pyo.Binary)
            excess = max(0.0, self.horizon - reference) * model.past_reference
            model.possibility_grows = pyo.Constraint(
                expr=reference * model.possibility >= model.makespan - excess
            )
            model.possibility_saturates = pyo.Constraint(
                expr=model.possibility >= (model.past_reference if reference else 1)
            )
            self.measures["possibility"] = model.possibility

    def variation(self, ends: Mapping[str, Any]) -> Any:
        return self.unit * sum(self.model.makespan - end for end in ends.values())

    def add_job_measures(self) -> None:
        """Flow time and the due-date measures, from `model.end`."""
        model, instance, asked = self.model, self.instance, self.request.measures
        weight = self.by_job(instance.weight * self.unit)
        self.measures["flow_time"] = sum(
            weight[j] * (model.end[j] - self.release[j] * self.runs[j]) for j in self.jobs
        )
        deviations = {
            "tardiness": (instance.due_late, instance.tardiness_weight, (1,)),
            "earliness": (instance.due_early, instance.earliness_weight, (-1,)),
            "due_distance": (instance.due_middle, instance.distance_weight, (1, -1)),
        }
        for name in sorted(asked & deviations.keys()):
            self._add_deviation(name, *deviations[name])
        if asked & MACHINE_END_MEASURES:

            @self.rows(self.jobs)
            def makespan_covers_job(j: str) -> Any:
                return model.makespan >= model.end[j]

    def _add_deviation(
        self, name: str, dates: Floats, weights: Floats, signs: tuple[int, ...]
    ) -> None:
        model = self.model
        due, weight = self.by_job(dates[:, 0] / self.unit), self.by_job(weights * self.unit)
        dated = [j for j in self.jobs if weight[j]]
        deviation = pyo.Var(dated, domain=pyo.NonNegativeReals)
        model.add_component(name, deviation)
        for sign in signs:
            rows = {j: deviation[j] >= sign * (model.end[j] - due[j] * self.runs[j]) for j in dated}
            side = "after" if sign > 0 else "before"
            model.add_component(f"{name}_{side}_due", pyo.Constraint(dated, rule=rows))
        self.measures[name] = sum(weight[j] * deviation[j] for j in dated)

    def start_from(self, checked: Checked) -> None:
        """Give every integer variable its value in this schedule; the solver completes the rest."""
        for variable in self.model.component_data_objects(pyo.Var):
            variable.set_value(0 if variable.is_integer() else None, skip_validation=True)
        for step in checked.steps:
            self.model.assign[self.jobs[step.job], self.machines[step.machine]].value = 1
            self.model.hired[self.machines[step.machine]].value = 1
        for j in np.flatnonzero(checked.plan.machine == SKIPPED):
            self.model.skip[self.jobs[j]].value = 1
        for k, jobs in self.named_sequences(checked).items():
            if jobs and hasattr(self.model, "first"):
                self.model.first[jobs[0], k].value = 1
        if hasattr(self.model, "past_reference"):
            self.model.past_reference.value = int(checked.measures["possibility"] >= 1)

    def named_sequences(self, checked: Checked) -> dict[str, list[str]]:
        sequences = checked.plan.sequences(self.instance.m)
        return {
            k: [self.jobs[j] for j in jobs]
            for k, jobs in zip(self.machines, sequences, strict=True)
        }

    def plan_in_order(self, key: Callable[[str, str], Any]) -> Plan:
        """The assignment, with the jobs sorted by key(job, machine)."""
        assign, instance = self.model.assign, self.instance
        chosen = [
            (j, max(self.machines_of[j], key=lambda k: level(assign[j, k])))
            for j in self.jobs
            if level(self.runs[j]) > 0.5
        ]
        chosen.sort(key=lambda pair: key(*pair))
        numbers = ((instance.job_index[j], instance.machine_index[k]) for j, k in chosen)
        # Jobs that take no time may tie with those that they come after.
        return instance.rules.runnable(Plan.from_pairs(numbers, instance.n))


def level(component: Any) -> float:
    """A variable's or an expression's value; 0 if the solver had no use for it."""
    return pyo.value(component, exception=False) or 0.0


def _time_unit(instance: Instance) -> float:
    others = instance.setups.values.max() or instance.release.max() or 1
    return unit_for(typical_work(instance) or float(others))


def unit_for(typical: float) -> float:
    """A power of ten that brings very large or small values to where solvers' tolerances suit."""
    return 1.0 if 0.5 <= typical <= 500 else 10.0 ** (math.floor(math.log10(typical)) - 1)


def is_within_span(instance: Instance, horizon: float) -> bool:
    return bool(horizon <= _MAX_SPAN * (typical_work(instance) or np.inf))


def check_span(instance: Instance, horizon: float) -> None:
    if not is_within_span(instance, horizon):
        raise UnsupportedError(
            f"times could reach {horizon:.3g} with jobs of about {typical_work(instance):.3g}, too "
            f"wide a span for a MILP solver to be trusted; {INSTEAD}"
        )
