"""Ctrl-C during the imports, in a real process."""

import subprocess
import sys

import pytest

# It presses Ctrl-C as a module is looked for, inside code that hides errors, as some libraries do.
PRESSING = """
import runpy, signal, sys
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                signal.raise_signal(signal.SIGINT)
            except BaseException:
                if {hides}:
                    raise ImportError("this library is broken") from None
                raise
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
sys.argv = ["parasched", "template", "-o", "new.xlsx"]
"""
SCRIPT = "from parasched._cli import main; main()"
MODULE = "runpy.run_module('parasched', run_name='__main__')"


def python(program, **keywords):
    return subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, **keywords
    )


@pytest.mark.parametrize(
    ("start", "module", "hides"),
    [
        (MODULE, "parasched._cli.process", False),
        (SCRIPT, "typer", True),
    ],
)
def test_it_ends_with_130_and_in_silence(tmp_path, start, module, hides):
    ending = python(PRESSING.format(module=module, hides=hides) + start, cwd=tmp_path)
    assert (ending.returncode, ending.stdout, ending.stderr) == (130, "", "")
    assert not list(tmp_path.iterdir())


def test_nothing_is_imported_before_ctrl_c_is_caught():
    ending = python(
        "import sys; before = set(sys.modules); import parasched._cli; "
        "print(*sorted(set(sys.modules) - before))"
    )
    assert ending.stdout.split() == ["parasched", "parasched._cli"]
