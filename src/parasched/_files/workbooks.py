"""A problem from a workbook, a CSV file, or a folder of them: cells, a mapping, a problem."""

from __future__ import annotations

from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from parasched._errors import InputError
from parasched._files.guessing.claims import Overrides
from parasched._files.guessing.guesser import guess_mapping
from parasched._files.long_sheets import open_book
from parasched._files.mapping.book import Book
from parasched._files.mapping.interpreter import Interpreter
from parasched._files.mapping.model import FIELDS, OPTIONS, load_mapping, parse_mapping
from parasched._files.sheets.grid import Findings, Guess, fold
from parasched._files.sheets.headers import VALUE_HEADER
from parasched._files.sheets.options import SheetOptions
from parasched._files.sheets.questions import Ask, Choice, Undecided, reference
from parasched._files.sheets.table import Column
from parasched._problem.problem import Beyond, ByDefault, Problem

_TOLD = 12
_Conditional = Beyond | ByDefault  # warnings that hold only for some plans or goals


@dataclass
class Reading:
    """What came of reading a workbook. Without a problem, there is an error."""

    mapping: dict[str, Any]
    findings: Findings
    problem: Problem | None = None
    error: InputError | None = None
    interpreter: Interpreter | None = None
    answers: list[Choice] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return [note for note in self.findings.notes if isinstance(note, Guess)]

    @property
    def notes(self) -> list[str]:
        return [note for note in self.findings.notes if not isinstance(note, Guess | _Conditional)]


def read_workbook(path: Path, options: SheetOptions, ask: Ask | None = None) -> Reading:
    """`ask` may settle a question, after which the reading begins again."""
    written = load_mapping(options.map) if options.map else None
    encoding = options.encoding or (written or {}).get("encoding")

    def interpret(head: Book) -> Interpreter:
        mapping = _mapping(head, written, options, Findings())
        return Interpreter(head, parse_mapping(mapping), options, Findings())

    book = open_book(path, encoding, interpret)
    reading, answers = _read(book, written, options), list[Choice]()
    while ask and isinstance(reading.error, Undecided) and reading.error.question:
        if (choice := ask(reading.error.question)) is None or choice in answers:
            break
        answers.append(choice)
        reading = _read(book, written, options := options.with_answer(choice))
    reading.answers = answers
    return reading


def _mapping(
    book: Book, written: dict[str, Any] | None, options: SheetOptions, findings: Findings
) -> dict[str, Any]:
    if written:
        return _overridden(written, book, options)
    return guess_mapping(book, options, findings)


def _read(book: Book, written: dict[str, Any] | None, options: SheetOptions) -> Reading:
    findings = deepcopy(book.findings)
    mapping = _mapping(book, written, options, findings)
    reading, parsed = Reading(mapping, findings), parse_mapping(mapping)
    if not written:
        _say_meanings(mapping, findings)
    for doubt in parsed.doubts:
        findings.warn(doubt)
    try:
        reading.interpreter = Interpreter(book, parsed, options, findings)
        problem = reading.interpreter.problem((written or {}).get("unit"))
    except InputError as error:
        reading.error = error
        return reading
    warnings = [
        note if isinstance(note, _Conditional) else str(note)
        for note in findings.notes
        if isinstance(note, Guess | _Conditional)
    ]
    problem._warnings = tuple(warnings)
    reading.problem = problem
    return reading


def _say_meanings(mapping: dict[str, Any], findings: Findings) -> None:
    for kind in ("jobs", "runs"):
        told = [
            f"{given} is the {key}"
            for key, given in mapping.get(kind, {}).items()
            if key in FIELDS[kind]
            and isinstance(given, str)
            and fold(given.strip("[]")).replace(" ", "_") != key
        ]
        told += _values_told(mapping.get(kind, {}))
        joins = mapping.get(kind, {}).get("join", ())
        told += [f"{join['sheet']} is joined where {join['on']}" for join in joins]
        told += [
            f"a machine can run a job where {it}"
            for it in mapping.get(kind, {}).get("where", ())
            if kind == "runs"
        ]
        if told:
            findings.note(
                f"{mapping['jobs']['sheet']}: {'; '.join(it[:200] for it in told[:_TOLD])}."
            )


def _values_told(section: dict[str, Any]) -> list[str]:
    """Those whose headers do not say that they are values."""
    return [
        f"{given} is the value {name}"
        for name, given in section.get("values", {}).items()
        if isinstance(given, str) and not VALUE_HEADER.match(given, 1)
    ]


def _overridden(written: dict[str, Any], book: Book, options: SheetOptions) -> dict[str, Any]:
    """The mapping under the flags `--sheet` and `--column`, and with the others written in."""
    mapping, overrides = deepcopy(written), Overrides(options.columns)
    if isinstance(mapping["jobs"], list):
        (mapping["jobs"],) = mapping["jobs"]
    mapping["jobs"] |= {"sheet": options.sheet} if options.sheet else {}
    mapping |= {key: str(it) for key in OPTIONS if (it := getattr(options, key)) is not None}
    mapping |= (
        {"machines": options.machines}
        if options.machines and isinstance(mapping.get("machines", 1), int)
        else {}
    )
    for kind, parsed in parse_mapping(mapping).sections.items() if options.columns else ():
        given: Any = mapping.get(kind)
        for section, own in zip(
            parsed, given if isinstance(given, list) else [given], strict=False
        ):
            for source in (section, *section.join):
                for sheet in (book.sheet(name, "jobs") for name in source.sheet[:1]):
                    for column in book.table(
                        sheet, False, source.across, source.header_row
                    ).columns:
                        _override(own, kind, column, overrides)
    overrides.check_all_used([sheet.name for sheet in book.sheets])
    return mapping | {"ignore": [*parse_mapping(mapping).ignore, *overrides.ignored]}


def _override(section: dict[str, Any], kind: str, column: Column, overrides: Overrides) -> None:
    if (field := overrides.field_of(column, "jobs" if kind == "runs" else kind)) is None:
        return
    if field not in (*FIELDS[kind], "ignore"):
        raise InputError(f"--column {field}: beside --map, write this into the mapping")
    for key in [key for key in FIELDS[kind] if section.get(key) == reference(column.name)]:
        del section[key]
    if field != "ignore":
        section[field] = reference(column.name)
    elif values := section.get("values"):
        section["values"] = {k: it for k, it in values.items() if it != reference(column.name)}


def overview(problem: Problem, has_goal: bool) -> str:
    goals = ", ".join(problem.objective.goals or ())
    size = f"Jobs: {len(problem.job_names):,}. Machines: {len(problem.machine_names):,}."
    is_default = problem._tables.settings.objective.goals is None and not has_goal
    return size + (f" By default the goal is {goals}." if is_default else "")
