import gc
import json
import os
from dataclasses import dataclass
from functools import cache

import pytest
import typer.main
from hypothesis import HealthCheck, Phase, settings

# A seed cannot be shrunk into a simpler problem, so shrinking would only take time.
_COMMON = {
    "deadline": None,
    "database": None,
    "phases": [Phase.explicit, Phase.generate],
    "suppress_health_check": list(HealthCheck),
}
settings.register_profile("quick", max_examples=30, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=int(os.environ.get("EXAMPLES", 1500)), **_COMMON)
settings.load_profile("thorough" if "EXAMPLES" in os.environ else "quick")

# Typer would read every command's signature again for each call.
_command_of = cache(typer.main.get_command)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Modules and tests stay to the end, so looking for garbage among them only takes time."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()


@dataclass
class Ending:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    # Not at the top, or the workers would start only after their controller had imported it too.
    from parasched._cli.app import run

    monkeypatch.setattr(typer.main, "get_command", _command_of)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PARASCHED_DEBUG", "1")

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        return Ending(code, *capsys.readouterr())

    return call
