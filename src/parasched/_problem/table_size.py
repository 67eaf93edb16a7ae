"""A file that lists one machine for each job is small, and its tables need not be."""

from parasched._problem import limits

# Beside the tables as written, a solve holds the durations once more, and their ranking.
_WORKING_TABLES = 2


def check_table_size(jobs: int, machines: int, tables: float = 1) -> None:
    """Call it before making so many tables of numbers by job and machine."""
    limits.check_counts(jobs, machines)
    size = 8 * (tables + _WORKING_TABLES) * jobs * machines
    limits.check_bytes(size, f"the arrays for {jobs:,} jobs on {machines:,} machines")
