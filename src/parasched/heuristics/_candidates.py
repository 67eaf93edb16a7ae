"""Check a user's arrays before compiled code, which checks no index, gets them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from parasched._errors import InputError, quoted
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED
from parasched.heuristics._bulk_evaluation import Candidates


def read_candidates(
    instance: Instance, keys: ArrayLike | None, orders: ArrayLike | None, machines: ArrayLike | None
) -> tuple[Candidates, bool]:
    """As rows, and whether a single candidate was given without its row."""
    if (keys is None) == (orders is None) or (orders is None) != (machines is None):
        raise InputError("give either keys, or both orders= and machines=")
    if keys is not None:
        rows, is_single = _rows(instance, keys, "keys")
        _check_within(rows, "keys", (0, 1), "give numbers from 0 to 1, as np.clip does")
        none = np.zeros((0, instance.n), np.int64)
        return (np.require(rows, np.float64, ["C", "W"]), none, none), is_single
    order, is_single = _whole_rows(instance, orders, "orders", instance.n)
    machine, _ = _whole_rows(
        instance, machines, "machines", instance.m, -1 * ("skipping" in instance.effects)
    )
    if len(order) != len(machine):
        raise InputError(
            f"{len(order)} orders come with {len(machine)} rows of machines; give as many of each"
        )
    is_listed = np.zeros(order.shape, dtype=bool)
    np.put_along_axis(is_listed, order, True, axis=1)
    for row, job in np.argwhere(~is_listed)[:1]:
        raise InputError(f"orders[{row}] lacks job {job}; list every job once")
    for row, job in np.argwhere((machine == SKIPPED) & ~instance.rules.may_skip)[:1]:
        raise InputError(f"machines[{row}, {job}]: this job may not be skipped; give it a machine")
    is_able = instance.eligible[np.arange(instance.n), machine] | (machine == SKIPPED)
    for row, job in np.argwhere(~is_able)[:1]:
        raise InputError(
            f"machines[{row}, {job}]: job {quoted(instance.job_names[job])} cannot run on "
            f"{quoted(instance.machine_names[machine[row, job]])}; see data.eligible"
        )
    return (np.zeros((0, instance.n)), order, machine), is_single


def _rows(instance: Instance, given: ArrayLike | None, name: str) -> tuple[np.ndarray, bool]:
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(None)
    if values.dtype.kind not in "fiub":
        raise InputError(f"{name}: {quoted(given)} is not an array of numbers; give one")
    if values.ndim not in (1, 2) or values.shape[-1] != instance.n:
        raise InputError(
            f"{name}: the shape is {values.shape}; give (candidates, {instance.n}), with a "
            "column for each job"
        )
    return np.atleast_2d(values), values.ndim == 1


def _whole_rows(
    instance: Instance, given: ArrayLike | None, name: str, count: int, low: int = 0
) -> tuple[np.ndarray, bool]:
    rows, is_single = _rows(instance, given, name)
    cure = f"give whole numbers from {low} to {count - 1}"
    _check_within(rows, name, (low, count - 1), cure)
    if rows.dtype.kind == "f" and (rows % 1).any():
        raise InputError(f"{name}: some have a fraction; {cure}")
    return np.require(rows, np.int64, ["C", "W"]), is_single


def _check_within(rows: np.ndarray, name: str, ends: tuple[int, int], cure: str) -> None:
    low, top = ends
    if rows.size and not (rows.min() >= low and rows.max() <= top):
        row, column = np.argwhere(~((rows >= low) & (rows <= top)))[0]
        raise InputError(f"{name}[{row}, {column}] is {rows[row, column]}; {cure}")
