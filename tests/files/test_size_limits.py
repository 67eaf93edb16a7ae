"""What is too large is refused before it is allocated or read, and what only looks so is read."""

import json
import tracemalloc
import zipfile

import numpy as np
import pytest
from workbooks import write_workbook

import parasched
from parasched import InputError

LIMIT = 50


@pytest.fixture
def refused(tmp_path):
    """The message, from a read that has taken less memory than this."""

    def call(path, most_bytes, **options):
        with pytest.raises(InputError):
            parasched.read(path, **options)  # so that imports are not counted
        tracemalloc.start()
        try:
            with pytest.raises(InputError) as refusal:
                parasched.read(path, **options)
            assert tracemalloc.get_traced_memory()[1] < most_bytes
        finally:
            tracemalloc.stop()
        return str(refusal.value)

    return call


@pytest.fixture
def write(tmp_path):
    def call(name, *lines):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("".join(f"{line}\n" for line in lines))
        return tmp_path / name

    return call


@pytest.mark.parametrize(
    ("name", "second"), [("a.fjs", "1 1 7 5"), ("a.txt", "1000"), ("a.jsp", "7 5")]
)
def test_text_is_refused_from_its_counts(write, refused, name, second):
    message = refused(write(name, "100000 1000", second), 10**6)
    assert "100,000 jobs on 1,000 machines would take 2.4 GB, past the limit of 2 GB" in message


def sparse_json(write, *fields):
    machines = [{"name": f"M{k}"} for k in range(1000)]
    jobs = [{"name": f"J{j}"} | {it: {"M7": 5} for it in fields} for j in range(300)]
    return write("a.json", json.dumps({"machines": machines, "jobs": jobs}))


def test_tables_are_counted_before_any_is_made(write, refused, monkeypatch):
    """One table of 300 jobs takes 2.4 MB, and with those of a solve 7.2 MB."""
    monkeypatch.setattr("parasched._problem.limits.MAX_BYTES", 8 * 10**6)
    assert len(parasched.read(sparse_json(write, "durations")).job_names) == 300
    for path in (
        sparse_json(write, "durations", "costs"),
        write("a.fjs", "1 1000", "400" + " 1 7 5" * 400),
        write("a.jsp", "1 1000", "7 5 " * 400),
    ):
        assert "jobs on 1,000 machines would take" in refused(path, 2 * 10**6)


def test_setups_are_added_up_over_the_machines(write, refused, monkeypatch):
    monkeypatch.setattr("parasched._problem.limits.MAX_BYTES", 2 * 10**6)
    write("shop/Jobs.csv", "job,duration", "F0,1", "F1,1")
    write("shop/Machines.csv", "machine", *(f"M{k}" for k in range(50)))
    rows = (f",F{f},F{f + 1},1" for f in range(100))
    folder = write("shop/Setups.csv", "machine,from,to,time", *rows, "M0,F0,F1,2").parent
    assert "the setups between all families would take" in refused(folder, 2 * 10**6)


def test_an_array_is_judged_by_its_header(tmp_path, refused):
    """Half floats would grow fourfold."""
    header = {"descr": "<f2", "fortran_order": False, "shape": (100_000, 1000, 3)}
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as zipped, zipped.open("duration.npy", "w") as it:
        np.lib.format.write_array_header_1_0(it, header)
    assert "2.4 GB, past the limit" in refused(tmp_path / "a.npz", 10**6)


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_empty_cells_are_added_up_over_the_sheets(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr("parasched._files.sheets.survey._MAX_AREA", 500)
    jobs, stray = [["job", "duration"], ["a", 1]], [*[[None]] * 19, [*[None] * 19, "x"]]
    one = write_workbook(tmp_path / f"one{suffix}", Jobs=jobs, A=stray)
    assert parasched.read(one, machines=1).job_names == ("a",)
    with pytest.raises(InputError, match="A!T20: the sheet reaches this far but is nearly empty"):
        parasched.read(write_workbook(tmp_path / f"two{suffix}", Jobs=jobs, A=stray, B=stray))


def test_one_wide_row_does_not_widen_a_long_table(write):
    path = write("a.csv", "job,duration" + "," * 16_000, *(f"J{j},1" for j in range(2000)))
    with pytest.raises(InputError, match="row 1: it has 16,002 cells"):
        parasched.read(path, machines=1)


@pytest.fixture
def few_jobs(monkeypatch):
    monkeypatch.setattr("parasched._problem.limits.MAX_JOBS", LIMIT)


def orders(count, every):
    """Each so many is open."""
    return [f"J{j},1,{'closed' if j % every else 'open'}" for j in range(count)]


@pytest.mark.parametrize("every", [1, 3])
def test_a_long_table_is_refused_without_reading_its_end(write, few_jobs, every):
    path = write("a.csv", "job,duration,status", *orders(1000, every), '"never closed,1', "")
    with pytest.raises(
        InputError, match=r"the first \d+ rows give \d+, which is past the limit of 50"
    ):
        parasched.read(path, machines=1)


def test_a_long_export_of_few_open_orders_is_read(write, few_jobs):
    path = write("a.csv", "job,duration,status", *orders(1000, 20))
    assert parasched.read(path, machines=1).job_names == tuple(f"J{j}" for j in range(0, 1000, 20))


def test_a_long_table_of_setups_is_read(write, few_jobs):
    write("shop/Jobs.csv", "job,duration", *(f"J{j},1" for j in range(20)))
    pairs = (f"J{a},J{b},{a + b}" for a in range(20) for b in range(20))
    problem = parasched.read(write("shop/Setups.csv", "from,to,time", *pairs).parent, machines=1)
    assert problem.to_dict()["setups"][0]["times"][19][18] == 37


def test_a_row_for_each_job_and_machine_is_read(write, few_jobs):
    rows = (f"J{j},M{k},{k + 1}" for k in range(8) for j in range(LIMIT))
    problem = parasched.read(
        write("a.csv", "job,machine,duration", *rows), columns={"either": "machine"}
    )
    assert (len(problem.job_names), problem.to_dict()["jobs"][-1]["durations"]["M7"]) == (LIMIT, 8)


def test_orders_that_a_long_sheet_takes_away_are_not_counted(write, few_jobs):
    write("shop/Jobs.csv", "job,duration", *(f"J{j},1" for j in range(400)))
    done = write("shop/Done.csv", "shipped,day", *(f"J{j},1" for j in range(399, 1, -1)))
    mapping = write(
        "shop.toml",
        'version = 1\nmachines = 1\n[jobs]\nsheet = "Jobs"\nname = "[job]"\nduration = "[duration]"',
        'where = "coalesce([day], 0) = 0"',
        'join = [{sheet = "Done", on = "[job] = [shipped]", optional = true}]',
    )
    assert parasched.read(done.parent, map=mapping).job_names == ("J0", "J1")
