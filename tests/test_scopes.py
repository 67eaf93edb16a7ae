"""Every part refuses what it has not declared, and the docs say what each has."""

import importlib
import os
import pkgutil
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pytest
from cases import ROOT
from internals import greedy_task

import parasched
from parasched import Problem, UnsupportedError
from parasched._kernel.evaluator import Evaluator, waits_exactly
from parasched._kernel.random import Random
from parasched._kernel.shop import Shop
from parasched._problem import granularity
from parasched._problem.effects import EFFECTS, Effect
from parasched._problem.saturation import orderless_work
from parasched._problem.scope import DECLARED, Scope
from parasched._problem.traits import MEASURE_TRAITS, MEASURES, Traits
from parasched._proofs import lower_bounds, stages
from parasched._proofs.columns.proof import prove_by_columns
from parasched._proofs.congestion import congestion_bounds
from parasched._proofs.relaxations import (
    arc_flow,
    hired_sets,
    overload,
    reduced,
    time_indexed,
    weighted_loads,
)
from parasched._proofs.tools.loads import clique_bounds
from parasched._proofs.tools.proof import prove_by_beam
from parasched._proofs.tree.dominance import Memory
from parasched._proofs.tree.proof import prove_by_column_tree, prove_by_tree
from parasched._solving import no_wait, relaxing
from parasched._solving.methods import FORMULATIONS, METHODS
from parasched.heuristics._search import (
    additive,
    coupled,
    eax_population,
    machinewise,
    non_delay,
    queued,
    routes,
    slope_bound,
    tabu,
    time_grid,
    tools_alone,
)
from parasched.heuristics._search.neighbours import Neighbours
from parasched.heuristics._starts import atcs, common_due, greedy, hiring, trial_dispatch
from parasched.models._choice import choose
from parasched.models._request import request_for

for module in pkgutil.walk_packages(parasched.__path__, "parasched."):
    if re.match(r"parasched\.(_problem|_kernel|heuristics|models|_proofs)\.", module.name):
        importlib.import_module(module.name)

MAGNETISM = Effect("magnetism", lambda _: True)


def plain(*goals):
    durations = [[3, 4], [5, 2], [2, 2]]
    objective = {"goals": dict.fromkeys(goals or ["makespan"], 1)}
    return Problem.from_arrays(durations, due=4, cost=1, objective=objective)


def engine(kind):
    return lambda t, _: kind(t.instance, t.criterion, Neighbours(t.instance), Random(0))


def model(name):
    def build(task, known):
        request = request_for(replace(task, params={"formulation": name}), known)
        return choose(request)(request)

    return build


def with_evaluator(call):
    return lambda task, _: call(task, Evaluator(task.instance, task.criterion))


# By scope: a call of the part, then the goals that it takes. It refuses by an error or by a no.
PARTS = {
    "compiled timing": (lambda t, _: Shop(t.instance),),
    "exact waiting in compiled code": (
        lambda t, _: waits_exactly(t.instance, t.criterion),
        "earliness",
    ),
    "rounding of times": (lambda t, _: granularity.time_granularity(t.instance),),
    "rounding of costs": (lambda t, _: granularity.measure_granularity(t.instance, "job_cost"),),
    "test for order-independent loads": (lambda t, _: orderless_work(t.instance) is not None,),
    "greedy start": (lambda t, _: greedy.lpt(t),),
    "ATCS start": (with_evaluator(lambda t, it: atcs.atcs_plans(t, it, 1)),),
    "dispatching by trial": (with_evaluator(lambda t, it: trial_dispatch.trial_plans(t, it, 1)),),
    "reduction of a no-wait flow shop": (lambda t, _: no_wait.NO_WAIT.takes(t.instance),),
    "V-shaped start": (
        lambda t, _: common_due.v_shaped_plan(t.instance, t.criterion, Random(0), 9),
        "earliness",
        "tardiness",
    ),
    "hired-set start": (with_evaluator(hiring.hiring_plans),),
    "loads engine": (lambda t, _: routes.Times(t.instance),),
    "additive engine": (engine(additive.AdditiveAnnealer), "tardiness"),
    "queued engine": (engine(queued.QueuedAnnealer), "tardiness"),
    "time-grid engine": (lambda t, _: time_grid.TIME_GRID.takes(t.instance),),
    "edge assembly": (
        lambda t, _: eax_population.Breeder(
            None, t.instance, t.criterion, Neighbours(t.instance), np.random.default_rng(0)
        ),
    ),
    "machinewise engine": (engine(machinewise.MachinewiseAnnealer),),
    "non-delay dispatching": (lambda t, _: non_delay.NON_DELAY.takes(t.instance),),
    "slope bound on moves": (
        lambda t, _: slope_bound.costs_add_up(t.instance, t.criterion),
        "tardiness",
    ),
    "coupled engine": (engine(coupled.CoupledAnnealer),),
    "tabu search and flow line": (engine(tabu.TabuSearcher),),
    "engine for tools alone": (lambda t, _: tools_alone.TOOLS_ALONE.takes(t.instance),),
    "lower bounds on each measure": (lambda t, _: lower_bounds.lower_bounds_of(t.instance),),
    "stage relaxation": (lambda t, _: stages.stage_problems(t.instance), "tardiness"),
    "bound without the shop rules": (lambda t, _: relaxing.WITHOUT_RULES.takes(t.instance),),
    "surrogate relaxation": (lambda t, _: weighted_loads.weigh_loads(t),),
    "reduced-cost fixing": (
        lambda t, known: reduced.solve_reduced(
            t, known, weighted_loads.Weighting(0, np.ones((3, 2)), np.ones(2))
        ),
    ),
    "arc-flow LP": (lambda t, known: arc_flow.arc_bounds(t, known.plan, 5),),
    "bound by hired set": (lambda t, _: hired_sets.hired_set_bound(t, t.lower_bounds),),
    "time-indexed Lagrangian relaxation": (
        lambda t, known: time_indexed.relax_slots(t, known, t.lower_bounds),
        "tardiness",
    ),
    "branch-and-bound": (prove_by_tree,),
    "column tree": (prove_by_column_tree,),
    "dominance in branch-and-bound": (lambda t, _: Memory(t.instance, t.criterion).is_on,),
    "best waiting in the checker": (
        lambda t, _: DECLARED["best waiting in the checker"].takes(t.instance),
    ),
    "branch-and-price": (prove_by_columns, "tardiness"),
    "energetic bound": (lambda t, _: [list(overload.overload_bounds(t))], "tardiness"),
    "congested parts": (lambda t, known: [list(congestion_bounds(t, known))], "tardiness"),
    "cliques of tools": (clique_bounds,),
    "beam search": (prove_by_beam,),
    **{f"{name} model": (model(name),) for name in FORMULATIONS},
}


def is_taken(call, task, known):
    try:
        answer = call(task, known)
        return bool(next(answer) is not None if isinstance(answer, Iterator) else answer)
    except UnsupportedError as refusal:
        assert "cannot state magnetism" in str(refusal)
        return False


def test_every_declaration_is_tried_here():
    assert PARTS.keys() == DECLARED.keys()


@pytest.mark.parametrize("only_delays", [False, True])
@pytest.mark.parametrize("name", PARTS)
def test_each_part_refuses_an_effect_that_nothing_declares(monkeypatch, name, only_delays):
    call, *goals = PARTS[name]
    task, known = greedy_task(plain(*goals))
    assert is_taken(call, task, known)
    # The kernel's copy of the problem is made already, so each part must refuse for itself.
    monkeypatch.setitem(EFFECTS, "magnetism", replace(MAGNETISM, only_delays=only_delays))
    del task.instance.effects
    assert not is_taken(call, task, known)


@pytest.mark.parametrize("method", [name for name, row in METHODS.items() if row.single])
def test_no_method_solves_with_an_effect_that_nothing_declares(monkeypatch, method):
    monkeypatch.setitem(EFFECTS, "magnetism", MAGNETISM)
    with pytest.raises(UnsupportedError, match="cannot state magnetism"):
        parasched.solve(plain(), method)


def test_each_part_refuses_a_measure_that_nothing_declares(monkeypatch):
    monkeypatch.setitem(MEASURE_TRAITS, "noise", Traits("job ends"))
    assert not [name for name, it in DECLARED.items() if it.takes(plain()._instance, ["noise"])]


def test_a_delay_is_ignored_only_where_that_relaxes(monkeypatch):
    monkeypatch.setattr("parasched._problem.scope.DECLARED", {})
    scope = Scope("trial", set(), {"flow_time", "earliness"}, ignores={"releases"})
    instance = Problem.from_arrays([1, 2], machines=1, release=[0, 5])._instance
    assert scope.takes(instance, ["flow_time"])
    assert scope.refusal(instance, ["earliness"]) == "it cannot state release times"
    with pytest.raises(ValueError, match="learning"):
        Scope("trial", set(), set(), ignores={"learning"})


def listed(names, everything):
    missing = [name for name in everything if name not in names]
    if len(missing) < len(names):
        return "all" + (f" but {', '.join(missing)}" if missing else "")
    return ", ".join(name for name in everything if name in names) or "none"


def test_the_docs_table_is_the_declarations():
    """`UPDATE_DOCS=1` writes the table anew."""
    rows = ["| Part | Effects | Left out | Measures |", "| --- | --- | --- | --- |"]
    for name in PARTS:
        scope = DECLARED[name]
        cells = (
            listed(scope.effects, EFFECTS),
            ", ".join(sorted(scope.ignores)),
            listed(scope.measures, MEASURES),
        )
        rows.append(f"| {name} | {' | '.join(cells)} |")
    page = ROOT / "docs" / "scopes.md"
    text = page.read_text(encoding="utf-8")
    wanted = re.sub(r"(^\|.*\n)+", "\n".join(rows) + "\n", text, count=1, flags=re.M)
    if os.environ.get("UPDATE_DOCS"):
        page.write_text(text := wanted, encoding="utf-8")
    assert text == wanted
