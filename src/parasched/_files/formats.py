"""`read` and `write`: the format follows from the file's name."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from parasched._errors import InputError, located, quoted
from parasched._files.atomic import PathLike, check_output, replacing
from parasched._files.benchmark_text import parse_benchmark_text
from parasched._files.json_format import decode_unicode, format_json, parse_json
from parasched._files.npz_format import read_npz, write_npz
from parasched._files.source import read_bytes
from parasched._problem.problem import Problem
from parasched._problem.result import Result

# As Python lists on their way to JSON, more values than this take gigabytes.
_MAX_JSON_VALUES = 3 * 10**7


def read(path: PathLike) -> Problem:
    """A problem from a `.json` or `.npz` file, or one in the benchmark text format."""
    source = Path(path)
    with located(source):
        if source.suffix.lower() == ".npz":
            return read_npz(source)
        text = decode_unicode(read_bytes(source))
        if source.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
            data = parse_json(text)
            if (
                isinstance(data, dict)
                and "jobs" not in data
                and data.keys() & {"schedule", "front"}
            ):
                raise InputError("this is a result, not a problem; give the problem's file first")
            return Problem.from_dict(data)
        return parse_benchmark_text(text)


def problem_json(problem: Problem) -> str:
    if problem._tables.nbytes > 8 * _MAX_JSON_VALUES:
        raise InputError("this problem is too large for JSON; write it to a name that ends in .npz")
    return format_json(problem.to_dict())


def _write_problem_json(problem: Problem, path: Path) -> None:
    path.write_text(problem_json(problem), encoding="utf-8")


def _write_result_json(result: Result, path: Path) -> None:
    path.write_text(format_json(result.to_dict()), encoding="utf-8")


PROBLEM_WRITERS: dict[str, Callable[[Problem, Path], None]] = {
    ".json": _write_problem_json,
    ".npz": write_npz,
}
RESULT_WRITERS: dict[str, Callable[[Result, Path], None]] = {
    ".json": _write_result_json,
}


def write(item: Problem | Result, path: PathLike) -> None:
    """Save a problem or a result, in the format that the name ends in. The write is atomic."""
    if not isinstance(item, Problem | Result):
        raise InputError(
            f"{quoted(item)} cannot be written; give a Problem or a Result, then the path"
        )
    target = check_output(path, PROBLEM_WRITERS if isinstance(item, Problem) else RESULT_WRITERS)
    with replacing(target) as draft, located(target):
        if isinstance(item, Problem):
            PROBLEM_WRITERS[target.suffix.lower()](item, draft)
        else:
            RESULT_WRITERS[target.suffix.lower()](item, draft)
