"""The tolerance on times in compiled code, from the source that the checker runs."""

from __future__ import annotations

from parasched._kernel.compiler import inlined
from parasched._problem import tolerance as definition

tolerance, excess = inlined(definition.tolerance), inlined(definition.excess)


@inlined
def past(time: float, limit: float) -> float:
    return time - limit if time - limit > tolerance(time) else 0.0
