"""Which benchmark format a text is in. All begin with two counts, so each is tried on the rest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from parasched._errors import InputError
from parasched._files.benchmark_text import parse_benchmark_text
from parasched._files.flexible_shop_text import parse_flexible_shop
from parasched._files.job_shop_text import (
    job_shop_doubt,
    parse_job_shop,
    parse_taillard,
    taillard_doubt,
)
from parasched._files.number_lines import NumberLines, number_lines
from parasched._problem.problem import Problem


@dataclass(frozen=True)
class _Format:
    """A name that ends in one of the `suffixes` settles the format, and any `doubt`."""

    title: str
    suffixes: tuple[str, ...]
    parse: Callable[[NumberLines], Problem]
    doubt: Callable[[NumberLines], str | None] = lambda _: None


_PARALLEL = _Format("parallel machines (Vallada–Ruiz)", (), parse_benchmark_text)
_FLEXIBLE = _Format("a flexible job shop", (".fjs",), parse_flexible_shop)
_CLASSIC = _Format("a job shop", (".jsp", ".jss"), parse_job_shop, job_shop_doubt)
_TAILLARD = _Format("a job shop (Taillard)", (".jsp", ".jss"), parse_taillard, taillard_doubt)
_FORMATS = (_PARALLEL, _FLEXIBLE, _CLASSIC, _TAILLARD)


def read_text_format(text: str, suffix: str) -> tuple[Problem, list[str]]:
    """The problem, and notes on how it was read."""
    file, named = number_lines(text), [it for it in _FORMATS if suffix in it.suffixes]
    fits: dict[_Format, Problem] = {}
    faults: dict[_Format, InputError] = {}
    for candidate in named or _FORMATS:
        try:
            fits[candidate] = candidate.parse(file)
        except InputError as fault:
            faults[candidate] = fault
    if not fits:
        meant = it if (it := _likeliest(file)) in faults else named[0]
        raise faults[meant] if named else InputError(f"read as {meant.title}: {faults[meant]}")
    # Many lines pass for pairs, so those come first only with one pair for each machine.
    is_classic = _CLASSIC in fits and all(len(it.words) == 2 * file.machines for it in file.data)
    chosen = _CLASSIC if is_classic else next(iter(fits))
    problem, told = fits[chosen], f"It is read as {chosen.title}"
    doubt = next((it.title for it in fits if it is not chosen), None) or chosen.doubt(file)
    if doubt and not named:
        cures = [f"in {it.suffixes[0]} for {it.title}" for it in fits if it.suffixes]
        warning = f"{told}, but could be {doubt}; end its name {', or '.join(cures)}."
        return Problem._of(problem._tables, [warning]), []
    is_plain = named or chosen is _PARALLEL
    return problem, [] if is_plain else [f"{told}: each operation follows the one before it."]


def _likeliest(file: NumberLines) -> _Format:
    """Of a file that fits none, so that the error speaks of the one that was meant."""
    if not file.below:
        return _PARALLEL
    second, lengths = file.below[0], [len(line.words) for line in file.below[:100]]
    if len(file.counts.words) > 3 or (second.is_label and "time" in second.text.lower()):
        return _TAILLARD
    if lengths[0] == 1 or second.is_label:
        return _PARALLEL
    if len(file.counts.words) == 3:
        return _FLEXIBLE
    if set(lengths) == {file.machines} and len(file.data) > file.jobs:
        return _TAILLARD
    has_pairs = 2 * file.machines in lengths or not any(length % 2 for length in lengths)
    return _CLASSIC if has_pairs else _FLEXIBLE
