"""In words, which property of the formulas the bounds needed, and could not derive."""

from __future__ import annotations

from collections.abc import Iterator, Set
from dataclasses import replace

import numpy as np

from parasched._errors import quoted
from parasched._problem.effects import COUPLING
from parasched._problem.formula_order import SAME, order_of, signs_of
from parasched._problem.formula_ranges import ranges_of, term_of
from parasched._problem.formulas.intervals import point
from parasched._problem.instance import Instance
from parasched._problem.traits import IRREGULAR

_MOST_REASONS = 2


def weak_bound_note(instance: Instance, measures: Set[str]) -> list[str]:
    """One sentence, or none if the formulas have all that the bounds can use."""
    if "formulas" not in instance.effects:
        return []
    reasons = list(dict.fromkeys(_missing(instance, measures - IRREGULAR)))[:_MOST_REASONS]
    return [f"The formulas weaken the bound: {'; and '.join(reasons)}."] if reasons else []


def _missing(instance: Instance, measures: Set[str]) -> Iterator[str]:
    laws, timed, order = instance.laws, ranges_of(instance).anywhere, order_of(instance, measures)
    for place, signs in signs_of(instance).signs.items():
        if signs and place in signs_of(instance).may_fail:
            yield f"{place} was not shown to have a result in every order"
    if not order.is_regular and (culprit := _rewarding_delay(instance, measures)):
        loss = ", so no bound may leave out the couplings" * bool(instance.effects & COUPLING)
        yield f"a later start may pay in {culprit}{loss}"
    for name in (name for name, need in order.states.items() if need == SAME and order.is_regular):
        yield f"neither more nor less of the state {quoted(name)} was shown to be better"
    if laws.states("work") and np.mean(timed.work.low) < 0.25 * np.mean(timed["duration"].low):
        yield "formulas.work was not shown to stay near the jobs' durations"
    for name in sorted(measures & laws.terms.keys()):
        if -np.inf < np.min(term_of(timed, laws.terms[name]).low) < -1e30:
            yield f"no lower limit was found for the terms of {quoted(name)}"


def _rewarding_delay(instance: Instance, measures: Set[str]) -> str | None:
    """The first formula that spoils the regularity of those before it."""
    signs, kept = signs_of(instance), {}
    for place, own in signs.signs.items():
        kept[place] = own
        growth = signs.growth if "formulas.work" in kept else point(0.0)
        if not order_of(instance, measures, replace(signs, signs=kept, growth=growth)).is_regular:
            return place
    return None
