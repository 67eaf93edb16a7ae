"""`search` under formulas, against the known optima and against enumeration."""

import pytest
from cases import FORMULA_EXPECTED, close, formula_case
from formula_problems import tiny_formula_problem
from hypothesis import assume, given
from shop_oracle import ShopOracle
from shop_problems import assert_is_least, made
from strategies import seeds

import parasched
from parasched import Problem


@pytest.mark.parametrize("name", FORMULA_EXPECTED)
def test_search_reaches_each_known_optimum(name):
    problem, expected = Problem.from_dict(formula_case(name)), FORMULA_EXPECTED[name]
    result = parasched.solve(problem, "search", iterations=30_000, threads=1)
    assert result.objective == close(expected["objective"])
    assert result.overrun == close(expected.get("overrun", 0))


@given(seeds.map(tiny_formula_problem))
def test_search_equals_enumeration(data):
    problem, oracle = made(data), ShopOracle(data)
    assume(any(oracle.timed(*plan) is not None for plan in oracle.plans()))
    assert_is_least(parasched.solve(problem, "search", iterations=30_000, threads=1), data)
