"""Studies that compare methods, generated problems, and the reruns of the papers.

Calling this package, as `parasched.compare(problems, methods)`, runs a study.
"""

from __future__ import annotations

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any


# It stands in for the function of the same name, for `help`, `inspect` and `pickle` too.
class _CallablePackage(ModuleType):
    __doc__ = property(lambda self: self.__wrapped__.__doc__)

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        from parasched.compare._api import compare

        return compare

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*arguments, **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        return importlib.import_module, (__name__,)


sys.modules[__name__].__class__ = _CallablePackage
