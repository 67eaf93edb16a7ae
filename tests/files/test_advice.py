"""Whatever a message about a layout advises, doing it gives the right problem or a further question.

The advice is taken from the messages' own words, so a message that gives none, or gives it in words
that are not known here, fails. An advised flag's value is the one that the layout's planner knows.
"""

import ast
import json
import re
import shutil
import tomllib
from dataclasses import dataclass, replace
from pathlib import Path

import openpyxl
import pytest
import tomlkit
from cases import ROOT

import parasched

DATA = ROOT / "data"
EXPECTED = json.loads((DATA / "layouts-expected.json").read_text())
QUOTED = r"""(?:'[^']*'|"[^"]*")"""
# What a planner would answer where a layout's flags do not say.
KNOWN = {"--unit": "hours", "--now": "2027-03-01", "--machines": "1"}


@dataclass(frozen=True)
class Attempt:
    """A command as a user has it so far. `edits` change the mapping that `inspect` saves."""

    file: Path
    flags: tuple[str, ...]
    edits: tuple = ()

    def given(self, *flags):
        return replace(self, flags=(*self.flags, *flags))

    def edited(self, edit):
        return replace(self, edits=(*self.edits, edit))


@dataclass
class Outcome:
    problem: dict | None
    messages: list[str]


class Planner:
    """Runs the command line on one layout, and follows what it says."""

    def __init__(self, cli, name):
        self.cli, self.name = cli, name
        self.flags = tuple(EXPECTED[name]["flags"])
        self.values = KNOWN | dict(zip(self.flags[::2], self.flags[1::2], strict=True))
        self.file = DATA / "layouts" / name
        self.mapping = next((DATA / "mappings").glob(f"{self.file.stem}.toml"), None)
        self.outcomes = {}

    def run(self, attempt):
        if attempt not in self.outcomes:
            self.outcomes[attempt] = self._run(attempt.file, attempt.flags, attempt.edits)
        return self.outcomes[attempt]

    def _run(self, file, flags, edits):
        if edits:
            assert self.cli("inspect", file, *flags, "-o", "shop.toml").code == 0
            mapping = tomllib.loads(Path("shop.toml").read_text("utf-8"))
            for edit in edits:
                edit(mapping)
            Path("shop.toml").write_text(tomlkit.dumps(mapping), "utf-8")
            flags = (*flags, "--map", "shop.toml")
        ending = self.cli("convert", file, *flags, "-o", "read.json")
        lines = [line for line in ending.err.splitlines() if not line.startswith("note: ")]
        said = [line.strip().removeprefix(f"error: {file}: ") for line in lines]
        said = [it.removeprefix("warning: ") for it in said if not it.endswith("things to mend")]
        return Outcome(None if ending.code else essentials("read.json"), said)

    def completed(self, attempt):
        """With those of the layout's flags that no message has asked for, such as its goal."""
        pairs = zip(self.flags[::2], self.flags[1::2], strict=True)
        return attempt.given(*(it for pair in pairs if pair[0] not in attempt.flags for it in pair))

    def ways(self, attempt, message):
        """Every course that the message offers."""
        for word, header in re.findall(rf"--column (\w+)=({QUOTED})", message):
            yield attempt.given("--column", f"{word}={ast.literal_eval(header)}")
        for flag, value in re.findall(
            r"(--(?!column)[a-z]+)(?: (flow_time|makespan|dmy|mdy))?", message
        ):
            yield attempt.given(flag, value or self.values[flag])
        for key, value in re.findall(r'\(in a mapping, (\w+) = ("[^"]*"|N)\)', message):
            yield attempt.edited(
                written(key, self.values[f"--{key}"] if value == "N" else value, message)
            )
        if found := re.search(r"delete the line with (\w+) in a mapping", message):
            yield attempt.edited(deleted(found[1], message))
        if "add it to ignore" in message:
            yield attempt.edited(ignored(ast.literal_eval(re.search(QUOTED, message)[0])))
        if "use it in a mapping" in message and self.mapping:
            yield attempt.given("--map", str(self.mapping))
        for words, change in CHANGES.items():
            if words in message:
                yield replace(attempt, file=changed(attempt.file, message, change))


def essentials(path):
    """The problem without what is only carried along, and without a unit that it takes as given."""
    data = parasched.read(path).to_dict()
    jobs = [{key: it for key, it in job.items() if key != "extra"} for job in data["jobs"]]
    return {"unit": "hours"} | data | {"jobs": jobs, "origin": None}


def settled(mapping, message):
    mapping["doubts"] = [doubt for doubt in mapping.get("doubts", ()) if doubt != message]


def written(key, value, message):
    def edit(mapping):
        (mapping["jobs"] if value.startswith('"') else mapping)[key] = json.loads(value)
        settled(mapping, message)

    return edit


def deleted(key, message):
    def edit(mapping):
        del mapping["jobs"][key]
        settled(mapping, message)

    return edit


def ignored(name):
    return lambda mapping: mapping.setdefault("ignore", []).append(name)


def recalculate(rows, row, column):
    """The one layout with formulas halves the cell to their left."""
    for cells in rows[1:]:
        cells[column] = cells[column - 1] / 2


def write_dates(rows, row, column):
    """From a date's serial number, or from the count of a day."""
    for cells in rows[1:]:
        number = float(cells[column])
        day = int(number) - (46446 if number > 40000 else 0)
        minutes = round(number % 1 * 1440)
        time = f" {minutes // 60:02}:{minutes % 60:02}" if minutes else ""
        cells[column] = f"2027-03-{day:02}{time}"


def put_a_unit(rows, row, column):
    rows[0][column] += " (h)"


def rename(rows, row, column):
    rows[row][column] = "first"


# Advice to change the file, by its words. Each acts on the cell that the message names.
CHANGES = {
    "recalculate it": recalculate,
    "format them as dates": write_dates,
    "write them as dates": write_dates,
    "give dates": write_dates,
    "put a unit such as (h) in the header": put_a_unit,
    "give it another name": rename,
}


def changed(file, message, change):
    sheet, letter, row = re.match(r"(.+?)!([A-Z])(\d+): ", message).groups()
    place = int(row) - 1, ord(letter) - ord("A")
    (home := Path(f"{change.__name__}{len([*Path().iterdir()])}")).mkdir()
    copy = Path((shutil.copytree if file.is_dir() else shutil.copy)(file, home / file.name))
    if copy.suffix == ".xlsx":
        workbook = openpyxl.load_workbook(copy)
        change(rows := [list(cells) for cells in workbook[sheet].values], *place)
        workbook[sheet].delete_rows(1, len(rows))
        for cells in rows:
            workbook[sheet].append(cells)
        workbook.save(copy)
    else:
        table = copy / f"{sheet}.csv" if copy.is_dir() else copy
        change(rows := [line.split(",") for line in table.read_text("utf-8").splitlines()], *place)
        table.write_text("\n".join(map(",".join, rows)), "utf-8")
    return copy


@pytest.mark.parametrize("name", EXPECTED)
def test_each_piece_of_advice_leads_on(cli, name):
    """Each course settles its message, and the right problem is on one of them.

    A warning may also be about a reading that is right, which the user then keeps.
    """
    planner = Planner(cli, name)
    mapped = ("--map", str(planner.mapping)) if planner.mapping else ()
    right = planner.run(Attempt(planner.file, (*planner.flags, *mapped))).problem
    assert right, "test_layouts.py holds this reading to the layout's objective"

    def is_right(attempt):
        """At once, or after the further questions."""
        outcome = planner.run(attempt := planner.completed(attempt))
        if outcome.problem:
            return outcome.problem == right
        return any(map(is_right, planner.ways(attempt, outcome.messages[0])))

    heard = set()
    for attempt in (Attempt(planner.file, planner.flags), Attempt(planner.file, ())):
        messages = planner.run(attempt).messages
        for message in (message for message in messages if message not in heard):
            ways = list(planner.ways(attempt, message))
            assert ways, f"no advice is known in: {message}"
            for way in ways:
                outcome = planner.run(way)
                assert message not in outcome.messages, way
                assert outcome.problem or all(
                    any(planner.ways(way, further)) for further in outcome.messages
                ), outcome.messages
            is_kept = planner.run(attempt).problem and is_right(attempt)
            assert is_kept or any(map(is_right, ways)), message
        heard.update(messages)
