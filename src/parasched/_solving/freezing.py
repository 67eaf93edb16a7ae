"""`--freeze`: the beginning of an old plan, as the lists that the machines begin with."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from parasched._errors import InputError, quoted
from parasched._problem.baseline import machine_for
from parasched._problem.instance import Instance
from parasched._problem.problem import Problem
from parasched._problem.tables import Block
from parasched._problem.tolerance import past, tolerance
from parasched._problem.values import Values
from parasched._report.names import listed
from parasched._solving.replanning import OldPlan, shifts_of
from parasched.possibilistic._numbers import centroid


def frozen(problem: Problem, old: OldPlan, until: float) -> tuple[Problem, frozenset[str]]:
    """The problem with that beginning fixed, and the jobs of it that are bound to their places."""
    instance, begun, pinned = problem._instance, dict[str, int](), list[str]()
    for job, (machine, start) in old.rows.items():
        if start is None and until < math.inf:
            raise InputError(f"job {quoted(job)} has no start to freeze by; give the whole plan")
        if start is not None and until - start <= tolerance(start):
            continue
        if instance.rules.pinned_to[instance.job_index[job]] >= 0:
            pinned.append(job)
        elif (k := machine_for(instance, job, machine)) is not None:
            begun[job] = k
    works = {step.job: centroid(step.work) for step in old.steps(instance)}
    released = {
        job: begun.pop(job)
        for job, k in list(begun.items())
        if _has_lost_its_time(instance, old, job, k, works)
    }
    warnings = [
        f"Released from the freeze, since each can no longer run in its time on {quoted(name)}: "
        f"{listed([job for job, own in released.items() if own == k])}."
        for k, name in ((k, instance.machine_names[k]) for k in dict.fromkeys(released.values()))
    ]
    kept, fixed = begun, None
    with suppress(InputError):
        fixed = _beginning_with(problem, begun)
    if fixed is None:  # some wait for a job that is not frozen, and cannot stay in front of it
        fixed = _beginning_with(problem, kept := _free_to_begin(instance, begun))
        thawed = listed([job for job in begun if job not in kept])
        warnings.append(f"Not frozen, since each now waits for a job that is not: {thawed}.")
    fixed._warnings += tuple(warnings)
    for job, k in released.items():
        fixed = _with_tool_taken_off(fixed, job, k, (old.rows[job][1] or 0) <= 0)
    return fixed, frozenset((*kept, *pinned))


def _has_lost_its_time(
    instance: Instance, old: OldPlan, name: str, k: int, works: dict[int, float]
) -> bool:
    """Whether a closure or a later release delays it by all of its length, or makes it late."""
    job, start = instance.job_index[name], old.rows[name][1]
    if start is None:
        return False
    start, rules = max(start, 0.0), instance.rules
    work = works.get(job, instance.duration.item(job, k, 0) / instance.speed.item(k))
    ready = max(start, instance.available_from.item(k), instance.release.item(job))
    end = rules.calendar_of(job, k).run(ready, work, 0.0, rules.unbroken.item(job))[1]
    if end == math.inf:
        return True
    if name in old.ends and old.ends[name] >= start + work:
        usual = old.ends[name]
    else:
        usual = shifts_of(instance, k).finish(start, work)
    limit = min(instance.due.item(job), rules.latest_end.item(job))
    is_made_late = past(end, limit) and not past(usual, limit)
    return bool(past(end, usual) and (is_made_late or not past(usual + work, end)))


def _with_tool_taken_off(problem: Problem, name: str, k: int, has_begun: bool) -> Problem:
    """A released job's mould leaves its machine, so it needs a setup wherever it goes first."""
    instance, tables = problem._instance, problem._tables
    job, given = instance.job_index[name], dict(tables.rules.of_machines("initial_family"))
    family = tables.families[job]
    if not (instance.tools[job] and (has_begun or given.get(k) == family)):
        return problem
    # A machine of which nothing is said may be set up for anything, but not for this mould.
    lists = instance.rules.begins_with
    states = {tables.machines[i]: given.get(i) for i in range(instance.m) if not lists[i]}
    states = {it: state for it, state in states.items() if not state or it == tables.machines[k]}
    blocks = [
        part
        for block in tables.blocks["setups"]
        for part in _with_first_setups(block, block.machines or tables.machines, states, family)
    ]
    if len(blocks) == len(tables.blocks["setups"]):
        return problem
    if given.get(k) == family and tables.machines[k] in states:
        del given[k]
    machines = {**tables.rules.machines, "initial_family": given}
    rules = replace(tables.rules, machines={key: it for key, it in machines.items() if it})
    setups = tuple(block for block in blocks if block.machines != ())
    tool, machine = instance.tool_names[instance.tools[job][0]], tables.machines[k]
    note = f"{quoted(tool)} is taken off {quoted(machine)}, and needs its setup again."
    changed = replace(tables, rules=rules, blocks={**tables.blocks, "setups": setups})
    return Problem._of(changed, (*problem._warnings, note))


def _with_first_setups(
    block: Block, machines: tuple[str, ...], states: dict[str, str | None], family: str
) -> Iterator[Block]:
    """The block in parts. Where this family came first for free, it takes its least changeover."""
    times = block.tables["times"].corners
    f = block.families.index(family) if family in block.families else None
    changeovers = [] if f is None else [it for it in times[:, f] if it.any()]
    initial = block.tables["initial"].corners if "initial" in block.tables else 0 * times[:, 0]
    for state, row in ((None, initial), (family, times[f])) if changeovers else ():
        own = tuple(it for it in machines if it in states and states[it] == state)
        if own and not row[f].any():
            row = row.copy()
            row[f] = min(changeovers, key=np.sum)
            yield replace(block, machines=own, tables={**block.tables, "initial": Values(row)})
            machines = tuple(it for it in machines if it not in own)
    yield replace(block, machines=machines) if changeovers else block


def _beginning_with(problem: Problem, begun: dict[str, int]) -> Problem:
    """A machine's own list stays first: it says what runs now, and the old plan only foresaw."""
    rules = problem._tables.rules
    lists = {k: list(jobs) for k, jobs in rules.of_machines("begins_with").items()}
    for job, k in begun.items():
        lists.setdefault(k, []).append(job)
    machines = {**rules.machines, "begins_with": lists} if lists else rules.machines
    return problem._with_rules(replace(rules, machines=machines))


def _free_to_begin(instance: Instance, begun: dict[str, int]) -> dict[str, int]:
    """Those that wait only for each other, and for the machines' own lists."""
    rules, settled = instance.rules, set[int]()
    own = [list(jobs) for jobs in rules.begins_with]

    def is_ready(job: int) -> bool:
        return settled.issuperset(rules.after.get(job, ()))

    kept = {}
    for name, k in begun.items():
        while ready := [jobs for jobs in own if jobs and is_ready(jobs[0])]:
            settled.update(jobs.pop(0) for jobs in ready)
        if not own[k] and is_ready(job := instance.job_index[name]):
            settled.add(job)
            kept[name] = k
    return kept
