"""A plan of a problem with formulas comes back with its order and its holds."""

import json
import random
from pathlib import Path

import pytest
from cases import close
from formula_files import FORMULA_CASES, painted, read_rows, write_rows

import parasched
from parasched import InputError, Problem
from parasched._problem.checker import check_delayed
from parasched._problem.criterion import Criterion, measure_score
from parasched._problem.plan import Plan
from parasched._solving.starts import read_start

DATED = {"origin": "2027-03-01T06:00", "unit": "hours"}


def some_result(data, seed):
    """Of a random order with random holds."""
    goals = data.get("objective", {}).get("goals")
    problem, r = Problem.from_dict(data | {"objective": {"goals": goals}}), random.Random(seed)
    instance, laws = problem._instance, problem._instance.laws
    for _ in range(200):
        jobs = r.sample(range(instance.n), instance.n)
        pairs = [(j, r.choice(instance.eligible[j].nonzero()[0])) for j in jobs]
        holds = {j: r.randint(0, laws.holds) * laws.hold_step * r.randint(0, 1) for j in jobs}
        plan = instance.rules.runnable(Plan.from_pairs(pairs, instance.n))
        try:
            steps = check_delayed(instance, plan, Criterion(measure_score("makespan")), holds).steps
        except InputError:
            continue
        rows = [
            (problem.job_names[it.job], problem.machine_names[it.machine], it.start[0])
            for it in steps
        ]
        return parasched.evaluate(problem, rows)
    raise AssertionError("no order is possible")


def without(path, *titles):
    header, *_ = rows = read_rows(path)
    write_rows(
        path, [[c for c, t in zip(row, header, strict=True) if t not in titles] for row in rows]
    )


@pytest.mark.parametrize("path", FORMULA_CASES, ids=lambda path: path.stem)
def test_an_unedited_plan_scores_the_same(tmp_path, path):
    data = json.loads(path.read_text())
    for clock, names in (({}, ["p.json", "p.csv"]), (DATED, ["p.csv", "p.xlsx"])):
        result = some_result(data | clock, path.stem)
        for name in names:
            parasched.write(result, tmp_path / name)
            again = parasched.evaluate(result.problem, tmp_path / name)
            assert [job.job for job in again.schedule] == [job.job for job in result.schedule]
            assert (again.measures, again.warnings) == (close(result.measures), [])


@pytest.mark.parametrize("has_seconds", [True, False])
@pytest.mark.parametrize("dropped", [["start"], ["start", "turn"]])
@pytest.mark.parametrize("seed", range(4))
def test_rounded_dates_alone_give_the_holds(tmp_path, seed, dropped, has_seconds):
    data = {
        "machines": [{"name": "M1", "shifts": {"period": 3, "open": [[0.01, 2]]}}, {"name": "M2"}],
        "jobs": [{"name": f"J{j}", "duration": (j + 2) / 11} for j in range(6)],
        "formulas": {"work": "duration + start / 13", "wait": {"step": 3 / 7, "until": 9}},
    }
    result, path = some_result(data | DATED, seed), tmp_path / "plan.csv"
    parasched.write(result, path)
    without(path, *dropped)
    if not has_seconds:
        write_rows(path, [[c[:16] if c[:5] == "2027-" else c for c in r] for r in read_rows(path)])
    assert parasched.evaluate(result.problem, path).measures == close(result.measures)


def test_the_command_keeps_a_hold_and_refuses_another_start(cli):
    result = painted(**DATED)
    parasched.write(
        result.problem.replace(formulas=vars(result.problem.formulas) | {"overrun": None}), "p.json"
    )

    def evaluate(start):
        Path("plan.csv").write_text(f"job,machine,start\na,Booth,0\nb,Booth,{start}\n")
        return cli("evaluate", "p.json", "plan.csv", "--json")

    starts = [evaluate(it).json["schedule"][1]["start"] for it in (6, "2027-03-01 14:00", "")]
    assert starts == [6, 8, 3]
    ending = evaluate(5)
    assert ending.code == 2
    assert "'b' cannot start at 5: it may only be held until a multiple of 2" in ending.err


def test_a_hold_is_moved_by_its_date(tmp_path):
    result, path = painted(**DATED), tmp_path / "plan.csv"
    parasched.write(result, path)
    path.write_text(path.read_text().replace("2027-03-01 10:00:00", "2027-03-01 14:00:00"))
    assert [job.start for job in parasched.evaluate(result.problem, path).schedule] == [0, 8]


def test_an_old_plan_brings_its_holds():
    result = painted()
    assert read_start(result.problem, result)[1].plans[0].hold.tolist() == [0, 4]


def test_an_old_plan_loses_the_holds_that_are_impossible_now():
    result = painted()
    changes = {"work": "duration if start < 4 else -1"}
    problem = result.problem.replace(formulas=vars(result.problem.formulas) | changes)
    assert read_start(problem, result)[1].plans[0].hold.tolist() == [0, 0]


def test_an_old_plan_that_is_impossible_now_is_no_start():
    old = painted()
    changes = {"work": "duration if position + duration == 4 else -1", "overrun": None}
    problem = old.problem.replace(formulas=vars(old.problem.formulas) | changes)
    result = parasched.solve(problem, "search", iterations=200, threads=1, start=old)
    assert [job.job for job in result.schedule] == ["b", "a"]
    assert "The old plan is impossible now, so it is no start: formulas.work" in result.changes[0]
