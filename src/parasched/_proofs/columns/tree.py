"""Best-first branch and bound over the regions, and the best schedule that it has met."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from parasched._kernel.evaluator import Evaluator, waits_exactly
from parasched._problem.checker import Checked, check
from parasched._problem.granularity import measure_granularity
from parasched._problem.job_costs import job_costs
from parasched._problem.plan import Plan
from parasched._problem.task import Task, collect
from parasched._problem.traits import JOB_END_MEASURES
from parasched._proofs.columns.branching import Fractional
from parasched._proofs.columns.generation import Generation, Node
from parasched._proofs.columns.master import Master
from parasched._proofs.columns.pricing import Pricing
from parasched._proofs.columns.region import Region
from parasched._proofs.columns.warm_start import columns_of

_MAX_WAITING_BYTES = 2 * 10**8


class Tree:
    def __init__(
        self,
        task: Task,
        best: Checked,
        kinds: list[np.ndarray],
        pricing: Pricing,
        granularity: float,
    ) -> None:
        self.task = task
        self.best = best
        self.kinds = kinds
        self.pricing = pricing
        self.granularity = granularity
        self.evaluator = Evaluator(task.instance, task.criterion)
        self.waits_exactly = not task.instance.waits or waits_exactly(task.instance, task.criterion)
        self.nodes_left = math.inf if task.iterations is None else task.iterations
        self.room = _MAX_WAITING_BYTES / (task.instance.n * (len(kinds) + 24) + 600)
        self.is_out_of_room = False

    @property
    def cutoff(self) -> float:
        return min(self.best.loss, self.task.bound.reached)

    def explore(
        self,
        master: Master,
        root: Node,
        goal: Callable[[], float],
        raise_bound: Callable[[float], None],
        branches: bool = True,
    ) -> float:
        """The least bound of any part of the root's region. A bound of `goal` closes a part."""
        ticket, closed, waiting = count(1), math.inf, [(root.bound, 0, root)]

        def least_other() -> float:
            return min(closed, waiting[0][0] if waiting else math.inf)

        generation = Generation(
            self.task,
            master,
            self.pricing,
            goal,
            lambda it: raise_bound(min(it.bound, least_other())),
        )
        self._take(master, self.best.plan)
        while waiting and self.task.time_left() and self.nodes_left > 0:
            for plan in collect(self.task.mailbox.to_prover):
                self._take(master, plan)
            node, parts = heapq.heappop(waiting)[2], list[Node]()
            self.nodes_left -= 1
            if node.bound < goal() and (proposal := generation.solve(node)):
                point = Fractional(master.columns, proposal.usage, node.region)
                self.task.mailbox.to_search.append(
                    plan := point.plan(self.kinds, self.evaluator.shop)
                )
                self._take(master, plan)
                self.is_out_of_room |= len(waiting) > self.room
                if branches and node.bound < goal() and not self.is_out_of_room:
                    parts = [
                        Node(region, node.bound, node.centre)
                        for region in self._split(master, point, node)
                    ]
                    parts += [] if parts or node.is_thorough else [replace(node, is_thorough=True)]
            for part in parts:
                heapq.heappush(waiting, (node.bound, -next(ticket), part))
            closed = closed if parts else min(closed, node.bound)
            raise_bound(least_other())
        return least_other()

    def _split(self, master: Master, point: Fractional, node: Node) -> tuple[Region, ...]:
        """On the makespan first only if that may close a fair part of the gap."""
        measures, prices = self.task.criterion.measures, self.task.criterion.prices()
        costs = None
        if measures & JOB_END_MEASURES:
            timed = prices | {"job_cost": 0.0}
            costs = job_costs(self.task.instance, timed, 0, point.end[:, None], point.job)[:, 0]
        by_job = point.by_job(node.centre[: master.n], self.granularity, costs)
        if master.bounds_the_loss and "max_tardiness" in measures:
            instance = self.task.instance
            due = np.where(instance.has_due, instance.due_late[:, 0], np.inf)
            by_job = (
                point.by_lateness(
                    due, measure_granularity(instance, "max_tardiness") * (not instance.waits)
                )
                or by_job
            )
        for name in sorted(measures & self.task.instance.laws.maxima) * master.bounds_the_loss:
            by_job = point.by_peak(name, measure_granularity(self.task.instance, name)) or by_job
        if not (master.bounds_the_loss and "makespan" in measures):
            return by_job
        worthwhile = 0.25 * (self.cutoff - node.bound) / prices["makespan"] if by_job else 0.0
        return point.by_makespan(self.granularity, worthwhile) or by_job

    def _take(self, master: Master, plan: Plan) -> None:
        """As columns, and as the best schedule if it is that."""
        task, loss = self.task, self.evaluator.key(plan)[0]
        if not math.isfinite(loss):
            return
        if not self.evaluator.scoring.overrun:
            master.add(columns_of(task.instance, self.evaluator, self.kinds))
        # Where machines are coupled, the checker may wait better than the kernel.
        if plan is not self.best.plan and (loss < self.best.loss or not self.waits_exactly):
            found = check(task.instance, self.evaluator.plan(), task.criterion)
            self.best = found if found.beats(self.best) else self.best
            task.record(self.best.loss, self.best.plan)
