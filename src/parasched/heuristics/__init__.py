"""Your own heuristic on the compiled kernel: score candidates in batches, and read the data."""

from parasched.heuristics._data import Data
from parasched.heuristics._evaluator import BudgetSpent, Evaluator

__all__ = ["BudgetSpent", "Data", "Evaluator"]
