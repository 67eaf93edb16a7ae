"""Schedules as the oracle times and scores them. No bound may be above any of these."""

import random
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from formula_problems import rounding_decides
from shop_oracle import ShopOracle, slack

from parasched._problem.checker import check, check_delayed
from parasched._problem.formula_timing import TimeOverflowError
from parasched._problem.plan import Plan


@dataclass(frozen=True)
class Witness:
    overrun: float
    loss: float
    schedule: tuple
    starts: dict  # by job, the time before which it does not start; under formulas, its hold

    @property
    def rank(self):
        return self.overrun, self.loss


class Court:
    """One problem, as both the oracle and the library read it."""

    def __init__(self, data, instance, criterion):
        self.oracle, self.instance, self.criterion = ShopOracle(data), instance, criterion
        self.ranges = data["objective"].get("ranges")

    def witness(self, schedule, starts=None):
        """None if the order is impossible."""
        if (measures := self.oracle.measures(schedule, starts)) is None:
            return None
        loss = float(self.oracle.loss(measures, self.ranges))
        return Witness(float(measures["overrun"]), loss, tuple(schedule), starts or {})

    def plan_of(self, checked):
        jobs, machines = self.instance.job_names, self.instance.machine_names
        are_chosen = self.instance.waits or self.instance.holds_back
        starts = {jobs[it.job]: it.start[0] for it in checked.steps if are_chosen}
        if checked.plan.hold is not None:
            starts = {jobs[it.job]: checked.plan.hold.item(it.job) for it in checked.steps}
        return [(jobs[it.job], machines[it.machine]) for it in checked.steps], starts

    def of(self, checked):
        return self.witness(*self.plan_of(checked))

    def is_in_doubt(self, schedule, holds):
        """At a formula's jump the oracle and the checker may differ, and both be right."""
        data = self.oracle.data
        return "formulas" in data and rounding_decides(data, schedule, holds)

    def is_sound(self, witness):
        """One in doubt still counts if the checker scores it alike."""
        if "formulas" not in self.oracle.data:
            return True
        with suppress(TimeOverflowError):
            checked = self.checked(witness.schedule, holds=witness.starts)
            ours = checked.overrun, self.criterion.score.loss(checked.measures)
            if np.allclose(ours, witness.rank, rtol=1e-9, atol=1e-12):
                return True
        return not self.is_in_doubt(witness.schedule, witness.starts)

    def checked(self, schedule, waits=True, holds=None):
        instance = self.instance
        pairs = [(instance.job_index[job], instance.machine_index[k]) for job, k in schedule]
        plan = Plan.from_pairs(pairs, instance.n)
        if instance.laws.holds:
            plan = plan.held(np.array([holds.get(job, 0) for job in instance.job_names], float))
        given = instance, plan, self.criterion
        return check(*given) if waits else check_delayed(*given, None)

    def enumerated(self):
        """All schedules, the best first. The checker proposes waits, and the oracle seeks better."""
        found = [it for plan in self.oracle.plans() if (it := self.witness(*plan))]
        if self.instance.waits and found:
            least = min(it.overrun for it in found)
            found = [
                self.of(self.checked(it.schedule)) or it if it.overrun <= least else it
                for it in found
            ]
            found = sorted(found, key=lambda it: it.rank)
            found[:2] = map(self._with_better_waits, found[:2])
        return sorted(found, key=lambda it: it.rank)

    def _with_better_waits(self, best):
        """Each job in turn tries to start at once, or to end on one of the problem's dates."""
        for job, _ in reversed(best.schedule):
            rows, record = self.oracle.timed(best.schedule, best.starts), self.oracle.jobs[job]
            length = rows[job]["end"][0] - rows[job]["start"][0]
            dates = [due[0] for _, _, due in self.oracle.due_terms(job)]
            dates += [record.get("latest_end", 0), *(row["start"][0] for row in rows.values())]
            for start in {0.0, *(max(0.0, float(date - length)) for date in dates)}:
                trial = self.witness(best.schedule, best.starts | {job: start})
                if trial and trial.overrun <= best.overrun and trial.loss < best.loss:
                    best = trial
        return best


def some_schedule(data, r: random.Random):
    """A random schedule that can be timed, or None. A job comes after earlier jobs only."""
    oracle = ShopOracle(data)
    pinned = {job: k for k, it in oracle.machines.items() for job in it.get("begins_with", ())}
    for attempt in range(30):
        places = {
            job: pinned.get(job) or r.choice(list(record.get("durations", oracle.machines)))
            for job, record in oracle.jobs.items()
        }
        turn = {}
        for number, job in enumerate(oracle.jobs):
            own = number / len(places) - 1 if job in pinned else r.random() * (attempt < 20)
            turn[job] = max([own, *(turn[earlier] + 1e-6 for earlier in oracle.after(job))])
        schedule = sorted(places.items(), key=lambda pair: turn[pair[0]])
        if oracle.is_allowed(schedule) and oracle.timed(schedule):
            return schedule
    return None


def allowance(witness, data, ranges, given=0.0):
    """By how much rounding alone can move this witness's loss."""
    oracle = ShopOracle(data)
    rows = oracle.timed(witness.schedule, witness.starts)
    latest = max([0, *(row["end"][3] for row in rows.values())])
    weights = [w for job in oracle.jobs for _, w, _ in oracle.due_terms(job)]
    heaviest = max([1, *weights, *(job.get("weight", 1) for job in data["jobs"])])
    spans = [abs(oracle.span(goal, ranges)) for goal in ranges or ()]
    # Waiting aims at a limit, but a witness may use up its tolerance as well.
    blur = min(3e-13 * latest, 3e-3) + slack(latest) * (oracle.waits + 4 * oracle.holds_back)
    rounding = blur * heaviest * len(rows) / min([1, *spans])
    # Scores that agree to nine digits are equal.
    rounding += slack(witness.loss)
    return (
        1e-6 * min(abs(witness.loss), abs(witness.loss - given))
        + rounding
        + 1e-7 * bool(ranges)
        + 1e-14
    )
