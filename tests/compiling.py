"""Fills the cache of compiled code: `python compiling.py PART`, where PART is 0 or 1.

Left to themselves, both test workers would compile everything. Each part takes its own end of the
list, so that it finds the callees that its neighbours share, and skips what the other has done.
"""

import importlib
import re
import sys
from pathlib import Path

import parasched
from parasched._kernel.compiler import compile_now, is_cached

SOURCE = Path(parasched.__file__).parent


def entry_points():
    found = [
        (".".join(path.relative_to(SOURCE.parent).with_suffix("").parts), name)
        for path in sorted(SOURCE.rglob("*.py"))
        for name in re.findall(r"^@compiled\ndef (\w+)", path.read_text("utf-8"), re.M)
    ]
    return found


if __name__ == "__main__":
    for module, name in entry_points()[:: -1 if sys.argv[1] == "1" else 1]:
        if is_cached(function := getattr(importlib.import_module(module), name)) is False:
            compile_now(function)
