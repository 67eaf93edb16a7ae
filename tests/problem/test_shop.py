"""The rules of a real shop: checker, kernel, engines, bounds and files against the oracle."""

import json
import random

import pytest
from cases import ROOT, close
from hypothesis import assume, example, given, settings
from internals import assert_below, assert_measures, present_plan
from shop_oracle import RULES, SHOP_MEASURES, ShopOracle, random_shop, shops
from shop_problems import made, some_plan, task_of
from strategies import EFFECTS, MEASURES, READINGS, seeds

import parasched
from parasched import Problem
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.checker import check
from parasched._problem.formula_timing import TimeOverflowError
from parasched._proofs.columns.proof import prove_by_columns
from parasched._proofs.stages import stage_problems
from parasched._proofs.tree.proof import prove_by_tree
from parasched.heuristics._search.coupled import CoupledAnnealer
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._starts.greedy import lpt
from parasched.models._milp import prove_by_milp

EXPECTED = json.loads((ROOT / "data" / "shop-expected.json").read_text())
UNWAITING = tuple(goal for goal in (*MEASURES, *SHOP_MEASURES * 2) if goal != "earliness")
fewer = settings(max_examples=settings().max_examples // 2)


def shop_case(name):
    return parasched.read(ROOT / "data" / "shop-cases" / f"{name}.json")


@pytest.mark.parametrize("name", EXPECTED)
def test_search_reaches_each_known_optimum_and_auto_proves_it(name):
    problem, expected = shop_case(name), EXPECTED[name]
    found = parasched.solve(problem, "search", iterations=100_000)
    proved = parasched.solve(problem, time_limit=60)
    for result in (found, proved):
        assert (result.objective, result.overrun) == close(
            (expected["objective"], expected.get("overrun", 0))
        )
    assert proved.status == ("infeasible" if "overrun" in expected else "optimal")
    assert parasched.evaluate(problem, proved).objective == close(proved.objective)


@given(shops(jobs=(1, 8)), seeds)
def test_the_checker_and_the_kernel_equal_the_oracle(data, seed):
    problem = made(data)
    instance, task, plan = problem._instance, task_of(problem), some_plan(problem, seed)
    schedule = [(instance.job_names[j], instance.machine_names[k]) for j, k in plan.pairs()]
    oracle, checked = ShopOracle(data), check(instance, plan, task.criterion)
    assume(checked.measures["makespan"] < 2000)
    assert oracle.is_allowed(schedule)
    starts = {instance.job_names[step.job]: step.start[0] for step in checked.steps}
    truth = oracle.measures(schedule, starts if instance.waits or instance.holds_back else None)
    assert checked.measures == close({name: truth[name] for name in checked.measures})
    if not instance.holds_back:
        assert checked.overrun == close(oracle.measures(schedule)["overrun"])
    evaluator = Evaluator(instance, task.criterion, all_measures=True)
    evaluator.key(plan)
    if not instance.waits:
        assert_measures(evaluator, check(instance, evaluator.plan(), task.criterion))


@given(shops(jobs=(2, 14), machines=(1, 4), goals=UNWAITING), seeds)
# A skipped job stands before its predecessor, and is then taken on.
@example(random_shop(18441, RULES[:-2], jobs=(2, 14), machines=(1, 4), goals=UNWAITING), 467)
def test_the_engines_running_totals_stay_the_checkers(data, seed):
    problem = made(data)
    instance, criterion, plan = (
        problem._instance,
        task_of(problem).criterion,
        some_plan(problem, seed),
    )
    engine = CoupledAnnealer(instance, criterion, Neighbours(instance), Random(seed))
    engine.begin(plan, 1e3, 0)
    for moves in [3] * 25 + [300]:
        engine.run(moves, 0.0)
        checked = check(instance, present_plan(engine), criterion)
        ends = {step.job: step.end[0] for step in checked.steps}
        assert engine.evaluator.line.state[list(ends), 4] == close(list(ends.values()))
        assert engine.best_key() == close(check(instance, engine.best_plan(), criterion).key)


@given(shops(jobs=(1, 4), goals=UNWAITING))
def test_the_tree_and_the_lower_bounds_against_enumeration(data):
    problem = made(data)
    task, least = task_of(problem), ShopOracle(data).least(problem.objective.ranges)
    assume(least)
    try:
        best = prove_by_tree(task, lpt(task).best).best
    except TimeOverflowError:
        assume(False)
    if not problem._instance.holds_back:  # whose own tests know when the holds are the best
        assert (best.overrun, best.key[bool(best.overrun)]) == close(least)
    assert_below(task.lower_bounds.get("overrun", 0), least[0])
    assert_below(task.criterion.least_loss(task.lower_bounds), least[1])


@fewer
@given(
    shops(
        jobs=(1, 3),
        machines=(1, 2),
        goals=("earliness", "tardiness", "max_tardiness", "late_jobs"),
        combines=["sum"],
    ),
    seeds,
)
def test_no_waits_beat_a_bound(data, seed):
    data["objective"]["goals"]["earliness"] = 2
    problem, oracle, draw = made(data), ShopOracle(data), random.Random(seed)
    schedules = [schedule for schedule in oracle.schedules() if oracle.measures(schedule)]
    assume(schedules and oracle.waits)
    result = parasched.solve(problem, "branch-and-bound", time_limit=60, threads=1)
    assume(not result.overrun)
    for schedule in schedules * (1 + 40 // len(schedules)):
        measures = oracle.measures(schedule, {job: draw.randint(0, 25) for job, _ in schedule})
        if measures and not measures["overrun"]:
            assert_below(result.bound, oracle.loss(measures))


@fewer
@given(shops(jobs=(2, 7)), seeds)
def test_problems_and_plans_survive_their_files(tmp_path_factory, data, seed):
    data["objective"].pop("reference", None)  # a workbook keeps 16 of its 17 digits
    problem, folder = made(data), tmp_path_factory.mktemp("shop")
    for suffix in ("json", "npz", "xlsx"):
        parasched.write(problem, folder / f"problem.{suffix}")
        assert parasched.read(folder / f"problem.{suffix}") == problem
    instance, plan = problem._instance, some_plan(problem, seed)
    result = parasched.evaluate(
        problem, [(instance.job_names[j], instance.machine_names[k]) for j, k in plan.pairs()]
    )
    for suffix in ("json", "csv", "xlsx", "html"):
        parasched.write(result, path := folder / f"plan.{suffix}")
        again = parasched.evaluate(problem, path if suffix != "html" else result, keep_starts=True)
        assert (again.objective, again.overrun) == close((result.objective, result.overrun))
        assert again.skipped == result.skipped


@pytest.mark.parametrize(
    "method", ["lpt", "random", "sa", "ga", "pso", "dpso", "sa-epoch", "ga-balin", "ga-adaptive"]
)
def test_other_methods_take_the_rules_and_never_beat_the_optimum(method):
    for name in (name for name in EXPECTED if "ranges" not in EXPECTED[name]):
        result, expected = parasched.solve(shop_case(name), method, iterations=5), EXPECTED[name]
        overrun = expected.get("overrun", 0)
        assert result.overrun > overrun + 1e-6 or result.objective >= expected["objective"] - 1e-6
        assert result.overrun >= overrun - 1e-6


def test_a_front_keeps_the_hard_limits():
    """Either job may be skipped, and only one fits before the limit of 4."""
    jobs = [
        {"name": n, "duration": p, "latest_end": 4, "skip_cost": c}
        for n, p, c in (("a", 3, 5), ("b", 2, 1))
    ]
    objective = {"goals": {"makespan": 1, "skip_cost": 1}, "combine": "pareto"}
    problem = Problem([{"name": "M"}], jobs, objective=objective)
    for method, steps in (("auto", 5000), ("search", 5000), ("mopso", 10)):
        front = parasched.solve(problem, method, iterations=steps).front
        assert all(point.measures["makespan"] <= 4 for point in front)
        if method == "mopso":  # it skips only what does not pay, so it may miss a point
            continue
        assert {(p.measures["makespan"], *p.skipped) for p in front} == {
            (3, "b"),
            (2, "a"),
            (0, "a", "b"),
        }


def _against_enumeration(data, prove):
    """The prover starts from the greedy schedule. It may refuse, but not be wrong."""
    problem = made(data)
    task, oracle = task_of(problem), ShopOracle(data)
    assume(problem._instance.reports_version_2)
    assume(any(oracle.timed(*plan) is not None for plan in oracle.plans()))
    try:
        best = prove(task, lpt(task).best).best
    except (TimeOverflowError, parasched.UnsupportedError):
        assume(False)
    least = oracle.least(problem.objective.ranges)  # only now, since most problems are refused
    assert bool(best.overrun) == task.bound.is_infeasible == bool(least[0])
    if not least[0]:
        assert (best.loss, task.bound.value) == pytest.approx(
            (least[1], least[1]), rel=1e-5, abs=1e-6
        )


REGULAR = (
    "makespan",
    "flow_time",
    "tardiness",
    "setup_time",
    "hire_cost",
    "job_cost",
    *SHOP_MEASURES,
)
PLAIN = tuple(set(EFFECTS) - {"experience"})


@fewer
@given(
    shops(
        jobs=(1, 4),
        goals=REGULAR,
        rules=[r for r in RULES if r not in ("counted", "crew")],
        effects=sorted(PLAIN),
        combines=["sum", "th"],
    )
)
def test_the_sequence_model_against_enumeration(data):
    _against_enumeration(data, prove_by_milp)


@fewer
@given(
    shops(
        jobs=(1, 5),
        goals=REGULAR,
        rules=[r for r in RULES if r not in ("counted", "crew", "after", "pins")],
        effects=sorted({*PLAIN} - {"tools"}),
        combines=["sum", "th"],
    )
)
def test_branch_and_price_against_enumeration(data):
    _against_enumeration(data, prove_by_columns)


@fewer
@given(
    shops(
        jobs=(2, 4),
        machines=(2, 3),
        goals=["tardiness"],
        combines=["sum"],
        readings=READINGS[:5],
        rules=[*RULES[:8], "after", "after"],
    ),
    seeds,
)
def test_no_stage_by_itself_is_tardier_than_the_shop(data, seed):
    for job in data["jobs"]:  # a machine for each job makes stages
        if "begins_with" not in str(data["machines"]) and "duration" in job:
            job["durations"] = {
                random.Random(seed).choice(data["machines"])["name"]: job.pop("duration")
            }
            seed += 1
    data["objective"]["goals"] = {"tardiness": 1}
    least = ShopOracle(data).least()
    assume(least)
    for stage in stage_problems(made(data)._instance):
        assert_below(ShopOracle(stage.to_dict()).least()[1], least[1])
