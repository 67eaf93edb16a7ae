"""Machines that never open are left out of the problem, unless a job needs one."""

from __future__ import annotations

from parasched._errors import quoted
from parasched._files.mapping.jobs import Record
from parasched._files.sheets.grid import Findings, listing
from parasched._files.sheets.headers import PER_MACHINE


def leave_out_idle(document: Record, idle: dict[str, str], findings: Findings) -> None:
    """`idle` gives each such machine's place in the calendar."""
    if not idle:
        return
    machines = {machine["name"]: machine for machine in document["machines"]}
    needed = {name: jobs[0] for name in idle if (jobs := machines[name].get("begins_with"))}
    is_all_idle = len(idle) == len(machines)
    for job in document["jobs"]:
        able = job.get("durations") or machines
        if (is_all_idle or "durations" in job) and all(name in idle for name in able):
            needed.setdefault(next(iter(able)), job["name"])
    for name, job in needed.items():
        findings.fault(
            idle[name],
            f"{quoted(name)} is never open from time 0 on, and job {quoted(job)} needs it; give "
            "it a shift, or an earlier start with --now",
        )
    if needed:
        return
    findings.note(f"Left out, as never open from time 0 on and needed by no job: {listing(idle)}.")
    document["machines"] = [it for name, it in machines.items() if name not in idle]
    for job in document["jobs"]:
        tools = job["tools"] if isinstance(job.get("tools"), dict) else {}
        for owner, keys in ((job, [f"{it}s" for it in PER_MACHINE]), (tools, list(tools))):
            for key in (key for key in keys if isinstance(owner.get(key), dict)):
                owner[key] = {name: it for name, it in owner[key].items() if name not in idle}
    for kind in ("setups", "experience"):
        for block in (block for block in document[kind] if block.get("machines")):
            block["machines"] = [name for name in block["machines"] if name not in idle]
        document[kind] = [block for block in document[kind] if block.get("machines") != []]
