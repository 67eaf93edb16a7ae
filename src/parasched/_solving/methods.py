"""The table of methods. A new method is one file and one row here."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from parasched._errors import InputError, quoted, suggestion

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Param:
    """A method's parameter. A default of None depends on the problem, as `meaning` says."""

    kind: type
    default: Any
    meaning: str
    low: float = 0
    high: float = 1e9
    choices: tuple[str, ...] = ()

    def parse(self, name: str, given: Any) -> Any:
        text = str(given).strip().lower()
        if self.kind is bool and text in _TRUTH:
            return _TRUTH[text]
        if self.kind is str and text in self.choices:
            return text
        if self.kind is bool or self.kind is str:
            cure = suggestion(text, self.choices or ("true", "false"))
            raise InputError(f"{name}: {quoted(given)} is not allowed; {cure}")
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not self.low <= number <= self.high or self.kind(number) != number:
            noun = "a whole number" if self.kind is int else "a number"
            raise InputError(
                f"{name}: {quoted(given)} is not allowed; give {noun} from {self.low:g} to "
                f"{self.high:g}"
            )
        return self.kind(number)


@dataclass(frozen=True)
class Method:
    """`single`, `front` and `rows` name functions as "module:function", imported when used.

    They solve for one schedule, for a Pareto front, and for a row of the payoff table.
    """

    summary: str
    single: str | None = None
    front: str | None = None
    rows: str = "_solving.searching:search"
    params: Mapping[str, Param] = field(default_factory=dict)

    def settings(self, name: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every parameter's value: as given, or its default."""
        for key in given:
            if key not in self.params:
                known = (
                    f"its parameters are {', '.join(self.params)}" if self.params else "it has none"
                )
                raise InputError(f"method {name} has no parameter {quoted(key)}; {known}")
        return {
            key: param.parse(key, given[key]) if key in given else param.default
            for key, param in self.params.items()
        }


def load(reference: str) -> Callable[..., Any]:
    module, function = reference.split(":")
    return getattr(importlib.import_module(f"parasched.{module}"), function)


FORMULATIONS = ("assignment", "positional", "sequence", "time-indexed")
SOLVERS = ("highs", "cbc")
_MODEL_PARAMS = {
    "formulation": Param(str, None, "by default the strongest that fits", choices=FORMULATIONS),
    "solver": Param(str, "highs", "the MILP solver", choices=SOLVERS),
}

METHODS = {
    "auto": Method(
        "search, then prove or bound within the time limit",
        single="_solving.auto:auto",
        rows="_solving.auto:auto",
        params=_MODEL_PARAMS,
    ),
    "search": Method("our annealer, for every problem", single="_solving.searching:search"),
    "milp": Method(
        "a Pyomo model, solved by HiGHS or CBC",
        single="_solving.exact:milp",
        rows="_solving.exact:milp",
        params={
            **_MODEL_PARAMS,
            "warm_start": Param(bool, True, "start from a short search"),
            "step": Param(float, 0.5, "the length of a time-indexed period", low=1e-9),
        },
    ),
    "branch-and-bound": Method(
        "exact for small problems of every kind",
        single="_solving.searching:branch_and_bound",
        rows="_solving.searching:branch_and_bound",
    ),
    "lpt": Method("greedy: by priority, each job where it costs least", "_heuristics.greedy:lpt"),
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {quoted(name)}; {suggestion(name, METHODS)}")
    return METHODS[name]
