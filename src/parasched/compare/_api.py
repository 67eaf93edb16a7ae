"""`compare`, as the library offers it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from parasched._errors import InputError, quoted
from parasched._files.atomic import PathLike
from parasched._files.formats import read
from parasched._problem.problem import Problem
from parasched._report.document import as_markdown
from parasched._solving.api import check_problem
from parasched.compare._design import Case, Design, Entrant
from parasched.compare._executors import Executor
from parasched.compare._own_methods import Function, find_function, with_params
from parasched.compare._report import TITLE, study_parts, write_report
from parasched.compare._study import CSV_COLUMNS, run_study

MethodChoice = str | Function | tuple[str | Function, Mapping[str, Any]]


@dataclass(frozen=True)
class Comparison:
    """What a study found.

    Attributes:
        runs: A dictionary for each row of runs.csv.
        summary: The tables, as Markdown.
    """

    runs: list[dict[str, Any]]
    summary: str

    def _repr_markdown_(self) -> str:
        return self.summary


def compare(
    problems: Mapping[str, Problem] | Iterable[Problem | PathLike],
    methods: Mapping[str, MethodChoice] | Iterable[MethodChoice],
    *,
    seeds: int = 5,
    time_limit: float | None = None,
    iterations: int | None = None,
    threads: int = 1,
    output: PathLike | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    evaluations: int | None = None,
    bound_time: float = 10.0,
) -> Comparison:
    """Run problems × methods × seeds under equal budgets.

    A function of your own gets the problem, and those of `evaluator`, `seed`, `time_limit`,
    `iterations`, `evaluations` and `threads` that it takes. With an evaluator it is stopped when
    its budget is spent, and credited with its best. Otherwise it returns a schedule as `evaluate`
    takes one, or a list of them for a front.

    Args:
        problems: A list of problems or their files, or a dictionary of problems by name.
        methods: Each is a name, a function or "module:function", alone or with its parameters.
            A dictionary gives each a label.
        seeds: How many runs each method gets on each problem.
        time_limit, iterations, evaluations: Each run's budget, in seconds, steps or schedules.
        threads: The cores for each run.
        output: A folder in which to save the runs, resume the study and write its report.
        workers: How many runs go on at once.
        scheduler: The address of a Dask scheduler to send the runs to.
        bound_time: The most seconds for each problem's reference bound.
    """
    if isinstance(problems, str | os.PathLike | Problem) or isinstance(methods, str):
        raise InputError("problems and methods are collections; put a single one in a list")
    labelled = methods.items() if isinstance(methods, Mapping) else [(None, m) for m in methods]
    entrants = [make_entrant(label, choice) for label, choice in labelled]
    design = Design(
        _cases(problems), entrants, seeds, time_limit, iterations, threads, evaluations, bound_time
    )
    folder = None if output is None else Path(output)
    study = run_study(design, folder, Executor(workers, scheduler))
    parts = study_parts(study, with_plots=folder is not None)
    if folder is not None:
        write_report(folder, TITLE, parts)
    runs = [{column: getattr(record, column) for column in CSV_COLUMNS} for record in study.records]
    return Comparison(runs, as_markdown(TITLE, parts))


def make_entrant(label: str | None, choice: MethodChoice, *, is_typed: bool = False) -> Entrant:
    """`is_typed` says that the parameters' values are text from the command line."""
    method, params = choice if isinstance(choice, tuple) and len(choice) == 2 else (choice, {})
    if not (isinstance(params, Mapping) and (callable(method) or isinstance(method, str))):
        raise InputError(
            f"{quoted(choice)} is not a method; give a name, (name, parameters) or a function"
        )
    if isinstance(method, str) and ":" not in method:
        return Entrant.named(method, params, label)
    if isinstance(method, str):
        label, method = label or method.rpartition(":")[2], find_function(method)
    label = label or getattr(method, "__name__", "function")
    return Entrant(str(label), with_params(method, params, are_typed=is_typed), params)


def _cases(problems: Mapping[str, Problem] | Iterable[Problem | PathLike]) -> list[Case]:
    if isinstance(problems, Mapping):
        named = list(problems.items())
    else:
        items = list(problems)
        for item in (it for it in items if not isinstance(it, str | os.PathLike)):
            check_problem(item)
        paths = [
            Path(f"problem-{i + 1}" if isinstance(p, Problem) else p) for i, p in enumerate(items)
        ]
        named = list(zip(instance_names(paths), items, strict=True))
    return [
        Case.of(name, item if isinstance(item, Problem) else read(item)) for name, item in named
    ]


def instance_names(paths: list[Path]) -> list[str]:
    """File names without their endings, or whole paths where those would collide."""
    stems = [path.stem for path in paths]
    return [
        stem if stems.count(stem) == 1 else str(path)
        for stem, path in zip(stems, paths, strict=True)
    ]
