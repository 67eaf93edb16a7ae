"""Random problems that have a given pair of effects or measures, and little else."""

import itertools
import random

from formula_problems import OWN_MEASURES, with_formulas
from shop_oracle import RULES, random_shop
from strategies import EFFECTS as PLAIN
from strategies import random_problem

from parasched import InputError, Problem
from parasched._problem.effects import EFFECTS
from parasched._problem.rules import JOB_RULES
from parasched._problem.traits import MEASURES

OF_FORMULAS = ("formulas", "holds", *OWN_MEASURES)
# `carry` is refused beside experience, and lets nobody wait. Under formulas, only holds wait.
_EXCLUSIVE = [{"carry", it} for it in ("experience", "waiting", "holds", "longest_waits")]
_EXCLUSIVE += [{"waiting", it} for it in OF_FORMULAS]
_INGREDIENTS = (*PLAIN, *RULES, *MEASURES, "carry")
_DRAWS = 600


def pairs():
    """Each effect and measure also makes a pair with itself."""
    everything = itertools.combinations_with_replacement([*EFFECTS, *MEASURES, *OWN_MEASURES], 2)
    return [pair for pair in everything if set(pair) not in _EXCLUSIVE]


def problem_with(pair, r, jobs, machines):
    """From a problem with nearly all ingredients, those that the pair does not need are dropped.

    So nothing here says what makes an effect, and a new one only needs its random problems.
    """
    # Few provers take formulas, so other pairs go without.
    ingredients = (*_INGREDIENTS, *(OF_FORMULAS if set(pair) & set(OF_FORMULAS) else ()))
    for _ in range(_DRAWS):
        seed = r.getrandbits(32)
        kept = [it for it in ingredients if it in pair or r.random() < 0.7]
        if has(pair, data := _made_of(kept, seed, jobs, machines)):
            break
    else:
        raise AssertionError(f"no random problem has {pair}; add it to the tests' problems")
    spared = r.choice((0, 0, 0, 0.07, 0.2))
    spare = [it for it in kept if r.random() >= spared and it not in set(pair) & set(MEASURES)]
    # By halves, since most of them can go.
    groups = [r.sample(spare, len(spare))]
    while groups:
        group = groups.pop()
        fewer = [it for it in kept if it not in group]
        # With fewer ingredients, the same seed may lose the pair by chance.
        for other in range(seed, seed + (1 if len(group) > 1 else 4)):
            if has(pair, trial := _made_of(fewer, other, jobs, machines)):
                kept, data, seed = fewer, trial, other
                break
        else:
            groups += [group[::2], group[1::2]] * (len(group) > 1)
    wanted = features(data)
    # Some ingredients, such as speeds and zeros, vary the data without being an effect.
    for extra in r.sample([*PLAIN, *RULES], 8):
        if features(trial := _made_of([*kept, extra], seed, jobs, machines)) == wanted:
            kept, data = [*kept, extra], trial
    # An effect may come by several fields, of which a prover takes only some.
    for key in r.sample(JOB_RULES, len(JOB_RULES) - 1):
        jobs = [{name: it for name, it in job.items() if name != key} for job in data["jobs"]]
        if jobs != data["jobs"] and features(trial := data | {"jobs": jobs}) == wanted:
            data = trial
    return data


def features(data):
    try:
        instance = Problem.from_dict(data)._instance
    except InputError:
        return set()
    return instance.effects | instance.goals.keys()


def has(pair, data):
    return set(pair) <= features(data)


def _made_of(ingredients, seed, jobs, machines):
    r = random.Random(seed)
    has_formulas = bool(set(ingredients) & set(OF_FORMULAS))
    holds = "holds" in ingredients or (has_formulas and "within" in ingredients)
    limits = {
        # Every choice of holds for four jobs would take the oracle a minute.
        "jobs": (2, 3) if holds and jobs == (2, 4) else jobs,
        "machines": machines,
        "effects": [it for it in PLAIN if it in ingredients],
        "readings": ["carry"] if "carry" in ingredients else ["centroid", "mode", "pessimistic"],
        "densities": [1],
    }
    rules = [it for it in RULES if it in ingredients]
    data = random_shop(seed, rules, **limits) if rules else random_problem(seed, **limits)
    weights = {goal: r.choice((1, 1, 2, 0.5)) for goal in MEASURES}
    fallback = r.choice(("makespan", "makespan", "tardiness", "flow_time"))
    own = [goal for goal in OWN_MEASURES if goal in ingredients]
    goals = {goal: weights[goal] for goal in MEASURES if goal in ingredients}
    goals = goals or ({} if own else {fallback: 1})
    combine = r.choice(("sum", "sum", "sum", "sum", "lp", "th"))
    objective = {"goals": goals, "combine": combine, "gamma": r.choice((0, 0.4, 1))}
    objective["p"] = r.choice((1, 1, 1, 2))
    data |= {"objective": data["objective"] | objective}
    if has_formulas:
        return with_formulas(data, seed, goals=own, holds=holds)
    return data
