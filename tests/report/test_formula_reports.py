"""What the formulas gave, in the terminal, the plan's tables and the plots."""

import openpyxl
import pytest
from formula_files import MEASURE, painted, read_rows

import parasched
from parasched._report.terminal import print_result
from parasched.compare._design import _digest


def test_the_plan_lists_each_jobs_values_states_and_terms(tmp_path):
    expected = {
        "setup": [0, 1],
        "overrun": [0, 5],
        "value: colour": ["=red", "blue"],
        "value: power": [1.5, 6],
        "state: used": [0, 2],
        "state: last": ["=red", "=red"],
        f"term: {MEASURE}": [-3, -18],
        "term: peak": [2, 3],
    }
    for name in ("plan.xlsx", "plan.csv"):
        parasched.write(painted(), tmp_path / name)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    columns = {title: cells for title, *cells in book["Schedule"].iter_cols(values_only=True)}
    assert {title: columns[title] for title in expected} == expected
    assert (MEASURE, -21) in book["Summary"].values
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert not any(cell.startswith("=") for row in read_rows(tmp_path / "plan.csv") for cell in row)


def test_a_job_that_a_max_passes_over_has_no_term():
    jobs = [{"name": "a", "duration": 1}, {"name": "b", "duration": [1, 2, 6], "due": 9}]
    formulas = {"measures": {"late": {"max": "end - due"}}}
    problem = parasched.Problem([{"name": "M"}], jobs, formulas=formulas, fuzzy={"read": "carry"})
    terms = parasched.evaluate(problem, [("a", "M"), ("b", "M")]).to_frame()["term: late"]
    assert (terms.isna()[0], terms[1]) == (True, pytest.approx(-5))


def test_a_measures_name_cannot_steer_the_terminal(capsys):
    name = "[red]a\x1b[2J"
    formulas = {"measures": {name: {"sum": "-end"}}, "wait": {"step": 2, "until": 4}}
    print_result(painted(formulas=formulas, objective={"goals": {name: 1}}))
    shown = capsys.readouterr().out
    assert "\x1b" not in shown
    assert r"Objective ([red]a\x1b[2J): -9" in shown


def test_plots_spell_a_measure_as_it_is_written():
    result = painted()
    assert f"Objective: {MEASURE} = -21" in result.plot().axes[0].get_title("left")
    both = result.problem.replace(objective={"goals": {MEASURE: 1, "peak": 1}, "combine": "pareto"})
    front = parasched.evaluate(both, {"front": [result.to_dict()]})
    assert front.plot().axes[0].get_xlabel() == f"{MEASURE} (lower is better)"


def test_a_study_tells_problems_apart_by_their_formulas_and_values():
    problem = painted().problem
    of_job, of_machine = problem.to_dict(), problem.to_dict()
    of_job["jobs"][1]["values"]["power"]["Booth"] = 7
    of_machine["machines"][0]["values"] = {"power": 1}
    others = [
        *map(parasched.Problem.from_dict, (of_job, of_machine)),
        problem.replace(formulas=vars(problem.formulas) | {"work": "2 * duration"}),
    ]
    assert _digest(painted().problem) == _digest(problem)
    assert len(set(map(_digest, [problem, *others]))) == 4


def test_a_studys_ratios_leave_out_negative_objectives(tmp_path):
    """LPT puts the long job first, and the search the short one, for 4 against 5."""
    jobs = [{"name": "a", "duration": 1}, {"name": "b", "duration": 2}]
    problems = [
        parasched.Problem(
            [{"name": "M"}],
            jobs,
            formulas={"measures": {"own": {"sum": term}}},
            objective={"goals": {"own": 1}},
        )
        for term in ("end", "end - 3")
    ]
    parasched.compare(
        problems, ["search", "lpt"], seeds=1, iterations=50, output=tmp_path, bound_time=0
    )
    summary = (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert "Objectives below 0 are left out." in summary
    assert "| search ÷ lpt | 0.8 |" in summary
