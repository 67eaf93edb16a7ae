"""`explain`: cases that were worked by hand, and that the parts add up."""

import json
import random
from pathlib import Path

import pytest
from cases import close
from formula_problems import formula_problems
from hypothesis import assume, given
from hypothesis import strategies as st
from shop_oracle import ShopOracle, shops
from shop_problems import checked_measures, made, some_plan, task_of
from strategies import seeds

from parasched._problem.checker import check
from parasched._problem.critical_path import CriticalPaths
from parasched._problem.delays import Delays
from parasched._proofs.empty_shop import EmptyShop
from parasched.possibilistic._numbers import centroid

DAY = {"period": 24, "open": [[6, 14]]}
SETUPS = {"families": ["x", "y"], "times": [[0, 2], [2, 0]]}


def job(name, duration, **fields):
    return {"name": name, "duration": duration, **fields}


@pytest.fixture
def explain(cli):
    def run(jobs, rows, *flags, machines=({}, {}), **rest):
        named = [{"name": name, **it} for name, it in zip("AB", machines, strict=True)]
        Path("shop.json").write_text(json.dumps({"machines": named, "jobs": jobs, **rest}))
        Path("plan.json").write_text(json.dumps({"schedule": [row.split() for row in rows]}))
        if any(len(row.split()) > 2 for row in rows):
            Path("plan.csv").write_text("\n".join(["job machine start", *rows]).replace(" ", ","))
        plan = "plan.csv" if Path("plan.csv").exists() else "plan.json"
        return cli("explain", "shop.json", plan, *flags)

    return run


def parts(order):
    return {" ".join(filter(None, (it["cause"], it["of"]))): it["length"] for it in order["parts"]}


CASES = {
    "a queue, and a setup behind it": (
        [job("a", 4, family="x"), job("z", 3, family="y", release=1, due=5)],
        ["a A", "z A"],
        {"setups": [SETUPS]},
        {"release": 1, "machine A": 3, "setup A": 2, "work A": 3},
    ),
    "a setup that was done in time": (
        [job("a", 1, family="x"), job("z", 3, family="y", release=8, due=5)],
        ["a A", "z A"],
        {"setups": [SETUPS]},
        {"release": 8, "work A": 3},
    ),
    "a tool once the machine is free": (
        [job("a", 5, tools=["jig"]), job("b", 2), job("z", 1, tools=["jig"], due=1)],
        ["a A", "b B", "z B"],
        {},
        {"machine B": 2, "tool jig": 3, "work B": 1},
    ),
    "a tool that stays on the machine": (
        [job("a", 5, tools=["jig"]), job("z", 1, tools=["jig"], due=1)],
        ["a A", "z A"],
        {},
        {"machine A": 5, "work A": 1},
    ),
    "a night in the queue, and one in the work": (
        [job("a", 10), job("z", 8, due=1)],
        ["a A", "z A"],
        {"machines": [{"shifts": DAY}, {}]},
        {"closed A": 6 + 16 + 16, "machine A": 10, "work A": 8},
    ),
    "a shift that is too short": (
        [job("a", 5), job("z", 4, unbroken=True, due=1)],
        ["a A", "z A"],
        {"machines": [{"shifts": DAY}, {}]},
        {"closed A": 6 + 3 + 16, "machine A": 5, "work A": 4},
    ),
    "a crew that comes at six, and is busy": (
        [job("a", 1, family="y"), job("z", 1, family="y", due=1)],
        ["a A", "z B"],
        {
            "machines": [{"initial_family": "x"}] * 2,
            "setups": [SETUPS | {"crew": "setter"}],
            "tools": {"setter": {"shifts": DAY}},
        },
        {"closed setter": 6, "tool setter": 2, "setup B": 2, "work B": 1},
    ),
    "the longer of two branches, and a lag": (
        [job("a", 2), job("b", 3), job("z", 1, after={"a": 4, "b": 1}, due=1)],
        ["a A", "b B", "z B"],
        {},
        {"work A": 2, "lag": 4, "work B": 1},
    ),
    "a release behind the operation before": (
        [job("a", 2), job("z", 1, after=["a"], release=7, due=1)],
        ["a A", "z B"],
        {},
        {"release": 7, "work B": 1},
    ),
    "a start that the plan chose": (
        [job("z", 1, due=1)],
        ["z A 5"],
        {},
        {"held": 5, "work A": 1},
    ),
    "held back for a longest wait": (
        [job("a", 1), job("b", 6), job("z", 1, after=["a"], within={"a": 2}, due=1)],
        ["a A", "b B", "z B"],
        {},
        {"held z": 3, "work A": 1, "machine B": 2, "work B": 1},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_causes(explain, name):
    jobs, rows, rest, expected = CASES[name]
    (order,) = explain(jobs, rows, "--json", **rest).json["orders"]
    assert parts(order) == expected
    assert (order["order"], order["late_by"]) == ("z", sum(expected.values()) - jobs[-1]["due"])


def test_lateness_is_counted_by_orders_and_laid_at_the_door_of_machines_and_tools(explain):
    """X queues for A, but is 4 late since y has the jig until 9. y waits for nothing."""
    x = {"extra": {"Order no": "X"}}
    jobs = [job("big", 6), job("y", 9, tools=["jig"], due=8), job("x1", 1, due=5, **x)]
    jobs.append(job("x2", 1, after=["x1"], tools=["jig"], due=6, **x))
    rows = ["big A", "y B", "x1 A", "x2 A"]
    answer = explain(jobs, rows, "--json").json
    orders = [(it["order"], it["late_by"], it["late_in_empty_shop"]) for it in answer["orders"]]
    assert orders == [("X", 4, False), ("y", 1, True)]
    assert [(it["name"], it["lateness"]) for it in answer["ranking"]] == [("jig", 4)]
    text = explain(jobs, rows).out
    assert text.startswith("2 of 3 orders are late.")
    assert "Even in an empty shop it would be at least 1 late." in text
    assert explain(jobs, rows, "--order", "big", "--json").json["orders"][0]["late_by"] == 0
    assert "did you mean 'big'" in explain(jobs, rows, "--order", "bog").err


def ranking(answer):
    return {it["name"]: it["lateness"] for it in answer.json["ranking"]}


def test_a_queue_that_stands_still_for_a_longest_wait_blames_what_the_follower_needs(explain):
    """Packing begins at 6. So mix is held until 5, and z behind it ends at 7."""
    pack = job("pack", 1, after=["mix"], within={"mix": 0}, tools=["packers"])
    jobs, rows = [job("mix", 1), pack, job("z", 1, due=1)], ["mix A", "pack B", "z A"]
    answer = explain(jobs, rows, "--json", tools={"packers": {"shifts": DAY}})
    assert ranking(answer) == {"packers": 5, "A": 1}


def test_a_setter_who_waits_for_a_broken_machine_blames_that(explain):
    jobs = [job("a", 1, family="y"), job("z", 1, family="y", due=3)]
    shop = {"machines": [{"initial_family": "x"}] * 2, "setups": [SETUPS | {"crew": "setter"}]}
    answer = explain(jobs, ["a A", "z B"], "--json", "--down", "A=0..40", **shop)
    assert ranking(answer) == {"A": 40, "setter": 2}


def test_a_start_that_the_plan_chose_blames_nobody(explain):
    assert ranking(explain([job("a", 4), job("z", 1, due=1)], ["a A 0", "z A 9"], "--json")) == {}


def test_the_job_that_makes_an_order_late_is_named(explain):
    own = {"extra": {"order": "X"}}
    jobs = [job("x1", 5, due=2, **own), job("x2", 2, after=["x1"], due=9, **own)]
    text = explain(jobs, ["x1 A", "x2 A"], "--order", "x2").out
    assert "That due date is of its job x1, which ends at 5." in text


def test_a_missed_limit_is_explained_too(explain):
    jobs, rows = [job("a", 4), job("z", 3, latest_end=2)], ["a A", "z A"]
    (order,) = explain(jobs, rows, "--json").json["orders"]
    assert (order["late_by"], order["overrun"]) == (5, 5)
    assert parts(order) == {"machine A": 4, "work A": 3}
    text = explain(jobs, rows).out
    assert "It misses its latest end by 5." in text
    assert "Even in an empty shop it would miss its latest end by at least 1." in text


def test_starts_that_a_breakdown_has_overtaken_are_found_afresh(explain):
    answer = explain([job("z", 2, due=2)], ["z A 0"], "--down", "A=0..5", "--json").json
    assert parts(answer["orders"][0]) == {"closed A": 5, "work A": 2}
    assert "computed afresh" in answer["warnings"][0]


@given(st.one_of(shops(jobs=(2, 7)), formula_problems(jobs=(2, 5))), seeds)
def test_the_parts_add_up_to_each_end(data, seed):
    task = task_of(problem := made(data))
    assume(checked_measures(task, plan := some_plan(problem, seed)))
    steps = check(task.instance, plan, task.criterion).steps
    delays = Delays(task.instance, steps)
    for step in steps:
        lengths = delays.of_chain(step.job).values()
        assert min(lengths, default=0) >= 0
        assert sum(lengths) == close(centroid(step.end))
        assert sum(CriticalPaths(delays).blame(step.job).values()) <= max(step.end) * (1 + 1e-9)


@given(shops(jobs=(1, 3), machines=(1, 2)), seeds)
def test_no_schedule_of_an_order_alone_beats_the_empty_shop(data, seed):
    for record in data["jobs"]:
        record["extra"] = {"order": "all"}
    instance, oracle = made(data)._instance, ShopOracle(data)
    shop, schedules = EmptyShop(instance), list(oracle.schedules())
    assume(schedules)
    for schedule in random.Random(seed).sample(schedules, min(20, len(schedules))):
        for name, row in (oracle.timed(schedule) or {}).items():
            assert shop.end_of(instance.job_index[name]) <= row["end"].min() * (1 + 1e-9)


def test_a_plan_that_was_made_for_a_breakdown_is_not_explained_without_it_in_silence(cli):
    jobs = [{"name": "a", "duration": 4, "due": 5}]
    Path("shop.json").write_text(json.dumps({"machines": [{"name": "M"}], "jobs": jobs}))
    cli("solve", "shop.json", "--down", "M=1..9", "-o", "plan.json")
    warning = "states another end for 1 job ('a')"
    assert warning in cli("explain", "shop.json", "plan.json").out
    assert warning not in cli("explain", "shop.json", "plan.json", "--down", "M=1..9").out
    rows = [{"job": "a", "machine": "M", "start": 0, "end": 10**400}]
    Path("plan.json").write_text(json.dumps({"schedule": rows}))
    assert cli("explain", "shop.json", "plan.json", "--json").json["orders"] == []
