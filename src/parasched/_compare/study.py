"""Run a design, or what is left of it, and hold its records."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from parasched._compare.design import Design
from parasched._compare.executors import Executor
from parasched._compare.store import Store, publish
from parasched._compare.trial import Budget, Facts, Record, find_facts, run_trial
from parasched._files.atomic import write_text_unless_in_use
from parasched._files.csv_output import csv_text
from parasched._solving.precompile import precompile

CSV_COLUMNS = (
    "instance",
    "method",
    "seed",
    "status",
    "objective",
    "bound",
    "seconds",
    "evaluations",
    "seconds_to_best",
    "message",
)
_CSV_EVERY_SECONDS = 2.0
# Told the number of finished runs, and of all runs.
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Study:
    design: Design
    facts: dict[str, Facts]
    records: list[Record]
    environment: dict[str, str]

    @property
    def methods(self) -> list[str]:
        return [entrant.label for entrant in self.design.entrants]

    @cached_property
    def _answered(self) -> dict[tuple[str, str], list[Record]]:
        grouped: dict[tuple[str, str], list[Record]] = {}
        for record in self.records:
            if record.has_answer:
                grouped.setdefault((record.instance, record.method), []).append(record)
        return grouped

    def answers(self, instance: str, method: str | None = None) -> list[Record]:
        """The runs on an instance that gave a schedule or a front, by seed."""
        methods = [method] if method else self.methods
        return [record for m in methods for record in self._answered.get((instance, m), [])]


def runs_csv(records: Iterable[Record]) -> str:
    return csv_text(
        [CSV_COLUMNS, *([getattr(r, column) for column in CSV_COLUMNS] for r in records)]
    )


def run_study(
    design: Design, folder: Path | None, executor: Executor, progress: Progress = lambda *_: None
) -> Study:
    for entrant in design.entrants:
        executor.check_can_send(entrant.method)
    store, budget = Store(folder, design), Budget.of(design)
    if not executor.scheduler:
        precompile()  # once, not once in every worker
    trials = {
        (case.name, entrant.label, seed): (case, entrant)
        for case in design.cases
        for entrant in design.entrants
        for seed in design.seeds_of(entrant)
    }
    done = {key: record for key in trials if (record := store.load(Record, *key))}
    progress(len(done), len(trials))
    facts = _facts(design, store, executor)
    left = [key for key in trials if key not in done]
    calls = [(trials[key][0], facts[key[0]], trials[key][1], key[2], budget) for key in left]
    written = 0.0

    def in_order() -> list[Record]:
        return [done[key] for key in trials if key in done]

    try:
        for number, answer in executor.map(run_trial, calls):
            key = left[number]
            if not isinstance(answer, Record):
                answer = Record(
                    *key, "failed", message=f"its worker was lost ({type(answer).__name__})"
                )
            store.save(answer, *key)
            done[key] = answer
            progress(len(done), len(trials))
            if folder and time.monotonic() - written > _CSV_EVERY_SECONDS:
                write_text_unless_in_use(folder / "runs.csv", runs_csv(in_order()))
                written = time.monotonic()
    finally:
        if folder:
            publish(folder / "runs.csv", runs_csv(in_order()))
    return Study(design, facts, in_order(), store.environment)


def _facts(design: Design, store: Store, executor: Executor) -> dict[str, Facts]:
    known = {case.name: facts for case in design.cases if (facts := store.load(Facts, case.name))}
    left = [case for case in design.cases if case.name not in known]
    for number, answer in executor.map(find_facts, [(case, Budget.of(design)) for case in left]):
        name = left[number].name
        if isinstance(answer, Facts):
            store.save(answer, name)
        else:
            answer = Facts(name, 0, 0, "sum", message=f"{type(answer).__name__}: {answer}")
        known[name] = answer
    return {case.name: known[case.name] for case in design.cases}
