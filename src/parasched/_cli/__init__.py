"""The command line: parse, call the library, print. Heavy modules are imported inside commands."""

__all__ = ["main"]


def main() -> None:
    """Even the first import stands in here, so that Ctrl-C never shows a traceback."""
    try:
        from parasched._cli.process import run_and_exit

        run_and_exit()
    except KeyboardInterrupt:
        raise SystemExit(130) from None
