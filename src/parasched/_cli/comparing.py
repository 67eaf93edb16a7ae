"""`compare`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from parasched._cli.options import (
    Iterations,
    ProblemOptions,
    TimeLimit,
    assignments,
    option,
    reads_a_problem,
    say,
)
from parasched._errors import InputError, quoted

Folder = Annotated[
    Path,
    option(
        "-o", "--output", metavar="DIR", help="The study's folder; repeat the command to resume."
    ),
]
Workers = Annotated[int, option("--workers", metavar="N", help="Local processes (default 1).")]
Scheduler = Annotated[
    str | None, option("--scheduler", metavar="ADDRESS", help="A Dask scheduler.")
]


@reads_a_problem
def compare(
    options: ProblemOptions,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The problems.")],
    methods: Annotated[str, option("--methods", metavar="A,B", help="The methods, by name.")],
    output: Folder,
    seeds: Annotated[int, option("--seeds", metavar="N", help="Runs of each (default 5).")] = 5,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    threads: Annotated[int, option("--threads", metavar="N", help="Per run (default 1).")] = 1,
    param: Annotated[
        list[str] | None,
        option("--param", metavar="METHOD.NAME=VALUE", help="A parameter; repeatable."),
    ] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Run files x methods x seeds, and report gaps, ratios and tests."""
    from rich.console import Console

    from parasched._compare.api import instance_names
    from parasched._compare.design import Case, Design, Entrant
    from parasched._compare.executors import Executor
    from parasched._compare.report import TITLE, study_parts, write_report
    from parasched._compare.study import run_study
    from parasched._report.terminal import print_part

    names = [name.strip() for name in methods.split(",") if name.strip()]
    entrants = [
        Entrant.named(name, own) for name, own in zip(names, _params(names, param), strict=True)
    ]
    executor = Executor(workers, scheduler)
    cases = [
        Case.of(name, options.load(file))
        for name, file in zip(instance_names(files), files, strict=True)
    ]
    design = Design(cases, entrants, seeds, time_limit, iterations, threads)
    with counting_runs() as progress:
        study = run_study(design, output, executor, progress)
    parts = study_parts(study)
    write_report(output, TITLE, parts)
    print_part(parts[0], Console(highlight=False))
    if missing := sum(not record.has_answer for record in study.records):
        say(
            f"note: {missing} of {len(study.records)} runs were refused or failed; the "
            "report says why."
        )
    say(f"The report is {output / 'report.html'}.")


def _params(methods: list[str], given: list[str] | None) -> list[dict[str, str]]:
    """Each method's own; a parameter without a method goes to all that have it."""
    from parasched._solving.methods import find_method

    params: list[dict[str, str]] = [{} for _ in methods]
    for key, value in assignments("--param", given).items():
        owner, _, name = key.rpartition(".")
        takers = [
            i
            for i, m in enumerate(methods)
            if m == owner or (not owner and name in find_method(m).params)
        ]
        if not takers:
            raise InputError(
                f"--param {quoted(key)}: none of the methods has it; write METHOD.NAME=VALUE"
            )
        for i in takers:
            params[i][name] = value
    return params


@contextmanager
def counting_runs() -> Iterator[Callable[[int, int], None]]:
    """A progress bar on a terminal, and a word on how to go on after Ctrl-C."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    bar = Progress(
        *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    )
    try:
        with bar:
            row = bar.add_task("runs", total=None)
            yield lambda done, total: bar.update(row, completed=done, total=total)
    except KeyboardInterrupt:
        say("Interrupted; the finished runs are saved, and the same command resumes.")
        raise typer.Exit(130) from None
