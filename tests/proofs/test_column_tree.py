"""The tree over listed columns, against enumeration and against the tree over jobs."""

import random
from dataclasses import replace

from cases import close
from formula_problems import random_formula_problem
from hypothesis import assume, given
from internals import greedy_task
from shop_oracle import ShopOracle
from shop_problems import made
from strategies import EFFECTS, READINGS, seeds, with_some_ranges

import parasched
from benchmarks import twists
from parasched import Problem
from parasched._problem.criterion import Criterion
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.front import checked_front
from parasched._proofs.tree.column_tree import suits_column_tree
from parasched._proofs.tree.proof import (
    complete_front,
    complete_front_by_columns,
    prove_by_column_tree,
    prove_by_tree,
)

INDEPENDENT = {"effects": [it for it in EFFECTS if it != "tools"], "readings": READINGS}


def drawn(seed, **sizes):
    data = with_some_ranges(random_formula_problem(seed, rules=(), **INDEPENDENT, **sizes))
    try:
        task, known = greedy_task(made(data))
    except TimeOverflowError:
        assume(False)
    assume(not known.overrun and suits_column_tree(task.instance, task.criterion.all_measures))
    return data, task, known


@given(seeds)
def test_it_equals_enumeration(seed):
    holds = seed % 3 == 0
    data, task, known = drawn(seed, holds=holds, jobs=(2, 4 - holds), machines=(1, 2))
    oracle, best = ShopOracle(data), prove_by_column_tree(task, known).best
    found = (oracle.measures(*plan) for plan in oracle.plans())
    losses = [task.criterion.score.loss(it) for it in found if it and not it["overrun"]]
    assert best.loss == close(min(losses))
    assert task.bound.is_met_by(best.loss)


@given(seeds)
def test_a_payoff_row_has_its_ties_proved(seed):
    _, task, known = drawn(seed, jobs=(4, 6), machines=(2, 4))
    criterion = Criterion(task.criterion.score, ("makespan", "flow_time"))
    task = replace(task.aside(criterion=criterion), is_payoff_row=True)
    known = checked_front(task, [known.plan]).points[0]
    outcome = prove_by_column_tree(task, known)
    assert outcome.ties_proven
    assert outcome.best.key == close(prove_by_tree(task, known).best.key)


@given(seeds)
def test_it_finds_the_front_of_the_tree_over_jobs(seed):
    _, task, known = drawn(seed, jobs=(3, 5), machines=(1, 4))
    ours, theirs = (
        prover(task, checked_front(task, [known.plan]))
        for prover in (complete_front_by_columns, complete_front)
    )
    assert ours.is_complete
    assert len(ours.front.points) == len(theirs.front.points)
    for row in theirs.front.values.tolist():
        assert any(own == close(row) for own in ours.front.values.tolist())


@given(seeds)
def test_an_earlier_end_stands_for_later_ones_where_holds_reach_them(seed):
    r = random.Random(seed)
    jobs = [
        {"name": f"J{j}", "duration": r.randint(1, 3), "due": r.randint(1, 9), "latest_end": 14}
        for j in range(4)
    ]
    steps = [[at, r.randint(-2, 9)] for at in range(0, 14, 2)]
    formulas = {
        "curves": {"price": {"steps": steps}},
        "measures": {"energy": {"sum": r.choice(["price(start, end)", "price(free, end)"])}},
        "wait": {"step": r.choice([1, 1, 2]), "until": r.choice([14, 14, 5])},
    }
    goals = {"energy": 1, r.choice(["makespan", "earliness", "load_variation"]): r.randint(1, 3)}
    machines = [{"name": "A"}, {"name": "B"}][: r.randint(1, 2)]
    task, known = greedy_task(
        Problem(machines, jobs, formulas=formulas, objective={"goals": goals})
    )
    ours, theirs = (it(task.aside(), known).best for it in (prove_by_column_tree, prove_by_tree))
    assert ours.loss == close(theirs.loss)


def test_auto_proves_the_front_of_energy_and_makespan_at_twelve_jobs():
    objective = {"goals": {"energy": 1, "makespan": 1}, "combine": "pareto"}
    problem = Problem.from_dict(twists.problem("tariff", 12, 1) | {"objective": objective})
    result = parasched.solve(problem, time_limit=60)
    least = parasched.solve(problem.replace(objective={"goals": {"energy": 1}}), time_limit=60)
    assert (result.status, least.status) == ("optimal", "optimal")
    assert min(point.measures["energy"] for point in result.front) == least.objective
