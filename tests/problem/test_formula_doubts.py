"""Slips in formulas that leave them valid get a warning, and the others their exact place."""

import pytest

import parasched
from parasched import InputError, Problem


def problem(**formulas):
    jobs = [{"name": name, "duration": 2, "values": {"colour": name}} for name in ("white", "red")]
    return Problem([{"name": "M"}], jobs, formulas=formulas)


def remembering(first):
    return {"state": {"last": {"first": first, "next": "colour"}}, "setup": "colour != last"}


@pytest.mark.parametrize(
    ("formulas", "words"),
    [
        ({"overrun": "end <= 40"}, "broken where it is true"),
        ({"overrun": "0 <= end <= 40"}, "broken where it is true"),
        ({"work": "max(duration, 0,5)"}, "formulas.work: 0,5 is read as two numbers; write 0.5"),
        (remembering("whte"), "no job or machine has 'whte'; did you mean 'white'?"),
        ({"overrun": "1 if end > 40 else 0", "work": "max(duration,5)"}, None),
        ({"work": "max(duration, 0, 5)"}, None),
        (remembering("none"), None),
    ],
)
def test_a_likely_slip_is_a_warning_of_the_result(formulas, words):
    warnings = parasched.solve(problem(**formulas), "lpt").warnings
    assert [words in it for it in warnings] == [True] * bool(words)


@pytest.mark.parametrize(
    ("formulas", "words"),
    [
        ({"work": "duration if position = 1 else 2"}, "column 22 .* a single ="),
        ({"work": " (duration + 1) ^ 2"}, r"column 17 .* write \*\*"),
        ({"work": "duration * 0,1"}, "column 13 .* with a point"),
        ({"work": "IF(position>1;2;3)"}, "column 1 .* x if condition else y"),
        ({"work": "start > '2027-03-02'"}, "column 9 .* holds no dates"),
        ({"measures": {"e": "end"}}, "formulas.measures.e: .* a sum or a max"),
        (remembering({"M": "white"}), "state.last.first: .* where position == 1"),
        ({"state": {"run": {"first": "2 h", "next": "run + work"}}}, "state.run.first: '2 h' is"),
    ],
)
def test_an_error_names_the_place_of_the_slip(formulas, words):
    with pytest.raises(InputError, match=words):
        problem(**formulas)
