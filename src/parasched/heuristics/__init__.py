"""Your own heuristic on the compiled kernel: score candidates in batches, and read the data.

The library's own search and the papers' methods live here too, under private names.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from parasched.heuristics._data import Data
    from parasched.heuristics._evaluator import BudgetSpent, Evaluator

__all__ = ["BudgetSpent", "Data", "Evaluator"]


def __getattr__(name: str) -> Any:
    # The evaluator solves for ranges, which needs the search in this package.
    if name in __all__:
        from parasched.heuristics import _evaluator

        return getattr(_evaluator, name)
    raise AttributeError(f"module 'parasched.heuristics' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
