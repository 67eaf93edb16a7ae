"""Schedule jobs on parallel machines: exactly where possible, and with a proven gap elsewhere.

The names in `__all__` are the public library. Whatever starts with an underscore is private.
"""

# Not even `typing` is imported: the command line cannot catch Ctrl-C before this file has run.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from parasched import heuristics, models, possibilistic
    from parasched._errors import InputError, UnsupportedError
    from parasched._files.formats import read
    from parasched._problem.problem import Problem
    from parasched._problem.records import (
        Experience,
        Formulas,
        Job,
        Machine,
        Objective,
        Setups,
        Shifts,
        Tool,
    )
    from parasched._problem.schedule import ScheduledJob
    from parasched._problem.solution import FrontPoint
    from parasched._report.result import Interrupted, Result
    from parasched._report.saving import write
    from parasched._solving.api import evaluate, solve
    from parasched._solving.progress import Progress
    from parasched.compare._api import compare
    from parasched.compare._front_metrics import front_metrics
    from parasched.compare._generators import generate
    from parasched.possibilistic import Reading

__version__ = "0.1.0"
__all__ = [
    "Experience",
    "Formulas",
    "FrontPoint",
    "InputError",
    "Interrupted",
    "Job",
    "Machine",
    "Objective",
    "Problem",
    "Progress",
    "Reading",
    "Result",
    "ScheduledJob",
    "Setups",
    "Shifts",
    "Tool",
    "UnsupportedError",
    "compare",
    "evaluate",
    "front_metrics",
    "generate",
    "heuristics",
    "models",
    "possibilistic",
    "read",
    "solve",
    "write",
]

# Names are imported on first use, so that `--help` does not wait for NumPy and Numba.
_HOMES = {
    "compare._front_metrics": ("front_metrics",),
    "compare._generators": ("generate",),
    "_errors": ("InputError", "UnsupportedError"),
    "_files.formats": ("read",),
    "_problem.problem": ("Problem",),
    "_problem.records": (
        "Experience",
        "Formulas",
        "Job",
        "Machine",
        "Objective",
        "Setups",
        "Shifts",
        "Tool",
    ),
    "_problem.solution": ("FrontPoint",),
    "_report.result": ("Interrupted", "Result"),
    "_report.saving": ("write",),
    "_problem.schedule": ("ScheduledJob",),
    "_solving.api": ("evaluate", "solve"),
    "_solving.progress": ("Progress",),
    "possibilistic": ("Reading",),
}


def __getattr__(name: str) -> "Any":
    import importlib

    if name in ("compare", "heuristics", "models", "possibilistic"):
        return importlib.import_module(f"parasched.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"parasched.{module}"), name)
    raise AttributeError(f"module 'parasched' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
