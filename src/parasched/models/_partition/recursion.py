"""A machine's undominated sequences for every set of jobs, by a recursion over the subsets.

A label is a node of a timeline. Labels are extended in the order in which they were made, so all
that have the same jobs are known before the first of them is extended.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from parasched._errors import UnsupportedError
from parasched._kernel.compiler import compiled, inlined
from parasched._kernel.formula_step import timeline_for
from parasched._kernel.holding import next_hold
from parasched._kernel.scoring import columns_of_sums
from parasched._kernel.shop import Shop, can_run, is_in_turn, shop_of
from parasched._kernel.step import COUNT, END, JOB, LATEST, OVERRUN, PREVIOUS, Timeline, place
from parasched._kernel.struct import Floats1, Ints1, Struct
from parasched._problem.effects import FORMULA_EFFECTS
from parasched._problem.formula_order import LESS, SAME, order_of
from parasched._problem.granularity import time_granularity
from parasched._problem.instance import Instance
from parasched._problem.limits import IMPOSSIBLE, MAX_TIME
from parasched._problem.plan import Ints, Plan
from parasched._problem.traits import MACHINE_END_MEASURES
from parasched.models._partition.dominance import Undominated, is_dominated, keep
from parasched.models._request import INSTEAD, OutOfTimeError, Request, check_size
from parasched.possibilistic._readings import Floats

LISTED_EFFECTS = frozenset(
    {"setups", "releases", "learning", "experience", "deterioration", "calendars", "limits", "pins"}
    | FORMULA_EFFECTS
)
_MAX_BYTES = 2 * 10**8
# In comparisons of two labels. The most, for all machines together, takes several seconds.
_WORK_PER_STEP, _WORK_PER_BURST, _MOST_WORK = 10, 50_000, 5 * 10**8
_NODE_ARRAYS = ("state", "link", "tally", "closes", "start", "memory")
# They follow from the assignment, whatever the order.
_ASSIGNED = frozenset({"job_cost", "moved_jobs", "skip_cost"})
_PAUSED, _FULL, _DONE = range(3)


@dataclass(frozen=True)
class Columns:
    """Sequences of one machine, and what each contributes."""

    subset: Ints  # its jobs as bits, in rising order
    end: Floats
    values: dict[str, Floats]  # by measure; −inf for a maximum without a term
    label: Ints  # its last
    # By label. Spelling out every sequence would take longer than finding them.
    previous: Ints
    job: Ints
    hold: Floats

    def __len__(self) -> int:
        return len(self.label)

    def sequence(self, column: int) -> list[tuple[int, float]]:
        """Its jobs in order, each with its hold."""
        steps, label = [], self.label[column]
        while label:
            steps.append((self.job.item(label), self.hold.item(label)))
            label = self.previous[label]
        return steps[::-1]


def list_columns(request: Request, spared: float = 0.5) -> list[Columns]:
    """By machine. It leaves this share of the time for choosing among them."""
    twins, found = request.instance.twin.tolist(), {}
    reserve, work = spared * request.time_left(), 0
    for k in set(twins):
        recursion, state = Recursion(request, k), _PAUSED
        while state != _DONE:
            if request.time_left() < reserve or not request.time_left():
                raise OutOfTimeError
            state = _advance(recursion, _WORK_PER_BURST)
            work += recursion.work
            if state == _FULL or work > _MOST_WORK:
                raise UnsupportedError(
                    "the partition model is too large: too few sequences of these jobs dominate "
                    f"others for the rest to be listed; {INSTEAD}"
                )
        found[k] = recursion.found()
    return [found[k] for k in twins]


def plan_of(instance: Instance, columns: list[Columns], chosen: list[int]) -> Plan:
    """From each machine's column, or −1 if it is idle."""
    pairs, hold = [], np.zeros(instance.n)
    for machine, (own, c) in enumerate(zip(columns, chosen, strict=True)):
        for job, time in own.sequence(c) if c >= 0 else ():
            pairs.append((job, machine))
            hold[job] = time
    plan = Plan.from_pairs(pairs, instance.n)
    return plan.held(hold) if "holds" in instance.effects else plan


def _holds_reach_each_start(request: Request) -> bool:
    """Then a sequence that ends sooner can go on exactly as one that ends later."""
    instance, laws = request.instance, request.instance.laws
    if not laws.holds or "free" in laws.names() or "load_variation" in request.measures:
        return False
    is_on_grid = time_granularity(instance) == laws.hold_step
    is_exact = float(laws.hold_step * 1024).is_integer()
    latest = np.minimum(
        request.latest, np.inf if request.may_overrun else instance.rules.latest_end
    )
    return is_on_grid and is_exact and bool(laws.holds * laws.hold_step >= latest.max())


class Recursion(Struct):
    shop: Shop
    line: Timeline
    machine: int
    labels: Undominated  # for any jobs that may follow
    columns: Undominated  # if none follows
    compares: bool
    tries_holds: bool
    latest: Floats1  # by job, its end
    last_hold: Floats1  # by job: held any longer, it would end too late or miss a limit
    most_overrun: float
    subset: Ints1  # by label
    hold: Floats1  # by label, of its last job
    used: int
    # The next extension: a label, a job, and its hold in steps.
    label: int
    job: int
    steps: float
    step_work: int
    work: int  # of the last burst

    def __init__(self, request: Request, machine: int) -> None:
        instance = request.instance
        self.shop, self.machine = shop_of(instance), machine
        self._make_room()
        self.measured = self._places(request)
        order = order_of(instance, request.measures)
        needs = dict.fromkeys(self.measured.values(), LESS)
        states = {~i: need for i, need in enumerate(order.states.values()) if need}
        self.labels = Undominated(
            {END: LESS if _holds_reach_each_start(request) else order.time} | states | needs,
            self.subset,
            by_family="setups" in instance.effects,
            is_smooth=order.is_smooth,
        )
        if request.measures & MACHINE_END_MEASURES:
            needs[END] = SAME if "load_variation" in request.measures else LESS
        self.columns = Undominated(needs, self.subset, by_family=False, is_smooth=True)
        # Experience depends on the whole past, so no label can stand for another.
        self.compares = "experience" not in instance.effects
        self.tries_holds = "holds" in instance.effects and not order.is_regular
        self.latest = np.minimum(request.latest, MAX_TIME)
        self.last_hold = np.minimum(self.latest, np.minimum(*request.limits))
        self.most_overrun = IMPOSSIBLE / 2 if request.may_overrun else 0.0
        self.step_work = _WORK_PER_STEP + instance.laws.size // 2

    def _make_room(self) -> None:
        """The first label is the idle machine. Memory that no label reaches is never touched."""
        self.line = line = timeline_for(self.shop)
        arrays = {name: getattr(line, name) for name in _NODE_ARRAYS}
        room = _MAX_BYTES // (40 + sum(it[0].nbytes for it in arrays.values()))
        for name, old in arrays.items():
            new = np.zeros((room, *old.shape[1:]), old.dtype)
            new[0] = old[line.tail[self.machine]]
            setattr(line, name, new)
        self.subset, self.hold, self.used = np.zeros(room, np.int64), np.zeros(room), 1

    def _places(self, request: Request) -> dict[str, int]:
        """Where a label holds each measure that depends on the order, as in `Undominated`."""
        shop, instance = self.shop, request.instance
        places = {name: columns[0] for name, columns in columns_of_sums(shop).items()}
        places["max_tardiness"] = self.line.rules + LATEST
        for i, measure in enumerate(shop.program.maxima, start=shop.program.states):
            places[shop.measure_names[measure]] = ~i
        asked = request.totals - _ASSIGNED - instance.hire.keys()
        return {name: place for name, place in places.items() if name in asked}

    def found(self) -> Columns:
        line = self.line
        last = np.flatnonzero(self.columns.is_kept[: self.used])
        check_size("partition", len(last))
        last = last[np.argsort(self.subset[last], kind="stable")]
        values = {
            name: line.state[last, at] if at >= 0 else line.memory[last, 0, ~at]
            for name, at in self.measured.items()
        }
        chains = (line.link[:, PREVIOUS], line.link[:, JOB], self.hold)
        copies = (chain[: self.used].copy() for chain in chains)
        return Columns(self.subset[last], line.state[last, END], values, last, *copies)


@compiled
def _advance(it: Recursion, most_work: int) -> int:
    shop, line, labels, columns = it.shop, it.line, it.labels, it.columns
    it.work = labels.comparisons = columns.comparisons = 0
    while it.label < it.used < len(it.subset):
        if it.work + labels.comparisons + columns.comparisons > most_work:
            break
        it.work += 1
        label, job = it.label, it.job
        is_alive = label == 0 or labels.is_kept[label] != 0 or not it.compares
        if job == shop.n or not is_alive:
            if is_alive and label and not is_dominated(columns, line, label):
                keep(columns, label)
            it.label, it.job = label + 1, 0
            continue
        if _may_follow(it, label, job):
            _extend(it, label, job)
            steps = next_hold(shop, line, it.steps) if it.tries_holds else np.inf
            is_useful = steps <= shop.holds and steps * shop.hold_step <= it.last_hold[job]
            it.steps = steps if is_useful else 0.0
        it.job += it.steps == 0.0
    it.work += labels.comparisons + columns.comparisons
    return _DONE if it.label == it.used else _FULL if it.used == len(it.subset) else _PAUSED


@inlined
def _may_follow(it: Recursion, label: int, job: int) -> bool:
    if it.subset[label] >> job & 1 or not can_run(it.shop, job, it.machine):
        return False
    return is_in_turn(it.shop, job, it.machine, it.line.link[label, COUNT])


@inlined
def _extend(it: Recursion, label: int, job: int) -> None:
    """The new label takes the place of one that it dominates, or else the next that is free."""
    shop, line, node, hold = it.shop, it.line, it.used, it.steps * it.shop.hold_step
    if shop.has_holds:
        line.hold[job] = hold
    for is_trial in (True, False):
        it.work += it.step_work
        place(shop, line, node, label, job, it.machine)
        it.subset[node], it.hold[node] = it.subset[label] | 1 << job, hold
        if not is_trial:
            break
        overrun = line.state[node, line.rules + OVERRUN] if line.rules else 0.0
        if not (line.state[node, END] <= it.latest[job] and overrun <= it.most_overrun):
            return
        if it.compares and is_dominated(it.labels, line, node):
            return
        if not it.labels.dropped:
            it.used += 1
            break
        node = it.labels.dropped
    if it.compares:
        keep(it.labels, node)
