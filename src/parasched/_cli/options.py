"""The options that several commands share."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from parasched._cli.dialogue import say, terminal_dialogue
from parasched._errors import InputError, located, quoted

if TYPE_CHECKING:
    from parasched import Problem
    from parasched._files.sheets.options import SheetOptions


def option(*names: str, metavar: str | None = None, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


ProblemFile = Annotated[Path, typer.Argument(metavar="FILE", help="The problem.")]
Output = Annotated[Path, option("-o", "--output", metavar="FILE", help="The file to write.")]
Seed = Annotated[int, option("--seed", metavar="N", help="The random seed (default 0).")]
TimeLimit = Annotated[
    float | None, option("--time-limit", metavar="S", help="Seconds (default 10).")
]
Iterations = Annotated[
    int | None,
    option(
        "--iterations", metavar="N", help="Moves or generations; alone, it lifts the time limit."
    ),
]
Threads = Annotated[int | None, option("--threads", metavar="N", help="Default: all cores.")]
Params = Annotated[
    list[str] | None, option("--param", metavar="NAME=VALUE", help="A parameter; repeatable.")
]
Formulation = Annotated[
    str | None,
    option(
        "--formulation",
        metavar="NAME",
        help="assignment, positional, sequence, network, partition or time-indexed.",
    ),
]


@dataclasses.dataclass(frozen=True)
class ProblemOptions:
    """How to read a problem, and what to change in it."""

    goal: Annotated[
        list[str] | None,
        option(
            "--goal", metavar="NAME[=WEIGHT]", help="Replaces the file's objective; repeatable."
        ),
    ] = None
    combine: Annotated[
        str | None, option("--combine", metavar="HOW", help="sum, lp, th or pareto.")
    ] = None
    p: Annotated[float | None, option("--p", metavar="P", help="The exponent of lp.")] = None
    gamma: Annotated[
        float | None, option("--gamma", metavar="G", help="The weight of th's minimum.")
    ] = None
    range: Annotated[
        list[str] | None,
        option("--range", metavar="NAME=BEST:WORST", help="A goal's range; repeatable."),
    ] = None
    read: Annotated[
        str | None,
        option(
            "--read",
            metavar="HOW",
            help="centroid, mode, weighted, optimistic, pessimistic or carry.",
        ),
    ] = None
    alpha: Annotated[
        float | None, option("--alpha", metavar="A", help="The alpha-cut, from 0 to 1.")
    ] = None
    down: Annotated[
        list[str] | None,
        option("--down", metavar="MACHINE=FROM..TO", help="What if it is closed then; repeatable."),
    ] = None
    overtime: Annotated[
        list[str] | None,
        option(
            "--overtime", metavar="MACHINE=FROM..TO", help="What if it is open then; repeatable."
        ),
    ] = None

    column: Annotated[
        list[str] | None,
        option(
            "--column",
            metavar="FIELD=HEADER",
            help="Spreadsheets: what a column is, or ignore; repeatable.",
        ),
    ] = None
    machines: Annotated[
        int | None, option("--machines", metavar="N", help="Their number, if the sheet names none.")
    ] = None
    now: Annotated[
        str | None, option("--now", metavar="DATE", help="Time 0 (default: the start of today).")
    ] = None
    zone: Annotated[
        str | None,
        option("--zone", metavar="NAME", help="The shop's time zone, such as Europe/Berlin."),
    ] = None
    unit: Annotated[
        str | None, option("--unit", metavar="UNIT", help="seconds, minutes, hours or days.")
    ] = None
    dates: Annotated[
        str | None, option("--dates", metavar="dmy|mdy", help="How to read 03/04/2027.")
    ] = None
    decimal: Annotated[
        str | None, option("--decimal", metavar="point|comma", help="How to read 1,234.")
    ] = None
    encoding: Annotated[
        str | None, option("--encoding", metavar="NAME", help="Of a CSV file, such as cp1250.")
    ] = None
    sheet: Annotated[
        str | None, option("--sheet", metavar="NAME", help="The sheet that holds the jobs.")
    ] = None
    map: Annotated[
        Path | None, option("--map", metavar="FILE", help="A mapping, as inspect writes it.")
    ] = None

    def for_sheets(self) -> SheetOptions:
        from parasched._files.sheets.options import SheetOptions

        columns = [
            pair for item in self.column or () for pair in assignments("--column", [item]).items()
        ]
        return SheetOptions(
            columns,
            self.machines,
            self.now,
            self.unit,
            self.dates,
            self.decimal,
            self.encoding,
            self.sheet,
            self.map,
            self.zone,
        )

    def load(self, path: Path) -> Problem:
        return self.load_both(path)[1]

    def load_both(self, path: Path) -> tuple[Problem, Problem]:
        """Before `--down` and `--overtime`, and after."""
        from parasched._files.formats import read_with_notes

        problem, notes = read_with_notes(
            path, self.for_sheets(), has_goal=bool(self.goal), dialogue=terminal_dialogue()
        )
        for note in notes:
            say(f"note: {note}")
        filed = problem = self.apply(problem, path)
        if self.down or self.overtime:
            from parasched._solving.what_if import what_if

            with located(path):
                problem = what_if(problem, self.down or (), self.overtime or ())
        for warning in problem._warnings_until():
            say(f"warning: {warning}")
        return filed, problem

    def apply(self, problem: Problem, path: Path) -> Problem:
        written, measures = problem._tables.settings.objective, problem._tables.measures
        objective: dict[str, Any] = (
            {"reference": written.reference} if self.goal else dict(vars(written))
        )
        if self.goal:
            goals = assignments("--goal", self.goal, default="1", names=measures)
            objective["goals"] = {name: to_number("--goal", text) for name, text in goals.items()}
        objective |= _given(combine=self.combine, p=self.p, gamma=self.gamma)
        objective["ranges"] = {**objective.get("ranges", {}), **self.ranges(measures)}
        fuzzy = vars(problem.fuzzy) | _given(read=self.read, alpha=self.alpha)
        if objective == vars(written) and fuzzy == vars(problem.fuzzy):
            return problem
        with located(f"{path}, with the options given"):
            return problem.replace(objective=objective, fuzzy=fuzzy)

    def ranges(self, measures: Collection[str]) -> dict[str, tuple[float, float]]:
        ranges = {}
        for name, text in assignments("--range", self.range, names=measures).items():
            best, colon, worst = text.partition(":")
            if not colon:
                raise InputError(f"--range {name}: write it as {name}=BEST:WORST")
            ranges[name] = to_number("--range", best), to_number("--range", worst)
        return ranges


def reads_a_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each field of `ProblemOptions` as a flag, and pass them on together as `options`."""
    own = inspect.signature(command, eval_str=True).parameters
    shared = inspect.signature(ProblemOptions, eval_str=True).parameters

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        options = ProblemOptions(**{name: arguments.pop(name) for name in shared})
        command(options=options, **arguments)

    parameters = [parameter for name, parameter in (own | shared).items() if name != "options"]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags


def assignments(
    flag: str, items: Iterable[str] | None, default: str | None = None, names: Collection[str] = ()
) -> dict[str, str]:
    """NAME=VALUE words as a dictionary. One of the `names` may itself hold an equals sign."""
    values: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if known := max(
            (it for it in names if f"{item}=".startswith(f"{it}=")), key=len, default=""
        ):
            name, (_, equals, value) = known, item[len(known) :].partition("=")
        if not equals and default is None:
            raise InputError(f"{flag} {quoted(item)}: there is no value; write it as NAME=VALUE")
        if name in values:
            raise InputError(f"{flag} {quoted(name)} is given twice; keep one")
        values[name] = value if equals else str(default)
    return values


def to_number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{flag}: {quoted(text)} is not a number; write it like 2.5") from None


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
