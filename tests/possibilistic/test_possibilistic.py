"""Fuzzy numbers, readings and scores, against values worked by hand."""

import pytest
from pytest import approx

from parasched import InputError
from parasched.possibilistic import Bell, Reading, Score, Trapezoid, Triangle, distance


def test_membership_and_cuts():
    assert [Trapezoid(0, 2, 3, 7).membership(x) for x in (-1, 1, 2.5, 6, 7)] == [0, 0.5, 1, 0.25, 0]
    assert Triangle(2, 2, 6).alpha_cut(0.25) == (2, 5)
    assert [Bell(10, 2, 1).membership(x) for x in (10, 12, 6)] == [1, 0.5, 0.2]
    assert Bell(10, 2, 1).alpha_cut(0.2) == approx((6, 14))


def test_arithmetic():
    a, b = Triangle(1, 2, 4), Trapezoid(1, 2, 4, 8)
    assert a + b == Trapezoid(2, 4, 6, 12)
    assert a - b == Trapezoid(-7, -2, 0, 3)
    assert a * b == Trapezoid(1, 4, 8, 32)
    assert a / b == Trapezoid(1 / 8, 1 / 2, 1, 4)
    assert -2 * a == Triangle(-8, -4, -2)
    assert a.maximum(3) == Triangle(3, 3, 4)
    assert sum([Bell(10, 1, 2), Bell(5, 3, 4)]) == Bell(15, 4, 6)
    assert Bell(10, 1, 2) * Bell(5, 3, 4) == Bell(50, 35, 50)


def test_ranking_is_by_centroid_first():
    assert Triangle(0, 1, 8).centroid == 3
    assert Triangle(1, 2, 3) < Triangle(0, 1, 8) < Triangle(2, 3, 4) < Triangle(1, 3, 5) < 3.5


def test_distance_is_the_plain_one_on_crisp_values():
    assert distance(3, 7) == 4
    assert distance(Triangle(0, 3, 6), 3) == approx(3**0.5)


@pytest.mark.parametrize(
    ("read", "cost", "gain"),
    [
        ("centroid", 5, 5),
        ("carry", 5, 5),
        ("mode", 3, 3),
        ("weighted", 3.5, 3.5),
        ("optimistic", 1.5, 7.5),
        ("pessimistic", 7.5, 1.5),
    ],
)
def test_readings(read, cost, gain):
    value = Triangle(0, 3, 12)
    assert (Reading(read).crisp(value), Reading(read).crisp(value, favourable="high")) == (
        cost,
        gain,
    )


def test_scores():
    """The shortfalls are 0.5 and −0.25, with shares 0.75 and 0.25."""
    weights, ranges, values = {"a": 3, "b": 1}, {"a": (0, 10), "b": (8, 4)}, {"a": 5, "b": 9}
    assert Score(weights, maximised=frozenset("b")).value(values) == 6
    assert Score(weights, "lp", ranges).value(values) == 0.3125
    assert Score(weights, "lp", ranges, p=2).value(values) == 0.375
    assert Score(weights, "th", ranges).value(values) == approx(0.4 * 0.5 + 0.6 * 0.625)


def test_a_range_without_width():
    assert Score({"a": 1}, "lp", {"a": (4, 4)}).value({"a": 5}) == 0.25
    assert Score({"a": 1}, "lp", {"a": (0, 0)}).value({"a": 5}) == 5


def test_unordered_corners_are_refused():
    with pytest.raises(InputError, match="smallest to the largest"):
        Triangle(3, 2, 1)
