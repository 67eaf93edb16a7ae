"""What Pakzad-Moghaddam prints for each instance, so that a run of some is set against those."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from parasched.compare._analysis import average


class _Printed(NamedTuple):
    """Table 14's ratios to LFEPSO, and Table 16's errors when adapting is neglected."""

    milp_objective: float
    milp_seconds: float
    pso_objective: float
    pso_seconds: float
    hire_cost: float
    makespan: float  # negative where it is shorter without adapting


PRINTED = {
    "P01": _Printed(1.000, 2.76, 1.000, 1.40, 0.000, 0.215),
    "P02": _Printed(1.000, 3.73, 0.975, 0.93, 0.004, 0.202),
    "P03": _Printed(1.035, 8.89, 0.969, 0.91, 0.089, 0.215),
    "P04": _Printed(1.021, 11.56, 0.989, 1.22, 0.156, 0.197),
    "P05": _Printed(1.000, 10.14, 1.000, 2.13, 0.081, 0.241),
    "P06": _Printed(1.020, 14.64, 0.979, 1.91, 0.045, 0.272),
    "P07": _Printed(1.018, 20.19, 0.969, 1.81, 0.000, 0.260),
    "P08": _Printed(1.027, 21.89, 0.972, 2.57, 0.116, 0.257),
    "P09": _Printed(1.036, 27.97, 0.987, 2.74, 0.219, 0.264),
    "P10": _Printed(1.000, 26.90, 0.951, 2.69, 0.003, 0.154),
    "P11": _Printed(1.079, 28.52, 0.966, 2.70, 0.478, -0.118),
    "P12": _Printed(1.069, 27.72, 0.975, 3.36, 0.009, 0.047),
    "P13": _Printed(1.063, 22.46, 1.000, 2.00, 0.000, 0.280),
    "P14": _Printed(1.055, 20.54, 0.951, 2.39, 0.111, 0.223),
    "P15": _Printed(1.021, 23.22, 0.914, 1.20, 0.038, 0.699),
    "P16": _Printed(1.011, 37.00, 0.942, 2.13, 0.455, 0.672),
    "P17": _Printed(math.nan, math.nan, 0.906, 1.02, 0.252, 0.681),
    "P18": _Printed(math.nan, math.nan, 0.890, 0.66, 0.174, -0.188),
    "P19": _Printed(math.nan, math.nan, 0.934, 2.33, 0.034, 0.271),
    "P20": _Printed(math.nan, math.nan, 0.858, 1.16, 0.001, 0.465),
    "P21": _Printed(math.nan, math.nan, 0.846, 1.27, 0.043, 0.098),
    "P22": _Printed(math.nan, math.nan, 0.812, 0.74, 0.019, 0.548),
    "P23": _Printed(math.nan, math.nan, 0.775, 1.47, 0.020, 0.237),
    "P24": _Printed(math.nan, math.nan, 0.859, 1.29, 0.057, 0.044),
    "P25": _Printed(math.nan, math.nan, 0.761, 1.23, 0.278, 0.305),
    "P26": _Printed(math.nan, math.nan, 0.812, 0.95, 0.494, -0.177),
}


def printed_mean(column: str, names: Iterable[str]) -> float:
    return average(abs(getattr(PRINTED[name], column)) for name in names)
