"""The kernel's measures and scores, from the machines' last nodes."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from parasched._kernel.compiler import inlined, internal
from parasched._kernel.shop import Shop
from parasched._kernel.step import (
    CORNER,
    COSTS,
    COUNT,
    DISTANCES,
    EARLY,
    END,
    FLOW,
    LATE,
    LATE_COUNT,
    LATE_WEIGHTS,
    LATEST,
    MOVES,
    OVERRUN,
    OVERRUNS,
    PREVIOUS,
    SETUPS,
    SKIPS,
    Timeline,
    centroid,
    fuzzy_distance,
    sort_four,
)
from parasched._kernel.struct import Floats1, Floats2, Floats3, Ints1, Struct
from parasched._problem.criterion import Criterion
from parasched._problem.traits import HIRE_MEASURES, MEASURES
from parasched.possibilistic._scores import equal_within

# Places in `Scoring.measures`, in the order of MEASURES. Hiring and the formulas' own come last.
(
    MAKESPAN,
    FLOW_TIME,
    TARDINESS,
    EARLINESS,
    DUE_DISTANCE,
    LOAD_VARIATION,
    POSSIBILITY,
    SETUP_TIME,
    JOB_COST,
    LATE_JOBS,
    WEIGHT_OF_LATE,
    MAX_TARDINESS,
    SKIP_COST,
    MOVED_JOBS,
    HIRE_COST,
    HIRE_LIKELY,
    HIRE_SAVING,
    HIRE_RISK,
) = range(len(MEASURES))
LINEAR, NORM, TH = range(3)
_RULE_MEASURES = (
    (LATE_JOBS, LATE_COUNT),
    (WEIGHT_OF_LATE, LATE_WEIGHTS),
    (MAX_TARDINESS, LATEST),
    (MOVED_JOBS, MOVES),
)


class Scoring(Struct):
    """A criterion, and one thread's totals and measures of the schedule at hand."""

    kind: int
    goals: Ints1
    best: Floats1
    scale: Floats1
    share: Floats1
    p: float
    gamma: float
    ties: Ints1
    wants_variation: bool
    wants_possibility: bool
    wants_lateness: bool
    totals: Floats1  # a node's columns summed over the machines, then the hiring measures
    ends: Floats2  # by corner and machine; 0 for an idle machine
    risks: Floats1  # each machine's possibility, not cut off at 1
    lateness: Floats1  # each machine's largest tardiness
    peaks: Floats3  # by maximum of the formulas, corner and machine; −inf without a term
    measures: Floats1
    key: Floats1
    overrun: float
    surcharge: float  # on the score: for the overrun, or whatever guides an engine

    def __init__(self, shop: Shop, criterion: Criterion, *, all_measures: bool = False) -> None:
        self.names = shop.measure_names
        self.aim_at(criterion)
        named = {*criterion.score.weights, *criterion.ties}
        self.wants_variation = all_measures or "load_variation" in named
        self.wants_possibility = all_measures or "possibility" in named
        self.wants_lateness = shop.counts_rules and (all_measures or "max_tardiness" in named)
        self.totals = np.zeros(shop.width + 4)
        self.ends = np.zeros((shop.corners, shop.m))
        self.risks, self.lateness = np.zeros((2, shop.m))
        self.peaks = np.zeros((len(shop.program.maxima), shop.corners, shop.m))
        self.measures = np.zeros(len(self.names))

    def aim_at(self, criterion: Criterion) -> None:
        self.criterion, score = criterion, criterion.score
        self.kind = LINEAR if score.is_linear else TH if score.combine == "th" else NORM
        self.goals = np.array([self.names.index(goal) for goal in score.weights])
        self.best, spans = np.array([score.scaling(goal) for goal in score.weights]).T
        self.scale = 1 / spans
        self.share = np.array([score.share(goal) for goal in score.weights])
        self.p, self.gamma = score.p, score.gamma
        self.ties = np.array([self.names.index(tie) for tie in criterion.ties])
        self.key = np.zeros(1 + len(criterion.ties))


@inlined
def count_machine(
    shop: Shop, line: Timeline, scoring: Scoring, machine: int, tail: int, sign: float
) -> None:
    """Add a machine's last node to the totals, or take it out with a sign of −1."""
    if line.link[tail, COUNT]:
        count_node(line, scoring, tail, sign)
        for i in range(4):
            scoring.totals[line.state.shape[1] + i] += sign * shop.hire[machine, i]


@inlined
def count_node(line: Timeline, scoring: Scoring, node: int, sign: float) -> None:
    for i in range(line.state.shape[1]):
        scoring.totals[i] += sign * line.state[np.uint64(node), i]


@internal
def note_end(shop: Shop, line: Timeline, scoring: Scoring, machine: int, tail: int) -> None:
    if machine == shop.m:
        return
    is_used = line.link[tail, COUNT] > 0
    if scoring.wants_lateness:
        scoring.lateness[machine] = line.state[tail, line.rules + LATEST]
    for c in range(shop.corners):
        scoring.ends[c, machine] = line.state[tail, END + CORNER * c] if is_used else 0.0
    if shop.has_formulas:
        _note_formulas(shop, line, scoring, machine, tail)
    if scoring.wants_possibility:
        last = shop.corners - 1
        c, d = scoring.ends[max(0, last - 1), machine], scoring.ends[last, machine]
        scoring.risks[machine] = risk(c, d, shop.reference)


@inlined
def _note_formulas(shop: Shop, line: Timeline, scoring: Scoring, machine: int, tail: int) -> None:
    for i in range(len(scoring.peaks)):
        for c in range(shop.corners):
            scoring.peaks[i, c, machine] = line.memory[tail, c, shop.program.states + i]
    if shop.corners == 4:
        ends = scoring.ends[:, machine]
        ends[0], ends[1], ends[2], ends[3] = sort_four(ends[0], ends[1], ends[2], ends[3])


@internal
def sorted_centroid(a: float, b: float, c: float, d: float) -> float:
    a, b, c, d = sort_four(a, b, c, d)
    return centroid(a, b, c, d)


@inlined
def risk(c: float, d: float, reference: float) -> float:
    """The possibility of an end past the reference; from 1 on, it keeps growing."""
    return d / (reference + d - c) if reference > 0.0 else 1.0


@internal
def total_up(shop: Shop, line: Timeline, scoring: Scoring) -> None:
    """All measures of the schedule that ends in `line.tail`, from scratch."""
    for i in range(len(scoring.totals)):
        scoring.totals[i] = 0.0
    for k in range(shop.m + shop.may_skip):
        count_machine(shop, line, scoring, k, line.tail[k], 1.0)
        note_end(shop, line, scoring, k, line.tail[k])
    measure_totals(shop, scoring)
    measure_ends(shop, scoring)


@internal
def measure_totals(shop: Shop, scoring: Scoring) -> None:
    """The measures that add up over the machines."""
    totals, measures = scoring.totals, scoring.measures
    for measure, at in ((FLOW_TIME, FLOW), (TARDINESS, LATE), (EARLINESS, EARLY)):
        measures[measure] = totals[at]
        if shop.corners == 4:
            measures[measure] = centroid(
                totals[at], totals[at + CORNER], totals[at + 2 * CORNER], totals[at + 3 * CORNER]
            )
    measures[DUE_DISTANCE] = totals[DISTANCES]
    measures[SETUP_TIME], measures[JOB_COST] = totals[SETUPS], totals[COSTS]
    for i in range(4):
        measures[HIRE_COST + i] = totals[len(totals) - 4 + i]
    if shop.counts_rules:
        sums = totals[END + CORNER * shop.corners :]
        measures[LATE_JOBS], measures[WEIGHT_OF_LATE] = sums[LATE_COUNT], sums[LATE_WEIGHTS]
        measures[MOVED_JOBS], measures[SKIP_COST] = sums[MOVES], sums[SKIPS]
        scoring.overrun = sums[OVERRUN] if sums[OVERRUNS] else 0.0  # and not what rounding has left
        count = len(shop.program.sums)
        for i in range(count):
            own = sums[8 + i :]
            measures[shop.program.sums[i]] = (
                own[0]
                if shop.corners == 1
                else sorted_centroid(own[0], own[count], own[2 * count], own[3 * count])
            )


@internal
def measure_ends(shop: Shop, scoring: Scoring) -> None:
    """The measures that compare the machines' ends."""
    ends, measures = scoring.ends, scoring.measures
    a = b = c = d = largest(ends[0])
    if shop.corners == 4:
        b, c, d = largest(ends[1]), largest(ends[2]), largest(ends[3])
    measures[MAKESPAN] = centroid(a, b, c, d)
    if scoring.wants_variation:
        variation = 0.0
        for k in range(shop.m):
            if shop.corners == 1:
                variation += a - ends[0, k]
            else:
                variation += fuzzy_distance(
                    a - ends[0, k], b - ends[1, k], c - ends[2, k], d - ends[3, k]
                )
        measures[LOAD_VARIATION] = variation
    if scoring.wants_possibility:
        measures[POSSIBILITY] = min(1.0, largest(scoring.risks))
    if scoring.wants_lateness:
        measures[MAX_TARDINESS] = largest(scoring.lateness)
    for i in range(len(scoring.peaks)):
        peaks = scoring.peaks[i]
        a = _peak(peaks[0])
        if shop.corners == 4:
            a = sorted_centroid(a, _peak(peaks[1]), _peak(peaks[2]), _peak(peaks[3]))
        measures[shop.program.maxima[i]] = a


@internal
def _peak(terms: np.ndarray) -> float:
    top = largest(terms)
    return top if top > -np.inf else 0.0


@inlined
def largest(values: np.ndarray) -> float:
    top = values[0]
    for i in range(1, len(values)):
        top = values[i] if values[i] > top else top
    return top


def price_list(shop: Shop, prices: Mapping[str, float]) -> np.ndarray:
    return np.array([prices.get(name, 0.0) for name in shop.measure_names])


def columns_of_sums(shop: Shop) -> dict[str, range]:
    """Where a node, or else `Scoring.totals`, holds each measure that adds up, for each corner."""
    width = END + CORNER * shop.corners
    single = {"due_distance": DISTANCES, "setup_time": SETUPS, "job_cost": COSTS}
    rules = {"late_jobs": LATE_COUNT, "late_weight": LATE_WEIGHTS, "moved_jobs": MOVES}
    rules |= {"skip_cost": SKIPS, "overrun": OVERRUN}
    single |= {name: width + column for name, column in rules.items() if shop.counts_rules}
    single |= {name: shop.width + h for h, name in enumerate(HIRE_MEASURES)}
    timed = {"flow_time": FLOW, "tardiness": LATE, "earliness": EARLY}
    columns = {name: range(column, width, CORNER) for name, column in timed.items()}
    columns |= {name: range(column, column + 1) for name, column in single.items()}
    own = [shop.measure_names[place] for place in shop.program.sums]
    return columns | {
        name: range(width + 8 + i, shop.width, len(own)) for i, name in enumerate(own)
    }


@internal
def added_cost(shop: Shop, line: Timeline, node: int, prices: np.ndarray) -> float:
    """What a node's job adds to the sums of a linear score, other than those of earliness."""
    new, old, rules = line.state[node], line.state[line.link[node, PREVIOUS]], line.rules
    cost = prices[SETUP_TIME] * (new[SETUPS] - old[SETUPS])
    cost += prices[JOB_COST] * (new[COSTS] - old[COSTS])
    for at in range(0, CORNER * shop.corners, CORNER):
        flow, late = new[FLOW + at] - old[FLOW + at], new[LATE + at] - old[LATE + at]
        cost += (prices[FLOW_TIME] * flow + prices[TARDINESS] * late) / shop.corners
    for i in range(len(_RULE_MEASURES) if rules else 0):
        measure, own = _RULE_MEASURES[i]
        cost += prices[measure] * (new[rules + own] - old[rules + own])
    return cost + _added_terms(shop, line, node, prices) if shop.has_formulas else cost


@inlined
def _added_terms(shop: Shop, line: Timeline, node: int, prices: np.ndarray) -> float:
    """A maximum counts by how much the machine's own rises."""
    program, before, cost = shop.program, line.link[node, PREVIOUS], 0.0
    for c in range(shop.corners):
        for i in range(shop.corners > 1, len(program.sums)):
            at = line.sums + c * len(program.sums) + i
            cost += prices[program.sums[i]] * (line.state[node, at] - line.state[before, at])
        for i, measure in enumerate(program.maxima):
            new, old = (
                line.memory[node, c, program.states + i],
                line.memory[before, c, program.states + i],
            )
            cost += prices[measure] * (new - old if old > -np.inf else new if new > old else 0.0)
    return cost / shop.corners


@internal
def loss(scoring: Scoring) -> float:
    """The score of `scoring.measures`, signed so that less is better."""
    total, worst = 0.0, 0.0
    for g in range(len(scoring.goals)):
        shortfall = (scoring.measures[scoring.goals[g]] - scoring.best[g]) * scoring.scale[g]
        if scoring.kind != LINEAR:
            shortfall = max(shortfall, 0.0)
        total += scoring.share[g] * shortfall
        worst = max(worst, shortfall if scoring.kind == TH else scoring.share[g] * shortfall)
    if scoring.kind == TH:
        return scoring.gamma * worst + (1.0 - scoring.gamma) * total - 1.0
    if scoring.kind == LINEAR or worst == 0.0:
        return total
    total = 0.0
    for g in range(len(scoring.goals)):
        shortfall = (scoring.measures[scoring.goals[g]] - scoring.best[g]) * scoring.scale[g]
        term = max(shortfall, 0.0) * scoring.share[g] / worst
        total += term * term if scoring.p == 2.0 else term**scoring.p
    return worst * total ** (1.0 / scoring.p)


@inlined
def signed(scoring: Scoring, measure: int) -> float:
    """A measure, signed so that less is better."""
    return -scoring.measures[measure] if measure == HIRE_SAVING else scoring.measures[measure]


@inlined
def level_loss(scoring: Scoring, level: int) -> float:
    """Level 0 is the score, and the tie-breakers follow."""
    return signed(scoring, scoring.ties[level - 1]) if level else loss(scoring) + scoring.surcharge


_equal_within = inlined(equal_within)


@inlined
def differs(first: float, second: float) -> bool:
    return first != second and not abs(first - second) <= _equal_within(
        min(abs(first), abs(second))
    )


@internal
def compare(scoring: Scoring, key: np.ndarray, levels: int) -> int:
    """−1, 0 or 1 if the measures are better than, equal to or worse than a key's first levels."""
    for level in range(levels):
        value = level_loss(scoring, level)
        if differs(value, key[level]):
            return -1 if value < key[level] else 1
    return 0


@internal
def write_key(scoring: Scoring, key: np.ndarray) -> None:
    for level in range(len(key)):
        key[level] = level_loss(scoring, level)
