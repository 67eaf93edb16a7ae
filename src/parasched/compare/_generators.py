"""Random problems with each paper's distributions and objective."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np
from numpy.random import Generator

from parasched._errors import InputError, quoted, suggestion
from parasched._problem import limits
from parasched._problem.problem import Problem
from parasched._problem.values import Values

_SPREAD = np.array([0.8, 1.0, 1.2])


def generate(family: str, jobs: int, machines: int, seed: int = 0, **options: float) -> Problem:
    """A random problem of a family; the same arguments give the same problem.

    Args:
        family: One of pakzad, behnamian, yeh, asghari, torabi and vallada.
        jobs, machines: How many of each.
        seed: The seed of the random numbers.
        options: A choice among the levels of a paper's design, such as `learning=-0.152` for yeh.
    """
    check_options(family, options)
    if not all(isinstance(number, Integral) for number in (jobs, machines, seed)):
        raise InputError("jobs, machines and seed: give whole numbers")
    limits.check_counts(jobs, machines)
    random = np.random.default_rng([abs(seed), seed < 0, list(FAMILIES).index(family)])
    return FAMILIES[family](random, jobs, machines, **options)


def check_options(family: str, options: dict[str, float]) -> None:
    if family not in FAMILIES:
        raise InputError(f"unknown family {quoted(family)}; {suggestion(family, FAMILIES)}")
    known = list(inspect.signature(FAMILIES[family]).parameters)[3:]
    for name, value in options.items():
        if name not in known:
            cure = suggestion(name, known) if known else "it has none"
            raise InputError(f"family {family} has no option {quoted(name)}; {cure}")
        low, high = (-10, 0) if name == "learning" else (1, 1e9)
        if not low <= value <= high:
            raise InputError(f"{name}: give a number from {low:g} to {high:g}")


def _triangles(modes: np.ndarray) -> np.ndarray:
    return modes[..., None] * _SPREAD


def _job_names(n: int) -> list[str]:
    return [f"J{j + 1}" for j in range(n)]


def _pakzad(random: Generator, n: int, m: int) -> Problem:
    limits.check_bytes(2 * 3 * 8 * n * n * m, "the experience tables")
    experience = []
    for k in range(m):
        fixed, timed = random.uniform(0.6, 1.8, (n, n)), random.uniform(0.3, 0.55, (n, n))
        adapting = random.uniform(1.2, 2.2, n)
        np.fill_diagonal(fixed, random.uniform(2.4, 7.2, n))
        np.fill_diagonal(timed, adapting)
        tables = {"fixed": fixed, "timed": timed, "adapting": adapting}
        experience.append(
            {"machines": [f"M{k + 1}"], "families": _job_names(n)}
            | {name: _triangles(modes) for name, modes in tables.items()}
        )
    goals = {"makespan": 0.2901, "hire_likely": 0.2695, "hire_saving": 0.2106, "hire_risk": 0.2298}
    return Problem.from_arrays(
        1 / random.uniform(0.05, 0.45, (n, m)),
        min_duration=1 / random.uniform(0.2, 0.6, (n, m)),
        hire_cost=_triangles(random.uniform(5, 11, m)),
        experience=experience,
        fuzzy={"read": "weighted", "alpha": 0.5},
        objective={"goals": goals, "combine": "th", "gamma": 0.4},
    )


def _behnamian(
    random: Generator, n: int, m: int, shortest: float = 10, longest: float = 20
) -> Problem:
    if longest < shortest:
        raise InputError("longest: give at least as much as shortest")
    centres = random.integers(int(shortest), int(longest), (n, 1, 1), endpoint=True).astype(float)
    bells = np.round(random.uniform(1, 3, (n, 1, 2)), 2)
    tables = Problem.from_arrays(centres, machines=m)._tables
    columns = {**tables.columns, "duration": Values(centres, bells)}
    return Problem._of(dataclasses.replace(tables, columns=columns))


def _yeh(
    random: Generator, n: int, m: int, learning: float = -0.322, top_speed: float = 5
) -> Problem:
    corners = random.integers([15, 25, 45, 65], [24, 44, 64, 84], (n, 1, 4), endpoint=True)
    return Problem.from_arrays(
        corners,
        machines=m,
        speed=np.round(random.uniform(1, top_speed, m), 2),
        learning=learning,
        fuzzy={"read": "carry"},
        objective={"goals": {"possibility": 1}},
    )


def _asghari(random: Generator, n: int, m: int) -> Problem:
    limits.check_bytes(2 * 3 * 8 * n * m, "the durations and costs")

    def fuzzy(low: float, high: float, *shape: int) -> np.ndarray:
        return np.round(_triangles(random.uniform(low, high, shape)), 3)

    goals = {"earliness": 0.27, "tardiness": 0.23, "flow_time": 0.29, "job_cost": 0.21}
    return Problem.from_arrays(
        fuzzy(0, 60, n, m),
        deterioration=fuzzy(0, 1, n),
        release=np.round(random.uniform(0, 100, n), 1),
        due=fuzzy(100, 200, n),
        cost=fuzzy(0, 15, n, m),
        earliness_weight=np.round(random.uniform(1, 3, n), 2),
        tardiness_weight=np.round(random.uniform(1, 3, n), 2),
        fuzzy={"read": "optimistic", "alpha": 0.2},
        objective={"goals": goals, "combine": "lp"},
    )


def _setup_blocks(random: Generator, n: int, m: int, longest: int) -> list[dict[str, Any]]:
    limits.check_bytes(8 * n * n * m, "the setup tables")
    tables = random.integers(1, longest, (m, n, n), endpoint=True) * (1.0 - np.eye(n))
    return [
        {"machines": [f"M{k + 1}"], "families": _job_names(n), "times": tables[k]} for k in range(m)
    ]


def _torabi(random: Generator, n: int, m: int) -> Problem:
    """The paper gives no distributions, so these are a reconstruction."""
    setups = _setup_blocks(random, n, m, 10)
    modes = random.integers(10, 50, (n, m), endpoint=True)
    span = 30 * n / m
    release = np.round(random.uniform(0, 0.3 * span, n))
    due = release + np.round(random.uniform(30, 30 + 0.7 * span, n))
    tools = random.integers(0, max(2, 2 * m), n)
    return Problem.from_arrays(
        np.round(_triangles(modes), 1),
        release=release,
        due=np.round(due[:, None] * [0.9, 1.0, 1.1], 1),
        weight=random.integers(1, 5, n, endpoint=True),
        tools=[[f"T{tool + 1}"] for tool in tools],
        setups=setups,
        fuzzy={"read": "carry"},
        objective={
            "goals": dict.fromkeys(("flow_time", "due_distance", "load_variation"), 1),
            "combine": "pareto",
        },
    )


def _vallada(random: Generator, n: int, m: int, longest_setup: float = 99) -> Problem:
    setups = _setup_blocks(random, n, m, int(longest_setup))
    return Problem.from_arrays(random.integers(1, 99, (n, m), endpoint=True), setups=setups)


FAMILIES: dict[str, Callable[..., Problem]] = {
    "pakzad": _pakzad,
    "behnamian": _behnamian,
    "yeh": _yeh,
    "asghari": _asghari,
    "torabi": _torabi,
    "vallada": _vallada,
}
