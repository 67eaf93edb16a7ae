"""`explain` and `promise`: what a planner is asked about a plan."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

from parasched._cli.dialogue import say
from parasched._cli.options import (
    ProblemFile,
    ProblemOptions,
    Seed,
    Threads,
    option,
    reads_a_problem,
)
from parasched._cli.solving import (
    OVERRUN,
    Freeze,
    MovedBy,
    Outputs,
    Pick,
    announced,
    check_outputs,
    for_plan,
    write_all,
)
from parasched._errors import InputError, located, quoted, suggestion
from parasched._files.source import without_collecting

PlanFile = Annotated[
    Path, typer.Argument(metavar="PLAN", help="A result, or a table of job, machine and start.")
]
AsJson = Annotated[bool, option("--json", help="Print the answer as JSON.")]


@reads_a_problem
def explain(
    options: ProblemOptions,
    file: ProblemFile,
    plan: PlanFile,
    order: Annotated[
        list[str] | None,
        option("--order", metavar="NAME", help="Only this one, late or not; repeatable."),
    ] = None,
    output: Outputs = None,
    pick: Pick = None,
    as_json: AsJson = False,
    moved_by: MovedBy = None,
) -> None:
    """Say why each order of a plan is late, or misses a hard limit."""
    from parasched._report.formula_facts import steps_of
    from parasched._report.lateness import Lateness
    from parasched._solving.api import evaluate_given
    from parasched._solving.starts import read_given

    check_outputs(output, file, plan)
    problem = options.load(file)
    given = read_given(problem, plan, pick, for_plan(options, moved_by), keep_starts=True)
    given = announced(given, plan, options, problem)
    with located(plan):
        if given.is_front:
            raise InputError("this is a front of schedules; choose one with --pick")
        result = evaluate_given(problem, given, keep_starts=False, prefers_starts=True)
    lateness = Lateness(problem._instance, steps_of(problem._instance, result.schedule))
    index, of_job = problem._instance.job_index, lateness.orders.of_job
    order = [
        of_job[index[it]] if it in index.keys() - lateness.orders.jobs else it for it in order or ()
    ]
    for name in (name for name in order if name not in lateness.standings):
        if name in lateness.orders.jobs:
            raise InputError(f"--order: the plan skips {quoted(name)}, so it has no end to explain")
        cure = suggestion(name, lateness.standings)
        raise InputError(f"--order: the plan has no {lateness.orders.noun} {quoted(name)}; {cure}")
    chosen = list(dict.fromkeys(order or lateness.troubled))
    failures = write_all(result, output)
    if as_json:
        facts = {"skipped": result.skipped, "warnings": result.warnings}
        print(json.dumps(lateness.to_dict(chosen) | facts, allow_nan=False))
    else:
        from parasched._report.answers import print_explanation

        print_explanation(result, lateness, chosen)
    if failures:
        raise InputError("\n".join(failures))


@reads_a_problem
@without_collecting()  # most of its time goes to imports
def promise(
    options: ProblemOptions,
    file: ProblemFile,
    plan: PlanFile,
    order: Annotated[
        str, option("--order", metavar="NAME", help="It is in the file, and not yet in the plan.")
    ],
    output: Outputs = None,
    freeze: Freeze = None,
    time_limit: Annotated[
        float | None, option("--time-limit", metavar="S", help="Seconds (default 0.5).")
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
    pick: Pick = None,
    as_json: AsJson = False,
    moved_by: MovedBy = None,
) -> None:
    """Find the earliest end for a new order that makes no other order late, or later."""
    from parasched._solving import promising
    from parasched._solving.options import Options
    from parasched._solving.starts import read_start

    settings = Options(time_limit=time_limit, seed=seed, threads=threads)
    check_outputs(output, file, plan)
    filed, problem = options.load_both(file)
    problem, given = read_start(problem, plan, freeze, pick, for_plan(options, moved_by), filed)
    given = announced(given, plan, options, problem)
    if given.is_front:
        raise InputError(f"{plan}: this is a front of schedules; choose one with --pick")
    with located(file):
        answer = promising.promise(problem, given, order, settings)
    failures = write_all(answer.safe.result, output) if answer.safe else []
    if output and not answer.safe:
        say("note: There is no plan to save.")
    if as_json:
        print(json.dumps(answer.to_dict(), allow_nan=False))
    else:
        from parasched._report.answers import print_promise

        print_promise(answer)
    if failures:
        raise InputError("\n".join(failures))
    raise typer.Exit(OVERRUN * (answer.safe is None or answer.safe.result.overrun > 0))
