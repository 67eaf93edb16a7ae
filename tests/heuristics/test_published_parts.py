"""The papers' worked examples, and the operators that the published methods share.

Python cannot call internal compiled functions, so these tests run their sources.
"""

import math
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from scipy import stats

import parasched
from parasched import Problem
from parasched._kernel import scoring, shop
from parasched._kernel.random import Random
from parasched._problem.criterion import Criterion
from parasched._problem.plan import Plan
from parasched._problem.task import Task
from parasched.heuristics import _archives as archives
from parasched.heuristics._published import (
    encodings,
    ga_adaptive,
    leaders,
    mopso,
    operators,
    population,
    pso,
    sa_epoch,
    sorting,
)
from parasched.heuristics._published.trial import Trial

MODULES = (archives, encodings, ga_adaptive, leaders, mopso, operators, population, pso, sa_epoch)
DRAWS = {
    "uniform": lambda random: random.random(),
    "below": lambda random, count: int(random.integers(count)),
    "exponential": lambda random: random.exponential(),
}
compiled_levy = operators.levy


@pytest.fixture
def plain(monkeypatch):
    """Swaps compiled functions for their sources, and returns NumPy's generator to feed them."""
    for module in (*MODULES, sorting, scoring, shop):
        for name, value in list(vars(module).items()):
            if hasattr(value, "py_func"):
                monkeypatch.setattr(module, name, DRAWS.get(name, value.py_func))
    return np.random.default_rng(0)


def trial_for(jobs, machines):
    instance = Problem.from_arrays(np.ones((jobs, machines)))._instance
    return Trial(Task(instance, Criterion.of(instance)))


def sequences(trial):
    """With jobs counted from 1, as in the papers."""
    plan = trial.evaluator.plan()
    return [[job + 1 for job in jobs] for jobs in plan.sequences(trial.evaluator.shop.m)]


def test_pakzad_decoding(plain):
    trial, string = trial_for(8, 3), np.array([6, 1, 7, 4, 9, 10, 8, 3, 2, 5]) - 1
    encodings.decode_string(trial, string, True)
    assert sequences(trial) == [[6, 1, 7, 4], [], [8, 3, 2, 5]]
    assert encodings.string_of(trial.evaluator.plan(), 3).tolist() == string.tolist()
    string[[4, 5]] = string[[5, 4]]
    encodings.decode_string(trial, string, True)
    assert sequences(trial) == [[], [6, 1, 7, 4], [8, 3, 2, 5]]


def test_pakzad_repair(plain):
    ranks, order, spare = np.zeros((3, 8), dtype=int)
    values = np.array([2.412, 5.318, 6.215, 4.915, 0.597, 6.617, 8.363, 4.902])
    operators.rank(values, ranks, order, spare)
    assert (ranks + 1).tolist() == [2, 5, 6, 4, 1, 7, 8, 3]


@pytest.mark.parametrize(
    ("string", "expected"),
    [
        ([4, 8, 1, 12, 2, 3, 11, 9, 10, 5, 7, 6], [[4, 8, 1], [2, 3], [9, 10, 5, 7, 6]]),
        ([4, 8, 1, 5, 11, 12, 3, 2, 9, 10, 7, 6], [[4, 8, 1, 5], [], [3, 2, 9, 10, 7, 6]]),
    ],
)
def test_behnamian_decoding(plain, string, expected):
    trial = trial_for(10, 3)
    encodings.decode_string(trial, np.array(string) - 1, False)
    assert sequences(trial) == expected


def test_behnamian_crossover_and_insertion(plain):
    """The text keeps what stays outside the cuts, and the order of the jobs between them."""
    own = np.array([4, 8, 1, 11, 2, 3, 12, 9, 10, 5, 7, 6]) - 1
    guide = np.array([7, 2, 1, 4, 11, 3, 10, 6, 12, 5, 8, 9]) - 1
    child, marks = np.zeros((2, 12), dtype=int)
    operators.order_crossover(own, guide, 2, 10, child, marks)
    assert (child + 1).tolist() == [4, 8, 2, 1, 11, 3, 10, 12, 5, 9, 7, 6]
    operators.insert(own, 3, 1)
    assert (own[:5] + 1).tolist() == [4, 11, 8, 1, 2]
    operators.insert(own, 1, 3)
    assert (own[:5] + 1).tolist() == [4, 8, 1, 11, 2]


@pytest.mark.parametrize("is_near_last", [False, True])
def test_yeh_decoding_and_mutation(plain, is_near_last):
    """The figure's keys are lost, so the first ones are made up to fit its schedule."""
    trial = trial_for(6, 3)
    encodings.decode_keys(trial, np.array([2.1, 3.5, 1.7, 2.6, 3.1, 1.2]) - 1, is_near_last)
    assert sequences(trial) == [[6, 3], [1, 4], [5, 2]]
    encodings.decode_keys(trial, np.array([1.89, 3.54, 2.75, 1.06, 3.12, 2.07]) - 1, is_near_last)
    assert sequences(trial) == [[4, 1], [6, 3], [5, 2]]


@pytest.mark.parametrize(
    ("first", "second", "mask", "expected"),
    [
        (
            [0, 3.54, 0, 2.58, 3.12, 0],
            [1.89, 0, 2.75, 0, 0, 2.07],
            [0, 1, 0, 1, 1, 0],
            [1.89, 3.54, 2.75, 2.58, 3.12, 2.07],
        ),
        (
            [1, 0, 1, 0, 1, 0, 0],
            [0, 1, 0, 0, 0, 1, 1],
            [1, 0, 0, 1, 0, 0, 0],
            [1, 1, 0, 0, 0, 1, 1],
        ),
    ],
    ids=["yeh", "asghari"],
)
def test_uniform_crossover(plain, first, second, mask, expected):
    child = [None] * len(first)
    operators.uniform_crossover(first, second, mask, child)
    assert child == expected


def test_asghari_exchange(plain):
    trial = trial_for(3, 1)
    genes = encodings.keys_of(Plan.from_pairs([(2, 0), (0, 0), (1, 0)]))
    genes[[2, 0]] = genes[[0, 2]]
    encodings.decode_keys(trial, genes, True)
    assert sequences(trial) == [[1, 3, 2]]


def test_scramble_stays_within_its_stretch(plain):
    seen = set()
    for _ in range(100):
        genes = list(range(6))
        operators.scramble(plain, genes, 1, 4)
        seen.add(tuple(genes))
    assert len(seen) == 6 and {(g[0], *g[4:]) for g in seen} == {(0, 4, 5)}


def test_mutation_rate_falls_only_without_progress(plain):
    breeder = SimpleNamespace(first_rate=1.0, rate_step=0.4, final_rate=0.05)
    rates = []
    for step, loss in enumerate([9, 9, 8, 8, 8, 8], 1):
        breeder.trial = SimpleNamespace(step=step)
        breeder.population = SimpleNamespace(size=1, parent_losses=[loss])
        ga_adaptive._adapt(breeder)
        rates.append(breeder.mutation_rate)
    assert rates == pytest.approx([1, 0.6, 0.6, 0.2, 0.05, 0.05])


def test_cooling_waits_for_equilibrium(plain):
    annealer = SimpleNamespace(epoch=2, tolerance=0.2, cooling=0.5, temperature=1, forgets=True)
    annealer.epoch_sum = annealer.epoch_count = annealer.past_sum = annealer.past_count = 0
    temperatures = []
    for loss in [10, 10, 4, 4, 7, 7]:
        sa_epoch.count_accepted(annealer, loss)
        temperatures.append(annealer.temperature)
    assert temperatures == [1, 1, 1, 1, 1, 0.5]


def test_metropolis(plain):
    taken = [operators.accepts(plain, 3.0, 1.0, 2.0) for _ in range(4000)]
    assert np.mean(taken) == pytest.approx(math.exp(-1), abs=0.03)
    assert operators.accepts(plain, 1.0, 1.0, 0.0) and not operators.accepts(plain, 1.1, 1.0, 0.0)


@pytest.mark.parametrize(
    ("losses", "shares"),
    [
        ([1, 2, 4], [4, 2, 1]),
        ([2, math.inf, 2], [1, 0, 1]),
        ([math.inf] * 3, [1, 1, 1]),
        ([-1, 0, 1], [6, 3, 2]),
        ([0, 0, 0], [1, 1, 1]),
    ],
)
def test_roulette(plain, losses, shares):
    wheel = np.zeros(3)
    population.build_wheel(losses, wheel)
    counts = np.bincount([population.spin(plain, wheel) for _ in range(4000)], minlength=3)
    assert counts / 4000 == pytest.approx(np.array(shares) / sum(shares), abs=0.03)


def test_argsort_is_stable(plain):
    for count in (1, 12, 13, 49, 200):
        keys, (order, spare) = plain.integers(0, 20, count), np.zeros((2, count), dtype=int)
        sorting.argsort(keys, order, spare, count)
        assert order.tolist() == np.argsort(keys, kind="stable").tolist()


def test_torabi_decoding(plain):
    trial = trial_for(5, 2)
    mopso.decode_matrix(trial, np.array([[0.2, 4, 2.2, 3.7, 4], [4, 1.6, 4, 4, 1.9]]).T.ravel())
    assert sequences(trial) == [[1, 3, 4], [2, 5]]


def archive_of(points):
    pool = archives.Archives(1, 20, 1, 1, 2)
    for point in points:
        slot = archives.claim(pool)
        pool.values[slot] = point
        archives.offer(pool, 0, slot)
        archives.release(pool, slot)
    return pool


def test_archive_keeps_the_non_dominated_and_frees_the_rest(plain):
    pool = archive_of([(3, 3), (1, 5), (3, 3), (4, 4), (5, 1), (2, 3)])
    assert pool.values[pool.members[0, : pool.count[0]]].tolist() == [[1, 5], [5, 1], [2, 3]]
    assert pool.free_count == 17


def test_torabi_leader_quotas(plain):
    """Of 8 leaders for 100 particles, the 4 loneliest lead 13, and the others 12."""
    pool = archive_of([(x, 100 - x) for x in (0, 30, 50, 52, 54, 56, 60, 100)])
    values, (quota, leader) = plain.uniform(0, 100, (100, 2)), np.zeros((2, 100), dtype=int)
    values[0] = 53.9, 46
    leaders.allot_leaders(pool, 0, values, quota, leader)
    assert np.bincount(leader).tolist() == [13, 13, 12, 12, 12, 12, 13, 13]
    assert leader[0] == 4
    assert leaders.farthest(pool, 0, 1) == 7 and leaders.farthest(pool, 0, 6) == 0
    leaders.allot_leaders(pool, 0, values, quota, leader[:3])
    assert sorted(leader[:3]) == [0, 1, 7]


@numba.njit
def draw_steps(random, beta, scale, steps):
    for i in range(len(steps)):
        steps[i] = compiled_levy(random, beta, scale)


@pytest.mark.parametrize("beta", [0.5, 1.0, 1.5, 1.9])
def test_levy_steps(beta):
    steps, scale = np.zeros(400_000), operators.levy_scale(beta)
    draw_steps(Random(1), beta, scale, steps)
    u, v = np.random.default_rng(1).normal(size=(2, len(steps)))
    assert stats.ks_2samp(steps, scale * u / np.abs(v) ** (1 / beta)).pvalue > 0.001
    # The tail is that of the stable law: P(|step| > x) → 2 Γ(β) sin(πβ/2) / (π x^β).
    far = np.quantile(np.abs(steps), 0.995)
    tail = 2 * math.gamma(beta) * math.sin(math.pi * beta / 2) / (math.pi * far**beta)
    assert tail == pytest.approx(0.005, rel=0.1)


def test_levy_scale():
    assert operators.levy_scale(1.0) == pytest.approx(1)
    assert operators.levy_scale(1.5) == pytest.approx(0.696575, abs=1e-6)


@pytest.mark.parametrize(
    ("beta", "is_absolute", "velocity", "position"),
    [
        (0, False, [2.5, -0.5, -1.25], [2, 0, 1]),
        (1.5, False, [-3, -0.5, 0.5], [0, 1, 2]),
        (1.5, True, [3, -0.5, -3], [2, 1, 0]),
    ],
)
def test_the_swarms_updates_by_hand(plain, monkeypatch, beta, is_absolute, velocity, position):
    """(38), and (40) read both ways, with w = 0.5, c1 = 2, c2 = 1 and a top speed of 3.

    The first place is 2 below its own best, the second agrees with both guides, and the third is
    2 above its own best and 1 above the leader's. The uniform numbers are 0.5, 0.25 and 0.25, and
    the Lévy steps −1, −0.5 and 1.5: so the third speed is 0 + 2 · −0.5 · −2 + 1 · 1.5 · −1 = 0.5.
    """
    factors = iter([-1, -0.5, 1.5] if beta else [0.5, 0.25, 0.25])
    for name in ("uniform", "levy"):
        monkeypatch.setattr(pso, name, lambda *_: next(factors))
    swarm = SimpleNamespace(
        **{"weight": 0.5, "c1": 2, "c2": 1, "top_speed": 3, "is_absolute": is_absolute},
        **{"beta1": beta, "beta2": beta, "scale1": 1, "scale2": 1, "trial": trial_for(3, 1)},
        position=np.array([[0, 1, 2]]),
        velocity=np.array([[1.0, -1.0, 0.0]]),
        own_best=np.array([[2, 1, 0]]),
        leader=np.array([0, 1, 1]),
        moved=np.zeros(3),
        order=np.zeros(3, int),
    )
    pso._move(swarm, 0)
    assert (swarm.velocity[0].tolist(), swarm.position[0].tolist()) == (velocity, position)


def test_the_printed_annealer_never_changes_a_jobs_machine():
    problem = Problem.from_arrays([[9, 1], [9, 1], [1, 9]])
    start = [("J1", "M1"), ("J2", "M1"), ("J3", "M2")]
    for rate, makespan in ((0, 18), (0.8, 2)):
        params = {"transfer_rate": rate}
        result = parasched.solve(problem, "sa-epoch", iterations=500, start=start, params=params)
        assert result.objective == makespan
