"""`network`: each machine, and each tool, is a path through time.

A job is an arc from its start to its end, on the path of its machine and on those of its tools.
With setups, a machine's state says which family it ran last or is ready for. Exactly one setup
arc lies between two jobs, so no detour through a third family can shorten it.

Where formulas reward a delay, a machine is `free` at the step at which a job ends, and `idle` once
it waits. From there a job starts only at its release or at the end of a hold.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.core as pyo

from parasched._problem.checker import Checked
from parasched._problem.effects import FORMULA_EFFECTS
from parasched._problem.formula_order import signs_of
from parasched._problem.formula_timing import Applied
from parasched._problem.instance import Instance
from parasched._problem.plan import Plan
from parasched._problem.scope import BASIC_MEASURES, Scope
from parasched._problem.traits import IRREGULAR, MACHINE_END_MEASURES
from parasched.models._formulation import Formulation, level
from parasched.models._network.grid import Grid, adds_without_rounding, rewards_delay, time_step
from parasched.models._network.paths import FREE, IDLE, Path
from parasched.models._request import OutOfTimeError, Request
from parasched.models._tabulation import Tabulator, foreign_reading, terms_of
from parasched.models._terms import Choices, add_terms


def _families_on(instance: Instance, machine: int) -> dict[int, np.ndarray]:
    """The machine's jobs, by their line in its table of setups; empty if it has no setups."""
    setups, block = instance.setups, instance.setups.block[machine]
    if not setups.table(block).any():
        return {}
    jobs = np.flatnonzero(instance.eligible[:, machine])
    lines = setups.column[block, instance.family[jobs]]
    return {line: jobs[lines == line] for line in np.unique(lines).tolist()}


def _formula_obstacle(request: Request) -> str | None:
    instance, signs = request.instance, signs_of(request.instance)
    if instance.laws.states("work"):
        return "it cannot state a work formula"
    if reason := foreign_reading(instance, {"start", "end", "work"}):
        return reason
    if rewards_delay(request) and "setups" in instance.effects:
        return "with setups it cannot keep jobs from waiting, which these formulas may reward"
    if (signs.may_fail or not signs.is_smooth) and not adds_without_rounding(instance):
        return "a formula jumps or may fail, and could tell these times from their rounded sums"
    return None


class Network(Formulation):
    name = "network"
    scope = Scope(
        "network model",
        {"setups", "releases", "tools", "waiting", "limits"} | FORMULA_EFFECTS,
        BASIC_MEASURES - {"load_variation"},
    )

    @staticmethod
    def obstacle(request: Request) -> str | None:
        instance, has_formulas = request.instance, "formulas" in request.instance.effects
        if request.forbids_waiting and not has_formulas:
            return "due distance would gain from waiting, which only the goal earliness allows"
        if request.measures & IRREGULAR and instance.waits and instance.objective.combine == "th":
            return "under th, the best waiting can end between two time steps"
        if not np.nanmin(instance.processing_times()) > 0:
            return "a job of duration 0 has no place on a path through time"
        if not time_step(instance):
            return "the times have no common step"
        return _formula_obstacle(request) if has_formulas else None

    @staticmethod
    def size(request: Request) -> int:
        instance, grid, is_strict = request.instance, Grid(request), rewards_delay(request)
        starts = np.maximum(0, grid.last - grid.first + 1).astype(float)
        size = starts.sum() + 2 * len(instance.tool_names) * starts.max()
        for k in range(instance.m):
            families = _families_on(instance, k).values()
            spans = sum(starts[jobs, k].max() for jobs in families) or starts[:, k].max()
            size += spans * (len(families) + 4 if families else 2 + 2 * is_strict)
        return int(size)

    def build(self) -> None:
        self.grid, self.is_strict = Grid(self.request), rewards_delay(self.request)
        self._add_runs()
        self._add_run_measures()
        self.model.setup = pyo.Var(pyo.Any, dense=False, bounds=(0, 1), doc="k, from, to, end")
        path_of = self._machine_path
        if self.is_strict:
            self.model.machine_rest = pyo.Var(pyo.Any, dense=False, bounds=(0, 1), doc="k, step")
            path_of = self._path_with_holds
        machines = {name: path_of(k) for k, name in enumerate(self.machines)}
        shared = range(len(self.instance.tool_names) * ("tools" in self.instance.effects))
        self._add_finish()
        self._add_flows("machine_", machines)
        self._add_flows("tool_", {tool: self._tool_path(tool) for tool in shared})

    def _add_runs(self) -> None:
        model, grid = self.model, self.grid
        is_ruled = bool(self.instance.effects & {"limits", "formulas"})
        numbers = dict(zip(self.pairs, np.argwhere(self.instance.eligible).tolist(), strict=True))
        timed = {pair: self._timed_starts(*numbers[pair]) for pair in numbers if is_ruled}
        self.starts = starts = {
            pair: timed.get(pair, grid.starts(*numbers[pair])) for pair in numbers
        }
        model.run = pyo.Var(
            [(*pair, t) for pair, steps in starts.items() for t in steps],
            domain=pyo.Binary,
            doc="job j starts on machine k at step t",
        )
        model.time_step = grid.step / self.unit

        @self.rows(self.pairs)
        def runs_once(j: str, k: str) -> Any:
            return model.assign[j, k] == sum(model.run[j, k, t] for t in starts[j, k])

        if is_ruled:
            self._add_terms(timed)

    def _timed_starts(self, job: int, machine: int) -> dict[int, Applied]:
        """By step, where the formulas have a result and the limits allow it."""
        tabulator, timed = Tabulator(self.instance), {}
        for t in self.grid.starts(job, machine):
            self.check_time_for(0)
            done = tabulator.timed(job, machine, 1, t * self.grid.step)
            if done and (self.request.may_overrun or not done.overrun):
                timed[t] = done
        return timed

    def _add_terms(self, timed: dict[tuple[str, str], dict[int, Applied]]) -> None:
        own, groups = self.request.totals & {*self.instance.laws.terms, "overrun"}, {}
        for j in self.jobs:
            arcs = {(j, k, t): it for k in self.machines_of[j] for t, it in timed[j, k].items()}
            runs = [self.model.run[arc] for arc in arcs]
            groups[j] = Choices(runs, terms_of(list(arcs.values()), own))
        add_terms(self, groups)

    def _runs(self, job: int, machine: int) -> list[tuple[int, int, Any]]:
        """The start, the end and the variable of each of the job's arcs on the machine."""
        if not self.request.time_left():
            raise OutOfTimeError
        run, work = self.model.run, int(self.grid.work[job, machine])
        j, k = self.jobs[job], self.machines[machine]
        return [(t, t + work, run[j, k, t]) for t in self.starts.get((j, k), ())]

    def _add_run_measures(self) -> None:
        """Each arc bears the cost of its own end, which is what makes the relaxation tight."""
        model, instance, step = self.model, self.instance, self.grid.step
        # By measure: the dates, and the price of a unit of time before and after them.
        none, distance = np.zeros(instance.n), instance.distance_weight
        prices = {
            "flow_time": (instance.release, none, instance.weight),
            "tardiness": (instance.due_late[:, 0], none, instance.tardiness_weight),
            "earliness": (instance.due_early[:, 0], instance.earliness_weight, none),
            "due_distance": (instance.due_middle[:, 0], distance, distance),
        }
        terms: dict[str, list[Any]] = {name: [] for name in self.request.measures & prices.keys()}
        starts, ends = {}, {}
        for j, job in enumerate(self.jobs):
            runs = [run for k in range(instance.m) for run in self._runs(j, k)]
            starts[job] = sum(model.time_step * start * x for start, _, x in runs)
            ends[job] = sum(model.time_step * end * x for _, end, x in runs)
            times = step * np.array([end for _, end, _ in runs])
            for name, costs in terms.items():
                date, before, after = (values[j] for values in prices[name])
                late = np.where(np.abs(times - date) > 1e-13 * times, times - date, 0)
                cost = np.maximum(-before * late, after * late).tolist()
                costs += [c * x for c, (_, _, x) in zip(cost, runs, strict=True) if c]
        model.start = pyo.Expression(self.jobs, initialize=starts)
        model.end = pyo.Expression(self.jobs, initialize=ends)
        self.measures |= {name: sum(costs) for name, costs in terms.items()}

    def _machine_path(self, k: int) -> Path:
        path = Path((IDLE, int(self.grid.opening[k])), self.model.hired[self.machines[k]])
        families = _families_on(self.instance, k)
        family_of = {j: f for f, jobs in families.items() for j in jobs.tolist()}
        for j in range(self.instance.n):
            f = family_of.get(j)
            ready, after = (IDLE, IDLE) if f is None else (f"for_{f}", f"after_{f}")
            for start, end, run in self._runs(j, k):
                path.add_arc((ready, start), (after, end), run)
                path.resting.add(after)
        self._add_setups(path, k, families)
        return path

    def _path_with_holds(self, k: int) -> Path:
        grid, machine = self.grid, self.machines[k]
        path = Path((FREE, int(grid.opening[k])), self.model.hired[machine])
        for j in range(self.instance.n):
            for start, end, run in self._runs(j, k):
                may_wait = start == grid.release[j] or grid.hold_at(start)
                path.add_arc((IDLE if may_wait else FREE, start), (FREE, end), run)
        for _, t in [node for node in path.arriving if node[0] == FREE]:
            path.add_arc((FREE, t), (IDLE, t), self.model.machine_rest[machine, t])
        return path

    def _add_setups(self, path: Path, k: int, families: dict[int, np.ndarray]) -> None:
        """A setup ends as its job starts. No release or tool can tell that from an earlier one."""
        setups, model = self.instance.setups, self.model
        table = setups.table(setups.block[k])
        steps_in = defaultdict(list)
        for state, t in path.nodes():
            steps_in[state].append(t)
        lines = {IDLE: -1} | {f"after_{f}": f for f in families if steps_in[f"after_{f}"]}
        for later, jobs in families.items():
            if not self.request.time_left():
                raise OutOfTimeError
            for state, earlier in lines.items():
                if earlier == later and len(jobs) == 1:
                    continue
                time, ready = float(table[earlier, later]), f"for_{later}"
                length, arcs = round(time / self.grid.step), []
                for t in steps_in[ready]:
                    if t - length >= steps_in[state][0]:
                        arcs.append(model.setup[self.machines[k], state, ready, t])
                        path.add_arc((state, t - length), (ready, t), arcs[-1])
                if "setup_time" in self.request.measures and time:
                    self.measures["setup_time"] += sum(time * arc for arc in arcs)

    def _tool_path(self, tool: int) -> Path:
        path = Path((IDLE, 0), 1)
        for j, held in enumerate(self.instance.tools):
            for k in range(self.instance.m if tool in held else 0):
                for start, end, run in self._runs(j, k):
                    path.add_arc((IDLE, start), (IDLE, end), run)
        return path

    def _add_finish(self) -> None:
        """All paths end together: at the horizon, or at the makespan where that is a goal."""
        model, grid = self.model, self.grid
        has_runs = grid.first <= grid.last
        horizon = int(np.where(has_runs, grid.last + grid.work, 0).max())
        self.last_steps = range(horizon, horizon + 1)
        if not self.request.measures & MACHINE_END_MEASURES:
            return
        soonest = np.where(has_runs, grid.first + grid.work, horizon).min(axis=1).max()
        self.last_steps = range(soonest, horizon + 1)
        model.finish = pyo.Var(self.last_steps, domain=pyo.Binary, doc="all paths end at step t")
        model.one_finish = pyo.Constraint(expr=sum(model.finish.values()) == 1)
        end = sum(model.time_step * t * model.finish[t] for t in self.last_steps)
        self.horizon = max(self.horizon, model.time_step * horizon)
        self.add_machine_measures(dict.fromkeys(self.machines, end), exact=False)

    def _add_flows(self, prefix: str, paths: dict[Any, Path]) -> None:
        """Whole runs leave a path no choice, so its other arcs need not be integer."""
        wait, stop = (pyo.Var(pyo.Any, dense=False, bounds=(0, 1)) for _ in range(2))
        self.model.add_component(f"{prefix}wait", wait)
        self.model.add_component(f"{prefix}stop", stop)
        for name, path in paths.items():
            for state in sorted(path.resting):
                for t in self.last_steps:
                    path.add_arc((state, t), None, stop[name, state, t])
            for tail, head in path.waits():
                path.add_arc(tail, head, wait[(name, *tail)])

        @self.rows(((name, *node) for name, path in paths.items() for node in path.nodes()), prefix)
        def flow(name: Any, state: str, t: int) -> Any:
            return paths[name].balance((state, t))

        finish = self.model.component("finish") or ()

        @self.rows(((name, t) for name in paths for t in finish), prefix)
        def stops_at_finish(name: Any, t: int) -> Any:
            stops = sum(stop[name, state, t] for state in sorted(paths[name].resting))
            return stops <= self.model.finish[t]

    def start_from(self, checked: Checked) -> None:
        super().start_from(checked)
        for done in checked.steps:
            start = int(self.grid.steps_within(done.start[0]))
            self._choose("run", (self.jobs[done.job], self.machines[done.machine], start))
        self._choose("finish", int(self.grid.steps_within(checked.measures["makespan"])))

    def _choose(self, name: str, index: Any) -> None:
        """The model may have no such variable, as when the user's horizon is short."""
        if index in getattr(self.model, name, ()):
            self.model.component(name)[index].value = 1

    def plan(self) -> Plan:
        plan = self.plan_in_order(lambda j, _: level(self.model.start[j]))
        if not (self.is_strict and self.instance.laws.holds):
            return plan
        hold = np.zeros(self.instance.n)
        for (j, _, t), run in self.model.run.items():
            if level(run) > 0.5:
                hold[self.instance.job_index[j]] = self.grid.hold_at(t)
        return plan.held(hold)
