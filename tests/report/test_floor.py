"""The workbook's sheets for the floor, from an export."""

import csv
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import parasched
from parasched import InputError, Problem
from parasched._report.clock import Clock
from parasched._report.summary import late_headline
from parasched._report.timeline import Timeline

EXPORT = """Order,Step,Item,Qty,Customer,Remark,Machine,Mould,Hours,Setup,Due
A,1,lid,500,=North,x,Press,M7,7,1,2027-03-01
A,2,lid,500,=North,x,Packer,,2,0.5,2027-03-01
B,1,tub,80,South,y,Press,M9,10,2,2027-03-01
"""
MAPPING = """version = 1
unit = "hours"
[jobs]
sheet = "Orders"
order = "[Order]"
step = "[Step]"
duration = "[Hours]"
machines = "[Machine]"
tools = "[Mould]"
family = "[Item]"
setup = "[Setup]"
due = "[Due]"
carry = ["Qty", "Customer"]
[[calendar]]
days = "daily"
hours = ["6:00-14:00", "14:00-22:00"]
"""
ROWS = [("A/1", "Press"), ("A/2", "Packer"), ("B/1", "Press")]


@pytest.fixture
def problem(cli):
    Path("orders.csv").write_text(EXPORT)
    Path("shop.toml").write_text(MAPPING)
    return parasched.read("orders.csv", map="shop.toml", now="2027-03-01")


def sheet(result, name):
    parasched.write(result, "plan.xlsx")
    header, *rows = openpyxl.load_workbook("plan.xlsx")[name].values
    return [dict(zip(header, row, strict=True)) for row in rows]


def at(day, hour, minute=0, second=0):
    return datetime(2027, 3, day, hour, minute, second)


def test_the_dispatch_list(problem):
    first, second, packing = sheet(parasched.evaluate(problem, ROWS), "Dispatch")
    assert second == {
        **{"Machine": "Press", "Day": at(1, 0), "Shift": "14:00–22:00", "Sequence": 2},
        **{"Order": "B", "Job": "B/1", "Item": "tub", "Quantity": 80, "Tool": "M9"},
        **{"Setup from": "lid", "Setup to": "tub", "Setup starts": at(1, 14)},
        **{"Setup takes (hours)": 2, "Start": at(1, 16), "End": at(2, 10)},
        **{"Due": at(1, 23, 59, 59), "Customer": "South"},
    }
    assert (first["Shift"], first["Due"], first["Customer"]) == (
        "06:00–14:00",
        second["Due"],
        "=North",
    )
    assert (packing["Machine"], packing["Sequence"]) == ("Packer", 1)
    dispatch = openpyxl.load_workbook("plan.xlsx")["Dispatch"]
    assert [it.id for it in dispatch.row_breaks.brk] == [3]
    assert {cell.data_type for cell in dispatch["Q"]} == {"s"}


def test_a_row_for_each_order_with_the_late_one_first(problem):
    late, on_time = sheet(parasched.evaluate(problem, ROWS), "Orders")
    assert (late["Order"], late["State"], late["Late by (hours)"]) == ("B", "late", 10)
    assert late["Why"].startswith("14 h with Press closed, 10 h of work, 8 h in the queue")
    assert (on_time["State"], on_time["Machines"]) == ("on time", "Press, Packer")
    assert (on_time["Start"], on_time["End"]) == (at(1, 7), at(1, 16))


def test_the_sheet_of_changes(problem):
    old = parasched.evaluate(problem, ROWS)
    assert sheet(parasched.solve(problem, start=old, freeze=9), "Changes") == []
    data = problem.to_dict()
    data["jobs"][2]["weight"] = 9
    rows = sheet(parasched.solve(Problem.from_dict(data), start=old), "Changes")
    told = [(it["Job"], it["Old end"], it["New end"], it["Lateness"]) for it in rows]
    assert told == [
        ("A/1", at(1, 14), at(2, 10), "newly late"),
        ("A/2", at(1, 16), at(2, 12), "newly late"),
        ("B/1", at(2, 10), at(1, 18), "now on time"),
    ]


@pytest.mark.parametrize("suffix", ["json", "npz", "xlsx"])
def test_orders_are_saved_with_the_problem(problem, suffix):
    parasched.write(problem, f"shop.{suffix}")
    assert parasched.read(f"shop.{suffix}").jobs[2].extra == {
        "order": "B",
        "Qty": "80",
        "Customer": "South",
    }


@pytest.mark.parametrize("machine", ["Machine,", ""])
def test_the_hours_of_a_crew_that_jobs_name_are_not_the_machines_in_silence(cli, machine):
    Path("shop").mkdir()
    Path("shop/Jobs.csv").write_text("Job,Hours,Machines,Crew\na,3,L1,packers\nb,3,L2,\n")
    rows = f"{machine}Crew,Days,From,To\n{',' * bool(machine)}packers,Mon-Fri,22:00,6:00\n"
    Path("shop/Shifts.csv").write_text(rows)
    assert cli("solve", "shop", "--now", "2027-03-01", "--json").json["warnings"]


def test_a_column_to_carry_must_be_there(problem):
    Path("shop.toml").write_text(MAPPING.replace('"Qty"', '"Qnty"'))
    with pytest.raises(InputError, match=r"no column 'Qnty', which jobs.carry names"):
        parasched.read("orders.csv", map="shop.toml", now="2027-03-01")


def test_a_due_date_at_midnight_keeps_its_day_and_the_plan_its_clock(problem):
    parasched.write(parasched.evaluate(problem, ROWS), "plan.csv")
    with Path("plan.csv").open() as file:
        assert {row["due date"] for row in csv.DictReader(file)} == {"", "2027-03-01 23:59:59"}
    later = parasched.read("orders.csv", map="shop.toml", now="2027-03-01T03:00")
    result = parasched.evaluate(later, "plan.csv", keep_starts=True)
    assert [job.start for job in result.schedule] == [4, 11, 13]


@pytest.mark.parametrize(
    ("origin", "day", "shift"),
    [("2027-03-01T00:00", datetime(2027, 2, 28), "22:00–06:00"), (None, 0, "-2–6")],
)
def test_a_night_shift_belongs_to_the_day_on_which_it_begins(cli, origin, day, shift):
    machine = {"name": "M", "shifts": {"period": 24, "open": [[0, 6], [6, 14], [14, 22], [22, 24]]}}
    problem = Problem([machine], [{"name": "a", "duration": 1}], origin=origin, unit="hours")
    (row,) = sheet(parasched.evaluate(problem, [("a", "M")]), "Dispatch")
    assert (row["Day"], row["Shift"]) == (day, shift)


def test_a_skipped_order_has_not_met_its_due_date(cli):
    jobs = [{"name": name, "duration": 1, "due": 1, "skip_cost": 0.5} for name in "ab"]
    result = parasched.evaluate(Problem([{"name": "M"}], jobs), [("a", "M")])
    note = late_headline(result, Timeline.of(result), Clock.of(result.problem)).note
    assert note == "1 job with a due date is skipped."
    assert [row["State"] for row in sheet(result, "Orders")] == ["on time", "skipped"]
