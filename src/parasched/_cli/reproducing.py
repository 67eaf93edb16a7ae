"""`reproduce`."""

from __future__ import annotations

from typing import Annotated

import typer

from parasched._cli.comparing import Folder, Scheduler, Workers, counting_runs
from parasched._cli.dialogue import say
from parasched._cli.options import option


def reproduce(
    paper: Annotated[
        str, typer.Argument(metavar="PAPER", help="pakzad, behnamian, yeh, asghari or torabi.")
    ],
    output: Folder,
    full: Annotated[
        bool, option("--full", help="The paper's whole design, which can take hours.")
    ] = False,
    time_limit: Annotated[
        float | None,
        option("--time-limit", metavar="CAP", help="Seconds per solve; each study has a default."),
    ] = None,
    workers: Workers = 1,
    scheduler: Scheduler = None,
) -> None:
    """Rerun a paper's study, and test its claims."""
    from parasched._report.terminal import print_part
    from parasched.compare._executors import Executor
    from parasched.compare._papers.claims import claims_table
    from parasched.compare._papers.rerun import Rerun, find_paper

    chosen, executor = find_paper(paper), Executor(workers, scheduler)
    rerun = Rerun(chosen, chosen.full if full else chosen.default, output, time_limit)
    if full:
        say(rerun.forecast())
    with counting_runs() as progress:
        outcome = rerun.run(executor, progress)
    print_part(claims_table(outcome.claims))
    if outcome.unanswered:
        say(f"note: {outcome.unanswered} runs were refused or failed; the report says why.")
    say(f"The report is {output / 'report.html'}.")
