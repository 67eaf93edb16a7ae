import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, Phase, settings

from parasched._cli.app import run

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
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PARASCHED_DEBUG", "1")

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        return Ending(code, *capsys.readouterr())

    return call
