"""Proofs and bounds under formulas, against the known optima and against enumeration."""

import pytest
from cases import FORMULA_EXPECTED, close, formula_case
from formula_problems import tiny_formula_problem
from hypothesis import assume, given, settings
from internals import assert_below, greedy_task
from shop_oracle import ShopOracle
from shop_problems import assert_is_least, made, task_of
from soak.provers import PROVERS
from soak.trial import try_pair
from strategies import seeds

import parasched
from benchmarks import twists
from parasched import InputError, Problem
from parasched._problem.traits import MAXIMISED
from parasched._proofs.columns.pricing import Pricing

more = settings(max_examples=2 * settings().max_examples)


@pytest.mark.parametrize("name", FORMULA_EXPECTED)
def test_auto_proves_each_known_optimum(name):
    problem, expected = Problem.from_dict(formula_case(name)), FORMULA_EXPECTED[name]
    result = parasched.solve(problem, time_limit=60, threads=1)
    assert result.status == ("infeasible" if "overrun" in expected else "optimal")
    for it in (result, parasched.evaluate(problem, result)):
        assert (it.objective, it.overrun) == close(
            (expected["objective"], expected.get("overrun", 0))
        )
    for goal, ends in expected.get("ranges", {}).items():
        assert result.ranges[goal] == close(ends)


@more
@given(seeds.map(tiny_formula_problem))
def test_branch_and_bound_equals_enumeration(data):
    problem, oracle = made(data), ShopOracle(data)
    # A good start would hide a bad bound.
    options = {"time_limit": 60, "threads": 1, "params": {"warm_start": False}}
    if any(oracle.timed(*plan) is not None for plan in oracle.plans()):
        result = parasched.solve(problem, "branch-and-bound", **options)
        assert_is_least(result, data)
        assert result.status == ("infeasible" if result.overrun else "optimal")
    else:
        with pytest.raises(InputError):
            parasched.solve(problem, "branch-and-bound", **options)


@more
@given(seeds.map(tiny_formula_problem))
def test_no_plan_beats_the_lower_bound_on_a_measure(data):
    bounds, oracle = task_of(made(data)).lower_bounds, ShopOracle(data)
    assume(found := [it for plan in oracle.plans() if (it := oracle.measures(*plan))])
    for name in bounds.keys() & {"overrun", "makespan", *oracle.goals}:
        sign = -1 if name in MAXIMISED else 1
        assert_below(bounds[name], min(sign * it[name] for it in found))


@pytest.mark.parametrize("setup", ["price(duration) + position", "duration / 2 + position"])
@pytest.mark.parametrize("method", ["auto", "branch-and-price", "branch-and-bound"])
def test_a_machine_that_can_run_no_job_spoils_no_bound(method, setup):
    """The setups take 2 + 1 and 2 + 2, and each job 4."""
    data = {
        "machines": [{"name": "spare"}, {"name": "M"}],
        "jobs": [{"name": name, "durations": {"M": 4}} for name in "ab"],
        "formulas": {"setup": setup, "curves": {"price": {"steps": [[0, 2]], "period": 10}}},
    }
    problem = Problem.from_dict(data)
    assert 8 <= task_of(problem).lower_bounds["makespan"] <= 15
    result = parasched.solve(problem, method)
    assert (result.objective, result.status) == (15, "optimal")


def test_pricing_tabulates_less_with_less_time(monkeypatch):
    task, known = greedy_task(Problem.from_dict(twists.problem("forgetting", 30, m=1)))

    def cells(seconds):
        monkeypatch.setattr(type(task), "time_left", lambda _: seconds)
        return Pricing(task, known, [[0]], 0.0).workers[0].completion.with_job.size

    assert 10 * cells(0.01) < cells(100)


@pytest.mark.parametrize("rows", [1, 170])
@pytest.mark.parametrize("seed", range(3))
def test_the_coarsest_tables_still_give_true_bounds(monkeypatch, rows, seed):
    monkeypatch.setattr("parasched._proofs.columns.pricing.affordable_rows", lambda *_: rows)
    provers = {"branch-and-price": PROVERS["branch-and-price"]}
    assert try_pair(("formulas", "flow_time"), seed, "small", provers).findings == []
