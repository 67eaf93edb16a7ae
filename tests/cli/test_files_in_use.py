"""Outputs that cannot be written, failing as they do on Windows."""

import json
import os
import tempfile
from pathlib import Path

import pytest
from cases import case_path

from parasched._solving.run import Run


def refusing(function, is_refused):
    def guarded(path, *arguments, **keywords):
        if is_refused(Path(path), *arguments):
            raise PermissionError(13, "Access is denied")
        return function(path, *arguments, **keywords)

    return guarded


def test_an_unwritable_folder_is_tried_once(cli, monkeypatch):
    """`tempfile` takes the refusal for a name that is taken, and tries two billion more."""
    Path("locked").mkdir()
    monkeypatch.delattr(tempfile, "TemporaryFile")
    monkeypatch.setattr(
        os, "open", refusing(os.open, lambda path, *_: path.parent.name == "locked")
    )
    ending = cli("solve", case_path("bell"), "-o", "locked/plan.json")
    assert (ending.code, "cannot write here" in ending.err) == (2, True)


def test_an_open_file_is_found_before_the_solve(cli, monkeypatch):
    Path("plan.csv").write_text("old")
    monkeypatch.setattr(Path, "open", refusing(Path.open, lambda path, *_: path.name == "plan.csv"))
    monkeypatch.setattr(Run, "run", lambda _: pytest.fail("the solve was started"))
    ending = cli("solve", case_path("bell"), "-o", "plan.csv")
    assert (ending.code, "plan.csv: another program has this file open" in ending.err) == (2, True)


def test_a_file_that_is_opened_during_the_solve_loses_nothing(cli, monkeypatch):
    for name in ("plan.json", "plan-2.json"):
        Path(name).write_text("old")
    monkeypatch.setattr(
        Path, "replace", refusing(Path.replace, lambda _, target: target.name == "plan.json")
    )
    ending = cli("solve", case_path("bell"), "-o", "plan.json")
    assert (ending.code, "the output is in plan-3.json" in ending.err) == (2, True)
    *old, new = (Path(f"plan{n}.json").read_text() for n in ("", "-2", "-3"))
    assert (old, json.loads(new)["status"], len(os.listdir())) == (["old"] * 2, "optimal", 3)


def test_a_file_that_is_held_for_a_moment_is_written(cli, monkeypatch):
    refusals = iter([True])
    monkeypatch.setattr(Path, "replace", refusing(Path.replace, lambda *_: next(refusals, False)))
    assert cli("solve", case_path("bell"), "-o", "plan.json").code == 0
    assert os.listdir() == ["plan.json"]
