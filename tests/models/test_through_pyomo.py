"""Solvers that only Pyomo drives: their gap, their time limit, and what a time-out leaves."""

import subprocess
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.opt import SolverResults
from scipy import sparse

from parasched.models._solvers.cbc import solve_with_cbc
from parasched.models._solvers.choice import find_solver
from parasched.models._solvers.highs import highs_model
from parasched.models._solvers.through_pyomo import is_found, solve_through_pyomo

# Choose the lightest items that weigh 3,200. The last column is a fixed cost, beside which every
# choice is within the 0.01% at which solvers stop by default.
WEIGHTS = np.array([1003, 1019, 1047, 1071, 1089, 1113, 1151, 0])
FIXED = 10**7
BEST = FIXED + 1003 + 1047 + 1151


def solve(name, seconds=30.5):
    costs, fixed = np.append(WEIGHTS[:-1], float(FIXED)), (WEIGHTS == 0) * 1.0
    columns, rows = (fixed, np.ones(8)), (np.array([3200.0]), np.array([np.inf]))
    lp = highs_model(sparse.csc_array([WEIGHTS * 1.0]), costs, columns, rows, WEIGHTS > 0)
    task = SimpleNamespace(time_left=lambda: seconds)
    return solve_through_pyomo(name, lp, (np.array([], int), np.array([])), task, None)


@pytest.mark.parametrize("name", ["appsi_highs", "highs", "cplex_direct", "gurobi_direct", "glpk"])
def test_none_stops_at_its_default_gap(name):
    if not is_found(name):
        pytest.skip(f"{name} is not installed")
    answer = solve(name)
    assert (answer.objective, answer.bound) == pytest.approx((BEST, BEST), abs=0.2)


@pytest.fixture
def scripted(monkeypatch):
    """Makes every solver one of Pyomo's older kind, which ends as it is told."""

    def arrange(chosen, status, ending, bound):
        def run(model, **_):
            results, names = SolverResults(), pyo.SymbolMap()
            results.solver.status, results.solver.termination_condition = status, ending
            results.problem.lower_bound, results._smap = bound, names
            solution = results.solution.add()
            for column, variable in model.x.items():
                solution.variable[names.getSymbol(variable, str)] = {"Value": int(column in chosen)}
            return results

        solver = SimpleNamespace(options={}, solve=run)
        monkeypatch.setattr(pyo, "SolverFactory", lambda _: solver)
        return solver

    return arrange


def test_an_objective_is_no_bound_where_the_gap_is_unknown(scripted):
    scripted({4, 5, 6, 7}, "ok", "optimal", FIXED + 3353)
    answer = solve("unheard_of")
    assert (answer.objective, answer.bound) == (FIXED + 3353, -np.inf)
    scripted({4, 5, 6, 7}, "ok", "optimal", FIXED + 3200)
    assert solve("unheard_of").bound == FIXED + 3200


@pytest.mark.parametrize(
    ("status", "ending"),
    [("aborted", "maxTimeLimit"), ("warning", "other"), ("error", "resourceInterrupt")],
)
def test_a_time_out_keeps_the_solution_if_it_is_one(scripted, status, ending):
    scripted({4, 5, 6, 7}, status, ending, None)
    assert solve("unheard_of").values.tolist() == [0, 0, 0, 0, 1, 1, 1, 1]
    scripted({6, 7}, status, ending, None)
    assert solve("unheard_of").values is None


def test_a_solver_that_ignores_pyomos_time_limit_gets_its_own(scripted):
    solver = scripted({4, 5, 6, 7}, "ok", "optimal", None)
    solve("xpress_direct")
    assert solver.options["timelimit"] == 30


def test_a_solver_that_is_killed_for_overrunning_is_no_error(scripted):
    def overrun(*_, **__):
        raise subprocess.TimeoutExpired("glpsol", 2)

    scripted((), "ok", "optimal", None).solve = overrun
    assert solve("glpk", seconds=0).values is None


def test_pyomos_names_for_our_solvers_get_our_drivers():
    """This one drops CBC's solution at a time-out."""
    assert find_solver("appsi_cbc") is solve_with_cbc
