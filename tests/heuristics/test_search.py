"""`search` against the known optima and against enumeration."""

import copy
import random

import pytest
from cases import SINGLE, assert_is_expected, case, close
from hypothesis import assume, given
from oracle import Oracle
from strategies import EFFECTS, MEASURES, problems, seeds, with_some_ranges, with_times_scaled

import parasched
from parasched import Problem
from parasched._problem.criterion import Criterion
from parasched._problem.task import Task
from parasched.heuristics._search.driver import Search


def search(data, iterations=12_000):
    return parasched.solve(Problem.from_dict(data), "search", iterations=iterations, threads=1)


@pytest.mark.parametrize("name", SINGLE)
def test_reaches_the_optimum_of_every_case(name):
    moves = 600_000 if name == "asghari" else 30_000
    assert_is_expected(parasched.solve(case(name), "search", iterations=moves, threads=2), name)


@given(problems(jobs=(2, 4), goals=MEASURES[:3] + MEASURES[4:]).map(with_some_ranges))
def test_search_without_the_tree_equals_enumeration(data):
    instance, ranges = Problem.from_dict(data)._instance, data["objective"]["ranges"]
    searcher = Search(Task(instance, Criterion.of(instance, ranges), iterations=60_000))
    searcher.improve(searcher.task)
    assert abs(searcher.checked().loss) == close(abs(Oracle(data).optimum(ranges)))


@given(problems(goals=[measure for measure in MEASURES if measure != "earliness"]))
def test_equals_enumeration_with_its_ranges(data):
    oracle, result = Oracle(data), search(data)
    ranges = oracle.ranges() if result.ranges else None
    for goal in result.ranges or ():
        assert result.ranges[goal] == close(ranges[goal])
    assert result.objective == close(oracle.optimum(ranges))


@given(problems(jobs=(1, 3), machines=(1, 2), combines=("sum", "lp"), powers=(1,)))
def test_equals_enumeration_with_waiting(data):
    data["objective"]["goals"].setdefault("earliness", 2)
    data = with_some_ranges(data)
    assert search(data).objective == close(Oracle(data).optimum(data["objective"]["ranges"]))


@given(problems(jobs=(2, 5), combines=["sum"]), seeds)
def test_shuffling_changes_nothing(data, seed):
    shuffled = copy.deepcopy(data)
    random.Random(seed).shuffle(shuffled["jobs"])
    random.Random(seed).shuffle(shuffled["machines"])
    assert search(shuffled).objective == close(search(data).objective)


@pytest.mark.parametrize("factor", [1e-3, 1e6])
@given(problems(jobs=(2, 5), effects=EFFECTS, goals=("makespan", "tardiness"), combines=["sum"]))
def test_the_optimum_scales_with_time(factor, data):
    assert search(with_times_scaled(data, factor)).objective / factor == close(
        search(data).objective
    )


@pytest.mark.parametrize("family", ["vallada", "yeh", "asghari", "pakzad"])
def test_the_same_seed_gives_the_same_schedule(family):
    problem = parasched.generate(family, 80, 8, seed=5)
    first, again, other = (
        parasched.solve(problem, iterations=20_000, threads=2, seed=s) for s in (1, 1, 2)
    )
    assert first.schedule == again.schedule != other.schedule


def test_a_start_is_never_lost():
    problem = parasched.generate("vallada", 40, 4)
    good = parasched.solve(problem, iterations=300_000)
    assert parasched.solve(problem, iterations=10, start=good).objective <= good.objective
    assert parasched.solve(problem, iterations=10).objective > good.objective


def test_stops_at_a_bound():
    result = parasched.solve(Problem.from_arrays([1] * 21, machines=2), "search", iterations=10**12)
    assert (result.objective, result.bound, result.status) == (11, 11, "optimal")


def test_lpt_is_the_textbook_rule():
    """Graham's worst case: 3, 3, 2, 2, 2 on two machines takes 7, where 6 is possible."""
    assert parasched.solve(Problem.from_arrays([2, 3, 2, 3, 2], machines=2), "lpt").objective == 7


@given(problems(jobs=(1, 30), machines=(1, 5), combines=["sum"]))
def test_lpt_takes_every_problem(data):
    result, oracle = parasched.solve(Problem.from_dict(data), "lpt"), Oracle(data)
    assume(not oracle.waits)
    assert result.objective == close(
        oracle.loss(oracle.measures([(j.job, j.machine) for j in result.schedule]))
    )
