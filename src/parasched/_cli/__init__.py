"""The command line: parse, call the library, print. Heavy modules are imported inside commands."""

from parasched._cli.app import main

__all__ = ["main"]
