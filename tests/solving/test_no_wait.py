"""No-wait flow shops, which are solved as one machine, and other shops of trains."""

import random
from itertools import pairwise, permutations

import pytest
from cases import close
from hypothesis import given, settings
from shop_oracle import ShopOracle, shops
from shop_problems import made, task_of
from strategies import seeds

import parasched
from parasched import Problem
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.checker import check
from parasched._problem.trains import in_trains, train_of
from parasched._solving.no_wait import no_wait_line
from parasched.heuristics._search.coupled import CoupledAnnealer
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._starts.greedy import lpt
from parasched.heuristics._starts.trial_dispatch import trial_plans

GOALS = "makespan", "flow_time", "tardiness", "late_weight", "max_tardiness"


def line(seed, orders, stages, wait=0, width=1):
    r, jobs = random.Random(seed), []
    machines = [[f"S{s}M{k}" for k in range(width)] for s in range(stages)]
    for order in range(orders):
        for s in range(stages):
            job = {"name": f"{order}/{s}", "durations": dict.fromkeys(machines[s], r.randint(1, 9))}
            job |= {"family": r.choice("ab"), "weight": r.randint(0, 3)}
            job |= {"release": r.randint(0, 25)} if seed % 2 and r.random() < 0.3 else {}
            earlier, lag = f"{order}/{s - 1}", r.choice((0, 0, 1.5))
            jobs.append(
                job | ({"after": {earlier: lag}, "within": {earlier: lag + wait}} if s else {})
            )
        jobs[-1] |= {"due": r.randint(5, 9 * orders)} if r.random() < 0.9 else {}
    block = {"families": ["a", "b"], "times": [[0, 4], [2, 1]], "initial": [3, 0]}
    return {
        "machines": [
            {"name": k, "available_from": r.choice((0, 0, 6))} for it in machines for k in it
        ],
        "jobs": jobs,
        "setups": [block] * (seed % 3 == 0),
        "objective": {"goals": {goal: r.choice((1, 2)) for goal in r.sample(GOALS, 2)}},
    }


@settings(max_examples=15)
@given(seeds)
def test_the_reduction_has_the_optimum_of_all_orders(seed):
    data = line(seed, orders=4, stages=2 + seed % 2)
    problem, oracle = Problem.from_dict(data), ShopOracle(data)
    assert no_wait_line(task_of(problem)) is not None
    rows = [(job["name"], *job["durations"]) for job in data["jobs"]]
    losses = []
    for orders in permutations("0123"):
        schedule = [row for order in orders for row in rows if row[0][0] == order]
        losses.append(oracle.loss(oracle.measures(schedule, oracle.held_back(schedule))))
    seen = []
    result = parasched.solve(
        problem, callback=lambda it: seen.append((it.objective, it.result().objective))
    )
    assert (result.status, result.overrun, result.objective) == ("optimal", 0, close(min(losses)))
    assert seen and all(told == close(checked) for told, checked in seen)


@pytest.mark.parametrize(
    "change",
    [
        {"within": {"0/0": 9}},
        {"due": 4},
        {"latest_end": 50},
        {"durations": {"S1M0": 0}},
        {"durations": {"S1M0": 1, "S0M0": 1}},
        {"durations": {"S0M0": 1}},
        {"deterioration": 0.1},
    ],
)
def test_what_is_no_such_line_is_not_reduced(change):
    data = line(2, orders=3, stages=3)
    data["jobs"][1] |= change
    assert no_wait_line(task_of(Problem.from_dict(data))) is None


def test_a_train_takes_in_the_jobs_between_its_ends_and_waits_for_the_others():
    after = {"a": [], "between": ["a"], "other": [], "b": ["a", "between", "other"], "last": ["b"]}
    jobs = [{"name": name, "duration": 1, "after": it} for name, it in after.items()]
    jobs[3]["within"] = {"a": 5}
    instance = Problem([{"name": "M"}], jobs)._instance
    train = train_of(instance)
    assert (train == train[0]).tolist() == [True, True, False, True, False]
    assert in_trains(instance, instance.rules.topological).tolist() == [2, 0, 1, 3, 4]


@pytest.mark.parametrize("keeps_trains", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_start_and_the_moves_for_trains_keep_the_waits_and_gain(seed, keeps_trains):
    problem = Problem.from_dict(line(seed, orders=12, stages=3, wait=seed, width=2))
    instance, task = problem._instance, task_of(problem)
    (plan,) = trial_plans(task, Evaluator(instance, task.criterion), 1)
    start, train = check(instance, plan, task.criterion), train_of(instance)[plan.order]
    assert start.overrun == 0 and sum(a != b for a, b in pairwise(train)) == 11
    engine = CoupledAnnealer(
        instance, task.criterion, Neighbours(instance), Random(0), keeps_trains
    )
    engine.begin(plan, 4000, 0)
    for progress in (0, 0.3, 0.6, 1):
        engine.run(1000, progress)
    found = engine.best_plan()
    found = check(instance, type(found)(found.order, found.machine), task.criterion)
    assert found.key == close(engine.best_key()) and found.loss < start.loss


@given(shops(jobs=(2, 12), machines=(1, 4), goals=GOALS, readings=["mode"]))
def test_dispatching_by_trial_gives_plans_that_can_run(data):
    problem = made(data)
    instance, task = problem._instance, task_of(problem)
    for plan in trial_plans(task, Evaluator(instance, task.criterion), 2):
        rows = [(instance.job_names[j], instance.machine_names[k]) for j, k in plan.pairs()]
        assert len(rows) == instance.n and ShopOracle(data).is_allowed(rows)


def test_dispatching_by_trial_keeps_a_family_running_while_the_setter_is_away():
    """The blue job is the most urgent at 8, but its setup could only begin at 24."""
    jobs = [
        {"name": f"red {i}", "family": "red", "duration": 8, "due": 8 + 8 * i} for i in range(3)
    ]
    jobs.append({"name": "blue", "duration": 8, "due": 15})
    problem = Problem(
        [{"name": "M", "initial_family": "red"}],
        jobs,
        setups=[{"families": ["red", "blue"], "times": [[0, 1], [1, 0]], "crew": "setter"}],
        tools={"setter": {"shifts": {"period": 24, "open": [[0, 8]]}}},
    )
    task = task_of(problem)
    (plan,) = trial_plans(task, Evaluator(task.instance, task.criterion), 1)
    assert plan.order.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("keeps_trains", [False, True])
def test_a_skipped_job_may_be_listed_before_the_one_that_it_waits_after(keeps_trains):
    data = line(0, orders=3, stages=3, wait=1)
    data["objective"] = {"goals": {"flow_time": 1, "skip_cost": 1}}
    for job in data["jobs"]:
        job["skip_cost"] = 25
    task = task_of(Problem.from_dict(data))
    instance, criterion = task.instance, task.criterion
    engine = CoupledAnnealer(instance, criterion, Neighbours(instance), Random(0), keeps_trains)
    engine.begin(lpt(task).best.plan, 1e5, 0)
    for _ in range(10):
        engine.run(2000, 0.0)
        assert engine.best_key() == close(check(instance, engine.best_plan(), criterion).key)


def test_few_moves_give_a_plant_a_plan_without_spoiling_and_no_setup_at_night():
    data = line(0, orders=30, stages=2, wait=5, width=2)
    for machine in data["machines"]:
        machine["shifts"] = {"period": 48, "open": [[0, 36]]}
    data["setups"][0]["crew"] = "setter"
    data["tools"] = {"setter": {"shifts": {"period": 48, "open": [[4, 20]]}}}
    result = parasched.solve(Problem.from_dict(data), "search", iterations=3000, threads=1)
    rows = [(it.job, it.machine) for it in result.schedule]
    truth = ShopOracle(data).measures(rows, {it.job: it.start for it in result.schedule})
    assert truth["overrun"] == result.overrun == 0
    setups = [it.setup_start % 48 for it in result.schedule if it.setup_start is not None]
    assert setups and all(4 <= time < 20 for time in setups)
