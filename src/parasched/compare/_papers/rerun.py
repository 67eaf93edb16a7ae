"""Run a paper's studies, each in a subfolder, and write the report on its claims."""

from __future__ import annotations

import importlib
import json
from dataclasses import dataclass, replace
from pathlib import Path

from parasched._errors import InputError, quoted, suggestion
from parasched._files.atomic import write_text
from parasched._files.csv_output import csv_text
from parasched._report.document import Cell, Part, Table
from parasched._report.wording import count
from parasched.compare._executors import Executor
from parasched.compare._papers.claims import Claim, claims_csv, claims_table, rules_table
from parasched.compare._papers.paper import Paper, Scope, Studies
from parasched.compare._report import study_parts, write_report
from parasched.compare._store import OUTPUTS, make_folder, publish
from parasched.compare._study import CSV_COLUMNS, Progress, Study, run_study
from parasched.compare._tables import fault_tables

PAPERS = ("pakzad", "behnamian", "yeh", "asghari", "torabi")


def find_paper(name: str) -> Paper:
    if name not in PAPERS:
        raise InputError(f"unknown paper {quoted(name)}; {suggestion(name, PAPERS)}")
    return importlib.import_module(f"parasched.compare._papers.{name}").PAPER


@dataclass(frozen=True)
class Outcome:
    claims: list[Claim]
    unanswered: int


class Rerun:
    def __init__(self, paper: Paper, scope: Scope, folder: Path, cap: float | None = None) -> None:
        self.paper, self.folder = paper, folder
        self.scope = scope if cap is None else replace(scope, cap=cap)
        self.designs = paper.designs(self.scope)
        self.runs = sum(design.run_count for design in self.designs.values())

    def forecast(self) -> str:
        scope = self.scope
        text = f"{count(self.runs, 'run')}: with one worker, about {_duration(scope.seconds)}"
        if not scope.long_solves:
            return f"{text}."
        return (
            f"{text}, and up to {_duration(scope.long_solves * scope.cap)} more for "
            f"{scope.long_solves} solves that may reach the cap of {scope.cap:g} s (--time-limit)."
        )

    def run(self, executor: Executor, progress: Progress = lambda *_: None) -> Outcome:
        self._claim_folder()
        studies: dict[str, Study] = {}

        def overall(done: int, _: int) -> None:
            progress(done + sum(len(study.records) for study in studies.values()), self.runs)

        for name, design in self.designs.items():
            study = studies[name] = run_study(design, self.folder / name, executor, overall)
            publish(self.folder / "runs.csv", _runs_csv(studies))
            parts = study_parts(study, with_plots=len(design.cases) > 2)
            write_report(self.folder / name, f"{self.paper.title}: {name}", parts)
        findings = list(self.paper.findings(studies))
        claims = [item for item in findings if isinstance(item, Claim)]
        records = [record for study in studies.values() for record in study.records]
        report: list[Part] = [
            self._studies_table(studies),
            claims_table(claims),
            rules_table(claims),
            *(item for item in findings if not isinstance(item, Claim)),
            *fault_tables(records),
            _settings_table(self.scope, studies),
        ]
        publish(self.folder / "claims.csv", claims_csv(claims))
        write_report(self.folder, self.paper.title, report)
        return Outcome(claims, sum(record.status in ("refused", "failed") for record in records))

    def _claim_folder(self) -> None:
        """The subfolders guard their own designs; this guards the files beside them."""
        manifest = self.folder / "paper.json"
        wanted = {"paper": self.paper.name, "scope": self.scope.text, "cap": float(self.scope.cap)}
        text = json.dumps(wanted, indent=1)
        if manifest.is_file():
            if manifest.read_bytes().splitlines() != text.encode().splitlines():
                raise InputError(
                    f"{self.folder}: it holds a rerun with another paper, --full or --time-limit; "
                    "repeat that command to resume it, or choose another folder"
                )
        elif any((self.folder / name).exists() for name in (*OUTPUTS, "claims.csv", "study.json")):
            raise InputError(
                f"{self.folder}: it holds files that would be replaced; choose an empty folder"
            )
        else:
            make_folder(self.folder)
            write_text(manifest, text)

    def _studies_table(self, studies: Studies) -> Table:
        cap = self.scope.cap
        rows: list[list[Cell]] = [
            [
                name,
                len(study.design.cases),
                ", ".join(study.methods),
                len(study.records),
                # A solve ends a little early, to have time to check its answer.
                sum(
                    (r.seconds or 0) >= 0.95 * cap and not r.meets_its_bound for r in study.records
                ),
                study.design.iterations,
            ]
            for name, study in studies.items()
        ]
        note = (
            f"{self.scope.text} {self.paper.setting} Every solve has one thread and a cap of "
            f"{cap:g} s. Each subfolder has its own report, with gaps and tests."
        )
        headers = ["Subfolder", "Instances", "Methods", "Runs", "Capped runs", "Moves of search"]
        return Table("What was run", note, headers, rows)


def _settings_table(scope: Scope, studies: Studies) -> Table:
    environment = list(studies.values())[-1].environment
    return Table(
        "Settings",
        "Timings leave out compilation and the payoff table, whose ranges all methods share.",
        ["Setting", "Value"],
        [("cap per solve", f"{scope.cap:g} s"), *environment.items()],
    )


def _runs_csv(studies: Studies) -> str:
    rows = (
        [name, *(getattr(record, column) for column in CSV_COLUMNS)]
        for name, study in studies.items()
        for record in study.records
    )
    return csv_text([("study", *CSV_COLUMNS), *rows])


def _duration(seconds: float) -> str:
    if seconds >= 7200:
        return count(round(seconds / 3600), "hour")
    return count(max(1, round(seconds / 60)), "minute")
