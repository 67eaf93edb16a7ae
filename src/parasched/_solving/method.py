"""What the table of methods says about a method and its parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._loading import load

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
    check: str | None = None  # names a function that refuses a wrong word, in place of choices

    def parse(self, name: str, given: Any) -> Any:
        text = str(given).strip().lower()
        if self.kind is bool and text in _TRUTH:
            return _TRUTH[text]
        if self.check and text != self.default:
            load(self.check)(text)
        if self.kind is str and (self.check or text in self.choices):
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

    @property
    def is_exact(self) -> bool:
        return "warm_start" in self.params

    @property
    def proves(self) -> bool:
        """It works on the bound, as `auto` does, and so solves its own payoff rows."""
        return self.rows == self.single and self.rows != Method.rows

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
