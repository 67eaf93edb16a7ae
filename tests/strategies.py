"""Random problems, as JSON dictionaries, that mix any of the effects."""

import copy
import random

from hypothesis import strategies as st

EFFECTS = (
    "speed",
    "available",
    "learning",
    "unrelated",
    "floors",
    "deterioration",
    "releases",
    "setups",
    "experience",
    "tools",
    "fuzzy",
    "zeros",
)
MEASURES = (
    "makespan",
    "flow_time",
    "tardiness",
    "earliness",
    "due_distance",
    "load_variation",
    "possibility",
    "setup_time",
    "job_cost",
    "hire_cost",
    "hire_likely",
    "hire_saving",
    "hire_risk",
)
READINGS = ("centroid", "mode", "weighted", "optimistic", "pessimistic", "carry")


def random_problem(
    seed,
    jobs=(1, 4),
    machines=(1, 3),
    effects=EFFECTS,
    goals=MEASURES,
    combines=("sum", "sum", "lp", "th"),
    readings=(*READINGS, "carry"),
    powers=(1, 1, 2, 3.5),
    densities=(0.2, 0.5, 0.8),
):
    """Sizes are (least, most); each of the effects is present about half the time."""
    r = random.Random(seed)
    n, m, density = r.randint(*jobs), r.randint(*machines), r.choice(densities)
    on = {effect for effect in effects if r.random() < density}
    names, families, digits = (
        [f"M{k}" for k in range(m)],
        ["red", "blue", "green"],
        r.choice((0, 0, 2)),
    )

    def number(low, high):
        return (
            0.0
            if "zeros" in on and r.random() < 0.25
            else round(r.uniform(low, high), digits if high > 2 else 3)
        )

    def fuzzy(low, high):
        shape = r.choice((1, 2, 3, 3, 4, 4)) if "fuzzy" in on else 1
        if shape == 2:
            return {"centre": number(low, high), "width": 2.0, "slope": 1.5}
        return number(low, high) if shape == 1 else sorted(number(low, high) for _ in range(shape))

    def some(items):
        return r.sample(items, r.randint(1, len(items)))

    def machine(name):
        record = {"name": name, "hire_cost": fuzzy(1, 20)}
        optional = {
            "speed": ("speed", r.choice((0.5, 1, 2, 1.3))),
            "available": ("available_from", number(0, 8)),
            "learning": ("learning", -number(0, 0.6)),
        }
        return record | dict(pair for effect, pair in optional.items() if effect in on)

    def job(j):
        record = {
            "name": f"J{j}",
            "weight": number(1, 4),
            "costs": {k: fuzzy(0, 9) for k in some(names)},
        }
        if "unrelated" in on and r.random() < 0.8:
            record["durations"] = {
                k: fuzzy(1, 12) for k in (names if r.random() < 0.6 else some(names))
            }
        else:
            record["duration"] = fuzzy(1, 12)
        optional = {
            "floors": ("min_duration", number(1, 4)),
            "deterioration": ("deterioration", fuzzy(0, 0.3)),
            "releases": ("release", number(0, 12)),
            "tools": ("tools", some(["jig", "die"])),
        }
        record |= dict(
            pair for effect, pair in optional.items() if effect in on and r.random() < 0.8
        )
        for key, value, chance in (
            ("due", fuzzy(-2, 10 + 8 * n / m), 0.85),
            ("family", r.choice(families), 0.85),
            ("tardiness_weight", number(0, 5), 0.3),
            ("earliness_weight", number(0, 5), 0.3),
        ):
            record |= {key: value} if r.random() < chance else {}
        return record

    def blocks(value, squares, row):
        listed = []
        for group in r.choice(([None], [[k] for k in some(names)])):
            own = [*families, "J0", "J1"] if r.random() < 0.7 else some(families)
            block = {"families": own} | ({"machines": group} if group else {})
            block |= {name: [[value(name) for _ in own] for _ in own] for name in squares}
            listed.append(block | ({row: [value(row) for _ in own]} if r.random() < 0.6 else {}))
        return listed

    data = {"machines": [machine(name) for name in names], "jobs": [job(j) for j in range(n)]}
    data["fuzzy"] = {"read": r.choice(readings), "alpha": r.choice((0, 0.3, 1))}
    if "setups" in on:
        data["setups"] = blocks(lambda _: number(0, 9), ["times"], "initial")
    if "experience" in on and data["fuzzy"]["read"] != "carry":
        strength = r.choice((0.05, 2))
        data["experience"] = blocks(
            lambda _: fuzzy(strength / 2, strength), ["fixed", "timed"], "adapting"
        )
    combine = r.choice(combines)
    chosen = r.sample(goals, min(len(goals), r.randint(1 if combine == "sum" else 2, 3)))
    weights = {goal: r.choice((1, 1, 2, 0.5, 0 if i else 3)) for i, goal in enumerate(chosen)}
    data["objective"] = {"goals": weights, "combine": combine, "p": r.choice(powers)}
    if r.random() < 0.5:
        data["objective"]["reference"] = r.uniform(10, 50)
    return data


def with_some_ranges(data):
    """The problem with made-up ranges, so that no payoff table is needed."""
    ranges = {
        g: [0.1, 0.9] if g == "possibility" else [3, 20 + 7 * i]
        for i, g in enumerate(data["objective"]["goals"])
    }
    if "hire_saving" in ranges:
        ranges["hire_saving"].reverse()
    return data | {"objective": data["objective"] | {"ranges": ranges}}


def scaled(value, factor):
    if isinstance(value, dict):
        return {key: scaled(item, factor) for key, item in value.items()}
    return [scaled(item, factor) for item in value] if isinstance(value, list) else value * factor


def with_times_scaled(data, factor):
    """Experience adds to a rate, so its tables scale by powers of the inverse."""
    powers = dict.fromkeys(("duration", "durations", "min_duration", "release", "due"), 1)
    powers |= {
        "available_from": 1,
        **dict.fromkeys(("latest_end", "fixed_start", "shifts", "closed", "within"), 1),
        "times": 1,
        "initial": 1,
        "fixed": -1,
        "timed": -2,
        "adapting": -2,
    }
    data = copy.deepcopy(data)
    records = [
        it for kind in ("jobs", "machines", "setups", "experience") for it in data.get(kind, [])
    ]
    for record in records + [it for it in data.get("tools", {}).values() if isinstance(it, dict)]:
        record |= {
            key: scaled(record[key], factor ** powers[key]) for key in record.keys() & powers
        }
        if isinstance(record.get("after"), dict):
            record["after"] = scaled(record["after"], factor)
    return data


def random_schedule(data, seed):
    r = random.Random(seed)
    machines = [machine["name"] for machine in data["machines"]]
    pairs = [(job["name"], r.choice(list(job.get("durations", machines)))) for job in data["jobs"]]
    return r.sample(pairs, len(pairs))


seeds = st.integers(0, 2**32)


def problems(**limits):
    return seeds.map(lambda seed: random_problem(seed, **limits))
