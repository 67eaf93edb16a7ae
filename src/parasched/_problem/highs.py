"""HiGHS, silent, and without a lasting mark on the caller's thread."""

from __future__ import annotations

from typing import Any

import highspy


class Highs(highspy.Highs):
    """HiGHS gives each thread a pool, whose size the thread's first run fixes for all later ones.

    So each run here ends its pool. If the thread has a pool of another size, that is the caller's
    own, and it is used as it is.
    """

    def __init__(self, threads: int = 1, **options: Any) -> None:
        super().__init__()
        self.silent()
        self.set(threads=threads, **options)

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            if self.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS does not take the option {name} = {value}")

    def run(self) -> Any:
        status, (_, threads) = super().run(), self.getOptionValue("threads")
        if status == highspy.HighsStatus.kError and threads:
            self.set(threads=0)
            return super().run()
        if threads:
            self.resetGlobalScheduler(True)
        return status

    def is_optimal(self) -> bool:
        return bool(self.getModelStatus() == highspy.HighsModelStatus.kOptimal)
