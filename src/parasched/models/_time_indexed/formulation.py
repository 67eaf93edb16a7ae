"""`time-indexed`: the printed rows, repairs and cuts together, and what they can state."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from parasched._errors import quoted
from parasched._problem.checker import Checked
from parasched._problem.plan import Plan
from parasched._problem.scope import UNTIMED, Scope
from parasched.models._formulation import level
from parasched.models._request import Request
from parasched.models._time_indexed.cuts import add_cuts
from parasched.models._time_indexed.periods import Periods
from parasched.models._time_indexed.printed import DEFAULT_STEP, Printed, timeline_limits
from parasched.models._time_indexed.repairs import add_repairs

# Past this many rows of (12), a model is too large whatever its periods, so they are not counted.
_HOPELESS = 1_000_000
_SHARED_ROWS = {
    "makespan_covers_machine": "eq11_makespan_covers_machine",
    "one_machine": "eq27_one_machine",
    "hired_if_used": "eq28_hired_if_used",
    "used_if_hired": "repair_used_if_hired",
}


class TimeIndexed(Printed):
    name = "time-indexed"
    is_exact = False
    scope = Scope("time-indexed model", {"experience"}, UNTIMED | {"makespan", "possibility"})

    @staticmethod
    def obstacle(request: Request) -> str | None:
        instance = request.instance
        instant = instance.work() == 0
        if instant.any():
            job = instance.job_names[instant.any(axis=1).argmax()]
            return f"job {quoted(job)} takes no time, so it has no rate of progress"
        return None

    @staticmethod
    def size(request: Request) -> int:
        instance, step = request.instance, request.params.get("step", DEFAULT_STEP)
        n, m = instance.n, instance.m
        if n**3 * m > _HOPELESS:
            times = instance.min_duration
            if "experience" not in instance.effects:
                times = np.maximum(instance.duration[..., 0], times)
            periods = int(np.maximum(1, np.nanmin(times / instance.speed, axis=1) / step).sum())
        elif request.latest.any():
            periods = timeline_limits(request, Periods(instance, step))[0]
        else:
            periods = Periods(instance, step).total_at_least()
        per_pair = 1 + (m + 2) * ("experience" in instance.effects)
        return periods * n * (n * per_pair + 2 * m + 16) + n * n * (n + 3 * m)

    def build(self) -> None:
        super().build()
        add_repairs(self)
        add_cuts(self)
        for shared, numbered in _SHARED_ROWS.items():
            if (rows := self.model.component(shared)) is not None:
                self.model.del_component(rows)
                self.model.add_component(numbered, rows)

    def start_from(self, checked: Checked) -> None:
        super().start_from(checked)
        model, data, used = self.model, self.data, 0
        order = []
        for (j, k), periods, gain in data.timeline(checked.plan):
            order.append(j)
            model.begins[j, used + 1].value = 1
            for period in range(1, periods + 1):
                model.runs[j, used + period].value = 1
                if hasattr(model, "mature"):
                    rate = data.base[j, k] + gain + data.adapting[j, k] * self.step * period
                    model.mature[j, used + period].value = int(rate >= data.cap[j, k])
            used += periods
        for arc in pairwise(order):
            model.follows[arc].value = 1
        for i, j in self.arcs:
            model.before[i, j].value = int(order.index(i) < order.index(j))
        makespan = data.makespan(checked.plan)
        if hasattr(model, "longest_load"):
            model.longest_load.value = round(makespan / self.step)
        if hasattr(model, "past_reference"):
            model.past_reference.value = int(makespan >= self.instance.reference)

    def plan(self) -> Plan:
        return self.plan_in_order(lambda j, _: level(self.model.dummy_start[j]))
