"""The dictionaries that a problem hands out, which cannot be changed."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NoReturn, TypeVar

from parasched._problem.records import Formulas, Job, Machine, Objective

Record = TypeVar("Record", Job, Machine, Formulas, Objective)


class _ReadOnly(dict[Any, Any]):
    """A `dict`, so that it compares and is written as one. Every copy of it is a plain one."""

    def __new__(cls, *items: Any, **named: Any) -> Any:
        return dict(*items, **named)  # `dataclasses.asdict` copies by calling the type

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(
            "a problem cannot be changed; edit a copy, and give it to Problem or problem.replace"
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


def read_only(record: Record) -> Record:
    """A copy whose dictionaries refuse changes, since one without effect would go unnoticed."""
    copy = replace(record)
    for name, items in vars(record).items():
        if isinstance(items, dict):
            vars(copy)[name] = dict.__new__(_ReadOnly)
            dict.update(vars(copy)[name], items)
    return copy
