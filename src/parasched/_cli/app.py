"""The list of commands, and how every kind of ending becomes an exit code."""

from __future__ import annotations

import os
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from parasched import __version__
from parasched._cli import (
    comparing,
    inspecting,
    problems,
    questions,
    reproducing,
    researching,
    solving,
    weighting,
)
from parasched._cli.dialogue import say
from parasched._cli.streams import guarded_output
from parasched._errors import InputError
from parasched._files.atomic import cannot_write, is_out_of_room


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:
            # Typer would take it for Ctrl-D at a prompt, and print nothing but "Aborted!".
            raise OSError(f"a file ended too early ({error})") from error


app = typer.Typer(
    cls=_Commands,
    name="parasched",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    solving.solve,
    solving.evaluate,
    questions.explain,
    questions.promise,
    inspecting.inspect,
    problems.template,
    problems.convert,
    problems.generate,
    comparing.compare,
    reproducing.reproduce,
    researching.export,
    weighting.weights,
    researching.methods,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"parasched {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Schedule jobs on parallel machines, and say how far from optimal the answer can be."""


def run(arguments: list[str] | None = None) -> int:
    """The exit code: 0 done, 2 bad input, 3 hard limits missed, 1 anything else, 130 Ctrl-C."""
    try:
        with guarded_output():
            app(args=arguments, prog_name="parasched")
    except SystemExit as ending:
        return int(ending.code or 0)
    except InputError as error:
        say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # whoever read the output has seen enough
        return 1
    except Exception as error:
        if isinstance(error, OSError) and is_out_of_room(error):
            say(f"error: {cannot_write(error.filename or 'a temporary file', error)}")
            return 2
        if os.environ.get("PARASCHED_DEBUG"):
            raise
        say(f"error: {type(error).__name__}: {error}\nSet PARASCHED_DEBUG=1 to see where it arose.")
        return 1
    return 0
