"""Moves a problem's data to where rounding decides: ties, exact hits, and huge or tiny times."""

import copy
import math

from shop_oracle import ShopOracle, slack
from strategies import scaled, with_times_scaled

from soak.witnesses import some_schedule

UNIX_TIME = 1_800_000_000  # a multiple of the shifts' period


def on_boundaries(data, r):
    """The new problem, and the schedule to whose times it was fitted, or None."""
    data = copy.deepcopy(data)
    formulas = data.get("formulas")
    # Twins that differ only in their values must not pass for equal.
    own = ["values"] if formulas and r.random() < 0.5 else []
    if r.random() < 0.35:
        _make_twins(data["jobs"], r, ("after", "within", *own))
    if r.random() < 0.2:
        _make_twins(data["machines"], r, ("begins_with", *own))
    if r.random() < 0.1:
        job = r.choice(data["jobs"])
        job |= r.choice(
            ({"due": 1e6}, {"weight": 1e6}, {"costs": dict.fromkeys(job["costs"], 1e6)})
        )
    unit = r.choice((1, 1, 1, 1, 1, 0.1, 1 / 3, 1e-3, 1e-6, 3600, 1e9))
    # The numbers inside a formula keep their size, and so must the times, roughly.
    unit = 1 if formulas and not 0.1 <= unit <= 3600 else unit
    if formulas and "wait" in formulas:
        formulas["wait"] = scaled(formulas["wait"], unit)
    data = with_times_scaled(data, unit)
    if "reference" in data["objective"]:
        data["objective"]["reference"] *= unit
    # With deterioration or formulas, jobs that start so late could last for years.
    may_grow = formulas or any("deterioration" in it for it in data["jobs"])
    if unit == 1 and r.random() < 0.3 and not may_grow:
        _postpone(data, r.choice((UNIX_TIME, UNIX_TIME, 1000 * UNIX_TIME, 240_000)))
    if (schedule := some_schedule(data, r)) and r.random() < 0.9:
        _snap(data, ShopOracle(data).timed(schedule), r, unit)
    if r.random() < 0.2:
        _make_overdue(data["jobs"], r, unit)
    return data, schedule


def _make_overdue(jobs, r, unit):
    """A job that is skipped is not late, even if its date has passed."""
    job = r.choice([it for it in jobs if "skip_cost" in it] or jobs)
    for key in ("due", "latest_end") if "skip_cost" in job else ("due",):
        if key in job and r.random() < 0.7:
            job[key] = -r.choice((0, 1, 30)) * unit


def _make_twins(records, r, own_keys):
    if len(records) > 1:
        first, second = sorted(r.sample(range(len(records)), 2))
        own = {key: records[second][key] for key in ("name", *own_keys) if key in records[second]}
        shared = {key: it for key, it in records[first].items() if key not in own_keys}
        records[second] = copy.deepcopy(shared) | own


def _later(value, by):
    if isinstance(value, dict):
        return value | {"centre": value["centre"] + by}
    return [_later(it, by) for it in value] if isinstance(value, list) else value + by


def _postpone(data, by):
    for records, zeroed, keys in (
        (data["machines"], "available_from", ("closed",)),
        (data["jobs"], "release", ("due", "latest_end", "fixed_start")),
    ):
        for record in records:
            record.setdefault(zeroed, 0)
            record |= {key: _later(record[key], by) for key in (zeroed, *keys) if key in record}
    for tool in data.get("tools", {}).values():
        if isinstance(tool, dict) and "closed" in tool:
            tool["closed"] = _later(tool["closed"], by)


def _snap(data, rows, r, unit):
    """Put dates and closings that the problem has on the times of one of its schedules."""

    def near(time):
        misses = unit, -unit, slack(time) / 3, -slack(time) / 3
        return max(0.0, float(time) + r.choice((0, 0, r.choice(misses))))

    is_loose, is_feasible = r.random() < 0.5, r.random() < 0.85
    has_limits = any("latest_end" in job or "fixed_start" in job for job in data["jobs"])
    if has_limits and r.random() < 0.6:
        for job in data["jobs"]:
            job["latest_end"] = job.pop("fixed_start", job.get("latest_end", 0))
    for job in (job for job in data["jobs"] if job["name"] in rows):
        start, end = float(rows[job["name"]]["start"][3]), float(rows[job["name"]]["end"][3])
        times = {"due": end, "latest_end": end, "fixed_start": start, "release": start}
        job |= {key: near(at) for key, at in times.items() if key in job and r.random() < 0.4}
        # With room to spare, waiting runs into the limit or into the due date.
        room = {"due": r.randint(0, 20), "latest_end": r.randint(0, 9)} if is_loose else {}
        job |= {key: end + more * unit for key, more in room.items() if key in job}
        for earlier, wait in job.get("within", {}).items():
            waited = start - float(rows[earlier]["end"][3])
            if waited > wait and r.random() < 0.3:
                job["within"][earlier] = waited
        # Of a problem without a feasible schedule, little can be checked.
        for key in ("latest_end", "fixed_start") if is_feasible else ():
            if times[key] - job.get(key, math.inf) > slack(end):
                job[key] = times[key]
    for machine in data["machines"]:
        ends = [row["end"][3] for row in rows.values() if row["machine"] == machine["name"]]
        if ends and "closed" in machine:
            machine["closed"][0] = [shut := near(r.choice(ends)), shut + 9 * unit]
        if ends and "shifts" in machine:
            period, spans = machine["shifts"]["period"], machine["shifts"]["open"]
            closes = near(r.choice(ends)) % period
            for span in spans:
                span[1] = closes if span[0] + unit < closes < span[1] else span[1]
