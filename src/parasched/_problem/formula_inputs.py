"""What formulas read of a job and its machine, as arrays with the fuzzy values read."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from parasched._errors import quoted
from parasched._problem.formulas.laws import Laws
from parasched._problem.formulas.written import is_by_machine
from parasched._problem.limits import check_bytes
from parasched._problem.tables import Tables
from parasched._problem.values import parse_values
from parasched.possibilistic._readings import Floats


def value_tables(tables: Tables, laws: Laws, eligible: np.ndarray) -> dict[str, Floats]:
    """By job and machine, each value that is read. An axis may have length 1, for all."""
    found = {}
    for name in laws.values_read():
        found[name] = table = _table(tables, laws, name)
        for j, k in np.argwhere(np.isnan(table) & eligible)[:1].tolist():
            place = next(place for place, tree in laws.trees().items() if name in tree.names())
            laws.sources[place].refuse(
                laws.sources[place].where(name),
                f"job {quoted(tables.jobs[j])} has no {quoted(name)} on "
                f"{quoted(tables.machines[k])}; give it one, or give a default in formulas.values",
            )
    return found


def _table(tables: Tables, laws: Laws, name: str) -> Floats:
    written, n, m = tables.formulas, len(tables.jobs), len(tables.machines)

    def read(given: Mapping[Any, Any]) -> Floats:
        items = [laws.texts[it] if isinstance(it, str) else it for it in given.values()]
        return (
            tables.settings.fuzzy.crisp(parse_values(items, str).corners) if items else np.zeros(0)
        )

    of_machines = {k: own[name] for k, own in written.machines.items() if name in own}
    of_jobs = {j: own[name] for j, own in written.jobs.items() if name in own}
    index = {machine: k for k, machine in enumerate(tables.machines)}
    of_pairs = {
        (j, index[machine]): value
        for j, own in of_jobs.items()
        if is_by_machine(own)
        for machine, value in own.items()
    }
    shape = n if of_jobs else 1, m if of_machines or of_pairs else 1
    check_bytes(8 * shape[0] * shape[1], f"the value {quoted(name)} by job and machine")
    table = np.full(shape, read({0: written.section.get("values", {}).get(name)})[0])
    table[:, list(of_machines)] = read(of_machines)
    of_jobs = {j: own for j, own in of_jobs.items() if not is_by_machine(own)}
    table[list(of_jobs)] = read(of_jobs)[:, None]
    table[[j for j, _ in of_pairs], [k for _, k in of_pairs]] = read(of_pairs)
    return table
