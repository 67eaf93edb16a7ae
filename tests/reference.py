"""Makes docs/reference.md from the docstrings of the public names."""

import dataclasses
import inspect
import re

import parasched
from parasched.compare._api import Comparison
from parasched.compare._front_metrics import FrontMetrics

PACKAGES = (parasched, parasched.heuristics, parasched.models, parasched.possibilistic)
_HEAD = """# Reference

Every public class and function, from its docstring. To change this page, edit the docstring and run
`UPDATE_DOCS=1 pytest tests/test_reference.py`. [Commands and library](usage.md) has examples.
"""


def public_things():
    """By package, the classes and functions with their names. One that two share is listed once."""
    seen = set()
    for package in PACKAGES:
        things = [inspect.unwrap(getattr(package, name)) for name in package.__all__]
        things = [it for it in things if not inspect.ismodule(it) and it not in seen]
        seen.update(things)
        things.sort(key=inspect.isclass)
        # Two functions return these, though they cannot be imported by name.
        yield package, [*things, Comparison, FrontMetrics] if package is parasched else things


def _own_classes(kind):
    return [it for it in kind.__mro__ if it.__module__.startswith("parasched")]


def members(kind):
    """The public methods and properties that the library gave a class."""
    fields = {it.name for it in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else ()
    names = {name for owner in _own_classes(kind) for name in vars(owner)} - set(fields)
    return {name: getattr(kind, name) for name in sorted(names) if not name.startswith("_")}


def parameters(thing):
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, BaseException)):
        return []
    found = inspect.signature(thing).parameters.values()
    return [it for it in found if it.name != "self" and not it.name.startswith("_")]


def parts(thing):
    """A docstring's prose, and its descriptions of parameters or attributes by name."""
    docs = [inspect.getdoc(thing) or ""]
    if inspect.isclass(thing):  # inherited fields come first
        docs = [inspect.getdoc(owner) or "" for owner in reversed(_own_classes(thing))]
        docs += [inspect.getdoc(thing.__init__) or ""] * ("__init__" in vars(thing))
    described = {}
    for block in re.findall(r"^(?:Args|Attributes):\n((?: {4}.*\n?)+)", "\n".join(docs), re.M):
        for names, text in re.findall(r"^ {4}([\w, ]+): (.*(?:\n {8}.*)*)", block, re.M):
            described[names] = " ".join(f"{described.get(names, '')} {text}".split())
    return re.split(r"\n\n(?:Args|Attributes):", inspect.getdoc(thing) or "")[0], described


def _signature(thing):
    words, has_star = [], False
    for it in parameters(thing):
        if it.kind is it.KEYWORD_ONLY and not has_star:
            words.append("*")
        has_star |= it.kind in (it.KEYWORD_ONLY, it.VAR_POSITIONAL)
        word = str(it.replace(annotation=it.empty))
        words.append(word.replace("<factory>", "…"))
    return f"({', '.join(words)})"


def _table(described):
    rows = [
        f"| `{names.replace(', ', '`, `')}` | {text.replace('|', '&#124;')} |"
        for names, text in described.items()
    ]
    return ["\n".join(["| Name | Meaning |", "| --- | --- |", *rows])] if rows else []


def _section(thing):
    prose, described = parts(thing)
    blocks = [f"### {thing.__name__}"]
    if thing.__name__ not in _RETURNED and parameters(thing):
        blocks.append(f"`{thing.__name__}{_signature(thing)}`")
    blocks += [prose, *_table(described)]
    for name, member in members(thing).items() if inspect.isclass(thing) else ():
        prose, described = parts(member)
        title = f"{thing.__name__}.{name}{_signature(member) if callable(member) else ''}"
        blocks += [f"**`{title}`** {prose}", *_table(described)]
    return blocks


# The library makes these, so only their attributes are promised.
_RETURNED = {
    "Comparison",
    "Data",
    "FrontMetrics",
    "FrontPoint",
    "Progress",
    "Result",
    "ScheduledJob",
}


def undocumented(thing, known=()):
    """Its fields, parameters and members that neither its docstring nor its class's explains."""
    prose, described = parts(thing)
    is_generated = prose.startswith(f"{getattr(thing, '__name__', '')}(")
    missing = ["itself"] * (not prose or is_generated)
    names = [it.name for it in parameters(thing)]
    if inspect.isclass(thing) and thing.__name__ == "Data":
        names = list(vars(thing(parasched.generate("vallada", 2, 1)._instance)))
    known = {*known, *", ".join(described).split(", "), *re.findall(r"`(\w+)`", prose)}
    missing += [name for name in names if not name.startswith("_") and name not in known]
    for name, member in members(thing).items() if inspect.isclass(thing) else ():
        missing += [f"{name}: {it}" for it in undocumented(member, known)]
    return missing


def page():
    blocks = [_HEAD.strip()]
    for package, things in public_things():
        blocks += [f"## {package.__name__}", inspect.getdoc(package).split("\n\n")[0]]
        blocks += [block for thing in things for block in _section(thing)]
    return "\n\n".join(blocks) + "\n"
