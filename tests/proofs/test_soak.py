"""A seeded slice of `make soak`, and the problems on which it has found a fault."""

import importlib
import pkgutil
import random
import re
from dataclasses import replace
from itertools import permutations

import numpy as np
import pyomo.core as pyo
import pytest
from internals import greedy_task, prepared
from soak import problems
from soak.provers import OTHER_SCOPES, PROVERS
from soak.trial import try_pair

import parasched
from parasched._problem.checker import check
from parasched._problem.effects import EFFECTS, Effect
from parasched._problem.plan import Plan
from parasched._problem.scope import DECLARED
from parasched._problem.task import Task
from parasched._problem.traits import MEASURES
from parasched._proofs.columns.proof import prove_by_columns
from parasched._proofs.lower_bounds import lower_bounds_of
from parasched.models._matrix import Matrix
from parasched.models._milp import prove_by_milp
from parasched.models._solvers.answer import Answer

# Each effect and measure once, beside another.
NAMES = [name for name in (*EFFECTS, *MEASURES) if name not in problems.OF_FORMULAS]
NAMES = random.Random(0).sample(NAMES, len(NAMES))
SLICE = list(zip(NAMES[::2], [*NAMES[1::2], NAMES[0]], strict=False))
SLICE += [("formulas", "flow_time"), ("holds", "own_sum"), ("calendars", "own_max")]


@pytest.mark.parametrize("pair", SLICE, ids="-".join)
def test_no_prover_passes_the_enumerated_optimum(pair):
    trial = try_pair(pair, 0, "small")
    assert trial.findings == []
    assert set(trial.bounded) > {"lower bounds on each measure"}


@pytest.mark.parametrize("seed", range(8))
def test_branch_and_price_with_waiting_and_hard_limits(seed):
    provers = {name: PROVERS[name] for name in ("branch-and-price", "pricing alone")}
    assert try_pair(("limits", "earliness"), seed, "small", provers).findings == []


def test_the_provers_agree_on_a_dozen_jobs():
    trial = try_pair(("setups", "flow_time"), 0, "large")
    assert trial.findings == []
    assert {"lower bounds on each measure", "auto"} <= set(trial.bounded)


def test_a_bound_that_is_too_high_is_found():
    def boaster(task, start):
        task.bound.raise_to(start.loss)

    trial = try_pair(("setups", "flow_time"), 0, "small", {"boaster": boaster})
    assert [finding.split()[:2] for finding in trial.findings] == [["boaster", "proves"]]


def test_every_scope_is_soaked_or_proves_nothing_by_itself():
    for module in pkgutil.walk_packages(parasched.__path__, "parasched."):
        if re.match(r"parasched\.(_problem|_kernel|heuristics|models|_proofs)\.", module.name):
            importlib.import_module(module.name)
    assert DECLARED.keys() == (PROVERS.keys() - {"auto", "pricing alone"}) | OTHER_SCOPES


def test_a_new_effect_is_covered_unasked(monkeypatch):
    monkeypatch.setitem(EFFECTS, "speeds", Effect("speeds", lambda it: (it.speed != 1).any()))
    assert ("setups", "speeds") in problems.pairs()
    data = problems.problem_with(("setups", "speeds"), random.Random(0), (3, 3), (2, 2))
    assert data["setups"] and any(machine["speed"] != 1 for machine in data["machines"])


def solved(method, jobs, goals, machine=(), **options):
    problem = {
        "machines": [{"name": "M", **dict(machine)}],
        "jobs": jobs,
        "objective": {"goals": goals},
    }
    return parasched.solve(parasched.Problem.from_dict(problem), method, **options)


def test_branch_and_price_proves_jobs_that_are_released_late():
    jobs = [{"name": str(hours), "duration": hours, "release": 1000} for hours in (1, 60)]
    result = solved("branch-and-price", jobs, {"flow_time": 1})
    assert (result.objective, result.status) == (62, "optimal")


def test_branch_and_price_starts_from_a_plan_that_skips_every_job():
    jobs = [{"name": "a", "duration": 3e9, "skip_cost": 5}]
    result = solved(
        "branch-and-price", jobs, {"skip_cost": 1}, start=[], params={"warm_start": False}
    )
    assert (result.objective, result.status) == (0, "optimal")


@pytest.mark.parametrize("rule", ["latest_end", "fixed_start", "closed", "due"])
def test_the_sequence_model_has_the_checkers_tolerance(rule):
    """Only if the short job goes first is the flow time 1 + 4; the long one then ends 5e-5 late."""
    now, limit = 100_000, 100_004 - 5e-5
    jobs = [{"name": str(hours), "duration": hours, "release": now} for hours in (3, 1)]
    jobs[0] |= {"closed": {}, "fixed_start": {rule: limit - 3}}.get(rule, {rule: limit})
    machine = {"closed": [[limit, limit + 50]]} if rule == "closed" else {}
    start = [("3", "M"), ("1", "M")]
    goals = {"flow_time": 1, "late_jobs": 10}
    task = {"start": start, "formulation": "sequence", "params": {"warm_start": False}}
    result = solved("milp", jobs, goals, machine, **task)
    assert (result.objective, result.status) == (5, "optimal")


@pytest.mark.parametrize("date", ["due", "latest_end"])
def test_the_sequence_model_does_not_call_a_skipped_job_late(date):
    jobs = [{"name": "a", "duration": 1}, {"name": "b", "duration": 1, date: -1, "skip_cost": 3}]
    task = {"start": [("a", "M"), ("b", "M")], "params": {"warm_start": False}}
    result = solved("milp", jobs, {"late_jobs": 4, "skip_cost": 1}, formulation="sequence", **task)
    assert (result.objective, result.status, result.skipped) == (3, "optimal", ["b"])


def test_a_model_whose_numbers_dwarf_the_loss_proves_no_more_than_its_precision():
    """A time that is off by 1e-8 is worth 10 here."""
    model = pyo.ConcreteModel()
    model.early, model.late = pyo.Var(bounds=(0, 9)), pyo.Var(domain=pyo.Binary)
    model.row = pyo.Constraint(expr=model.early + model.late >= 1)
    model.objective = pyo.Objective(expr=1e9 * model.early + model.late)
    matrix = Matrix(model, 1e9)
    assert (matrix.doubt(1e9), matrix.doubt(0)) == (0, 0)
    assert 10 <= matrix.doubt(25) < 100


@pytest.mark.parametrize("spare_hire", [9, 1e3, 1e5, 1e8, 1e10])
@pytest.mark.parametrize("order", ["abcd", "acdb"])
def test_the_cost_of_tiny_jobs_counts_beside_a_large_hire(spare_hire, order):
    """Each job can end on its due date, so the best schedule pays only the first machine's hire."""
    times = {"a": (5, 14), "b": (2, 24), "c": (6, 1e6), "d": (5, 30)}
    jobs = [{"name": j, "duration": p * 1e-6, "due": d * 1e-6} for j, (p, d) in times.items()]
    machines = [{"name": "M", "hire_cost": 9}, {"name": "spare", "hire_cost": spare_hire}]
    goals = {"earliness": 0.5, "tardiness": 1, "hire_likely": 1}
    data = {"machines": machines, "jobs": jobs, "objective": {"goals": goals, "combine": "sum"}}
    task, _ = greedy_task(parasched.Problem.from_dict(data))
    plan = Plan(np.array(["abcd".index(name) for name in order]), np.zeros(4, dtype=int))
    prove_by_milp(task, check(task.instance, plan, task.criterion))
    assert task.bound.value <= 9 + 1e-9
    assert task.bound.is_met_by(9) or spare_hire > 1e5


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_a_loss_that_the_solver_takes_for_none_is_not_proved(order):
    """In the order b, c, a nothing is late. With c last it is 4e-5 late, which a solver misses."""
    jobs = [
        {"name": "a", "duration": 25200, "due": 90000, "weight": 0},
        {"name": "b", "duration": 28800, "due": 61200, "weight": 4},
        {"name": "c", "duration": 36000, "due": 113400 - 3.78e-5, "weight": 2},
    ]
    machine = {"name": "M", "shifts": {"period": 86400, "open": [[7200, 77400]]}}
    data = {"machines": [machine], "jobs": jobs, "objective": {"goals": {"tardiness": 1}}}
    task, _ = greedy_task(parasched.Problem.from_dict(data))
    task = replace(task, params={"formulation": "sequence", "warm_start": False})
    plan = Plan(np.array(order), np.zeros(3, dtype=int))
    prove_by_milp(task, check(task.instance, plan, task.criterion))
    assert task.bound.value <= 0


def test_a_small_bound_beside_a_huge_loss_is_doubted_too(monkeypatch):
    """The solver stops early, with a bound that is mere noise at the scale of its model."""
    jobs = [{"name": str(j), "duration": 1e9, "due": 0, "weight": j} for j in (1, 2)]
    task, known = greedy_task(
        parasched.Problem.from_dict({"machines": [{"name": "M"}], "jobs": jobs})
    )
    stopped = Answer(bound=1e-7)
    monkeypatch.setattr("parasched.models._milp.find_solver", lambda _: lambda *_: stopped)
    prove_by_milp(task, known)
    assert -np.inf < task.bound.value <= 0


@pytest.mark.parametrize("weight", [1e-8, 1e-11, 1e-14])
def test_the_checker_waits_for_a_goal_of_tiny_weight(weight):
    jobs = [{"name": "a", "duration": 2, "due": 13}, {"name": "b", "duration": 1, "due": 6}]
    goals = {"goals": {"tardiness": 1, "earliness": weight}}
    problem = parasched.Problem.from_dict(
        {"machines": [{"name": "M"}], "jobs": jobs, "objective": goals}
    )
    result = parasched.evaluate(problem, [("a", "M"), ("b", "M")])
    assert (result.measures["tardiness"], result.measures["earliness"]) == (0, pytest.approx(8))


def test_branch_and_price_takes_no_noise_from_a_far_worse_start():
    """Only the second machine is fast enough to run all jobs in time, and it costs 12."""
    machines = {"A": (4, 0.5, 7e9), "B": (12, 1.3, 5e9), "C": (38, 0.5, 2e9)}
    jobs = [(3e9, 9e9, 4), (1e10, 4.6e10, 3), (9e9, None, 2), (1e10, 1.97e10, 4)]
    data = {
        "machines": [
            {"name": k, "hire_cost": cost, "speed": speed, "available_from": at}
            for k, (cost, speed, at) in machines.items()
        ],
        "jobs": [
            {"name": str(j), "duration": p, "due": due, "weight": w}
            for j, (p, due, w) in enumerate(jobs)
        ],
        "objective": {"goals": {"tardiness": 1, "max_tardiness": 2, "hire_cost": 1}},
    }
    for seed in range(6):
        instance, criterion, plan = prepared(data, seed)
        task = Task(instance, criterion, deadline=0.3, lower_bounds=lower_bounds_of(instance))
        prove_by_columns(task, check(instance, plan, criterion))
        assert task.bound.value <= 12


def test_highs_keeps_an_optimum_that_its_restart_would_lose():
    """With a job on each machine, the longest one ends at 4 + 8, and the others sooner."""
    data = {
        "machines": [{"name": f"M{k}", "available_from": at} for k, at in enumerate((6, 4, 6))],
        "jobs": [
            {"name": f"J{j}", "duration": hours, "deterioration": rate}
            for j, (hours, rate) in enumerate([(8, 0), (4.5, 0.167), (0.5, 0)])
        ],
        "objective": {"goals": {"possibility": 1}, "reference": 28},
    }
    instance, criterion, _ = prepared(data, 0)
    start = check(instance, Plan.from_pairs([(0, 0), (1, 1), (2, 2)], 3), criterion)
    params = {"formulation": "positional", "warm_start": False}
    task = Task(instance, criterion, lower_bounds=lower_bounds_of(instance), params=params)
    prove_by_milp(task, start)
    assert task.bound.value == pytest.approx(12 / 28)


def test_a_carried_makespan_is_not_pushed_over_a_closure_that_one_corner_meets():
    """The job ends at 2, 2 or 111. Its mean work of 5 would end at 105."""
    data = {
        "version": 2,
        "machines": [{"name": "M", "closed": [[4, 104]]}],
        "jobs": [{"name": "a", "duration": [2, 2, 11]}],
        "fuzzy": {"read": "carry"},
    }
    task, known = greedy_task(parasched.Problem.from_dict(data))
    PROVERS["bound without the shop rules"](task, known)
    assert known.loss == pytest.approx(115 / 3)
    assert 5 - 1e-6 <= task.bound.value <= known.loss


def test_a_formulas_setup_before_the_release_is_no_work_after_it():
    """Each machine sets up from 0 to 5, and runs one job from 6 to 8."""
    data = {
        "machines": [{"name": "A"}, {"name": "B"}],
        "jobs": [{"name": name, "duration": 2, "release": 6} for name in "ab"],
        "formulas": {"setup": "4 + position"},
    }
    problem = parasched.Problem.from_dict(data)
    assert lower_bounds_of(problem._instance)["makespan"] == 8
    result = parasched.solve(problem)
    assert (result.objective, result.status) == (8, "optimal")


@pytest.mark.parametrize(
    "formulas",
    [
        {"measures": {"cost": {"sum": "work + setup"}}},
        {"measures": {"cost": {"sum": "work"}}, "work": "duration + setup"},
    ],
)
@pytest.mark.parametrize("prover", ["branch-and-price", "pricing alone"])
def test_pricing_keeps_a_job_that_spares_a_setup_which_a_formula_reads(formulas, prover):
    """Only as the machine's first does the green job need a setup, so the red one goes first."""
    data = {
        "machines": [{"name": "M"}],
        "jobs": [{"name": name, "duration": 9, "family": name} for name in ("green", "red")],
        "setups": [{"families": ["green"], "times": [[0]], "initial": [3]}],
        "formulas": formulas,
        "objective": {"goals": {"cost": 1}},
    }
    task, _ = greedy_task(parasched.Problem.from_dict(data))
    start = check(task.instance, Plan.from_pairs([(0, 0), (1, 0)], 2), task.criterion)
    assert start.loss == 9 + 3 + 9
    PROVERS[prover](task, start)
    assert task.bound.value == pytest.approx(9 + 9)
