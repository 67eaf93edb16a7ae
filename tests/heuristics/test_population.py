"""Population annealing: plans that take turns in one engine keep their own true scores."""

import math
import random

import numpy as np
import pytest
from cases import close
from hypothesis import assume, given
from shop_oracle import SHOP_MEASURES, shops
from shop_problems import made, some_plan, task_of
from strategies import MEASURES, seeds

import parasched
from parasched import Problem
from parasched._kernel.random import Random
from parasched._problem.checker import check
from parasched._problem.criterion import is_better
from parasched._problem.plan import Plan
from parasched.heuristics._search.additive import AdditiveAnnealer
from parasched.heuristics._search.machinewise import MachinewiseAnnealer
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._search.population import PopulationAnnealer

UNWAITING = tuple(goal for goal in (*MEASURES, *SHOP_MEASURES) if goal != "earliness")
ON_ONE_MACHINE = Plan(np.arange(30), np.zeros(30, dtype=int))
RULES = {
    "none": {},
    "deadline": {"latest_end": 150},
    "precedence": {"after": ["J1"]},
    "optional": {"skip_cost": 40},
}


def with_families(jobs, **rule):
    r, families = random.Random(jobs), ["a", "b", "c"]
    rows = [
        {"duration": r.randint(5, 30), "family": r.choice(families), "due": r.randint(0, 5 * jobs)}
        for _ in range(jobs)
    ]
    rows[-1] |= rule
    times = [[0, 9, 14], [20, 0, 6], [11, 17, 0]]
    return Problem.from_dict(
        {
            "version": 2,
            "machines": [{"name": "M1"}, {"name": "M2", "speed": 1.5}],
            "jobs": [{"name": f"J{j + 1}"} | row for j, row in enumerate(rows)],
            "setups": [{"families": families, "times": times}],
            "objective": {"goals": {"tardiness": 1, "skip_cost": 1}},
        }
    )


def population_of(problem, plan, kind, size, seed=0):
    instance, criterion = problem._instance, task_of(problem).criterion
    engine = kind(instance, criterion, Neighbours(instance), Random(seed))
    population = PopulationAnnealer(engine)
    population.begin(plan, size * population.moves_per_plan, 0)
    return population, lambda plan: check(instance, plan, criterion).key


@given(data=shops(jobs=(2, 14), machines=(1, 4), goals=UNWAITING), seed=seeds)
def test_the_best_plan_survives_the_turns_under_any_rules(data, seed):
    problem = made(data)
    population, key_of = population_of(
        problem, some_plan(problem, seed), MachinewiseAnnealer, 3, seed
    )
    before = population.best_key()
    assume(before[0] < math.inf)
    for turn in range(12):
        population.run(40, turn / 12)
        key = population.best_key()
        assert key == close(key_of(population.best_plan())) and not is_better(before, key)
        before = key


@pytest.mark.parametrize("kind", [AdditiveAnnealer, MachinewiseAnnealer])
def test_a_plan_is_taken_up_with_its_own_loss(kind):
    population, key_of = population_of(with_families(30), ON_ONE_MACHINE, kind, 4)
    losses = set()
    for _ in range(8):
        population.run(100, 0.0)
        population.engine.run(0, 0.0)
        loss, plan = population.engine.loss(), population.engine.sequences.plan()
        assert loss == close(key_of(population.plans[population.turn])[0]) == key_of(plan)[0]
        assert population.best_key()[0] == close(key_of(population.best_plan())[0])
        losses.add(loss)
    assert len(losses) > 4


def test_a_copy_of_the_best_plan_replaces_the_worst():
    population, key_of = population_of(with_families(30), ON_ONE_MACHINE, AdditiveAnnealer, 3)
    for moves in (0, 3000, 30):
        population.run(moves, 0.5)
    worst, best, middle = population.plans
    assert worst is best and key_of(best) < key_of(middle)


@pytest.mark.parametrize("rule", RULES)
def test_a_counted_solve_cools_a_population_and_repeats(rule, monkeypatch):
    sizes, begin = [], PopulationAnnealer.begin

    def spy(self, *arguments):
        begin(self, *arguments)
        sizes.append(len(self.plans))

    monkeypatch.setattr(PopulationAnnealer, "begin", spy)
    problem = with_families(32, **RULES[rule])
    first, again = (parasched.solve(problem, "search", iterations=800_000, threads=1) for _ in "12")
    assert max(sizes) > 1 and first.schedule == again.schedule
    brief = parasched.solve(problem, "search", iterations=20_000)
    assert not is_better((brief.objective,), (first.objective,))
