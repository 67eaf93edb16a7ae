"""One round of pricing over all kinds of machine."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from parasched._kernel.formula_step import timeline_for
from parasched._kernel.shop import shop_of
from parasched._problem.checker import Checked
from parasched._problem.formula_order import may_help_others, order_of
from parasched._problem.formula_ranges import ranges_of
from parasched._problem.instance import Instance
from parasched._problem.plan import SKIPPED
from parasched._problem.task import Task
from parasched._problem.traits import IRREGULAR
from parasched._proofs.columns.completion_bound import CompletionBound, look_back
from parasched._proofs.columns.extension import Extension, step_measures
from parasched._proofs.columns.formula_bounds import Levels, affordable_rows, choose_levels
from parasched._proofs.columns.labelling import Labelling, advance, least_waiting, read_out
from parasched._proofs.columns.labels import Labels
from parasched._proofs.columns.pool import NO_JOB, Columns
from parasched._proofs.columns.region import Region
from parasched._proofs.least_times import least_work
from parasched.models._request import OutOfTimeError
from parasched.possibilistic._readings import Floats

LABEL_BYTES = 3 * 10**8
_WORK_PER_BURST = 500_000
_CELLS, _STATE_CELLS, _SLOTS_PER_JOB = 8e5, 1.5e6, 20
_FEWEST_SLOTS, _MOST_SLOTS = 40, 4000
_COLUMNS_EACH = 10


@dataclass(frozen=True)
class Prices:
    """What a sequence pays and earns."""

    reward: Floats  # by job
    steps: Floats  # for each of `step_measures`
    hire: Floats  # by kind
    end: Floats  # by kind, for each unit of time until its last job ends

    def reduced_costs(self, columns: Columns, ends: Floats) -> Floats:
        own = self.hire[columns.kind] + self.end[columns.kind] * ends
        return own + np.einsum("ij,j->i", columns.sums, self.steps) - columns.rewards(self.reward)


def work_shares(instance: Instance, known: Checked) -> Floats:
    """Each job's share of the known schedule's work."""
    sizes = np.zeros(instance.n)
    sizes[[step.job for step in known.steps]] = [step.work[0] + step.setup for step in known.steps]
    sizes[known.plan.machine == SKIPPED] = sizes.mean()
    sizes += 0.02 * sizes.mean() or 1.0
    return sizes / sizes.sum()


class Pricing:
    """`kinds` lists the machines of each kind, which are alike in every way."""

    def __init__(
        self, task: Task, known: Checked, kinds: list[np.ndarray], granularity: float
    ) -> None:
        self.task, instance = task, task.instance
        n, measures = instance.n, task.criterion.measures
        keys, order = n + instance.no_family + 1, order_of(instance, measures)
        self.labels = Labels(instance, order, keys * (1 + n * order.counts), LABEL_BYTES)
        is_rigid, self.measures = bool(self.labels.is_rigid), step_measures(instance)
        levels, helps, states, rows = None, np.zeros(n, bool), np.zeros((0, 3)), math.inf
        if "formulas" in instance.effects:
            rows = affordable_rows(instance, task.time_left() / len(kinds))
            levels = choose_levels(instance, order, known, int(rows / _FEWEST_SLOTS))
            helps, box = may_help_others(instance, order), ranges_of(instance).box
            states = np.reshape([(v, *box[s][:2]) for s, v in instance.laws.first.items()], (-1, 3))
        self.neighbours = np.zeros((n, (n + 63) // 64), np.int64)
        if (
            is_rigid and not granularity
        ):  # times then hardly ever agree, so forgetting would spare nothing
            self.neighbours[:] = -1
        step, slots = _grid(instance, known, granularity, len(kinds), levels, rows)
        saves = "hire_saving" in measures and instance.hire["hire_saving"].any()
        line, self.workers = timeline_for(shop_of(instance)), []
        for machines in kinds:
            if not task.time_left():
                raise OutOfTimeError
            blur, work = 0.0 if step == granularity else step, Labelling()
            completion = CompletionBound(instance, machines[0], (step, slots, blur), levels)
            counts = bool(instance.learning[machines[0]]) or "position" in instance.laws.names()
            may_help = _bridges(completion, "setup_time" in measures) | completion.may_earn(
                measures
            )
            completion.may_help = may_help | helps | (is_rigid or saves or counts)
            work.keys_per_count, work.states = keys * counts, states
            work.shop, work.labels = shop_of(instance), self.labels
            work.completion = completion
            work.machine = machines[0]
            work.neighbours = self.neighbours
            work.extension = Extension(instance, line, machines[0])
            work.waits = instance.waits and bool(measures & IRREGULAR)
            work.queue, work.queued, work.cut = np.zeros((3, slots))
            work.alive = np.zeros(self.neighbours.shape[1])
            work.candidates, work.best, work.best_cost = np.zeros((3, n))
            self.workers.append(work)
        # Running a job more than once never pays, unless it can help the others.
        self.may_help = np.any([work.completion.may_help for work in self.workers], axis=0)
        self.sizes = n * work_shares(instance, known)
        self.effort = 0  # in steps; unlike the clock, it lets a counted run be repeated
        self.longest_sequence = n

    @property
    def is_out_of_room(self) -> bool:
        return any(work.is_out_of_room for work in self.workers)

    def enter(self, region: Region) -> None:
        for kind, work in enumerate(self.workers):
            work.completion.earliest = region.earliest
            work.completion.latest = region.last_ends(kind)
            work.limits, work.ceilings = region.limits, region.highest_terms
            work.completion.set_ceilings(dict(zip(region.ceilings, work.ceilings, strict=True)))

    def remember(self, job: int, through: np.ndarray | list[int]) -> None:
        """From now on, a sequence still remembers the job after each of these."""
        self.neighbours.view(np.uint64)[through, job >> 6] |= np.uint64(1 << (job & 63))

    def look_back(self, prices: Prices) -> None:
        for kind, work in enumerate(self.workers):
            if (work.extension.prices != prices.steps).any():
                work.extension.prices = prices.steps
                work.completion.set_prices(dict(zip(self.measures, prices.steps, strict=True)))
            work.hire, work.completion.end_price = prices.hire[kind], prices.end[kind]
            work.completion.reward = prices.reward
            look_back(work.completion)
            self.effort += work.completion.with_job.size // 8

    def cheapest(self, kind: int, threshold: float, width: int) -> tuple[Columns, float]:
        """Sequences below the threshold, and a value that no real sequence is below."""
        work = self.workers[kind]
        work.threshold, work.width, work.slot, before = threshold, width, -1, work.steps
        while advance(work, _WORK_PER_BURST) and self.task.time_left():
            pass
        self.task.monitor.evaluations += work.steps - before
        self.effort += work.steps - before
        order = np.argsort(work.best_cost)[:_COLUMNS_EACH]
        found = self._columns(kind, work.best[order][work.best[order] > 0])
        return found, min(float(work.best_cost[order[0]]), work.dropped, least_waiting(work))

    def _columns(self, kind: int, labels: np.ndarray) -> Columns:
        """A sequence may repeat jobs, so the rows grow until each fits."""
        while True:
            shape = len(labels), self.longest_sequence
            jobs, (ends, holds) = np.full(shape, NO_JOB), np.zeros((2, *shape))
            sums = np.zeros((len(labels), len(self.measures)))
            peaks = np.full((len(labels), len(self.workers[kind].ceilings)), -np.inf)
            read_out(self.workers[kind], labels, jobs, ends, holds, sums, peaks)
            if (jobs[:, 0] != NO_JOB).all():
                return Columns(np.full(len(labels), kind), jobs, ends, holds, sums, peaks)
            self.longest_sequence *= 2


def _grid(
    instance: Instance,
    known: Checked,
    granularity: float,
    kinds: int,
    own: Levels | None,
    most_rows: float,
) -> tuple[float, int]:
    """The slots' length and number."""
    horizon = 1.2 * known.measures["makespan"] or 1.0
    levels, last_hold = own.count if own else 1, instance.laws.holds * instance.laws.hold_step
    horizon = max(horizon, min(last_hold, instance.rules.latest_end.max(), 4 * horizon))
    if "learning" in instance.effects and not own:
        levels = int(np.bincount(known.plan.machine + 1).max())
    cells = _STATE_CELLS if own and own.name in instance.laws.next else _CELLS
    typical = float(np.mean([step.work[0] for step in known.steps] or [1.0]))
    affordable = min(cells * min(1, 12 / kinds) / (levels * instance.n), most_rows / levels)
    affordable = min(_MOST_SLOTS, max(_FEWEST_SLOTS, affordable))
    step = max(
        horizon / affordable,
        0 if 5 * _SLOTS_PER_JOB * granularity >= typical else typical / _SLOTS_PER_JOB,
    )
    # A job that fills no slot weakens the bound far more than a few more slots cost.
    shortest = min(least_work(instance, k).min() for k in np.unique(instance.twin))
    step = min(step, shortest) if 3 * shortest > step else step
    if granularity:
        step = granularity * max(1, math.ceil(step / granularity - 1e-9))
    return step, math.ceil(horizon / step) + 2


def _bridges(completion: CompletionBound, prices_setups: bool) -> np.ndarray:
    """The jobs through which a change of family can be quicker or cheaper than directly."""
    setups, instance = completion.true_setups, completion.instance
    work = least_work(instance, completion.machine)[:, 0]
    work = np.where(np.isfinite(work) & prices_setups, 0.0, work)
    if len(setups) > 100:
        saved = np.full(len(setups), setups.max())
    else:
        saved = (setups - setups.T[:, :, None] - setups[:, None, :]).max(axis=(1, 2))
    return saved[completion.family] > work
