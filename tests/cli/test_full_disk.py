"""A full disk gives a short error, and leaves everything as it was."""

import gc
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from cases import case, case_path

import parasched

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


@pytest.fixture
def full_disk(cli, tmp_path, monkeypatch):
    """No file can grow past a few bytes. The temporary folder is the current one."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    @contextmanager
    def filled():
        limits = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20, limits[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)

    return filled


@pytest.mark.parametrize(
    ("command", "name"),
    [
        *(("evaluate", f"old.{it}") for it in ("xlsx", "json", "csv", "html")),
        ("convert", "old.xlsx"),
        ("convert", "old.npz"),
        ("export", "old.lp"),
    ],
)
def test_an_output_file(cli, full_disk, command, name):
    problem = case("bell")
    rows = [f"{job},{problem.machine_names[0]}\n" for job in problem.job_names]
    Path("plan.csv").write_text("job,machine\n" + "".join(rows))
    arguments = command, case_path("bell"), *["plan.csv"] * (command == "evaluate"), "-o", name
    assert cli(*arguments).code == 0  # which also fills every cache
    Path(name).write_text("precious")
    with full_disk():
        ending = cli(*arguments)
    assert ending.code == 2
    assert ending.err.endswith(
        "cannot write here (File too large); choose another place, or make room\n"
    )
    assert (sorted(os.listdir()), Path(name).read_text()) == ([name, "plan.csv"], "precious")


def test_ctrl_c_in_a_workbook_leaves_nothing(cli, full_disk, monkeypatch):
    def pressing(sheet, value, *, is_header, is_marked):
        if not is_header:
            raise KeyboardInterrupt

    monkeypatch.setattr("parasched._files.sheets.xlsx._cell", pressing)
    assert (cli("template", "-o", "new.xlsx").code, os.listdir()) == (130, [])
    gc.collect()


def test_a_solver_is_never_given_a_part_of_its_model(full_disk):
    params = {"warm_start": False}
    parasched.solve(case("bell"), "milp")  # so that no compiled code has to be saved
    with full_disk(), pytest.raises(parasched.UnsupportedError, match="cannot write the model"):
        parasched.solve(case("bell"), "milp", solver="cbc", params=params)
    assert os.listdir() == []


@pytest.mark.parametrize("arguments", [["--version"], ["solve", "--help"]])
def test_standard_output(full_disk, arguments):
    with open("out.txt", "w") as out:
        print("x" * 20, file=out, flush=True)
        with full_disk():
            ending = subprocess.run(
                [sys.executable, "-B", "-m", "parasched", *arguments],
                stdout=out,
                stderr=subprocess.PIPE,
                text=True,
            )
    assert (ending.returncode, ending.stderr.count("\n")) == (2, 1)
    assert ending.stderr.startswith("error: standard output: cannot write here")
