"""The table of methods. A new method is one file and one row here."""

from __future__ import annotations

from parasched._errors import InputError, quoted, suggestion
from parasched._solving.method import Method, Param
from parasched._solving.published import PUBLISHED, RANDOM

FORMULATIONS = ("assignment", "positional", "sequence", "network", "partition", "time-indexed")
_MODEL_PARAMS = {
    "formulation": Param(str, None, "by default the strongest that fits", choices=FORMULATIONS),
    "solver": Param(
        str,
        "highs",
        "highs, cbc, gurobi, cplex, scip, or another that Pyomo finds",
        check="models._solvers.choice:find_solver",
    ),
}

_WARM_START = Param(bool, True, "start from a short search")

METHODS = {
    "auto": Method(
        "search, then prove or bound within the time limit",
        single="_solving.auto:auto",
        front="_solving.fronts:auto",
        rows="_solving.auto:auto",
        params=_MODEL_PARAMS,
    ),
    "search": Method(
        "our local search, for every problem",
        single="_solving.searching:search",
        front="_solving.fronts:search",
    ),
    "milp": Method(
        "a Pyomo model, solved by HiGHS or another solver",
        single="_solving.milp:milp",
        rows="_solving.milp:milp",
        params={
            **_MODEL_PARAMS,
            "warm_start": _WARM_START,
            "step": Param(float, 0.5, "the length of a time-indexed period", low=1e-9),
        },
    ),
    "branch-and-bound": Method(
        "exact for small problems of every kind",
        single="_solving.searching:branch_and_bound",
        front="_solving.fronts:branch_and_bound",
        rows="_solving.searching:branch_and_bound",
        params={"warm_start": _WARM_START},
    ),
    "branch-and-price": Method(
        "exact for tens of jobs on uncoupled machines, with a tight bound beyond",
        single="_solving.searching:branch_and_price",
        rows="_solving.searching:branch_and_price",
        params={"warm_start": _WARM_START},
    ),
    "lpt": Method(
        "greedy: by priority, each job where it costs least", "heuristics._starts.greedy:lpt"
    ),
    "random": RANDOM,
    **PUBLISHED,
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method {quoted(name)}; {suggestion(name, METHODS)}")
    return METHODS[name]
