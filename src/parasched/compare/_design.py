"""What a study runs: its cases, its entrants, and the budget that they all share."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parasched._errors import InputError, located
from parasched._problem.document import outline
from parasched._problem.problem import Problem
from parasched._solving.methods import find_method
from parasched._solving.options import Options
from parasched.compare._fingerprint import fingerprint, our_code
from parasched.compare._generators import generate


@dataclass(frozen=True)
class Case:
    """A named problem. `load` must pickle; a large problem is made only where it is solved."""

    name: str
    load: Callable[[], Problem]
    fingerprint: str

    @classmethod
    def of(cls, name: str, problem: Problem) -> Case:
        return cls(name, _Held(problem), _digest(problem))

    @classmethod
    def generated(
        cls,
        name: str,
        family: str,
        jobs: int,
        machines: int,
        seed: int,
        change: Callable[[Problem], Problem] | None = None,
        **options: float,
    ) -> Case:
        """`change`, a module-level function or a dataclass, is applied to the problem made."""
        recipe = _Recipe((family, jobs, machines, seed), options, change)
        changed = getattr(change, "__name__", repr(change)) if change else None
        return cls(name, recipe, json.dumps([recipe.arguments, options, changed]))


@dataclass(frozen=True)
class _Held:
    problem: Problem

    def __call__(self) -> Problem:
        return self.problem


@dataclass(frozen=True)
class _Recipe:
    arguments: tuple[str, int, int, int]
    options: Mapping[str, float]
    change: Callable[[Problem], Problem] | None

    def __call__(self) -> Problem:
        family, jobs, machines, seed = self.arguments
        problem = generate(family, jobs, machines, seed, **self.options)
        return self.change(problem) if self.change else problem


def _digest(problem: Problem) -> str:
    digest = hashlib.sha256()

    def absorb(name: str, values: Any) -> str:
        for array in (values.corners, values.bells):
            digest.update(b"" if array is None else np.ascontiguousarray(array).data)
        return f"{name}{values.corners.shape}"

    shapes = [absorb(*column) for column in problem._tables.columns.items()]
    digest.update(json.dumps([outline(problem._tables, absorb), shapes]).encode())
    return digest.hexdigest()


@dataclass(frozen=True)
class Entrant:
    """A method under a label: one of ours by name, or the user's function."""

    label: str
    method: str | Callable[..., Any]
    params: Mapping[str, Any] = field(default_factory=dict)
    # Caps the number of seeds, for a method that gives the same answer with each.
    seeds: int | None = None
    # Stops at a proof or by its paper's rule, not after the design's iterations. The clock applies.
    own_rule: bool = False
    iterations: int | None = None  # in place of the design's

    @classmethod
    def named(
        cls, method: str, params: Mapping[str, Any] | None = None, label: str | None = None
    ) -> Entrant:
        """An exact method runs on its own, unless the warm start is asked for and then shown."""
        row = find_method(method)
        params = ({"warm_start": False} if row.is_exact else {}) | dict(params or {})
        is_warm = row.settings(method, params).get("warm_start")
        return cls((label or method) + ("+search" if is_warm else ""), method, params)

    def description(self) -> dict[str, Any]:
        """A function is known by its label alone, and each of its runs by `code`."""
        if not isinstance(self.method, str):
            return {"function": True}
        settings = find_method(self.method).settings(self.method, self.params)
        stop: dict[str, Any] = {"own_rule": True} if self.own_rule else {}
        stop |= {"iterations": self.iterations} if self.iterations else {}
        return {"method": self.method, "params": settings, "seeds": self.seeds, **stop}

    def code(self) -> str:
        return our_code() if isinstance(self.method, str) else fingerprint(self.method)


@dataclass(frozen=True)
class Design:
    """With no limit, each method stops by its own rule or after 10 s."""

    cases: Sequence[Case]
    entrants: Sequence[Entrant]
    seeds: int = 5
    time_limit: float | None = None
    iterations: int | None = None
    threads: int = 1
    evaluations: int | None = None
    bound_time: float = 0  # for each case's reference bound

    def __post_init__(self) -> None:
        _ = self.budget
        with located("bound time"):
            Options(time_limit=self.bound_time)
        if not isinstance(self.seeds, int) or not 1 <= self.seeds <= 10**5:
            raise InputError("seeds: give a whole number from 1 to 100,000")
        for kind, names in (
            ("problem", [c.name for c in self.cases]),
            ("method", [e.label for e in self.entrants]),
        ):
            if not names or len(set(names)) < len(names):
                cure = ", or label each, as in hot=sa,cold=sa" * (kind == "method")
                raise InputError(f"a {kind} is missing or listed twice; give each once{cure}")

    @property
    def budget(self) -> Options:
        return Options(
            "auto", self.time_limit, self.iterations, 0, self.threads, {}, self.evaluations
        )

    def seeds_of(self, entrant: Entrant) -> range:
        return range(min(self.seeds, entrant.seeds or self.seeds))

    @property
    def run_count(self) -> int:
        return len(self.cases) * sum(len(self.seeds_of(entrant)) for entrant in self.entrants)

    def description(self) -> dict[str, Any]:
        """All that must be equal for two runs to belong to one study."""
        limits = "seeds", "time_limit", "iterations", "threads", "evaluations"
        budget = {name: getattr(self, name) for name in limits}
        problems = {case.name: case.fingerprint for case in self.cases}
        methods = {entrant.label: entrant.description() for entrant in self.entrants}
        return {**budget, "problems": problems, "methods": methods}
