"""Quick bounds for every problem: the best value that each measure can have alone."""

from __future__ import annotations

from parasched._problem.grain import measure_grain, round_up
from parasched._problem.instance import Instance
from parasched._proofs.plain_floors import plain_floors
from parasched._proofs.shop_floors import shop_floors


def measure_floors(instance: Instance) -> dict[str, float]:
    """Each is signed so that less is better. Under shop rules, `overrun` has one too."""
    floors = shop_floors(instance) if instance.is_ruled else {}
    if "skipping" not in instance.effects:
        plain = plain_floors(instance)
        floors |= {name: max(value, floors.get(name, value)) for name, value in plain.items()}
    for name in {"makespan", *instance.goals} - set(instance.hire):
        floors[name] = max(floors[name], round_up(floors[name], measure_grain(instance, name)))
    return floors
