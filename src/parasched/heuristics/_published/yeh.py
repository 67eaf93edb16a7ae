"""Which of their two tables of settings Yeh et al. would use for a problem."""

from __future__ import annotations

from parasched._problem.task import Task

_MOST_SMALL_JOBS = 50


def is_small(task: Task) -> bool:
    """Table 5 holds for small problems, and Table 12 for large ones."""
    return task.instance.n <= _MOST_SMALL_JOBS
