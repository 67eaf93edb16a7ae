"""Durations that follow from a quantity: at a rate or a time per piece, or by a table of those."""

from __future__ import annotations

import re
from dataclasses import replace

from parasched._errors import quoted
from parasched._files.guessing.claims import Claims
from parasched._files.guessing.draft import Written, long_of
from parasched._files.guessing.joins import Link, join_of, means
from parasched._files.guessing.machine_columns import PACES
from parasched._files.guessing.stages import long_label
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import as_text, fold, tidy
from parasched._files.sheets.hints import meaning, unit_named, words_of
from parasched._files.sheets.questions import reference
from parasched._files.sheets.table import Column, is_blank

_MEASURES = {"kg", "t", "g", "lb", "lbs", "tons", "tonnes", "m", "km", "ft", "l", "pcs", "cases"}


def in_unit(expression: str, unit: str | None) -> str:
    return f"{unit}({expression})" if unit else expression


def amount_left(jobs: Claims) -> str | None:
    """The pieces that are still to be made."""
    quantity = jobs.first("quantity") or jobs.hinted("remaining", "quantity")
    left, whole = jobs.hinted("remaining"), jobs.first("quantity") or jobs.hinted("quantity")
    if left and whole and jobs.stated[left]:
        return f"coalesce({jobs.ref(left)} * 1, {jobs.ref(whole)})"
    if quantity is None or jobs.hints[quantity] == "remaining":
        return jobs.ref(quantity) if quantity else None
    if done := jobs.hinted("done"):
        return f"max(0, {jobs.ref(quantity)} - coalesce({jobs.ref(done)} * 1, 0))"
    return unfinished(jobs, jobs.ref(quantity))


def share_left(jobs: Claims) -> str | None:
    """Of a job's whole time. Only a flag says that its time is not already what is left."""
    whole = jobs.hinted("quantity")
    is_stated = any(jobs.stated[c] in ("done", "remaining") for c in jobs.leftovers)
    return f"{amount_left(jobs)} / {jobs.ref(whole)}" if whole and is_stated else None


def unfinished(jobs: Claims, amount: str) -> str:
    if not (progress := jobs.hinted("progress")):
        return amount
    return f"{amount} * (1 - share({jobs.ref(progress)}))"


def work(jobs: Claims, pace: Column | None = None, name: str | None = None) -> str | None:
    """The amount at a time per piece, or at a rate. `name` is how to refer to that column."""
    amount = amount_left(jobs)
    if not amount or not (pace := pace or jobs.hinted("piece time", "rate")):
        return None
    if cavities := jobs.hinted("cavities"):
        amount = f"{amount} / {jobs.ref(cavities)}"
    if lot := re.search(r"\bper (\d+)\b", words_of(pace.title)):
        amount = f"{amount} / {lot[1]}"
    sign = "/" if meaning(pace) == "rate" else "*"
    return in_unit(f"{amount} {sign} {name or jobs.ref(pace)}", unit_named(pace))


def runs_from_table(jobs: Claims, link: Link, columns: list[Column]) -> tuple[Written, list[str]]:
    """The section for a time or a rate by product and machine, and the machines that it names."""
    sheet, runs = link.sheet.name, Written()
    join = join_of(link)

    def own(header: str) -> str:
        return reference(f"{sheet}.{header}")

    if link.wide:
        names, owner, value, pace = list(link.wide), own("on"), own("value"), _captioned(link)
        join["long"] = long_of(link.wide.values(), "on", "value")
        headers = {long_label(c): k for k, c in link.wide.items()}
        if len({unit_named(column) for column in link.wide.values()}) > 1:
            jobs.findings.fault(pace.header_place, "these columns mix units; give them all one")
        if words := {header: name for header, name in headers.items() if header != name}:
            runs["words"] = {f"{sheet}.on": words}
    else:
        by_meaning = {means(column): column for column in reversed(columns)}
        pace = next(by_meaning[it] for it in ("duration", "piece time", "rate") if it in by_meaning)
        owner, value, spell = own(by_meaning["machine"].name), own(pace.name), Names([]).add
        cells = (cell for cell in by_meaning["machine"].cells if not is_blank(cell))
        names = list(dict.fromkeys(spell(tidy(as_text(cell))) for cell in cells))
        if setup := by_meaning.get("setup"):
            runs["setup"] = in_unit(own(setup.name), unit_named(setup))
    # A sheet called Machines has this header too, and the same spelling then means both in turn.
    machine = owner if fold(owner) == "[machines.machine]" else "[machines.machine]"
    runs["join"] = [join | {"on": f"{link.on} AND {machine} = {owner}"}]
    is_pace = meaning(pace) in ("rate", "piece time")
    if is_pace and not amount_left(jobs):
        cure = "name it with --column quantity=HEADER"
        jobs.findings.fault(
            link.key.header_place, f"{quoted(sheet)} gives rates, but the jobs no quantity; {cure}"
        )
    duration = work(jobs, pace, value) if is_pace else None
    return runs | {"duration": duration or in_unit(value, unit_named(pace))}, names


def _captioned(link: Link) -> Column:
    """What a wide table holds is said by its sheet's name, a title above it, or its corner."""
    first = next(iter(link.wide.values()))
    above = [as_text(cell) for row in link.sheet.rows[: first.header_row] for cell in row]
    captions = [first.title, link.own_key.title, *above, link.sheet.name.removesuffix("s")]
    told = [it for text in captions if meaning(it := replace(first, title=text)) in PACES]
    is_rate = not told and re.search("rate|speed|output", link.sheet.name, re.I)
    return told[0] if told else replace(first, title="rate") if is_rate else first


def unit_doubts(jobs: Claims) -> list[str]:
    """Where the quantity and its pace may not be in matching units."""
    quantity, pace = jobs.hinted("remaining", "quantity"), jobs.hinted(*PACES)
    if not (quantity and pace):
        return []
    own, other = (set(words_of(c.title).split()) & _MEASURES for c in (quantity, pace))
    if own and other and own != other:
        return [
            f"{pace.header_place}: it is in other units than {quoted(quantity.label)}; convert "
            "one in a mapping."
        ]
    is_daily = unit_named(pace) == "days"
    return [
        f"{pace.header_place}: a day is read as 24 working hours; correct that in a mapping."
    ] * is_daily
