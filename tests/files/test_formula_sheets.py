"""Formulas and values in our own workbook, and in one that a planner types."""

import json
from datetime import datetime, time
from pathlib import Path

import openpyxl
import pytest
from formula_files import FORMULA_CASES, as_csv_folder, painted
from hypothesis import given
from hypothesis import strategies as st
from workbooks import write_workbook

import parasched
from parasched import InputError, Problem

FORMULAS, CURVES = ["Kind", "Name", "Formula", "First"], ["Curve", "From", "Value", "Period"]
JOBS = [["Job", "Duration", "Width"], ["a", 2, 10], ["b", 3, None]]
WIDE = [FORMULAS, ["value", "width", 30], ["work", None, "duration * width"]]
PRICED = [*WIDE, ["sum", "energy", "price(start, end)"]]
AT_SIX = {"now": "2027-03-01T06:00", "unit": "hours"}


def typed(folder, options=None, **sheets):
    path = write_workbook(folder / "shop.xlsx", **{"Jobs": JOBS, "Formulas": WIDE} | sheets)
    return parasched.read(path, machines=1, **options or {})


def values(problem):
    return [job.values for job in problem.jobs]


@pytest.mark.parametrize("path", FORMULA_CASES, ids=lambda path: path.stem)
def test_every_case_survives_each_format(tmp_path, path):
    problem = parasched.read(path)
    for name in ("p.json", "p.npz", "p.xlsx"):
        parasched.write(problem, tmp_path / name)
        assert parasched.read(tmp_path / name) == problem


WORDS = [
    "=1+1",
    "007",
    "7",
    "1,5",
    "a",
    "A",
    " a",
    "-",
    "none",
    "#N/A",
    "yes",
    "1;2;3",
    '"q"',
    "2 h",
]
WORDS += ["2027-01-01", "EUR 5", "(min)", "x on y", "cost", "family", "unit", "value", "Flow time"]
NUMBERS = [0, -2.5, 0.1 + 0.2, 46000, [-1, 2, 3], {"centre": -1, "width": 2, "slope": 3}]


@given(st.lists(st.sampled_from(WORDS), min_size=7, max_size=7, unique=True), st.data())
def test_awkward_names_and_values_survive(tmp_path_factory, names, data):
    text, number, state, measure, curve, *machines = names
    texts, numbers = st.sampled_from([*WORDS, ""]), st.sampled_from(NUMBERS)

    def own():
        return {text: data.draw(texts), number: data.draw(numbers)}

    by_machine = {name: {machines[1]: value} for name, value in own().items()}
    problem = Problem(
        [{"name": machines[0], "values": own()}, {"name": machines[1]}],
        [
            {"name": "a", "duration": 1, "cost": 2, "family": "f", "values": own()},
            {"name": "b", "duration": 1, "values": by_machine},
            {"name": "c", "duration": 1},
        ],
        formulas={
            "values": own(),
            "curves": {curve: {"steps": [[0, -1], [46000.5, 1.234]], "period": 50000}},
            "state": {state: {"first": data.draw(texts), "next": "'a'"}},
            "work": "5",
            "measures": {measure: {"max": " -end\n+ 1"}},
            "wait": {"step": 0.1, "until": 46000},
        },
        objective={"goals": {measure: 2, "flow_time": 1}, "ranges": {measure: [-5, -1]}},
    )
    folder = tmp_path_factory.mktemp("awkward")
    parasched.write(problem, path := folder / "p.xlsx")
    for source in (path, as_csv_folder(path, folder / "csv")):
        assert parasched.read(source).to_dict() == problem.to_dict()


def test_a_formula_stays_text_when_it_is_edited(tmp_path):
    parasched.write(painted().problem, tmp_path / "p.xlsx")
    book = openpyxl.load_workbook(tmp_path / "p.xlsx")
    assert book.sheetnames == ["Jobs", "Machines", "Formulas", "Settings"]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    (cell,) = (cell for cell in book["Formulas"]["C"] if cell.value == "-power * work")
    assert cell.number_format == "@"


@pytest.mark.parametrize("header", ["Width", "Width (mm)", "VALUE: WIDTH"])
def test_a_column_is_taken_by_the_name_that_a_formula_reads(tmp_path, header):
    problem = typed(tmp_path, Jobs=[["Job", "Duration", header], *JOBS[1:]])
    assert values(problem) == [{"width": 10}, None]
    result = parasched.evaluate(problem, [("a", "M1"), ("b", "M1")])
    assert (result.objective, result.warnings) == (110, [])


def test_a_column_may_be_a_field_and_a_value(tmp_path):
    jobs = [["Job", "Duration", "Family", "Weight"], ["a", 1, "Red ", 2], ["b", 1, "RED", 3]]
    problem = typed(
        tmp_path, Jobs=jobs, Formulas=[FORMULAS, ["work", None, "weight + (family == 'red')"]]
    )
    assert values(problem) == [{"family": "red"}] * 2
    assert [(job.family, job.weight) for job in problem.jobs] == [("Red", 2), ("Red", 3)]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("x", [101, "A12", None], ["101", "A12", None]),
        ("x", ["007", 7, "none"], ["007", "7", "none"]),
        ("x", ['"1"', 2, "-"], ["1", "2", None]),
        ("x", ["Marine 2", "3D", "n/a"], ["Marine 2", "3D", None]),
        ("x", ["yes", False, "none"], [1, 0, None]),
        ("x", ["-1,5", "15%", "1;2;4"], [-1.5, 0.15, [1, 2, 4]]),
        ("x (min)", [30, "30;60;90", "2 h"], [0.5, [0.5, 1, 1.5], 2]),
        ("x", [datetime(2027, 3, 1, 8), "2027-03-01", time(1, 30)], [2, -6, 1.5]),
    ],
)
def test_how_cells_become_values(tmp_path, header, cells, expected):
    jobs = [["Job", "Duration (h)", f"Value: {header}"]]
    jobs += [[f"J{j}", 1, cell] for j, cell in enumerate(cells)]
    problem = typed(tmp_path, {"now": "2027-03-01T06:00"}, Jobs=jobs, Formulas=[FORMULAS])
    assert [own and own["x"] for own in values(problem)] == expected


@pytest.mark.parametrize(
    ("first", "codes", "setups"),
    [(101, (101, "A12"), 1), ("none", (101, 102), 2), ("No", ("no", "partly"), 1)],
)
def test_codes_and_the_state_that_remembers_them_are_alike(tmp_path, first, codes, setups):
    jobs = [["Job", "Duration", "Colour"], ["a", 1, codes[0]], ["b", 1, codes[1]]]
    rows = [FORMULAS, ["state", "last", "colour", first], ["setup", None, "colour != last"]]
    result = parasched.evaluate(
        typed(tmp_path, Jobs=jobs, Formulas=rows), [("a", "M1"), ("b", "M1")]
    )
    assert result.measures["setup_time"] == setups


@pytest.mark.parametrize(
    ("rows", "curve"),
    [
        (
            [["price", time(7), 3], [None, time(22), 1]],
            {"steps": [[0, 1], [1, 3], [16, 1]], "period": 24},
        ),
        (
            [["price", datetime(2027, 2, day, 12), day] for day in (27, 28)]
            + [["price", "2027-03-01 09:00", -1]],
            {"steps": [[0, 28], [3, -1]]},
        ),
        (
            [["price", 0, 1, "1 day"], ["price", "7 h", 2]],
            {"steps": [[0, 1], [7, 2]], "period": 24},
        ),
    ],
)
def test_curves_follow_the_clock(tmp_path, rows, curve):
    problem = typed(tmp_path, AT_SIX, Formulas=PRICED, Tariff=[CURVES, *rows])
    assert (problem.to_dict()["formulas"]["curves"], problem._warnings) == ({"price": curve}, ())


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"Formulas": [FORMULAS, ["wrok", None, "1"]]}, r"Formulas!A2: .*did you mean 'work'"),
        ({"Formulas": [FORMULAS, ["work", None, "widht"]]}, r"Formulas!C2: formulas.work: at col"),
        ({"Formulas": [*WIDE, ["work", None, "1"]]}, "Formulas!C4: .* in Formulas!C3 already"),
        ({"Formulas": [FORMULAS, ["work", "M1", "1"]]}, "Formulas!B2: there is one work formula"),
        ({"Formulas": [FORMULAS, ["work", None, "=A1"]]}, "Formulas!C2: .* without ="),
        (
            {"Formulas": [FORMULAS, ["work", None, datetime(2027, 10, 12)]]},
            "C2: this is no formula",
        ),
        ({"Formulas": [FORMULAS, ["state", "s", "s + 1"]]}, "Formulas!D2: the state has no first"),
        ({"Formulas": [FORMULAS, ["wait", "step", 1]]}, "Formulas!C2: .*'until' is missing"),
        ({"Jobs": [*JOBS, ["c", 1, "12o"]]}, "'width' is text, since Jobs!C4 holds '12o'"),
        ({"Jobs": [["Job", "Duration", "value: due"], ["a", 1, 2]]}, "Jobs!C1: .*built-in"),
        ({"Jobs": [["Job", "Duration", "value: x on M9"], ["a", 1, 2]]}, "no machine 'M9'"),
        ({"Curves": [CURVES, ["price", 5, 1]]}, "Curves!A2: .*the first must be from 0"),
        ({"Curves": [CURVES, ["price", 0, None]]}, "Curves!C2: the step is incomplete"),
        ({"Curves": [CURVES, ["p", 0, 1], ["p", "7:00", 2]]}, "Curves!B2: .*like 0:00"),
        (
            {"Formulas": [FORMULAS, ["sum", "energy", "end"]], "Settings": [["goal enrgy", 1]]},
            "Settings!A1: 'enrgy' is no measure; did you mean 'energy'",
        ),
    ],
)
def test_a_fault_is_told_at_its_cell(tmp_path, sheets, message):
    with pytest.raises(InputError, match=message):
        typed(tmp_path, **sheets)


@pytest.mark.parametrize(
    ("sheets", "warning"),
    [
        ({"Formulas": [["What", "How"], ["work", "2 * duration"]]}, "Formulas needs the headers"),
        ({"Formulas": [[*FORMULAS, "Machine"], ["work", None, "1", None, "M1"]]}, "'Machine' is"),
        ({"Jobs": [["Job", "Duration", "value: widht"], ["a", 1, 2]]}, "No formula reads"),
        ({"Curves": [CURVES, ["price", 0, 1]]}, "No formula reads the curve 'price'"),
        ({"Formulas": PRICED, "Curves": [CURVES, ["price", 0, 1, 24]]}, "from time 0, at 06:00"),
    ],
)
def test_what_may_be_misread_is_a_warning(tmp_path, sheets, warning):
    (found,) = typed(tmp_path, AT_SIX, **sheets)._warnings
    assert warning in found


def test_formulas_are_found_under_any_name_and_title(tmp_path):
    assert typed(tmp_path, Formulas=[], Notes=[["Our laws"], [], *WIDE]) == typed(tmp_path)


def test_the_template_takes_formulas_and_their_goal(cli):
    cli("template", "-o", "shop.xlsx")
    assert parasched.read("shop.xlsx").formulas is None
    book = openpyxl.load_workbook("shop.xlsx")
    book["Formulas"].append(["sum", "Energy (kWh)", "2 * work"])
    book["Settings"].append(["Goal energy kwh", 3])
    book["Settings"].append(["range", "Energy (kWh)", 1, 9])
    book.save("shop.xlsx")
    assert cli("convert", "shop.xlsx", "-o", "shop.json").code == 0
    objective = json.loads(Path("shop.json").read_text())["objective"]
    assert (objective["goals"]["Energy (kWh)"], objective["ranges"]) == (
        3,
        {"Energy (kWh)": [1, 9]},
    )
