"""Job shops as text: the classic pairs of machine and time, and Taillard's two tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from parasched._errors import InputError
from parasched._files.number_lines import Line, MachineNumbers, NumberLines, amount, cut_short
from parasched._problem.problem import Problem
from parasched._problem.table_size import check_table_size

Route = list[tuple[int, float]]  # each operation's machine and time
_END_OF_ROUTE = ["-1", "-1"]


def parse_job_shop(file: NumberLines) -> Problem:
    """A line for each job, which may pass a machine twice or not at all."""
    if len(file.counts.words) > 2:
        raise InputError(f"line {file.counts.number}: give only the numbers of jobs and machines")
    machines = MachineNumbers(file.machines)

    def route(job: int, line: Line) -> Route:
        words = line.words[:-2] if line.words[-2:] == _END_OF_ROUTE else line.words
        if len(words) % 2 or not words:
            raise InputError(
                f"line {line.number}: a number is missing; give pairs of machine and time"
            )
        return [
            (
                machines.take(line.number, machine, f"a machine of job {job}"),
                amount(line.number, time, f"a time of job {job}"),
            )
            for machine, time in zip(words[::2], words[1::2], strict=True)
        ]

    lines = _rows(file.data, file.jobs, "job")
    _check_end(file.data[file.jobs :], f"job {file.jobs}")
    return _problem((route(job, line) for job, line in lines), machines)


def parse_taillard(file: NumberLines) -> Problem:
    """A table of times and then one of machines, each with a row for each job."""
    data = [line for line in file.data if not line.is_label]
    times = _rows(data, file.jobs, "the times of job")
    orders = _rows(data[file.jobs :], file.jobs, "the machines of job")
    _check_end(data[2 * file.jobs :], "the table of machines")
    machines = MachineNumbers(file.machines)

    def route(job: int, time: Line, order: Line) -> Route:
        for line in (time, order):
            if len(line.words) != file.machines:
                raise InputError(
                    f"line {line.number}: there are {len(line.words)} numbers; give exactly "
                    f"{file.machines}"
                )
        visits = [machines.take(order.number, it, f"a machine of job {job}") for it in order.words]
        if len(set(visits)) < len(visits):
            raise InputError(f"line {order.number}: a machine is repeated; name each once")
        lengths = [amount(time.number, word, f"a time of job {job}") for word in time.words]
        return list(zip(visits, lengths, strict=True))

    rows = zip(times, orders, strict=True)
    return _problem((route(job, time, order) for (job, time), (_, order) in rows), machines)


def job_shop_doubt(file: NumberLines) -> str | None:
    """What else such lines could be, if the file's name does not say."""
    lengths, in_order = [len(line.words) for line in file.data], range(file.machines)
    if file.machines == 1:
        return None
    if max(lengths) <= file.machines:
        return "a row of plain times for each job"
    if lengths[1:] and set(lengths[:-1]) == {2 * file.machines} and lengths[-1] < lengths[0]:
        return "cut short in its last line"
    orders = {tuple(int(float(word)) for word in line.words[::2]) for line in file.data}
    if orders in ({tuple(in_order)}, {tuple(k + 1 for k in in_order)}):
        return "each job's choice of parallel machines, with the second line missing"
    return None


def taillard_doubt(file: NumberLines) -> str | None:
    """His open shops have the same tables, but the first is headed 'processing times'."""
    is_job_shop = file.data[0].text.lower().strip(" :") == "times"
    return None if is_job_shop else "an open shop, whose operations may come in any order"


def _rows(lines: Sequence[Line], count: int, what: str) -> Iterator[tuple[int, Line]]:
    if len(lines) < count:
        raise cut_short(f"{what} {len(lines) + 1} of {count}")
    return enumerate(lines[:count], start=1)


def _check_end(rest: Sequence[Line], last: str) -> None:
    if rest:
        raise InputError(
            f"line {rest[0].number}: there is more after {last}; check the counts, or give each "
            "instance a file of its own"
        )


def _problem(routes: Iterable[Route], machines: MachineNumbers) -> Problem:
    """Operation 2 of job 3 is J3/2, and each machine keeps its number as its name."""
    jobs: list[dict[str, Any]] = []
    for job, route in enumerate(routes, start=1):
        check_table_size(len(jobs) + len(route), machines.count)
        for step, (machine, time) in enumerate(route, start=1):
            after = [jobs[-1]["name"]] if step > 1 else []
            jobs.append(
                {"name": f"J{job}/{step}", "durations": {str(machine): time}, "after": after}
            )
    names = [{"name": str(machines.first(usual=0) + k)} for k in range(machines.count)]
    return Problem(names, jobs, objective={"goals": {"makespan": 1}})
