"""One-point, machine-wise, order (LOX) and averaging crossovers of two plans.

A parent is given as its jobs' machines and start times.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from parasched._problem.plan import Plan


class Parent(NamedTuple):
    machine: np.ndarray
    start: np.ndarray


def cut_in_time(one: Parent, other: Parent, random: np.random.Generator) -> Plan:
    """One's beginning, and the other's end."""
    later = random.uniform(0.1, 0.9) * one.start.max()
    return _joined(one, other, one.start < later, later)


def cut_by_machine(one: Parent, other: Parent, random: np.random.Generator) -> Plan:
    """Some machines of each."""
    is_chosen = random.random(2 + max(one.machine.max(), other.machine.max())) < random.random()
    return _joined(one, other, is_chosen[one.machine] | is_chosen[other.machine], 0.0)


def keep_window(one: Parent, other: Parent, random: np.random.Generator) -> Plan:
    """One's jobs in a window keep their places, and the rest follow the other's order."""
    first, last = np.sort(random.integers(len(one.start) + 1, size=2))
    window = one.start.argsort(kind="stable")[first:last]
    is_kept = np.zeros(len(one.start), dtype=bool)
    is_kept[window] = True
    rest = other.start.argsort(kind="stable")
    rest = rest[~is_kept[rest]]
    order = np.concatenate((rest[:first], window, rest[first:]))
    return Plan(order, np.where(is_kept, one.machine, other.machine))


def average(one: Parent, other: Parent, random: np.random.Generator) -> Plan:
    """One's machines, in the order of the mean starts."""
    return Plan((one.start + other.start).argsort(kind="stable"), one.machine.copy())


def _joined(one: Parent, other: Parent, is_kept: np.ndarray, delay: float) -> Plan:
    order = np.where(is_kept, one.start, delay + other.start).argsort(kind="stable")
    return Plan(order, np.where(is_kept, one.machine, other.machine))
