"""Solve a problem with a plain CP-SAT model, for the other benchmarks.

    python benchmarks/cp_sat.py SECONDS SEED < problem.json

Prints its (job, machine) pairs in order, and the bound that it proved. It states speeds, setups,
releases, tools with counts, precedences and latest ends, and needs no parasched.
Building the model is not timed.
"""

from __future__ import annotations

import json
import os
import sys
from collections import defaultdict
from itertools import permutations
from typing import Any

from ortools.sat.python import cp_model

Record = dict[str, Any]


class Shop:
    """An optional interval for each job and machine, and a circuit where there are setups."""

    def __init__(self, data: Record) -> None:
        self.model, self.jobs = cp_model.CpModel(), data["jobs"]
        speeds = {machine["name"]: machine.get("speed", 1) for machine in data["machines"]}
        # CP-SAT counts in integers, so fractional times are taken in hundredths or finer.
        times = [t for block in data.get("setups", []) for row in block["times"] for t in row]
        self.scale = (
            10_000 if any(t % 1 for t in times) else 1 if set(speeds.values()) == {1} else 100
        )
        self.counts = data.get("tools", {})
        work = [
            {
                k: self.whole(time / speeds[k])
                for k, time in (
                    job.get("durations") or dict.fromkeys(speeds, job.get("duration"))
                ).items()
            }
            for job in self.jobs
        ]
        blocks = data.get("setups", [])
        setup = self.whole(
            max((max(map(max, [*b["times"], b.get("initial", [0])])) for b in blocks), default=0)
        )
        dates = [self.whole(job.get(key, 0)) for job in self.jobs for key in ("release", "due")]
        self.horizon = max(dates) + sum(max(times.values()) + setup for times in work)
        self.makespan = self.model.new_int_var(0, self.horizon, "")
        self.starts, self.ends, self.runs, self.arcs = [], [], {}, {}
        self.loads: dict[str, Any] = defaultdict(int)
        self._add_jobs(work)
        self._add_rules()
        for block in blocks:
            for machine in block.get("machines", speeds):
                self._add_setups(block, machine)
        for load in self.loads.values():
            self.model.add(self.makespan >= load)
        default = "tardiness" if "due" in self.jobs[0] else "makespan"
        goals = data.get("objective", {}).get("goals") or {default: 1}
        self.model.minimize(
            sum(int(weight) * self._measure(goal) for goal, weight in goals.items())
        )

    def whole(self, time: float) -> int:
        return round(self.scale * time)

    def _add_jobs(self, work: list[dict[str, int]]) -> None:
        model, users, held = self.model, defaultdict(list), defaultdict(list)
        for j, (job, times) in enumerate(zip(self.jobs, work, strict=True)):
            start = model.new_int_var(self.whole(job.get("release", 0)), self.horizon, "")
            end = model.new_int_var(0, self.horizon, "")
            size = model.new_int_var_from_domain(cp_model.Domain.from_values([*times.values()]), "")
            for k, time in times.items():
                runs = self.runs[j, k] = model.new_bool_var("")
                users[k].append(model.new_optional_fixed_size_interval_var(start, time, runs, ""))
                self.loads[k] += time * runs
                for tool in self.counts.keys() & set(job.get("tools", ())):
                    amount = job["tools"][tool] if isinstance(job["tools"], dict) else 1
                    amount = amount.get(k, 0) if isinstance(amount, dict) else amount
                    held[tool].append((users[k][-1], amount))
            model.add_exactly_one(self.runs[j, k] for k in times)
            model.add(size == sum(time * self.runs[j, k] for k, time in times.items()))
            interval = model.new_interval_var(start, size, end, "")
            for tool in (tool for tool in job.get("tools", ()) if tool not in self.counts):
                users["tool", tool].append(interval)
            model.add(self.makespan >= end)
            self.starts.append(start)
            self.ends.append(end)
        for intervals in users.values():
            model.add_no_overlap(intervals)
        for tool, pairs in held.items():
            model.add_cumulative(*zip(*pairs, strict=True), self.counts[tool])

    def _add_rules(self) -> None:
        ends = {job["name"]: end for job, end in zip(self.jobs, self.ends, strict=True)}
        for job, start in zip(self.jobs, self.starts, strict=True):
            after = job.get("after", {})
            for name in after:
                lag = self.whole(after[name]) if isinstance(after, dict) else 0
                self.model.add(start >= ends[name] + lag)
            if "latest_end" in job:
                self.model.add(ends[job["name"]] <= self.whole(job["latest_end"]))

    def _add_setups(self, block: Record, k: str) -> None:
        model, row = self.model, {family: i for i, family in enumerate(block["families"])}
        own = {
            j: row[job.get("family", job["name"])]
            for j, job in enumerate(self.jobs)
            if (j, k) in self.runs
        }
        circuit = [(0, 0, model.new_bool_var(""))]
        for j in own:
            first, setup = (
                model.new_bool_var(""),
                self.whole(block["initial"][own[j]] if "initial" in block else 0),
            )
            circuit += [
                (0, j + 1, first),
                (j + 1, 0, model.new_bool_var("")),
                (j + 1, j + 1, ~self.runs[j, k]),
            ]
            model.add(self.starts[j] >= setup).only_enforce_if(first)
            self.loads[k] += setup * first
        for i, j in permutations(own, 2):
            # Times alone do not order jobs that take none.
            if self.jobs[j]["name"] in self.jobs[i].get("after", ()):
                continue
            follows, setup = model.new_bool_var(""), self.whole(block["times"][own[i]][own[j]])
            circuit.append((i + 1, j + 1, follows))
            model.add(self.starts[j] >= self.ends[i] + setup).only_enforce_if(follows)
            self.loads[k] += setup * follows
            self.arcs[i, j, k] = follows
        model.add_circuit(circuit)

    def _measure(self, goal: str) -> Any:
        if goal == "makespan":
            return self.makespan
        total = 0
        for job, end in zip(self.jobs, self.ends, strict=True):
            amount = end - self.whole(job.get("release", 0))
            if goal != "flow_time":
                overdue, amount = (
                    end - self.whole(job["due"]),
                    self.model.new_int_var(0, self.horizon, ""),
                )
                self.model.add(amount >= {"tardiness": overdue, "earliness": -overdue}[goal])
            total += int(job.get(f"{goal}_weight", job.get("weight", 1))) * amount
        return total

    def pairs(self, solver: cp_model.CpSolver) -> list[tuple[str, str]]:
        """By time; jobs that take none keep the order of the circuit."""
        previous = {j: i for (i, j, _), follows in self.arcs.items() if solver.value(follows)}

        def place(j: int) -> tuple[int, int, int]:
            depth, earlier = 0, j
            while earlier in previous:
                depth, earlier = depth + 1, previous[earlier]
            return solver.value(self.starts[j]), solver.value(self.ends[j]), depth

        chosen = [pair for pair, runs in self.runs.items() if solver.value(runs)]
        return [
            (self.jobs[j]["name"], k) for j, k in sorted(chosen, key=lambda pair: place(pair[0]))
        ]


def main() -> None:
    data, answer = json.load(sys.stdin), {"schedule": [], "bound": None}
    has_learning = any(machine.get("learning") for machine in data["machines"])
    if not (has_learning or any(job.get("deterioration") for job in data["jobs"])):
        shop, solver = Shop(data), cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = float(sys.argv[1])
        solver.parameters.random_seed, solver.parameters.num_workers = (
            int(sys.argv[2]),
            os.cpu_count(),
        )
        if solver.solve(shop.model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            answer = {
                "schedule": shop.pairs(solver),
                "bound": solver.best_objective_bound / shop.scale,
                "seconds": solver.wall_time,
            }
    print(json.dumps(answer))


if __name__ == "__main__":
    main()
