"""`solve` and `evaluate`."""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from parasched._cli.dialogue import say, terminal_dialogue
from parasched._cli.options import (
    Formulation,
    Iterations,
    Params,
    ProblemFile,
    ProblemOptions,
    Seed,
    Threads,
    TimeLimit,
    assignments,
    option,
    reads_a_problem,
    to_number,
)
from parasched._errors import InputError, located, quoted

if TYPE_CHECKING:
    from parasched import Problem, Result
    from parasched._files.sheets.options import SheetOptions
    from parasched._solving.starts import Given

OVERRUN = 3  # the exit code
Outputs = Annotated[
    list[Path] | None,
    option(
        "-o",
        "--output",
        metavar="FILE",
        help=".json, .csv, .xlsx, .html, .png or .svg; repeatable.",
    ),
]
AsJson = Annotated[bool, option("--json", help="Print the result as JSON.")]
Pick = Annotated[int | None, option("--pick", metavar="K", help="Take point K of a front, from 1.")]
Freeze = Annotated[
    str | None,
    option(
        "--freeze", metavar="T", help="Keep what that plan starts before 12, 8h, a date or inf."
    ),
]
MovedBy = Annotated[
    str | None,
    option(
        "--moved-by",
        metavar="date|number",
        help="Which start counts where a plan's two differ and it is unclear which was edited.",
    ),
]


@reads_a_problem
def solve(
    options: ProblemOptions,
    file: ProblemFile,
    output: Outputs = None,
    method: Annotated[
        str, option("--method", metavar="NAME", help="Default auto; see 'methods'.")
    ] = "auto",
    time_limit: TimeLimit = None,
    iterations: Iterations = None,
    gap: Annotated[
        str | None,
        option("--gap", metavar="FRACTION", help="Stop once this gap is proved; 0.01 is 1%."),
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
    param: Params = None,
    start: Annotated[
        Path | None,
        option("--start", metavar="SCHEDULE", help="A schedule to improve, or an older plan."),
    ] = None,
    freeze: Freeze = None,
    formulation: Formulation = None,
    solver: Annotated[
        str | None,
        option(
            "--solver", metavar="NAME", help="highs, cbc, gurobi, cplex, scip, or Pyomo's name."
        ),
    ] = None,
    pick: Pick = None,
    as_json: AsJson = False,
    moved_by: MovedBy = None,
    steady: Annotated[
        str | None,
        option(
            "--steady", metavar="PERCENT", help="Give up this much of the score to move fewer jobs."
        ),
    ] = None,
) -> None:
    """Find a schedule, and a bound on how good any can be."""
    from parasched._cli.progress import showing_progress
    from parasched._report.result import Interrupted
    from parasched._solving.options import Options
    from parasched._solving.run import Run
    from parasched._solving.starts import read_start

    model = {"formulation": formulation, "solver": solver}
    params = assignments("--param", param) | {name: value for name, value in model.items() if value}
    settings = Options(method, time_limit, iterations, seed, threads, params, gap=_fraction(gap))
    if steady is not None:
        percent = to_number("--steady", steady.strip().removesuffix("%"))
        settings = dataclasses.replace(settings, steady=percent)
    check_outputs(output, file, start)
    filed, problem = options.load_both(file)
    wants_front = problem.objective.combine == "pareto"
    if pick is not None and (pick < 1 or not (wants_front or start)):
        raise InputError("--pick counts the points of a front from 1; use it with --combine pareto")
    given = None
    if start is not None:
        point = None if wants_front else pick
        sheets = for_plan(options, moved_by)
        problem, given = read_start(problem, start, freeze, point, sheets, filed)
        given = announced(given, start, options, problem)
    elif freeze is not None:
        raise InputError("--freeze keeps a part of an old plan; give that plan with --start")
    run, exit_code = Run(problem, settings, given), 0
    try:
        with located(file), showing_progress(run):
            result = run.run()
    except Interrupted as interruption:
        say("Interrupted; this is the best so far.")
        result, exit_code = interruption.result, 130
    if result.front is not None and pick is not None:
        if pick > len(result.front):
            _deliver(result, [path for path in output or () if path.suffix == ".json"], as_json)
        result = result.pick(pick)
    _deliver(result, output, as_json)
    raise typer.Exit(exit_code or OVERRUN * (result.overrun > 0))


@reads_a_problem
def evaluate(
    options: ProblemOptions,
    file: ProblemFile,
    schedule: Annotated[
        Path, typer.Argument(metavar="SCHEDULE", help="A result, or a table of job and machine.")
    ],
    output: Outputs = None,
    keep_starts: Annotated[
        bool, option("--keep-starts", help="Use the schedule's own starts.")
    ] = False,
    pick: Pick = None,
    as_json: AsJson = False,
    moved_by: MovedBy = None,
) -> None:
    """Time and score a given schedule."""
    from parasched._solving.api import evaluate_given
    from parasched._solving.starts import read_given

    check_outputs(output, file, schedule)
    problem = options.load(file)
    given = read_given(problem, schedule, pick, for_plan(options, moved_by), keep_starts)
    given = announced(given, schedule, options, problem)
    with located(schedule):
        result = evaluate_given(problem, given, keep_starts)
    _deliver(result, output, as_json)
    raise typer.Exit(OVERRUN * (result.overrun > 0))


def for_plan(options: ProblemOptions, moved_by: str | None) -> SheetOptions:
    from parasched._files.sheets.plans import PlanOptions

    terminal = terminal_dialogue()
    ask = terminal.ask if terminal else None
    return PlanOptions(**vars(options.for_sheets()), moved_by=moved_by, ask=ask)


def announced(given: Given, path: Path, options: ProblemOptions, problem: Problem) -> Given:
    """A range on the command line overrules the one in a result."""
    from parasched._files.sheets.grid import Guess

    for note in given.notes:
        say(f"{'warning' if isinstance(note, Guess) else 'note'}: {path}: {note}")
    if not (given.ranges and options.range):
        return given
    ranges = given.ranges | options.ranges(problem._tables.measures)
    return dataclasses.replace(given, ranges=ranges)


def check_outputs(outputs: list[Path] | None, *inputs: Path | None) -> None:
    from parasched._files.atomic import check_output
    from parasched._report.saving import RESULT_WRITERS

    for path in outputs or ():
        check_output(path, RESULT_WRITERS, filter(None, inputs))


def write_all(result: Result, outputs: list[Path] | None) -> list[str]:
    """Returns the faults, since one output that fails must not cost the user the others."""
    from parasched._report.saving import write

    failures = []
    for path in outputs or ():
        try:
            write(result, path)
        except InputError as error:
            failures.append(str(error))
    return failures


def _deliver(result: Result, outputs: list[Path] | None, as_json: bool) -> None:
    failures = write_all(result, outputs)
    # The summary has the overruns and the changes at its top.
    shown = [] if as_json else [*result.changes, *result.overruns]
    for note in (note for note in result.notes if note not in shown):
        say(f"note: {note}")
    if as_json:
        print(json.dumps(result.to_dict(), allow_nan=False))
    else:
        from parasched._report.terminal import print_result

        print_result(result)
    if failures:
        raise InputError("\n".join(failures))


def _fraction(text: str | None) -> float | None:
    try:
        return None if text is None else float(text.removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise InputError(f"--gap: {quoted(text)} is no number; give one such as 0.01") from None
