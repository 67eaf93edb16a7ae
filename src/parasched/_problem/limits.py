"""The sizes and values beyond which input is refused."""

from parasched._errors import InputError

# The latest. A problem is saved in the earliest version that can hold it.
FORMAT_VERSION = 3
MAX_JOBS = 100_000
MAX_MACHINES = 1_000
MAX_BYTES = 2 * 10**9
MAX_NUMBER = 1e30
# Distances square the times, and the square must still be a float.
MAX_TIME = 1e150
# Under formulas, an unbroken job is tried in this many open stretches after the last closure.
MAX_STRETCHES = 1000
# Where one number must rank schedules, a unit of overrun costs this, and a loss from the second
# value on is that of an overrun.
OVERRUN_PRICE, OVERRUN_LOSS = 1e120, 1e90
# In compiled code, the overrun of a job for which a formula fails.
IMPOSSIBLE = 1e60


def check_version(version: object) -> None:
    if isinstance(version, bool) or not isinstance(version, int | float) or not version >= 1:
        raise InputError(f"version: not a format version; write {FORMAT_VERSION}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"version: this file is in a newer format than {FORMAT_VERSION}, the latest that "
            "this release reads; upgrade parasched"
        )


def check_counts(jobs: int, machines: int) -> None:
    for place, count, limit in (("jobs", jobs, MAX_JOBS), ("machines", machines, MAX_MACHINES)):
        if count < 1:
            raise InputError(f"{place}: there are none; give at least one")
        if count > limit:
            raise InputError(
                f"{place}: {count:,} is past the limit of {limit:,}; split the problem into parts"
            )


def check_bytes(size: float, what: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{what} would take {size / 1e9:,.1f} GB, past the limit of {MAX_BYTES / 1e9:.0f} GB; "
            "group the jobs into families or split the problem into parts"
        )
