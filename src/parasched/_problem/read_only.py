"""The dictionaries that a problem hands out, which cannot be changed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NoReturn, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class _ReadOnly(dict[Any, Any]):
    """A `dict`, so that it compares and is written as one. Every copy of it is a plain one."""

    def __new__(cls, *items: Any, **named: Any) -> Any:
        return dict(*items, **named)  # `dataclasses.asdict` copies by calling the type

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError(
            "a problem cannot be changed; edit a copy, and give it to problem.replace(objective=…)"
        )

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


def read_only(items: Mapping[Key, Value]) -> dict[Key, Value]:
    """A copy that refuses changes, since one that had no effect would go unnoticed."""
    copy = dict.__new__(_ReadOnly)
    dict.update(copy, items)
    return copy
