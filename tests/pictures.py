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
EXTREMES = {
    "one job": lambda: dealt([3], machines=3),
    "no time at all": lambda: dealt([0, 0, 0], due=[0, -1, 5], **DATED),
    "past the calendar": lambda: dealt([1e29, 3e29, 1], due=[1, 1e30, 2], **DATED),
    "tiny": lambda: dealt([1e-15, 3e-15, 2e-15], due=[1e-15, 1, 1e-15], **DATED),
    "centuries": lambda: dealt([1e6, 2e6], **DATED),
    "carried": lambda: shop(fuzzy={"read": "carry"}),
}
