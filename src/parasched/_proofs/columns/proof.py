"""The driver of branch and price: its scope, the root node, and the search over makespans."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from parasched._errors import UnsupportedError
from parasched._problem.calendar_waiting import waits_in_open_time
from parasched._problem.checker import Checked
from parasched._problem.criterion import Criterion
from parasched._problem.effects import COUPLING, FORMULA_EFFECTS
from parasched._problem.granularity import round_up, score_granularity, start_granularity
from parasched._problem.instance import Instance
from parasched._problem.scope import BASIC_EFFECTS, SUMMED, Scope
from parasched._problem.task import Outcome, Task
from parasched._problem.tolerance import tolerance
from parasched._problem.traits import IRREGULAR, SHOP_MEASURES
from parasched._proofs.columns.branching import APART
from parasched._proofs.columns.generation import Node
from parasched._proofs.columns.objectives import FeasibilityMaster, LossMaster
from parasched._proofs.columns.pricing import Pricing, work_shares
from parasched._proofs.columns.region import Region
from parasched._proofs.columns.tree import Tree
from parasched._proofs.columns.warm_start import guess_rewards
from parasched.models._horizon import largest_value, latest_ends
from parasched.models._request import OutOfTimeError

COLUMNS = Scope(
    "branch-and-price",
    BASIC_EFFECTS - {"tools", "experience", "carry"}
    | {"calendars", "limits", "skipping"}
    | FORMULA_EFFECTS,
    SUMMED | {"makespan", *SHOP_MEASURES},
    ignores={"pins", "longest_waits", *COUPLING},
)
MAX_JOBS = 1000
_LATENESS = frozenset({"late_jobs", "late_weight", "max_tardiness"})
# The jobs for which ten seconds give a good bound, and for which they may.
SURE_REACH, FAR_REACH = 110, 450
_OUT_OF_ROOM = "Branch and price reached its memory limit, and kept the bound that it had."


def refusal(instance: Instance, criterion: Criterion) -> str | None:
    if criterion.score.combine == "lp" and criterion.score.p != 1:
        return f"the Lp metric with p = {criterion.score.p:g} is not linear"
    if instance.n > MAX_JOBS:
        return f"it takes at most {MAX_JOBS:,} jobs"
    gains = " or ".join(sorted(criterion.measures & IRREGULAR))
    if gains and criterion.measures & _LATENESS:
        return f"it cannot state {gains} together with the measures of late jobs"
    if gains and instance.waits and not waits_in_open_time(instance):
        return (
            f"it cannot state {gains} under calendars with deterioration, jobs of length 0 or "
            "thousands of shifts"
        )
    return COLUMNS.refusal(instance, criterion.measures)


def columns_reach(task: Task, jobs: int) -> bool:
    """Whether it takes the task, which is no larger than this for ten seconds."""
    instance, seconds = task.instance, task.time_limit
    is_small = instance.n <= jobs * (min(seconds, 1000) / 10) ** (1 / 3)
    return (
        is_small
        and instance.n <= 70 * instance.m + seconds
        and not refusal(instance, task.criterion)
    )


def refuse(reason: str | None) -> None:
    if reason:
        raise UnsupportedError(
            f"branch-and-price does not fit: {reason}; use --method auto, or branch-and-bound "
            "for a proof on a small problem"
        )


def prove_by_columns(task: Task, best: Checked) -> Outcome:
    """Improve on `best` or prove it, and raise the task's bound on the way."""
    instance = task.instance
    refuse(refusal(instance, task.criterion))
    task.bound.raise_to(task.criterion.least_loss(task.lower_bounds))
    traits = np.column_stack((instance.twin, *instance.hire.values()))
    alike = np.unique(traits, axis=0, return_inverse=True)[1].ravel()
    # Ends alone may not tell alike machines' sequences apart; then each must be its own kind.
    for kind_of in (alike, np.arange(instance.m))[: 1 + (alike.max() + 1 < instance.m)]:
        if task.bound.is_met_by(best.loss) or not task.time_left():
            break
        kinds = [np.flatnonzero(kind_of == k) for k in range(kind_of.max() + 1)]
        try:
            proof = _Proof(task, best, kinds)
        except OutOfTimeError:
            break
        proof.run()
        best = proof.tree.best
        if (proof.pricing.is_out_of_room or proof.tree.is_out_of_room) and not task.bound.is_met_by(
            best.loss
        ):
            return Outcome(best, notes=(_OUT_OF_ROOM,))
        if (
            proof.tree.nodes_left <= 0
            or instance.effects & COLUMNS.ignores
            or task.bound.is_infeasible
        ):
            break
    return Outcome(best)


class _Proof:
    def __init__(self, task: Task, best: Checked, kinds: list[np.ndarray]) -> None:
        self.task, self.kinds = task, kinds
        instance, criterion = task.instance, task.criterion
        is_on_grid = criterion.score.is_linear or not instance.waits
        self.granularity = start_granularity(instance) if is_on_grid else 0.0
        self.step = score_granularity(instance, criterion)
        self.pricing = Pricing(task, best, kinds, self.granularity)
        self.tree = Tree(task, best, kinds, self.pricing, self.granularity)
        latest = latest_ends(instance, criterion, task.lower_bounds, best)
        if self.granularity:
            latest = np.floor(latest / self.granularity + 1e-6) * self.granularity
        latest = np.minimum(latest, instance.rules.latest_end)
        able = instance.eligible[:, [machines[0] for machines in kinds]].T
        allowed = np.vstack((able, instance.rules.may_skip))
        shortest = min(task.lower_bounds["makespan"], best.measures["makespan"])
        ceilings = {name: math.inf for name in instance.laws.terms if name in instance.laws.maxima}
        for name in () if best.overrun else criterion.measures & ceilings.keys():
            ceilings[name] = largest_value(criterion, task.lower_bounds, name, best)
        floors = {name: task.lower_bounds.get(name, 0.0) for name in ("max_tardiness", *ceilings)}
        self.whole = Region(
            allowed, np.zeros(instance.n), latest, shortest, float(latest.max()), floors, ceilings
        )

    def run(self) -> None:
        criterion = self.task.criterion
        if self.tree.best.overrun:
            self._meet_limits()
        if self.tree.best.overrun:
            return
        if criterion.measures == {"makespan"} and criterion.score.is_linear:
            self._close_in_on_makespan()
        else:
            self._minimise_loss()

    def _meet_limits(self) -> None:
        """Find a schedule without overrun, or refute that there is one."""
        task, tree = self.task, self.tree
        root = Node(self.whole, 0.0, work_shares(task.instance, tree.best))

        def goal() -> float:
            return 1 + 1e-9 if tree.best.overrun else -math.inf

        bound = tree.explore(FeasibilityMaster(task, self.kinds), root, goal, lambda _: None)
        task.bound.is_infeasible |= bool(tree.best.overrun) and bound >= 1 + 1e-9

    def _minimise_loss(self) -> None:
        task, best, instance = self.task, self.tree.best, self.task.instance
        prices = task.criterion.prices()
        reward = guess_rewards(instance, best, self.kinds, prices)

        def magnitude(known: Checked) -> float:
            return float(sum(abs(prices[g] * known.measures[g]) for g in task.criterion.measures))

        size = magnitude(best) or abs(best.loss - task.bound.value) or 1.0
        master = LossMaster(task, self.kinds, size / 100, best.measures["makespan"] / 100 or 1.0)

        def noise() -> float:
            """By the best schedule so far, since the first may be worse by many powers of ten."""
            own = magnitude(self.tree.best) or min(size, 1.0)
            if self.tree.cutoff < self.tree.best.loss:  # a search beside it has found a better one
                own = min(own, abs(self.tree.cutoff))
            return 1e-10 * task.bound.size_of(own)

        def goal() -> float:
            cutoff = self.tree.cutoff
            return cutoff - max(self.step * (1 - 1e-3), 5e-7 * task.bound.size_of(cutoff), noise())

        def raise_bound(bound: float) -> None:
            cutoff = self.tree.cutoff
            bound = max(bound, round_up(bound, self.step))
            task.bound.raise_to(cutoff if bound >= cutoff - noise() else bound)

        root = Node(self.whole, task.bound.value, master.first_point(reward))
        self.tree.explore(master, root, goal, raise_bound)

    def _close_in_on_makespan(self) -> None:
        """Refute ever later makespans: by the LP alone while it can, and then by branching."""
        task, granularity, known = self.task, self.granularity, self.tree.best
        price = task.criterion.prices()["makespan"]
        offset = known.loss - price * known.measures["makespan"]
        master, reward = FeasibilityMaster(task, self.kinds), work_shares(task.instance, known)
        unrefuted = math.inf  # by the LP alone
        while (
            task.time_left()
            and self.tree.nodes_left > 0
            and not task.bound.is_met_by(self.tree.cutoff)
        ):
            lower, upper = (task.bound.value - offset) / price, (self.tree.cutoff - offset) / price
            lower = max(lower, self.whole.shortest)
            span = min(upper, abs(upper - task.instance.first_start))
            least = max(granularity, 2e-7 * span, APART * tolerance(upper))
            branches = min(unrefuted, upper) - lower < max(
                least / 2, 0 if granularity else 2e-3 * span
            )
            trial = upper - least if branches else (lower + min(unrefuted, upper) - granularity) / 2
            if branches and upper - lower > 0.01 * span + least:
                trial = lower + 0.003 * span
            trial = math.floor(trial / granularity + 1e-6) * granularity if granularity else trial
            root = Node(replace(self.whole, longest=trial), 0.0, reward)

            def goal(trial: float = trial) -> float:
                """A schedule that ends by then settles the question."""
                return (
                    -math.inf
                    if self.tree.cutoff <= offset + price * (trial + tolerance(trial))
                    else 1 + 1e-9
                )

            bound = self.tree.explore(master, root, goal, lambda _: None, branches)
            reward = root.centre
            if bound >= 1 + 1e-9:
                if (
                    refuted := offset + price * (trial + granularity)
                ) <= task.bound.value and branches:
                    return  # what is left of the gap is finer than times can be told apart
                task.bound.raise_to(min(self.tree.cutoff, refuted))
            elif not branches:
                unrefuted = trial
            elif goal() > 0:
                return
