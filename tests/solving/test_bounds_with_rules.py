"""A shop rule keeps the bound that the problem has without it."""

import pytest
from cases import close
from internals import greedy_task

import parasched
from parasched import Problem
from parasched._solving.relaxing import task_without_rules

NIGHTS = {"shifts": {"period": 10, "open": [[0, 4]]}}


def bound_through(data, relaxed_bound):
    """What a bound on the problem without its rules becomes, and that problem."""
    task, _ = greedy_task(Problem.from_dict(data))
    relaxed = task_without_rules(task)
    relaxed.bound.raise_to(relaxed_bound)
    return task.bound.value, relaxed.instance


def shop(machines, **fields):
    return {
        "machines": [{"name": f"M{k}"} | own for k, own in enumerate(machines)],
        "jobs": [{"name": f"J{j}", "duration": 3} | fields for j in range(3)],
    }


@pytest.mark.parametrize(
    ("machines", "open_time", "makespan"),
    [
        ([NIGHTS, NIGHTS], 6, 12),
        ([NIGHTS], 9, 21),
        # Work that ends at a closing does not wait for the morning.
        ([{"shifts": {"period": 10, "open": [[0, 6]]}}] * 2, 6, 6),
        # One machine is always open, so no time is cut out.
        ([NIGHTS, {}], 6, 6),
    ],
)
def test_a_makespan_in_open_time_is_put_back_on_the_clock(machines, open_time, makespan):
    assert bound_through(shop(machines), open_time)[0] == close(makespan)


def test_due_dates_move_to_the_clock_of_open_time():
    _, relaxed = bound_through(shop([NIGHTS], due=17, release=11), 0)
    assert (relaxed.release[0], relaxed.due_late[0, 0], relaxed.effects) == (5, 8, {"releases"})


@pytest.mark.parametrize(("price", "bound"), [(100, 9), (2, 8)])
def test_a_bound_without_skipping_holds_only_up_to_the_cheapest_skip(price, bound):
    data = shop([{}])
    data["jobs"][0]["skip_cost"] = price
    assert bound_through(data, 9)[0] == close(bound)


@pytest.mark.parametrize(
    ("owner", "rule"),
    [
        ("machines", {"closed": [[5000, 5001]]}),
        ("jobs", {"latest_end": 5000}),
        ("jobs", {"after": ["J2"]}),
        ("jobs", {"tools": {"operator": 2}}),
    ],
)
def test_a_rule_that_binds_nothing_leaves_the_proof(owner, rule):
    data = parasched.generate("vallada", 12, 3).to_dict()
    plain = parasched.solve(Problem.from_dict(data), time_limit=600)
    first, last = (f(plain.schedule, key=lambda row: row.end).job for f in (min, max))
    record = next((it for it in data[owner] if it["name"] == last), data[owner][0])
    record |= {"after": [first]} if "after" in rule else rule
    with_rule = Problem.from_dict(data | {"version": 2, "tools": {"operator": 2}})
    result = parasched.solve(with_rule, time_limit=600)
    assert (result.status, result.objective) == ("optimal", plain.objective)
