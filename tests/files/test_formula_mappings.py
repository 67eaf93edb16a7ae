"""A mapping fills values from columns, and holds formulas."""

import json
from pathlib import Path

import pytest
from cases import ROOT

import parasched
from parasched import InputError

SAVED = ROOT / "tests" / "saved"
JOBS = "Job,Hours,Width,Dry (min)\na,1,10,30\nb,2,,90\n"
HEAD = 'version = 1\nmachines = ["M1", "M2"]\n'
PLAIN = '[jobs]\nsheet = "Jobs"\nname = "[Job]"\nduration = "[Hours]"\n'
WIDE = 'values.width = "[Width]"\n[formulas]\nvalues.width = 5\nwork = "width"\n'


@pytest.fixture
def read(tmp_path):
    def mapped(text, top="", options=None, **sheets):
        (folder := tmp_path / "export").mkdir(exist_ok=True)
        for name, rows in ({"Jobs": JOBS} | sheets).items():
            (folder / f"{name}.csv").write_text(rows)
        (tmp_path / "shop.toml").write_text(HEAD + top + PLAIN + text)
        return parasched.read(folder, map=tmp_path / "shop.toml", **options or {})

    return mapped


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ('values.x = "[Width] * 2"', [20, None]),
        ('values.x = "[Hours] > 1"', [0, 1]),
        ('values.x = "[Dry (min)]"', [0.5, 1.5]),
        ('values.x = "minutes([Width] * 3)"', [0.5, None]),
        ("values.x = \"coalesce([Width], 'A12')\"", ["10", "A12"]),
        ('values.x = { m2 = "[Width]", "" = 7 }', [{"M1": 7, "M2": 10}, 7]),
        (
            "values.x = 7\n[runs]\nvalues.x = \"CASE WHEN [machine] = 'M1' THEN [Hours] ELSE NULL END\"",
            [{"M1": 1, "M2": 7}, {"M1": 2, "M2": 7}],
        ),
        ('values.x = "[Width]"\n[formulas]\nvalues.x = ""', ["10", None]),
    ],
)
def test_values_from_columns_and_expressions(read, given, expected):
    assert [job.values and job.values["x"] for job in read(given).jobs] == expected


def test_each_row_of_a_choice_gives_its_machines_value(read):
    jobs = "Job,Machine,Hours,Width\na,M1,1,3\na,M2,2,4\nb,M1,1,6\nb,M2,1,\n"
    problem = read('either = "[Machine]"\n' + WIDE, Jobs=jobs)
    assert [job.values["width"] for job in problem.jobs] == [{"M1": 3, "M2": 4}, {"M1": 6}]
    (warning,) = problem._warnings
    assert warning.startswith("Jobs!D5: on this machine the job has the default for 'width'")


def test_times_in_curves_and_waits_are_put_on_the_clock(read):
    text = """[formulas]
    curves.price.steps = [[07:00:00, 3], ["22:00", 1]]
    wait = { step = "1 h", until = 2027-03-01T12:00:00 }"""
    formulas = read(text, options={"now": "2027-03-01T08:00", "unit": "minutes"}).to_dict()[
        "formulas"
    ]
    assert formulas["curves"] == {"price": {"steps": [[0, 3], [840, 1], [1380, 3]], "period": 1440}}
    assert formulas["wait"] == {"step": 60, "until": 240}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[formulas]\nwrok = '1'", "shop.toml: formulas: unknown key 'wrok'; did you mean 'work'"),
        ("[formulas]\nwork = 'widht'", "shop.toml: formulas.work: at column 1"),
        ("[formulas]\nwork = 3", "shop.toml: formulas.work: 3 is not allowed; give text"),
        ("[formulas]\nmeasures.e = 'end'", "formulas.measures.e: say whether it is a sum or a max"),
        ("[formulas]\nvalues.x = '[Width]'", r"formulas.values.x: '\[Width\]' names a column"),
        ("[formulas]\nstate.s = { first = '[Job]', next = 's' }", "state.s.first: .* a column"),
        ("[formulas]\nvalues.x = '0,5'\nwork = 'x'", "since formulas.values.x is '0,5'"),
        ("[formulas]\ncurves.p.steps = [['7:00', 0,3]]", r"steps\[0\]: a step is \[from, value\]"),
        ("[formulas]\ncurves.p.steps = [1]", r"shop.toml: formulas.curves.p.steps\[0\]: 1 is not"),
        (
            "[formulas]\nwait = { step = 'soon', until = 3 }",
            "shop.toml: formulas.wait.step: 'soon'",
        ),
        ("[formulas]\nvalues.x = 2027-03-01", "shop.toml: formulas.values.x: .* is not a number"),
        ("[formulas]\nsheet = 'Jobs'", "Jobs: there are no formulas here; Formulas needs"),
        ("values.x = '[Widht]'", "Jobs!C1: there is no column 'Widht', which jobs.values.x names"),
        ("values.x = ['[Width]']", "shop.toml: jobs.values.x: .* is not allowed"),
        ("values.x.M3 = '[Width]'", "jobs.values.x: there is no machine 'M3'"),
        ("values.x = '[Width]'\n[formulas]\nwork = 'x'", "shop.toml: .* job 'b' has no 'x' on"),
    ],
)
def test_a_fault_names_its_file_and_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def tariff(*days):
    steps = [[f"2027-{day} 00:00", i] for i, day in enumerate(days)]
    return f"[formulas]\nmeasures.e.sum = 'p(start, end)'\ncurves.p.steps = {json.dumps(steps)}\n"


MARCH = {"now": "2027-03-01T06:00", "unit": "hours"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            tariff("03-01", "03-02", "02-03"),
            r"steps\[2\]: 2027-02-03 00:00 comes before 2027-03-02",
        ),
        (tariff("03-02", "03-03"), "begins on 2027-03-02 00:00, after time 0, which is 2027-03-01"),
        ("[formulas]\nwait = { step = 1, until = '2027-02-03 12:00' }", "12:00 is before time 0"),
    ],
)
def test_a_date_out_of_place_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, options=MARCH)


def test_dated_steps_may_run_backwards_but_not_be_over(read):
    curves = read(tariff("03-02", "03-01"), options=MARCH).to_dict()["formulas"]["curves"]
    assert curves["p"]["steps"] == [[0, 1], [18, 0]]
    warnings = read(tariff("02-01", "02-02"), options=MARCH)._warnings_until()
    assert any("began on 2027-02-02 00:00, so its value never changes" in it for it in warnings)


def test_a_daily_curve_warns_of_a_clock_change_within_the_plan(read):
    text = "[formulas]\nmeasures.e.sum = 'p(end)'\ncurves.p.steps = [['6:00', 3], ['22:00', 1]]"
    problem = read(text, options=MARCH | {"zone": "Europe/Berlin"})
    for end, warns in ((25 * 24, False), (28 * 24, True)):
        assert any("change by 2027-03-28" in it for it in problem._warnings_until(end)) == warns


def test_a_running_job_does_not_wait_for_a_cheap_hour(read):
    text = """running = "[Job] = 'a'"
    machines = "CASE WHEN [Job] = 'a' THEN 'M1' ELSE 'M2' END"
    [formulas]
    curves.p.steps = [[0, 3], [10, 1]]
    measures.e.sum = "p(start, end)"
    wait = { step = 1, until = 12 }"""
    problem = read(text, top='goal = "e"\n')
    assert parasched.solve(problem).objective == 3 * 1 + 1 * 2


@pytest.mark.parametrize(
    ("text", "changes", "warning"),
    [
        (WIDE, {"Laws": "kind,formula\nsetup,1\n"}, "'Laws' is not used; name it under [formulas]"),
        (WIDE.partition("\n")[2], {}, "Jobs!C1: the formulas do not take 'width' from this"),
        (WIDE, {"Jobs": "Job,Hours,Width,value: x\na,1,2,3\n"}, "'value: x' is not used"),
        (WIDE, {"top": 'unit = "hours"\n', "options": {"unit": "days"}}, "values count as days"),
        (WIDE.replace("[Width]", "[Dry (min)] * 2"), {"top": 'ignore = "Width"\n'}, "minutes(…)"),
        (
            "running = \"[Job] = 'a'\"\nmachines = \"'M1'\"\n[formulas]\nsetup = '1'",
            {},
            "applies to running jobs too",
        ),
    ],
)
def test_what_may_be_misread_is_a_warning(read, text, changes, warning):
    assert [it for it in read(text, **changes)._warnings if warning in it]


def test_a_clean_mapping_has_no_warning(read):
    assert read(WIDE, top='ignore = "Dry (min)"\n')._warnings == ()


def test_flags_take_a_measure_of_the_mapping(cli, read):
    read('[formulas]\nmeasures."a=b".sum = "-end"', top='goal = { "a=b" = 2, makespan = 1 }\n')
    for flags, objective in (
        ([], {"goals": {"a=b": 2, "makespan": 1}}),
        (["--goal", "a=b"], {"goals": {"a=b": 1}}),
        (
            ["--goal", "a=b=3", "--range", "a=b=-9:-1"],
            {"goals": {"a=b": 3}, "ranges": {"a=b": [-9, -1]}},
        ),
    ):
        assert cli("convert", "export", "--map", "shop.toml", "-o", "p.json", *flags).code == 0
        assert json.loads(Path("p.json").read_text())["objective"] == objective


def test_weights_keep_the_name_of_a_users_measure(cli):
    Path("ahp.csv").write_text(",Energy kWh,Flow time\nEnergy kWh,E,WMI\nFlow time,1/WMI,E\n")
    assert list(cli("weights", "ahp.csv", "--json").json) == ["Energy kWh", "flow_time"]


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        ("v3-formulas-export", ["--map", SAVED / "v3-formulas-mapping.toml"]),
        ("v3-formulas-problem.xlsx", []),
    ],
)
def test_inspect_shows_the_formulas_and_saves_them(cli, source, flags):
    shown = cli("inspect", SAVED / source, *flags, "--now", "2027-03-01T06:00", "-o", "m.toml").out
    for line in ("colour = '101'", "measures.energy: sum power * price(start, end)", "power = 7"):
        assert line in shown
    expected = parasched.read(SAVED / "v3-formulas-problem.json")
    assert parasched.read(SAVED / source, map="m.toml") == expected
