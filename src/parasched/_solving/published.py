"""The rows of the papers' methods. docs/methods.md says where each default comes from."""

from __future__ import annotations

from parasched._solving.method import Method, Param


def _entry(name: str) -> str:
    return f"heuristics._published.{name}:{name}"


def _share(default: float | None, meaning: str) -> Param:
    return Param(float, default, meaning, high=1)


def _population(default: int | None, meaning: str = "solutions in a generation") -> Param:
    return Param(int, default, meaning, low=2, high=10_000)


def _rule(default: int | None, otherwise: str = "") -> Param:
    meaning = "where to stop when no limit is given"
    return Param(int, default, f"{meaning}; by default {otherwise}" if otherwise else meaning)


def _elitism(default: bool) -> Param:
    return Param(bool, default, "the best parent survives unchanged")


def _swarm(size: int, inertia: float, damping: float, c1: float, c2: float) -> dict[str, Param]:
    return {
        "population": _population(size),
        "generations": _rule(None, "the clock"),
        "inertia": Param(float, inertia, "the first weight of the old velocity", high=10),
        "damping": _share(damping, "multiplies that weight in each generation"),
        "c1": Param(float, c1, "the pull of a particle's own best", high=100),
        "c2": Param(float, c2, "the pull of its leader", high=100),
    }


def _rank_speed(default: float) -> Param:
    return Param(float, default, "as a share of the permutation's length", high=100)


def _beta(default: float, pull: str) -> Param:
    return Param(float, default, f"the Lévy index of the pull {pull}", low=0.3, high=1.99)


def _cooling(temperature: float, when: str) -> dict[str, Param]:
    return {
        "temperature": Param(float, temperature, "the first temperature, in units of the score"),
        "cooling": _share(0.9, f"multiplies the temperature {when}"),
    }


def _encoding(default: str | None, meaning: str) -> Param:
    return Param(str, default, meaning, choices=("keys", "string"))


_STALL = Param(int, None, "with no limit given, stop after this many evaluations in vain", low=1)
_MATRIX_LIMITS = {
    "max_position": Param(float, 4.0, "positions lie between 0 and this", low=1e-3, high=1e3),
    "max_velocity": Param(float, 4.0, "the longest step", high=1e3),
}

RANDOM = Method(
    "the best of independent random schedules, as a baseline",
    "heuristics._published.sampling:sample",
    "heuristics._published.sampling:sample_front",
    params={"encoding": _encoding("string", "string, which can leave machines idle, or keys")},
)
PUBLISHED = {
    "pso": Method(
        "Pakzad-Moghaddam's particle swarm on permutations",
        _entry("pso"),
        params={
            **_swarm(200, 0.2, 1.0, 2.0, 2.0),
            "max_velocity": _rank_speed(0.03),
            "stall": _STALL,
        },
    ),
    "lfepso": Method(
        "Pakzad-Moghaddam's particle swarm with Lévy flights",
        _entry("lfepso"),
        params={
            **_swarm(50, 0.2, 1.0, 0.5, 0.2),
            "max_velocity": _rank_speed(0.3),
            "beta1": _beta(1.2, "c1"),
            "beta2": _beta(1.8, "c2"),
            "levy": Param(
                str, "signed", "the factors: signed or absolute", choices=("signed", "absolute")
            ),
            "stall": _STALL,
        },
    ),
    "dpso": Method(
        "Behnamian's discrete particle swarm",
        _entry("dpso"),
        params={"population": _population(20), "generations": _rule(50)},
    ),
    "ga-balin": Method(
        "a load-balancing genetic algorithm after Balin, the baseline of dpso",
        _entry("ga_balin"),
        params={
            "population": _population(60),
            "generations": _rule(50),
            "pressure": Param(float, 1.0, "how strongly the roulette favours the best", high=100),
            "crossover_rate": _share(0.3, "the chance that a child has two parents"),
            "balance_rate": _share(1.0, "the chance that a job leaves the latest machine"),
            "mutation_rate": _share(0.1, "the chance that a child has one gene redrawn"),
            "elitism": _elitism(True),
        },
    ),
    "sa": Method(
        "the simulated annealing of Yeh et al.",
        _entry("sa"),
        params={
            "moves": _rule(None, "4000 up to 50 jobs, then 30000"),
            **_cooling(100.0, "at each move"),
            "positions": Param(int, 4, "the genes that a move redraws", low=1),
            "encoding": _encoding(None, "keys, or by default the string if hiring is a goal"),
        },
    ),
    "ga": Method(
        "the genetic algorithm of Yeh et al., on random keys",
        _entry("ga"),
        params={
            "population": _population(None, "by default 80 up to 50 jobs, then 200"),
            "generations": _rule(None, "100 up to 50 jobs, then 300"),
            "mutation_rate": _share(None, "by default 0.02 up to 50 jobs, then 0.05"),
            "mutation_per": Param(str, "child", "what it counts", choices=("gene", "child")),
            "bias": _share(0.7, "the chance that a gene comes from the first parent"),
            "elitism": _elitism(False),
        },
    ),
    "ga-adaptive": Method(
        "Asghari and Nezhadali's genetic algorithm with adaptive mutation",
        _entry("ga_adaptive"),
        params={
            "population": _population(30),
            "generations": _rule(None, "jobs × machines"),
            "crossover_rate": _share(0.45, "the chance that a child has two parents"),
            "mutation_rate": _share(1.0, "the first chance that a child is scrambled"),
            "mutation_step": _share(0.001, "what it loses in a generation without progress"),
            "mutation_floor": _share(0.05, "its least value"),
            "stretch": Param(int, 3, "the most genes that one scramble covers", low=1),
            "elitism": _elitism(True),
        },
    ),
    "sa-epoch": Method(
        "Asghari and Nezhadali's simulated annealing with an equilibrium test",
        _entry("sa_epoch"),
        params={
            "moves": _rule(10_000),
            **_cooling(0.5, "at each equilibrium"),
            "epoch": Param(int, 5, "accepted moves between tests of equilibrium", low=1),
            "tolerance": Param(float, 0.2, "the relative change that counts as equilibrium"),
            "average_over": Param(
                str, "temperature", "what an epoch is compared with", choices=("temperature", "run")
            ),
            "transfer_rate": _share(0.8, "the share of moves that may change a job's machine"),
        },
    ),
    "mopso": Method(
        "the multi-objective particle swarm of Torabi et al., for a Pareto front",
        front=_entry("mopso"),
        params={**_swarm(100, 0.8, 0.99, 0.5, 1.5), **_MATRIX_LIMITS},
    ),
    "cmopso": Method(
        "a conventional multi-objective particle swarm, the baseline of mopso",
        front=_entry("cmopso"),
        params={**_swarm(100, 0.8, 0.99, 0.5, 1.5), **_MATRIX_LIMITS},
    ),
}
