"""A machine's `initial_family`, restated as initial setups, which every method knows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from parasched._problem.limits import check_bytes
from parasched._problem.tables import Block, Tables
from parasched._problem.values import Values


def with_initial_families(tables: Tables) -> tuple[Block, ...]:
    """The blocks of setups, with one copy for each family that some of their machines begin in."""
    given = {tables.machines[k]: f for k, f in tables.rules.of_machines("initial_family").items()}
    if not given:
        return tables.blocks["setups"]
    blocks = []
    for block in tables.blocks["setups"]:
        groups: dict[str | None, list[str]] = {}
        for machine in tables.machines if block.machines is None else block.machines:
            groups.setdefault(given.get(machine), []).append(machine)
        times = block.tables["times"].corners
        check_bytes(times.nbytes * len(groups), "the setups for each initial family")
        for family, machines in groups.items():
            own = dict(block.tables)
            if family is not None:
                is_listed = family in block.families
                row = (
                    times[block.families.index(family)] if is_listed else np.zeros(times.shape[1:])
                )
                own["initial"] = Values(row)
            blocks.append(replace(block, machines=tuple(machines), tables=own))
    return tuple(blocks)
