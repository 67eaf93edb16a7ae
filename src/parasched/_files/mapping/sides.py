"""Which of a join's two tables each header in its condition means."""

from __future__ import annotations

from collections.abc import Collection

from parasched._files.mapping.expressions import Expression
from parasched._files.mapping.expressions.joins import conditions_in
from parasched._files.mapping.view import View
from parasched._files.sheets.table import Column


def sides_of(on: Expression, left: View, right: View, again: Collection[Column]) -> list[int]:
    """0 for left and 1 for right. A header of both is the left one's, unless compared with itself.

    The columns that are joined `again` are the right one's: on the left, they show only one row.
    """
    lefts, rights = (
        [(view.locate(name) or (0, None))[1] for name in on.references] for view in (left, right)
    )
    sides = [
        int(other is not None and (own is None or own.origin in again))
        for own, other in zip(lefts, rights, strict=True)
    ]
    for condition in conditions_in(on.tree, ("and", "or", "not")):
        shared = [i for i in condition.references() if lefts[i] and rights[i]]
        first = condition.operands[0].references() if condition.operands else []
        # As in [Item] = [Item], or else in abs([Size] - [Size]) < 1.
        twins = [(i, j) for i in shared for j in shared if i < j and rights[i] is rights[j]]
        facing = [
            (i, j) for i, j in twins if i in first and j not in first and sides[i] == sides[j]
        ]
        is_one_sided = len({sides[i] for i in condition.references()}) == 1
        for i, j in facing or twins[:1] * is_one_sided:
            sides[i], sides[j] = 0, 1
    return sides
