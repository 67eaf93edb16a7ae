"""Results whose pictures are known, for the tests of the plots and of the page."""

import numpy as np

import parasched
from parasched._problem.solution import FrontPoint

AWKWARD_NAMES = [
    "=1+1",
    "<script>window.hit = 1</script>",
    "</script><img src=x onerror='window.hit = 1'>",
    "<!--<script>",
    "$x^$",
    "a\x01\x1b\n\u202e\uffffb",
    "{{ 7 * 7 }} &amp; 漢字",
    "W" * 300,
]


def shop(**settings):
    """Saw: cut 0-4, a setup, trim 5-8. Press: a wait for the jig, bend 4-10. Spare is idle."""
    jobs = [
        {"name": "cut", "duration": 4, "family": "a", "tools": ["jig"], "due": 4},
        {"name": "trim", "duration": [2, 3, 4], "family": "b", "due": 6},
        {"name": "bend", "duration": 6, "tools": ["jig"], "extra": {"Customer": "Acme"}},
    ]
    problem = parasched.Problem(
        [{"name": name} for name in ("Saw", "Press", "Spare")],
        jobs,
        setups=[{"families": ["a", "b"], "times": [[0, 1], [1, 0]]}],
        **settings,
    )
    return parasched.evaluate(problem, [("cut", "Saw"), ("trim", "Saw"), ("bend", "Press")])


def dealt(durations, machines=2, **fields):
    """The jobs are dealt to the machines in turn."""
    problem = parasched.Problem.from_arrays(np.array(durations), machines=machines, **fields)
    names = problem.machine_names
    rows = [(job, names[j % len(names)]) for j, job in enumerate(problem.job_names)]
    return parasched.evaluate(problem, rows)


def awkward():
    names = AWKWARD_NAMES
    jobs = [
        {"name": n, "duration": 2, "due": 1, "family": n + "f", "tools": [n], "extra": {n: n}}
        for n in names
    ]
    problem = parasched.Problem([{"name": name} for name in names], jobs)
    return parasched.evaluate(problem, [(name, name) for name in names])


LONG_MACHINES = [f"Five-axis machining centre, hall 2, north side, number {k}" for k in (1, 2)]
LONG_JOBS = [
    f"Gearbox housing for Acme, order {4710 + j}, roughing and finishing" for j in range(4)
]
LONG_TOOL = "Setters of the early shift, hall 2 and hall 3"


def long_names():
    """The tool is there from 0 to 6 and from 12 to 18. All jobs are due at the first midnight."""
    jobs = [
        {"name": name, "duration": hours, "tools": [LONG_TOOL], "due": 18, "latest_end": 42}
        for name, hours in zip(LONG_JOBS, (5, 1, 6, 4), strict=True)
    ]
    tools = {LONG_TOOL: {"shifts": {"period": 12, "open": [[0, 6]]}}}
    machines = [{"name": name} for name in LONG_MACHINES]
    problem = parasched.Problem(machines, jobs, tools=tools, zone="Asia/Tokyo", **DATED)
    return parasched.evaluate(problem, list(zip(LONG_JOBS, LONG_MACHINES * 2, strict=True)))


def close_front():
    """Three goals with large values, by which schedules 1 and 2 all but coincide."""
    result, goals = front(), ("tardiness", "flow_time", "makespan")
    point = result.front[0]
    scores = [(4e11 + up, 9e11 - up, 7e11 + up) for up in (0, 1, 200)]
    return parasched.Result(
        problem=result.problem.replace(
            objective={"goals": dict.fromkeys(goals, 1), "combine": "pareto"}
        ),
        status="feasible",
        method="milp",
        sense="min",
        front=[
            FrontPoint(point.measures | dict(zip(goals, it, strict=True)), point.schedule)
            for it in scores
        ],
    )


def front():
    """Schedule 1 has no late job; schedule 2 has the lower flow time, and J1 is late."""
    problem = parasched.Problem.from_arrays(np.array([5, 1]), machines=1, due=[5, 9])
    orders = ([("J1", "M1"), ("J2", "M1")], [("J2", "M1"), ("J1", "M1")])
    results = [parasched.evaluate(problem, order) for order in orders]
    objective = {"goals": {"tardiness": 1, "flow_time": 1}, "combine": "pareto"}
    return parasched.Result(
        problem=problem.replace(objective=objective),
        status="optimal",
        method="milp",
        sense="min",
        front=[FrontPoint(result.measures, result.schedule) for result in results],
    )


DATED = {"origin": "2027-03-01T06:00", "unit": "hours"}
# Settings, a due date, and how it reads. Santiago's clocks skip that midnight.
MIDNIGHTS = [
    (
        {"origin": "2027-03-28T00:00", "unit": "hours", "zone": "Europe/Berlin"},
        23,
        "Sun 28 Mar 2027, end of day",
    ),
    (
        {"origin": "2027-09-04T12:00", "unit": "hours", "zone": "America/Santiago"},
        12,
        "Sat 4 Sep 2027, end of day",
    ),
    (
        {"origin": "2027-03-28T00:00", "unit": "hours", "zone": "Europe/Berlin"},
        24,
        "Mon 29 Mar 2027, 01:00",
    ),
    ({"origin": "2027-12-31T06:00+09:00", "unit": "days"}, 0.75, "Fri 31 Dec 2027, end of day"),
    ({"origin": "2027-03-01T23:59", "unit": "seconds"}, 61, "Tue 2 Mar 2027, 00:00:01"),
]
EXTREMES = {
    "one job": lambda: dealt([3], machines=3),
    "no time at all": lambda: dealt([0, 0, 0], due=[0, -1, 5], **DATED),
    "past the calendar": lambda: dealt([1e29, 3e29, 1], due=[1, 1e30, 2], **DATED),
    "tiny": lambda: dealt([1e-15, 3e-15, 2e-15], due=[1e-15, 1, 1e-15], **DATED),
    "centuries": lambda: dealt([1e6, 2e6], **DATED),
    "carried": lambda: shop(fuzzy={"read": "carry"}),
}
