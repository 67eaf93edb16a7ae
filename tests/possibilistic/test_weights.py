"""Fuzzy AHP, and the files that it reads."""

import pytest
from cases import ROOT

from parasched import InputError
from parasched.possibilistic import ahp_weights

TABLE_8 = (ROOT / "data" / "pakzad-goals.csv").read_text()
THETA = {"makespan": 0.2901, "hire_likely": 0.2695, "hire_saving": 0.2106, "hire_risk": 0.2298}


@pytest.fixture
def weigh(cli, tmp_path):
    def call(text, encoding="utf-8"):
        (tmp_path / "goals.csv").write_bytes(text.encode(encoding))
        return cli("weights", "goals.csv", "--json")

    return call


def test_table_8_gives_the_published_weights(weigh):
    ending = weigh(TABLE_8)
    assert ending.json == pytest.approx(THETA, abs=5e-4)
    assert not ending.err


def test_two_goals_by_hand():
    # The extents are (2/5, 3/5, 6/7) and (3/10, 2/5, 4/7), so the second's degree is 6/13.
    weighting = ahp_weights(["a", "b"], [["E", "WMI"], ["1/WMI", "E"]])
    assert weighting.weights == pytest.approx({"a": 13 / 19, "b": 6 / 19})


def test_zero_weight_is_warned_of(weigh):
    ending = weigh(",a,b\na,E,AMI\nb,1/AMI,E\n")
    assert ending.json == {"a": 1, "b": 0}
    assert "'b' gets zero weight" in ending.err


def test_a_cycle_is_inconsistent():
    weighting = ahp_weights("abc", [["", "SMI", ""], ["", "", "SMI"], ["SMI", "", ""]])
    assert weighting.consistency_ratio == pytest.approx((3.5 - 3) / 2 / 0.58)
    assert "inconsistent" in weighting.warnings[0]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE_8, "utf-8-sig"),
        (TABLE_8.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (TABLE_8.replace("\n", "\r"), "utf-32-be"),
        (TABLE_8.replace(",", " ; ").replace("goal", "critère"), "cp1252"),
        (TABLE_8.swapcase().replace("_", " ").replace("/", " / "), "utf-8"),
        ("Goals, 2027\n\n" + TABLE_8.replace("\n", ",,\n") + "\nAgreed in May\n", "utf-8"),
        ("".join(f",{line}\n" for line in TABLE_8.splitlines()), "utf-8"),
        ("\n".join(TABLE_8.splitlines()[i] for i in (0, 4, 2, 3, 1)), "utf-8"),
        (TABLE_8.replace("\n", ",Remarks\n", 2), "utf-8"),
    ],
    ids=["mark", "tabs", "utf-32", "code page", "case", "title", "margin", "order", "remarks"],
)
def test_files_as_people_save_them(weigh, text, encoding):
    assert weigh(text, encoding).json == pytest.approx(THETA, abs=5e-4)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (",a,b\na,E,WMI\nb,WMI,E", "row 'b', column 'a': WMI is not the reciprocal"),
        (",a,b\na,E,EI\nb,EI,E", "write 1/EI"),
        (",a,b\na,E,3\nb,,E", "row 'a', column 'b': '3' is not on the scale"),
        (",a,b\na,EI,E\nb,E,E", "with itself"),
        (",a,b\na,E,\nb,,E", "so is its mirror"),
        (",a,b\na,E,E", "'b' has a column but no row"),
        (",a,b\na,E,E\nc,E,E", "line 3: 'c' is not a goal"),
        (",a,A\na,E,E\nA,E,E", "given twice"),
        (",a,b\na,E,E,E\nb,E,E", "3 judgements for 2 goals"),
        (",a\na,E", "from 2 to"),
        ("hello", "no matrix"),
        ("PK\x03\x04", "save the sheet as CSV"),
    ],
)
def test_errors_name_the_file_the_cell_and_the_cure(weigh, text, words):
    ending = weigh(text)
    assert ending.code == 2
    assert "goals.csv" in ending.err
    assert words in ending.err


def test_a_ragged_matrix_is_refused():
    with pytest.raises(InputError, match="row 'b'"):
        ahp_weights(["a", "b"], [["E", "E"], ["E"]])
