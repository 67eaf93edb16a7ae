"""The rules of a real shop as the solvers see them: by job, machine and tool number."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, pairwise

import numpy as np

from parasched._errors import InputError, quoted
from parasched._problem.calendar import NEVER_OPEN, Calendar
from parasched._problem.joint_calendars import JointCalendars
from parasched._problem.limits import check_bytes
from parasched._problem.plan import SKIPPED, Plan
from parasched._problem.tables import Tables

NOBODY = -1
_OVERLAP = "them shifts that overlap"
# A tool's number, and the amount: for all machines, or in a row with one for each.
Need = tuple[int, int | np.ndarray]


class ShopRules:
    """Without any rule, it holds the values that mean none."""

    def __init__(self, tables: Tables, may_skip: bool) -> None:
        self.tables, self.n, self.m = tables, len(tables.jobs), len(tables.machines)
        self._job_index = {name: j for j, name in enumerate(tables.jobs)} if tables.rules else {}
        self._machine_index = {name: k for k, name in enumerate(tables.machines)}
        self.latest_end = self._by_job("latest_end", math.inf)
        self.fixed_start = self._by_job("fixed_start", math.nan)
        self.limits = self.latest_end, self.fixed_start
        # Waiting may add no overrun, so it may move a job's end up to this time and no further.
        self.waits_until = np.where(np.isnan(self.fixed_start), self.latest_end, -math.inf)
        self.unbroken = self._by_job("unbroken", 0) > 0
        # A machine that is gone has the number m.
        self.planned = np.full(self.n, NOBODY)
        for j, name in tables.rules.of_jobs("planned_machine").items():
            self.planned[j] = self._machine_index.get(name, self.m)
        self._read_order()
        self._read_tools()
        self._read_calendars()
        # It is inf for a job that must run, as must all that such a job comes after.
        self.skip_cost = (
            self._by_job("skip_cost", math.inf) if may_skip else np.full(self.n, np.inf)
        )
        self.skip_cost[self.pinned_to >= 0] = math.inf
        for job in self.topological[::-1].tolist() if may_skip else ():
            if self.skip_cost[job] == math.inf:
                self.skip_cost[list(self.after.get(job, ()))] = math.inf
        self.may_skip = self.skip_cost < math.inf
        self.first_steps: list[tuple[int, int]] = []

    def _by_job(self, name: str, default: float) -> np.ndarray:
        values, given = np.full(self.n, float(default)), self.tables.rules.of_jobs(name)
        values[list(given)] = list(given.values())
        return values

    def _read_order(self) -> None:
        """By job and then by the other job: lags in `after` and `followers`, waits in `within`."""
        rules, index = self.tables.rules, self._job_index
        self.after: dict[int, dict[int, float]] = {}
        self.followers: dict[int, dict[int, float]] = {}
        for j, given in rules.of_jobs("after").items():
            lags = given if isinstance(given, dict) else dict.fromkeys(given, 0.0)
            self.after[j] = {index[name]: lag for name, lag in lags.items()}
            for earlier, lag in self.after[j].items():
                self.followers.setdefault(earlier, {})[j] = lag
        self.within: dict[int, dict[int, float]] = {
            j: {index[name]: wait for name, wait in waits.items()}
            for j, waits in rules.of_jobs("within").items()
        }
        lists = rules.of_machines("begins_with")
        self.begins_with = [[index[name] for name in lists.get(k, ())] for k in range(self.m)]
        self.pinned_to = np.full(self.n, NOBODY)
        for k, jobs in enumerate(self.begins_with):
            self.pinned_to[jobs] = k

    def _read_calendars(self) -> None:
        """`calendars` are the machines' own. Equal ones are one object.

        Jobs of one `calendar_kind` hold the same tools with calendars, and kind 0 holds none.
        """
        tables, joint = self.tables, JointCalendars()
        machines = [(name, tables.rules.hours_of(k)) for k, name in enumerate(tables.machines)]
        tools = [(name, tables.rules.tool_hours.get(name, {})) for name in self.tool_names]
        self.calendars = [joint.of([own]) for own in machines]
        self.tool_calendars = [joint.of([own]) for own in tools]
        self.setup_calendars = [
            joint.of([machines[k], tools[crew]]) if crew != NOBODY else self.calendars[k]
            for k, crew in enumerate(self.crew)
        ]
        self.calendar_kind, self.job_calendars = np.zeros(self.n, np.int64), [self.calendars]
        kinds: dict[object, list[int]] = {}
        for job in range(self.n if any(self.tool_calendars) else 0):
            timed = [(t, need) for t, need in self.needs[job] if self.tool_calendars[t]]
            if key := frozenset((t, np.greater(need, 0).tobytes()) for t, need in timed):
                kinds.setdefault(key, []).append(job)
        for jobs in kinds.values():
            row, is_able = self.calendars.copy(), tables.columns["duration"].present[jobs].any(0)
            for k in np.flatnonzero(np.broadcast_to(is_able, self.m)).tolist():
                row[k] = joint.of([machines[k], *(tools[t] for t, _ in self.holds(jobs[0], k))])
            self.calendar_kind[jobs] = len(self.job_calendars)
            self.job_calendars.append(row)

    def calendar_of(self, job: int, machine: int) -> Calendar:
        """When the machine is open together with the tools that the job holds there."""
        return self.job_calendars[self.calendar_kind.item(job)][machine]

    @cached_property
    def all_calendars(self) -> list[Calendar]:
        """Each one in which some job or setup can be done."""
        listed = dict.fromkeys(chain(*self.job_calendars, self.setup_calendars))
        return [calendar for calendar in listed if calendar is not NEVER_OPEN]

    @cached_property
    def may_be_held(self) -> np.ndarray:
        """By job, whether another must start within some time of its end."""
        return np.isin(np.arange(self.n), list(chain(*self.within.values())))

    def _read_tools(self) -> None:
        tables, numbers = self.tables, dict[str, int]()
        amounts = tables.rules.of_jobs("tools")
        wide = sum(isinstance(a, dict) for needs in amounts.values() for a in needs.values())
        check_bytes(8 * wide * self.m, "the amounts of tools by machine")
        self.needs: list[list[Need]] = [
            [(numbers.setdefault(tool, len(numbers)), 1) for tool in held] for held in tables.tools
        ]
        for j, given in amounts.items():
            self.needs[j] = [(numbers[t], self._amount(a)) for t, a in given.items() if a]
        self.crew = np.full(self.m, NOBODY)
        for block in tables.blocks["setups"]:
            names = tables.machines if block.machines is None else block.machines
            if block.crew:
                crew = numbers.setdefault(block.crew, len(numbers))
                self.crew[[self._machine_index[name] for name in names]] = crew
        self.tool_names = tuple(numbers)
        self.counts = [tables.rules.tools.get(name, 1) for name in numbers]

    def _amount(self, given: int | dict[str, int]) -> int | np.ndarray:
        if not isinstance(given, dict):
            return given
        row = np.zeros(self.m, np.int64)
        row[[self._machine_index[name] for name in given]] = list(given.values())
        return row

    def deadline(self, work: np.ndarray | float) -> np.ndarray:
        """By job, the latest end that meets the hard limits if it takes this long; or inf."""
        return np.fmin(self.latest_end, self.fixed_start + work)

    def holds(self, job: int, machine: int) -> Iterator[tuple[int, int]]:
        """The tools that the job holds there, with their amounts."""
        for tool, need in self.needs[job]:
            if amount := need if isinstance(need, int) else int(need[machine]):
                yield tool, amount

    def single_tools(self) -> list[list[int]]:
        """By job, the tools that exist once and that it holds wherever it runs."""
        return [
            [tool for tool, need in needs if self.counts[tool] == 1 and isinstance(need, int)]
            for needs in self.needs
        ]

    def machine_traits(self, prices_moves: bool) -> list[tuple[object, ...]]:
        """By machine, all that the rules say of it."""
        rows = [need for needs in self.needs for _, need in needs if not isinstance(need, int)]
        amounts = np.reshape(rows, (-1, self.m))
        named = {*np.unique(self.pinned_to), *(np.unique(self.planned) if prices_moves else ())}
        return [
            (self.calendars[k], self.crew[k], amounts[:, k].tobytes(), k in named and k + 1)
            for k in range(self.m)
        ]

    def allowed(
        self, written: np.ndarray, least_work: np.ndarray, never_set_up: dict[int, np.ndarray]
    ) -> np.ndarray:
        """By job and machine, where the rules let it run.

        The work is of the `unbroken` jobs. `never_set_up` has, by machine, the jobs that need a
        setup there for which its crew never comes.
        """
        allowed = np.array(np.broadcast_to(written, (self.n, self.m)))
        pinned = np.flatnonzero(self.pinned_to >= 0)
        allowed[pinned] &= self.pinned_to[pinned, None] == np.arange(self.m)
        self._require_a_machine(
            allowed, "cannot run on the machine that begins with it", "a duration there"
        )
        for j, needs in enumerate(self.needs):
            for tool, need in needs:
                if not isinstance(need, int) or need > self.counts[tool]:
                    allowed[j] &= need <= self.counts[tool]
        self._require_a_machine(
            allowed, "needs more of a tool than exists", "the count in the top-level tools"
        )
        if len(self.job_calendars) > 1:
            is_open = np.array([[it is not NEVER_OPEN for it in row] for row in self.job_calendars])
            allowed &= is_open[self.calendar_kind]
        self._require_a_machine(
            allowed, "has no machine that is ever open together with its tools", _OVERLAP
        )
        for k, jobs in never_set_up.items():
            allowed[jobs, k] = False
        self._require_a_machine(
            allowed, "needs a setup, but its machines are never open with their crew", _OVERLAP
        )
        longest = np.array([[it.longest for it in row] for row in self.job_calendars])
        # Only what surely never fits: how near a fit may be depends on its time.
        allowed[self.unbroken] &= least_work <= longest[self.calendar_kind[self.unbroken]] * (
            1 + 1e-6
        )
        self._require_a_machine(
            allowed,
            "is unbroken, and fits in no open stretch",
            "its machines and tools longer shifts, or let it pause",
        )
        self.first_steps = self._opening(allowed)
        return allowed

    def _require_a_machine(self, allowed: np.ndarray, fault: str, cure: str) -> None:
        for j in np.flatnonzero(~allowed.any(axis=1)):
            raise InputError(f"jobs[{j}] ({quoted(self.tables.jobs[j])}): it {fault}; give {cure}")

    @cached_property
    def topological(self) -> np.ndarray:
        """The jobs, each behind those that it comes after."""
        return self.runnable(Plan(np.arange(self.n), np.full(self.n, SKIPPED)), pins=False).order

    @cached_property
    def _links(self) -> tuple[np.ndarray, np.ndarray]:
        """The earlier job of each precedence, and the later one."""
        earlier = np.fromiter(chain.from_iterable(self.after.values()), int)
        return earlier, np.repeat(np.fromiter(self.after, int), [*map(len, self.after.values())])

    def runnable(self, plan: Plan, *, pins: bool = True) -> Plan:
        """The plan with each job put off until those that must come first are listed."""
        turn, (firsts, seconds) = np.argsort(plan.order), self._links
        if (turn[firsts] < turn[seconds]).all() and not (pins and any(self.begins_with)):
            return plan
        rank = turn.tolist()
        later = {job: list(followers) for job, followers in self.followers.items()}
        for k, first_jobs in enumerate(self.begins_with if pins else ()):
            for earlier, job in pairwise(first_jobs):
                later.setdefault(earlier, []).append(job)
            if first_jobs:
                others = np.flatnonzero((plan.machine == k) & (self.pinned_to < 0))
                later.setdefault(first_jobs[-1], []).extend(others.tolist())
        waiting = np.bincount(np.fromiter(chain(*later.values()), int), minlength=self.n).tolist()
        free, order = sorted((rank[j], j) for j in range(self.n) if not waiting[j]), []
        while free:
            order.append(job := heapq.heappop(free)[1])
            for follower in later.get(job, ()):
                waiting[follower] -= 1
                if not waiting[follower]:
                    heapq.heappush(free, (rank[follower], follower))
        if len(order) < self.n:
            return self._opened(plan)
        return Plan(np.array(order), plan.machine, plan.hold)

    def _opening(self, eligible: np.ndarray) -> list[tuple[int, int]]:
        """Jobs with machines, in an order that gets through every `begins_with`.

        A job that a pinned one comes after may need a machine that has not got through its own.
        """
        left = [list(reversed(jobs)) for jobs in self.begins_with]
        is_needed = self.pinned_to >= 0
        for job in self.topological[::-1].tolist() if is_needed.any() else ():
            is_needed[list(self.after.get(job, ()))] |= is_needed[job]
        done: dict[int, int] = {}
        waiting = [job for job in self.topological.tolist() if is_needed[job]]
        while waiting:
            count = len(done)
            for job in waiting + [job for jobs in self.begins_with for job in jobs]:
                if job in done or not all(earlier in done for earlier in self.after.get(job, ())):
                    continue
                if (k := self.pinned_to[job]) >= 0 and left[k][-1] == job:
                    done[left[k].pop()] = int(k)
                elif k < 0 and (free := [k for k in np.flatnonzero(eligible[job]) if not left[k]]):
                    done[job] = int(free[0])
            waiting = [job for job in waiting if job not in done]
            if len(done) == count:
                names = ", ".join(quoted(self.tables.jobs[job]) for job in waiting[:12])
                raise InputError(
                    f"begins_with: no order suits these lists, since {names} wait for each other "
                    "or for a machine; add the earlier jobs to the lists, or take the later out"
                )
        return list(done.items())

    def _opened(self, plan: Plan) -> Plan:
        """The plan behind the opening, for machines whose choice had blocked it."""
        first, machine = Plan.from_pairs(self.first_steps, self.n), plan.machine.copy()
        jobs = first.order[: len(self.first_steps)]
        machine[jobs] = first.machine[jobs]
        return self.runnable(Plan(np.append(jobs, plan.order[~np.isin(plan.order, jobs)]), machine))
