"""Random problems with formulas, on top of any effects and shop rules.

Random trees reach every operator, but are seldom monotone, and dominance and bounds only bite on
formulas that are. So most formulas come from templates, of which some just miss that property.
"""

import copy
import math
import random
import re

from shop_oracle import RULES, SHOP_MEASURES, ShopOracle, random_shop
from strategies import EFFECTS, MEASURES, random_problem, seeds

OWN_MEASURES = ("own_sum", "own_max")
STYLES = ("monotone", "near miss", "tree")
COLOURS = ("white", "red", "black")

# By place, the templates that never reward a later start, and then those that may, or that fail.
# <t> stands for a time, <d> for a length, and <c> for a small coefficient.
TEMPLATES = {
    "work": (
        [
            "duration * (0.4 + 0.6 * position ** -0.322)",
            "duration * position ** <c>",
            "duration * max(0.6, (1 + done / 30) ** -0.3)",
            "duration * (1 + skill * exp(0.05 * (free - start))) ** -0.3",
            "duration + (extra if start > cooled else 0)",
            "duration + <c> * start",
            "duration + <c> * max(0, start - <t>)",
            "duration + <c> * (start - free)",
            "duration + floor(start / <d>)",
            "duration + log(1 + start) + sqrt(used)",
            "duration / edge",
            "duration if service else duration / edge",
            "duration + <c> * setup",
            "ceil(duration / 2) * 2",
        ],
        [
            "duration * (0.1 if start >= <t> else 1)",
            "duration + (extra if start < cooled else 0)",
            "duration + (extra if cooled < start < cooled + <d> else 0)",
            "duration + max(0, <t> - 0.99 * start)",
            "duration + max(0, <t> - start)",
            "duration + max(0, <t> - 1.01 * start)",
            "duration + max(0, <t> - 2 * start)",
            "duration + 2 * max(0, <t> - free)",
            "duration + 1.5 * abs(start - <t>) / position",
            "duration + start % <d>",
            "duration + -start % <d> * 2",
            "duration * price(start)",
            "duration / price(start)",
            "duration + bonus * min(start, <t>) + 2 * <t>",
            "duration * (1 + abs(done - <t>) / 10)",
            "duration * (2 - position % 2)",
            "duration * (0.3 if used > <d> else 1)",
            "duration * (start >= <t>)",
            "duration - <d> * (position == 1) / 2",
            "duration + sqrt(<t> + <t> - start)",
        ],
    ),
    "setup": (
        [
            "<c> * done",
            "setup + <c> * free",
            "setup * position ** -0.3",
            "setup + (<d> if used > <t> else 0)",
            "0.5 * (width - last) if width > last else 0.1 * (last - width)",
            "setup + <d> * (colour != shade)",
            "<d> if shade == 'black' and colour != 'black' else setup",
        ],
        [
            "max(0, <t> - 2 * free)",
            "setup + (<d> if free < <t> else 0)",
            "setup + <d> * (done < <d>)",
            "<d> * (position % 2 == 0)",
            "price(free) + setup",
            "width - last + <d>",
        ],
    ),
    "overrun": (
        [
            "0 if service else used + work - <t> - 5",
            "end - cooled - <t> if service else 0",
            "0.6 - edge",
            "start - release - <t>",
            "position - 2",
            "end > <t> + <t>",
            "max(-1, end - due - <t>)",
        ],
        [
            "<d> - start if service else 0",
            "start - free - <d>",
            "<t> < end < <t>",
            "price(start) - 3",
            "abs(end - <t>) - <t>",
            "<d> - done if service else -1",
            "last - width",
        ],
    ),
    "term": (
        [
            "weight * max(0, end - due) ** 2",
            "0 if service else weight * end",
            "weight * end ** 2",
            "end - min(due, <t>)",
            "weight * (1 - exp(-<c> * end))",
            "weight * (end > due)",
            "min(work, max(0, end - due))",
            "ceil(end / <d>) * extra",
            "power * work + setup",
            "power * price(0, end)",
            "start - release - <t>",
            "bonus * position",
            "done + end",
            "-extra * (end <= cooled)",
        ],
        [
            "power * price(start, end)",
            "price(start) * work",
            "bonus * end",
            "-end",
            "abs(end - cooled)",
            "(end - <t>) ** 2",
            "end - 1.01 * start",
            "end - 0.99 * free",
            "weight * (start - free)",
            "weight * end - (<t> if start > <t> else 0)",
            "end % <d>",
            "end - 2 * done",
            "end * (edge - 0.8)",
            "log(start)",
            "weight / (end - <t>)",
        ],
    ),
}
STATES = {
    "done": (0, ["done + duration", "done + work"], ["done + bonus", "abs(<d> - done) + duration"]),
    "used": (
        0,
        ["0 if service else used + work", "used + work + setup"],
        ["(used + work) % <t>", "work if used > <d> else used + work", "max(0, <t> - end)"],
    ),
    "edge": (
        1,
        ["edge * (1 - dulling)", "1 if service else edge * (1 - dulling)"],
        ["1 if edge < 0.7 else edge * (1 - dulling)", "min(1, edge + (start - free) / 9) * 0.7"],
    ),
    "skill": (0, ["skill * exp(0.05 * (free - start)) + 1"], ["skill + end / 3"]),
    "last": (4, ["width"], ["max(last, width)", "width if end > <t> else last"]),
    "shade": (
        "white",
        ["colour"],
        ["'white' if service else colour", "shade if start < <t> else colour"],
    ),
}
# What a tree may read, besides the states and values.
_BEFORE = ("duration", "setup", "position", "free", "release", "weight", "min(due, 40)")
_READS = {"setup": _BEFORE, "work": (*_BEFORE, *["start"] * 4)}
_AFTER = (*_BEFORE, *["start", "end", "end", "work"] * 2)
_OWN = ("done", "used", "edge", "last", "extra", "bonus", "power", "service", "width")
_FORMS = (
    *["({} + {})", "({} - {})", "({} * {})", "min({}, {})", "max({}, {})"] * 2,
    *("({} / {})", "({} / (1 + abs({})))", "({} // <d>)", "({} // {})", "({} % <d>)", "({} % {})"),
    *("({}) ** 2", "abs({}) ** 0.5", "({}) ** -1", "({}) ** 1.5", "0.9 ** min(20, abs({}))"),
    *("(-{})", "(+{})", "abs({})", "floor({})", "ceil({})", "min({}, {}, {})", "max({}, {}, {})"),
    *("exp(min(3, {}))", "exp(-abs({}) / 9)", "log({})", "log(1 + abs({}), 2)", "sqrt({})"),
    *(f"({{}} {sign} {{}})" for sign in ("<", "<=", ">", ">=", "==", "!=")),
    *("({} < {} <= {})", "({} and {})", "({} or {})", "(not {})", "({} if {} else {})"),
    *["({} if {} > <t> else {})", "price(abs({}))", "price({}, {})"] * 2,
)
_OPERATORS = ("+", "-", "*", "/", "//", "%", "**", "<", "<=", ">", ">=", "==", "!=", "and", "or")
_WILD_FORMS = (
    *(f"{{}} {operator} {{}}" for operator in _OPERATORS),
    *(f"{name}({{}})" for name in ("abs", "floor", "ceil", "exp", "log", "sqrt", "", "", "", "")),
    *("-{}", "+{}", "(not {})", "({} if {} else {})", "log({}, {})", "{} < {} <= {}"),
    *("min({}, {})", "max({}, {})", "min({}, {}, {})", "max({}, {}, {},)"),
)


def wild_expression(r, atoms, depth):
    """Without guards, and with few brackets, for the arithmetic itself."""
    if depth == 0 or r.random() < 0.15:
        return r.choice(atoms)
    form = r.choice(_WILD_FORMS)
    return form.format(*(wild_expression(r, atoms, depth - 1) for _ in range(form.count("{}"))))


def random_tree(r, names, depth):
    """Its text, with the placeholders of the templates."""
    if depth == 0 or r.random() < 0.15:
        others = "<t>", "<d>", "<c>", "0", "1", "2", "(colour == shade)", "(colour != 'red')"
        return r.choice(names if r.random() < 0.7 else others)
    form = r.choice(_FORMS)
    return form.format(*(random_tree(r, names, depth - 1) for _ in range(form.count("{}"))))


def with_formulas(data, seed, styles=STYLES, goals=None, holds=None):
    """A copy with formulas. `goals` are those of OWN_MEASURES to add; None leaves it to chance."""
    r, data = random.Random(f"formulas {seed}"), copy.deepcopy(data)
    style, horizon = r.choice(styles), 4 + 6 * len(data["jobs"]) / len(data["machines"])
    if goals is None:
        goals = [name for name in OWN_MEASURES if r.random() < 0.4]
    if holds is None:
        holds = r.random() < 0.25

    def filled(text):
        draws = {
            "t": lambda: r.randint(1, round(horizon)) + r.choice((0, 0, 0.37)),
            "d": lambda: r.choice((1, 2, 3, 5, 2.5, 7.3)),
            "c": lambda: r.choice((0.05, 0.1, 0.25, 0.5)),
        }
        return re.sub("<([tdc])>", lambda found: str(draws[found[1]]()), text)

    def template(monotone, others):
        return r.choice(others if style != "monotone" and r.random() < 0.6 else monotone)

    def formula(place):
        if style != "tree" or r.random() < 0.3:
            return filled(template(*TEMPLATES[place]))
        tree = random_tree(r, (*_READS.get(place, _AFTER), *_OWN), r.randint(1, 3))
        # The oracle follows a calendar only so far, so lengths are capped.
        lengths = "min(30, abs({}))", "duration + max(0, min(9, {}))", "min(30, duration + {})"
        frames = {"term": ["{}"], "overrun": ["{} - <t>", "min(1, {}) - 0.5"]}.get(place, lengths)
        return filled(r.choice(frames).format(tree))

    def state(name):
        first, *choices = STATES[name]
        text = template(*choices)
        if style == "tree" and name in ("used", "last") and r.random() < 0.5:
            text = f"min(20, abs({random_tree(r, (*_AFTER, *_OWN), 2)}))"
        return {"first": r.choice((first, 0)) if name == "shade" else first, "next": filled(text)}

    density = r.choice((0.1, 0.3, 0.7))
    places = [place for place in ("setup", "work", "overrun") if r.random() < density]
    places = places or ([] if goals else [r.choice(("setup", "work", "work"))])
    section = {place: formula(place) for place in places}
    texts, states, measures = list(section.values()), {}, {}
    for name in (it for it in OWN_MEASURES if it in goals or r.random() < 0.1):
        passes_over = name == "own_max" and r.random() < 0.2
        texts.append("end - due" if passes_over else formula("term"))
        measures[name] = {name.removeprefix("own_"): texts[-1]}
    read = set()
    for text in texts:  # a state's formula joins the list, and may read another state
        read |= set(re.findall(r"\w+", text))
        for name in (it for it in STATES if it in read and it not in states):
            states[name] = state(name)
            texts.append(states[name]["next"])
    section |= {
        "state": states,
        "measures": measures,
        "values": _add_values(data, read, r, horizon),
    }
    if "price" in read:
        times = [0, *sorted(r.sample((1, 2.5, 4, 6, 7, 9), r.randint(0, 3)))]
        steps = [[time, r.choice((0, 0.5, 1, 1, 2, 2, 3, 5, -1))] for time in times]
        section["curves"] = {"price": {"steps": steps} | r.choice(({}, {"period": 10}))}
    if holds and data["fuzzy"]["read"] != "carry":
        step = r.choice((1, 2.5, 4, 7))
        section["wait"] = {"step": step, "until": step * r.choice((1, 2, 2.5, 3))}
    for job in () if "wait" in section else data["jobs"]:
        job.pop("within", None)
    data["formulas"] = {key: it for key, it in section.items() if it}
    data["objective"]["goals"] |= {name: r.choice((1, 1, 2, 0.5)) for name in goals}
    return data


def _add_values(data, read, r, horizon):
    """Give jobs and machines the values that are read, and return the defaults."""
    draws = {
        "extra": lambda: r.choice(
            (r.randint(0, 9), r.randint(0, 9), sorted(r.sample(range(9), 3)))
        ),
        "cooled": lambda: r.randint(0, round(horizon)),
        "dulling": lambda: r.choice((0, 0.1, 0.25, 0.4)),
        "service": lambda: r.choice((0, 0, 1)),
        "width": lambda: r.randint(1, 9),
        "power": lambda: r.randint(1, 4),
        "bonus": lambda: r.choice((-2, -0.1, 0, 1, 1, 3)),
        "colour": lambda: r.choice(COLOURS),
    }
    draws = {name: draw for name, draw in draws.items() if name in read}
    machines = [machine["name"] for machine in data["machines"]]
    for name, draw in draws.items():
        of_jobs, by_machine = r.choice((0.2, 0.9, 0.9)), r.choice((0, 0, 0.5))
        for machine in (it for it in data["machines"] if r.random() < 0.4):
            machine.setdefault("values", {})[name] = draw()
        for job in (it for it in data["jobs"] if r.random() < of_jobs):
            each = {k: draw() for k in r.sample(machines, r.randint(1, len(machines)))}
            job.setdefault("values", {})[name] = each if r.random() < by_machine else draw()
    return {name: draw() for name, draw in draws.items()}


def random_formula_problem(seed, styles=STYLES, holds=None, rules=RULES, **limits):
    """Half have shop rules, and a third few effects. `limits` are those of `random_problem`."""
    r = random.Random(f"mix {seed}")
    goals = r.sample((*MEASURES, *MEASURES[:3] * 4, *SHOP_MEASURES), 4)
    limits = {"goals": list(dict.fromkeys(goals)), "effects": EFFECTS} | limits
    if r.random() < 0.3:
        limits = {"densities": [0.1], "combines": ["sum"]} | limits
    is_shop = rules and r.random() < 0.5
    data = random_shop(seed, rules, **limits) if is_shop else random_problem(seed, **limits)
    data = with_formulas(data, seed, styles, holds=holds)
    goals = data["objective"]["goals"]
    if goals.keys() & OWN_MEASURES and r.random() < 0.5:
        kept = {name: goals[name] for name in (*OWN_MEASURES, "skip_cost") if name in goals}
        data["objective"] |= {"goals": kept, "combine": "sum"}
    return data


def formula_problems(**limits):
    return seeds.map(lambda seed: random_formula_problem(seed, **limits))


def tiny_formula_problem(seed):
    """Small enough for the oracle to try every order and every hold."""
    holds = seed % 3 == 0
    return random_formula_problem(seed, holds=holds, jobs=(2, 4 - holds), machines=(1, 2))


def same_measures(ours, truth):
    """None stands for an impossible order. `truth` may hold more measures."""
    if ours is None or truth is None:
        return ours is truth
    return all(
        math.isclose(it, truth[name], rel_tol=1e-7, abs_tol=1e-7) for name, it in ours.items()
    )


def rounding_decides(data, schedule, holds=None):
    """Whether the last digit of a number can change this plan's measures, as at a jump.

    Two correct programs may then differ. Whole numbers and halves are exact in both, unless they
    come from a fuzzy value or from experience.
    """
    r, oracle = random.Random(0), ShopOracle(data)
    given = [oracle.on(job, "duration", machine) for job, machine in schedule]
    given += [job.get("due") for job in data["jobs"]]
    is_fuzzy = any(isinstance(it, list | dict) for it in given)
    is_inexact = is_fuzzy or "experience" in data

    def blur(name, value):
        if isinstance(value, str) or name == "position":
            return value
        is_exact = (value * 64).is_integer() and not is_inexact and name != "extra"
        return value if is_exact else value * (1 + r.choice((-1e-13, 0, 1e-13)))

    truth, blurred = oracle.measures(schedule, holds), ShopOracle(data, blur)
    return not all(same_measures(blurred.measures(schedule, holds), truth) for _ in range(40))
