"""An adaptive cooling schedule, which follows an acceptance rate, so that no unit matters.

The caller sets the share of worsening moves that should be accepted. Each such move nudges the
temperature up, and each accepted one nudges it down, so it settles where that share is met.
"""

from __future__ import annotations

import math

from parasched._kernel.compiler import inlined
from parasched._kernel.random import Random, exponential
from parasched._kernel.struct import Struct
from parasched.heuristics._search.engine import between

_WARM_UP = 32
# Worsening this far below the usual is accepted without being counted.
_NEGLIGIBLE = 1e-4


class Thermostat(Struct):
    temperature: float
    rate: float  # the share of worsening moves to accept
    gain: float  # the relative change of temperature per accepted one
    log_typical: float
    negligible: float
    samples: int

    def begin(
        self, moves: float, jobs: int, heat: float, hottest: float | None = None, span: float = 40
    ) -> None:
        """A cycle in which the rate falls by `span`; with less `heat` it starts further down."""
        hottest = hottest or 0.03 + 4 / jobs
        self.samples, self.temperature, self.negligible = 0, 0.0, 0.0
        # A cycle with few moves per job cannot afford to melt its start.
        self.first_rate = min(0.3, hottest, (3e-5 * moves + 3) / jobs)
        self.last_rate, self.moves = self.first_rate / span, moves
        self.first_rate = max(self.last_rate, heat * self.first_rate)
        self.cool(0.0)

    def cool(self, progress: float) -> None:
        self.rate = rate = between(self.first_rate, self.last_rate, progress)
        self.gain = min(0.3, max(0.0006, 60 / (rate * self.moves)))


@inlined
def allowance(thermostat: Thermostat, random: Random) -> float:
    """How much worse the next move may be. Drawn first, so that a move can be given up early."""
    return thermostat.temperature * exponential(random)


@inlined
def observe(thermostat: Thermostat, change: float, accepted: bool) -> None:
    """Adjust to one move's outcome; of a rejected move, a lower estimate of the change will do."""
    if not thermostat.negligible < change < math.inf:
        return
    samples = thermostat.samples = thermostat.samples + 1
    if samples <= _WARM_UP or samples & 31 == 0:
        weight = 1.0 / min(samples, _WARM_UP)
        thermostat.log_typical += weight * (math.log(change) - thermostat.log_typical)
        typical = math.exp(thermostat.log_typical)
        if samples == _WARM_UP:
            thermostat.temperature = typical * thermostat.rate
        if samples >= _WARM_UP:
            thermostat.negligible = _NEGLIGIBLE * typical
            thermostat.temperature = min(max(thermostat.temperature, 1e-6 * typical), 10 * typical)
    thermostat.temperature *= 1.0 + thermostat.gain * (thermostat.rate - accepted)
