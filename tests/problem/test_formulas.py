"""The user's formulas in the checker: against the oracle, and against cases worked by hand."""

import json
import re

import pytest
from cases import FORMULA_EXPECTED, close, formula_case
from formula_problems import formula_problems, rounding_decides
from hypothesis import assume, given, settings
from shop_oracle import ShopOracle
from shop_problems import assert_same_measures, checked_measures, made, some_held_plan, task_of
from strategies import seeds

import parasched
from benchmarks import twists
from parasched import InputError, Problem
from parasched._problem.formula_timing import TimeOverflowError

DAY = {"shifts": {"period": 24, "open": [[8, 16]]}}
CARRY = {"fuzzy": {"read": "carry"}}
PRICE = {"steps": [[0, 1], [4, 3], [6, 2]]}
# The other cases take the oracle a second or more each, so they wait for a thorough run.
QUICK = ("edge", "twist-w", "twist-forgetting", "formulas-309", "formulas-314", "formulas-320")
IS_THOROUGH = settings().max_examples > 100
more = settings(max_examples=5 * settings().max_examples)


def shop(formulas, *jobs, machine=(), **rest):
    """Jobs a, b, … on machine M. A job is its fields, or just its duration."""
    fields = [job if isinstance(job, dict) else {"duration": job} for job in jobs]
    return {
        "machines": [{"name": "M", **dict(machine)}],
        "jobs": [{"name": name, **own} for name, own in zip("abcdef", fields, strict=False)],
        "formulas": formulas,
    } | rest


def evaluated(data, machines="MMMMMM"):
    """The jobs in their written order. The oracle has to agree, so these cases test it too."""
    schedule = [(job["name"], k) for job, k in zip(data["jobs"], machines, strict=False)]
    truth = ShopOracle(data).measures(schedule)
    try:
        result = parasched.evaluate(Problem.from_dict(data), schedule)
    except TimeOverflowError:
        assert truth is None
        raise
    assert result.measures == close({name: truth[name] for name in result.measures})
    assert result.overrun == close(truth["overrun"])
    return result


def times(result):
    return [(row["start"], row["end"]) for row in result.to_dict()["schedule"]]


def own(how, term, **formulas):
    return {"measures": {"own": {how: term}}} | formulas


@pytest.mark.parametrize(
    "name", [it for it in FORMULA_EXPECTED if IS_THOROUGH or it.startswith(QUICK)]
)
def test_the_oracle_finds_each_known_optimum(name):
    oracle, expected = ShopOracle(formula_case(name)), FORMULA_EXPECTED[name]
    ranges = oracle.ranges() if "ranges" in expected else {}
    assert ranges == {goal: close(ends) for goal, ends in expected.get("ranges", {}).items()}
    loss = expected["objective"] * (-1 if oracle.combine == "th" else 1)
    assert oracle.least(ranges) == close((expected.get("overrun", 0), loss))


@more
@given(formula_problems(jobs=(1, 7)), seeds)
def test_the_checker_equals_the_oracle(data, seed):
    problem = made(data)
    schedule, holds, plan = some_held_plan(data, problem, seed)
    ours = checked_measures(task_of(problem), plan)
    assert_same_measures(ours, ShopOracle(data).measures(schedule, holds), data, schedule, holds)


@given(formula_problems(jobs=(1, 6), holds=True, readings=["centroid", "pessimistic"]), seeds)
def test_evaluate_keeps_any_starts_that_holds_give(data, seed):
    problem, oracle = made(data), ShopOracle(data)
    schedule, holds, _ = some_held_plan(data, problem, seed)
    assume(rows := oracle.timed(schedule, holds))
    given = [{"job": job, "machine": k, "start": rows[job]["start"][0]} for job, k in schedule]
    result = parasched.evaluate(problem, given)
    assert_same_measures(result.measures, oracle.measures(schedule, holds), data, schedule, holds)
    assert parasched.evaluate(problem, result).measures == result.measures


def test_only_an_inexact_time_at_a_jump_excuses_a_difference():
    schedule = [("a", "M"), ("b", "M")]
    assert rounding_decides(shop({"work": "1 if start > 0.3 else duration"}, 0.3, 5), schedule)
    assert not rounding_decides(shop({"work": "1 if start > 0.4 else duration"}, 0.3, 5), schedule)
    assert not rounding_decides(shop({"work": "1 if start > 3 else duration"}, 3, 5), schedule)


@pytest.mark.parametrize("kind", twists.TWISTS)
def test_each_twist_is_timed_as_the_oracle_times_it(kind):
    result = evaluated(twists.problem(kind, 12), ["M1", "M2", "M3"] * 4)
    assert result.objective > 0


def test_the_order_of_setup_work_measures_and_state():
    formulas = {
        "state": {"used": {"first": 1, "next": "used + work"}},
        "setup": "setup + used",
        "work": "duration + setup",
        "measures": {"own": {"sum": "100 * used + setup"}},
    }
    setups = [{"families": ["a", "b"], "times": [[0, 2], [0, 0]]}]
    result = evaluated(shop(formulas, 3, 5, setups=setups))
    assert times(result) == [(1, 5), (12, 24)]
    assert (result.measures["setup_time"], result.measures["own"]) == (1 + 7, 101 + 507)


def test_each_machine_has_its_own_state_and_every_next_reads_the_old_one():
    state = {"x": {"first": 1, "next": "y"}, "y": {"first": 3, "next": "x"}}
    machines = [{"name": "M"}, {"name": "N"}]
    data = shop({"state": state, "work": "10 * x + y"}, 1, 1, 1, 1, machines=machines)
    assert sorted(times(evaluated(data, "MNMM"))) == [(0, 13), (0, 13), (13, 44), (44, 57)]


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("duration", 4 / 2, 8 / 2 / 2),
        ("position", 1, 2),
        ("free", 1, 3),
        ("start", 1, 10),
        ("work", 2, 2 + 0.5 * 10),
        ("end", 3, 17),
        ("release", 0, 10),
        ("weight", 1, 7),
        ("min(due, 99)", 99, 20),
        ("setup", 0, 0),
    ],
)
def test_what_each_name_means(name, first, second):
    late = {"duration": 8, "release": 10, "deterioration": 0.5, "weight": 7, "due": 20}
    machine = {"speed": 2, "learning": -1, "available_from": 1}
    formulas = own("sum", f"{name} * 1000 ** (position - 1)")
    assert (
        evaluated(shop(formulas, 4, late, machine=machine)).measures["own"] == first + 1000 * second
    )


def test_deterioration_is_added_to_the_work_formula():
    job = {"duration": 3, "release": 10, "deterioration": 0.5}
    assert times(evaluated(shop({"work": "2 * duration"}, job))) == [(10, 10 + 6 + 5)]


def test_experience_counts_the_duration_and_not_the_formulas_result():
    block = {"families": ["a", "b"], "fixed": [[0, 0], [0, 0]], "timed": [[0, 0.125], [0, 0]]}
    result = evaluated(shop({"work": "10 * duration"}, 2, 4, experience=[block]))
    assert result.objective == close(20 + 10 / (1 / 4 + 2 * 0.125))


def test_a_setup_that_only_the_formula_gives_holds_the_crew():
    setups = [{"families": ["other"], "times": [[0]], "crew": "setter"}]
    data = shop({"setup": "2"}, 5, 5, machines=[{"name": "M"}, {"name": "N"}], setups=setups)
    assert times(evaluated(data, "MN")) == [(2, 7), (4, 9)]


def test_a_value_is_the_jobs_then_the_machines_then_the_default():
    machines = [{"name": "M", "values": {"v": 20}}, {"name": "N"}]
    values = [{"v": -3}, {}, {}, {"v": {"N": 4000}}, {"v": {"N": 4000}}, {"v": {"M": 4000}}]
    jobs = [{"duration": 1, "values": it} for it in values]
    data = shop(own("sum", "v", values={"v": 100}), *jobs, machines=machines)
    assert evaluated(data, "MMNNMN").measures["own"] == -3 + 20 + 100 + 4000 + 20 + 100


@pytest.mark.parametrize(
    ("read", "value", "due"),
    [("centroid", 3, 30), ("carry", 3, 30), ("optimistic", 1.5, 40), ("pessimistic", 4, 15)],
)
def test_a_fuzzy_value_is_read_as_a_duration_and_due_as_for_tardiness(read, value, due):
    job = {"duration": 1, "due": [10, 20, 60], "values": {"v": [1, 2, 6]}}
    data = shop(own("sum", "1000 * v + due"), job, fuzzy={"read": read})
    assert evaluated(data).measures["own"] == close(1000 * value + due)


@pytest.mark.parametrize(
    ("first", "setups"), [("red", 5 + 1), ("green", 1 + 5 + 1), (0, 1 + 5 + 1)]
)
def test_texts_are_compared_and_a_state_holds_one(first, setups):
    formulas = {
        "state": {"last": {"first": first, "next": "colour"}},
        "setup": "0 if colour == last else 5 if colour == 'white' else 1",
    }
    jobs = [{"duration": 1, "values": {"colour": it}} for it in ("red", "red", "white", "red")]
    assert evaluated(shop(formulas, *jobs)).measures["setup_time"] == setups


@pytest.mark.parametrize(
    ("term", "for_ever", "repeated"),
    [
        ("price(0)", 1, 1),
        ("price(3.999)", 1, 1),
        ("price(4)", 3, 3),
        ("price(10)", 2, 1),
        ("price(1005)", 2, 3),
        ("price(3, 7)", 1 + 6 + 2, 1 + 6 + 2),
        ("price(7, 3)", -9, -9),
        ("price(5, 5)", 0, 0),
        ("price(9, 35)", 26 * 2, 2 + 2 * 18 + 4 + 3),
    ],
)
def test_a_curves_value_and_integral(term, for_ever, repeated):
    for curve, value in ((PRICE, for_ever), (PRICE | {"period": 10}, repeated)):
        assert (
            evaluated(shop(own("sum", term, curves={"price": curve}), 1)).measures["own"] == value
        )


@pytest.mark.parametrize(
    ("formula", "overrun"),
    [("end - 1", 0), ("end - 0.3", 0), ("end - 0.25", 0.05), ("2", 4), ("end > 0.2", 1)],
)
def test_an_overrun_counts_above_0_and_the_tolerance(formula, overrun):
    result = evaluated(shop({"overrun": formula}, 0.1, 0.2))
    assert result.overrun == pytest.approx(overrun, rel=1e-9, abs=0)
    assert (result.status == "unknown") == bool(overrun)


def test_a_maximum_may_be_negative_and_passes_over_minus_infinity():
    lateness = own("max", "end - due")
    assert evaluated(shop(lateness, {"duration": 2, "due": 9}, 3)).measures["own"] == -7
    assert evaluated(shop(lateness, 2, 3)).measures["own"] == 0


@pytest.mark.parametrize("how", ["sum", "max"])
def test_a_skipped_job_has_no_term(how):
    jobs = [{"duration": it, "skip_cost": 1} for it in (2, 3)]
    data = shop(own(how, "-end"), *jobs, objective={"goals": {"own": 1, "skip_cost": 1}})
    assert [evaluated(data, it).measures["own"] for it in ("M", "")] == [-2, 0]


@pytest.mark.parametrize(("combine", "score"), [("sum", 3 * 7 + 5), ("lp", 0.65), ("th", 0.33)])
def test_an_own_measure_is_a_goal_under_every_combine(combine, score):
    ranges = {"own": [0, 10], "makespan": [0, 10]}
    objective = {"goals": {"own": 3, "makespan": 1}, "combine": combine, "ranges": ranges}
    assert evaluated(shop(own("sum", "end"), 2, 3, objective=objective)).objective == close(score)


@pytest.mark.parametrize(
    ("formulas", "place", "fault"),
    [
        ({"setup": "1 - position"}, "setup", "below 0 .* position = 2"),
        ({"work": "duration - 2 * start"}, "work", "below 0 .* duration = 3, start = 2"),
        ({"work": "duration / (2 - position)"}, "work", "not finite"),
        ({"work": "1e149 * position ** 9"}, "work", "too large"),
        ({"overrun": "end - due"}, "overrun", "not finite .* due = inf, end = 5"),
        (own("sum", "end - due"), "measures.own.sum", "not finite"),
        (own("max", "due - end"), "measures.own.max", "not finite"),
        (own("max", "log(3 - end)"), "measures.own.max", "not finite"),
        (own("sum", "price(1 - start)", curves={"price": PRICE}), "measures.own.sum", "not finite"),
        (
            {"state": {"s": {"first": 1, "next": "1 / s - 1"}}},
            "state.s.next",
            "not finite .* s = 0",
        ),
    ],
)
def test_an_impossible_order_names_the_formula_the_job_and_the_values(formulas, place, fault):
    with pytest.raises(InputError, match=f"formulas.{place}: .*{fault}") as caught:
        evaluated(shop(formulas, {"duration": 2, "due": 9}, 3))
    assert "job 'b' on 'M'" in str(caught.value)


def test_evaluate_exits_with_2_for_an_impossible_order(cli, tmp_path):
    (tmp_path / "shop.json").write_text(json.dumps(shop({"work": "duration - 3"}, 2)))
    (tmp_path / "plan.csv").write_text("job,machine\na,M\n")
    ending = cli("evaluate", "shop.json", "plan.csv")
    assert ending.code == 2
    assert re.search("formulas.work.*job 'a'.*duration = 2", ending.err)


@pytest.mark.parametrize(
    ("work", "unbroken", "span"),
    [
        ("duration * (start >= 8)", False, (0, 0)),
        ("duration * (start >= 8)", True, (0, 0)),
        ("duration * (start < 8)", False, (8, 8)),
        ("duration + start", False, (8, 37)),
        ("duration if start >= 8 else -1", False, (8, 13)),
        ("duration * 8 / start", True, (8, 13)),
        ("duration * (2 if start < 48 else 1)", True, (56, 61)),
    ],
)
def test_work_in_a_calendar(work, unbroken, span):
    data = shop({"work": work}, {"duration": 5, "unbroken": unbroken}, machine=DAY)
    assert times(evaluated(data)) == [span]


def test_an_unbroken_job_is_tried_in_a_thousand_stretches():
    def fitting_on(day):
        job, work = {"duration": 99, "unbroken": True}, f"duration if start < 24 * {day} else 1"
        return Problem.from_dict(shop({"work": work}, job, machine=DAY))

    assert parasched.evaluate(fitting_on(999), [("a", "M")]).objective == 24 * 999 + 9
    with pytest.raises(InputError, match=r"'a'.*fits in no open stretch"):
        parasched.evaluate(fitting_on(5000), [("a", "M")])


def test_without_a_wait_nobody_waits_for_earliness():
    data = shop({"work": "2 * duration"}, {"duration": 1, "due": 10})
    result = evaluated(data | {"objective": {"goals": {"earliness": 1}}})
    assert (times(result), result.objective) == ([(0, 2)], 8)
    rows = [{"job": "a", "machine": "M", "start": 8}]
    with pytest.raises(InputError, match=r"job 'a' cannot start at 8.*no wait"):
        parasched.evaluate(result.problem, rows, keep_starts=True)


def held(starts, machine=(), **formulas):
    data = shop({"wait": {"step": 4, "until": 22}} | formulas, 3, 2, machine=machine)
    rows = [
        {"job": job, "machine": "M"} | ({} if start is None else {"start": start})
        for job, start in zip("ab", starts, strict=True)
    ]
    return times(parasched.evaluate(Problem.from_dict(data), rows))


def test_evaluate_keeps_held_starts_and_takes_a_missing_one_as_no_hold():
    assert held([4, 20]) == [(4, 7), (20, 22)]
    assert held([4, 7]) == held([4, None]) == [(4, 7), (7, 9)]
    assert held([None, None]) == [(0, 3), (3, 5)]
    assert held([None, 8]) == [(0, 3), (8, 10)]


def test_a_hold_comes_after_the_setup_and_may_end_in_the_night():
    assert held([4, 8], setup="1") == [(4, 7), (8, 10)]
    assert held([8, 32], DAY) == [(8, 11), (32, 34)]


def test_a_hold_can_make_an_order_possible():
    assert held([4, None], work="duration * 4 / start - 1")[0] == (4, 6)
    with pytest.raises(InputError, match="impossible"):
        held([None, None], work="duration * 4 / start - 1")


@pytest.mark.parametrize("start", [5, 24, 2, 4.001])
def test_evaluate_refuses_a_start_that_no_hold_gives(start):
    with pytest.raises(InputError, match=f"job 'b' cannot start at {start}:"):
        held([0, start])


def test_under_carry_each_corner_has_its_own_state_and_the_totals_are_sorted():
    """Job b has setups of 8, 7, 7 and 3, after which it takes 1."""
    formulas = own("sum", "-used", state={"used": {"first": 0, "next": "used + work"}})
    formulas["setup"] = "9 - used if used else 0"
    result = evaluated(shop(formulas, [1, 2, 6], 1, **CARRY))
    measures = [result.measures[it] for it in ("makespan", "setup_time", "own")]
    assert measures == close([10, (3 + 7 + 8) / 3, -(1 + 2 + 6) / 3])


def test_under_carry_ends_are_sorted_but_the_overrun_is_the_fourth_corners():
    """In its four corners, job b ends at 14, 14, 14 and 7."""
    formulas = {"work": "duration * (0.1 if start >= 5 else 1)", "overrun": "end - 6.5"}
    result = evaluated(shop(formulas, [4, 4, 6], {"duration": 10, "latest_end": 6}, **CARRY))
    assert result.to_dict()["schedule"][1]["fuzzy_end"] == [7, 14, 14, 14]
    assert result.overrun == 0.5 + 1


def test_under_carry_one_impossible_corner_is_enough():
    with pytest.raises(InputError, match="impossible"):
        evaluated(shop({"work": "duration - 2"}, [1, 5, 6], **CARRY))


def states(count):
    return {"state": {f"s{i}": {"first": 0, "next": "0"} for i in range(count)}}


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"work": "2 * durtion"}, "formulas.work: at column 5 of '2 * durtion': unknown name"),
        ({"setup": "1 + start"}, "formulas.setup: at column 5 of '1 + start': 'start' cannot"),
        ({"setup": "work"}, "formulas.setup: at column 1 of 'work': 'work' cannot"),
        ({"work": "end - 1"}, "formulas.work: at column 1 of 'end - 1': 'end' cannot"),
        (own("sum", "end", overrun="own - 5"), "formulas.overrun: at column 1 of 'own - 5'"),
        (own("max", "end +"), "formulas.measures.own.max: at column 6 of 'end +'"),
        ({"state": {"s": {"first": 0, "next": "s.real"}}}, "formulas.state.s.next: at column 1"),
        ({"work": "1 + v"}, "formulas.work: at column 5 of '1 + v': job 'b' has no 'v' on 'M'"),
        ({"work": "price", "curves": {"price": PRICE}}, "'price' needs an argument"),
        ({"work": "price(1, 2, 3)", "curves": {"price": PRICE}}, "give it one or two"),
        ({"work": "1+" * 1000 + "1"}, "past column 2,000"),
        (states(17), "formulas.state: there are 17, past the limit of 16"),
        ({"state": {"v": {"first": 0, "next": "0"}}}, "'v' is a value already"),
        ({"curves": {"v": PRICE}}, "'v' is a value already"),
        ({"values": {"start": 1}}, "'start' is a built-in name already"),
        ({"values": {"max": 1}}, "'max' is a function already"),
        ({"values": {"v": "red"}}, "give numbers everywhere"),
        ({"measures": {"tardiness": {"sum": "end"}}}, "'tardiness' is a built-in measure already"),
        ({"measures": {"own": {"sum": "end", "max": "end"}}}, "either a 'sum' or a 'max'"),
        ({"state": {"s": {"first": [1, 2, 3], "next": "s"}}}, "formulas.state.s.first"),
        ({"curves": {"c": {"steps": [[1, 1]]}}}, "the first must be from 0"),
        ({"curves": {"c": {"steps": [[0, 1], [0, 2]]}}}, "by rising time"),
        ({"curves": {"c": PRICE | {"period": 6}}}, "not within the period"),
        ({"wait": {"step": 0, "until": 5}}, "formulas.wait.step"),
        ({"wrk": "1"}, "did you mean 'work'"),
    ],
)
def test_bad_input(formulas, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Problem.from_dict(shop(formulas, {"duration": 1, "values": {"v": 1}}, 1))


def test_a_wait_is_refused_under_carry():
    with pytest.raises(InputError, match=r"wait.*carry"):
        Problem.from_dict(shop({"wait": {"step": 1, "until": 5}}, [1, 2, 3], **CARRY))


def test_sixteen_states_and_a_value_only_where_the_job_can_run_are_allowed():
    job = {"durations": {"M": 1}, "values": {"v": {"M": 4}}}
    data = shop(states(16) | {"work": "v"}, job, machines=[{"name": "M"}, {"name": "N"}])
    assert evaluated(data).objective == 4
