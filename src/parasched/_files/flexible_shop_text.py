"""The `.fjs` text format of the flexible job-shop sets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from parasched._errors import InputError
from parasched._files.number_lines import MachineNumbers, NumberLines, amount, cut_short, whole
from parasched._problem import limits
from parasched._problem.problem import Problem
from parasched._problem.table_size import check_table_size

Words = Iterator[tuple[int, str]]  # each with its line


def parse_flexible_shop(file: NumberLines) -> Problem:
    """Operation 2 of order 3 is the job J3.2. An order may run on over several lines."""
    if len(file.counts.words) > 3:
        raise InputError(
            f"line {file.counts.number}: it is not 'orders machines'; give at most one more number"
        )
    words = ((line.number, word) for line in file.data for word in line.words)
    machines = MachineNumbers(file.machines)
    jobs: list[dict[str, Any]] = []
    for order in range(1, file.jobs + 1):
        wanted = f"the number of operations of order {order}"
        for step in range(1, whole(*_next(words, wanted), 1, limits.MAX_JOBS) + 1):
            check_table_size(len(jobs) + 1, file.machines)
            name = f"J{order}.{step}"
            after = [jobs[-1]["name"]] if step > 1 else []
            jobs.append({"name": name, "durations": _times(words, name, machines), "after": after})
    for line, _ in words:
        raise InputError(f"line {line}: there is more after order {file.jobs}; check the counts")
    names = {machines.first(usual=1) + k: f"M{k + 1}" for k in range(file.machines)}
    for job in jobs:
        job["durations"] = {names[machine]: time for machine, time in job["durations"].items()}
    return Problem([{"name": name} for name in names.values()], jobs)


def _times(words: Words, job: str, machines: MachineNumbers) -> dict[int, float]:
    times: dict[int, float] = {}
    for _ in range(whole(*_next(words, f"the number of machines of {job}"), 1, machines.count)):
        machine = machines.take(*_next(words, f"a machine of {job}"))
        line, word, wanted = _next(words, f"the time of {job} on machine {machine}")
        if machine in times:
            raise InputError(f"line {line}: {job} lists machine {machine} twice; keep one")
        times[machine] = amount(line, word, wanted)
    return times


def _next(words: Words, wanted: str) -> tuple[int, str, str]:
    for line, word in words:
        return line, word, wanted
    raise cut_short(wanted)
