"""Formulas in `positional`, `network` and `partition`: exact, or refused by name."""

import json
import random
import re
import time
from dataclasses import replace

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from cases import ROOT, close
from hypothesis import assume, given
from internals import greedy_task
from pyomo.contrib.solver.solvers.highs import Highs as PyomoHighs
from strategies import seeds

import parasched
from parasched import InputError, Problem, UnsupportedError, models
from parasched._problem.checker import check
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.highs import Highs
from parasched._proofs.tree.proof import prove_by_tree
from parasched.models._choice import choose
from parasched.models._matrix import Matrix
from parasched.models._objective import add_objective
from parasched.models._partition import recursion
from parasched.models._request import request_for

EXPECTED = json.loads((ROOT / "data" / "formula-expected.json").read_text())
PRICE = {"price": {"period": 12, "steps": [[0, 5], [3, 1], [7, 4], [9, -1]]}}
BY_POSITION = {
    "work": ["duration * (0.4 + position ** -0.5)", "duration + v * position - 1", "duration"],
    "term": ["v * position", "work - 3 * position", "1 / (position + v - 4)", "v - due"],
    "overrun": [],
}
BY_START = {
    "work": ["duration"],
    "term": ["v * price(start, end)", "price(start) - 3", "end - due", "v * end", "-start"],
    "overrun": ["end - 14", "price(start) - 4", "4 - start if v > 1 else 0"],
}
BY_ANYTHING = {
    "work": [*BY_POSITION["work"], "duration / edge", "duration + (3 if start < 4 else 0)"],
    "term": [*BY_POSITION["term"], *BY_START["term"], "edge * v", "start - free"],
    "overrun": [*BY_START["overrun"], "0.6 - edge"],
}
ENDS = ["makespan", "flow_time", "tardiness", "job_cost", "hire_cost"]
# By formulation: its formulas, the other things that it takes, and its goals.
DRAWN = {
    "positional": (BY_POSITION, "learning deterioration", ENDS),
    "network": (BY_START, "wait limits setups plain", [*ENDS, "earliness", "due_distance"]),
    "partition": (
        BY_ANYTHING,
        "learning deterioration wait limits setups calendars skipping pins experience state plain",
        [*ENDS, "due_distance", "load_variation", "late_weight", "max_tardiness", "setup_time"],
    ),
}


def random_data(formulation, seed):
    r = random.Random(seed)
    pool, extras, builtin = DRAWN[formulation]
    has = {extra for extra in extras.split() if r.random() < 0.3}
    machines = [{"name": f"M{k}", "hire_cost": r.randint(0, 3)} for k in range(r.randint(1, 2))]
    jobs = [{"name": f"J{j}", "family": r.choice("ab")} for j in range(r.randint(2, 4))]
    data = {"version": 3, "machines": machines, "jobs": jobs}
    for job in jobs:
        job["durations"] = {k["name"]: r.randint(1, 5) for k in machines}
        job |= {"values": {"v": r.randint(0, 3)}, "weight": r.randint(1, 3)}
        options = {
            "due": r.randint(2, 12),
            "release": r.randint(0, 7),
            "cost": r.randint(0, 3),
            "deterioration": "deterioration" in has and 0.2,
            r.choice(["latest_end", "fixed_start"]): "limits" in has and r.randint(4, 12),
            "skip_cost": "skipping" in has and r.randint(1, 9),
            "unbroken": "calendars" in has,
        }
        job |= {key: value for key, value in options.items() if value and r.random() < 0.5}
    for machine in machines:
        options = {
            "available_from": r.randint(0, 3),
            "learning": "learning" in has and -0.3,
            "shifts": "calendars" in has and {"period": 12, "open": [[1, 10]]},
        }
        machine |= {key: value for key, value in options.items() if value and r.random() < 0.7}
    if "pins" in has:
        machines[0]["begins_with"] = ["J1"]
        jobs[1].pop("skip_cost", None)
    if "setups" in has:
        data["setups"] = [{"families": ["a", "b"], "times": [[0, 2], [1, 0]], "initial": [1, 0]}]
    if "experience" in has:
        gains = [[0.1, 0.02], [0, 0.05]]
        data["experience"] = [{"families": ["a", "b"], "fixed": gains, "timed": gains}]
    goals = r.sample(builtin, r.randint(0, 2)) + ["skip_cost"] * ("skipping" in has)
    if "plain" not in has:
        own = {
            name: {"max" if "due" in term else r.choice(["sum", "max"]): term}
            for name, term in zip("xy", r.sample(pool["term"], 2), strict=True)
        }
        formulas = {"curves": PRICE, "work": r.choice(pool["work"]), "measures": own}
        if formulation == "partition":
            formulas["state"] = {"edge": {"first": 1, "next": "edge * 0.9 + 0.1 - v / 20"}}
        if "state" in has:
            formulas["setup"] = "setup + abs(1 - edge)"
        if pool["overrun"] and r.random() < 0.3:
            formulas["overrun"] = r.choice(pool["overrun"])
        if "wait" in has or (formulation == "network" and r.random() < 0.5):
            formulas["wait"] = {"step": r.choice([1.5, 2, 3]), "until": r.choice([4, 9])}
        data["formulas"] = formulas
        goals += r.sample(sorted(own), r.randint(1, 2))
    data["objective"] = {"goals": {goal: r.randint(1, 3) for goal in goals or ["makespan"]}}
    if r.random() < 0.25:
        ranges = {goal: [-200, 300 + 10 * i] for i, goal in enumerate(data["objective"]["goals"])}
        data["objective"] |= {"combine": "th", "ranges": ranges}
    return data


def compare_with_tree(formulation, seed):
    """The model's own optimum, and the checker's score of its plan. False if nothing was tried."""
    try:
        task, greedy = greedy_task(Problem.from_dict(random_data(formulation, seed)))
        task = replace(task, params={"formulation": formulation})
        best = prove_by_tree(task, greedy).best
        request = request_for(task, greedy)
        if best.overrun:
            request = replace(request, measures=frozenset(), may_overrun=True)
        built = choose(request)(request)
    except (TimeOverflowError, UnsupportedError):
        return False
    if best.overrun:
        built.model.objective = pyo.Objective(expr=built.model.overrun)
    else:
        add_objective(built.model, task.criterion.score)
    matrix, highs = Matrix(built.model, best.overrun or best.loss), Highs()
    highs.set(mip_rel_gap=1e-8, mip_abs_gap=1e-8, mip_feasibility_tolerance=1e-8)
    highs.passModel(matrix.lp)
    highs.run()
    assert matrix.loss(highs.getObjectiveValue()) == pytest.approx(
        best.overrun or best.loss, abs=1e-5
    )
    matrix.load(np.array(highs.getSolution().col_value))
    found = check(task.instance, built.plan(), task.criterion)
    assert (found.overrun or found.loss) == close(best.overrun or best.loss)
    return True


@pytest.mark.parametrize("formulation", DRAWN)
@given(seed=seeds)
def test_a_model_has_the_optimum_of_branch_and_bound(formulation, seed):
    assume(compare_with_tree(formulation, seed))


def case(name):
    return parasched.read(ROOT / "data" / "formula-cases" / f"{name}.json")


@pytest.mark.parametrize(
    ("name", "formulation"),
    [
        *((name, "partition") for name in EXPECTED if name.startswith("twist")),
        ("edge-example", "partition"),
        ("edge-held-into-the-night", "partition"),
        ("edge-impossible-order", "partition"),
        ("edge-impossible-order", "positional"),
        ("edge-cheap-hours", "network"),
        ("edge-limit-met-exactly", "network"),
        ("edge-negative-score", "network"),
    ],
)
def test_milp_proves_a_case_from_a_cold_start(name, formulation):
    cold = {"warm_start": False}
    result = parasched.solve(case(name), "milp", formulation=formulation, params=cold, threads=1)
    assert (result.status, result.objective) == ("optimal", close(EXPECTED[name]["objective"]))


@pytest.mark.parametrize("formulation", ["network", "partition"])
def test_a_limit_of_ones_own_is_proved_infeasible(formulation):
    problem = case("edge-own-limit-missed")
    result = parasched.solve(problem, "milp", formulation=formulation, threads=1)
    least = parasched.solve(problem, "branch-and-bound", threads=1).overrun
    assert (result.status, result.overrun) == ("infeasible", close(least))


def shop(formulas, goals, jobs=3, objective=(), **job):
    durations = [{"A": 2 + j % 4, "B": 5 - j % 3} for j in range(jobs)]
    return Problem.from_dict(
        {
            "version": 3,
            "machines": [{"name": "A"}, {"name": "B"}],
            "jobs": [{"name": f"J{j}", "durations": it, **job} for j, it in enumerate(durations)],
            "formulas": formulas,
            "objective": {"goals": dict.fromkeys(goals, 1), **dict(objective)},
        }
    )


WEAR = {"state": {"edge": {"first": 1, "next": "edge * 0.9"}}, "work": "duration / edge"}
PLATEAU = {"work": "duration * (0.4 + 0.6 * position ** -0.3)"}
TARIFF = {
    "curves": PRICE,
    "measures": {"energy": {"sum": "price(start, end)"}},
    "wait": {"step": 1, "until": 10},
}


def solved_file(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize(
    ("formulas", "goal", "default"),
    [
        (PLATEAU, "makespan", "positional"),
        (PLATEAU, "flow_time", "partition"),
        (TARIFF, "energy", "network"),
        (WEAR, "makespan", "partition"),
        ({"work": "2 * duration"}, "makespan", "assignment"),
    ],
)
def test_highs_alone_solves_the_exported_file(tmp_path, formulas, goal, default, suffix):
    problem, path = shop(formulas, [goal], jobs=4), tmp_path / f"model{suffix}"
    models.export(problem, path)
    assert f"parasched_{default}" in path.read_text()
    proved = parasched.solve(problem, "branch-and-bound", threads=1)
    assert proved.status == "optimal"
    assert solved_file(path).getObjectiveValue() == close(proved.objective)


def test_the_files_comments_give_the_chosen_sequences(tmp_path):
    problem, path = shop(TARIFF, ["energy"]), tmp_path / "model.lp"
    models.export(problem, path, "partition")
    highs, rows = solved_file(path), []
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    for name, machine, jobs in re.findall(r"(sequence\.(\w)\.\d+) runs (.*)", path.read_text()):
        for job, _, hold in (word.partition("@") for word in jobs.split() if values[name] > 0.5):
            rows.append((job, machine, float(hold) if hold else None))
    assert any(start for *_, start in rows)
    assert parasched.evaluate(problem, rows).objective == close(highs.getObjectiveValue())


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_measures_name_stays_text(tmp_path, suffix):
    names = ["kWh\nEnd\n>= 3 \\ 漆", "x" * 60]
    measures = {names[0]: {"max": "-end"}, names[1]: {"sum": "end - 9"}}
    objective = {"combine": "th", "ranges": dict.fromkeys(names, (-30, 10))}
    problem = shop({"measures": measures}, names, objective=objective)
    models.export(problem, path := tmp_path / f"model{suffix}")
    best = parasched.solve(problem, "branch-and-bound", threads=1).objective
    assert abs(solved_file(path).getObjectiveValue()) == close(best)
    assert json.dumps(names[0]) in path.read_text()


def test_the_payoff_table_is_proved_for_negative_measures():
    formulas = TARIFF | {"measures": {"energy": {"sum": "price(start, end) - 20"}}}
    problem = shop(formulas, ["energy", "makespan"], objective={"combine": "th"})
    ours, trees = (parasched.solve(problem, m, threads=1) for m in ("milp", "branch-and-bound"))
    assert (ours.status, ours.objective) == ("optimal", close(trees.objective))
    assert ours.ranges == {goal: close(ends) for goal, ends in trees.ranges.items()}


@pytest.mark.parametrize("formulation", ["network", "partition"])
def test_holds_come_back_under_a_users_row(formulation):
    problem = shop(TARIFF, ["energy"])
    free = parasched.solve(problem, "branch-and-bound", threads=1)
    model = models.build(problem, formulation)
    model.only_a = pyo.Constraint(expr=model.hired["B"] == 0)
    PyomoHighs().solve(model)
    result = models.read_solution(model)
    assert {row.machine for row in result.schedule} == {"A"}
    assert free.objective < result.objective == close(pyo.value(model.measure["energy"]))
    assert min(row.start for row in result.schedule) > 0


def test_a_start_that_no_hold_gives_is_not_kept():
    model = models.build(shop({"measures": {"late": {"sum": "end ** 2"}}}, ["late"]), "network")
    model.late_opening = pyo.Constraint(model.jobs, rule=lambda m, j: m.start[j] >= 1)
    PyomoHighs().solve(model)
    with pytest.raises(InputError, match="cannot wait until 1"):
        models.read_solution(model, keep_starts=True)


JUMP = {"measures": {"cost": {"sum": "start > 0.3"}}}


@pytest.mark.parametrize(
    ("problem", "formulation", "reason"),
    [
        (shop(WEAR, ["makespan"], tools=["T"]), None, "not together with shared tools; use"),
        (shop(WEAR, ["makespan"]), "positional", "state 'edge'; use --formulation partition"),
        (shop(WEAR, ["makespan"], jobs=30), None, "30 jobs are too many"),
        (shop(WEAR, ["makespan"]), "sequence", "cannot state formulas"),
        (shop(JUMP, ["cost"]), "positional", "which reads start"),
        (shop(JUMP, ["cost"], release=0.1), "network", "a formula jumps"),
        (shop(PLATEAU, ["makespan"]), "network", "a work formula"),
        (shop({"measures": {"cost": {"sum": "free"}}}, ["cost"]), "network", "which reads free"),
    ],
)
def test_what_would_not_be_exact_is_refused_by_name(problem, formulation, reason):
    with pytest.raises(UnsupportedError, match=reason):
        models.build(problem, formulation)


@pytest.mark.parametrize("limit", ["_MAX_BYTES", "_MOST_WORK"])
def test_the_recursion_stops_at_its_limits(monkeypatch, limit):
    monkeypatch.setattr(recursion, limit, 10_000)
    with pytest.raises(UnsupportedError, match="partition model is too large"):
        models.build(shop(WEAR, ["flow_time"], jobs=8), "partition")


def test_the_recursion_keeps_the_time_limit():
    problem = shop(TARIFF | {"wait": {"step": 0.01, "until": 100}}, ["energy"], jobs=9)
    parasched.solve(shop(TARIFF, ["energy"]), "milp", formulation="partition", threads=1)
    began = time.perf_counter()
    result = parasched.solve(problem, "milp", formulation="partition", time_limit=0.5, threads=1)
    assert result.status == "feasible"
    assert time.perf_counter() - began < 2
