"""`weights`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Annotated

import typer

from parasched._cli.dialogue import say
from parasched._cli.options import option
from parasched._errors import located


def weights(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV matrix of E, EI, WMI, 1/WMI and so on.")
    ],
    as_json: Annotated[bool, option("--json", help="Print {goal: weight}.")] = False,
) -> None:
    """Weigh goals from pairwise judgements, by fuzzy AHP."""
    from parasched._files.judgements import read_judgements
    from parasched.possibilistic import ahp_weights

    with located(file):
        judgements = read_judgements(file)
        weighting = ahp_weights(judgements.goals, judgements.cells)
    for note in judgements.notes:
        say(f"note: {note}")
    for warning in weighting.warnings:
        say(f"warning: {warning}")
    if as_json:
        print(json.dumps(weighting.weights))
        return
    width = max(map(len, weighting.weights))
    for goal, weight in weighting.weights.items():
        name = "".join(c if c.isprintable() else "?" for c in goal)
        print(f"{name:<{width}}  {weight:.4f}")
    say(f"Consistency ratio: {weighting.consistency_ratio:.3f}")
