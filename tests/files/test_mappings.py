"""What a mapping can do, what it cannot reach, and how its faults are told."""

import io
import re
import sys
from pathlib import Path

import pytest
from cases import ROOT

import parasched
from parasched import InputError

ORDERS = "Order,Item,Qty,Status\nA,bolt,100,open\nB,nut,50,closed\nC,nut,30,open\n"
ITEMS = "Item,Minutes\nbolt,3\nnut,2\n"
JOINED = """
sheet = "Orders"
where = "[Status] <> 'closed'"
join = [{ sheet = "Items", on = "[Item] = [Items.Item]" }]
name = "[Order]"
duration = "minutes([Qty] * [Minutes])"
"""
PLAIN = "Job,Hours\na,1\nb,2\n"


@pytest.fixture
def read(tmp_path):
    def call(jobs=None, top="machines = 1", options=None, **sheets):
        (folder := tmp_path / "export").mkdir(exist_ok=True)
        for name, text in sheets.items():
            (folder / f"{name}.csv").write_text(text, "utf-8")
        if jobs is None:
            return parasched.read(folder, **(options or {}))
        (tmp_path / "m.toml").write_text(f"version = 1\n{top}\n[jobs]\n{jobs}", "utf-8")
        return parasched.read(folder, map=tmp_path / "m.toml", **(options or {}))

    return call


def durations(problem):
    return {
        job["name"]: job.get("duration", job.get("durations")) for job in problem.to_dict()["jobs"]
    }


def test_a_join_a_filter_and_units(read):
    problem = read(JOINED, Orders=ORDERS, Items=ITEMS, options={"unit": "hours"})
    assert (durations(problem), problem._warnings) == ({"A": 5, "C": 1}, ())


@pytest.mark.parametrize(
    ("orders", "items", "message"),
    [
        (
            ORDERS.replace("Qty", "Quantity"),
            ITEMS,
            "Orders!C1: there is no column 'Qty', which jobs.duration names",
        ),
        (ORDERS.replace("bolt", "pin"), ITEMS, "Orders!B2: 'pin' has no match in 'Items'"),
        (ORDERS, ITEMS + "Nut,9\n", "Orders!B4: 'nut' matches both Items!A3 and Items!A4"),
        (ORDERS.replace("100", "ten"), ITEMS, "Orders!C2: 'ten' is not a number"),
        (ORDERS.replace("100", ""), ITEMS, "Orders!C2: job 'A' has no duration"),
    ],
)
def test_next_weeks_faults_name_the_sheet_and_the_cell(read, orders, items, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(JOINED, Orders=orders, Items=items)


def test_what_is_new_next_week_is_warned_of(read):
    orders = "Order,Item,Qty,Status,Line\nA,bolt,100,on hold,L1\nC,nut,30,open,L2\n"
    told = " ".join(
        read(JOINED, Orders=orders, Items=ITEMS, Holidays="Date\n2027-01-01\n")._warnings
    )
    assert all(word in told for word in ("'on hold'", "'Line' looks like a machine", "'Holidays'"))


@pytest.mark.parametrize(
    "expression",
    [
        "(SELECT 1 FROM sqlite_master)",
        "1; ATTACH 'x' AS y",
        "load_extension('x')",
        "readfile('m.toml')",
        "zeroblob(1e9)",
        "1) FROM a --",
        "c0 + rowid",
        "__import__('os')",
        "length(" + "replace(" * 9 + "'aaaaaaaaaa'" + ", 'a', 'aaaaaaaaaa')" * 9 + ")",
        "(" * 3000 + "1" + ")" * 3000,
    ],
)
def test_an_expression_reaches_nothing_but_its_columns(read, expression):
    with pytest.raises(InputError, match=r"jobs\.duration: .*;"):
        read(f'sheet = "Jobs"\nduration = "{expression}"', Jobs=PLAIN)


def test_headers_and_cells_stay_text(read):
    jobs = "Job,x]); DROP TABLE a; --,Note\n'); DROP TABLE a; --,4,{}?\nb,3,{0}\n"
    mapping = "sheet = 'Jobs'\nname = '[Job] || [Note]'\nduration = '[x]]); DROP TABLE a; --] / 8'"
    assert durations(read(mapping, Jobs=jobs)) == {"'); DROP TABLE a; --{}?": 0.5, "b{0}": 0.375}


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [("MAX_SECONDS", 0, "takes over"), ("MAX_ROWS", 5000, "too large")],
)
def test_the_limits_of_time_and_size(read, monkeypatch, limit, value, message):
    monkeypatch.setattr(f"parasched._files.mapping.expressions.vectors.{limit}", value)
    jobs = "Job,Hours\n" + "".join(f"j{i},1\n" for i in range(200))
    with pytest.raises(InputError, match=message):
        read(
            'sheet = "Jobs"\njoin = [{ sheet = "Jobs", on = "1", many = true }]\nduration = 1',
            Jobs=jobs,
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2", "newer"),
        ("[jobs]", "version"),
        ("version = 1\n[jobs]\nsheet = 'a'\nduraton = '[x]'", "did you mean 'duration'"),
        ("version = 1\n[jobs\n", r"not valid TOML .*line 2"),
    ],
)
def test_a_faulty_mapping(cli, text, message):
    Path("a.csv").write_text(PLAIN)
    Path("m.toml").write_text(text)
    ending = cli("solve", "a.csv", "--map", "m.toml")
    assert ending.code == 2
    assert re.search(f"m.toml: .*{message}", ending.err)


def test_a_running_job_has_its_own_setup_behind_it(read):
    mapping = 'sheet = "Jobs"\nname = "Job"\nduration = "Hours"\nsetup = "Setup"\nrunning = "On"'
    assert durations(read(mapping, Jobs="Job,Hours,Setup,On\na,2,1,yes\nb,3,1,no\n")) == {
        "a": 2,
        "b": 4,
    }


def test_flags_override_a_mapping(read):
    options = {"columns": {"duration": "Slow"}, "machines": 3}
    problem = read(
        'sheet = "Jobs"\nname = "Job"\nduration = "Fast"',
        options=options,
        Jobs="Job,Fast,Slow\na,1,2\n",
    )
    assert (durations(problem), len(problem.machine_names)) == ({"a": 2}, 3)


def test_a_job_on_several_rows_is_asked_about(read):
    with pytest.raises(InputError, match=r"--column order='Job' .* --column either='Machine'"):
        read(Jobs="Job,Machine,Duration\na,K,2\na,L,3\n")
    for columns, makespan in (({"order": "Job"}, 5), ({"either": "Machine"}, 2)):
        assert parasched.solve(read(options={"columns": columns})).objective == makespan


SHAPES = {
    "rates by machine": (
        {"Jobs": "Job,Qty,Rate L1,Rate L2\na,100,50,25\n"},
        {"a": {"L1": 2, "L2": 4}},
    ),
    "yes and no": (
        {"Jobs": "Job,Duration,Press A,Press B\na,3,x,\nb,2,yes,yes\n"},
        {"a": {"Press A": 3}, "b": 2},
    ),
    "a rate by product": (
        {
            "Orders": "Order,Product,Qty\nA,p,90\n",
            "Products": "Product,Units per hour\np,30\n",
            "Lines": "Line\nL\n",
        },
        {"A": 3},
    ),
    "tonnage": (
        {
            "Jobs": "Job,Duration,Tonnage\na,1,300\nb,1,90\n",
            "Machines": "Machine,Tonnage\nS,100\nL,400\n",
        },
        {"a": {"L": 1}, "b": 1},
    ),
    "a row per operation": (
        {"Jobs": "Job,Op,Machine,Time\na,20,Drill,1\na,10,Saw,2\n"},
        {"a/20": {"Drill": 1}, "a/10": {"Saw": 2}},
    ),
    "flags and units as programs write them": (
        {"Jobs": "Job,Process (min),M1,M2\na,50 min,1.0,0.0\n"},
        {"a": {"M1": 50}},
    ),
    "progress in per cent": (
        {"Jobs": "Job,Qty,Rate,Progress\na,80 pcs,10,25%\n", "Lines": "Line\nL\n"},
        {"a": 6},
    ),
    "a row per operation and choice": (
        {"Jobs": "Order,Op,Work Ctr,Hours\nA,10,M1,2\nA,10,M2,3\nA,20,M1,1\n"},
        {"A/10": {"M1": 2, "M2": 3}, "A/20": {"M1": 1}},
    ),
    "a time per hundred": (
        {"Jobs": "Job,Qty,Run time per 100 pcs (min)\na,500,20\n", "Lines": "Line\nL\n"},
        {"a": 100},
    ),
    "products that are barred": (
        {
            "Jobs": "Job,Product,Duration\na,p,1\nb,q,2\n",
            "Lines": "Line,Excluded products\nK,p\nL,\n",
        },
        {"a": {"L": 1}, "b": 2},
    ),
    "a finished predecessor": (
        {"Jobs": "Job,Duration,Predecessor,Status\na,1,,Done\nb,2,a,Open\n", "Lines": "Line\nL\n"},
        {"b": 2},
    ),
    "harmless words": (
        {
            "Jobs": "Job,Duration,Setup ID,Balance due,VAT rate,State,Payment status\na,1,47,5,19,TX,Done\nb,2,11,6,7,NY,Open\n",
            "Lines": "Line\nL\n",
        },
        {"a": 1, "b": 2},
    ),
    "symbols across": (
        {"Jobs": "j,1,2\np_j,3,4\nd_j,5,6\n", "Lines": "Line\nL\n"},
        {"1": 3, "2": 4},
    ),
    "machines between bars": (
        {"Jobs": "Job,Duration,Eligible machines\na,1,K|L\nb,2,L\n"},
        {"a": 1, "b": {"L": 2}},
    ),
    "what is left": (
        {"Jobs": "Job,Qty,Qty produced,Cycle time (min)\na,10,4,2\n", "Lines": "Line\nL\n"},
        {"a": 12},
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_guesser_knows_the_shape(read, shape):
    sheets, expected = SHAPES[shape]
    problem = read(**sheets)
    assert (durations(problem), problem._warnings) == (expected, ())


@pytest.mark.parametrize(
    "header",
    [
        "Quantity",
        "Shift",
        "Operators",
        "Setup time",
        "Status",
        "Material status",
        "Teardown (min)",
        "Efficiency",
    ],
)
def test_what_looks_like_a_rule_is_never_dropped_in_silence(read, header):
    setups = "from,to,time\na,b,1\nb,a,1\n"
    problem = read(
        Jobs=f"Job,Duration,{header}\na,1,2\nb,1,3\n", Setups=setups, options={"machines": 1}
    )
    assert [header in warning for warning in problem._warnings] == [True]


def test_a_quantity_warns_if_taken_as_the_duration(read):
    with pytest.raises(InputError, match="no duration column; add one"):
        read(Jobs="Job,Qty\na,500\n", options={"machines": 1})
    (warning,) = read(options={"machines": 1, "columns": {"duration": "Qty"}})._warnings
    assert "looks like a quantity" in warning


def test_the_summary_points_to_the_warnings(cli):
    Path("a.csv").write_text("Job,Duration,Qty\na,1,5\n")
    assert "optimal for the problem as read" in " ".join(
        cli("solve", "a.csv", "--machines", 1).out.split()
    )


def test_a_terminal_asks_and_saves_the_answers(cli, monkeypatch):
    """Machines: 1; priority 1 is the most urgent, so b goes first and a is late by 2."""
    Path("a.csv").write_text("Job,Duration,Due,Priority\na,2,2,3\nb,2,2,1\n")
    monkeypatch.setattr(sys, "stdin", answers := io.StringIO("9\n1\n1\ny\n"))
    monkeypatch.setattr(answers, "isatty", lambda: True)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert cli("convert", "a.csv", "-o", "asked.json").code == 0
    assert parasched.read("a.csv", map="a.toml") == parasched.read("asked.json")
    assert parasched.solve(parasched.read("asked.json")).objective == 2


def test_inspect_keeps_an_open_question_and_an_edited_mapping(cli):
    Path("a.csv").write_text("Job,Duration,Due,Priority\na,2,2,3\nb,2,2,1\n")
    Path("a.toml").write_text("my edits")
    ending = cli("inspect", "a.csv", "--machines", 1, "-o", "a.toml")
    assert 'rank = "[Priority]"' in ending.out
    assert Path("a.old.toml").read_text() == "my edits"
    assert any("Priority" in it for it in parasched.read("a.csv", map="a.toml")._warnings)


def test_each_recipe_in_the_reference_runs(read):
    """A recipe's sheets stand in the comments above it, and what it gives in its last line."""
    page = "".join(
        (ROOT / "docs" / f"{it}.md").read_text("utf-8") for it in ("mappings", "expressions")
    )
    for recipe in re.findall(r"^```toml\n(# \w+: .*?)^```", page, re.M | re.S):
        sheets = {
            name: rows.replace(" / ", "\n")
            for name, rows in re.findall(r"^# (\w+): (.*)", recipe, re.M)
        }
        expected = sheets.pop("makespan")
        top, jobs = recipe.replace("version = 1\n", "").split("[jobs]\n")
        problem = read(jobs, top, {"now": "2027-03-01", "unit": "hours"}, **sheets)
        assert parasched.solve(problem).measures["makespan"] == pytest.approx(float(expected)), (
            recipe
        )
