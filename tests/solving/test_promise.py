"""`promise`, against enumeration and by hand."""

import json
import random
from pathlib import Path

import pytest
from cases import close
from formula_problems import formula_problems
from hypothesis import assume, given
from hypothesis import strategies as st
from shop_oracle import RULES, ShopOracle, over, shops
from shop_problems import made
from strategies import READINGS, seeds

import parasched
from parasched._solving.options import Options
from parasched._solving.promising import promise
from parasched._solving.starts import read_start

CRISP = [it for it in READINGS if it != "carry"]
SOFT_RULES = [it for it in RULES if it not in ("limits", "within", "skip", "pins")]


def asked(data, seed):
    """A job that nothing waits for is taken out of some schedule. None waits without need."""
    problem, oracle, r = made(data), ShopOracle(data), random.Random(seed)
    assume(schedules := [it for it in oracle.schedules() if len(it) > 1])
    *others, (name, machine) = r.choice(schedules)
    assume(not any(name in it.get("begins_with", ()) for it in data["machines"]))
    assume(oracle.timed([*others, (name, machine)]) and (rows := oracle.timed(others)))
    ends = {job: float(row["end"][0]) for job, row in rows.items()}
    plan = [
        {"job": job, "machine": k, "start": float(rows[job]["start"][0]), "end": ends[job]}
        for job, k in others
    ]
    problem, given = read_start(problem, {"schedule": plan})
    assume(given.plans)
    dues = {job: oracle.values(job, k)["due"] for job, k in others}
    limits = {job: max(end, dues[job]) for job, end in ends.items()}
    return oracle, name, limits, promise(problem, given, name, Options(time_limit=1.5))


@given(shops(rules=SOFT_RULES, jobs=(2, 4), machines=(1, 2), readings=CRISP), seeds)
def test_both_ends_equal_enumeration(data, seed):
    oracle, name, limits, answer = asked(data, seed)
    every = [it for schedule in oracle.schedules() if (it := oracle.timed(schedule))]
    safe = [it for it in every if not any(over(it[j]["end"][0], limits[j]) for j in limits)]
    assert answer.safe.end == close(min(it[name]["end"][0] for it in safe))
    assert answer.rush.end == close(min(it[name]["end"][0] for it in every))


@given(
    st.one_of(
        shops(jobs=(2, 4), machines=(1, 2), readings=CRISP),
        formula_problems(jobs=(2, 3), machines=(1, 2), readings=CRISP),
    ),
    seeds,
)
def test_under_any_rule_the_plan_keeps_its_word(data, seed):
    _, name, limits, answer = asked(data, seed)
    assume(answer.safe)
    result = parasched.evaluate(made(data), answer.safe.result, keep_starts=True)
    ends = {it.job: it.end for it in result.schedule}
    assert ends[name] == close(answer.safe.end)
    assert not any(over(ends[job], limit) for job, limit in limits.items())


@pytest.fixture
def ask(cli):
    def run(jobs, plan, *flags, **rest):
        Path("shop.json").write_text(
            json.dumps({"machines": [{"name": "M"}], "jobs": jobs, **rest})
        )
        Path("plan.csv").write_text("\n".join(["job,machine", *(f"{job},M" for job in plan)]))
        return cli("promise", "shop.json", "plan.csv", *flags)

    return run


def job(name, duration, due=None, **fields):
    return {"name": name, "duration": duration, "due": due, **fields}


JOBS = [job("a", 4, 5), job("b", 4, 20), job("c", 4, 10), job("new", 3, 6)]


def test_by_hand(ask, cli):
    """a has no room. c is late already, and may keep its end of 12 if b gives way."""
    answer = ask(JOBS, "abc", "--order", "new", "--json", "-o", "safe.csv").json
    assert (answer["end"], answer["rush_end"], answer["end_proven"]) == (7, 3, True)
    assert [row["job"] for row in answer["schedule"]] == ["a", "new", "c", "b"]
    assert [(it["order"], it["late_by"]) for it in answer["rush_payers"]] == [("a", 2)]
    assert cli("evaluate", "shop.json", "safe.csv", "--json").json["objective"] == 1 + 1
    text = ask(JOBS, "abc", "--order", "new").out
    assert "new can be promised to end at 7." in text
    assert "At any price it can end at 3." in text


def test_a_freeze_holds_even_at_any_price(ask):
    answer = ask(JOBS, "abc", "--order", "new", "--freeze", "inf", "--json").json
    assert (answer["end"], answer["rush_end"]) == (15, 15)


def test_an_order_ends_with_its_last_job_and_other_new_jobs_come_behind(ask):
    own = {"extra": {"order": "X"}}
    jobs = [
        job("a", 4, 7),
        job("x1", 2, **own),
        job("x2", 2, 3, after=["x1"], **own),
        job("y", 9, 1),
    ]
    answer = ask(jobs, "a", "--order", "X", "--json").json
    assert (answer["end"], answer["rush_end"], answer["schedule"][-1]["job"]) == (8, 4, "y")


def test_a_limit_that_is_missed_in_any_case_does_not_end_the_search(ask):
    """a is late for its appointment. Only if c and b change places is there room in front."""
    jobs = [job("a", 1, release=1, fixed_start=0), job("b", 4, 20), job("c", 4, 10), job("new", 3)]
    assert json.loads(ask(jobs, "abc", "--order", "new", "--json").out)["end"] == 5


def test_at_any_price_others_make_room_to_keep_their_latest_ends(ask):
    """With the order in front, each fifth job is too late, unless J1 goes to the end."""
    jobs = [job(f"J{j}", 5, latest_end=None if j % 5 else 5 * j) for j in range(1, 151)]
    names = [it["name"] for it in jobs]
    answer = ask([*jobs, job("new", 3)], names, "--order", "new", "--json", "--time-limit", 1).json
    assert (answer["end"], answer["rush_end"], len(answer["old_plan"]["moved"])) == (3, 3, 1)


def test_formulas_keep_reading_the_true_due_dates(ask):
    jobs = [job("a", 4, 100), job("new", 3, 50)]
    answer = ask(jobs, "a", "--order", "new", "--json", formulas={"work": "duration + due / 10"})
    assert answer.json["end"] == 8


def test_beside_a_large_plan_the_first_gap_is_found(ask):
    """Each job is due at its planned end. Those from the 121st on have 3 to spare."""
    jobs = [job(f"J{j}", 5, 5 * j + 3 * (j > 120)) for j in range(1, 201)]
    names = [it["name"] for it in jobs]
    answer = ask([*jobs, job("new", 3)], names, "--order", "new", "--json", "--time-limit", 1).json
    assert (answer["end"], answer["rush_end"], answer["old_plan"]["moved"]) == (603, 3, [])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--order", "a"), "is in the plan already"),
        (("--order", "now"), "did you mean 'new'"),
        (("--order", "new", "--read", "carry"), "--read pessimistic"),
    ],
)
def test_what_cannot_be_promised(ask, flags, message):
    ending = ask(JOBS, "abc", *flags)
    assert (ending.code, message in ending.err) == (2, True)
