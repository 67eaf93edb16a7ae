"""Rules that cannot be met are refused by name, and hostile sizes stay cheap."""

import pytest

import parasched
from parasched import InputError, Problem
from parasched._proofs.lower_bounds import lower_bounds_of

DAY = {"period": 24, "open": [[6, 14]]}


def job(name, **rules):
    return {"name": name, "duration": 1, **rules}


@pytest.mark.parametrize(
    ("machine", "jobs", "message"),
    [
        ({}, [job("a", after=["b"]), job("b", after=["a"])], "circle: '[ab]' before '[ab]'"),
        ({"begins_with": ["b", "a"]}, [job("a"), job("b", after=["a"])], "circle"),
        ({"begins_with": ["b"]}, [job("a"), job("b", after=["a"])], "no order suits"),
        ({}, [job("a", after=["x"])], "unknown job 'x'"),
        ({"shifts": DAY}, [job("a", duration=9, unbroken=True)], "'a'.* fits in no open stretch"),
        ({"shifts": {"period": 24, "open": []}}, [job("a")], "never open"),
        ({}, [job("a", tools={"crane": 2})], "more of a tool than exists"),
    ],
)
def test_rules_that_nothing_can_meet(machine, jobs, message):
    with pytest.raises(InputError, match=message):
        Problem([{"name": "M", **machine}], jobs)


def test_a_tiny_period_under_a_long_job():
    """It is open for half of the time, and ends as the last half does."""
    machine = {"name": "M", "shifts": {"period": 2**-10, "open": [[0, 2**-11]]}}
    result = parasched.solve(Problem([machine], [job("a", duration=10_000), job("b")]))
    assert result.objective == pytest.approx(20_002 - 2**-11, rel=1e-7)


def test_thousands_of_closed_spans():
    machine = {"name": "M", "closed": [[2 * i + 1, 2 * i + 2] for i in range(5000)]}
    jobs = [job(f"j{i}", duration=100) for i in range(40)]
    assert parasched.solve(Problem([machine], jobs), iterations=50).objective == 7999


def test_a_long_chain():
    jobs = [job(f"j{i}", after=[f"j{i - 1}"] if i else []) for i in range(5000)][::-1]
    result = parasched.solve(Problem([{"name": "A"}, {"name": "B"}], jobs), iterations=50)
    assert (result.objective, result.status) == (5000, "optimal")


def test_the_flexible_job_shop_format(tmp_path):
    """The first order takes 3 and then 2. The second fits beside it on machine 2."""
    (path := tmp_path / "a.fjs").write_text("2 2 1.5\n2 1 1 3 2 1 4 2 2\n1 2 1 5 2 3\n")
    problem = parasched.read(path)
    assert [list(it["durations"].values()) for it in problem.to_dict()["jobs"]] == [
        [3],
        [4, 2],
        [5, 3],
    ]
    assert parasched.solve(problem).objective == 5
    for text in ("2 2\n1 1 1 3\n", "1 2\n1 1 3 3\n", "1 2\n1 1 1 x\n", "1 2\n1 1 1 3 7\n"):
        path.write_text(text)
        with pytest.raises(InputError, match=r"a\.fjs: .*;"):
            parasched.read(path)


def test_work_that_fills_a_shift_but_for_rounding_is_not_bounded_past_the_night():
    """In floats, 13.2 − 6 is less than 1 + 1 + 5.2."""
    machine = {"name": "M", "shifts": {"period": 24, "open": [[6, 13.2]]}}
    problem = Problem([machine], [job("a"), job("b"), job("c", duration=5.2)])
    assert lower_bounds_of(problem._instance)["makespan"] == pytest.approx(13.2)
    assert parasched.solve(problem).bound == pytest.approx(13.2)


@pytest.mark.parametrize("method", ["auto", "lpt"])
def test_an_order_is_found_in_which_an_unbroken_job_fits(method):
    """As the second job it takes 9 ÷ √2 of the shift's 8 hours."""
    problem = Problem(
        [{"name": "M", "shifts": DAY, "learning": -0.5}],
        [job("a", duration=9, unbroken=True), job("b")],
    )
    assert parasched.solve(problem, method).objective == pytest.approx(7 + 9 / 2**0.5)
