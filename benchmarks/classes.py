"""Classic problem classes at any size, in the JSON format."""

import random
from typing import Any

CLASSES = (
    "tardiness-setups",
    "tardiness-few-late",
    "early-tardy",
    "flow-releases",
    "makespan-setups",
    "tools-makespan",
    "tools-tardiness",
    "learning-tardiness",
    "deterioration-flow",
)


def problem(kind: str, n: int, seed: int = 0) -> dict[str, Any]:
    r = random.Random(f"{kind} {n} {seed}")
    m = 3 if n <= 30 else 4 if n <= 60 else 6 if n <= 100 else 10
    machines = [{"name": f"M{k + 1}"} for k in range(m)]
    jobs = []
    for j in range(n):
        base = r.randint(10, 60)
        jobs.append(
            {
                "name": f"J{j + 1}",
                "durations": {k["name"]: round(base * r.uniform(0.7, 1.4)) for k in machines},
            }
        )
    data, span = {"machines": machines, "jobs": jobs}, 33 * n / m
    goal = kind.split("-")
    if "setups" in goal or "few" in goal:
        names = (
            [j["name"] for j in jobs] if kind == "makespan-setups" else [f"F{f}" for f in range(6)]
        )
        data["setups"] = [
            {
                "families": names,
                "times": [[0 if a == b else r.randint(5, 30) for b in names] for a in names],
            }
        ]
        for j in jobs if kind != "makespan-setups" else ():
            j["family"] = r.choice(names)
        span *= 1.15
    if "tardiness" in goal or "tardy" in goal:
        low, high = (0.15, 1.05) if "few" in goal else (0.2, 1.0) if "early" in goal else (0.1, 0.8)
        for j in jobs:
            j |= {
                "due": round(span * r.uniform(low, high) * (0.65 if "learning" in goal else 1)),
                "weight": r.randint(1, 9),
            }
    for j in jobs:
        if kind == "flow-releases":
            j |= {"release": round(span * r.uniform(0, 0.7)), "weight": r.randint(1, 9)}
        if kind == "tardiness-setups":
            j["release"] = max(0, j["due"] - r.randint(60, 200))
        if kind == "early-tardy":
            j["earliness_weight"] = r.randint(1, 5)
        if "tools" in goal:
            j["tools"] = [f"T{t}" for t in r.sample(range(2 * m + 1), r.choice((1, 2, 2)))]
        if "deterioration" in goal:
            j |= {"deterioration": round(r.uniform(0, 0.1), 3), "weight": r.randint(1, 9)}
    for k in machines if "learning" in goal else ():
        k["learning"] = -0.2
    goals = (
        ["makespan"]
        if "makespan" in goal
        else ["flow_time"]
        if "flow" in goal
        else ["tardiness"] + ["earliness"] * ("early" in goal)
    )
    return data | {"objective": {"goals": dict.fromkeys(goals, 1)}}


def setup_tardiness(n: int, seed: int = 0) -> dict[str, Any]:
    """One machine, on which each job has setups of its own. Due dates tighten with the seed."""
    r = random.Random(f"setup-tardiness {n} {seed}")
    names = [f"J{j + 1}" for j in range(n)]
    times = [[r.randint(0, 2 * (25, 75)[seed % 2]) for _ in names] for _ in range(n + 1)]
    span = n * (100 + 0.3 * (25, 75)[seed % 2])
    low, high = ((0.3, 0.9), (0.2, 0.7), (0.0, 0.4))[seed % 3]
    jobs = [
        {
            "name": name,
            "duration": r.randint(50, 150),
            "due": round(span * r.uniform(low, high)),
            "weight": r.randint(0, 9),
        }
        for name in names
    ]
    return {
        "machines": [{"name": "M1"}],
        "jobs": jobs,
        "setups": [{"families": names, "times": times[:n], "initial": times[n]}],
        "objective": {"goals": {"tardiness": 1}},
    }
