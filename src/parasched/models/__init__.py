"""The MILP models, as plain Pyomo models to solve, extend or export."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from parasched.models._api import build, export, read_solution

__all__ = ["build", "export", "read_solution"]


def __getattr__(name: str) -> Any:
    # Pyomo is slow to import, and the bounds in this package do not need it.
    if name in __all__:
        from parasched.models import _api

        return getattr(_api, name)
    raise AttributeError(f"module 'parasched.models' has no attribute {name!r}")
