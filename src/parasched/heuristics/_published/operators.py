"""Crossovers, mutations and random steps that know nothing of schedules."""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.random import Random, below, exponential, uniform
from parasched.heuristics._published.sorting import argsort


@internal
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@internal
def least_at(values: np.ndarray) -> int:
    best = 0
    for i in range(1, len(values)):
        best = i if values[i] < values[best] else best
    return best


@inlined
def accepts(random: Random, loss: float, current: float, temperature: float) -> bool:
    """The Metropolis test, without its division: a temperature may underflow to 0."""
    return loss <= current or loss - current < temperature * exponential(random)


@internal
def draw_mask(random: Random, mask: np.ndarray, chance: float) -> None:
    for i in range(len(mask)):
        mask[i] = uniform(random) < chance


@internal
def uniform_crossover(
    first: np.ndarray, second: np.ndarray, mask: np.ndarray, child: np.ndarray
) -> None:
    """The first parent's genes where the mask is set, and the second's elsewhere."""
    for i in range(len(child)):
        child[i] = first[i] if mask[i] else second[i]


@internal
def order_crossover(
    own: np.ndarray, guide: np.ndarray, low: int, high: int, child: np.ndarray, marks: np.ndarray
) -> None:
    """`own`, with the symbols of own[low:high] put in the order that they have in `guide`."""
    for i in range(len(own)):
        child[i], marks[own[i]] = own[i], low <= i < high
    for i in range(len(guide)):
        if marks[guide[i]]:
            child[low] = guide[i]
            low += 1


@internal
def insert(string: np.ndarray, source: int, target: int) -> None:
    """Move one symbol, and shift those in between."""
    symbol, step = string[source], 1 if target > source else -1
    for i in range(source, target, step):
        string[i] = string[i + step]
    string[target] = symbol


@internal
def scramble(random: Random, genes: np.ndarray, low: int, high: int) -> None:
    """Shuffle genes[low:high]."""
    for i in range(low + 1, high):
        other = low + below(random, i - low + 1)
        genes[i], genes[other] = genes[other], genes[i]


@internal
def rank(values: np.ndarray, ranks: np.ndarray, order: np.ndarray, spare: np.ndarray) -> None:
    """Each value's rank, from 0: the repair (43) of Pakzad-Moghaddam."""
    argsort(values, order, spare, len(ranks))
    for i in range(len(ranks)):
        ranks[order[i]] = i


def levy_scale(beta: float) -> float:
    """Mantegna's σ of the numerator, (42) with the power of 2 that the paper drops."""
    above = math.gamma(1 + beta) * math.sin(math.pi * beta / 2)
    return (above / (math.gamma((1 + beta) / 2) * beta * 2 ** ((beta - 1) / 2))) ** (1 / beta)


@internal
def levy(random: Random, beta: float, scale: float) -> float:
    """Mantegna's step u / |v|^(1/β); the polar method yields both normals for one logarithm."""
    while True:
        u, v = 2.0 * uniform(random) - 1.0, 2.0 * uniform(random) - 1.0
        square = u * u + v * v
        if square < 1.0 and v != 0.0:
            stretch = math.sqrt(-2.0 * math.log(square) / square)
            return scale * u * stretch * math.exp(-math.log(abs(v) * stretch) / beta)
