"""Run a design, or what is left of it, and hold its records."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from parasched._files.atomic import write_text_unless_in_use
from parasched._files.csv_output import csv_text
from parasched._solving.precompile import precompile
from parasched.compare._design import Design
from parasched.compare._executors import Executor, why_lost
from parasched.compare._records import Facts, Record, Reference
from parasched.compare._store import Store, publish
from parasched.compare._trial import find_facts, find_reference, run_trial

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
    "reference",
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
    references: dict[str, Reference]

    @property
    def methods(self) -> list[str]:
        return [entrant.label for entrant in self.design.entrants]

    @cached_property
    def _grouped(self) -> dict[tuple[str, str], list[Record]]:
        grouped: dict[tuple[str, str], list[Record]] = {}
        for record in self.records:
            grouped.setdefault((record.instance, record.method), []).append(record)
        return grouped

    def runs(self, instance: str, method: str | None = None) -> list[Record]:
        """By seed."""
        methods = [method] if method else self.methods
        return [record for m in methods for record in self._grouped.get((instance, m), [])]

    def answers(self, instance: str, method: str | None = None) -> list[Record]:
        """The runs that gave a schedule or a front."""
        return [record for record in self.runs(instance, method) if record.has_answer]


def runs_csv(records: Iterable[Record]) -> str:
    return csv_text(
        [CSV_COLUMNS, *([getattr(r, column) for column in CSV_COLUMNS] for r in records)]
    )


def run_study(
    design: Design, folder: Path | None, executor: Executor, progress: Progress = lambda *_: None
) -> Study:
    for entrant in design.entrants:
        executor.check_can_send(entrant.method)
    store = Store(folder, design)
    codes = {e.label: store.first_code(e.label, e.code()) for e in design.entrants if folder}
    if not executor.scheduler:
        precompile()  # once, not once in every worker
    trials = {
        (case.name, entrant.label, seed): (case, entrant)
        for case in design.cases
        for entrant in design.entrants
        for seed in design.seeds_of(entrant)
    }
    done: dict[tuple[str, str, int], Record] = {}
    for key, (_, entrant) in trials.items() if folder else ():
        if saved := store.load_run(key, codes[key[1]], is_ours=isinstance(entrant.method, str)):
            done[key] = saved
    progress(len(done), len(trials))
    facts = _facts(design, store, executor)
    references = _references(design, facts, store, executor)
    left, budget = [key for key in trials if key not in done], design.budget
    calls = [(trials[key][0], facts[key[0]], trials[key][1], key[2], budget) for key in left]
    values = {name: references[name].value(own) for name, own in facts.items()}
    written = 0.0

    def in_order() -> list[Record]:
        keys = (key for key in trials if key in done)
        return [replace(done[k], reference=values[k[0]], given=facts[k[0]].given) for k in keys]

    try:
        for number, answer in executor.map(run_trial, calls):
            key = left[number]
            if not isinstance(answer, Record):
                answer = Record(*key, "failed", message=why_lost(answer))
            store.save(answer, *key, codes.get(key[1]))
            done[key] = answer
            progress(len(done), len(trials))
            if folder and time.monotonic() - written > _CSV_EVERY_SECONDS:
                write_text_unless_in_use(folder / "runs.csv", runs_csv(in_order()))
                written = time.monotonic()
    finally:
        for entrant in design.entrants if folder else ():
            store.save_state(entrant.label, entrant.code(), codes[entrant.label])
        if folder:
            publish(folder / "runs.csv", runs_csv(in_order()))
    return Study(design, facts, in_order(), store.environment, references)


def _facts(design: Design, store: Store, executor: Executor) -> dict[str, Facts]:
    known = {case.name: facts for case in design.cases if (facts := store.load(Facts, case.name))}
    left = [case for case in design.cases if case.name not in known]
    for number, answer in executor.map(find_facts, [(case, design.budget) for case in left]):
        name = left[number].name
        if not isinstance(answer, Facts):
            answer = Facts(name, 0, 0, "sum", message=why_lost(answer))
        if not answer.message:
            store.save(answer, name)
        known[name] = answer
    return {case.name: known[case.name] for case in design.cases}


def _references(
    design: Design, facts: dict[str, Facts], store: Store, executor: Executor
) -> dict[str, Reference]:
    """A saved one stands, unless it is open and has had less time than is now asked."""
    known = {name: store.load(Reference, name) or Reference(0) for name in facts}
    left = [
        case
        for case in design.cases
        if known[case.name].seconds < design.bound_time
        and not known[case.name].is_proved(facts[case.name])
        and facts[case.name].combine != "pareto"
        and not facts[case.name].message
    ]
    calls = [(case, facts[case.name], design.bound_time) for case in left]
    for number, answer in executor.map(find_reference, calls):
        if isinstance(answer, Reference):
            store.save(answer, left[number].name)
            known[left[number].name] = answer
    return known
