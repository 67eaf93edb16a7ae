"""The command line as a process: its signals, and its end."""

import gc
import os
import signal
import sys
import threading
from types import FrameType


class _CtrlC:
    """It waits for the end of an import, unless it is pressed twice.

    In an import, KeyboardInterrupt may be swallowed, printed, or turned into an ImportError.
    """

    gives_way_to_a_solve = True
    was_pressed = False

    def __call__(self, _: int, frame: FrameType | None) -> None:
        importer = None if self.was_pressed else _outermost_import(frame)
        self.was_pressed = True
        if importer is None:
            raise KeyboardInterrupt

        def interrupt_at_its_end(frame: FrameType, event: str, _: object) -> None:
            if frame is importer and event == "return":
                raise KeyboardInterrupt  # which also removes this hook

        sys.setprofile(interrupt_at_its_end)


def _outermost_import(frame: FrameType | None) -> FrameType | None:
    found = None
    while frame:
        found = frame if frame.f_code.co_filename.startswith("<frozen importlib") else found
        frame = frame.f_back
    return found


def run_and_exit() -> None:
    ctrl_c = _CtrlC()
    # A shell has its background jobs ignore the signal.
    if is_heard := signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, ctrl_c)
    try:
        from parasched._cli import app, streams

        streams.prepare()
        code = app.run()
    finally:
        if is_heard:  # nothing is left to tidy up
            signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    code = 130 if ctrl_c.was_pressed else code  # even if a library has swallowed it
    streams.finish()
    if any(thread.name == "MILP solver" for thread in threading.enumerate()):
        # It is past its time limit and its answer is no longer wanted, so do not wait for it.
        os._exit(code)
    gc.freeze()  # or Python would spend a good part of a second on its last collections
    sys.exit(code)
