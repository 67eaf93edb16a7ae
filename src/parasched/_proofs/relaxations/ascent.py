"""Maximise a concave, piecewise linear function of multipliers that have upper limits."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from parasched.possibilistic._readings import Floats

# The function's value and a subgradient.
Oracle = Callable[[Floats], tuple[float, Floats]]
# Dilation costs the square of this a step, and needs a few steps per multiplier.
_DILATED = 220


def ascend(
    oracle: Oracle, start: Floats, cap: Floats, scale: Floats, ceiling: float
) -> Iterator[float]:
    """The value at each point tried. `scale` is each multiplier's natural size."""
    method = _by_dilation if len(start) <= _DILATED else _by_momentum
    return method(oracle, np.minimum(start, cap), cap, scale / scale.mean(), ceiling)


def _by_dilation(
    oracle: Oracle, point: Floats, cap: Floats, scale: Floats, ceiling: float
) -> Iterator[float]:
    """Shor's r-algorithm: it shrinks space across each ridge, and so runs along it."""
    basis = np.diag(scale)
    best, gradient = oracle(point)
    yield best
    step, stalls = (ceiling - best) / len(point), 0
    while stalls < 100 + 3 * len(point) and (length := np.linalg.norm(basis.T @ gradient)) > 0:
        direction = basis @ (basis.T @ gradient / length)
        for steps in range(1, 200):
            point = point + step * direction
            value, latest = oracle(np.minimum(point, cap))
            yield value
            latest = np.where(point > cap, np.minimum(latest, 0) - 0.01, latest)
            best, stalls = (value, 0) if value > best + 1e-6 * abs(best) else (best, stalls + 1)
            step *= 1.2 if steps % 3 == 0 else 1
            if not direction @ latest > 0:
                break
        step *= 0.95 if steps == 1 else 1
        ridge = basis.T @ (latest - gradient)
        ridge /= np.linalg.norm(ridge) or 1
        basis -= np.outer(basis @ ridge, ridge / 2)
        gradient = latest


def _by_momentum(
    oracle: Oracle, point: Floats, cap: Floats, scale: Floats, ceiling: float
) -> Iterator[float]:
    """Polyak's steps along a running sum of subgradients."""
    best, direction, pace, stalls = -np.inf, np.zeros(len(point)), 0.5, 0
    while pace > 1e-3:
        value, gradient = oracle(point)
        yield value
        best, stalls = (value, 0) if value > best else (best, stalls + 1)
        pace *= 0.7 if stalls % 40 == 39 else 1
        direction = np.where((point >= cap) & (gradient > 0), 0, gradient + 0.75 * direction)
        if not direction.any():
            return
        scaled = direction * scale
        point = np.minimum(cap, point + pace * (ceiling - value) / (direction @ scaled) * scaled)
