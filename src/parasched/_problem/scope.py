"""What a part of the library handles. Whatever its scope does not name, it refuses.

So a new effect or measure reaches an engine, a bound or a model only once someone has added it
to that part's scope. The sets below are closed lists for that reason: never derive one from the
tables of effects and measures.
"""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import dataclass, field

from parasched._errors import UnsupportedError
from parasched._problem.effects import EFFECTS, FORMULA_EFFECTS, SHOP_EFFECTS
from parasched._problem.formula_order import order_of
from parasched._problem.instance import Instance
from parasched._problem.traits import IRREGULAR, MEASURE_TRAITS, SHOP_MEASURES

BASIC_EFFECTS = frozenset(
    {"setups", "releases", "learning", "experience", "deterioration", "tools", "carry", "waiting"}
)
HIRING = frozenset({"hire_cost", "hire_likely", "hire_saving", "hire_risk"})
UNTIMED = HIRING | {"setup_time", "job_cost"}
SUMMED = UNTIMED | {"flow_time", "tardiness", "earliness", "due_distance"}
BASIC_MEASURES = SUMMED | {"makespan", "load_variation", "possibility"}
ALL_EFFECTS, ALL_MEASURES = BASIC_EFFECTS | SHOP_EFFECTS, BASIC_MEASURES | SHOP_MEASURES
WITH_FORMULAS = ALL_EFFECTS | FORMULA_EFFECTS
# By name, the scopes of the modules that have been imported.
DECLARED: dict[str, Scope] = {}


@dataclass(frozen=True)
class Scope:
    """`ignores` holds the effects that a bound leaves out, which only relaxes the problem.

    A part that takes the effect `formulas` takes their measures too.
    """

    name: str
    effects: Set[str]
    measures: Set[str]
    ignores: Set[str] = field(default_factory=frozenset)

    def __post_init__(self) -> None:
        unknown = {*self.effects, *self.ignores} - EFFECTS.keys()
        unknown |= set(self.measures) - MEASURE_TRAITS.keys()
        unknown |= {name for name in set(self.ignores) - unknown if not EFFECTS[name].only_delays}
        if unknown:
            raise ValueError(f"the scope of {self.name} cannot hold {sorted(unknown)}")
        DECLARED[self.name] = self

    def refusal(self, instance: Instance, measures: Iterable[str] = ()) -> str | None:
        """Why the part cannot take these measures of this problem, or None if it can."""
        asked = set(measures)
        # Leaving out a delay raises the earliness, unless the jobs may wait as long by choice.
        is_relaxed = not asked & IRREGULAR or (instance.waits and "waiting" in self.effects)
        if "formulas" in instance.effects & self.effects:
            if instance.effects & self.ignores:
                is_relaxed = order_of(instance, asked).is_regular
            asked -= instance.laws.terms.keys()
        taken = {*self.effects, *self.ignores} if is_relaxed else self.effects
        foreign = [e.label for name, e in EFFECTS.items() if name in instance.effects - taken]
        foreign += sorted(asked - self.measures)
        return f"it cannot state {' or '.join(foreign)}" if foreign else None

    def takes(self, instance: Instance, measures: Iterable[str] = ()) -> bool:
        return self.refusal(instance, measures) is None

    def require(self, instance: Instance, measures: Iterable[str] = ()) -> None:
        if reason := self.refusal(instance, measures):
            raise UnsupportedError(f"{self.name} does not fit: {reason}; use --method auto")
