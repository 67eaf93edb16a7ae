"""A study's folder. Each run is its own file, written whole, so a kill loses no finished run."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import logging
import os
import platform
from importlib import metadata
from pathlib import Path
from typing import Any, TypeVar

from parasched import __version__
from parasched._errors import InputError
from parasched._files.atomic import write_text, write_text_unless_in_use
from parasched._solving.methods import METHODS
from parasched.compare._design import Design
from parasched.compare._records import Facts, Record, Reference

Saved = TypeVar("Saved", Facts, Record, Reference)
OUTPUTS = ("runs.csv", "summary.md", "tables.tex", "report.html")
_FORMAT = 2
_PREFIXES: dict[type, str] = {Reference: "reference-"}
_LIBRARIES = ("numpy", "numba", "scipy", "pyomo", "highspy", "pulp")


def environment() -> dict[str, str]:
    versions = {"parasched": __version__, "python": platform.python_version()}
    versions |= {name: metadata.version(name) for name in _LIBRARIES}
    system = f"{platform.system()} {platform.machine()}"
    return versions | {"system": system, "processor": _processor(), "cores": str(os.cpu_count())}


def _processor() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, None) or platform.processor() or "unknown"


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot make this folder ({error.strerror}); choose another"
        ) from None


def publish(path: Path, text: str) -> None:
    """Write a table or a report. The saved runs can give it again, so a study need not stop."""
    if not write_text_unless_in_use(path, text):
        logging.getLogger("parasched").warning(
            "warning: %s is out of date, because another program has it open; close it and repeat "
            "the command, which runs nothing again.",
            path,
        )


def _essentials(design: dict[str, Any]) -> dict[str, Any]:
    """Without what a later release may add or reword: defaults, and the names of functions."""
    methods: dict[str, Any] = {}
    for label, entrant in design["methods"].items():
        if "function" in entrant:
            methods[label] = {}
            continue
        usual = METHODS[entrant["method"]].settings(entrant["method"], {})
        params = {key: value for key, value in entrant["params"].items() if value != usual.get(key)}
        methods[label] = entrant | {"params": params}
    return design | {"methods": methods}


class Store:
    """Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None, design: Design) -> None:
        self.folder, self.environment = folder, environment()
        self._is_inherited = False  # its runs were saved without their code
        if folder is None:
            return
        wanted = json.loads(json.dumps(design.description()))
        manifest = folder / "study.json"
        if manifest.is_file():
            self._check_is_the_same(manifest, wanted)
        elif any((folder / name).exists() for name in (*OUTPUTS, "runs")):
            raise InputError(
                f"{folder}: it holds files that the study would replace; choose an empty folder"
            )
        else:
            make_folder(folder)
            content = {"format": _FORMAT, "design": wanted, "environment": self.environment}
            write_text(manifest, json.dumps(content, indent=1))
        make_folder(folder / "runs")

    def _check_is_the_same(self, manifest: Path, wanted: dict[str, Any]) -> None:
        try:
            saved = json.loads(manifest.read_text(encoding="utf-8"))
            was, now = _essentials(saved["design"]), _essentials(wanted)
            changed = [key for key in now if was.get(key) != now[key]]
            self._is_inherited = "format" not in saved
            # A study that goes on elsewhere says so, since its timings then come from both.
            first = {key: str(saved["environment"][key]) for key in self.environment}
        except (ValueError, KeyError, TypeError, AttributeError, OSError):
            raise InputError(
                f"{manifest}: this is damaged, or not a study; choose an empty folder"
            ) from None
        if changed:
            raise InputError(
                f"{manifest.parent}: it holds a study with different {', '.join(changed)}; repeat "
                "that study's command to resume it, or choose another folder"
            )
        self.environment = {
            k: v if v == first[k] else f"{first[k]}, later {v}" for k, v in self.environment.items()
        }

    def _path(self, key: tuple[object, ...], prefix: str = "") -> Path | None:
        name = hashlib.sha256(json.dumps(key).encode()).hexdigest()[:24]
        return self.folder and self.folder / "runs" / f"{prefix}{name}.json"

    def load(self, kind: type[Saved], *key: object) -> Saved | None:
        """None if it is missing or damaged, so that it is run again."""
        path = self._path(key, _PREFIXES.get(kind, ""))
        try:
            return kind(**json.loads(path.read_text(encoding="utf-8"))) if path else None
        except (OSError, ValueError, TypeError):
            return None

    def save(self, item: Facts | Record | Reference, *key: object) -> None:
        if path := self._path(key, _PREFIXES.get(type(item), "")):
            write_text(path, json.dumps(dataclasses.asdict(item)))

    def load_run(self, key: tuple[str, str, int], code: str, *, is_ours: bool) -> Record | None:
        """A run of this very code, unless it failed. An earlier release's stands for its own."""
        record = self.load(Record, *key, code)
        if record is None and is_ours and self._is_inherited and (old := self.load(Record, *key)):
            record = dataclasses.replace(old, is_inherited=True)
        return record if record and record.status != "failed" else None

    def first_code(self, label: str, code: str) -> str:
        """The code that a function had before its own runs changed its counters or caches."""
        path = self._path((label, code), "state-")
        try:
            return str(json.loads(path.read_text(encoding="utf-8"))) if path else code
        except (OSError, ValueError):
            return code

    def save_state(self, label: str, code: str, first: str) -> None:
        if code != first and (path := self._path((label, code), "state-")):
            write_text(path, json.dumps(first))
