"""The `.fjs` text format of the flexible job-shop sets."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from parasched._errors import InputError, quoted
from parasched._problem import limits
from parasched._problem.problem import Problem

Words = Iterator[tuple[int, str]]  # each with its line


def parse_job_shop_text(text: str) -> Problem:
    """Operation 2 of order 3 is the job J3.2. An order may run on over several lines."""
    lines = [(i, line.split()) for i, line in enumerate(text.splitlines(), start=1) if line.strip()]
    if not lines or len(lines[0][1]) not in (2, 3):
        raise InputError("the first line is not 'orders machines'; begin with those two numbers")
    words = iter([(i, w) for i, line in [(lines[0][0], lines[0][1][:2]), *lines[1:]] for w in line])
    orders = _whole(words, "the number of orders", limits.MAX_JOBS)
    machines = _whole(words, "the number of machines", limits.MAX_MACHINES)
    jobs: list[dict[str, Any]] = []
    for order in range(1, orders + 1):
        count = _whole(words, f"the number of operations of order {order}", limits.MAX_JOBS)
        limits.check_counts(len(jobs) + count, machines)
        for step in range(1, count + 1):
            name = f"J{order}.{step}"
            after = [jobs[-1]["name"]] if step > 1 else []
            jobs.append({"name": name, "durations": _times(words, name, machines), "after": after})
    for line, _ in words:
        raise InputError(f"line {line}: there is more after order {orders}; check the counts")
    return Problem([{"name": f"M{k + 1}"} for k in range(machines)], jobs)


def _times(words: Words, job: str, machines: int) -> dict[str, float]:
    times: dict[str, float] = {}
    for _ in range(_whole(words, f"the number of machines of {job}", machines)):
        machine = f"M{_whole(words, f'a machine of {job}', machines)}"
        line, time = _number(words, f"the time of {job} on {machine}")
        if machine in times:
            raise InputError(f"line {line}: {job} lists {machine} twice; keep one")
        times[machine] = time
    return times


def _number(words: Words, wanted: str) -> tuple[int, float]:
    line, word = next(words, (0, ""))
    if not line:
        raise InputError(f"the file ends before {wanted}; it seems cut short, so copy it again")
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not 0 <= value <= limits.MAX_NUMBER:
        raise InputError(f"line {line}: {quoted(word)} is not {wanted}; give a number of 0 or more")
    return line, value


def _whole(words: Words, wanted: str, highest: int) -> int:
    line, value = _number(words, wanted)
    if value % 1 or not 1 <= value <= highest:
        raise InputError(
            f"line {line}: {value:g} is not {wanted}; give a whole number from 1 to {highest:,}"
        )
    return int(value)
