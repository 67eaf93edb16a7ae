"""`inspect`: how a workbook is understood, and the mapping that says so."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from parasched._cli.dialogue import save_mapping, terminal_dialogue
from parasched._cli.options import ProblemFile, ProblemOptions, option, reads_a_problem
from parasched._errors import InputError, located


@reads_a_problem
def inspect(
    options: ProblemOptions,
    file: ProblemFile,
    output: Annotated[
        Path | None, option("-o", "--output", metavar="FILE", help="Save the mapping, as .toml.")
    ] = None,
) -> None:
    """Show how a spreadsheet is understood, and save that as a mapping to edit."""
    from parasched._files.atomic import check_output
    from parasched._files.formats import is_spreadsheet
    from parasched._files.workbooks import read_workbook
    from parasched._report.inspection import open_mapping, print_inspection

    if output is not None:
        check_output(output, [".toml"], [file, *filter(None, [options.map])])
    with located(file):
        if not is_spreadsheet(file):
            raise InputError("this is no spreadsheet, so it needs no mapping; solve it as it is")
        dialogue = terminal_dialogue() if output else None
        reading = read_workbook(file, options.for_sheets(), dialogue.ask if dialogue else None)
    print_inspection(reading)
    if output is not None:
        save_mapping(open_mapping(reading), output, file)
