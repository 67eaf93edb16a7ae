"""Time and memory to read an export of orders that are joined to their operations.

python benchmarks/loading.py [--orders 20000]
"""

from __future__ import annotations

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import openpyxl

STEPS, KINDS, MACHINES = 5, 10, 50


def export(orders: int) -> dict[str, list[list[object]]]:
    draw = random.Random(0).randint
    return {
        "Orders": [["Order", "Customer", "Quantity", "Due date", "Status"]]
        + [
            [
                f"O{o}",
                f"C{draw(1, 300)}",
                draw(10, 500),
                f"2027-0{draw(3, 9)}-{draw(10, 28)}",
                "open",
            ]
            for o in range(orders)
        ],
        "Operations": [["Order", "Sequence", "Machine type", "Minutes per piece"]]
        + [
            [f"O{o}", 10 * s + 10, f"T{draw(1, KINDS)}", draw(1, 40) / 10]
            for o in range(orders)
            for s in range(STEPS)
        ],
        "Machines": [["Machine", "Type"]]
        + [[f"M{k}", f"T{k % KINDS + 1}"] for k in range(MACHINES)],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders", type=int, default=20_000)
    sheets, workbook = export(parser.parse_args().orders), openpyxl.Workbook(write_only=True)
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in sheets.items():
            Path(folder, f"{name}.csv").write_text(
                "\n".join(",".join(map(str, row)) for row in rows)
            )
            list(map(workbook.create_sheet(name).append, rows))
        workbook.save(book := Path(folder, "export.xlsx"))
        for label, path in (("CSV", folder), ("workbook", book)):
            program = "import parasched, sys; print(parasched.read(sys.argv[1], now='2027-03-01'))"
            started = time.perf_counter()
            process = subprocess.Popen(
                [sys.executable, "-c", program, path], stderr=subprocess.DEVNULL
            )
            megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / (
                2**20 if sys.platform == "darwin" else 2**10
            )
            print(f"{label}: {time.perf_counter() - started:.1f} s, {megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
