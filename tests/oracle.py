"""The specification, written again in the plainest way, on the JSON dictionary itself.

It shares no code with the library: experience is integrated by root finding, waiting is an LP in
absolute times, and optima come from trying every schedule.
"""

import itertools
import math
from functools import cache, reduce

import numpy as np
from scipy.optimize import brentq, linprog

HIRING = ("hire_cost", "hire_likely", "hire_saving", "hire_risk")
SUMS = ("flow_time", "tardiness", "earliness", "due_distance")


def corners(value):
    if isinstance(value, dict):
        return [value["centre"]] * 4
    if not isinstance(value, list):
        return [value] * 4
    return value if len(value) == 4 else [value[0], value[1], value[1], value[2]]


def centre_of_area(four):
    """As the weighted mean of a triangle, a rectangle and a triangle."""
    a, b, c, d = np.asarray(four).tolist()
    if a == d:
        return a
    parts = [((b - a) / 2, (a + 2 * b) / 3), (c - b, (b + c) / 2), ((d - c) / 2, (2 * c + d) / 3)]
    area = sum(size for size, _ in parts)
    return sum(size * centre for size, centre in parts) / area if area > 0 else a


def dist(u, v):
    a, b, c, d = np.subtract(u, v).tolist()
    return math.sqrt((a * a + a * b + b * b + c * c + c * d + d * d) / 6)


class Oracle:
    def __init__(self, data):
        self.data = data
        self.remember("cell", "due_terms", "hire", "work", "rate", "job_terms", "job_cost")
        self.jobs = {job["name"]: job for job in data["jobs"]}
        self.machines = {machine["name"]: machine for machine in data["machines"]}
        self.how = data.get("fuzzy", {}).get("read", "centroid")
        self.alpha = data.get("fuzzy", {}).get("alpha", 0.5)
        self.objective = data.get("objective", {})
        has_due = any("due" in job for job in data["jobs"])
        self.goals = self.objective.get("goals", {"tardiness" if has_due else "makespan": 1})
        self.combine = self.objective.get("combine", "sum")
        self.waits = "earliness" in self.goals and self.how != "carry"
        longest = [
            max(
                corners(value)[3]
                for value in job.get("durations", {0: job.get("duration")}).values()
            )
            for job in data["jobs"]
        ]
        self.reference = self.objective.get("reference", sum(longest))

    def remember(self, *methods):
        """Schedules have most of their parts in common. No caller may change what these return."""
        for name in methods:
            setattr(self, name, cache(getattr(self, name)))

    def read(self, value, good_is_low=True):
        a, b, c, d = four = corners(value)
        low, high, mode = a + self.alpha * (b - a), d - self.alpha * (d - c), (b + c) / 2
        good, bad = (low, high) if good_is_low else (high, low)
        named = {
            "mode": mode,
            "weighted": (low + 4 * mode + high) / 6,
            "optimistic": good,
            "pessimistic": bad,
        }
        return named.get(self.how, centre_of_area(four))

    def carried(self, value, good_is_low=True):
        return np.array(
            corners(value) if self.how == "carry" else [self.read(value, good_is_low)] * 4
        )

    def on(self, job, field, machine):
        record = self.jobs[job]
        return (
            record[field + "s"].get(machine, 0) if field + "s" in record else record.get(field, 0)
        )

    def cell(self, kind, table, machine, *jobs):
        """A table's value for these jobs' families, or None where no block lists them."""
        families = [self.jobs[job].get("family", job) for job in jobs]
        for block in self.data.get(kind, []):
            if machine in block.get("machines", [machine]) and set(families) <= set(
                block["families"]
            ):
                value = block.get(table)
                for family in families:
                    value = value and value[block["families"].index(family)]
                return self.read(value or 0, good_is_low=False)
        return None

    def work(self, job, machine, history):
        """After these jobs on the machine."""
        record = self.machines[machine]
        learnt = (len(history) + 1) ** record.get("learning", 0)
        p = self.carried(self.on(job, "duration", machine)) / record.get("speed", 1) * learnt
        floor = self.on(job, "min_duration", machine) / record.get("speed", 1)
        adapting = self.cell("experience", "adapting", machine, job)
        if p[0] <= floor or adapting is None:
            return np.maximum(p, floor)
        rate = 1 / p[0]
        for position, earlier in enumerate(history):
            work = self.work(earlier, machine, history[:position])
            rate += self.cell("experience", "fixed", machine, earlier, job) or 0
            rate += work[0] * (self.cell("experience", "timed", machine, earlier, job) or 0)
        cap = 1 / floor if floor else math.inf

        def progress(t):
            free = min(t, max(0, (cap - rate) / adapting)) if adapting else t * (rate < cap)
            return rate * free + adapting * free**2 / 2 + (cap * (t - free) if t > free else 0)

        return np.full(4, brentq(lambda t: progress(t) - 1, 0, 2 * p[0], xtol=1e-300, rtol=1e-15))

    def rate(self, job):
        return self.read(self.jobs[job].get("deterioration", 0))

    def timed(self, schedule, not_before=None):
        history = dict.fromkeys(self.machines, ())
        rows, holder = {}, {}
        for job, machine in schedule:
            record, earlier = self.jobs[job], history[machine]
            if earlier:
                setup = self.cell("setups", "times", machine, earlier[-1], job) or 0
                waits_for = [(earlier[-1], setup)]
                ready = record.get("release", 0)
            else:
                setup, waits_for = self.cell("setups", "initial", machine, job) or 0, []
                ready = max(
                    record.get("release", 0),
                    self.machines[machine].get("available_from", 0) + setup,
                )
            waits_for += [(holder[tool], 0) for tool in record.get("tools", []) if tool in holder]
            floor = max(ready, (not_before or {}).get(job, 0))
            start = np.array([floor] * 4)
            for i, gap in waits_for:
                start = np.maximum(start, rows[i]["end"] + gap)
            work, growth = self.work(job, machine, earlier), 1 + self.rate(job)
            rows[job] = {"machine": machine, "setup": setup, "ready": ready, "after": waits_for}
            rows[job] |= {
                "work": work,
                "growth": growth,
                "start": start,
                "end": growth * start + work,
            }
            history[machine] += (job,)
            holder |= dict.fromkeys(record.get("tools", []), job)
        return rows

    def due_terms(self, job):
        """(measure, weight, due date's corners) for a job with a due date."""
        record = self.jobs[job]
        if "due" not in record:
            return []
        weight, late, early = (
            record.get("weight", 1),
            self.carried(record["due"], False),
            self.carried(record["due"]),
        )
        return [
            ("tardiness", record.get("tardiness_weight", weight), late),
            ("earliness", record.get("earliness_weight", weight), early),
            ("due_distance", weight, (late + early) / 2),
        ]

    def job_terms(self, job, *end):
        """What a job that ends at these corners adds to each sum."""
        record, end = self.jobs[job], np.array(end)
        terms = {"flow_time": record.get("weight", 1) * (end - record.get("release", 0))}
        for name, weight, due in self.due_terms(job):
            gaps = {
                "tardiness": end - due[::-1],
                "earliness": due - end[::-1],
                "due_distance": np.full(4, dist(end, due)),
            }
            terms[name] = weight * np.maximum(0, gaps[name])
        return np.array([terms.get(name, np.zeros(4)) for name in SUMS])

    def job_cost(self, job, machine):
        return self.read(self.on(job, "cost", machine))

    def measures(self, schedule, not_before=None):
        return self.measures_of(self.timed(schedule, not_before))

    def measures_of(self, rows):
        ends = dict.fromkeys(self.machines, np.zeros(4)) | {
            r["machine"]: r["end"] for r in rows.values()
        }
        makespan = reduce(np.maximum, ends.values())
        sums = np.zeros((len(SUMS), 4))
        for job, row in rows.items():
            sums += self.job_terms(job, *row["end"].tolist())
        used = {row["machine"] for row in rows.values()}
        u, lasts = self.reference, [end.tolist() for end in ends.values()]
        return {
            "makespan": centre_of_area(makespan),
            **{name: centre_of_area(four) for name, four in zip(SUMS, sums, strict=True)},
            "load_variation": sum(dist(makespan, end) for end in ends.values()),
            "possibility": max(1 if c >= u else d / (u + d - c) for _, _, c, d in lasts),
            "setup_time": sum(row["setup"] for row in rows.values()),
            "job_cost": sum(self.job_cost(job, row["machine"]) for job, row in rows.items()),
            **{name: sum(self.hire(machine)[name] for machine in used) for name in HIRING},
        }

    def hire(self, machine):
        cost = self.machines[machine].get("hire_cost", 0)
        a, b, c, d = corners(cost)
        return dict(
            zip(
                HIRING,
                (self.read(cost), (b + c) / 2, (b + c) / 2 - a, d - (b + c) / 2),
                strict=True,
            )
        )

    def span(self, goal, ranges):
        best, worst = ranges[goal]
        if math.isclose(best, worst, rel_tol=1e-9, abs_tol=1e-12) and abs(best - worst) <= 1e-3:
            return (abs(best) or 1) * (-1 if goal == "hire_saving" else 1)
        return worst - best

    def loss(self, measures, ranges=None):
        """The score, negated for TH."""
        if self.combine in ("sum", "pareto"):
            return sum(
                w * measures[g] * (-1 if g == "hire_saving" else 1) for g, w in self.goals.items()
            )
        theta = np.array(list(self.goals.values())) / sum(self.goals.values())
        d = np.array([(measures[g] - ranges[g][0]) / self.span(g, ranges) for g in self.goals])
        if self.combine == "th":
            gamma, mu = self.objective.get("gamma", 0.4), np.minimum(1, 1 - d)
            return -(gamma * mu.min() + (1 - gamma) * theta @ mu)
        p = self.objective.get("p", 1)
        return theta @ d if p == 1 else ((theta * np.maximum(0, d)) ** p).sum() ** (1 / p)

    def best_measures(self, schedule, ranges=None):
        """With the best waiting for a linear score."""
        candidates = [self.measures(schedule)]
        if self.waits:
            prices = dict(self.goals)
            if self.combine == "lp":
                prices = {g: w / self.span(g, ranges) for g, w in self.goals.items()}
            for risk in {0, prices.get("possibility", 0) / (self.reference or 1)}:
                candidates.append(
                    self.measures(schedule, self._best_starts(schedule, prices, risk))
                )
        return min(candidates, key=lambda measures: self.loss(measures, ranges))

    def _best_starts(self, schedule, prices, risk):
        rows = self.timed(schedule)
        n, index = len(rows), {job: i for i, job in enumerate(rows)}
        columns = np.eye(4 * n + 1)
        makespan, spare = columns[-1], iter(columns[n:])
        end = {
            job: (row["growth"] * columns[index[job]], row["work"][0]) for job, row in rows.items()
        }
        variation = prices.get("load_variation", 0)
        cost = makespan * (prices.get("makespan", 0) + risk + variation * len(self.machines))
        cost -= sum(
            variation * end[job][0] for job in {r["machine"]: j for j, r in rows.items()}.values()
        )
        limits = []  # (row, constant): row · x + constant <= 0
        for job, row in rows.items():
            terms, constant = end[job]
            cost += prices.get("flow_time", 0) * self.jobs[job].get("weight", 1) * terms
            limits += [(terms - makespan, constant), (-columns[index[job]], row["ready"])]
            limits += [
                (end[i][0] - columns[index[job]], end[i][1] + gap) for i, gap in row["after"]
            ]
            for name, weight, due in self.due_terms(job):
                deviation = next(spare)
                cost += prices.get(name, 0) * weight * deviation
                for sign in {"tardiness": [1], "earliness": [-1], "due_distance": [1, -1]}[name]:
                    limits.append((sign * terms - deviation, sign * (constant - due[0])))
        found = linprog(cost, [row for row, _ in limits], [-constant for _, constant in limits])
        return dict(zip(rows, found.x, strict=False))

    def schedules(self):
        """Every schedule; orders that differ only across machines matter only with tools."""
        has_tools = any(job.get("tools") for job in self.jobs.values())
        able = [list(job.get("durations", self.machines)) for job in self.jobs.values()]
        for machines in itertools.product(*able):
            for order in itertools.permutations(zip(self.jobs, machines, strict=True)):
                if has_tools or all(a[1] <= b[1] for a, b in itertools.pairwise(order)):
                    yield order

    def tools_of(self, job, machine):
        return self.jobs[job].get("tools", [])

    def distinct_schedules(self):
        """One of those that have the same order on each machine and tool, and so the same times."""
        found = {}
        for schedule in self.schedules():
            queues = {}
            for job, machine in schedule:
                for place in (("machine", machine), *self.tools_of(job, machine)):
                    queues[place] = (*queues.get(place, ()), job)
            found.setdefault(frozenset(queues.items()), schedule)
        return found.values()

    def outcomes(self):
        return [self.measures(schedule) for schedule in self.distinct_schedules()]

    def ranges(self):
        """The payoff table's ranges, for problems in which nobody waits."""
        everything = self.outcomes()
        table = []
        for goal in self.goals:
            rows = everything
            for name in [goal, *self.goals]:
                best = (max if name == "hire_saving" else min)(row[name] for row in rows)
                rows = [
                    row
                    for row in rows
                    if math.isclose(row[name], best, rel_tol=1e-9, abs_tol=1e-12)
                ]
            table.append(rows[0])
        ranges = {}
        for goal in self.goals:
            column = [row[goal] for row in table]
            if goal in HIRING:
                singles = [self.hire(machine)[goal] for machine in self.machines]
                column = [min(singles), sum(singles)]
            ranges[goal] = sorted((min(column), max(column)), reverse=goal == "hire_saving")
        return ranges | self.objective.get("ranges", {})

    def optimum(self, ranges=None):
        schedules = self.distinct_schedules()
        loss = min(self.loss(self.best_measures(s, ranges), ranges) for s in schedules)
        return -loss if self.combine == "th" else loss
