"""The best waiting under calendars, against a recursion over all starts that can matter."""

import itertools
import math
import random
from bisect import bisect_right
from functools import cache

import pytest
from hypothesis import example, given
from internals import greedy_task
from shop_oracle import ShopOracle
from strategies import seeds

import parasched
from parasched import Problem
from parasched._proofs.columns.proof import prove_by_columns

# All data are whole numbers, so a best start is one too, or lies just after one.
NUDGE = 1e-5
STARTS = [whole + nudge for whole in range(45) for nudge in (0, NUDGE)]


def near(value):
    return pytest.approx(value, abs=100 * NUDGE)


def early_tardy(seed, jobs, machines):
    r = random.Random(seed)

    def sometimes(chance, **fields):
        return fields if r.random() < chance else {}

    def machine(k):
        shut = r.randint(2, 20)
        shifts = sometimes(0.7, shifts={"period": 10, "open": [[r.randint(0, 2), r.randint(6, 8)]]})
        return {"name": f"M{k}"} | shifts | sometimes(0.5, closed=[[shut, shut + r.randint(1, 4)]])

    def job(j):
        due = r.randint(3, 28)
        return (
            {"name": f"J{j}", "duration": r.randint(1, 4), "due": due, "family": r.choice("ab")}
            | {"earliness_weight": r.randint(0, 5), "tardiness_weight": r.randint(1, 5)}
            | sometimes(0.3, release=r.randint(0, 12))
            | sometimes(0.2, unbroken=True)
            | sometimes(0.2, latest_end=max(20, due + r.randint(-6, 3)))
        )

    return {
        "machines": list(map(machine, range(machines))),
        "jobs": list(map(job, range(jobs))),
        "setups": [{"families": ["a", "b"], "times": [[0, r.randint(0, 2)], [1, 0]]}],
        "objective": {"goals": {"earliness": 1, "tardiness": 1, "flow_time": r.choice((0, 0.5))}},
    }


def least_cost_of(data):
    """A function from a machine and its sequence to the least cost; inf if that overruns."""
    oracle, flow = ShopOracle(data), data["objective"]["goals"]["flow_time"]

    @cache
    def outcome(k, j, time):
        """The end and the cost of a job that starts from this time on; inf if it overruns."""
        job = data["jobs"][j]
        end = oracle.span_of(f"M{k}", time, job["duration"], unbroken=job.get("unbroken"))[1]
        cost = job["earliness_weight"] * max(0, job["due"] - end)
        cost += job["tardiness_weight"] * max(0, end - job["due"])
        cost += flow * (end - job.get("release", 0))
        return round(end, 9), cost if end <= job.get("latest_end", math.inf) else math.inf

    @cache
    def fronts(k, sequence):
        """By the last job's end."""
        if not sequence:
            return {0: 0}
        job, costs = data["jobs"][sequence[-1]], {}
        earlier = data["jobs"][sequence[-2]] if len(sequence) > 1 else None
        setup = (
            data["setups"][0]["times"][earlier["family"] == "b"][job["family"] == "b"]
            if earlier
            else 0
        )
        ready = {
            oracle.span_of(f"M{k}", end, setup)[1]: it
            for end, it in fronts(k, sequence[:-1]).items()
        }
        frees = sorted(ready)
        # By how many of them have passed.
        cheapest = list(itertools.accumulate(map(ready.get, frees), min, initial=math.inf))
        for time in (it for it in {*STARTS, *ready} if it >= job.get("release", 0)):
            end, cost = outcome(k, sequence[-1], time)
            cost += cheapest[bisect_right(frees, time + 1e-9)]
            if cost < costs.get(end, math.inf):
                costs[end] = cost
        return costs

    return lambda k, sequence: min(fronts(k, tuple(sequence)).values(), default=math.inf)


def test_a_job_reaches_just_into_the_next_shift():
    """A is 7 early at the closing, and 1 just after the reopening. Any more would make B later."""
    problem = Problem(
        [{"name": "M", "closed": [[4, 10]]}],
        [
            {"name": "A", "duration": 2, "due": 11, "earliness_weight": 2},
            {"name": "B", "duration": 3, "due": 13, "tardiness_weight": 5},
        ],
        objective={"goals": {"earliness": 1, "tardiness": 1}},
    )
    result = parasched.evaluate(problem, [("A", "M"), ("B", "M")])
    assert [(row.start, row.end) for row in result.schedule] == [near((2, 10)), near((10, 13))]
    assert result.objective == near(2)
    assert ["next shift by 1 job ('A')" in note for note in result.notes] == [True]


@given(seeds)
@example(541)  # a wait pushes an unbroken job into the next shift
@example(2301045)  # using up the tolerance at a closing would let an earlier job cross one
def test_the_checkers_waiting_is_the_best_for_the_order(seed):
    data = early_tardy(seed, 5, 1)
    result = parasched.evaluate(Problem.from_dict(data), [(f"J{j}", "M0") for j in range(5)])
    assert (math.inf if result.overrun else result.objective) == near(
        least_cost_of(data)(0, range(5))
    )


def optimum_on_two_machines(data):
    cost, jobs = least_cost_of(data), len(data["jobs"])
    orders = itertools.product(itertools.permutations(range(jobs)), range(jobs + 1))
    return min(cost(0, order[:cut]) + cost(1, order[cut:]) for order, cut in orders)


@given(seeds)
def test_branch_and_price_proves_the_best_of_all_starts(seed):
    data = early_tardy(seed, 4, 2)
    least = optimum_on_two_machines(data)
    task, known = greedy_task(Problem.from_dict(data))
    best = prove_by_columns(task, known).best
    assert (best.loss, task.bound.value) == near((least, least))
    assert task.bound.is_met_by(best.loss) or best.loss - task.bound.value < NUDGE / 100


@pytest.mark.parametrize("method", ["milp", "branch-and-price"])
def test_a_limit_at_an_opening_is_met_only_by_the_closing(method):
    """Ending at 10 would be 2 early, but no work can end there. So the job ends at 5."""
    job = {"name": "A", "duration": 2, "due": 12, "latest_end": 10}
    problem = Problem(
        [{"name": "M", "closed": [[5, 10]]}], [job], objective={"goals": {"earliness": 1}}
    )
    result = parasched.solve(problem, method)
    assert (result.status, result.objective) == ("optimal", near(7))


@given(seeds)
def test_the_milp_bounds_the_best_of_all_starts_with_limits_at_openings(seed):
    data = early_tardy(seed, 3, 2)
    opening = data["machines"][0].get("shifts", {"open": [[0]]})["open"][0][0]
    for job in data["jobs"]:
        job["latest_end"] = 20 + opening
    least = optimum_on_two_machines(data)
    result = parasched.solve(Problem.from_dict(data), "milp", params={"warm_start": False})
    assert (
        least == math.inf or result.bound - 100 * NUDGE <= least <= result.objective + 100 * NUDGE
    )
