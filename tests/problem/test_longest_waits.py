"""`within`: the earliest starts that keep the waits, and what is said if there are none."""

import random

import numpy as np
import pytest
from cases import close
from hypothesis import assume, given
from scipy.optimize import linprog
from shop_oracle import RULES, ShopOracle, random_shop
from shop_problems import made, task_of
from soak.witnesses import some_schedule
from strategies import READINGS, seeds

import parasched
from parasched import InputError, Problem
from parasched._kernel.evaluator import Evaluator
from parasched._problem.late_starts import may_pause_when_held
from parasched._problem.schedule import parse_schedule
from parasched._proofs.tree.proof import prove_by_tree
from parasched.heuristics._starts.greedy import lpt

DAY = {"period": 24, "open": [[6, 22]]}
REGULAR = ("makespan", "flow_time", "tardiness", "late_jobs", "setup_time", "skip_cost")


def linked_shops(**limits):
    """With longest waits, and a few other rules."""
    readings = [it for it in READINGS if it != "carry"]

    def draw(seed):
        rules = ["after", "within", *random.Random(seed).sample(RULES, 3)]
        return random_shop(seed, rules, readings=readings, densities=[1], **limits)

    return seeds.map(draw)


def job(name, machine, duration, wait=None, **fields):
    waits = {"after": list(wait), "within": wait} if wait else {}
    return {"name": name, "durations": {machine: duration}} | waits | fields


def shop(*jobs, hours=None, **parts):
    names = sorted({name for it in jobs for name in it["durations"]})
    machines = [{"name": name} | ({"shifts": hours} if hours else {}) for name in names]
    return Problem.from_dict({"machines": machines, "jobs": jobs} | parts)


def in_order(problem):
    rows = [(it.name, *it.durations) for it in problem.jobs]
    return parasched.evaluate(problem, rows)


def starts(result):
    return {it.job: it.start for it in result.schedule}


def test_a_chain_is_held_back_as_a_whole_and_delays_what_follows_it():
    result = in_order(
        shop(
            job("busy", "C", 20),
            job("a", "A", 2),
            job("next", "A", 1),
            job("b", "B", 3, {"a": 1}),
            job("c", "C", 4, {"b": 0}),
        )
    )
    assert (starts(result), result.overrun) == (
        {"busy": 0, "a": 14, "next": 16, "b": 17, "c": 20},
        0,
    )


def test_a_hold_is_shorter_where_the_job_deteriorates():
    """It ends at 2 + 1.5 × its start, which must be 11."""
    problem = shop(job("a", "A", 2, deterioration=0.5), job("b", "B", 1, {"a": 0}, release=11))
    assert starts(in_order(problem))["a"] == close(6)


def test_a_job_is_held_until_it_has_grown_as_long_as_the_one_beside_it():
    """From a to d it is 10 by way of c. So b, of length 9 + 0.001 × its start, starts at 1,000."""
    problem = shop(
        job("a", "A", 1),
        job("b", "B", 9, {"a": 0}, deterioration=0.001),
        job("c", "C", 10, after=["a"]),
        job("d", "A", 1, {"b": 0}, after=["b", "c"]),
    )
    result = in_order(problem)
    assert (starts(result)["b"], result.overrun) == (pytest.approx(1000, rel=1e-5), 0)


def test_an_unbroken_job_waits_for_the_morning_with_its_follower():
    problem = shop(
        job("mix", "A", 2, release=19, unbroken=True),
        job("pack", "B", 3, {"mix": 2}, unbroken=True),
        hours=DAY,
    )
    assert starts(in_order(problem)) == {"mix": 30, "pack": 32}


def test_a_job_that_may_pause_leaves_a_tenth_for_the_morning_and_a_note_says_so():
    problem = shop(
        job("mix", "A", 2, release=19), job("pack", "B", 3, {"mix": 2}, unbroken=True), hours=DAY
    )
    result = in_order(problem)
    assert (starts(result), result.overrun) == (close({"mix": 20.2, "pack": 30.2}), 0)
    assert "pauses 1 job ('mix')" in result.notes[0] and "unbroken" in result.notes[0]
    # Ever less could be left for the morning, so no schedule is the best.
    solved = parasched.solve(problem, time_limit=0.3)
    assert (solved.status, solved.bound) == ("feasible", close(33))


def test_a_wait_that_cannot_be_kept_does_not_spoil_or_delay_the_others():
    result = in_order(
        shop(
            job("a", "A", 1),
            job("between", "A", 5),
            job("b", "A", 1, {"a": 2}),
            job("c", "B", 1),
            job("d", "A", 1, {"c": 0}),
        )
    )
    assert starts(result) == {"a": 0, "between": 1, "b": 6, "c": 6, "d": 7}
    assert (result.overrun, result.status) == (3, "unknown")
    assert result.overruns[0].startswith("Job 'b' waits 5 after 'a', where 2 is allowed: job 'betw")


def test_shifts_that_never_meet_leave_the_least_wait_and_no_drift():
    machines = [
        {"name": name, "shifts": {"period": 24, "open": [span]}}
        for name, span in (("A", [0, 4]), ("B", [12, 16]))
    ]
    jobs = [job("a", "A", 1, unbroken=True), job("b", "B", 1, {"a": 2})]
    result = parasched.solve(Problem(machines, jobs), time_limit=0.3)
    assert result.status == "unknown" and result.overrun <= 9 and result.objective == 13


def test_a_setup_by_a_crew_must_fit_in_the_wait():
    jobs = job("mix", "A", 1), job("pack", "B", 1, {"mix": 2})
    block = {"families": ["pack"], "times": [[0]], "initial": [3]}
    assert parasched.solve(shop(*jobs, setups=[block])).objective == 4
    result = parasched.solve(shop(*jobs, setups=[block | {"crew": "setter"}]))
    assert (result.status, result.overrun) == ("infeasible", 1)


def test_a_skipped_job_has_no_wait():
    problem = shop(job("a", "A", 1), job("b", "B", 1, {"a": 0}, release=50, skip_cost=3))
    result = parasched.solve(problem)
    assert (result.objective, result.skipped, starts(result)) == (4, ["b"], {"a": 0})


def test_waiting_to_be_less_early_takes_the_earlier_job_along():
    jobs = job("a", "A", 1, due=1), job("b", "B", 1, {"a": 2}, due=10, weight=3)
    result = parasched.solve(shop(*jobs, objective={"goals": {"earliness": 1, "tardiness": 1}}))
    assert (result.status, result.objective, starts(result)) == ("optimal", 6, {"a": 6, "b": 9})


def test_under_formulas_a_job_is_held_only_on_their_grid():
    jobs = job("a", "A", 1), job("b", "B", 1, {"a": 1}, release=8)
    result = parasched.solve(shop(*jobs, formulas={"wait": {"step": 5, "until": 20}}))
    assert (result.status, starts(result)) == ("optimal", {"a": 10, "b": 11})
    short = parasched.solve(shop(*jobs, formulas={"wait": {"step": 5, "until": 5}}))
    assert (short.status, short.overrun) == ("infeasible", 1)


def test_given_starts_are_kept_and_missing_ones_are_found():
    problem = shop(job("a", "A", 1), job("b", "B", 1, {"a": 1}))
    assert parasched.evaluate(problem, [("a", "A", 0), ("b", "B", 9)]).overrun == 7
    assert starts(parasched.evaluate(problem, [("a", "A"), ("b", "B", 9)])) == {"a": 7, "b": 9}
    moved = parasched.evaluate(problem, [("a", "A", 3), ("b", "B", 3.5)])
    assert starts(moved) == {"a": 0, "b": 1} and "computed afresh" in moved.warnings[0]
    with pytest.raises(InputError, match=r"'b' cannot start at 3\.5"):
        parasched.evaluate(problem, [("a", "A", 3), ("b", "B", 3.5)], keep_starts=True)


@pytest.mark.parametrize(
    ("fields", "parts", "message"),
    [
        ({"within": {"a": 1}}, {}, "does not come after 'a'"),
        ({"after": ["a"], "within": {"aa": 1}}, {}, "within: unknown job 'aa'"),
        ({"after": {"a": 2}, "within": {"a": 1}}, {}, "its lag in 'after' is 2"),
        ({"after": ["a"], "within": {"a": -1}}, {}, "0 or more"),
        ({"after": ["a"], "within": 4}, {}, "longest wait after each job"),
        ({"after": ["a"], "within": {"a": 1}}, {"fuzzy": {"read": "carry"}}, "under 'carry'"),
        ({"after": ["a"], "within": {"a": 1}}, {"formulas": {"work": "2"}}, "only as their wait"),
    ],
)
def test_bad_waits_are_refused(fields, parts, message):
    with pytest.raises(InputError, match=message):
        shop(job("a", "A", 1), job("b", "B", 1, **fields), **parts)


@given(seeds)
def test_the_starts_are_those_of_a_linear_program(seed):
    """With deterioration, the rows of an order are still linear."""
    r, jobs = random.Random(seed), []
    for j in range(n := r.randint(3, 12)):
        waits = {
            f"J{i}": r.choice((0, 2, 9, 25)) for i in range(max(0, j - 3), j) if r.random() < 0.3
        }
        fields = {"release": r.randint(0, 30), "deterioration": r.choice((0, 0, 0.1))}
        jobs.append(job(f"J{j}", r.choice("ABCD"), r.randint(1, 9), waits, **fields))
    unit, rows = np.eye(n), []
    for j, later in enumerate(jobs):
        for i, earlier in enumerate(jobs[:j]):
            gap = unit[j] - (1 + earlier["deterioration"]) * unit[i]
            ((machine, length),) = earlier["durations"].items()
            wait = later.get("within", {}).get(earlier["name"])
            rows += [(-gap, -length)] * (machine in later["durations"] or wait is not None)
            rows += [] if wait is None else [(gap, length + wait)]
    assume(rows)
    least = linprog(
        np.ones(n), *zip(*rows, strict=True), bounds=[(it["release"], None) for it in jobs]
    )
    result = in_order(shop(*jobs))
    assert bool(result.overrun) == (not least.success)
    if least.success:
        assert [starts(result)[it["name"]] for it in jobs] == close(least.x.tolist())


@given(linked_shops(jobs=(2, 5), goals=REGULAR), seeds)
def test_the_checker_and_the_kernel_find_the_oracles_holds(data, seed):
    problem, oracle = made(data), ShopOracle(data)
    instance, schedule = problem._instance, some_schedule(data, random.Random(seed))
    assume(schedule and instance.holds_back and not may_pause_when_held(instance))
    assume(holds := oracle.held_back(schedule))
    truth = oracle.measures(schedule, holds)
    assume(not truth["overrun"])
    result = parasched.evaluate(problem, schedule)
    assert (result.overrun, result.measures) == (
        0,
        close({it: truth[it] for it in result.measures}),
    )
    evaluator = Evaluator(instance, task_of(problem).criterion, all_measures=True)
    evaluator.key(parse_schedule(instance, schedule)[0])
    assume(not evaluator.measures()["overrun"])  # it is less patient
    assert evaluator.measures()["flow_time"] == close(truth["flow_time"])


@given(
    linked_shops(jobs=(2, 4), machines=(1, 2), goals=(*REGULAR, "due_distance", "load_variation"))
)
def test_the_tree_against_enumeration(data):
    problem = made(data)
    assume(problem._instance.holds_back)
    task, least = task_of(problem), ShopOracle(data).least(problem.objective.ranges)
    assume(least and not least[0])
    best = prove_by_tree(task, lpt(task).best).best
    assert not task.bound.is_infeasible
    if not may_pause_when_held(problem._instance):
        assert not best.overrun and best.loss <= least[1] + 1e-6
    if not problem.objective.goals.keys() & {"due_distance", "load_variation"}:
        assert task.bound.value <= least[1] + 1e-6
