"""`search` under formulas, against the known optima and against enumeration."""

import pytest
from cases import FORMULA_EXPECTED, close, formula_case
from formula_problems import tiny_formula_problem
from hypothesis import assume, given
from shop_oracle import ShopOracle
from shop_problems import assert_is_least, made
from strategies import seeds

import parasched
from parasched import InputError, Problem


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


@pytest.mark.parametrize("method", ["search", "auto"])
def test_without_a_possible_order_the_formula_and_the_job_are_named(method):
    data = formula_case("edge-impossible-order") | {"formulas": {"work": "duration - 1.5"}}
    with pytest.raises(InputError, match=r"formulas\.work.*job 'a'.*duration = 1"):
        parasched.solve(Problem.from_dict(data), method, iterations=2000, threads=1)


def test_a_note_says_that_nobody_waits_for_earliness():
    problem = Problem.from_dict(formula_case("edge-no-waiting-for-earliness"))
    result = parasched.solve(problem, "search", iterations=100, threads=1)
    assert any("only if they have a wait" in note for note in result.notes)
