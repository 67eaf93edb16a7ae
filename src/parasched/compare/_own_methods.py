"""A user's function as a method: finding it by name, calling it, and crediting it."""

from __future__ import annotations

import ast
import importlib
import inspect
import os
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from parasched._errors import InputError, quoted, suggestion
from parasched._problem.problem import Problem
from parasched._report.result import Result
from parasched._solving.api import evaluate
from parasched._solving.options import DEFAULT_SECONDS, Options
from parasched.heuristics import BudgetSpent, Evaluator

Function = Callable[..., Any]
_OFFERED = ("seed", "time_limit", "iterations", "threads")


def find_function(reference: str) -> Function:
    """The function at "module:function", looked for in the current folder first."""
    module_name, _, name = reference.rpartition(":")
    folder = os.getcwd()
    sys.path.insert(0, folder)
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(module_name.removesuffix(".py"))
    except Exception as error:
        raise InputError(
            f"{quoted(reference)}: importing it failed ({type(error).__name__}: {error}); "
            "put a working module of that name in the current folder"
        ) from None
    finally:
        # It stays last, for workers and later imports, where it cannot hide a library.
        sys.path.remove(folder)
        sys.path += [folder] * (folder not in sys.path)
    if not callable(function := getattr(module, name, None)):
        functions = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(
            f"{quoted(reference)}: there is no such function; {suggestion(name, functions)}"
        )
    return function


def with_params(function: Function, params: Mapping[str, Any], *, are_typed: bool) -> Function:
    """Typed values are read as Python's literals where they can be, and stay text otherwise."""
    values = dict(params)
    for name in values if are_typed else ():
        with suppress(ValueError, SyntaxError):
            values[name] = ast.literal_eval(values[name])
    try:
        inspect.signature(function).bind_partial(None, **values)
    except TypeError as error:
        name = getattr(function, "__name__", "the function")
        raise InputError(f"{name}: {error}; it must take the problem, and each parameter") from None
    return partial(function, **values) if values else function


def call(problem: Problem, function: Function, options: Options) -> Result:
    """Run it with the keywords that it takes, and check what it finds."""
    taken = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in taken.values())
    given = {name: getattr(options, name) for name in _OFFERED if takes_all or name in taken}
    if "evaluations" in taken:
        given["evaluations"] = options.evaluations
    evaluator, returned = None, None
    if "evaluator" in taken:
        evaluator = given["evaluator"] = _evaluator(problem, options, "iterations" in taken)
    started = time.perf_counter()
    with suppress(BudgetSpent):
        returned = function(problem, **given)
    seconds = time.perf_counter() - started
    if evaluator is None or not evaluator.evaluations:
        result = _checked(problem, returned)
        history = [] if result.objective is None else [(seconds, result.objective)]
        return replace(result, seconds=seconds, history=history, evaluations=0)
    return replace(_better(evaluator.result(), problem, returned, seconds), seconds=seconds)


def _evaluator(problem: Problem, options: Options, counts_itself: bool) -> Evaluator:
    """Some limit always holds, since a function may count on being stopped."""
    is_counted = options.evaluations is not None or (
        counts_itself and options.iterations is not None
    )
    seconds = options.time_limit
    if seconds is None and not is_counted:
        seconds = DEFAULT_SECONDS
    return Evaluator(problem, evaluations=options.evaluations, time_limit=seconds)


def _checked(problem: Problem, returned: Any) -> Result:
    if returned is None:
        raise InputError("it returned nothing, and scored no candidate; return a schedule")
    given = returned.to_dict() | {"ranges": None} if isinstance(returned, Result) else returned
    if problem.objective.combine == "pareto" and not isinstance(given, dict):
        given = {"front": [{"schedule": rows} for rows in given]}
    return evaluate(problem, given)


def _better(scored: Result, problem: Problem, returned: Any, seconds: float) -> Result:
    """The evaluator's best, or a returned schedule that beats it. Anything else is ignored."""
    if scored.objective is None or not isinstance(returned, Result | list):
        return scored
    with suppress(InputError):
        own, sign = _checked(problem, returned), -1 if scored.sense == "max" else 1
        if own.objective is not None and sign * own.objective < sign * scored.objective:
            history = [*scored.history, (seconds, own.objective)]
            return replace(own, evaluations=scored.evaluations, history=history)
    return scored
