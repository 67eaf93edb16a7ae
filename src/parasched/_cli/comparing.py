"""`compare`."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from parasched._cli.dialogue import say
from parasched._cli.options import (
    Iterations,
    ProblemOptions,
    TimeLimit,
    assignments,
    option,
    reads_a_problem,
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
    methods: Annotated[
        str,
        option(
            "--methods", metavar="A,B", help="Names or module:function; LABEL=… names a column."
        ),
    ],
    output: Folder,
    seeds: Annotated[int, option("--seeds", metavar="N", help="Runs of each (default 5).")] = 5,
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    evaluations: Annotated[
        int | None, option("--evaluations", metavar="N", help="Schedules that each run may score.")
    ] = None,
    bound_time: Annotated[
        float, option("--bound-time", metavar="S", help="For each reference bound (default 10).")
    ] = 10.0,
    threads: Annotated[int, option("--threads", metavar="N", help="Per run (default 1).")] = 1,
    param: Annotated[
        list[str] | None,
        option("--param", metavar="LABEL.NAME=VALUE", help="A parameter; repeatable."),
    ] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Run files x methods x seeds, and report gaps, ratios and tests."""
    from parasched._report.terminal import print_part
    from parasched.compare._api import instance_names, make_entrant
    from parasched.compare._design import Case, Design
    from parasched.compare._executors import Executor
    from parasched.compare._report import TITLE, study_parts, write_report
    from parasched.compare._study import run_study

    listed = [item.rpartition("=") for item in methods.split(",") if item.strip()]
    named = [(label.strip(), method.strip()) for label, _, method in listed]
    entrants = [
        make_entrant(label or None, (method, own), is_typed=True)
        for (label, method), own in zip(named, _params(named, param), strict=True)
    ]
    executor = Executor(workers, scheduler)
    cases = [
        Case.of(name, options.load(file))
        for name, file in zip(instance_names(files), files, strict=True)
    ]
    design = Design(
        cases, entrants, seeds, time_limit, iterations, threads, evaluations, bound_time
    )
    with counting_runs() as progress:
        study = run_study(design, output, executor, progress)
    parts = study_parts(study)
    write_report(output, TITLE, parts)
    print_part(parts[0])
    if missing := sum(not record.has_answer for record in study.records):
        say(
            f"note: {missing} of {len(study.records)} runs were refused, failed or found no "
            "schedule; the report says why."
        )
    if failed := next((record for record in study.records if record.status == "failed"), None):
        say(f"note: {failed.method} failed on {failed.instance}: {failed.message[:300]}")
    if marked := sum(record.has_answer and bool(record.message) for record in study.records):
        say(f"warning: {marked} runs did not keep to the budget; the report lists them.")
    say(f"The report is {output / 'report.html'}.")


def _params(methods: list[tuple[str, str]], given: list[str] | None) -> list[dict[str, str]]:
    """Each method's own, by its label or else its name. One without goes to all that have it."""
    from parasched._solving.methods import find_method

    params: list[dict[str, str]] = [{} for _ in methods]
    for key, value in assignments("--param", given).items():
        owner, _, name = key.rpartition(".")
        labels = [label or method.rpartition(":")[2] for label, method in methods]
        takers = [i for i, label in enumerate(labels) if label == owner] or [
            i
            for i, (_, method) in enumerate(methods)
            if method == owner
            or (not owner and ":" not in method and name in find_method(method).params)
        ]
        if not takers:
            raise InputError(
                f"--param {quoted(key)}: none of the methods has it; write LABEL.NAME=VALUE"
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
