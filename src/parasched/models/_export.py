"""Write a Pyomo model as an LP, MPS or GAMS file whose names are readable and safe."""

from __future__ import annotations

import json
import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyomo.core as pyo
import pyomo.repn.plugins

from parasched.models._formulation import Formulation

MODEL_SUFFIXES = (".lp", ".mps", ".gms")
_LONGEST_LABEL, _LONGEST_GAMS_NAME, _LONGEST_NOTE = 16, 63, 250


def safe_labels(names: Iterable[str]) -> dict[str, str]:
    """Letters, digits and underscores; a number tells apart the names that would collide."""
    plain = {}
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        plain[name] = re.sub(r"[^A-Za-z0-9]+", "_", letters)[:_LONGEST_LABEL].strip("_")
    counts = Counter(plain.values())
    # No plain label holds two underscores in a row.
    return {
        name: label if label and counts[label] == 1 else f"{label}__{number}"
        for number, (name, label) in enumerate(plain.items(), start=1)
    }


def model_text(built: Formulation, suffix: str, scratch: Path) -> str:
    """The file's text, with comments at its top that map labels to names, and list any sequences.

    For MPS, the model is turned into one that minimises.
    """
    pyomo.repn.plugins.load()  # registers the writers, without the weight of pyomo.environ
    model = built.model
    labels = safe_labels([*model.jobs, *model.machines, *built.instance.laws.terms])
    taken: Counter[str] = Counter()
    given: dict[int, str] = {}

    def label(component: Any) -> str:
        given[id(component)] = text = new_label(component)
        return text

    def new_label(component: Any) -> str:
        index = component.index()
        parts = () if index is None else index if isinstance(index, tuple) else (index,)
        keys = [labels.get(part) or re.sub(r"\W", "_", str(part), flags=re.ASCII) for part in parts]
        text = ".".join([component.parent_component().local_name, *keys])
        if suffix != ".gms":
            taken[text] += 1
            return text if taken[text] == 1 else f"{text}.{taken[text]}"
        # GAMS ignores case, and its writer adds "_lo" or "_hi" to a row's name.
        text = stem = text.replace(".", "_")[: _LONGEST_GAMS_NAME - 11]
        while taken[text.lower()]:
            taken[stem.lower()] += 1
            text = f"{stem}_{taken[stem.lower()]}"
        taken[text.lower()] = 1
        return text

    path = scratch / f"model{suffix}"
    meaning = "the score itself"
    if suffix == ".mps":
        # MPS has no sense that all read: CBC and PuLP ignore OBJSENSE, and always minimise.
        if not model.objective.is_minimizing():
            model.objective.set_value(-model.objective.expr)
            model.objective.set_sense(pyo.minimize)
            meaning = "minus the score, to be minimised"
        # Without the markers, PuLP's reader takes binary variables for continuous ones.
        options = {"labeler": label, "skip_objective_sense": True}
        model.write(str(path), io_options=options, int_marker=True)
    else:
        model.write(str(path), io_options={"labeler": label})
    comment = "\\" if suffix == ".lp" else "*"
    notes = [f"Times are in units of {model.time_unit:g}; the objective is {meaning}."]
    notes += [
        f"{short} = {json.dumps(name[:200])[:230]}"
        for name, short in labels.items()
        if short != name
    ]
    for variable, jobs in built.legend():
        words = (f"{labels[j]}@{hold:.12g}" if hold else labels[j] for j, hold in jobs)
        notes += textwrap.wrap(f"{given[id(variable)]} runs {' '.join(words)}", _LONGEST_NOTE)
    return "".join(f"{comment} {note}\n" for note in notes) + path.read_text()
