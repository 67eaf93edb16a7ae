"""Problems with formulas, for the tests of files and reports."""

import csv
from pathlib import Path

import openpyxl
from cases import ROOT

import parasched

FORMULA_CASES = sorted((ROOT / "data" / "formula-cases").glob("*.json"))
MEASURE = "=<b>kWh</b> $x_1$"


def painted(**changes):
    """Job b is set up from 2 to 3, is held until 4, and breaks the limit by 5."""
    formulas = {
        "state": {
            "used": {"first": 0, "next": "used + work"},
            "last": {"first": "=red", "next": "colour"},
        },
        "setup": "colour != last",
        "overrun": "5 * (used + work - 4)",
        "measures": {MEASURE: {"sum": "-power * work"}, "peak": {"max": "work"}},
        "wait": {"step": 2, "until": 8},
    }
    jobs = [
        {"name": "a", "duration": 2, "values": {"colour": "=red", "power": 1.5}},
        {"name": "b", "duration": 3, "values": {"colour": "blue", "power": {"Booth": 6}}},
    ]
    data = {"machines": [{"name": "Booth"}], "jobs": jobs, "formulas": formulas, "unit": "hours"}
    problem = parasched.Problem.from_dict(data | {"objective": {"goals": {MEASURE: 1}}} | changes)
    return parasched.evaluate(problem, [("a", "Booth", 0), ("b", "Booth", 4)])


def read_rows(path):
    with Path(path).open(newline="", encoding="utf-8-sig") as table:
        return list(csv.reader(table))


def write_rows(path, rows):
    with Path(path).open("w", newline="", encoding="utf-8") as table:
        csv.writer(table).writerows(rows)


def as_csv_folder(workbook, folder):
    folder.mkdir()
    for sheet in openpyxl.load_workbook(workbook):
        write_rows(folder / f"{sheet.title}.csv", sheet.iter_rows(values_only=True))
    return folder
