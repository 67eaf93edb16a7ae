"""What keeps a solve within its time limit. Work is counted here; benchmarks/ has the seconds."""

import sys
import threading

import pytest
from cases import ROOT
from internals import greedy_task

import parasched
from parasched import Problem
from parasched._kernel.evaluator import Evaluator
from parasched._problem.task import Task
from parasched._proofs.columns import pricing
from parasched._proofs.columns.proof import prove_by_columns
from parasched._solving import provers
from parasched.heuristics._search import driver
from parasched.heuristics._search.driver import Search
from parasched.heuristics._starts import atcs, shortlist
from parasched.models._milp import prove_by_milp

SHIFTS = {"period": 24, "open": [[0, 16]]}


def shop(jobs, machines, objective=None, **fields):
    return Problem.from_dict(
        {
            "machines": [{"name": f"M{k}", **fields} for k in range(machines)],
            "jobs": [{"name": f"J{j}", "duration": 1 + j % 4, "due": j % 9} for j in range(jobs)],
            "objective": objective or {"goals": {"makespan": 1}},
        }
    )


def test_no_burst_of_pricing_does_much_more_than_its_share(monkeypatch):
    """Here a single slot holds a hundred thousand labels that do not dominate each other."""
    task, known = greedy_task(parasched.read(ROOT / "data" / "faults" / "slow-pricing.json"))
    bursts, advance, enough = [], pricing.advance, threading.Event()

    def counted(work, amount):
        before = work.steps + work.labels.visits
        goes_on = advance(work, amount)
        bursts.append((work.steps + work.labels.visits - before) / amount)
        if sum(bursts) > 30:
            task.monitor.interrupted.set()
            enough.set()
        return goes_on

    monkeypatch.setattr(pricing, "advance", counted)
    prove_by_columns(task, known)
    assert enough.is_set()
    assert max(bursts) < 2


@pytest.mark.parametrize("amount", [1, 7])
def test_pricing_that_is_cut_off_anywhere_still_gives_a_bound(monkeypatch, amount):
    problem = parasched.read(ROOT / "data" / "faults" / "false-optimum.json")
    advance, bounds = pricing.advance, []
    for stop in range(1, 400, 37):
        task, known = greedy_task(problem)
        calls = iter(range(stop))

        def cut_off(work, _, task=task, calls=calls):
            if next(calls, None) is None:
                task.monitor.interrupted.set()
            return advance(work, amount)

        monkeypatch.setattr(pricing, "advance", cut_off)
        prove_by_columns(task, known)
        bounds.append(task.bound.value)
    assert 0 < max(bounds) <= 174 + 1e-6


def test_a_relaxations_clock_stands_still_with_that_of_its_solve(monkeypatch):
    """So compiling takes none of its time, and a first solve gets the bound of a second."""
    now, left = 100.0, []
    monkeypatch.setattr("parasched._problem.task.time.perf_counter", lambda: now)
    task, known = greedy_task(parasched.read(ROOT / "data" / "metal-shop.json"), seconds=5)
    task.monitor.restart()

    def compile_and_solve(easier: Task, _):
        nonlocal now
        before = easier.time_left()
        task.monitor.pause()
        now += 60
        task.monitor.resume()
        left.append((before, easier.time_left()))

    monkeypatch.setattr(provers, "prove", compile_and_solve)
    monkeypatch.setattr(provers, "first_schedule", Search)
    provers.by_stages(task, known)
    assert left
    assert all(before == after > 0 for before, after in left)


@pytest.mark.parametrize("rules", [{}, {"shifts": SHIFTS}], ids=["plain", "shifts"])
def test_a_greedy_start_with_a_shortlist_still_balances_the_machines(monkeypatch, rules):
    """200 hours on 20 machines."""
    for name in ("_TIMINGS", "_SLOW_TIMINGS"):
        monkeypatch.setattr(shortlist, name, 1)
    assert parasched.solve(shop(80, 20, **rules), "lpt").objective == 10


def test_a_closed_machine_does_not_stand_for_its_group(monkeypatch):
    monkeypatch.setattr(shortlist, "_SLOW_TIMINGS", 1)
    data = shop(40, 20).to_dict()
    for machine in data["machines"][::2]:
        machine["closed"] = [[0, 1000]]
    assert parasched.solve(Problem.from_dict(data), "lpt").objective == 10


def test_the_urgency_start_can_pause_and_be_given_up(monkeypatch):
    task, _ = greedy_task(shop(60, 3, shifts=SHIFTS))

    def first_plan():
        return next(atcs.atcs_plans(task, Evaluator(task.instance, task.criterion), 1), None)

    whole = first_plan()
    monkeypatch.setattr(atcs, "_STEPS_PER_BURST", 1)
    assert first_plan().pairs() == whole.pairs()
    task.monitor.interrupted.set()
    assert first_plan() is None


@pytest.mark.parametrize("combine", ["sum", "lp"])
def test_only_one_schedule_is_checked_where_time_allows_no_more(monkeypatch, combine):
    checked, check = [], driver.check
    monkeypatch.setattr(driver, "check", lambda *them: checked.append(1) or check(*them))
    objective = {"goals": {"tardiness": 1, "makespan": 1}, "combine": combine}
    result = parasched.solve(shop(2500, 5, objective, shifts=SHIFTS), time_limit=0.05)
    assert (len(checked), len(result.schedule), result.status) == (1, 2500, "feasible")


def test_a_model_that_cannot_be_built_in_time_is_not_begun(monkeypatch):
    task, known = greedy_task(shop(60, 3, {"goals": {"tardiness": 1}}, shifts=SHIFTS))
    monkeypatch.setattr(Task, "time_left", lambda _: 0.01)
    monkeypatch.setattr("pyomo.core.ConcreteModel", None)
    assert "before the model was built" in prove_by_milp(task, known).notes[0]


def test_pyomo_is_not_imported_in_the_last_moments(monkeypatch):
    task, _ = greedy_task(shop(4, 2))
    assert provers._milp_share(task) > 0
    monkeypatch.setattr(Task, "time_left", lambda _: 0.5)
    monkeypatch.delitem(sys.modules, "pyomo.core")
    assert provers._milp_share(task) == 0
