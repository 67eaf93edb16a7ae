"""Solve a problem with PyJobShop on CP-SAT, for `public.py`.

    python benchmarks/cp_sat.py SECONDS SEED < problem.json

Prints the (job, machine) pairs in order of start, or [] if it finds none. It states speeds,
setups, due dates and weights, and needs no parasched. Building the model is not timed.
"""

from __future__ import annotations

import json
import os
import sys
from typing import Any

from pyjobshop import Model, SolveStatus


def build(data: dict[str, Any]) -> Model:
    model, jobs = Model(), data["jobs"]
    # CP-SAT counts in integers, so fractional times are taken in hundredths.
    scale = 100 if any("speed" in machine for machine in data["machines"]) else 1
    machines = {record["name"]: model.add_machine() for record in data["machines"]}
    speeds = {record["name"]: record.get("speed", 1) for record in data["machines"]}
    goals = data.get("objective", {}).get("goals") or {
        "tardiness" if "due" in jobs[0] else "makespan": 1
    }
    tasks = []
    for record in jobs:
        due = round(scale * record["due"]) if "due" in record else None
        weight = record.get("tardiness_weight", record.get("weight", 1))
        tasks.append(model.add_task(model.add_job(int(weight), due_date=due)))
        for name, duration in (
            record.get("durations") or dict.fromkeys(machines, record.get("duration"))
        ).items():
            model.add_mode(tasks[-1], machines[name], round(scale * duration / speeds[name]))
    for block in data.get("setups", []):
        row = {family: i for i, family in enumerate(block["families"])}
        rows = [row[record.get("family", record["name"])] for record in jobs]
        for name in block.get("machines", machines):
            for i, earlier in zip(rows, tasks, strict=True):
                for j, later in zip(rows, tasks, strict=True):
                    if block["times"][i][j]:
                        model.add_setup_time(
                            machines[name], earlier, later, round(scale * block["times"][i][j])
                        )
    model.set_objective(
        weight_makespan=int("makespan" in goals), weight_total_tardiness=int("tardiness" in goals)
    )
    return model


def main() -> None:
    data, pairs = json.load(sys.stdin), []
    # PyJobShop has one weight a job, so it cannot price earliness apart from tardiness.
    if not any("earliness_weight" in job for job in data["jobs"]):
        limits = {"time_limit": float(sys.argv[1]), "random_seed": int(sys.argv[2])}
        result = build(data).solve(display=False, num_workers=os.cpu_count(), **limits)
        if result.status in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE):
            timed = sorted(
                zip(result.best.tasks, data["jobs"], strict=True), key=lambda pair: pair[0].start
            )
            pairs = [
                (job["name"], data["machines"][task.resources[0]]["name"]) for task, job in timed
            ]
    print(json.dumps(pairs))


if __name__ == "__main__":
    main()
