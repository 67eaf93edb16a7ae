"""An expression means what its author says, wherever it stands, or it is refused with the cure."""

import csv
import json
import re
import signal
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pytest
from cases import ROOT
from expression_oracle import NoValue, conditions, numbers, tables, texts
from hypothesis import given, settings

import parasched
from parasched import InputError
from parasched._files.mapping.expressions.vectors import Budget

FAULTS = ROOT / "data" / "faults"
JOBS = (FAULTS / "expressions" / "Jobs.csv").read_text("utf-8")
MORE = """Job,Hours,Word,Part,Setup (min),Day,Other day,Lead (days),Clock,Flag,Rate
a,1,Straße,007,90,31.1.2027,2027-01-31,2,8:00,TRUE,0
b,2,ΟΔΟΣ,7,30,5 Mar 2027,2027-03-07 06:00,1,14:30,false,4
c,3,KAPALI,n/a,,,2027-03-09,,,,
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Time 0 is Monday 1 March 2027, in hours."""
    folder = tmp_path_factory.mktemp("expressions")

    def call(lines, jobs=JOBS, top="machines = 1", options=None, **sheets):
        for old in folder.glob("*.csv"):
            old.unlink()
        for name, text in ({"Jobs": jobs} | sheets if isinstance(jobs, str) else {}).items():
            (folder / f"{name}.csv").write_text(text, "utf-8")
        given = {"sheet": "Jobs", "name": "[Job]", "duration": "[Hours]"} | lines
        rest = given.pop("rest", "")
        own = "\n".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in given.items() if v)
        (folder / "m.toml").write_text(f"version = 1\n{top}\n[jobs]\n{own}\n{rest}", "utf-8")
        options = {"now": "2027-03-01", "unit": "hours"} | (options or {})
        source = folder if isinstance(jobs, str) else jobs
        return parasched.read(source, map=folder / "m.toml", **options)

    return call


def field(problem, name):
    return [job.get(name) for job in problem.to_dict()["jobs"]]


def joined(on, extra=""):
    return {"rest": f"[[jobs.join]]\nsheet = 'Other'\non = {json.dumps(on)}\n{extra}"}


def kept_in_every_place(read, condition, jobs):
    """The jobs that meet a condition, in where, in a field, in a join, in runs and in distinct."""
    names = [row[0] for row in csv.reader(jobs.splitlines()[1:])]
    as_flag = f"iif({condition}, 1, 2)"
    yield "".join(read({"where": condition}, jobs).job_names)
    flags = field(read({"duration": as_flag}, jobs), "duration")
    yield "".join(name for name, flag in zip(names, flags, strict=True) if flag == 1)
    lines = {"duration": "coalesce([One], 2)"} | joined(condition, "optional = true")
    flags = field(read(lines, jobs, Other="One\n1\n"), "duration")
    yield "".join(name for name, flag in zip(names, flags, strict=True) if flag == 1)
    runs = "[runs]\nwhere = " + json.dumps(f"[machine] = 'M1' OR {condition}")
    shared = field(read({"rest": runs}, jobs, "machines = 2"), "duration")
    yield "".join(name for name, it in zip(names, shared, strict=True) if it is not None)
    yield "".join(read({"distinct": f"iif({condition}, [Job], NULL)"}, jobs).job_names)


@pytest.mark.parametrize(
    ("condition", "names"),
    [
        ("trim([Status]) = 'closed'", "a"),
        ("coalesce([Status], 'open') <> 'closed'", "bc"),
        ("trim([Colour]) = 'grün'", "ab"),
        ("substr([Item], 1, 2) = 10", "ac"),
        ("[Code] LIKE '%5'", "a"),
        ("CASE [Code] WHEN '105' THEN TRUE ELSE FALSE END", "a"),
        ("[Due] < '5.4.2027'", "a"),
        ("date([Stamp]) = '2027-03-05'", "ab"),
        ("date([Due], '-1 week') < date('now')", "a"),
        ("[Due] - days(2) = '2027-04-03'", "b"),
        ("[Hours] % 2 = 1.5", "c"),
        ("[Status] <> 'closed'", "bc"),
        ("[Status] IS NULL", "c"),
    ],
)
def test_a_condition_means_the_same_in_every_place(read, condition, names):
    assert set(kept_in_every_place(read, condition, JOBS)) == {names}


@pytest.mark.parametrize(
    ("jobs", "condition", "names"),
    [
        (JOBS, "[Status] NOT IN ('CLOSED', 'done')", "bc"),
        (JOBS, "[Status] NOT LIKE 'clo%'", "bc"),
        (JOBS, "[Status] = ''", "c"),
        (JOBS, "[Status] <> NULL", "ab"),
        (JOBS, "upper([Colour]) IN ('öl')", "c"),
        (JOBS, "[Colour] LIKE '_RÜ%'", "ab"),
        (JOBS, "instr([Colour], 'ü') = 3", "ab"),
        (JOBS, "nullif([Colour], 'GRÜN') IS NULL", "ab"),
        (JOBS, "[Code] IN ('105', 317)", "ac"),
        (JOBS, "[Code] > '99' AND [Hours] = '7.5'", "c"),
        (JOBS, "[Done]", "a"),
        (JOBS, "NOT [Done]", "bc"),
        (JOBS, "[Done] = TRUE", "a"),
        (JOBS, "[Hours] * 0.1 + 0.1 = 0.3", "a"),
        (JOBS, "[Stamp] <= '2027-03-05'", "ab"),
        (JOBS, "[Stamp] < '2027-03-05T00:00Z'", "a"),
        (JOBS, "[Due] BETWEEN '5 April 2027' AND '2028-03'", "bc"),
        (JOBS, "strftime('%m', [Due]) = 3", "ac"),
        (JOBS, "[Due] - date('now') < weeks(1)", "a"),
        (JOBS, "date('now', 'localtime') = '2027-03-01'", "abc"),
        (MORE, "[Word] IN ('STRASSE', 'οδος', 'kapalı')", "abc"),
        (MORE, "[Word] LIKE 'stra_e'", "a"),
        (MORE, "[Part] = '7'", "b"),
        (MORE, "coalesce([Part], 0) = 7", "ab"),
        (MORE, "[Part] = 'N/A' AND [Part] IS NULL", "c"),
        (MORE, "[Day] = [Other day]", "a"),
        (MORE, "[Day] LIKE '2027-03%'", "b"),
        (MORE, "coalesce([Setup (min)], 0) > hours(1)", "a"),
        (MORE, "[Clock] IS NOT NULL AND [Clock] < '9:00'", "a"),
        (MORE, "[Flag] = TRUE AND [Flag] = 'true' AND [Flag] = 1", "a"),
        (MORE, "[Flag] = FALSE", "bc"),
        (MORE, "[Rate] IS NOT NULL AND [Rate] <> 0 AND 8 / [Rate] = 2", "b"),
    ],
)
def test_conditions(read, jobs, condition, names):
    assert "".join(read({"where": condition}, jobs).job_names) == names


@pytest.mark.parametrize(
    ("jobs", "name", "expression", "values"),
    [
        (JOBS, "duration", "length([Item]) / length([Code])", [4 / 3] * 3),
        (JOBS, "duration", "[Hours] % 2 + 1", [1, 1, 2.5]),
        (JOBS, "duration", "count(*) OVER (PARTITION BY upper([Colour])) / 4", [0.5, 0.5, 0.25]),
        (JOBS, "duration", "sum([Hours]) OVER (ORDER BY [Code] DESC)", [13.5, 11.5, 7.5]),
        (
            JOBS,
            "duration",
            "round([Hours] * 0.535, 2) + round([Code], -2)",
            [101.07, 202.14, 304.01],
        ),
        (JOBS, "duration", "min([Hours]*1,5)", [2, 4, 5]),
        (JOBS, "duration", "round([Hours] / 3)", [1, 1, 3]),
        (JOBS, "duration", "[Stamp] - date('now')", [96.5, 108, 132]),
        (JOBS, "duration", "1" + " + [Hours]" * 1500, [3001, 6001, 11251]),
        (JOBS, "due", "date([Due], '-1 week')", [-48, 696, 8736]),
        (JOBS, "due", "[Due] - days(2)", [72, 816, 8856]),
        (JOBS, "due", "[Due] - hours(4)", [116, 860, 8900]),
        (JOBS, "release", "[Due] + hours(4)", [100, 844, 8884]),
        (JOBS, "release", "date([Stamp])", [96, 96, 120]),
        (JOBS, "release", "date('now', '+' || [Hours] * 2 || ' days')", [96, 192, 360]),
        (JOBS, "family", "replace([Colour], 'ü', 'ue')", ["Gruen", "Gruen", "Öl"]),
        (JOBS, "family", "[Code] + 1 || '/' || [Hours] * 2", ["106/4", "201/8", "318/15"]),
        (JOBS, "family", "max([Colour], 'h')", ["h", "h", "Öl"]),
        (JOBS, "family", "time([Stamp])", ["00:30:00", "12:00:00", "12:00:00"]),
        (MORE, "due", "date([Day], '+1 month')", [0, 864, None]),
        (MORE, "due", "[Other day] - [Lead (days)]", [-720, 126, None]),
        (MORE, "due", "[Day] + [Clock]", [-688, 110.5, None]),
        (MORE, "due", "max([Day], [Other day])", [-672, 150, 216]),
        (MORE, "due", "min([Day], '2027-03-02')", [-672, 48, None]),
        (MORE, "due", "date([Other day], 'start of week', 'weekday 3')", [-768, 72, 240]),
        (MORE, "duration", "hours([Hours]) + coalesce([Setup (min)], 0)", [2.5, 2.5, 3]),
        (MORE, "duration", "coalesce(8 / [Rate], 9)", [9, 2, 9]),
        (MORE, "duration", "iif([Rate] <> 0, 8 / [Rate], 9)", [9, 2, 9]),
    ],
    ids=lambda it: it[:40] if isinstance(it, str) and "\n" not in it else "",
)
def test_values(read, jobs, name, expression, values):
    assert field(read({name: expression}, jobs), name) == pytest.approx(values)


@pytest.mark.parametrize(
    ("name", "expression", "message"),
    [
        ("duration", "[Hours] * 1,5", "jobs.duration: '1,5' has a decimal comma; write 1.5"),
        ("duration", "hours([Hours] * 1,5)", "write 1.5"),
        ("duration", "max([Hours], 2,5)", "write 2.5"),
        ("duration", "round([Hours] * 0,5)", "write 0.5"),
        ("duration", "([Hours] * 1,5) + 1", "write 1.5"),
        ("duration", "sum([Item]) OVER ()", "Jobs!D2: '10-X' is not a number"),
        ("where", "[Hours] > 1,5", "jobs.where: '1,5' has a decimal comma"),
        ("distinct", "[Hours] * 1,5", "jobs.distinct: '1,5' has a decimal comma"),
        ("where", "[Due] < 5.4.2027", "a date needs quotes; write it like '5.4.2027'"),
        ("where", "[Due] < '4/5/2027'", "jobs.where: '4/5/2027' can be read two ways"),
        ("where", "[Due] <> '2027-02-30'", "is not a date that exists"),
        ("where", "[Due] < 'soon'", "jobs.where: 'soon' is not a date"),
        ("where", "[Due] - date('now') < 3", "write days(3) or hours(3)"),
        ("where", "[Item] > 5", "Jobs!D2: '10-X' is not a number"),
        ("where", "[Status] = 'open' OR 'new'", "IN ('a', 'b')"),
        ("where", "1 < [Hours] < 5", "a < b AND b < c"),
        ("where", "[Colour]", "Jobs!F2: 'Grün' is neither yes nor no"),
        ("duration", "substr([Item], 4) * 2", "Jobs!D2: 'X' is not a number"),
        ("duration", "1 / ([Hours] - 4)", "Jobs!B3: the mapping divides by 0"),
        ("duration", "[Hours] * 1e308", "too large"),
        ("duration", "sum([Hours])", "add OVER"),
        ("duration", "in_unit([Hours], [Item])", "Jobs!D2: '10-X' is no unit of time"),
        ("family", "substr([Item], 0, 2)", "substr counts from 1"),
        ("due", "[Due] - 2", "put days(…) or hours(…) around it"),
        ("due", "[Due] + hours(14)", "write datetime([Date])"),
        ("due", "date([Due], '-1 fortnight')", "jobs.due: '-1 fortnight' does not move a date"),
        ("due", "date([Due], '+99999 years')", "too large"),
        ("due", "date([Item])", "Jobs!D2: '10-X' is not a date"),
        ("family", "strftime('%q', [Due])", "does not know '%q'"),
    ],
)
def test_what_cannot_be_meant_is_refused_with_the_cure(read, name, expression, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read({name: expression})


def test_an_empty_value_from_filled_cells_is_warned_of(read):
    for expression, count in (("substr([Item], 9)", 1), ("coalesce(substr([Item], 9), '')", 0)):
        warnings = read({"family": expression})._warnings
        assert sum("Jobs!D2: jobs.family is empty here" in it for it in warnings) == count


def test_an_empty_cell_in_an_ordering_is_never_decided_in_silence(read):
    with pytest.raises(InputError, match=r"Jobs!K4: jobs\.where gives neither yes nor no"):
        read({"where": "[Rate] > 1"}, MORE)
    problem = read({"where": "[Day] < '2027-02-01'"}, MORE)
    assert list(problem.job_names) == ["a", "c"]
    assert any("Jobs!F4: jobs.where takes an empty cell" in it for it in problem._warnings)


def test_bare_numbers_beside_a_time_are_warned_of_while_the_unit_is_open(read):
    lines = {"where": "[Code] > days(10)", "duration": "minutes([Code])"}
    warnings = read(lines, options={"unit": None})._warnings
    assert any("Jobs!E1: beside a time, these numbers are read as hours" in it for it in warnings)


def test_is_null_finds_an_empty_cell():
    problem = parasched.read(FAULTS / "empty-cell", map=FAULTS / "empty-cell.toml")
    assert list(problem.machine_names) == ["M1", "M2"]


def test_a_workbooks_cells_equal_their_spellings(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Jobs"
    book.active.append(["Job", "Hours", "Rush", "Code", "Due", "Start"])
    book.active.append(["a", 1, True, 105, date(2027, 3, 5), time(8)])
    book.active.append(["b", 2, False, 2.5, datetime(2027, 3, 6, 12), time(14)])
    book.save(path := tmp_path / "jobs.xlsx")
    for condition in (
        "[Rush] = 'true' AND [Rush] = TRUE AND [Rush] IN ('TRUE') AND [Rush] LIKE 'TRUE'",
        "[Rush] = 1 AND [Rush] = 'yes' AND [Rush] <> 'false' AND yes([Rush])",
        "[Code] LIKE '%05' AND [Code] = '105'",
        "[Due] = '5.3.2027' AND [Start] = '8:00' AND [Start] < '9:00'",
    ):
        assert list(read({"where": condition}, path).job_names) == ["a"], condition


def test_a_date_that_lost_its_format_is_moved_as_a_date(read):
    jobs = "Job,Hours,Due date\na,1,20270305\n"
    for expression in ("[Due date] - days(2)", "date([Due date], '-2 days')"):
        assert field(read({"due": expression}, jobs), "due") == [72]


def test_the_time_between_dates_is_real_time_in_a_zone(read):
    jobs = "Job,From,To\na,2027-03-27 12:00,2027-03-28 12:00\n"
    problem = read({"duration": "[To] - [From]"}, jobs, options={"zone": "Europe/Berlin"})
    assert field(problem, "duration") == [23]


@pytest.mark.parametrize(
    ("own", "other", "on"),
    [
        (["grün", "ÖL"], ["GRÜN", "öl"], "trim([Key]) = lower([Other.Key])"),
        (["10-X", "20-Y"], ["10", "20"], "substr([Key], 1, 2) = [Other.Key]"),
        (["007", "7"], ["007", "7"], "[Key] = [Key]"),
        (["1" * 19 + "1", "1" * 19 + "2"], ["1" * 19 + "1", "1" * 19 + "2"], "[Key] = [Key]"),
        (["5.3.2027", "6 Mar 2027"], ["2027-03-05", "2027-03-06"], "[Key] = [Key]"),
        (["2027-03-05 08:00", "2027-03-06 09:00"], ["5.3.2027", "6.3.2027"], "[Key] = [Key]"),
        (["2020-1-5", "DEC-100"], ["2020-1-5", "dec-100"], "[Key] = [Key]"),
        (["46451", "46452"], ["2027-03-05", "2027-03-06"], "[Key] = [Key]"),
        (["8:00", "9:30"], ["08:00:00", "09:30:00"], "[Key] = [Key]"),
        (["x", ""], ["x", ""], "coalesce([Key], '') = coalesce([Key], '')"),
        (["x", "y"], ["X", "Y"], "([Key], 1) = ([Other.Key], 1)"),
        (["3", "8"], ["2.5", "8.5"], "abs([Key] - [Key]) < 1"),
        (["x", "y"], ["X", "Y"], "[Key] IS NULL OR [Key] = [Other.Key]"),
    ],
)
def test_keys_of_a_join(read, own, other, on):
    jobs, times = f"Job,Key\na,{own[0]}\nb,{own[1]}\n", f"Hours,Key\n1,{other[0]}\n2,{other[1]}\n"
    assert field(read(joined(on), jobs, Other=times), "duration") == [1, 2]


def test_a_fault_in_a_join_names_its_cell(read):
    with pytest.raises(InputError, match="Other!A3: 'big' is not a number"):
        read(joined("[Hours] <= [Size]"), Other="Size\n9\nbig\n")


def test_distinct_keeps_one_row_for_each_value_in_any_spelling(read):
    keys = ["Öl", "öL", "5.3.2027", "2027-03-05", "1.1", "1.10"]
    jobs = "Job,Hours,Key\n" + "".join(
        f"{n},1,{key}\n" for n, key in zip("abcdef", keys, strict=True)
    )
    assert "".join(read({"distinct": "[Key]"}, jobs).job_names) == "acef"


def test_ctrl_c_in_an_expression_is_no_bad_input(cli, monkeypatch):
    # Not the signal itself, which a process in the background ignores.
    monkeypatch.setattr(
        Budget, "check_time", lambda _: signal.default_int_handler(signal.SIGINT, None)
    )
    Path("Jobs.csv").write_text(JOBS, "utf-8")
    for line in ("where = '[Hours] > 1'", "join = [{ sheet = 'Jobs', on = '[Job] = [Job]' }]"):
        mapping = f"version = 1\nmachines = 1\n[jobs]\nsheet = 'Jobs'\nduration = 'Hours'\n{line}"
        Path("m.toml").write_text(mapping)
        with pytest.raises(KeyboardInterrupt):
            parasched.read("Jobs.csv", map="m.toml")
        assert cli("convert", "Jobs.csv", "--map", "m.toml", "-o", "p.json").code == 130


RATES = "Line,Product,Rate,Speed\nL1,p,10,1\nL1,q,20,1\nL2,p,50,1\nL2,q,25,1\n"
ORDERS = "Job,Product,Qty\na,p,100\nb,q,100\n"


def shared_sheet(on, where="TRUE", distinct="distinct = 'Line'"):
    return {
        "duration": None,
        "rest": f"""
        [machines]
        sheet = "Rates"
        name = "[Line]"
        speed = "[Speed]"
        {distinct}
        [runs]
        where = "{where}"
        join = [{{ sheet = "Rates", on = "{on}" }}]
        duration = "[Qty] / [Rate]"
        """,
    }


@pytest.mark.parametrize(
    "on",
    [
        "[machine] = [Rates.Line] AND [Product] = [Rates.Product]",
        "[Line] = [machine] AND [Rates.Product] = [Product]",
        "[Line] = [Line] AND [Product] = [Product]",
        "[Line] = [Rates.Line] AND [Jobs.Product] = [Rates.Product]",
    ],
)
def test_one_sheet_lists_the_machines_and_is_joined_to_the_runs(read, on):
    problem = read(shared_sheet(on), ORDERS, "", Rates=RATES)
    assert field(problem, "durations") == [{"L1": 10, "L2": 2}, {"L1": 5, "L2": 4}]
    problem = read(shared_sheet(on, "[Rate] > 15"), ORDERS, "", Rates=RATES)
    assert field(problem, "durations") == [{"L2": 2}, {"L1": 5, "L2": 4}]


def test_a_sheet_that_the_runs_join_may_name_a_machine_in_many_rows(read):
    lines = shared_sheet("[machine] = [Line] AND [Product] = [Product]", distinct="")
    problem = read(lines, ORDERS, "", Rates=RATES)
    assert field(problem, "durations") == [{"L1": 10, "L2": 2}, {"L1": 5, "L2": 4}]
    with pytest.raises(InputError, match="Rates!D3: the machine has another speed in Rates!D2"):
        read(lines, ORDERS, "", Rates=RATES.replace("20,1", "20,2"))


def test_at_a_rate_of_0_a_job_cannot_run_there(read):
    lines = shared_sheet("[machine] = [Line] AND [Product] = [Product]")
    problem = read(lines, ORDERS, "", Rates=RATES.replace("p,10", "p,0"))
    assert field(problem, "durations") == [{"L2": 2}, {"L1": 5, "L2": 4}]


def as_csv(rows):
    lines = (",".join([f"j{i}", *(row[k] or "" for k in rows[0])]) for i, row in enumerate(rows))
    return "\n".join([",".join(["Job", *rows[0]]), *lines])


@settings(max_examples=4 * settings().max_examples)
@given(tables, numbers | texts | conditions)
def test_expressions_agree_with_an_independent_evaluator(read, rows, term):
    """Each job is named for the expression's value."""
    lines = {"duration": "1", "name": f"[Job] || '=' || ({term.source}) || '.'"}
    try:
        expected = [term.value(row) for row in rows]
    except NoValue:
        with pytest.raises(InputError, match=r"divides by 0"):
            read(lines, as_csv(rows))
        return
    for name, value in zip(read(lines, as_csv(rows)).job_names, expected, strict=True):
        shown = name.partition("=")[2][:-1]
        if value is None or isinstance(value, str):
            assert shown.casefold() == (value or "").casefold()
        else:
            assert float(shown) == pytest.approx(float(value), abs=1e-9)


@given(tables, tables, conditions)
def test_joins_agree_with_trying_every_pair(read, left, right, term):
    """The columns that end in 2 come from the other sheet."""
    left = [{k: v for k, v in row.items() if k[-1] == "1"} for row in left]
    right = [{k: v for k, v in row.items() if k[-1] == "2"} for row in right]
    try:
        expected = [
            f"j{i}:{match}"
            for i, own in enumerate(left)
            for match in [
                f"j{k}" for k, other in enumerate(right) if term.value(own | other | {"join": True})
            ]
            or [""]
        ]
    except NoValue:
        return
    lines = {"duration": "1", "name": "[Job] || ':' || [Other.Job]"}
    lines |= joined(term.source, "many = true\noptional = true")
    assert list(read(lines, as_csv(left), Other=as_csv(right)).job_names) == expected


@pytest.mark.parametrize(
    ("duration", "hours", "is_warned"),
    [
        ("[Hours] + [Min]", 32, True),
        ("hours([Hours] + coalesce([Min], 0))", 32, True),
        ("hours([Hours]) + [Min]", 32, True),
        ("hours([Hours]) + minutes([Min])", 2.5, False),
        ("[Hours] + [Min] / 60", 2.5, False),
    ],
)
def test_a_sum_of_different_units_is_warned_of(read, duration, hours, is_warned):
    problem = read({"duration": duration}, "Job,Hours,Min\na,2,30\n")
    assert field(problem, "duration") == [hours]
    assert any("put minutes(…) around" in it for it in problem._warnings_until()) == is_warned


def test_datetime_counts_from_the_start_of_a_due_day(read):
    for due, hours in (("datetime([Due], '-4 hours')", 68), ("[Due] - hours(4)", 92)):
        assert field(read({"due": due}, "Job,Hours,Due\na,2,2027-03-04\n"), "due") == [hours]
