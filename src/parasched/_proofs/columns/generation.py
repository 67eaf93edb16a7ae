"""Column generation at one node, stabilised by the box-step method on the duals."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from parasched._problem.task import Task
from parasched._proofs.columns.master import Master, Proposal
from parasched._proofs.columns.pool import NO_JOB, Columns
from parasched._proofs.columns.pricing import Pricing
from parasched._proofs.columns.region import Region
from parasched.possibilistic._readings import Floats

FIRST_RADIUS = 0.05
_LARGEST_RADIUS = 2.0  # or a reward can run so far that its rounding swamps the bound
_NARROWEST, _WIDEST, _WIDENING = 2, 1 << 20, 6
_COLUMNS_PER_JOB = 6
# How far towards the LP's duals to price, if the box holds them back and if not.
_BOXED_STRIDE, _FREE_STRIDE = 0.4, 0.25
# As shares of what a node lacks to be closed: how near to its LP's value to get, and the least
# gain for which a longer memory is worth another try.
_PRECISION, _WORTHWHILE = 0.12, 0.04
_STEPS_BETWEEN_PROOFS, _STEPS_BEFORE_GIVING_UP = 3_000_000, 1_000_000


@dataclass
class Node:
    """A region, with what is known of it so far."""

    region: Region
    bound: float
    centre: Floats
    radius: float = FIRST_RADIUS
    is_thorough: bool = False  # the quick way left nothing to branch on


class Generation:
    """`goal` says which bound would close a node, and `report` is told when a node's has risen."""

    def __init__(
        self,
        task: Task,
        master: Master,
        pricing: Pricing,
        goal: Callable[[], float],
        report: Callable[[Node], None],
    ) -> None:
        self.task, self.master, self.pricing = task, master, pricing
        self.goal, self.report = goal, report
        self.floor = np.where(pricing.may_help, -np.inf, 0.0)
        self.width = _NARROWEST

    def solve(self, node: Node) -> Proposal | None:
        """Raise the node's bound. The LP's solution if branching would do more, or else None."""
        self.pricing.enter(node.region)
        # Below its floor, a reward would have no box, and the LP no optimum.
        rewards = np.maximum(node.centre[: self.master.n], self.floor)
        node.centre = np.append(rewards, node.centre[self.master.n :])
        reached = -math.inf
        while True:
            self.master.enter(node.region, self.pricing.neighbours)
            proposal = self._converge(node)
            if proposal is None or not self._remember_repeats(proposal):
                return proposal
            gain, reached = proposal.value - reached, proposal.value
            if gain <= _WORTHWHILE * (self.goal() - reached) and not node.is_thorough:
                return proposal

    def _converge(self, node: Node) -> Proposal | None:
        master, pricing = self.master, self.pricing
        self._price(node, node.centre, self.width)
        # `margin` is what a proof that was given up fell short of its estimate.
        next_proof, margin = pricing.effort + _STEPS_BETWEEN_PROOFS, 0.0
        while node.bound < (goal := self.goal()) and self.task.time_left():
            if (proposal := self._propose(node)) is None:
                return None
            held = master.estimate(node.centre)
            lacking, promise = goal - proposal.value, proposal.value - held
            tolerance = max(_PRECISION * lacking * (not node.is_thorough), 1e-9 * master.unit)
            is_near = promise <= tolerance and not proposal.is_boxed
            if not (master.bounds_the_loss or proposal.is_boxed) and lacking > 0:
                if promise <= max(lacking / 2, 1e-3):
                    return proposal  # it cannot be refuted, and nothing less counts
            # Now and then, prove what narrow pricing has only estimated.
            is_due = (
                master.bounds_the_loss
                and pricing.effort > next_proof
                and held - node.bound > 2 * tolerance + promise
            )
            if held >= goal + min(margin, 10 * promise) or is_near or is_due:
                started, is_early = pricing.effort, held >= goal and not is_near
                may_give_up = is_early and (proposal.is_boxed or 10 * promise > margin)
                holds = self._certify(node, tolerance, held, may_give_up)
                if holds is None:
                    margin = held - node.bound
                    self._step(node, proposal, is_flat=promise <= tolerance)
                    continue
                if holds and is_near:
                    added = len(master.columns) - len(proposal.usage)
                    return replace(proposal, usage=np.pad(proposal.usage, (0, added)))
                if holds and master.estimate(node.centre) >= goal > node.bound:
                    return None  # pricing has no room to prove it
                next_proof = pricing.effort + max(
                    _STEPS_BETWEEN_PROOFS, 5 * (pricing.effort - started)
                )
            else:
                self._step(node, proposal, is_flat=promise <= tolerance)
        return None

    def _propose(self, node: Node) -> Proposal | None:
        master = self.master
        master.thin_out(node.centre, _COLUMNS_PER_JOB * master.n + 200)
        node.centre = master.scaled(node.centre)
        reward = node.centre[: master.n]
        # A short job that earns a little too much is repeated very often, so its box is narrow.
        usual = max(np.abs(reward).mean(), 1e-3 * master.unit) * self.pricing.sizes
        reach = node.radius * (0.3 * np.abs(reward) + usual)
        lower = np.maximum(reward - reach, self.floor)
        return master.solve(lower, reward + reach, lower > self.floor)

    def _step(self, node: Node, proposal: Proposal, is_flat: bool) -> None:
        """Price towards the proposal. Move there if that pays, and fit the box to how well."""
        master = self.master
        stride = (1.0 if is_flat else _BOXED_STRIDE) if proposal.is_boxed else _FREE_STRIDE
        point = node.centre + stride * (proposal.point - node.centre)
        hoped = master.estimate(point)
        self._price(node, point, self.width)
        held, reached = master.estimate(node.centre), master.estimate(point)
        if reached > held or (is_flat and reached >= hoped):
            node.centre = point
            if proposal.is_boxed and (reached - held > 0.4 * (hoped - held) or is_flat):
                node.radius = min(2 * node.radius, _LARGEST_RADIUS)
        elif reached < held:
            node.radius *= 0.88

    def _certify(self, node: Node, tolerance: float, held: float, may_give_up: bool) -> bool | None:
        """Price the centre ever wider. False as soon as that shows its estimate to be too high.

        None if it gives up, since better duals would be easier to prove.
        """
        width, most = self.width, self.pricing.effort + _STEPS_BEFORE_GIVING_UP
        while self.task.time_left() and node.bound < self.goal():
            bound = self._price(node, node.centre, width, is_repeat=width > self.width)
            estimate = self.master.estimate(node.centre)
            if held - estimate > tolerance:
                self.width = min(width, 2 * self.width)
                return False
            is_tight = estimate < self.goal() and estimate - bound <= tolerance / 2
            if is_tight or width >= _WIDEST or self.pricing.is_out_of_room:
                break
            if may_give_up and self.pricing.effort > most:
                return None
            width *= _WIDENING
        self.width = max(_NARROWEST, int(self.width * 0.8))
        return True

    def _price(self, node: Node, point: Floats, width: int, is_repeat: bool = False) -> float:
        master, prices = self.master, self.master.prices(point)
        if not is_repeat:
            self.pricing.look_back(prices)
        rounding = 1e-13 * np.abs(prices.reward).sum()
        found = [
            self.pricing.cheapest(kind, known - rounding, width)
            for kind, known in enumerate(master.least(point).tolist())
        ]
        if parts := [columns for columns, _ in found if len(columns)]:
            master.add(Columns.joined(parts))
        bound = master.value(point, np.array([least for _, least in found]))
        if bound > node.bound:
            node.bound = bound
            self.report(node)
        return bound

    def _remember_repeats(self, proposal: Proposal) -> bool:
        """Rule out the repeats in the LP's sequences. False if there are none."""
        has_repeats = False
        for jobs in self.master.columns.jobs[proposal.usage > 1e-6].tolist():
            seen: dict[int, int] = {}
            for place, job in enumerate(jobs):
                if job in seen and job != NO_JOB:
                    self.pricing.remember(job, jobs[seen[job] : place])
                    has_repeats = True
                seen[job] = place
        return has_repeats
