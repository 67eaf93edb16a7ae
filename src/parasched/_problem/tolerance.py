"""When two times count as equal. The checker, the kernel and the provers all take it from here.

Apply it once, where a time is compared with a closing or a limit. Whoever aims a job at such a
limit aims at the limit itself: with the tolerance added, rounding could make the job miss it.
"""

from __future__ import annotations

import numpy as np

from parasched.possibilistic._readings import Floats

_RELATIVE, _MOST = 1e-9, 1e-3
# Two steps of a float, at least. It passes the cap only beyond 2e12, and one unit beyond 2e15.
_RESOLUTION = 2.0**-51
_ROUNDING = 1e-13


def tolerance(time: float) -> float:
    """By how much a time may pass a closing or a hard limit, or a due date and not count late."""
    size = abs(time)
    return _RELATIVE * size if _RELATIVE * size < _MOST else max(_MOST, _RESOLUTION * size)


def past(time: float, limit: float) -> float:
    """max(0, time − limit), or 0 within the tolerance."""
    return time - limit if time > limit and time - limit > tolerance(time) else 0.0


def excess(time: float, limit: float) -> float:
    """max(0, time − limit) for a sum, which drops mere rounding, as in 0.1 + 0.2 − 0.3, alone."""
    beyond = time - limit
    return beyond if beyond > _ROUNDING * abs(limit) or beyond > _MOST else 0.0


# The same for arrays.


def tolerances(times: Floats) -> Floats:
    sizes = np.abs(times)
    return np.maximum(np.minimum(_RELATIVE * sizes, _MOST), _RESOLUTION * sizes)


def pasts(times: Floats, limits: Floats) -> Floats:
    return np.where(times - limits > tolerances(times), times - limits, 0.0)


def excesses(times: Floats, limits: Floats) -> Floats:
    beyond = times - limits
    return np.where(beyond > np.minimum(_ROUNDING * np.abs(limits), _MOST), beyond, 0.0)
