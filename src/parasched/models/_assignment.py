"""`assignment`: for problems in which the order on a machine does not matter.

It also states experience that saturates: if every job but a machine's first runs at its floor,
then the only question of order is which job goes first.
"""

from __future__ import annotations

import numpy as np

from parasched._problem.plan import Plan
from parasched._problem.saturation import saturated_work
from parasched._problem.scope import UNTIMED, Scope
from parasched.models._formulation import Formulation, level
from parasched.models._request import Request


class Assignment(Formulation):
    name = "assignment"
    scope = Scope(
        "assignment model",
        {"learning", "experience", "waiting"},
        UNTIMED | {"makespan", "possibility", "load_variation"},
    )

    @staticmethod
    def obstacle(request: Request) -> str | None:
        instance = request.instance
        if "waiting" in instance.effects and "load_variation" in request.measures:
            return "it cannot state waiting"
        if "experience" not in instance.effects:
            return "it cannot state learning" if "learning" in instance.effects else None
        if saturated_work(instance) is None:
            return "this experience does not bring every job after a machine's first to its floor"
        return None

    @staticmethod
    def size(request: Request) -> int:
        instance = request.instance
        return int(instance.eligible.sum()) * (1 + ("experience" in instance.effects))

    def build(self) -> None:
        model = self.model
        saturated = saturated_work(self.instance) if "experience" in self.instance.effects else None
        work = self.work_at(1) if saturated is None else self.by_pair(saturated[1] / self.unit)
        ends = {
            k: self.available[k] * model.hired[k]
            + sum(work[j, k] * model.assign[j, k] for j in jobs)
            for k, jobs in self.jobs_of.items()
        }
        if saturated is not None:
            self.add_first_jobs()
            extra = self.by_pair(np.subtract(*saturated) / self.unit)
            for k, jobs in self.jobs_of.items():
                ends[k] += sum(extra[j, k] * model.first[j, k] for j in jobs)
        self.add_machine_measures(ends, exact=True)

    def plan(self) -> Plan:
        first = getattr(self.model, "first", None)
        return self.plan_in_order(lambda j, k: 0 if first is None else -round(level(first[j, k])))
