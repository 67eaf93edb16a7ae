"""Parallel annealing with reheating: each cycle starts from the best plan of any thread."""

from __future__ import annotations

import math
import threading
from dataclasses import replace

import numpy as np

from parasched._kernel.evaluator import Evaluator, in_order_of_start, is_sortable, waits_exactly
from parasched._kernel.random import Random
from parasched._problem.checker import Checked, best_of, check, check_delayed, waiting_seconds
from parasched._problem.criterion import Key, is_better, is_overrun
from parasched._problem.limits import IMPOSSIBLE, OVERRUN_PRICE
from parasched._problem.plan import Plan
from parasched._problem.task import Task, collect
from parasched._threads import Pool
from parasched.heuristics._search.cycles import Cycle, guessed_speed, revised_speed
from parasched.heuristics._search.eax_population import Breeder, breeding_moves, is_tour
from parasched.heuristics._search.engine import Engine
from parasched.heuristics._search.engines import Engines
from parasched.heuristics._search.flow_line import FlowAnnealer
from parasched.heuristics._search.loads import LoadAnnealer
from parasched.heuristics._search.memetic import Evolver, generation_moves
from parasched.heuristics._search.population import PopulationAnnealer, SequenceAnnealer
from parasched.heuristics._search.tools_alone import ToolAnnealer
from parasched.heuristics._starts.hiring import HIRED_SETS, hiring_plans
from parasched.heuristics._starts.portfolio import starting_plans

PATIENCE = 6  # for tie-breakers and payoff rows
_CYCLE_GROWTH, _FEWEST_FOR_HIRING, _FEW_JOBS = 8, 100, 30
_FEWEST_GENERATIONS, _AMPLE_GENERATIONS = 500, 1500
# The shares of the budget for trying out a set of machines, and for balancing the loads on one.
_HIRING_SHARE, _BALANCING_SHARE = 0.08, 0.75
# Where several engines may suit: each one's trial, and the polishing of the winner's plan.
_ROUNDS, _TRIAL_SHARE, _POLISHING_SHARE, _POLISHING_HEAT = 3, 0.03, 0.08, 0.1


def _split(budget: Task, share: float) -> tuple[Task, Task]:
    """A first part of a budget, and the rest, which also gets any time that the first leaves."""
    if budget.iterations is None:
        return budget.share(share), budget
    moves = int(share * budget.iterations)
    return replace(budget.share(share), iterations=moves), replace(
        budget, iterations=budget.iterations - moves
    )


class Search:
    """The best plan so far, by the kernel's measure, and the means to improve it."""

    def __init__(self, task: Task) -> None:
        self.task, self.instance, self.criterion = task, task.instance, task.criterion
        self.evaluator = Evaluator(self.instance, self.criterion)
        randoms = [Random(task.seed, stream) for stream in range(task.threads)]
        self.random = np.random.default_rng([abs(task.seed), task.seed < 0])
        self.engines = Engines(self.instance, self.criterion, randoms)
        self.speed = guessed_speed(task)  # moves per second and thread
        self.runners_up: list[tuple[Key, Plan]] = []
        self._checked: dict[tuple[Plan, bool], Checked] = {}
        self.seconds_to_check = 0.0  # what the checker last took for one plan
        # Set while another thread of this solve needs one of the cores.
        self.core_is_lent = threading.Event()
        plans = starting_plans(task, self.evaluator)
        self.key, self.plan = self.evaluator.key(next(plans)), self.evaluator.plan()
        task.record(self.key[0], self.plan)
        task.monitor.evaluations += 1
        for plan in plans:
            if task.evaluations_left() <= 0:
                break
            self.offer(plan)
        # A greedy plan on the right machines can score worse than a polished one on the wrong.
        self.other_hirings = (
            hiring_plans(task, self.evaluator)
            if self.criterion.prices_hiring(self.instance)
            and task.evaluations_left() > _FEWEST_FOR_HIRING
            and HIRED_SETS.takes(self.instance, self.criterion.measures)
            else []
        )
        for plan in self.other_hirings:
            self.offer(plan)

    def offer(self, plan: Plan) -> Key:
        """Keep a plan unless it is worse, and return its key."""
        key = self.evaluator.key(plan)
        is_changed = self.evaluator.repair.is_needed or self.evaluator.chooses_holds
        plan = self.evaluator.plan() if is_changed else plan
        self.task.monitor.evaluations += 1
        if self.instance.waits and all(key != other for other, _ in self.runners_up):
            self.runners_up = sorted([*self.runners_up, (key, plan)], key=lambda pair: pair[0])[:8]
        if not is_better(self.key, key):
            self.plan, self.key = plan, key
            self.task.record(key[0], plan)
        return key

    @property
    def is_impossible(self) -> bool:
        """Whether a formula fails in the best plan."""
        return "formulas" in self.instance.effects and self.key[0] >= IMPOSSIBLE * OVERRUN_PRICE

    def is_settled(self, level: int, loss: float) -> bool:
        """Whether no plan can do better than this on a level."""
        if level and is_overrun(self.instance, self.key[0]):
            return True  # while hard limits are broken, ties are not worth any time
        if not level:
            return self.task.bound.is_met_by(loss)
        return self.task.lower_bound_of(self.criterion.ties[level - 1]).is_met_by(loss)

    def improve(self, budget: Task, level: int = 0, patience: float = math.inf) -> None:
        """Anneal one level until the budget is spent, or `patience` full cycles in a row fail."""
        if budget.time_left() <= self.engines.seconds_to_start:
            return
        can_balance = self.engines.can_balance(level)
        while self.other_hirings and not level:
            start = self.other_hirings.pop(0)
            trial, budget = _split(budget, _HIRING_SHARE)
            engines = self.engines.balancing(start) if can_balance else self.engines.complete(0)
            self._anneal(engines, trial, 0, 1, start)
        if can_balance and budget.time_left():
            balancing, budget = _split(budget, _BALANCING_SHARE)
            self._anneal(
                self.engines.balancing(self.plan), balancing, level, min(patience, 2), self.plan
            )
        if not budget.time_left():
            return
        complete, heat = self.engines.complete(level), 1.0
        if restricted := self.engines.restricted(level, self.plan):
            winner, budget = self._race([complete, *restricted], budget)
            if winner is not complete:
                ends_early = patience < math.inf or self.instance.n <= _FEW_JOBS
                main, budget = _split(budget, 1 - _POLISHING_SHARE)
                self._anneal(
                    winner, main, 0, min(patience, 8) if ends_early else patience, self.plan
                )
                heat = 1.0 if ends_early else _POLISHING_HEAT
        self._anneal(complete, budget, level, patience, self.plan, heat)

    def _race(self, entrants: list[list[Engine]], budget: Task) -> tuple[list[Engine], Task]:
        """The engines that get furthest in short trials, and the budget that is left.

        Trials are noisy, and the later entrants are faster. So the first must win every round.
        """
        for _ in range(_ROUNDS):
            start, winner, best = self.plan, entrants[0], None
            for engines in entrants:
                trial, budget = _split(budget, _TRIAL_SHARE)
                loss, *ties = self._anneal(engines, trial, 0, 1, start)
                key = (loss * (1 - math.copysign(self.engines.head_start(engines), loss)), *ties)
                if best is None or not is_better(best, key):
                    winner, best = engines, key
            if winner is not entrants[0]:
                break
        return winner, budget

    def _anneal(
        self,
        engines: list[Engine],
        budget: Task,
        level: int,
        patience: float,
        plan: Plan,
        heat: float = 1.0,
    ) -> Key:
        """Each cycle starts from the best plan that any thread has reached. Returns its key."""
        # Short cycles would undo the load annealer's weights, and the other two read only an order.
        may_evolve = patience == math.inf and not level and heat == 1
        may_evolve &= not isinstance(engines[0], LoadAnnealer | FlowAnnealer | ToolAnnealer)
        if may_evolve and (self.instance.has_batches or self.engines.neighbours.suits_insertion):
            engines = [
                PopulationAnnealer(e) if isinstance(e, SequenceAnnealer) else e for e in engines
            ]
        plan = self.evaluator.with_holds(plan)
        natural, key = engines[0].natural_cycle, self.evaluator.key(plan)
        moves_left = math.inf if budget.iterations is None else budget.iterations / len(engines)
        length, failures = min(natural, 40.0 * self.instance.n + 1000), 0
        with Pool(len(engines)) as pool:
            while moves_left > 0 and budget.time_left() > 0 and failures < patience:
                # Each thread may round its moves up, and its best is scored once more.
                moves_left = min(moves_left, self.task.evaluations_left() / len(engines) - 2)
                is_over = self.is_settled(level, self.key[level]) or not math.isfinite(key[0])
                if is_over or moves_left <= 0:
                    break
                moves = self.speed * budget.time_left() if budget.iterations is None else moves_left
                if may_evolve and (evolving := self._evolving(engines, length, moves)):
                    engines = [*evolving, *engines[len(evolving) :]]
                    natural = length = engines[0].natural_cycle
                    may_evolve = False
                cycle = self._next_cycle(budget, level, length, natural, moves_left)
                for found in [
                    *self._run_cycle(pool, engines, cycle, (plan, level, heat)),
                    *collect(self.task.mailbox.to_search),
                ]:
                    found_key = self.offer(found)
                    self.task.mailbox.to_prover.append(found)
                    failures *= not is_better(found_key, key)
                    if not is_better(key, found_key):
                        plan, key = self.evaluator.plan(), found_key
                failures += length >= natural
                moves_left -= cycle.moves
                length = min(natural, length * _CYCLE_GROWTH)
        return key

    def _evolving(self, engines: list[Engine], length: float, moves: float) -> list[Engine]:
        """Populations for the first threads, if these moves are enough and the cycles are long."""
        instance, neighbours = self.instance, self.engines.neighbours
        short = generation_moves(engines[0], instance)
        if is_tour(instance, self.criterion, neighbours) and moves > breeding_moves(instance):
            if length <= min(10 * short, moves / 100):
                return []
            pairs = zip(engines, self.random.spawn(len(engines)), strict=True)
            return [Breeder(engine, instance, self.criterion, neighbours, r) for engine, r in pairs]
        is_population = isinstance(engines[0], PopulationAnnealer)
        fewest = _AMPLE_GENERATIONS if is_population else _FEWEST_GENERATIONS
        if length <= 10 * short or moves <= fewest * short:
            return []
        # With few generations either way may win, so then only one thread evolves.
        count = len(engines) if moves > _AMPLE_GENERATIONS * short else 1
        pairs = zip(engines, self.random.spawn(count), strict=False)
        return [Evolver(engine, self.task, random) for engine, random in pairs]

    def _run_cycle(
        self, pool: Pool, engines: list[Engine], cycle: Cycle, start: tuple[Plan, int, float]
    ) -> list[Plan]:
        """The best plan of each thread that worked, from a plan, on a level and with a heat."""
        plan, level, heat = start

        def run(number: int) -> tuple[int, float]:
            engines[number].begin(plan, cycle.moves, level, heat)
            return cycle.run(engines[number], lambda: number == 1 and self.core_is_lent.is_set())

        moves, seconds = zip(*pool.map(run, range(len(engines))), strict=True)
        self.task.monitor.evaluations += sum(moves)
        self.speed = revised_speed(self.speed, sum(moves), sum(seconds))
        return [engine.best_plan() for engine, made in zip(engines, moves, strict=True) if made]

    def _next_cycle(
        self, budget: Task, level: int, length: float, natural: float, moves_left: float
    ) -> Cycle:
        """Short cycles come first, for early proofs; the last one takes all that is left."""

        def is_enough(engine: Engine) -> bool:
            self.task.record((key := engine.best_key())[0], engine.best_plan)
            return self.is_settled(level, min(key[level], self.key[level]))

        margin = 1.6 if length >= natural else 2.0 * _CYCLE_GROWTH
        if budget.iterations is not None:
            moves = moves_left if margin * length > moves_left else length
            return Cycle(budget, moves, None, is_enough)
        left = max(budget.time_left(), 1e-4)
        seconds = left if margin * length > self.speed * left else length / self.speed
        return Cycle(budget, max(1.0, self.speed * seconds), seconds, is_enough)

    def break_ties(self, budget: Task, patience: float = PATIENCE) -> None:
        """Spend the budget on the tie-breakers in turn."""
        for i in range(count := len(self.criterion.ties)):
            part = budget.share(1 / (count - i))
            if budget.iterations is not None:
                part = replace(part, iterations=budget.iterations // count)
            self.improve(part, i + 1, patience)

    def checked(self, share: float = 0.5) -> Checked:
        """The best plan by the checker, whose waiting may rank the plans differently.

        If finding the best waits would take over this share of the time limit, the kernel's stay.
        """
        instance, limit, clock = self.instance, self.task.time_limit, self.task.monitor.elapsed
        seeks_waits = not instance.waits or waiting_seconds(instance) <= max(0.1, share * limit)
        plans = [self.plan]
        if instance.waits and seeks_waits and not waits_exactly(instance, self.criterion):
            plans += [
                *self.task.starts,
                *(plan for _, plan in self.runners_up[: 2000 // instance.n]),
            ]
        known, self._checked = self._checked, {}
        for plan in dict.fromkeys(plans):
            if (key := (plan, seeks_waits)) in known:
                self._checked[key] = known[key]
            elif plan is self.plan or self.task.has_time_for(self.seconds_to_check):
                began, self._checked[key] = clock(), self._check(plan, seeks_waits)
                self.seconds_to_check = clock() - began
        best = best_of(self._checked.values())
        self.task.record(best.loss, best.plan)
        return best

    def _check(self, plan: Plan, seeks_waits: bool) -> Checked:
        instance, is_coupled = self.instance, self.evaluator.schedule.couplings.is_coupled
        key, timed = self.evaluator.key(plan), self.evaluator.plan()
        is_kept = is_coupled and (instance.waits or instance.carries)
        if instance.reports_version_2 and is_sortable(instance, self.criterion) and not is_kept:
            sorted_key = self.evaluator.key(in_order_of_start(self.evaluator.schedule, plan))
            # In another order the kernel may not find the holds for the longest waits.
            is_lost = bool(instance.rules.within) and is_better(key, sorted_key)
            plan = timed if is_lost else self.evaluator.plan()  # since its result keeps the order
        elif instance.rules.within:
            plan = timed
        if seeks_waits:
            return check(self.instance, plan, self.criterion)
        starts = dict(enumerate(self.evaluator.line.start[: self.instance.n].tolist()))
        return check_delayed(self.instance, plan, self.criterion, starts)
