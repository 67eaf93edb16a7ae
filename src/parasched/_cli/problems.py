"""`convert`, `template` and `generate`: the commands that write problem files."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from parasched._cli.options import (
    Output,
    Params,
    ProblemFile,
    ProblemOptions,
    Seed,
    assignments,
    option,
    reads_a_problem,
    to_number,
)
from parasched._errors import InputError


@reads_a_problem
def convert(options: ProblemOptions, file: ProblemFile, output: Output) -> None:
    """Save a problem as .json, .npz or .xlsx, losing nothing."""
    from parasched._files.atomic import check_output
    from parasched._files.formats import PROBLEM_WRITERS
    from parasched._report.saving import write

    check_output(output, PROBLEM_WRITERS, [file])
    write(options.load(file), output)


def template(output: Output) -> None:
    """Write a small workbook to fill in."""
    from parasched._files.atomic import check_output, replacing
    from parasched._files.sheets.template import write_template

    if check_output(output, [".xlsx"]).exists():
        raise InputError(f"{output}: this file exists, and may hold your work; choose another name")
    with replacing(output) as draft:
        write_template(draft)


def generate(
    family: Annotated[
        str,
        typer.Argument(
            metavar="FAMILY", help="pakzad, behnamian, yeh, asghari, torabi or vallada."
        ),
    ],
    jobs: Annotated[int, option("--jobs", metavar="N", help="The number of jobs.")],
    machines: Annotated[int, option("--machines", metavar="M", help="The number of machines.")],
    output: Annotated[
        Path | None,
        option("-o", "--output", metavar="FILE", help="Default: JSON on standard output."),
    ] = None,
    seed: Seed = 0,
    param: Params = None,
) -> None:
    """Make a random problem with a paper's distributions."""
    from parasched._files.atomic import check_output
    from parasched._files.formats import PROBLEM_WRITERS, json_text
    from parasched._report.saving import write
    from parasched.compare import _generators as generators

    if output is not None:
        check_output(output, PROBLEM_WRITERS)
    levels = {
        name: to_number("--param", text) for name, text in assignments("--param", param).items()
    }
    generators.check_options(family, levels)
    problem = generators.generate(family, jobs, machines, seed, **levels)
    if output is None:
        print(json_text(problem), end="")
    else:
        write(problem, output)
