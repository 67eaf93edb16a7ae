"""The rules of a real shop and the user's formulas, written again in the plainest way, on top of the oracle.

Calendars are spelt out as lists of stretches, and a tool is free when a sum says so.
"""

import copy
import itertools
import math
import random
from contextlib import suppress

import numpy as np
from formula_oracle import Impossible, Laws
from oracle import HIRING, Oracle, centre_of_area
from strategies import EFFECTS, MEASURES, random_problem, seeds

RULES = (
    "shifts",
    "closed",
    "initial",
    "pins",
    "after",
    "unbroken",
    "counted",
    "crew",
    "limits",
    "skip",
    "planned",
    "within",
    "tool_hours",
)
SHOP_MEASURES = ("late_jobs", "late_weight", "max_tardiness", "skip_cost", "moved_jobs")
PERIODS = 800  # what has not fitted by then never does
ROUNDS = 12  # of holding jobs back


def slack(time):
    return min(1e-9 * abs(time), 1e-3)


def over(time, limit):
    return time - limit if time - limit > slack(time) else 0


def first_period(record, time):
    return max(0, int(time / record["shifts"]["period"]) - 1) if "shifts" in record else 0


def shared(one, other):
    """The overlaps of two rising streams of spans."""
    with suppress(StopIteration):
        a, b = next(one), next(other)
        while True:
            if over(min(a[1], b[1], 1e300), max(a[0], b[0])):
                yield max(a[0], b[0]), min(a[1], b[1])
            a, b = (next(one), b) if a[1] < b[1] else (a, next(other))


class ShopOracle(Oracle):
    def __init__(self, data, blur=None):
        super().__init__(data)
        self.laws, self.spelt_out = Laws(data.get("formulas", {}), blur), {}
        self.remember("values", "after", "needs", "setup", "due", "do_plainly", "tools_of")
        self.waits = self.waits and not self.laws.section
        self.holds_back = not self.laws.section and any(it.get("within") for it in data["jobs"])
        if "goals" not in self.objective and any("skip_cost" in job for job in data["jobs"]):
            self.goals["skip_cost"] = 1

    def pieces(self, record, time):
        """A machine's or a tool's open spans in their order, from a little before this time on."""
        shifts = [[0, math.inf]]
        if "shifts" in record:
            period, own = record["shifts"]["period"], sorted(record["shifts"]["open"])
            first = first_period(record, time)
            origins = (period * number for number in range(first, first + PERIODS))
            shifts = ([at + a, at + b] for at in origins for a, b in own)
        for shift in shifts:
            spans = [shift]
            for shut, reopens in (span for span in record.get("closed", []) if span[0] < span[1]):
                parts = (p for a, b in spans for p in ([a, min(b, shut)], [max(a, reopens), b]))
                spans = [part for part in parts if part[0] < part[1]]
            yield from spans

    def stretches(self, machine, time, tools=()):
        """Those of the machine together with these tools."""
        given = self.data.get("tools", {})
        tools = tuple(tool for tool in tools if isinstance(given.get(tool), dict))
        records = self.machines[machine], *(given[tool] for tool in tools)
        key = machine, tools, *(first_period(record, time) for record in records)
        if key not in self.spelt_out:
            # Each copy of a tee starts at the front, and they share what was spelt out so far.
            (self.spelt_out[key],) = itertools.tee(self._stretches(records, time), 1)
        return copy.copy(self.spelt_out[key])

    def _stretches(self, records, time):
        pieces, opens, closes = self.pieces(records[0], time), None, None
        for record in records[1:]:
            pieces = shared(pieces, self.pieces(record, time))
        for a, b in pieces:
            if closes is not None and over(a, closes):
                yield opens, closes
                closes = None
            opens, closes = (a, b) if closes is None else (opens, max(b, closes))
        yield from [(opens, closes)] * (opens is not None)

    def do(self, machine, time, length, unbroken=False, tools=()):
        """`length` is a function of the start."""
        with suppress(Impossible):
            if length(time) == 0:
                return time, time
        start = None
        for opens, closes in self.stretches(machine, time, tools):
            begin = max(opens, time)
            if closes <= begin + slack(begin):
                continue
            if start is None or unbroken:
                start, left = begin, length(begin)
            if not over(begin + left, closes):
                return start, begin + left
            left -= closes - begin
        raise Impossible("it never fits")

    def do_plainly(self, machine, time, work, rate, unbroken, tools):
        """`do` for a length that no formula gives. None if it never fits."""
        with suppress(Impossible):
            return self.do(machine, time, lambda start: work + rate * start, unbroken, tools)

    def span_of(self, machine, time, work, rate=0, unbroken=False, tools=()):
        if span := self.do_plainly(machine, time, work, rate, unbroken, tuple(tools)):
            return span
        raise Impossible("it never fits")

    def due(self, job):
        return centre_of_area(self.carried(self.jobs[job]["due"], False))

    def after(self, job):
        given = self.jobs[job].get("after", [])
        return given if isinstance(given, dict) else dict.fromkeys(given, 0)

    def needs(self, job, machine):
        given = self.jobs[job].get("tools", [])
        given = given if isinstance(given, dict) else dict.fromkeys(given, 1)
        amounts = {t: a.get(machine, 0) if isinstance(a, dict) else a for t, a in given.items()}
        return {tool: amount for tool, amount in amounts.items() if amount}

    def tools_of(self, job, machine):
        """With the crew, whether or not the job needs a setup."""
        crew = self.setup(machine, None, job)[1]
        return [*self.needs(job, machine), *([crew] if crew else [])]

    def count(self, tool):
        given = self.data.get("tools", {}).get(tool, 1)
        return given.get("count", 1) if isinstance(given, dict) else given

    def setup(self, machine, earlier, job):
        blocks = [b for b in self.data.get("setups", []) if machine in b.get("machines", [machine])]
        block, family = blocks[0] if blocks else {"families": []}, self.jobs[job].get("family", job)
        if earlier:
            return self.cell("setups", "times", machine, earlier, job) or 0, block.get("crew")
        if (first := self.machines[machine].get("initial_family")) is None:
            return self.cell("setups", "initial", machine, job) or 0, block.get("crew")
        listed = block["families"]
        is_listed = first in listed and family in listed
        return block["times"][listed.index(first)][
            listed.index(family)
        ] if is_listed else 0, block.get("crew")

    def values(self, job, machine):
        """What a formula reads of this job on this machine, wherever it stands."""
        record = self.jobs[job]
        given = self.laws.section.get("values", {}) | self.machines[machine].get("values", {})
        for name, value in record.get("values", {}).items():
            if not isinstance(value, dict) or "centre" in value:
                given[name] = value
            elif machine in value:
                given[name] = value[machine]
        return {
            k: it if isinstance(it, str) else float(self.read(it)) for k, it in given.items()
        } | {
            "release": float(record.get("release", 0)),
            "weight": float(record.get("weight", 1)),
            "due": float(self.read(record["due"], False)) if "due" in record else math.inf,
        }

    def timed(self, schedule, not_before=None):
        """None if the order is impossible. Each entry of a row has four corners, but `machine`."""
        history, works = dict.fromkeys(self.machines, ()), {}
        for job, machine in schedule:
            works[job] = self.work(job, machine, history[machine])
            history[machine] += (job,)
        try:
            corners = [
                self._timed_corner(
                    schedule, {j: float(works[j][c]) for j in works}, not_before or {}
                )
                for c in range(4 if self.how == "carry" else 1)
            ]
        except Impossible:
            return None
        corners *= 4 // len(corners)
        rows = {}
        for job, machine in schedule:
            table = np.array([list(it[job].values()) for it in corners], float).T
            rows[job] = dict(zip(corners[0][job], table, strict=True), machine=machine)
        return rows

    def _timed_corner(self, schedule, works, not_before):
        laws, rows, holds = self.laws, {}, {}
        history = {name: [] for name in self.machines}
        states = dict.fromkeys(self.machines, laws.first_state())

        def free(tool, amount):
            own = holds.get(tool, [])
            times = sorted([0, *(end for end, _ in own)])
            return next(
                t for t in times if sum(a for end, a in own if end > t) <= self.count(tool) - amount
            )

        for job, machine in schedule:
            record, earlier = self.jobs[job], history[machine]
            rate = self.rate(job)
            setup, crew = self.setup(machine, earlier[-1] if earlier else None, job)
            time = self.machines[machine].get("available_from", 0)
            time = rows[earlier[-1]]["end"] if earlier else float(time)
            names = self.values(job, machine) | states[machine]
            names |= {"duration": works[job], "setup": float(setup)}
            names |= {"position": len(earlier) + 1.0, "free": time}
            setup = names["setup"] = laws.length("setup", names, names["setup"])

            def length(start, names=names, rate=rate):
                work = laws.length("work", names | {"start": float(start)}, names["duration"])
                return work + rate * start

            ready = [record.get("release", 0)]
            ready += [rows[i]["end"] + lag for i, lag in self.after(job).items()]
            ready = max(ready + [free(*need) for need in self.needs(job, machine).items()])
            time = max(time, ready, free(crew, 1)) if crew and setup else time
            time = self.span_of(machine, time, setup, tools=[crew])[1]
            if crew and setup:
                holds.setdefault(crew, []).append((time, 1))
            time = max(time, ready, record.get("fixed_start", 0), not_before.get(job, 0))
            terms = record.get("unbroken"), self.needs(job, machine)
            if "work" in laws.section:
                start, end = map(float, self.do(machine, time, length, *terms))
            else:
                start, end = map(float, self.span_of(machine, time, works[job], rate, *terms))
            for tool, amount in self.needs(job, machine).items():
                holds.setdefault(tool, []).append((end, amount))
            timing = {"start": start, "end": end, "work": length(start)}
            overrun, terms, states[machine] = laws.aftermath(names | timing)
            overrun = overrun if overrun > slack(end) else 0
            overrun += over(end, record.get("latest_end", math.inf))
            overrun += over(start, record.get("fixed_start", math.inf))
            for other, wait in record.get("within", {}).items():
                overrun += over(start, rows[other]["end"] + wait)
            rows[job] = timing | {"setup": setup, "overrun": overrun}
            rows[job] |= {("term", name): term for name, term in terms.items()}
            earlier.append(job)
        return rows

    def measures(self, schedule, not_before=None):
        """None if the order is impossible."""
        if (rows := self.timed(schedule, not_before)) is None:
            return None
        # A formula may let the corners cross.
        rows = {job: row | {"end": np.sort(row["end"])} for job, row in rows.items()}
        totals = {"setup_time": sum((row["setup"] for row in rows.values()), np.zeros(4))}
        for name in self.laws.measures:
            terms = [row["term", name] for row in rows.values()]
            totals[name] = [self.laws.total(name, [it[c] for it in terms]) for c in range(4)]
        records = {job: self.jobs[job] for job in rows}
        dues = {job: self.due(job) for job, r in records.items() if "due" in r}
        late = {job: over(centre_of_area(rows[job]["end"]), due) for job, due in dues.items()}
        weights = {job: r.get("tardiness_weight", r.get("weight", 1)) for job, r in records.items()}
        return self.measures_of(rows) | {
            "late_jobs": sum(by > 0 for by in late.values()),
            "late_weight": sum(weights[job] for job, by in late.items() if by),
            "max_tardiness": max([0, *late.values()]),
            "skip_cost": sum(r["skip_cost"] for job, r in self.jobs.items() if job not in rows),
            "moved_jobs": sum(
                r.get("planned_machine", rows[j]["machine"]) != rows[j]["machine"]
                for j, r in records.items()
            ),
            "overrun": sum(row["overrun"][3] for row in rows.values()),
            **{name: centre_of_area(sorted(four)) for name, four in totals.items()},
        }

    def is_allowed(self, schedule):
        done = []
        for job, machine in schedule:
            if not set(self.after(job)) <= set(done) or any(
                a > self.count(t) for t, a in self.needs(job, machine).items()
            ):
                return False
            done.append(job)
        lists = {name: record.get("begins_with", []) for name, record in self.machines.items()}
        return all(
            [j for j, k in schedule if k == name][: len(own)] == own for name, own in lists.items()
        )

    def schedules(self):
        skips = "skip_cost" in self.goals
        able = [
            [*j.get("durations", self.machines), *[None] * (skips and "skip_cost" in j)]
            for j in self.jobs.values()
        ]
        records = *self.jobs.values(), *self.data.get("setups", [])
        is_coupled = any(it.get(key) for it in records for key in ("tools", "after", "crew"))
        for machines in itertools.product(*able):
            pairs = [pair for pair in zip(self.jobs, machines, strict=True) if pair[1]]
            for order in itertools.permutations(pairs):
                if is_coupled or all(a[1] <= b[1] for a, b in itertools.pairwise(order)):
                    yield from [order] * self.is_allowed(order)

    def holdings(self, schedule):
        """Each choice of holds that gives this order other starts, as {job: hold}."""
        if self.holds_back:
            return [{}, holds] if (holds := self.held_back(schedule)) else [{}]
        choices = [{}]
        for count, (job, _) in enumerate(schedule if self.laws.holds[1:] else (), start=1):
            distinct = {}
            for earlier, hold in itertools.product(choices, self.laws.holds):
                if rows := self.timed(schedule[:count], holds := earlier | {job: hold}):
                    distinct.setdefault(tuple(row["start"][0] for row in rows.values()), holds)
            choices = list(distinct.values())
        return choices

    def held_back(self, schedule):
        """Holds that keep the longest waits, from rounds over the whole schedule; or None."""
        with suppress(Impossible):
            return self._rounds_of_holds(schedule)

    def _rounds_of_holds(self, schedule):
        holds = {}
        for _ in range(ROUNDS):
            rows, is_kept = self.timed(schedule, holds), True
            if rows is None:
                return None
            starts = {job: row["start"][0] for job, row in rows.items()}
            for job, _ in reversed(schedule):
                for other, wait in self.jobs[job].get("within", {}).items():
                    if over(starts[job], rows[other]["end"][0] + wait):
                        hold = self._hold_until(other, rows[other], starts[job] - wait)
                        holds[other] = starts[other] = max(starts[other], hold)
                        is_kept = False
            if is_kept:
                return holds
        return None

    def _hold_until(self, job, row, end):
        """By bisection, where the job pauses."""
        record, machine = self.jobs[job], row["machine"]
        rate, early = self.rate(job), float(row["start"][0])
        work, end = float(row["work"][0]) - rate * early, float(end)
        late = (end - work) / (1 + rate)

        def end_from(time):
            return self.span_of(machine, time, work, rate, tools=self.needs(job, machine))[1]

        for _ in range(45 if not record.get("unbroken") and over(end_from(late), end) else 0):
            middle = (early + late) / 2
            early, late = (early, middle) if end_from(middle) >= end else (middle, late)
        return float(late)

    def plans(self):
        """Every schedule with every choice of holds."""
        return ((it, holds) for it in self.schedules() for holds in self.holdings(it))

    def outcomes(self):
        """The measures of the possible plans that have the least overrun."""
        plans = ((it, holds) for it in self.distinct_schedules() for holds in self.holdings(it))
        found = [m for plan in plans if (m := self.measures(*plan))]
        overrun = min((m["overrun"] for m in found), default=None)
        return [m for m in found if math.isclose(m["overrun"], overrun, rel_tol=1e-9)]

    def least(self, ranges=None):
        """The least overrun, and the least loss with it, if only holds wait. None if nothing can run."""
        if not (near := self.outcomes()):
            return None
        return min(m["overrun"] for m in near), min(self.loss(m, ranges) for m in near)


def random_shop(
    seed,
    rules=RULES,
    goals=(*MEASURES[:7], *MEASURES[:3], *HIRING[::2], *SHOP_MEASURES * 2, "setup_time"),
    effects=EFFECTS,
    **limits,
):
    """A random problem with each of the rules about half of the time."""
    r = random.Random(f"shop {seed}")
    goals = list(dict.fromkeys(r.sample(goals, min(len(goals), 6))))
    data = random_problem(seed, goals=goals, effects=effects, **limits)
    density = r.choice(limits.get("densities", (0.25, 0.5, 0.8)))
    older = [rule for rule in rules if rule not in RULES[-2:]] or ["after"]
    on = {rule for rule in older if r.random() < density} | {r.choice(older)}
    jobs, machines = data["jobs"], [machine["name"] for machine in data["machines"]]
    horizon = 10 + 12 * len(jobs) / len(machines)

    def maybe(rule, chance, record, key, value):
        if rule in on and r.random() < chance:
            record[key] = value

    free = [job["name"] for job in jobs]
    for machine in data["machines"]:
        spans = r.choice(
            ([[0, 16]], [[6, 14], [14.5, 22]], [[0, 6], [10, 24]], [[2, 9], [9, 21.5]])
        )
        maybe("shifts", 0.8, machine, "shifts", {"period": 24, "open": spans})
        closed = [
            [at := r.randint(0, 30), at + r.choice((0, 2.5, 4, 20))] for _ in range(r.randint(1, 3))
        ]
        maybe("closed", 0.7, machine, "closed", closed)
        maybe("initial", 0.7, machine, "initial_family", r.choice(("red", "blue", "mauve")))
        able = [
            j["name"]
            for j in jobs
            if j["name"] in free and machine["name"] in j.get("durations", machines)
        ]
        maybe(
            "pins",
            0.5,
            machine,
            "begins_with",
            sorted(r.sample(able, min(len(able), r.randint(1, 2))), key=able.index),
        )
        free = [name for name in free if name not in machine.get("begins_with", ())]
    for j, job in enumerate(jobs):
        earlier = [other["name"] for other in r.sample(jobs[:j], min(j, r.randint(1, 2)))]
        maybe(
            "after",
            0.6,
            job,
            "after",
            r.choice((earlier, {name: r.choice((0, 0.5, 3)) for name in earlier})),
        )
        maybe("unbroken", 0.3, job, "unbroken", True)
        amount = r.choice((1, 2, 3, {k: r.randint(0, 3) for k in machines}))
        maybe(
            "counted",
            0.8,
            job,
            "tools",
            dict.fromkeys(job.get("tools", ()), 1) | {"operator": amount},
        )
        maybe("limits", 0.4, job, "latest_end", round(r.uniform(0.4, 1.5) * horizon))
        maybe("limits", 0.15, job, "fixed_start", round(r.uniform(0, horizon)))
        maybe("skip", 0.6, job, "skip_cost", r.choice((0, 3, 20, 80)))
        maybe("planned", 0.8, job, "planned_machine", r.choice([*machines, "gone"]))
    for block in data.get("setups", []):
        maybe("crew", 0.9, block, "crew", "setter")
    data["tools"] = {"operator": r.choice((3, 4)), "setter": r.choice((1, 1, 2))}
    if "skip" in on and r.random() < 0.8:
        data["objective"]["goals"].setdefault("skip_cost", 1)
    if "within" in rules and r.random() < density and data["fuzzy"]["read"] != "carry":
        _add_longest_waits(jobs, r)
    if "tool_hours" in rules and r.random() < density:
        _add_tool_hours(data, r)
    return data


def _add_longest_waits(jobs, r):
    for job in (job for job in jobs if job.get("after")):
        lags = job["after"] if isinstance(job["after"], dict) else dict.fromkeys(job["after"], 0)
        waits = {
            name: lag + r.choice((0, 0, 1, 4)) for name, lag in lags.items() if r.random() < 0.7
        }
        job |= {"within": waits} if waits else {}


def _add_tool_hours(data, r):
    """Some of these shifts never meet a machine's, or each other."""
    if not any(job.get("tools") for job in data["jobs"]) or r.random() < 0.3:
        for job in r.sample(data["jobs"], r.randint(1, len(data["jobs"]))):
            tools = job.get("tools", [])
            job["tools"] = tools | {"jig": 1} if isinstance(tools, dict) else [*tools, "jig"]
    for tool in sorted(
        {"setter", *(tool for job in data["jobs"] for tool in job.get("tools", ()))}
    ):
        period, spans = r.choice(
            (
                (24, [[4, 20]]),
                (24, [[0, 7], [8, 24]]),
                (36, [[0, 30]]),
                (24, [[3, 23]]),
                (48, [[9, 48]]),
            )
            + ((24, [[22, 24]]),) * (r.random() < 0.3)
        )
        hours = (
            {"shifts": {"period": period, "open": copy.deepcopy(spans)}} if r.random() < 0.5 else {}
        )
        if r.random() < 0.6:
            hours["closed"] = [[at := r.randint(0, 20), at + r.choice((2.5, 4, 20))]]
        if hours:
            data["tools"][tool] = hours | {"count": data["tools"].get(tool, 1)}


def shops(**limits):
    return seeds.map(lambda seed: random_shop(seed, **limits))
