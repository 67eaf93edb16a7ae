"""The text format of the Vallada–Ruiz and Fanjul–Ruiz benchmark sets."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from parasched._errors import InputError, quoted
from parasched._problem import limits
from parasched._problem.problem import Problem

Line = tuple[int, list[str]]


def parse_benchmark_text(text: str) -> Problem:
    numbered = [(number, line.split()) for number, line in enumerate(text.splitlines(), start=1)]
    lines = iter([line for line in numbered if line[1]])
    number, words = _next(lines, "the line 'jobs machines 1'")
    if len(words) not in (2, 3) or not all(
        word.isascii() and word.isdigit() and len(word) < 12 for word in words
    ):
        raise InputError(
            f"line {number}: {quoted(' '.join(words))} starts neither JSON nor a benchmark file; "
            "start with '{', or with the line 'jobs machines 1'"
        )
    n, m = int(words[0]), int(words[1])
    limits.check_counts(n, m)
    _next(lines, "the second line")
    durations = np.array([_job_times(_next(lines, f"job {j + 1} of {n}"), m) for j in range(n)])
    marker = next(lines, None)
    if marker is not None and [word.upper() for word in marker[1]] != ["SSD"]:
        raise InputError(
            f"line {marker[0]}: expected 'SSD' or the end after {n} jobs; check the count"
        )
    setups = []
    if marker is not None:
        limits.check_bytes(8 * n * n * m, "the setup tables")
        names = [f"J{j + 1}" for j in range(n)]
        for k in range(m):
            _next(lines, f"the label of setup table {k + 1} of {m}")
            rows = [
                _numbers(_next(lines, f"row {i + 1} of setup table {k + 1}"), n) for i in range(n)
            ]
            setups.append({"machines": [f"M{k + 1}"], "families": names, "times": np.array(rows)})
    if (extra := next(lines, None)) is not None:
        raise InputError(f"line {extra[0]}: there is more after the last setup table; remove it")
    return Problem.from_arrays(durations, setups=setups)


def _next(lines: Iterator[Line], wanted: str) -> Line:
    line = next(lines, None)
    if line is None:
        raise InputError(f"the file ends before {wanted}; it seems cut short, so copy it again")
    return line


def _numbers(line: Line, count: int) -> np.ndarray:
    number, words = line
    if len(words) != count:
        raise InputError(f"line {number}: there are {len(words)} numbers; give exactly {count}")
    try:
        values = np.array(words, dtype=float)
    except ValueError:
        values = np.array([np.nan])
    if not ((values >= 0) & (values <= limits.MAX_NUMBER)).all():
        raise InputError(f"line {number}: a value is not allowed; give finite numbers of 0 or more")
    return values


def _job_times(line: Line, m: int) -> np.ndarray:
    """A machine that the line leaves out cannot run the job."""
    if len(line[1]) % 2:
        raise InputError(f"line {line[0]}: a number is missing; give pairs of machine and time")
    machines, times = _numbers(line, len(line[1])).reshape(-1, 2).T
    if machines.max() >= m or (machines % 1).any() or len(set(machines)) < len(machines):
        raise InputError(
            f"line {line[0]}: a machine is wrong; name each of 0 to {m - 1} at most once"
        )
    row = np.full(m, np.nan)
    row[machines.astype(int)] = times
    return row
