"""A small filled-in workbook that explains its own columns."""

from __future__ import annotations

from pathlib import Path

from parasched._files.sheets.formula_sheets import HEADERS
from parasched._files.sheets.xlsx import Rows, write_xlsx

_SHEETS: dict[str, Rows] = {
    "Jobs": [
        [
            "Job",
            "Duration (hours)",
            "Due",
            "Weight",
            "Release",
            "Family",
            "Tools",
            "Machines",
            "After",
            "Customer",
        ],
        ["doors", 4, 8, 3, None, "red", None, None, None, "north depot"],
        ["frames", "2;3;5", 6, 1, None, "white", "long jig", None, None, "north depot"],
        ["panels", 5, 12, 1, 2, "white", None, None, "frames", "harbour works"],
        ["railings", 3, 9, 2, None, "black", "long jig", None, None, "harbour works"],
        ["gates", 6, 14, 1, None, "red", None, "Booth A", None, "city yard"],
        ["shelves", 2, None, 1, None, "black", None, None, None, "stock"],
    ],
    "Machines": [["Machine", "Speed", "Available from"], ["Booth A", 1.25, 0], ["Booth B", 1, 1]],
    "Setups": [
        ["From", "To", "Setup time (hours)", "Machine"],
        ["white", "red", 0.5],
        ["white", "black", 0.5],
        ["red", "white", 1.5],
        ["red", "black", 0.5],
        ["black", "white", 2],
        ["black", "red", 1],
    ],
    "Calendar": [
        ["Machine", "State", "Days", "From", "To"],
        [None, "open", "daily", "0:00", "24:00"],
    ],
    "Tools": [["Tool", "Count", "Sets up"], ["long jig", 1]],
    **{name: [[header.capitalize() for header in own]] for name, own in HEADERS.items()},
    "Settings": [["Setting", "Value"], ["goal tardiness", 1], ["goal setup_time", 0.1]],
    "Help": [
        ["Sheet", "Column", "What to fill in"],
        [
            "",
            "",
            "Replace the examples, then run: parasched solve FILE.xlsx -o plan.html -o plan.xlsx",
        ],
        ["Jobs", "Job", "Required. A different name for each job."],
        [
            "Jobs",
            "Duration",
            "Required. A number, a time such as 1:30, or low;likely;high if it is "
            "uncertain. If it differs by machine, use one column per machine instead, "
            "headed by the machine's name.",
        ],
        ["Jobs", "Due", "Hours from the start, or a date. Empty: the job is never late."],
        ["Jobs", "Weight", "What each hour of lateness costs. Empty: 1."],
        ["Jobs", "Release", "The earliest start, in hours or as a date."],
        ["Jobs", "Family", "The group, such as a colour, that decides the setup times."],
        ["Jobs", "Tools", "Equipment and people that it holds, such as: long jig, 2 x operator."],
        ["Jobs", "After", "The jobs that must end first, with any wait, such as: frames + 2 h."],
        ["Jobs", "Machines", "The machines that can run the job, separated by commas. Empty: all."],
        ["Jobs", "Customer", "An example of your own columns, which are copied into the plan."],
        [
            "Jobs",
            "more",
            "Also: min duration, deterioration, cost, tardiness weight, earliness weight, "
            "latest end, fixed start, unbroken (yes: no pauses), skip cost, planned machine.",
        ],
        [
            "Jobs",
            "Within, Shelf life",
            "Optional: the longest that a job may wait after those before it, or that those after "
            "it may wait. Give the unit, as in Shelf life (hours).",
        ],
        ["Machines", "Machine", "Required. A different name for each machine."],
        ["Machines", "Speed", "Durations are divided by this. Empty: 1."],
        ["Machines", "Available from", "When the machine is first free, in hours or as a date."],
        [
            "Machines",
            "more",
            "Also: initial family, begins with, hire cost, learning (such as -0.15).",
        ],
        [
            "Setups",
            "From, To",
            "The families of two jobs in a row. Leave From empty for a machine's first "
            "job. A pair that is not listed takes no time.",
        ],
        ["Setups", "Machine", "Where the row applies. Empty: everywhere."],
        ["Calendar", "Machine", "The machine, tool or crew that it is for. Empty: all machines."],
        ["Calendar", "State", "open for a shift, such as Mon-Fri from 6:00 to 14:00; or closed."],
        ["Calendar", "From, To", "Times of day for a shift. Dates for a holiday or maintenance."],
        ["Tools", "Count", "How many there are. A tool that is not listed exists once."],
        ["Tools", "Sets up", "For a crew: the machines whose setups need one of it, or all."],
        [
            "Formulas",
            "Kind",
            "Optional: laws of your own, typed without =. work or setup gives that length, such "
            "as: duration * position ** -0.2. overrun is a limit, which is broken above 0.",
        ],
        [
            "Formulas",
            "Name",
            "For the other kinds. sum or max is a measure over the jobs, which can be a goal, "
            "such as: power * price(start, end). value is a default. wait, named step and until, "
            "lets jobs be held. state is what a machine remembers, such as: used + work.",
        ],
        ["Formulas", "First", "A state's value before the machine's first job."],
        [
            "Jobs, Machines",
            "value: …",
            "A number or a text for the formulas, such as value: power. Empty: the default.",
        ],
        [
            "Curves",
            "From, Value",
            "The steps of a curve such as price. From is in hours, a date, or a daily time such "
            "as 7:00. With a Period, the steps repeat.",
        ],
        [
            "Settings",
            "goal …",
            "A weight for each goal: tardiness, makespan, flow_time, earliness, "
            "late_jobs, setup_time, job_cost, skip_cost, hire_cost and others, or a measure of "
            "your own.",
        ],
        [
            "Settings",
            "more",
            "Also: now (the date and time at which the plan starts), zone (such as "
            "Europe/Berlin), unit, read, combine.",
        ],
    ],
}


def write_template(path: Path) -> None:
    write_xlsx(path, _SHEETS)
