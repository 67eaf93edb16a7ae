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
from parasched._compare.design import Design
from parasched._compare.trial import Facts, Record
from parasched._errors import InputError
from parasched._files.atomic import write_text, write_text_unless_in_use

Saved = TypeVar("Saved", Facts, Record)
OUTPUTS = ("runs.csv", "summary.md", "tables.tex", "report.html")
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


class Store:
    """Without a folder it keeps nothing."""

    def __init__(self, folder: Path | None, design: Design) -> None:
        self.folder, self.environment = folder, environment()
        if folder is None:
            return
        wanted = json.loads(json.dumps({**design.description(), "release": __version__}))
        manifest = folder / "study.json"
        if manifest.is_file():
            self._check_is_the_same(manifest, wanted)
        elif any((folder / name).exists() for name in (*OUTPUTS, "runs")):
            raise InputError(
                f"{folder}: it holds files that the study would replace; choose an empty folder"
            )
        else:
            make_folder(folder)
            write_text(
                manifest, json.dumps({"design": wanted, "environment": self.environment}, indent=1)
            )
        make_folder(folder / "runs")

    def _check_is_the_same(self, manifest: Path, wanted: dict[str, Any]) -> None:
        try:
            saved = json.loads(manifest.read_text(encoding="utf-8"))
            changed = [key for key in wanted if saved["design"][key] != wanted[key]]
            # A study that goes on elsewhere says so, since its timings then come from both.
            first = {key: str(saved["environment"][key]) for key in self.environment}
        except (ValueError, KeyError, TypeError, OSError):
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

    def _path(self, key: tuple[object, ...]) -> Path | None:
        name = hashlib.sha256(json.dumps(key).encode()).hexdigest()[:24]
        return self.folder and self.folder / "runs" / f"{name}.json"

    def load(self, kind: type[Saved], *key: object) -> Saved | None:
        """None if it is missing or damaged, so that it is run again."""
        path = self._path(key)
        try:
            return kind(**json.loads(path.read_text(encoding="utf-8"))) if path else None
        except (OSError, ValueError, TypeError):
            return None

    def save(self, item: Facts | Record, *key: object) -> None:
        if path := self._path(key):
            write_text(path, json.dumps(dataclasses.asdict(item)))
