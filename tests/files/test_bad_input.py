"""Bad input exits 2 with the file, the place and the cure; odd but valid input simply works."""

import copy
import json
import random
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from strategies import problems, seeds

import parasched
from parasched import InputError, Problem

JOB = {"name": "a", "duration": 1}
BASE = {"machines": [{"name": "M"}, {"name": "N"}], "jobs": [JOB]}
TEXT = "2 2 1\n2\n0 3 1 4\n0 5 1 2\nSSD\nM0\n0 1\n1 0\nM1\n0 1\n1 0\n"


def job(**fields):
    return BASE | {"jobs": [JOB | fields]}


def setups(**fields):
    return BASE | {"setups": [{"families": ["a", "b"], "times": [[0, 1], [1, 0]], **fields}]}


FAULTS = {
    "jobs[0] ('a'): unknown key 'dew'; did you mean 'due'?": job(dew=3),
    "top level: unknown key 'setup'; did you mean 'setups'?": BASE | {"setup": []},
    "fuzzy: unknown key 'alpa'; did you mean 'alpha'?": BASE | {"fuzzy": {"alpa": 1}},
    "unknown measure 'makespam'; did you mean": BASE | {"objective": {"goals": {"makespam": 1}}},
    "jobs[1]: the name 'a' is repeated from jobs[0]": BASE | {"jobs": [JOB, JOB]},
    "jobs[0] ('a'): no machine can run it": BASE | {"jobs": [{"name": "a", "durations": {}}]},
    "unknown machine 'm'; did you mean 'M'?": BASE
    | {"jobs": [{"name": "a", "durations": {"m": 1}}]},
    "both 'duration' and 'durations'; keep one": job(durations={"M": 1}),
    "jobs[0] ('a').duration: -1.0 is too small": job(duration=-1),
    "jobs[0] ('a').release: -1 is not allowed; give a number of 0 or more": job(release=-1),
    "jobs[0] ('a').due: nan is not allowed": job(due=float("nan")),
    "jobs[0] ('a').duration: inf is not finite": job(duration=float("inf")),
    "jobs[0] ('a').duration: True is not a number": job(duration=True),
    "jobs[0] ('a').weight: '2' is not allowed; give a plain number": job(weight="2"),
    "[3.0, 2.0, 4.0] is out of order": job(duration=[3, 2, 4]),
    "[1, 2] has 2 corners": job(duration=[1, 2]),
    "setups[0].times[1]: there are 1 entries; give exactly 2": setups(times=[[0, 1], [1]]),
    "setups[0].times[0][1]: -1.0 is too small": setups(times=[[0, -1], [1, 0]]),
    "setups[0].times: these cannot be fuzzy": setups(times=[[0, [1, 2, 3]], [1, 0]]),
    "machine 'M' is in setups[0] too": BASE | {"setups": setups()["setups"] * 2},
    "newer format than 3": BASE | {"version": 4, "future": True},
    "1,001 is past the limit of 1,000": BASE
    | {"machines": [{"name": f"M{k}"} for k in range(1001)]},
    "'carry' cannot be combined with experience": BASE
    | {
        "fuzzy": {"read": "carry"},
        "experience": [{"families": ["a"], "fixed": [[1]], "timed": [[1]]}],
    },
    "cannot be its best": BASE | {"objective": {"ranges": {"makespan": [5, 1]}}},
    "overflows": BASE
    | {"jobs": [{"name": f"J{j}", "duration": 1, "deterioration": 1e9} for j in range(99)]},
    "line 1, column 30: not valid JSON": json.dumps(BASE)[:29],
    "nested too deeply": "[" * 100_000,
    "the key 'jobs' is given twice": '{"jobs": [], "jobs": []}',
    "the file is empty": "",
}


@pytest.mark.parametrize("message", FAULTS)
def test_each_fault_names_its_place_and_cure(cli, message):
    content = FAULTS[message]
    Path("bad.json").write_text(content if isinstance(content, str) else json.dumps(content))
    Path("kept.json").write_text("precious")
    ending = cli("solve", "bad.json", "-o", "kept.json", "--time-limit", 0.2)
    assert (ending.code, ending.out) == (2, "")
    assert "error: bad.json: " in ending.err
    assert message in ending.err
    assert Path("kept.json").read_text() == "precious"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT[:-4], "ends before row 2 of setup table 2"),
        (TEXT.replace("0 5 1 2", "0 5 2 2"), "line 4: a machine is wrong"),
        (TEXT.replace("0 3", "0 x"), "line 3: a value is not allowed"),
        ("200000 2 1\n", "past the limit of 100,000"),
        ("hello", "neither JSON nor a benchmark file"),
    ],
)
def test_faults_in_benchmark_text(cli, text, message):
    Path("bad.txt").write_text(text)
    ending = cli("solve", "bad.txt")
    assert ending.code == 2
    assert message in ending.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("text", [json.dumps(job(name="Öl"), ensure_ascii=False, indent=1), TEXT])
def test_encodings_and_windows_line_ends(tmp_path, text, encoding):
    (tmp_path / "plain").write_text(text, encoding="utf-8")
    (tmp_path / "odd").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert parasched.read(tmp_path / "odd") == parasched.read(tmp_path / "plain")


def test_an_archive_that_unpacks_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("parasched._problem.limits.MAX_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "bomb.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("duration.npy", bytes(2 * 10**6))
    with pytest.raises(InputError, match="unpacked, the file would take"):
        parasched.read(tmp_path / "bomb.npz")


def test_pickles_are_never_loaded(tmp_path):
    np.savez(tmp_path / "objects.npz", outline=np.array([{}], dtype=object))
    with pytest.raises(InputError, match="damaged"):
        parasched.read(tmp_path / "objects.npz")


def places(value):
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield value, key
        yield from places(value[key])


@given(problems(), seeds)
def test_a_mangled_problem_gives_a_result_or_a_clear_error(data, seed):
    r = random.Random(seed)
    for _ in range(10):
        mangled = copy.deepcopy(data)
        holder, key = r.choice(list(places(mangled)))
        holder[key] = r.choice(
            [None, "", "x", -1, 0, 1e29, 1e-300, 10**400, [], {}, [[]], [1, 2, 3], True]
        )
        try:
            result = parasched.solve(Problem.from_dict(mangled), iterations=200, threads=1)
        except InputError as error:
            assert ";" in str(error)
        else:
            assert json.dumps(result.to_dict(), allow_nan=False)
