"""A new plan stays near the old one, and says truly what has changed."""

import itertools
import json
import math
import random
from dataclasses import replace
from pathlib import Path

import pytest
from cases import ROOT, close
from formula_problems import formula_problems
from hypothesis import assume, given
from hypothesis import strategies as st
from shop_oracle import RULES, ShopOracle, shops
from shop_problems import made, some_plan, task_of
from strategies import seeds

import parasched
from parasched import InputError, Problem
from parasched._kernel.random import Random
from parasched._problem.baseline import Baseline
from parasched._problem.checker import check
from parasched._report.wording import verdict
from parasched._solving.starts import read_start
from parasched._solving.steadying import moved_in
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._steady.annealer import SteadyAnnealer
from parasched.heuristics._steady.driver import Steadier

FAULTS = ROOT / "data" / "faults"
REGULAR = ("makespan", "flow_time", "tardiness", "late_jobs", "setup_time")


def moved(old, new):
    """By the definition: the fewest jobs without which both plans have the same queues."""
    jobs = [job for job, _ in old]

    def queues(plan, kept):
        return sorted(((k, job) for job, k in plan if job in kept), key=lambda pair: pair[0])

    subsets = (it for size in range(len(jobs), -1, -1) for it in itertools.combinations(jobs, size))
    return len(jobs) - len(next(it for it in subsets if queues(old, it) == queues(new, it)))


def pairs(result):
    return [(it.job, it.machine) for it in result.schedule]


@given(seeds)
def test_moved_jobs_are_counted_as_defined(seed):
    r = random.Random(seed)
    old, new = ([(job, r.choice("AAB")) for job in r.sample("abcdefgh", 7)] for _ in range(2))
    baseline = Baseline({job: (k, None) for job, k in old}, {}, {}, frozenset())
    assert len(baseline.moved((job, k, None) for job, k in new)) == moved(old, new)


@given(
    shops(
        rules=[it for it in RULES if it not in ("limits", "within", "skip")],
        goals=REGULAR,
        combines=["sum"],
        jobs=(3, 4),
        machines=(1, 2),
    ),
    seeds,
    st.sampled_from([None, 10]),
)
def test_no_plan_that_is_good_enough_moves_fewer_jobs(data, seed, percent):
    problem, oracle = made(data), ShopOracle(data)
    losses = {it: oracle.loss(m) for it in oracle.schedules() if (m := oracle.measures(it))}
    assume(losses)
    old = random.Random(seed).choice(list(losses))
    most = min(losses.values()) * (1 + (percent or 0) / 100 + 1e-10)
    result = parasched.solve(problem, "branch-and-bound", start=old, steady=percent)
    assert result.objective <= most + 1e-9
    assert moved(old, pairs(result)) == min(moved(old, it) for it in losses if losses[it] <= most)


@given(st.one_of(shops(jobs=(3, 9)), formula_problems(jobs=(3, 6))), seeds)
def test_under_any_rule_a_plan_that_is_started_from_gets_no_worse(data, seed):
    problem = made(data)
    try:
        old = parasched.solve(problem, "search", iterations=50, seed=seed)
    except InputError:
        assume(False)
    new = parasched.solve(problem, "search", start=old, iterations=1500)
    again = parasched.evaluate(new.problem, new, keep_starts=True)
    assert (again.objective, again.overrun) == close((new.objective, new.overrun))
    assert new.overrun <= old.overrun + 1e-6


@given(shops(jobs=(4, 12), goals=(*REGULAR, "skip_cost")), seeds, st.booleans())
def test_a_tether_knows_the_moves_and_the_score_of_its_best_plan(data, seed, on_list):
    problem = made(data)
    task, plan = task_of(problem), some_plan(problem, seed)
    jobs, machines = task.instance.job_names, task.instance.machine_names
    rows = {jobs[job]: (machines[k], None) for job, k in plan.pairs()}
    old = Baseline(rows, {}, {}, frozenset(jobs) - rows.keys())
    run = SteadyAnnealer(task, Neighbours(task.instance), old, Random(seed))
    run.offer(plan)
    assume(run.tether.best_loss < math.inf)
    run.begin(plan, 3, 0.1 * abs(run.tether.best_loss), on_list)
    run.run(500, 0.5)
    best, tether = check(task.instance, run.tether.best_plan(), task.criterion), run.tether
    loss = task.criterion.score.loss(best.measures)
    assert (tether.best_overrun, tether.best_loss) == close((best.overrun, loss))
    assert tether.best_moved == moved_in(task, old, best.plan)


def shop(jobs, machines=({}, {}), **rest):
    named = [{"name": name, **it} for name, it in zip("AB", machines, strict=False)]
    return Problem(named, [{"name": n, "duration": time, **more} for n, time, more in jobs], **rest)


def test_a_job_moves_only_for_a_gain_and_steady_gives_one_up():
    """Swapping a and b gains 1 of 100. The makespan alone would gain if c went to B."""
    jobs = [("a", 2, {"due": 9}), ("b", 1, {"due": -97}), ("c", 30, {})]
    old = [("a", "A"), ("b", "A"), ("c", "A")]
    free = parasched.solve(shop(jobs), start=old)
    assert (free.objective, free.status, moved(old, pairs(free))) == (98, "optimal", 1)
    steady = parasched.solve(shop(jobs), start=old, steady=3)
    assert (steady.objective, steady.status, pairs(steady)) == (100, "feasible", old)
    assert parasched.solve(shop(jobs), start=old, steady=2).objective == 98


def test_no_job_is_sent_back_while_one_that_it_comes_after_is_skipped():
    """Skipping a saves 8, and then b, c and d must be skipped as well, at 1 each."""
    jobs = [("a", 9, {"due": 0, "skip_cost": 1})]
    jobs += [(job, 1, {"after": [last], "skip_cost": 1}) for last, job in ("ab", "bc", "cd")]
    problem = shop([*jobs, ("e", 1, {})], objective={"goals": {"tardiness": 1, "skip_cost": 1}})
    old = [(job, "A") for job in "abcde"]
    result = parasched.solve(problem, "search", start=old, steady=2, iterations=20000)
    assert (result.objective, pairs(result)) == (4, [("e", "A")])


@pytest.mark.parametrize(("due", "order"), [(10, [1, 0]), (9, [0, 1])])
def test_a_tool_goes_to_the_short_job_first_if_that_costs_nothing(due, order):
    jobs = [("long", 9, {"tools": ["jig"], "due": due}), ("short", 1, {"tools": ["jig"]})]
    problem, given = read_start(shop(jobs), [("long", "A", 0), ("short", "B", 9)])
    task = replace(task_of(problem), iterations=3000)
    plan = Steadier(task, given.old, given.plans).hurry(task, given.plans[0])
    assert (plan.order.tolist(), plan.machine.tolist()) == (order, [0, 1])


def test_alike_machines_do_not_trade_their_queues():
    problem = parasched.generate("behnamian", 30, 3)
    old = parasched.solve(problem, iterations=20000)
    new = parasched.solve(problem, start=old, iterations=20000, seed=5, steady=1)
    assert new.to_dict()["old_plan"]["moved"] == []


@pytest.mark.parametrize(
    ("given", "message"),
    [({"steady": 2}, "--start"), ({"steady": -1, "start": [("a", "A")]}, "0 or more")],
)
def test_a_steadiness_that_cannot_be_applied(given, message):
    with pytest.raises(InputError, match=message):
        parasched.solve(shop([("a", 1, {})]), **given)


def test_a_freeze_chains_no_job_to_a_broken_machine(cli):
    flags = "--start", FAULTS / "breakdown-old-plan.csv", "--freeze", "8h", "--now", "2027-03-01"
    result = cli("solve", FAULTS / "breakdown", *flags, "--json").json
    assert [(it["machine"], it["end"]) for it in result["schedule"]] == [
        ("M2", 4 * i) for i in (1, 2, 3)
    ]
    assert any("Released" in it and "'a', 'b'" in it for it in result["warnings"])
    assert result["old_plan"]["measures"]["makespan"] == 8


def test_a_frozen_job_that_slips_is_named():
    """A short stop releases nobody."""
    problem = shop([("a", 30, {}), ("b", 1, {})], [{"closed": [[2, 20.5]]}, {}], unit="hours")
    old = [{"job": "a", "machine": "A", "start": 0, "end": 30}, ("b", "B", 0)]
    result = parasched.solve(problem, start=old, freeze=8)
    assert result.changes[0] == "Frozen, but slips to later than planned: 'a' by 18 h 30 min."
    assert result.warnings == []
    assert verdict(result) == "This is proven optimal while the frozen jobs keep their places."


@pytest.mark.parametrize(("first", "setup"), [({}, 3), ({"initial_family": "z"}, 5)])
def test_a_mould_that_moves_is_set_up_again_there_and_back(first, setup):
    mould = {"family": "x", "tools": ["mould"]}
    jobs = [("a", 4, mould | {"due": 4}), ("later", None, mould | {"durations": {"A": 1}})]
    setups = [{"families": ["x", "y", "z"], "times": [[0, 2, 2], [3, 0, 2], [5, 2, 0]]}]
    problem = shop(jobs, [{"initial_family": "x", "closed": [[0, 50]]}, first], setups=setups)
    result = parasched.solve(problem, start=[("a", "A", 0), ("later", "A", 60)], freeze=8)
    places = [(it.machine, it.start) for it in result.schedule]
    assert places == [("B", setup), ("A", 50 + 3)]
    assert "'mould' is taken off 'A'" in result.warnings[1]


def test_a_mould_that_comes_back_in_the_middle_of_a_plan_is_warned_of():
    mould = {"family": "x", "tools": ["mould"]}
    jobs = [(name, None, mould | {"durations": {k: 1}}) for name, k in ("aA", "bB", "cA")]
    jobs[1][2]["after"], jobs[2][2]["after"] = ["a"], ["b"]
    setups = [{"families": ["x", "y"], "times": [[0, 2], [3, 0]], "initial": [3, 2]}]
    (warning,) = parasched.solve(shop(jobs, setups=setups), start=[("a", "A")]).warnings
    assert "comes back from another machine, for 1 job ('c')" in warning


def test_a_job_that_is_moved_later_by_hand_takes_its_followers_along(cli):
    parasched.write(shop([("a", 2, {}), ("b", 1, {"after": ["a"]}), ("c", 3, {})]), "shop.json")
    Path("plan.csv").write_text("job,machine,start\na,A,50\nc,A,2\nb,B,2\n")
    run = cli("evaluate", "shop.json", "plan.csv", "--json")
    assert {it["job"]: it["end"] for it in run.json["schedule"]} == {"c": 3, "a": 5, "b": 6}
    assert "'b' comes after 'a', which now starts later" in run.err
    assert "'b' cannot start at 2" in cli("evaluate", "shop.json", "plan.csv", "--keep-starts").err


def test_starts_that_look_like_unformatted_dates_are_warned_of(cli):
    parasched.write(shop([("a", 1, {})], origin="2027-03-13T00:00", unit="hours"), "shop.json")
    Path("old.csv").write_text("job,machine,start\na,A,46459.25\n")
    assert "lost their format" in cli("solve", "shop.json", "--start", "old.csv").err


def test_of_two_jobs_that_pass_each_other_the_one_that_kept_its_start_has_stayed():
    baseline = Baseline({"a": ("M", 0), "b": ("M", 5)}, {}, {}, frozenset())
    assert baseline.moved([("b", "M", 5), ("a", "M", 9)]) == {"a"}
    assert baseline.moved([("b", "M", -3), ("a", "M", 0)]) == {"b"}


def test_a_setter_does_not_wait_for_the_broken_machine_that_was_first_in_the_old_plan():
    setups = [{"families": ["x"], "times": [[0]], "initial": [1], "crew": "setter"}]
    jobs = [(name, None, {"family": "x", "durations": {k: 1}}) for name, k in ("aA", "bB")]
    problem = shop(jobs, [{"closed": [[0, 40]]}, {}], setups=setups)
    old = read_start(problem, [("a", "A", 1), ("b", "B", 2)])[1].old
    assert [step.end for step in old.steps(problem._instance)] == [[3], [42]]


def test_a_job_that_takes_no_time_keeps_its_turn_on_a_closed_machine():
    jobs = [("a", 0, {"tools": ["jig"]}), ("b", 5, {"tools": ["jig"]})]
    problem = shop(jobs, [{"closed": [[0, 2]]}, {}])
    assert list(read_start(problem, [("a", "A", 0), ("b", "B", 0)])[1].old.rows) == ["a", "b"]


def test_the_changes_are_true():
    """A running job is no later for starting at 0, and a new job that is skipped is not inserted."""
    jobs = [("runs", 1, {"due": 1}), ("b", 2, {"due": 9}), ("c", 2, {"due": 3})]
    jobs.append(("extra", 9, {"due": 0, "skip_cost": 1}))
    old = [("runs", -3, 1), ("b", 1, 3), ("c", 3, 5)]
    rows = [{"job": job, "machine": "A", "start": start, "end": end} for job, start, end in old]
    assert parasched.solve(shop(jobs, [{}]), start=rows).changes == [
        "Since the old plan, 1 job ('extra'): new, and skipped.",
        "Now on time: 1 job ('c').",
        "Moved: 1 of 3 jobs.",
        "Now elsewhere in the queue: 1 job ('c').",
        "Now later: 1 job ('b').",
    ]


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_old_and_new_measures_stand_side_by_side(cli, suffix):
    problem = shop([("a", 4, {"due": 3})], [{}], origin="2027-03-01T00:00", unit="hours")
    parasched.write(problem, "shop.json")
    parasched.write(parasched.evaluate(problem, [("a", "A")]), f"old.{suffix}")
    lines = cli(
        "solve", "shop.json", "--start", f"old.{suffix}", "--down", "A=2..7"
    ).out.splitlines()
    assert ["tardiness", "1", "6"] in [line.split() for line in lines]
    # A day later the old end lies in the past, and a job that is now shorter does not change it.
    data = problem.to_dict() | {
        "origin": "2027-03-02T00:00",
        "jobs": [{"name": "a", "duration": 1}],
    }
    Path("later.json").write_text(json.dumps(data))
    later = cli("solve", "later.json", "--start", f"old.{suffix}", "--json").json
    assert later["old_plan"]["measures"]["makespan"] == -20
