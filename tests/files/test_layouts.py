"""The layouts that planners have: each is read as it is meant, by a guess or by a short mapping."""

import json
import random
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomlkit
from cases import ROOT, close
from hypothesis import given, settings
from strategies import seeds

import parasched
from parasched import InputError
from parasched._files.mapping.toml_text import mapping_text
from parasched._files.sheets.options import SheetOptions
from parasched._files.workbooks import read_workbook

DATA = ROOT / "data"
EXPECTED = json.loads((DATA / "layouts-expected.json").read_text())
MAPPINGS = {path.stem: path for path in (DATA / "mappings").iterdir()}
FOLDERS = sorted(path for path in (DATA / "layouts").iterdir() if path.is_dir())


def flags_of(name):
    mapping = MAPPINGS.get(Path(name).stem)
    return [
        DATA / "layouts" / name,
        *EXPECTED[name]["flags"],
        *(["--map", mapping] if mapping else []),
    ]


@pytest.mark.parametrize("name", EXPECTED)
def test_each_layout_gives_its_objective(cli, name):
    result = cli("solve", *flags_of(name), "--json").json
    assert result["objective"] == close(EXPECTED[name]["objective"])
    doubts = [it for it in result["warnings"] if not it.startswith("Plain numbers")]
    assert EXPECTED[name].get("may_ask") or not doubts


def test_nearly_all_layouts_need_only_their_flags():
    assert len(EXPECTED) - len(MAPPINGS) >= 47


@pytest.mark.parametrize("name", [name for name in EXPECTED if not name.endswith(".txt")])
def test_the_saved_mapping_gives_the_same_problem_and_warnings(cli, name):
    file, *flags = flags_of(name)
    assert cli("inspect", file, *flags, "-o", "saved.toml").code == 0
    goal = flags[flags.index("--goal") :][:2] if "--goal" in flags else []
    guessed = cli("convert", file, *flags, "-o", "guessed.json")
    mapped = cli("convert", file, *goal, "--map", "saved.toml", "-o", "mapped.json")
    assert Path("mapped.json").read_text() == Path("guessed.json").read_text()
    assert mapped.err.count("warning:") == guessed.err.count("warning:")
    assert len(Path("saved.toml").read_text("utf-8").splitlines()) <= 45


@pytest.mark.parametrize("path", sorted((DATA / "layouts-meant").iterdir()), ids=lambda it: it.stem)
def test_each_export_has_the_jobs_and_the_open_hours_that_are_meant(cli, path):
    (name,) = (name for name in EXPECTED if Path(name).stem == path.stem)
    assert cli("convert", *flags_of(name), "-o", "read.json").code == 0

    def essentials(problem):
        instance = problem._instance
        hours = np.nan_to_num(instance.duration[..., 0] / instance.speed).round(9).T.tolist()
        spans = [list(calendar.open_spans(0, 96)) for calendar in instance.rules.calendars]
        machines = sorted(zip(problem.machine_names, hours, spans, strict=True))
        return machines, instance.rules.after, problem.objective.goals

    assert essentials(parasched.read("read.json")) == essentials(parasched.read(path))


def test_without_a_mapping_the_print_shop_warns_of_what_is_left_out():
    told = " ".join(parasched.read(DATA / "layouts" / "imprenta-procesos.xlsx")._warnings)
    assert all(word in told for word in ("ImpresionSND", "OrdenEstandar", "Setup_base_min"))


ODD = [
    "",
    "x",
    "-1",
    "0",
    "1e999",
    "1;2",
    "25:00",
    "2027-02-30",
    "Closed",
    "Mon",
    "a'b]",
    "NONE",
    "True",
    "9" * 30,
    "2027-03-01",
]
ODD_VALUES = [
    *ODD,
    0,
    -3,
    1e300,
    True,
    [],
    {},
    ["[x]"],
    {"a": 1},
    "[Job] || 1",
    "sum([Job])",
    "hours(",
    "1/0",
    "'",
]


def scrambled(r, value):
    """One value somewhere inside is dropped, replaced, or taken from a neighbour."""
    key = r.choice(list(value)) if isinstance(value, dict) else r.randrange(len(value))
    if isinstance(value[key], dict | list) and value[key] and r.random() < 0.85:
        return scrambled(r, value[key])
    neighbours = list(value.values() if isinstance(value, dict) else value)
    value[key] = json.loads(json.dumps(r.choice(r.choice((ODD_VALUES, neighbours)))))
    return value.pop(key) if r.random() < 0.25 else None


@settings(max_examples=3 * settings().max_examples)
@given(seeds)
def test_fuzzed_exports_and_mappings_give_a_problem_or_a_clear_error(tmp_path_factory, seed):
    r, home = random.Random(seed), tmp_path_factory.mktemp("fuzz")
    folder = Path(shutil.copytree(source := r.choice(FOLDERS), home / "export"))
    mapping = tomllib.loads(
        mapping_text(read_workbook(source, SheetOptions(now="2027-03-01")).mapping)
    )
    for _ in range(r.randint(0, 3)):
        file = r.choice(sorted(folder.iterdir()))
        rows = [line.split(",") for line in file.read_text().splitlines()]
        row = r.choice(rows)
        row[r.randrange(len(row))] = r.choice([*ODD, *r.choice(rows)])
        file.write_text("\n".join(map(",".join, rows)))
    for _ in range(r.randint(0, 2)):
        scrambled(r, mapping)
    (home / "shop.toml").write_text(tomlkit.dumps(mapping), "utf-8")
    for options in ({}, {"map": home / "shop.toml"}):
        try:
            assert parasched.read(folder, now="2027-03-01", **options).job_names
        except InputError as error:
            assert str(error).startswith(str(folder))
            assert ";" in str(error)


def test_setups_whose_times_are_all_empty_cause_a_warning(tmp_path):
    folder = Path(shutil.copytree(DATA / "layouts" / "running-job", tmp_path / "shop"))
    (folder / "Setups.csv").write_text("From,To,Setup (h)\nred,blue,\nblue,red,\n")
    (warning,) = parasched.read(folder)._warnings
    assert warning.startswith("Setups!C1: it is empty, so these setups are 0")
