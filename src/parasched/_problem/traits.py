"""The table of measures: what each is made of, and how it answers to time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Traits:
    # A sum over the jobs' ends or the worst of them, a comparison of the machines' ends, a sum over
    # the jobs that ignores time, or a sum over the machines that run a job.
    made_of: Literal["job ends", "worst job", "machine ends", "choices", "hires"]
    # It never improves when a job ends later.
    is_regular: bool = True
    is_maximised: bool = False


# The kernel numbers the measures in this order.
MEASURE_TRAITS = {
    "makespan": Traits("machine ends"),
    "flow_time": Traits("job ends"),
    "tardiness": Traits("job ends"),
    "earliness": Traits("job ends", is_regular=False),
    "due_distance": Traits("job ends", is_regular=False),
    "load_variation": Traits("machine ends", is_regular=False),
    "possibility": Traits("machine ends"),
    "setup_time": Traits("choices"),
    "job_cost": Traits("choices"),
    "late_jobs": Traits("job ends"),
    "late_weight": Traits("job ends"),
    "max_tardiness": Traits("worst job"),
    "skip_cost": Traits("choices"),
    "moved_jobs": Traits("choices"),
    "hire_cost": Traits("hires"),
    "hire_likely": Traits("hires"),
    "hire_saving": Traits("hires", is_maximised=True),
    "hire_risk": Traits("hires"),
}


def _made_of(parts: str) -> tuple[str, ...]:
    return tuple(name for name, traits in MEASURE_TRAITS.items() if traits.made_of == parts)


MEASURES = tuple(MEASURE_TRAITS)
HIRE_MEASURES = _made_of("hires")
JOB_END_MEASURES = frozenset(_made_of("job ends"))
MACHINE_END_MEASURES = frozenset(_made_of("machine ends"))
# Those that came with format version 2.
SHOP_MEASURES = frozenset({"late_jobs", "late_weight", "max_tardiness", "skip_cost", "moved_jobs"})
IRREGULAR = frozenset(name for name, traits in MEASURE_TRAITS.items() if not traits.is_regular)
MAXIMISED = frozenset(name for name, traits in MEASURE_TRAITS.items() if traits.is_maximised)
