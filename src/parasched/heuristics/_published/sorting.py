"""Stable sorts of indices by their keys, which do not allocate."""

from __future__ import annotations

import numpy as np

from parasched._kernel.compiler import internal

_RUN = 12


@internal
def resort(keys: np.ndarray, order: np.ndarray, low: int, high: int) -> None:
    """Insertion sort of order[low:high]: quick when few keys have changed."""
    for i in range(low + 1, high):
        item, at = order[i], i
        key = keys[item]
        while at > low and keys[order[at - 1]] > key:
            order[at] = order[at - 1]
            at -= 1
        order[at] = item


@internal
def argsort(keys: np.ndarray, order: np.ndarray, spare: np.ndarray, count: int) -> None:
    """Fill `order` with the indices below `count`, by rising key."""
    for i in range(count):
        order[i] = i
    for low in range(0, count, _RUN):
        resort(keys, order, low, min(count, low + _RUN))
    width = _RUN
    while width < count:
        for low in range(0, count - width, 2 * width):
            middle, high = low + width, min(count, low + 2 * width)
            for i in range(low, middle):
                spare[i] = order[i]
            left, right, at = low, middle, low
            while left < middle and right < high:
                takes_right = keys[order[right]] < keys[spare[left]]
                order[at] = order[right] if takes_right else spare[left]
                left, right, at = left + 1 - takes_right, right + takes_right, at + 1
            for i in range(left, middle):
                order[at + i - left] = spare[i]
        width *= 2
