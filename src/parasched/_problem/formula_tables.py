"""Presolve for formulas: what the built-in tables can state goes into them, and the idle rest goes.

A setup that depends on a job and the one before it becomes a table of setups. A length that depends
on the job and machine becomes a duration, with deterioration if it is linear in the start, or with
learning if it is a power of the position. The specialised engines, bounds and models then take the
problem. Its plans are the original's.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from parasched._errors import InputError
from parasched._problem.formula_order import order_of, signs_of
from parasched._problem.formula_ranges import ranges_of
from parasched._problem.formulas.intervals import Enclosure, Interval, negate, point
from parasched._problem.formulas.laws import DEFAULTS, Laws, next_place
from parasched._problem.formulas.slopes import slope_of
from parasched._problem.formulas.syntax import Node, name_node, number_node
from parasched._problem.instance import Instance, per_instance
from parasched._problem.limits import MAX_NUMBER
from parasched._problem.tables import Block, Tables
from parasched._problem.values import Values
from parasched.possibilistic._readings import Floats

_MOST_CELLS = 4 * 10**6


def simplified(instance: Instance) -> Instance:
    """It has the same goals and overrun for every plan, but perhaps not the other measures."""
    return (_simplified(instance) or instance) if "formulas" in instance.effects else instance


@per_instance
def _simplified(original: Instance) -> Instance | None:
    instance, objective = original, replace(original.objective, reference=original.reference)
    for change in (_without_idle_parts, _with_setup_table, _without_idle_parts, _with_durations):
        with suppress(InputError):  # tables have limits of their own, such as on their size
            if instance.laws.apply and (tables := change(instance)):
                instance = Instance(tables, objective)
    return None if instance is original else instance


def _with_laws(tables: Tables, laws: Laws, **changes: object) -> Tables:
    """Ranges may name a measure that is gone. The instance has its own objective."""
    settings = replace(tables.settings, objective=type(tables.settings.objective)())
    formulas = replace(tables.formulas, laws=laws)
    return replace(tables, formulas=formulas, settings=settings, **changes)  # type: ignore[arg-type]


def _without_idle_parts(instance: Instance) -> Tables | None:
    """Those that no goal depends on and that cannot fail; and holds, if no delay ever helps."""
    laws, may_fail = instance.laws, signs_of(instance).may_fail
    terms = {
        name: tree
        for name, tree in laws.terms.items()
        if name in instance.goals or laws.term_place(name) in may_fail
    }
    holds = 0 if order_of(instance, instance.goals).is_regular else laws.holds
    kept = replace(laws, terms=terms, maxima=laws.maxima & terms.keys(), next={}, holds=holds)
    for _ in laws.next:
        read = kept.names()
        states = {n: it for n, it in laws.next.items() if n in read or next_place(n) in may_fail}
        kept = replace(kept, next=states)
    kept = replace(kept, first={name: laws.first[name] for name in kept.next})
    return None if kept == laws else _with_laws(instance.tables, kept)


def _fixed_names(instance: Instance) -> set[str]:
    """Those that depend on the job and the machine alone."""
    varies = instance.carries or instance.effects & {"learning", "experience"}
    return {*instance.inputs, *(() if varies else ["duration"])}


def _exact(result: Interval) -> Floats | None:
    """The values, if they are known and would do for times."""
    low, high, may_fail = result
    is_known = (0 <= low) & (high <= MAX_NUMBER) & (high - low <= 1e-13 * high)
    return (low + high) / 2 if np.all(is_known) and not np.any(may_fail) else None


def _with_durations(instance: Instance) -> Tables | None:
    laws, ranges, fixed = instance.laws, ranges_of(instance), _fixed_names(instance)
    others = replace(laws, work=DEFAULTS["overrun"]).names()
    is_apart = "duration" in fixed - others and instance.n * instance.m <= _MOST_CELLS
    tree, exponent = _without_learning(laws.work, fixed)
    varying = set() if exponent else {"start"}
    if not (laws.states("work") and is_apart and tree.names() <= fixed | varying):
        return None
    columns, rates, learning = {}, np.full(instance.n, np.nan), np.zeros(instance.m)
    for k in ranges.kinds[instance.eligible[:, ranges.kinds].any(axis=0)]:
        given, able = ranges.given(k), instance.eligible[:, k]
        at_any_time = Enclosure(given | {"start": Interval(0.0, 1e150)}, laws.curves)
        with np.errstate(all="ignore"):
            work = _exact(Enclosure(given | {"start": point(0.0)}, laws.curves)(tree))
            rate = _exact(slope_of(tree, "start", at_any_time))
            power = _exact(negate(at_any_time(exponent or number_node(0))))
        if work is None or rate is None or np.any(at_any_time(tree).may_fail):
            return None
        if power is None or np.ptp(power):
            return None
        learning[instance.twin == k] -= np.max(power)
        rate = np.where(able, rate, np.nan)
        if (np.abs(rate - rates) > 1e-13 * rate).any():
            return None  # a job's deterioration is the same on all machines
        columns[k], rates = np.where(able, work, np.nan), np.fmin(rates, rate)
    # The length is rounded in another order now, which a formula that jumps could tell.
    if (
        (rates.any() or learning.any())
        and others & {"start", "end", "work", "free"}
        and not signs_of(instance).is_smooth
    ):
        return None
    times = np.column_stack([columns.get(k, np.full(instance.n, np.nan)) for k in instance.twin])
    speed, alike = instance.speed, times * instance.speed
    if np.allclose(alike, alike[:, :1], rtol=1e-15, atol=0):
        times = alike[:, :1]
    else:
        speed = np.ones(instance.m)
    changed = {
        "duration": times,
        "min_duration": np.zeros((instance.n, 1)),
        "speed": speed,
        "learning": learning,
        "deterioration": instance.deterioration + rates,
    }
    new = {name: Values(column[..., None]) for name, column in changed.items()}
    tables = instance.tables
    return _with_laws(
        tables, replace(laws, work=DEFAULTS["work"]), columns={**tables.columns, **new}
    )


def _without_learning(tree: Node, fixed: set[str]) -> tuple[Node, Node | None]:
    """A product without its one factor position ** a, and that a; or else the tree and None."""
    if tree.op == "**" and tree.args[0] == name_node("position") and tree.args[1].names() <= fixed:
        return number_node(1), tree.args[1]
    for i, arg in enumerate(tree.args[: {"*": 2, "/": 1}.get(tree.op, 0)]):
        rest, exponent = _without_learning(arg, fixed)
        if exponent:
            return tree._replace(args=(*tree.args[:i], rest, *tree.args[i + 1 :])), exponent
    return tree, None


def _with_setup_table(instance: Instance) -> Tables | None:
    laws, fixed = instance.laws, _fixed_names(instance)
    last = {name: tree for name, tree in laws.next.items() if tree.names() <= fixed}
    parts = set(_largest_parts(laws.setup, {*fixed, *last, "setup"}))
    if laws.setup not in parts:
        parts = {part for part in parts if part.names() & {*last, "setup"}}
    if len(parts) != 1 or parts == {DEFAULTS["setup"]} or instance.tables.blocks["experience"]:
        return None
    (part,) = parts
    last = {name: tree for name, tree in last.items() if name in part.names()}
    traits = _traits(instance, part, last)
    rows = np.column_stack(
        [instance.family, *(it for own in traits.values() for it in own.values())]
    )
    _, firsts, family = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    if len(firsts) ** 2 * len(traits) > _MOST_CELLS or not np.isfinite(rows[:, 0]).all():
        return None
    names, blocks = tuple(map(str, range(len(firsts)))), []
    for machines, own in traits.items():
        k, listed = machines[0], instance.family[firsts]
        known = {name: point(values[firsts]) for name, values in own.items()}
        known |= {n: point(np.append(known[n].low, laws.first[n])[:, None]) for n in last}
        earlier = np.append(listed, instance.no_family)[:, None]
        known["setup"] = point(instance.setups.lookup(k, earlier, listed))
        with np.errstate(all="ignore"):
            if (table := _exact(Enclosure(known, laws.curves)(part))) is None:
                return None
        table = np.broadcast_to(table, (len(names) + 1, len(names)))[..., None]
        crew = instance.tool_names[crew] if (crew := instance.rules.crew[k]) >= 0 else None
        own_machines = tuple(instance.machine_names[k] for k in machines)
        times = {"times": Values(table[:-1]), "initial": Values(table[-1])}
        blocks.append(Block(names, own_machines, times, crew))
    tables, rules = instance.tables, instance.tables.rules
    machine_rules = {key: it for key, it in rules.machines.items() if key != "initial_family"}
    return _with_laws(
        tables,
        replace(laws, setup=laws.setup.replaced({part: DEFAULTS["setup"]})),
        families=tuple(names[f] for f in family.ravel().tolist()),
        blocks={**tables.blocks, "setups": tuple(blocks)},
        rules=replace(rules, machines=machine_rules),
    )


def _largest_parts(tree: Node, names: set[str]) -> list[Node]:
    """Those that read nothing else."""
    if tree.names() <= names:
        return [tree]
    return [part for arg in tree.args for part in _largest_parts(arg, names)]


def _traits(
    instance: Instance, part: Node, last: dict[str, Node]
) -> dict[tuple[int, ...], dict[str, Floats]]:
    """By group of machines with the same setups: what each job brings, and what it leaves."""
    ranges, groups = ranges_of(instance), dict[object, tuple[list[int], dict[str, Floats]]]()
    for kind in ranges.kinds:
        given = ranges.given(kind)
        own = {name: given[name].low for name in sorted(part.names() - {*last, "setup"})}
        for name, tree in last.items():
            low, high, _ = Enclosure(given, instance.laws.curves)(tree)
            own[name] = np.broadcast_to((low + high) / 2, instance.n)
        key = instance.setups.block[kind], *(values.tobytes() for values in own.values())
        groups.setdefault(key, ([], own))[0].extend(np.flatnonzero(instance.twin == kind).tolist())
    return {tuple(machines): own for machines, own in groups.values()}
