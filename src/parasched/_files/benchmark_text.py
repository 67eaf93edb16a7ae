"""The text format of the Vallada–Ruiz and Fanjul–Ruiz benchmark sets."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from parasched._errors import InputError
from parasched._files.number_lines import Line, NumberLines, cut_short
from parasched._problem import limits
from parasched._problem.problem import Problem


def parse_benchmark_text(file: NumberLines) -> Problem:
    n, m, counts, lines = file.jobs, file.machines, file.counts.words, iter(file.below)
    if len(counts) > 3 or not all(word.isdigit() for word in counts):
        raise InputError(f"line {file.counts.number}: it is not 'jobs machines 1'; give that")
    second = _next(lines, "the second line")
    # Nothing in it is needed, but to skip a job would hide that the count is wrong.
    is_job = len(second.words) % 2 == 0 and not second.is_label
    if is_job and len(counts) == 2 and len(file.below) == n + 1:
        raise InputError(f"line {second.number}: give only the number of machines here")
    durations = np.array([_job_times(_next(lines, f"job {j + 1} of {n}"), m) for j in range(n)])
    marker = next(lines, None)
    if marker is not None and marker.text.upper() != "SSD":
        raise InputError(
            f"line {marker.number}: expected 'SSD' or the end after {n} jobs; check the count"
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
        raise InputError(
            f"line {extra.number}: there is more after the last setup table; remove it"
        )
    return Problem.from_arrays(durations, setups=setups)


def _next(lines: Iterator[Line], wanted: str) -> Line:
    line = next(lines, None)
    if line is None:
        raise cut_short(wanted)
    return line


def _numbers(line: Line, count: int) -> np.ndarray:
    number, words = line.number, line.words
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
    if (count := len(line.words)) % 2:
        raise InputError(f"line {line.number}: a number is missing; give pairs of machine and time")
    machines, times = _numbers(line, count).reshape(-1, 2).T
    if machines.max() >= m or (machines % 1).any() or len(set(machines)) < len(machines):
        raise InputError(
            f"line {line.number}: a machine is wrong; name each of 0 to {m - 1} at most once"
        )
    row = np.full(m, np.nan)
    row[machines.astype(int)] = times
    return row
