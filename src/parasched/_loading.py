"""Tables name their functions as text, so that a run imports only those that it calls."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Any


def load(reference: str) -> Callable[..., Any]:
    """The function at "module:function", counted from this package."""
    module, function = reference.split(":")
    return getattr(importlib.import_module(f"parasched.{module}"), function)
