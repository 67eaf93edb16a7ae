"""The MILP models, as plain Pyomo models to solve, extend or export."""

from __future__ import annotations

from typing import Any

__all__ = ["build", "export", "read_solution"]


def __getattr__(name: str) -> Any:
    # These search for a horizon and solve for ranges, so they live above the formulations.
    if name in __all__:
        from parasched._solving import modelling

        return getattr(modelling, name)
    raise AttributeError(f"module 'parasched.models' has no attribute {name!r}")
