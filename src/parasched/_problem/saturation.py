"""Finds out whether experience saturates: whether any one job brings all others to their floor."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import takewhile

import numpy as np

from parasched._problem.instance import Instance, per_instance
from parasched._problem.scope import UNTIMED, Scope
from parasched._problem.timing import time_to_finish
from parasched.possibilistic._readings import Floats

_ORDERLESS = Scope(
    "test for order-independent loads",
    {"learning", "experience"},
    UNTIMED | {"makespan", "possibility", "load_variation"},
)


@per_instance
def saturated_work(instance: Instance) -> tuple[Floats, Floats] | None:
    """By job and machine, the work as the first job and as any later one; None if order matters."""
    columns = list(takewhile(bool, (_on_machine(instance, k) for k in range(instance.m))))
    return tuple(np.stack(columns, axis=-1)) if len(columns) == instance.m else None  # type: ignore[arg-type]


def _on_machine(instance: Instance, k: int) -> tuple[Floats, Floats] | None:
    able, family = instance.eligible[:, k], instance.family
    nominal = instance.duration[:, k, 0] / instance.speed[k]
    floor = instance.min_duration[:, k] / instance.speed[k]
    first = np.maximum(nominal, floor)
    gains = able & (nominal > floor) & instance.fixed.lists(k, family)
    if (instance.learning[k] and (able & (nominal > floor) & ~gains).any()) or not floor[
        gains
    ].all():
        return None
    later = np.where(gains, floor, first)
    adapting = instance.timed.lookup(k, instance.no_family, family[gains])
    terms = zip(
        (1 / nominal[gains]).tolist(), adapting.tolist(), floor[gains].tolist(), strict=True
    )
    first[gains] = [time_to_finish(*term) for term in terms]
    # The least that the machine's first job can teach, from each family to each family.
    families, slot, members = np.unique(family[able], return_inverse=True, return_counts=True)
    shortest = np.full(len(families), np.inf)
    np.minimum.at(shortest, slot, first[able])
    pairs = k, families[:, None], families[None, :]
    taught = instance.fixed.lookup(*pairs) + shortest[:, None] * instance.timed.lookup(*pairs)
    alone = np.flatnonzero(members == 1)
    taught[alone, alone] = np.inf
    least = taught.min(axis=0, initial=np.inf)[slot][gains[able]]
    rate = 1 / (nominal[gains] * 2.0 ** instance.learning[k]) + least
    return (first, later) if (rate * floor[gains] >= 1).all() else None


def orderless_work(instance: Instance, measures: Iterable[str] = ()) -> Floats | None:
    """By job and machine (or one column for all), the work at speed 1 if order cannot lower it.

    It is inf where the job cannot run. Under saturating experience a machine's first job takes
    somewhat longer than this. None if anything else, or a measure, depends on the order.
    """
    if not _ORDERLESS.takes(instance, measures):
        return None
    if not instance.effects:
        work = instance.work()
    elif "experience" in instance.effects and (both := saturated_work(instance)):
        work = both[1] * instance.speed
    else:
        return None
    return np.nan_to_num(work, nan=np.inf)
