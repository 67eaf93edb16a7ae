"""The engines for special shapes claim only what the checker finds."""

import random

import pytest
from cases import close
from hypothesis import given, settings
from internals import greedy_task
from strategies import seeds

from parasched import Problem
from parasched._kernel.random import Random
from parasched._problem.checker import check
from parasched.heuristics._search.engines import Engines
from parasched.heuristics._search.flow_line import FlowAnnealer
from parasched.heuristics._search.tabu import TabuSearcher
from parasched.heuristics._search.tools_alone import ToolAnnealer

fewer = settings(max_examples=settings().max_examples // 3)


def runs(machines, jobs, seed, *, is_restricted=True):
    task, known = greedy_task(Problem([{"name": name} for name in machines], jobs))
    engines = Engines(task.instance, task.criterion, [Random(seed), Random(seed, 1)])
    for engine in engines.restricted(0, known.plan)[0] if is_restricted else engines.complete(0):
        engine.begin(known.plan, 2000, 0)
        for step in range(4):
            engine.run(200, step / 4)
            yield engine, check(task.instance, engine.best_plan(), task.criterion).loss


@fewer
@given(seeds)
def test_tabu_search(seed):
    r, jobs = random.Random(seed), []
    for j in range(r.randint(3, 14)):
        durations = {k: r.choice((0, 1, 2.5, 7)) for k in r.sample("ABC", r.randint(1, 3))}
        after = {it["name"]: r.choice((0, 0, 2)) for it in r.sample(jobs, min(j, r.randint(1, 2)))}
        jobs.append(
            {"name": f"j{j}", "durations": durations, "after": after, "release": r.choice((0, 4))}
        )
    for engine, loss in runs("ABC", jobs, seed, is_restricted=False):
        assert (type(engine), engine.best_key()[0]) == (TabuSearcher, close(loss))


@fewer
@given(seeds)
def test_the_flow_line_forwards_and_backwards(seed):
    r, stages = random.Random(seed), ("AB", "C", "DEF")
    jobs = [
        {
            "name": f"{o}/{s}",
            "durations": {k: r.randint(1, 9) for k in stage},
            "after": [f"{o}/{s - 1}"] * (s > 0),
        }
        for o in range(r.randint(2, 7))
        for s, stage in enumerate(stages)
    ]
    for engine, loss in runs("ABCDEF", jobs, seed):
        assert (type(engine), engine.best_key()[0]) == (FlowAnnealer, close(loss))


@fewer
@given(seeds)
def test_the_engine_for_tools_alone(seed):
    """With a machine for every job, its makespan is the true one."""
    r = random.Random(seed)
    jobs = [
        {"name": f"j{j}", "duration": r.randint(3, 9), "tools": r.sample("xyz", r.randint(1, 2))}
        for j in range(9)
    ]
    for engine, loss in runs([f"M{k}" for k in range(9)], jobs, seed):
        assert (type(engine), engine.best) == (ToolAnnealer, pytest.approx(loss))
