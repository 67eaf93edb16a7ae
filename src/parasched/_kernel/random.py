"""A small random generator (SplitMix64) that inlines into compiled loops."""

from __future__ import annotations

import math

import numpy as np

from parasched._kernel.compiler import inlined
from parasched._kernel.struct import Struct


class Random(Struct):
    """One stream of random numbers; each (seed, stream) pair gives its own."""

    state: int

    def __init__(self, seed: int, stream: int = 0) -> None:
        sequence = np.random.SeedSequence([abs(seed), seed < 0, stream])
        self.state = int(sequence.generate_state(1, np.uint64)[0] >> np.uint64(1))


@inlined
def _bits(random: Random) -> np.uint64:
    z = np.uint64(random.state) + np.uint64(0x9E3779B97F4A7C15)
    random.state = np.int64(z)  # type: ignore[assignment]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def uniform(random: Random) -> float:
    """From [0, 1)."""
    return float(np.int64(_bits(random) >> np.uint64(11))) * 2.0**-53


@inlined
def below(random: Random, count: int) -> int:
    """From 0 to count − 1."""
    return np.int64(((_bits(random) >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@inlined
def exponential(random: Random) -> float:
    """With mean 1."""
    return -math.log(1.0 - uniform(random))


@inlined
def hashed(key: np.uint64, value: float) -> np.uint64:
    """A key with a number mixed in. Most numbers that differ only by rounding give the same."""
    bits = np.uint64((np.float64(value).view(np.int64) + 2**19) >> 20)
    return (key ^ (key >> np.uint64(32)) ^ bits) * np.uint64(0x9E3779B97F4A7C15)
