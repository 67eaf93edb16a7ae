"""What is derived about formulas holds at sampled points, and for the plans that the checker times."""

import math
import random
from itertools import pairwise

import numpy as np
import pytest
from cases import close
from formula_problems import formula_problems, random_formula_problem, wild_expression
from hypothesis import assume, given, settings
from shop_problems import made
from strategies import seeds

import parasched
from benchmarks import twists
from parasched import InputError, Problem
from parasched._problem.checker import check_delayed
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.formula_notes import weak_bound_note
from parasched._problem.formula_order import ANY, LESS, MORE, SAME, order_of
from parasched._problem.formula_ranges import ranges_of
from parasched._problem.formula_tables import simplified
from parasched._problem.formulas.curves import Curve
from parasched._problem.formulas.evaluation import value_of
from parasched._problem.formulas.intervals import Enclosure, Interval
from parasched._problem.formulas.slopes import slope_of
from parasched._problem.formulas.syntax import Formula, Vocabulary
from parasched._problem.granularity import measure_granularity
from parasched._problem.plan import Plan

more = settings(max_examples=8 * settings().max_examples)
CURVES = {
    "price": Curve({"period": 5, "steps": [[0, 2], [1, -1], [2.5, 3]]}, ""),
    "rising": Curve({"steps": [[0, 1], [2, 4]]}, ""),
}
ATOMS = (*"xxxy", "0", "1", "2", "0.5", "-3", "due", "price(x)", "price(y, x)", "rising(x)")
ENDS = (-4.0, -1.0, -0.5, 0.0, 0.0, 0.5, 1.0, 2.0, 3.0, 7.5)


def drawn(seed):
    """A tree, the ranges of its names, and points within them."""
    r = random.Random(seed)
    words = Vocabulary({n: n for n in ("x", "y", "due")}, {}, {n: n for n in CURVES}, {}, float)
    tree = Formula(wild_expression(r, ATOMS, r.randint(1, 3)), "").tree(words)
    ends = {name: sorted(r.choices(ENDS, k=2)) for name in "xy"} | {"due": [math.inf] * 2}

    def inside(low, high):
        return r.choice((low, high, r.uniform(low, high), min(max(r.choice(ENDS), low), high)))

    points = [{n: inside(*ends[n]) for n in "xy"} | {"due": math.inf} for _ in range(40)]
    within = Enclosure({n: Interval(*map(np.float64, it)) for n, it in ends.items()}, CURVES)
    return tree, within, points


@more
@given(seeds)
def test_an_interval_holds_every_result_and_foresees_every_failure(seed):
    tree, within, points = drawn(seed)
    low, high, may_fail = within(tree)
    values = [value_of(tree, names, CURVES) for names in points]
    assume(not any(1e100 < abs(value) < math.inf for value in values))
    for value in values:
        assert may_fail if math.isnan(value) else low - 1e-12 <= value <= high + 1e-12


@more
@given(seeds)
def test_a_slope_holds_every_difference_quotient(seed):
    tree, within, points = drawn(seed)
    assume(not within(tree).may_fail)
    low, high, _ = slope_of(tree, "x", within)
    for names, other in pairwise(points):
        change = value_of(tree, names | {"x": other["x"]}, CURVES) - value_of(tree, names, CURVES)
        if abs(run := other["x"] - names["x"]) > 1e-3 and math.isfinite(change):
            slack = 1e-6 * (1 + abs(change / run))
            assert low - slack <= change / run <= high + slack


def timed_plans(instance, seed):
    r = np.random.default_rng(seed)
    for _ in range(8):
        machine = np.array([r.choice(np.flatnonzero(row)) for row in instance.eligible])
        hold = instance.laws.hold_step * r.integers(instance.laws.holds + 1, size=instance.n)
        plan = instance.rules.runnable(Plan(r.permutation(instance.n), machine, hold))
        try:
            yield check_delayed(instance, plan, Criterion(measure_score("makespan")), None)
        except InputError:
            continue


@more
@given(formula_problems(), seeds)
def test_every_plan_stays_within_the_ranges_and_on_the_steps(data, seed):
    instance = made(data)._instance
    ranges = ranges_of(instance)
    for checked in timed_plans(instance, seed):
        for step in checked.steps:
            timed = ranges.on(step.machine)
            for it in step.applied:
                found = {name: (ranges.box[name], value) for name, value in it.state.items()}
                found |= {"setup": (timed["setup"], it.setup), "work": (timed.work, it.work)}
                found |= {"start": (timed["start"], it.start), "end": (timed["end"], it.end)}
                found |= {
                    n: (timed.enclose(instance.laws.terms[n]), v) for n, v in it.terms.items()
                }
                for name, (ends, value) in found.items():
                    low, high = (np.broadcast_to(end, instance.n)[step.job] for end in ends[:2])
                    assert low <= value or low == close(value), name
                    assert value <= high or high == close(value), name
        for name in ("makespan", "setup_time", *instance.laws.terms):
            if unit := measure_granularity(instance, name):
                assert checked.measures[name] == close(round(checked.measures[name] / unit) * unit)


def assert_presolve_keeps_plans(instance, seed):
    plain = simplified(instance)
    for checked in timed_plans(instance, seed):
        if plain.laws.holds == instance.laws.holds:
            ours = check_delayed(plain, checked.plan, Criterion(measure_score("makespan")), None)
            for name in ("overrun", "makespan", *instance.goals):
                assert ours.measures[name] == close(checked.measures[name])


@more
@given(seeds)
def test_presolve_changes_no_plans_goals(seed):
    data = random_formula_problem(seed, styles=("monotone",))
    assert_presolve_keeps_plans(made(data)._instance, seed)


def shop(formulas, goal="tardiness"):
    jobs = [
        {"name": f"J{j}", "duration": 3 + j, "due": 9, "family": "ab"[j % 2]}
        | {"values": {"size": j % 3, "colour": "rg"[j // 3]}}
        for j in range(6)
    ]
    return Problem(
        machines=[{"name": "M1", "speed": 2, "initial_family": "b"}, {"name": "M2"}],
        jobs=jobs,
        setups=[{"families": ["a", "b"], "times": [[0, 2], [1, 0]]}],
        formulas=formulas,
        objective={"goals": {goal: 1}},
    )


LAST = {"last": {"first": "g", "next": "colour"}}
DONE = {"done": {"first": 0, "next": "done + work"}}


@pytest.mark.parametrize(
    ("formulas", "effects"),
    [
        ({"work": "duration + size / 2"}, set()),
        ({"work": "(duration + 1) * position ** -0.2 / 2"}, {"learning"}),
        ({"work": "duration + 0.1 * size * start"}, {"deterioration"}),
        ({"state": LAST, "setup": "max(setup, 3 * (colour != last))"}, set()),
        ({"state": DONE, "measures": {"idle": {"sum": "done"}}}, set()),
        ({"work": "duration + size", "wait": {"step": 1, "until": 9}}, set()),
        ({"work": "duration * position ** 0.2"}, {"formulas"}),
        ({"work": "duration * (1 + 0.1 * start)"}, {"formulas"}),  # its rate differs by machine
        ({"work": "duration - 2"}, {"formulas"}),  # it fails on one machine
        ({"state": LAST | DONE, "setup": "setup + (colour != last) + done / 9"}, {"formulas"}),
        ({"measures": {"odd": {"sum": "1 / (end - 3)"}}}, {"formulas"}),
    ],
)
def test_what_presolve_leaves(formulas, effects):
    instance = shop(formulas)._instance
    assert simplified(instance).effects == {"setups", *effects}
    assert_presolve_keeps_plans(instance, 0)


def test_a_presolved_result_has_every_measure_as_stated():
    formulas = {"state": DONE, "work": "duration + size", "measures": {"own": {"max": "done"}}}
    result = parasched.solve(shop(formulas), threads=1)
    assert result.measures == parasched.evaluate(shop(formulas), result).measures
    assert result.status == "optimal" and result.measures["own"] > 0


@pytest.mark.parametrize("jobs", [12, 200])
@pytest.mark.parametrize(
    ("twist", "time", "states"),
    [
        ("plateau", LESS, []),
        ("learning-by-work", LESS, [MORE]),
        ("forgetting", SAME, [SAME]),
        ("past-setups", LESS, [LESS]),
        ("step", LESS, []),
        ("maintenance", LESS, [MORE]),
        ("tool-life", LESS, [LESS]),
        ("widths", LESS, [SAME]),
        ("squared", LESS, []),
        ("two-agents", LESS, []),
        ("tariff", SAME, []),
    ],
)
def test_what_the_better_sequence_needs(twist, time, states, jobs):
    instance = Problem.from_dict(twists.problem(twist, jobs))._instance
    order = order_of(instance, instance.goals)
    assert (order.time, [*order.states.values()]) == (time, states)


@pytest.mark.parametrize(("slope", "time"), [(0.99, LESS), (1.01, SAME)])
def test_a_length_may_fall_as_fast_as_time_passes(slope, time):
    instance = shop({"state": DONE, "work": f"duration + max(0, 9 - {slope} * start)"})._instance
    assert order_of(instance, ["tardiness"]).time == time
    assert order_of(instance, ["tardiness"]).states == {"done": ANY}


@pytest.mark.parametrize(
    ("formulas", "reason"),
    [
        ({"work": "duration * (1 + (start < 9))"}, "later start may pay in formulas.work"),
        ({"state": DONE, "work": "duration + done % 3"}, "of the state 'done' was shown"),
        ({"work": "duration + sqrt(30 - start)"}, "formulas.work was not shown to have a result"),
        ({"work": "duration * (position > 1)"}, "not shown to stay near the jobs' durations"),
    ],
)
def test_a_note_names_the_missing_property(formulas, reason):
    (note,) = weak_bound_note(shop(formulas)._instance, {"tardiness"})
    assert reason in note


def test_the_note_comes_only_with_a_weak_bound():
    data = twists.problem("plateau", 60)
    assert not weak_bound_note(Problem.from_dict(data)._instance, {"flow_time"})
    problem = Problem.from_dict(data | {"formulas": {"work": "duration * (1 + (start < 90))"}})
    result = parasched.solve(problem, iterations=1000, threads=1)
    assert result.gap > 0.05 and "weaken the bound" in result.notes[-1]
    assert not parasched.solve(shop({"work": "duration * (1 + (start < 9))"}), threads=1).notes


def test_a_text_that_nothing_holds_is_named():
    result = parasched.solve(shop({"state": LAST, "setup": "2 * (colour == 'R')"}), threads=1)
    assert result.notes == [
        "The formulas compare with 'R', which no job or machine has; if it is misspelt, correct it "
        "(did you mean 'r'?)."
    ]


@pytest.mark.parametrize("work", ["duration * (1 + start / 1000)", "duration + sqrt(start)"])
def test_the_horizon_follows_lengths_that_grow_with_time(work):
    """On one machine with like jobs, every order has the latest end."""
    problem = Problem.from_arrays([3] * 300, machines=1).replace(formulas={"work": work})
    makespan = parasched.solve(problem, "lpt").objective
    assert makespan <= ranges_of(problem._instance).horizon <= 4 * makespan
