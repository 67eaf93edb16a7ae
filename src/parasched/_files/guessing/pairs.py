"""The sheets of setups and of experience."""

from __future__ import annotations

from parasched._files.guessing.draft import Draft, Written
from parasched._files.mapping.expressions import literal
from parasched._files.mapping.pairs import owner_in
from parasched._files.sheets.cells import Names
from parasched._files.sheets.grid import Sheet, as_text, fold
from parasched._files.sheets.headers import pair_field, parse_header
from parasched._files.sheets.hints import unit_named, values_of
from parasched._files.sheets.matrices import find_matrices
from parasched._files.sheets.table import header_row


class PairSheet:
    """`families` are folded, and show which column of the jobs is the family."""

    def __init__(self, draft: Draft, sheet: Sheet, kind: str) -> None:
        self.sheet, self.kind = sheet, kind
        fields = {
            pair_field(parse_header(as_text(cell))) for cell in sheet.rows[header_row(sheet) or 0]
        }
        matrices = [] if {"from", "to"} <= fields or kind == "experience" else find_matrices(sheet)
        self.claims = None if matrices else draft.claims(sheet, kind)
        self.families = {
            fold(as_text(sheet.rows[it.top][c])) for it in matrices for c in it.columns
        }
        for end in ("from", "to") if self.claims else ():
            column = self.claims and self.claims.column(end)
            self.families |= values_of(column) if column else set()

    def section(self, machines: Names) -> Written:
        section: Written = {"sheet": self.sheet.name}
        if not (claims := self.claims):
            return section | {"matrix": True}
        wanted = ["time"] if self.kind == "setups" else ["fixed", "timed", "adapting"]
        section |= claims.written(["from", "to", "machine", *wanted])
        if "machine" not in section and (owner := owner_in([self.sheet.name], machines)):
            section["machine"] = literal(owner[0])
        if self.kind == "setups" and "time" not in section:
            named = {
                name: claims.ref(c)
                for c in claims.leftovers
                if (name := machines.find(c.header.words))
            }
            numeric = [column for column in claims.leftovers if column.is_numeric()]
            if named:
                section["times"] = named
            elif len(numeric) == 1:
                time, unit = claims.ref(numeric[0]), unit_named(numeric[0])
                section["time"] = f"{unit}({time})" if unit and not numeric[0].header.unit else time
        return section
