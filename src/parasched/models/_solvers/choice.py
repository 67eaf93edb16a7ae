"""The table of solvers."""

from __future__ import annotations

import importlib
from functools import partial

from parasched._errors import InputError, quoted, suggestion
from parasched._loading import load
from parasched.models._solvers.answer import Solver, SolverError

# Those that we drive ourselves, with the package that each needs.
_PACKAGES = {
    "highs": "highspy",
    "cbc": "pulp",
    "gurobi": "gurobipy",
    "cplex": "cplex",
    "scip": "pyscipopt",
}


def find_solver(name: str) -> Solver:
    if name in _PACKAGES and _is_installed(_PACKAGES[name]):
        return load(f"models._solvers.{name}:solve_with_{name}")
    from parasched.models._solvers import through_pyomo

    # Pyomo would take any other word for a program to run.
    if name not in (known := [*_PACKAGES, *through_pyomo.known_names()]):
        raise InputError(f"unknown solver {quoted(name)}; {suggestion(name, known)}")
    # Some of Pyomo's ways to these ignore the time limit, or drop the solution at a time-out.
    if (own := through_pyomo.product_of(name)) in _PACKAGES and _is_installed(_PACKAGES[own]):
        return find_solver(own)
    if through_pyomo.is_found(name):
        return partial(through_pyomo.solve_through_pyomo, name)
    cure = f"run pip install {_PACKAGES[own]}" if own in _PACKAGES else "install it for Pyomo"
    raise SolverError(f"the solver {name} is not installed; {cure}, or use --solver highs")


def _is_installed(package: str) -> bool:
    try:
        importlib.import_module(package)
    except ImportError:
        return False
    return True
