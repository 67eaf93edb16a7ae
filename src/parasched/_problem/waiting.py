"""The best waiting for a given order, exactly, by linear programming.

Every variable is a change from the schedule in which nobody waits, so the numbers stay small
even where the times are large. A nonlinear score is convex, and is met by cutting planes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from parasched._problem.calendar_waiting import best_starts_in_shifts
from parasched._problem.criterion import Criterion
from parasched._problem.highs import Highs
from parasched._problem.instance import Instance
from parasched._problem.late_starts import latest_useful_starts
from parasched._problem.shop_rules import NOBODY
from parasched._problem.timing import Step
from parasched._problem.tolerance import pasts
from parasched.possibilistic._readings import Floats
from parasched.possibilistic._scores import Score

_TOLERANCE = 1e-10
_SMALLEST_COST, _MERE_ROUNDING = 1e-7, 1e-15
_MAX_CUTS = 80
_COUNTS = {"late_jobs", "late_weight"}
# No job leaves its open stretch or becomes late; or tools that exist several times are left out.
_PLAIN, _STAYS, _ANY_UNIT = range(3)


def waiting_candidates(
    instance: Instance, steps: Sequence[Step], measures: Mapping[str, float], criterion: Criterion
) -> list[dict[int, float]]:
    """Start times by job, one set of which is best, unless not waiting is."""
    # Possibility is min(1, makespan / U), which is not convex: try each side of the minimum.
    sides = (False, True)[: 1 + ("possibility" in instance.goals)]
    # Nor are counts of late jobs, and closed times: try with and without crossing those edges.
    has_edges = "calendars" in instance.effects or instance.goals.keys() & _COUNTS
    variants = [_PLAIN, _STAYS] if has_edges else [_PLAIN]
    # A wait can change which unit of a tool a job gets. The timing afterwards finds it another.
    variants += [_ANY_UNIT] * (max(instance.rules.counts, default=0) > 1)
    programs = (
        _Program(instance, steps, measures, criterion, capped, variant)
        for capped, variant in product(sides, variants)
    )
    starts = [program.solve() for program in programs]
    if "calendars" in instance.effects:
        starts.append(latest_useful_starts(instance, steps))
        starts.append(best_starts_in_shifts(instance, steps, criterion.prices()))
    return [found for found in starts if found]


class _Program:
    """Columns 0 to n − 1 are the jobs' delays, in units of `unit`. A skipped job's is 0."""

    def __init__(
        self,
        instance: Instance,
        steps: Sequence[Step],
        measures: Mapping[str, float],
        criterion: Criterion,
        capped: bool,
        variant: int,
    ) -> None:
        self.instance, self.steps, self.criterion = instance, steps, criterion
        self.base = dict(measures)
        self.base["possibility"] = (
            1.0 if capped else measures["makespan"] / (instance.reference or 1)
        )
        self.capped, self.stays, self.any_unit = capped, variant == _STAYS, variant == _ANY_UNIT
        self.start, self.end = np.zeros(instance.n), np.zeros(instance.n)
        for step in steps:
            self.start[step.job], self.end[step.job] = step.start[0], step.end[0]
        self.growth, self.runs = 1 + instance.deterioration, np.zeros(instance.n, dtype=bool)
        self.runs[[step.job for step in steps]] = True
        self.last = np.array(list({step.machine: step.job for step in steps}.values()))
        room = (np.maximum(instance.due_early, instance.due_middle)[:, 0] - self.end)[self.runs]
        if "load_variation" in instance.goals and steps:
            room = np.append(room, np.ptp(self.end[self.last]))
        self.unit = float(np.median(room[room > 0])) if (room > 0).any() else 0.0
        # Each measure's change, as (columns, coefficients) terms.
        self.changes: dict[str, list[tuple[np.ndarray, Floats]]] = {}

    def solve(self) -> dict[int, float] | None:
        if not self.unit:
            return None  # no job is early, so waiting cannot pay
        self.highs = Highs(
            primal_feasibility_tolerance=_TOLERANCE, dual_feasibility_tolerance=_TOLERANCE
        )
        self._add_columns(self._longest_delays() / self.unit)
        self._add_precedences()
        self._add_measures()
        score, *ties = self.criterion.levels
        solution = self._settle_linear(score) if score.is_linear else self._settle_convex(score)
        if solution is None:
            return None
        for tie in ties:
            if self._cost(tie, self.base).any():
                solution = found if (found := self._settle_linear(tie)) is not None else solution
        least_delay = np.zeros(self.highs.getNumCol())
        least_delay[: self.instance.n] = 1
        solution = found if (found := self._minimise(least_delay)) is not None else solution
        return dict(enumerate((self.start + self.unit * solution[: self.instance.n]).tolist()))

    def _longest_delays(self) -> Floats:
        """Not waiting gives the least overrun, which waiting must not raise."""
        instance, rules = self.instance, self.instance.rules
        latest = np.where(self.runs, rules.waits_until, -np.inf)
        if self.stays and instance.goals.keys() & _COUNTS:
            due = instance.due_late[:, 0]
            is_on_time = instance.has_due & (pasts(self.end, due) == 0)
            latest = np.where(is_on_time, np.minimum(latest, due), latest)
        for step in self.steps if self.stays else ():
            calendar = rules.calendar_of(step.job, step.machine)
            closes = calendar.stretch(step.start[0])[1] if calendar else np.inf
            latest[step.job] = min(latest[step.job], closes)
        return np.maximum(0, latest - self.end) / self.growth

    def _add_precedences(self) -> None:
        """A setup that holds a crew has a column of its own, for the delay of its end."""
        rules, previous = self.instance.rules, dict[int, int]()
        setup_column: dict[int, int] = {}
        rows: list[tuple[int, float, int, float]] = []  # a column, its growth, a later one, slack
        for step in self.steps:
            job, crew, set_up = step.job, rules.crew[step.machine], step.setup_end[0]
            column, begins, setup = job, step.start[0], set_up - step.setup_start[0]
            if step.setup and crew != NOBODY:
                column = setup_column[job] = int(self._add_columns(np.array([np.inf]))[0])
                rows.append((column, 1.0, job, begins - set_up))
                begins, setup = step.setup_start[0], 0.0
            gaps = [*rules.after.get(job, {}).items()]
            gaps += [(previous[step.machine], setup)] if step.machine in previous else []
            for until, holder, tool in step.handovers[0]:
                if self.any_unit and rules.counts[tool] > 1:
                    continue
                if tool == crew:
                    rows.append((setup_column[holder], 1.0, column, begins - until))
                else:
                    gaps.append((holder, 0.0))
            rows += [(i, self.growth[i], column, begins - self.end[i] - gap) for i, gap in gaps]
            for i, wait in rules.within.get(job, {}).items():
                # Divided by the earlier job's growth, which stretches the delay of its end.
                slack = self.end[i] + wait - step.start[0]
                rows.append((job, 1 / self.growth[i], i, slack / self.growth[i]))
            previous[step.machine] = job
        if rows:
            self._add_pushes(*map(np.array, zip(*rows, strict=True)))

    def _add_columns(self, upper: Floats, lower: float = 0.0) -> np.ndarray:
        first = self.highs.getNumCol()
        self.highs.addVars(len(upper), np.full(len(upper), lower), upper)
        return np.arange(first, first + len(upper))

    def _push(self, jobs: np.ndarray, columns: np.ndarray, slack: Floats) -> None:
        """Each column is at least its job's later end, less the slack."""
        self._add_pushes(jobs, self.growth[jobs], columns, slack)

    def _add_pushes(
        self, earlier: np.ndarray, growth: Floats, later: np.ndarray, slack: Floats
    ) -> None:
        count = len(earlier)
        self.highs.addRows(
            count,
            np.full(count, -np.inf),
            np.maximum(0, slack) / self.unit,
            2 * count,
            np.arange(0, 2 * count, 2),
            np.column_stack((earlier, later)).ravel(),
            np.column_stack((growth, -np.ones(count))).ravel(),
        )

    def _add_measures(self) -> None:
        instance, jobs = self.instance, np.arange(self.instance.n)
        overrun = self._add_columns(np.array([np.inf]))
        ends = self.end[self.last]
        self._push(self.last, overrun.repeat(len(ends)), ends.max() - ends)
        self.changes = {
            "makespan": [(overrun, np.ones(1))],
            "possibility": [(overrun, np.full(1, (not self.capped) / (instance.reference or 1)))],
            "load_variation": [
                (overrun, np.full(1, instance.m)),
                (self.last, -self.growth[self.last]),
            ],
            "flow_time": [(jobs, instance.weight * self.growth)],
            "earliness": self._earliness(instance.due_early[:, 0], instance.earliness_weight),
        }
        if "max_tardiness" in instance.goals:
            worst, dated = self._add_columns(np.array([np.inf])), jobs[instance.has_due & self.runs]
            slack = self.base["max_tardiness"] + (instance.due_late[:, 0] - self.end)[dated]
            self._push(dated, worst.repeat(len(dated)), slack)
            self.changes["max_tardiness"] = [(worst, np.ones(1))]
        if "tardiness" in instance.goals:
            late = self._tardiness(instance.due_late[:, 0], instance.tardiness_weight)
            self.changes["tardiness"] = late
        if "due_distance" in instance.goals:
            dates = instance.due_middle[:, 0], instance.distance_weight
            self.changes["due_distance"] = self._tardiness(*dates) + self._earliness(*dates)

    def _tardiness(self, due: Floats, weight: Floats) -> list[tuple[np.ndarray, Floats]]:
        on_time = np.flatnonzero((weight > 0) & (due > self.end))
        late = np.flatnonzero(due <= self.end)
        columns = self._add_columns(np.full(len(on_time), np.inf))
        self._push(on_time, columns, (due - self.end)[on_time])
        return [(columns, weight[on_time]), (late, (weight * self.growth)[late])]

    def _earliness(self, due: Floats, weight: Floats) -> list[tuple[np.ndarray, Floats]]:
        """A delay lowers earliness, until it passes the due date and an overshoot offsets it."""
        early_weight = weight * (due > self.end)
        jobs = np.arange(self.instance.n)
        return [*self._tardiness(due, early_weight), (jobs, -early_weight * self.growth)]

    def _change(self, measure: str) -> Floats:
        row = np.zeros(self.highs.getNumCol())
        for columns, coefficients in self.changes.get(measure, ()):
            row[columns] += coefficients * self.unit
        return row

    def _cost(self, score: Score, at: Mapping[str, float]) -> Floats:
        return np.sum([slope * self._change(g) for g, slope in score.slopes(at).items()], axis=0)

    def _minimise(self, cost: Floats) -> Floats | None:
        """The costs are scaled so that the solver sees the smallest too, if it then succeeds."""
        sizes = np.abs(cost)
        largest = sizes.max() or 1.0
        smallest = sizes[sizes > _MERE_ROUNDING * largest].min(initial=largest)
        for unit in dict.fromkeys((min(largest, smallest / _SMALLEST_COST), largest)):
            self.highs.changeColsCost(len(cost), np.arange(len(cost)), cost / unit)
            self.highs.run()
            if self.highs.is_optimal():
                return np.array(self.highs.getSolution().col_value)
        return None

    def _settle_linear(self, score: Score) -> Floats | None:
        """Minimise, then pin whatever has a price, so that later levels keep the minimum."""
        values = self._minimise(self._cost(score, self.base))
        if values is not None:
            solution = self.highs.getSolution()
            columns = np.flatnonzero(np.abs(solution.col_dual) > _TOLERANCE)
            self.highs.changeColsBounds(len(columns), columns, values[columns], values[columns])
            activity = solution.row_value
            for row in np.flatnonzero(np.abs(solution.row_dual) > _TOLERANCE).tolist():
                self.highs.changeRowBounds(row, activity[row], activity[row])
        return values

    def _settle_convex(self, score: Score) -> Floats | None:
        """Kelley's cutting planes; afterwards no goal may get worse."""
        (epigraph,) = self._add_columns(np.array([np.inf]), lower=-np.inf)
        changes = {goal: self._change(goal) for goal in score.weights}
        only_epigraph = np.zeros(epigraph + 1)
        only_epigraph[epigraph] = 1
        best = values = np.zeros(epigraph + 1)
        least = np.inf
        for cut in range(_MAX_CUTS):
            at = {
                goal: self.base[goal] + float(change @ values) for goal, change in changes.items()
            }
            loss = score.loss(at)
            if loss < least:
                best, least = values, loss
            if cut and least - values[epigraph] <= 2 * _TOLERANCE * max(1, abs(least)):
                break
            gradient = self._cost(score, at)
            self._add_row(gradient - only_epigraph, float(gradient @ values) - loss)
            if (found := self._minimise(only_epigraph)) is None:
                break
            values = found
        for goal in self.criterion.measures:
            self._add_row(changes[goal] / self.unit, float(changes[goal] @ best) / self.unit)
        return best

    def _add_row(self, coefficients: Floats, upper: float) -> None:
        columns = np.flatnonzero(coefficients)
        self.highs.addRow(-np.inf, upper, len(columns), columns, coefficients[columns])
