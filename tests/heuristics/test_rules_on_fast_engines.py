"""Under the shop rules that each takes, the engines on sequences know their plans' true scores."""

import math

import numpy as np
import pytest
from cases import close
from hypothesis import assume, given
from internals import greedy_task
from shop_oracle import RULES, SHOP_MEASURES, shops
from shop_problems import made, some_plan, task_of
from strategies import MEASURES, seeds

import parasched
from parasched import Problem
from parasched._kernel.couplings import is_tightly_coupled
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.checker import check
from parasched._problem.criterion import is_better
from parasched._problem.plan import Plan
from parasched.heuristics._search.additive import ADDITIVE, AdditiveAnnealer
from parasched.heuristics._search.driver import Search
from parasched.heuristics._search.engines import Engines
from parasched.heuristics._search.loads import LoadAnnealer
from parasched.heuristics._search.machinewise import MachinewiseAnnealer
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.non_delay import NON_DELAY
from parasched.heuristics._search.routes import LOADS, Times
from parasched.heuristics._search.slope_bound import costs_add_up

UNWAITING = tuple(goal for goal in (*MEASURES, *SHOP_MEASURES) if goal != "earliness")
SUMS = ("tardiness", "flow_time", "job_cost", "moved_jobs", "skip_cost")
EFFECTS = ("speed", "available", "unrelated", "floors", "setups", "zeros", "tools")


def anneal(data, seed, kind, suits=lambda *_: True):
    """Yields the engine's best key, and the checker's and the kernel's for that plan."""
    problem = made(data)
    instance, criterion = problem._instance, task_of(problem).criterion
    assume(suits(instance, criterion))
    plan = some_plan(problem, seed)
    engine = kind(instance, criterion, Neighbours(instance), Random(seed))
    engine.begin(plan, 1e3, 0)
    first = engine.best_key()
    assume(first[0] < math.inf)  # with tools taken in another order, a job may never fit
    for moves in (0, 1, 10, 100, 1000):
        engine.run(moves, 0.5)
        key, best = engine.best_key(), engine.best_plan()
        assert not is_better(first, key)
        yield key, check(instance, best, criterion).key, Evaluator(instance, criterion).key(best)


@given(
    shops(jobs=(2, 14), machines=(1, 4), goals=UNWAITING)
    | shops(jobs=(2, 14), goals=SUMS, effects=(*EFFECTS, "releases"), combines=["sum"]),
    seeds,
)
def test_the_machinewise_engine(data, seed):
    for key, truth, _ in anneal(data, seed, MachinewiseAnnealer):
        assert key == close(truth)


@given(
    shops(
        jobs=(6, 14), goals=UNWAITING, rules=[it for it in RULES if it != "within"], densities=[0.8]
    ),
    seeds,
)
def test_the_machinewise_engine_where_it_dispatches(data, seed):
    def suits(instance, _):
        return is_tightly_coupled(instance) and NON_DELAY.takes(instance)

    for key, truth, _ in anneal(data, seed, MachinewiseAnnealer, suits):
        assert key == close(truth)


@given(shops(jobs=(2, 10), goals=("earliness", "tardiness", "skip_cost")), seeds)
def test_the_machinewise_engine_claims_no_waits_that_the_kernel_cannot_find(data, seed):
    for key, _, kernels in anneal(data, seed, MachinewiseAnnealer):
        assert not is_better(key, kernels)


@given(
    shops(
        jobs=(2, 14),
        goals=SUMS,
        effects=EFFECTS[:-1],
        rules=("skip", "pins", "planned"),
        combines=["sum"],
    ),
    seeds,
)
def test_the_additive_engine(data, seed):
    def suits(instance, criterion):
        return costs_add_up(instance, criterion) and ADDITIVE.takes(instance)

    for key, truth, _ in anneal(data, seed, AdditiveAnnealer, suits):
        assert key[0] == close(truth[0])


@given(
    shops(
        jobs=(2, 16),
        machines=(2, 4),
        goals=("makespan", "skip_cost"),
        effects=EFFECTS,
        combines=["sum"],
    ),
    seeds,
)
def test_the_loads_engine(data, seed):
    def kind(instance, *others):
        return LoadAnnealer(instance, *others, Times(instance))

    def suits(instance, criterion):
        return "makespan" in criterion.measures and LOADS.takes(instance, criterion.measures)

    for key, truth, _ in anneal(data, seed, kind, suits):
        assert key == close(truth[: len(key)])


def begun(jobs, machine_of, goal):
    """The machinewise engine, once it has timed the jobs in this order on these machines."""
    machines = [{"name": f"M{k}"} for k in range(max(machine_of) + 1)]
    data = {"machines": machines, "jobs": jobs, "objective": {"goals": {goal: 1}}}
    task = task_of(Problem.from_dict(data))
    instance = task.instance
    engine = MachinewiseAnnealer(instance, task.criterion, Neighbours(instance), Random(0))
    engine.begin(Plan(np.arange(len(jobs)), np.array(machine_of)), 1, 0)
    return engine


@pytest.mark.parametrize(
    ("first", "second", "flow_time", "timings"),
    [
        ({}, {"after": ["A"], "release": 4}, 4 + 3, 0),
        ({}, {"after": ["A"], "release": 3}, 4 + 4, 1),
        ({"tools": ["T"]}, {"tools": ["T"], "release": 4}, 4 + 3, 0),
        ({"tools": ["T"]}, {"tools": ["T"], "release": 3}, 4 + 4, 1),
    ],
)
def test_only_a_coupling_that_delays_a_job_costs_another_timing(first, second, flow_time, timings):
    jobs = [{"name": "A", "duration": 4} | first, {"name": "B", "duration": 3} | second]
    jobs += [{"name": name, "duration": 0} for name in "CD"]  # so that few jobs are coupled
    engine = begun(jobs, [0, 1, 2, 2], "flow_time")
    assert (engine.best_key()[0], engine.interleaver.evaluator.evaluations) == (flow_time, timings)


def test_a_tool_goes_to_the_job_that_can_begin_first():
    """By themselves, D would begin at 4 and B at 6. But C waits for T, and D behind it until 9."""
    rows = [("A", 6, "T", 0), ("B", 1, "U", 0), ("C", 3, "T", 1), ("D", 2, "U", 0)]
    jobs = [{"name": n, "duration": time, "tools": [t], "release": r} for n, time, t, r in rows]
    engine = begun(jobs, [0, 0, 1, 1], "makespan")
    assert (engine.best_key()[0], engine.best_plan().order.tolist()) == (11, [0, 1, 2, 3])


@pytest.mark.parametrize(("field", "races"), [("tools", True), ("after", False)])
def test_the_sequences_race_the_list_unless_most_jobs_have_precedences(field, races):
    data = parasched.generate("vallada", 20, 3).to_dict()
    for before, job in zip(data["jobs"][::2], data["jobs"][1::2], strict=True):
        job[field] = [before["name"]]
        before["tools"] = job.get("tools", [])
    task, known = greedy_task(Problem.from_dict(data))
    restricted = Engines(task.instance, task.criterion, [Random(0)]).restricted(0, known.plan)
    assert [type(it[0]) for it in restricted] == [MachinewiseAnnealer] * races


@pytest.mark.parametrize(
    ("goal", "loss", "wins"),
    [("flow_time", 104, True), ("flow_time", 106, False), ("makespan", 104, False)],
)
def test_dispatching_may_trail_a_little_in_the_race(monkeypatch, goal, loss, wins):
    jobs = [{"name": name, "duration": 1, "tools": ["T"]} for name in "ABC"]
    problem = Problem([{"name": "M1"}, {"name": "M2"}], jobs, objective={"goals": {goal: 1}})
    search = Search(task := task_of(problem))
    entrants = [search.engines.complete(0), search.engines._each(MachinewiseAnnealer)]
    monkeypatch.setattr(search, "_anneal", lambda it, *_: (100 if it is entrants[0] else loss,))
    assert search._race(entrants, task)[0] is entrants[wins]


def with_rule(rule):
    data = parasched.generate("vallada", 20, 3).to_dict()
    machine, job = data["machines"][0], data["jobs"][0]
    record, fields = {
        "shifts": (machine, {"shifts": {"period": 100, "open": [[0, 70]]}}),
        "deadline": (job, {"latest_end": 200}),
        "optional": (job, {"skip_cost": 50}),
        "precedence": (job, {"after": [data["jobs"][1]["name"]]}),
    }[rule]
    record |= fields
    return Problem.from_dict(data | {"objective": {"goals": {"makespan": 1, "skip_cost": 1}}})


@pytest.mark.parametrize("rule", ["shifts", "deadline", "optional", "precedence"])
def test_one_rule_keeps_a_makespan_on_the_loads_engine(rule):
    task, known = greedy_task(with_rule(rule))
    engines = Engines(task.instance, task.criterion, [Random(0)])
    restricted = engines.restricted(0, known.plan)
    assert LoadAnnealer in [type(it[0]) for it in (engines.complete(0), *restricted)]


def test_the_loads_engine_breaks_the_ties_of_a_score_that_is_the_makespan_itself():
    objective = {"goals": {"makespan": 1}, "combine": "th", "ranges": {"makespan": [500, 900]}}
    problem = parasched.generate("vallada", 12, 3).replace(objective=objective)
    result = parasched.solve(problem, "search", iterations=100_000)
    assert (result.objective, result.measures["makespan"] < 300) == (1, True)
