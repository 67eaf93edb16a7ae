"""Twelve twists from the scheduling literature, stated as formulas, at any size."""

import copy
import random
from typing import Any

DONE = {"done": {"first": 0, "next": "done + duration"}}
# Each twist's goal and formulas.
TWISTS = {
    "plateau": ("flow_time", {"work": "duration * (0.4 + 0.6 * position ** -0.322)"}),
    "learning-by-work": (
        "tardiness",
        {"state": DONE, "work": "duration * max(0.6, (1 + done / 30) ** -0.3)"},
    ),
    "forgetting": (
        "flow_time",
        {
            "state": {"skill": {"first": 0, "next": "skill * exp(0.05 * (free - start)) + 1"}},
            "work": "duration * (1 + skill * exp(0.05 * (free - start))) ** -0.3",
        },
    ),
    "past-setups": ("tardiness", {"state": DONE, "setup": "0.05 * done"}),
    "step": ("flow_time", {"work": "duration + (extra if start > cooled else 0)"}),
    "wear": (
        "makespan",
        {
            "state": {"edge": {"first": 1, "next": "edge * (1 - dulling)"}},
            "work": "duration / edge",
        },
    ),
    "maintenance": (
        "makespan",
        {
            "values": {"service": 0, "dulling": 0},
            "state": {"edge": {"first": 1, "next": "1 if service else edge * (1 - dulling)"}},
            "work": "duration if service else duration / edge",
        },
    ),
    "tool-life": (
        "flow_time",
        {
            "values": {"service": 0},
            "state": {"used": {"first": 0, "next": "0 if service else used + work"}},
            "overrun": "0 if service else used + work - 85",
        },
    ),
    "widths": (
        "tardiness",
        {
            "state": {"last": {"first": 50, "next": "width"}},
            "setup": "0.5 * (width - last) if width > last else 0.1 * (last - width)",
        },
    ),
    "squared": ("squared", {"measures": {"squared": {"sum": "weight * max(0, end - due) ** 2"}}}),
    "two-agents": (
        "ours",
        {
            "measures": {"ours": {"sum": "0 if rival else weight * end"}},
            "overrun": "end - promised if rival else 0",
        },
    ),
    "tariff": (
        "energy",
        {
            "curves": {
                "price": {"period": 96, "steps": [[0, 2], [28, 5], [44, 3], [68, 6], [84, 2]]}
            },
            "measures": {"energy": {"sum": "power * price(start, end)"}},
        },
    ),
}


def problem(kind: str, n: int, seed: int = 0, m: int | None = None) -> dict[str, Any]:
    r = random.Random(f"{kind} {n} {seed}")
    m = m or (3 if n <= 30 else 4 if n <= 60 else 6 if n <= 100 else 10)
    goal, formulas = copy.deepcopy(TWISTS[kind])
    machines, span = [{"name": f"M{k + 1}"} for k in range(m)], 33 * n / m
    services = n // 4 if kind in ("maintenance", "tool-life") else 0
    jobs = []
    for j in range(n - services):
        base = r.randint(10, 60) // (4 if kind == "tariff" else 1)
        job = {
            "name": f"J{j + 1}",
            "durations": {k["name"]: round(base * r.uniform(0.7, 1.4)) for k in machines},
            "weight": r.randint(1, 9),
        }
        if goal in ("tardiness", "squared"):
            job["due"] = round(span * r.uniform(0.1, 0.8) * (0.7 if "learning" in kind else 1))
        if kind == "forgetting":
            job["release"] = round(span * r.uniform(0, 0.7))
        if kind == "step":
            job["values"] = {"extra": r.randint(5, 30), "cooled": round(span * r.uniform(0, 0.8))}
        if kind in ("wear", "maintenance"):
            job["values"] = {
                "dulling": {
                    k["name"]: round(
                        r.uniform(*((0.01, 0.1) if kind == "wear" else (0.15, 0.45))), 3
                    )
                    for k in machines
                }
            }
        if kind == "widths":
            job["values"] = {"width": r.randint(20, 120)}
        if kind == "two-agents":
            job["values"] = {"rival": j % 2, "promised": round(span * r.uniform(0.5, 0.9)) + 40}
        if kind == "tariff":
            job["latest_end"] = round(0.4 * span) + 20
        jobs.append(job)
    jobs += [
        {"name": f"S{s + 1}", "duration": 8, "weight": 0, "skip_cost": 0, "values": {"service": 1}}
        for s in range(services)
    ]
    if kind == "tariff":
        formulas = formulas | {"wait": {"step": 1, "until": jobs[0]["latest_end"]}}
        for k in machines:
            k["values"] = {"power": r.randint(2, 6)}
    goals = {goal: 1} | ({"skip_cost": 1} if services else {})
    return {
        "version": 3,
        "machines": machines,
        "jobs": jobs,
        "formulas": formulas,
        "objective": {"goals": goals},
    }
