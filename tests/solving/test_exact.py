"""One suite over every exact method, formulation and solver."""

import pytest
from cases import SINGLE, assert_is_expected, case, case_path, close
from hypothesis import given, settings
from oracle import Oracle
from strategies import EFFECTS, MEASURES, READINGS, problems, with_some_ranges

import parasched
from parasched import Problem, UnsupportedError
from parasched._problem.criterion import Criterion
from parasched._problem.task import Task
from parasched._problem.traits import MAXIMISED
from parasched._proofs.lower_bounds import lower_bounds_of
from parasched._proofs.tree.proof import prove_by_tree
from parasched.heuristics._starts.greedy import lpt

COLD = {"warm_start": False}
NO_EARLINESS = [measure for measure in MEASURES if measure != "earliness"]
fewer = settings(max_examples=max(20, settings().max_examples // 4))


@pytest.mark.parametrize("method", ["auto", "branch-and-bound"])
@pytest.mark.parametrize("name", SINGLE)
def test_every_case_is_proved(name, method):
    result = parasched.solve(case(name), method, time_limit=120)
    assert_is_expected(result, name)
    assert (result.status, result.bound) == ("optimal", close(result.objective))


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("name", [name for name in SINGLE if name != "asghari"])
def test_milp_solves_each_case_or_has_a_reason(name, solver):
    problem = case(name)
    data = problem.to_dict()
    is_linear = problem.objective.combine != "lp" or problem.objective.p == 1
    is_statable = "experience" not in data and problem.fuzzy.read != "carry" and is_linear
    try:
        result = parasched.solve(problem, "milp", solver=solver, params=COLD, time_limit=120)
    except UnsupportedError as refusal:
        assert not is_statable and not name.startswith("pakzad")
        assert "branch-and-bound" in str(refusal)
    else:
        assert_is_expected(result, name)
        assert result.status == "optimal"


def test_milp_proves_asghari():
    result = parasched.solve(case("asghari"), "milp", time_limit=120)
    assert_is_expected(result, "asghari")
    assert result.status == "optimal"


def test_ties_go_to_the_shortest_makespan():
    oracle = Oracle(parasched.read(case_path("mixed-109")).to_dict())
    on_time = [m for m in map(oracle.measures, oracle.schedules()) if m["tardiness"] == 0]
    assert len(on_time) == 202
    assert parasched.solve(case("mixed-109")).measures["makespan"] == close(
        min(m["makespan"] for m in on_time)
    )


def small_with_ranges(**limits):
    """The oracle's LP is slow, so problems with waiting get fewer jobs."""
    limits = {"powers": (1,), **limits}
    waiting = problems(jobs=(1, 3), machines=(1, 2), combines=("sum", "lp"), **limits)
    limits["goals"] = [goal for goal in limits.get("goals", MEASURES) if goal != "earliness"]
    return (problems(jobs=(2, 4), **limits) | waiting).map(with_some_ranges)


def without(*effects):
    return [effect for effect in EFFECTS if effect not in effects]


ORDERLESS = [
    m for m in MEASURES if m not in ("flow_time", "tardiness", "earliness", "due_distance")
]
FITTING = {
    "assignment": {
        "effects": without("learning", "deterioration", "releases", "setups", "tools"),
        "goals": ORDERLESS,
    },
    "positional": {"effects": without("setups", "tools", "experience")},
    "sequence": {"effects": without("experience")},
}


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("formulation", FITTING)
def test_no_false_proof_and_no_bound_past_the_optimum(formulation, solver):
    proofs = []

    @fewer
    @given(small_with_ranges(readings=READINGS[:5], **FITTING[formulation]))
    def holds(data):
        problem = Problem.from_dict(data)
        try:
            result = parasched.solve(
                problem, "milp", formulation=formulation, solver=solver, params=COLD
            )
        except UnsupportedError:
            assert formulation != "sequence"
            return
        optimum = Oracle(data).optimum(data["objective"]["ranges"])
        assert (result.objective, result.bound, result.status) == (
            close(optimum),
            close(optimum),
            "optimal",
        )
        proofs.append(data)

    holds()
    assert len(proofs) >= 8


@fewer
@given(
    problems(
        jobs=(2, 4),
        effects=without("experience"),
        goals=NO_EARLINESS,
        combines=("lp", "th"),
        readings=READINGS[:5],
        powers=(1,),
    )
)
def test_milp_solves_the_payoff_table_exactly(data):
    result, ranges = (
        parasched.solve(Problem.from_dict(data), "milp", params=COLD),
        Oracle(data).ranges(),
    )
    assert result.ranges_proven
    assert result.ranges == {goal: close(ends) for goal, ends in ranges.items()}


@given(
    small_with_ranges(powers=(1,))
    | problems(jobs=(3, 5), machines=(1, 2), goals=NO_EARLINESS).map(with_some_ranges)
)
def test_the_tree_finds_the_optimum_from_a_greedy_start(data):
    instance, ranges = Problem.from_dict(data)._instance, data["objective"]["ranges"]
    task = Task(instance, Criterion.of(instance, ranges))
    best = prove_by_tree(task, lpt(task).best).best
    assert task.criterion.score.value(best.measures) == close(Oracle(data).optimum(ranges))
    assert task.bound.value == best.loss


@given(
    problems(
        jobs=(7, 8), effects=without("tools", "experience"), goals=[*MEASURES[:3], *MEASURES[6:]]
    ).map(with_some_ranges)
)
def test_dominance_never_hides_what_the_search_finds(data):
    problem = Problem.from_dict(data)
    task = Task(problem._instance, Criterion.of(problem._instance, data["objective"]["ranges"]))
    proved = prove_by_tree(task, lpt(task).best).best.loss
    found = parasched.solve(problem, "search", iterations=30_000, threads=1)
    assert proved <= task.criterion.score.loss(found.measures) + 1e-8 * (1 + abs(proved))


@given(problems(jobs=(1, 4), goals=NO_EARLINESS))
def test_lower_bounds_are_below_every_schedule(data):
    oracle = Oracle(data)
    everything = [oracle.measures(schedule) for schedule in oracle.schedules()]
    for name, bound in lower_bounds_of(Problem.from_dict(data)._instance).items():
        least = min(-m[name] if name in MAXIMISED else m.get(name, bound) for m in everything)
        assert bound <= least + 1e-9 * (1 + abs(least)), name


def test_milp_proves_unit_jobs():
    result = parasched.solve(Problem.from_arrays([1] * 21, machines=2), "milp", params=COLD)
    assert (result.objective, result.status) == (11, "optimal")


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_time_out_returns_a_schedule_and_no_proof(solver):
    result = parasched.solve(
        parasched.generate("vallada", 30, 5), "milp", solver=solver, time_limit=1
    )
    assert (result.status, len(result.schedule)) == ("feasible", 30)
    assert 0 < result.bound < result.objective


def test_a_model_too_large_is_refused_with_its_size():
    with pytest.raises(UnsupportedError, match=r"about 1,\d+,\d+ variables.*--method auto"):
        parasched.solve(parasched.generate("vallada", 250, 20), "milp")


def test_a_formulation_that_does_not_fit_names_one_that_does():
    with pytest.raises(UnsupportedError, match=r"cannot state setups; use --formulation sequence"):
        parasched.solve(case("edge-one-way-setup"), "milp", formulation="positional")
