"""Each path that the search takes for a special structure, against the checker and enumeration."""

import numpy as np
import pytest
from cases import close
from hypothesis import given
from hypothesis import strategies as st
from internals import prepared, present_plan
from oracle import Oracle
from strategies import MEASURES, problems, seeds, with_some_ranges

import parasched
from parasched import Problem
from parasched._kernel.compiler import compiled
from parasched._kernel.evaluator import Evaluator
from parasched._kernel.random import Random
from parasched._problem.checker import check
from parasched._problem.criterion import Criterion
from parasched._problem.task import Task
from parasched.heuristics._search.additive import AdditiveAnnealer
from parasched.heuristics._search.cycles import revised_speed
from parasched.heuristics._search.driver import Search
from parasched.heuristics._search.eax_population import Breeder, is_tour
from parasched.heuristics._search.engines import Engines
from parasched.heuristics._search.machinewise import MachinewiseAnnealer
from parasched.heuristics._search.memetic import Evolver
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.proposer import propose
from parasched.heuristics._search.queued import QueuedAnnealer, is_one_queue
from parasched.heuristics._search.sequences import apply_edit, spell_out
from parasched.heuristics._search.slope_bound import change_of_edit, costs_add_up
from parasched.heuristics._starts.atcs import atcs_plans
from parasched.heuristics._starts.common_due import has_common_due_date, v_shaped_plan
from parasched.heuristics._starts.hiring import hiring_plans

ADDITIVE = {
    "effects": ("speed", "available", "unrelated", "floors", "setups", "releases", "zeros"),
    "goals": ("flow_time", "tardiness", "setup_time", "job_cost", "hire_cost", "hire_saving"),
    "combines": ("sum", "lp"),
    "powers": (1,),
}


@compiled
def priced_move(annealer):
    """Make any move; return its bound and its exact change."""
    if not propose(annealer.proposer, -1):
        return 0.0, 0.0
    bound, change = (
        change_of_edit(annealer.slopes, -np.inf),
        change_of_edit(annealer.slopes, np.inf),
    )
    spell_out(annealer.sequences)
    apply_edit(annealer.sequences)
    return bound, change


def with_own_setups(seed, jobs, machines, goals, is_symmetric=False, **fields):
    """A setup for each pair of jobs, which brings in the moves that follow cheap links."""
    random = np.random.default_rng(seed)
    times = random.integers(0, 30, (jobs, jobs))
    names = [f"J{j}" for j in range(jobs)]
    setups = {
        "families": names,
        "times": (np.minimum(times, times.T) if is_symmetric else times).tolist(),
        "initial": random.integers(0, 30, jobs).tolist(),
    }
    draws = {"duration": 20, "due": 20 * jobs // machines, "weight": 9} | fields
    return {
        "machines": [{"name": f"M{k}"} for k in range(machines)],
        "jobs": [
            {"name": name} | {field: int(random.integers(1, top)) for field, top in draws.items()}
            for name in names
        ],
        "setups": [setups],
        "objective": {"goals": dict.fromkeys(goals, 1)},
    }


LINKED = st.builds(
    with_own_setups,
    seeds,
    st.integers(12, 30),
    st.just(1),
    st.sampled_from([["makespan"], ["makespan", "tardiness"], ["setup_time"]]),
    st.booleans(),
) | st.builds(
    with_own_setups,
    seeds,
    st.integers(12, 30),
    st.integers(1, 3),
    st.sampled_from([["tardiness"], ["flow_time", "setup_time"]]),
    st.booleans(),
    release=st.sampled_from([2, 100]),
)


@given(problems(jobs=(2, 16), machines=(1, 4), **ADDITIVE) | LINKED, seeds)
def test_each_additive_move_is_bounded_and_priced_right(data, seed):
    instance, criterion, plan = prepared(data, seed)
    assert costs_add_up(instance, criterion)
    engine = AdditiveAnnealer(instance, criterion, Neighbours(instance), Random(seed))
    for _ in range(30):
        engine.begin(plan, 1e4, 0)
        before = check(instance, plan, criterion).loss
        assert engine.best_key()[0] == close(before)
        bound, change = priced_move(engine)
        plan = present_plan(engine)
        assert before + change == close(check(instance, plan, criterion).loss)
        assert bound <= change + 1e-9
    engine.begin(plan, 1e4, 0)
    engine.run(2000, 0.0)
    assert engine.best_key()[0] == close(check(instance, engine.best_plan(), criterion).loss)


@given(seeds, st.integers(1, 3), st.booleans(), st.booleans())
def test_the_linking_moves_serve_learning_and_waiting(seed, machines, is_symmetric, waits):
    data = with_own_setups(
        seed, 15, machines, ["tardiness", "earliness"][: 1 + waits], is_symmetric
    )
    data["machines"][0]["learning"] = -0.2
    instance, criterion, plan = prepared(data, seed)
    engine = MachinewiseAnnealer(instance, criterion, Neighbours(instance), Random(seed))
    engine.begin(plan, 1e4, 0)
    for moves in (1, 10, 100, 1000):
        engine.run(moves, 0.0)
        assert engine.best_key()[0] == close(check(instance, engine.best_plan(), criterion).loss)
    assert engine.best_key()[0] < check(instance, plan, criterion).loss


def shortest_path(setups):
    """Held and Karp's recursion over sets of jobs."""
    times, n = np.array(setups["times"]), len(setups["times"])
    least = np.full((2**n, n), np.inf)
    least[2 ** np.arange(n), np.arange(n)] = setups["initial"]
    for done in range(1, 2**n):
        left = np.array([j for j in range(n) if not done >> j & 1], dtype=int)
        least[done | 2**left, left] = (least[done][:, None] + times[:, left]).min(axis=0)
    return least[-1].min()


@pytest.mark.parametrize("is_symmetric", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_edge_assembly_finds_the_shortest_path(seed, is_symmetric):
    data = with_own_setups(seed, 13, 1, ["setup_time"], is_symmetric)
    instance, criterion, plan = prepared(data, seed)
    engines = Engines(instance, criterion, [Random(seed)])
    assert is_tour(instance, criterion, engines.neighbours)
    random = np.random.default_rng(seed)
    breeder = Breeder(engines.complete(0)[0], instance, criterion, engines.neighbours, random)
    breeder.begin(plan, 1e5, 0)
    breeder.run(60_000, 0.0)
    found = check(instance, breeder.best_plan(), criterion).loss
    assert found == breeder.best_key()[0] == shortest_path(data["setups"][0])


@given(seeds, st.integers(2, 5), st.integers(2, 3), st.sampled_from([1, 30]))
def test_one_queue_equals_the_checker_and_enumeration(seed, jobs, machines, latest):
    data = with_own_setups(seed, jobs, machines, ["tardiness", "flow_time"], release=latest + 1)
    del data["setups"]
    data["machines"][0]["available_from"] = seed % 7
    instance, criterion, plan = prepared(data, seed)
    assert is_one_queue(instance, criterion)
    engine = QueuedAnnealer(instance, criterion, None, Random(seed))
    engine.begin(plan, 2e4, 0)
    assert engine.best_key()[0] <= check(instance, plan, criterion).loss + 1e-9
    engine.run(20_000, 0.0)
    found = check(instance, engine.best_plan(), criterion).loss
    assert found == close(engine.best_key()[0])
    assert found == close(Oracle(data).optimum(None))


@pytest.mark.parametrize("seed", range(3))
def test_a_planted_perfect_packing_is_found(seed):
    """Six machines' loads of 3,000 are each cut into eight jobs at random."""
    random = np.random.default_rng(seed)
    cuts = np.sort([random.choice(np.arange(1, 3000), 7, replace=False) for _ in range(6)])
    durations = random.permutation(np.diff(cuts, prepend=0, append=3000).ravel())
    problem = Problem.from_arrays(durations, machines=6)
    assert parasched.solve(problem, "search", iterations=300_000, threads=1).objective == 3000


@given(
    (
        problems(jobs=(2, 4), **ADDITIVE)
        | problems(jobs=(2, 4), **ADDITIVE | {"goals": ("makespan", "hire_cost")})
    ).map(with_some_ranges)
)
def test_search_without_the_tree_equals_enumeration_on_the_fast_engines(data):
    instance, ranges = Problem.from_dict(data)._instance, data["objective"]["ranges"]
    searcher = Search(Task(instance, Criterion.of(instance, ranges), iterations=60_000))
    searcher.improve(searcher.task)
    assert searcher.checked().loss == close(Oracle(data).optimum(ranges))


@given(problems(jobs=(2, 10), goals=MEASURES[:3] + MEASURES[4:]), seeds)
def test_evolution_keeps_valid_plans_and_never_loses_its_start(data, seed):
    instance, criterion, plan = prepared(data, seed)
    (engine,) = Engines(instance, criterion, [Random(seed)]).complete(0)
    evolver = Evolver(engine, Task(instance, criterion), np.random.default_rng(seed))
    evolver.begin(plan, 1e4, 0)
    evolver.run(25 * evolver.moves, 0.5)
    loss = check(instance, evolver.best_plan(), criterion).loss
    assert evolver.best_key()[0] == close(loss)
    assert loss <= check(instance, plan, criterion).loss + 1e-9


@given(problems(jobs=(1, 20), machines=(1, 5), combines=["sum"]), seeds)
def test_every_start_is_a_valid_plan(data, seed):
    instance, criterion, _ = prepared(data, seed)
    evaluator = Evaluator(instance, criterion)
    plans = [*atcs_plans(Task(instance, criterion), evaluator, 6)]
    plans += hiring_plans(Task(instance, criterion, iterations=30), evaluator)
    assert len(plans) > 5
    for plan in plans[::3]:
        assert len(check(instance, plan, criterion).steps) == instance.n


def test_dispatching_keeps_a_batch_going_in_a_large_backlog():
    """All are overdue and alike, so one batch a family is best. Its jobs lie 1,000 apart by date."""
    names = [f"F{f}" for f in range(1000)]
    setups = [{"families": names, "times": 50 * (1 - np.eye(1000))}]
    instance = Problem.from_arrays(
        np.ones(20_000), machines=1, due=np.arange(-20_000, 0), family=names * 20, setups=setups
    )._instance
    criterion = Criterion.of(instance)
    (plan,) = atcs_plans(Task(instance, criterion), Evaluator(instance, criterion), 1)
    assert np.count_nonzero(np.diff(plan.order % 1000)) == 999


@given(seeds)
def test_the_v_shape_is_optimal_around_a_late_due_date(seed):
    random = np.random.default_rng(seed)
    weights = {name: random.integers(1, 9, 6) for name in ("earliness_weight", "tardiness_weight")}
    goals = {"goals": {"earliness": 1, "tardiness": 2}}
    problem = Problem.from_arrays(
        random.integers(1, 20, (6, 1 + seed % 2)), due=200, objective=goals, **weights
    )
    instance, criterion = problem._instance, Criterion.of(problem._instance)
    assert has_common_due_date(instance, criterion)
    plans = [v_shaped_plan(instance, criterion, Random(seed, stream), 5000) for stream in range(4)]
    proved = parasched.solve(problem, "branch-and-bound", threads=1, time_limit=60)
    assert (min(check(instance, plan, criterion).loss for plan in plans), "optimal") == (
        close(proved.objective),
        proved.status,
    )


def test_the_right_machines_are_hired():
    """Sixty unit jobs cost 60/k + k on k cheap machines, which is least at 8; dear ones never pay."""
    problem = Problem.from_arrays(
        np.ones(60),
        machines=30,
        hire_cost=[50, 1] * 15,
        objective={"goals": {"makespan": 1, "hire_cost": 1}},
    )
    assert parasched.solve(problem, iterations=20_000).objective == 16


def test_a_short_search_alone_finds_the_hired_set():
    proved = parasched.solve(parasched.generate("pakzad", 8, 4, seed=2), time_limit=60)
    assert proved.status == "optimal"
    objective = {**vars(proved.problem.objective), "ranges": proved.ranges}
    problem = proved.problem.replace(objective=objective)
    for seed in range(3):
        found = parasched.solve(problem, "search", iterations=200_000, seed=seed)
        assert found.objective == close(proved.objective)


def test_a_short_limit_keeps_the_kernels_waits(monkeypatch):
    """One machine, unit jobs due at 2, 4, 6 and so on: each can end exactly then."""
    monkeypatch.delattr("parasched._problem.waiting.waiting_candidates")
    objective = {"goals": {"earliness": 1, "tardiness": 1}}
    problem = Problem.from_arrays(
        np.ones(2000), machines=1, due=np.arange(2, 4002, 2), objective=objective
    )
    assert parasched.solve(problem, time_limit=1).objective == 0


def test_a_stalled_cycle_does_not_spoil_the_speed():
    """Twenty moves in 10 ms say that a thread waited. The same rate over a second is believed."""
    assert revised_speed(3e6, 20, 0.01) > 2e6
    assert revised_speed(3e6, 2000, 1.0) == 2000
    assert revised_speed(3e6, 50_000, 0.01) == 5e6
    assert revised_speed(3e6, 0, 0.0) == 3e6
