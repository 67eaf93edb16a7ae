"""The cache of machine code, and whose clock stops for compilation."""

import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from cases import case, case_path
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

import parasched
from parasched._kernel import cache
from parasched._kernel.compiler import compiled, is_cached
from parasched._problem.task import Monitor
from parasched._solving.options import Options
from parasched._solving.run import Run
from parasched._threads import Pool, result_of

TINY = "def twice(x: int) -> int:\n    return 2 * x\n"


def forget():
    cache._writable_folder.cache_clear()
    cache._read_module.cache_clear()


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives a tiny function as a new process would find it, with a cache in `tmp_path/cache`."""
    monkeypatch.setenv("PARASCHED_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "tiny.py").write_text(TINY)

    def define():
        forget()
        sys.modules.pop("tiny", None)
        return compiled(__import__("tiny").twice)

    yield define
    forget()
    sys.modules.pop("tiny", None)


def is_compiled_anew(function):
    assert function(21) == 42
    return not function.stats.cache_hits


def flip_a_bit(content):
    at = content.index(b"twice", len(content) // 4)
    return content[:at] + b"T" + content[at + 1 :]


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda old: old[: len(old) // 2], lambda old: bytes(len(old)), flip_a_bit],
    ids=["emptied", "cut", "zeroed", "one bit"],
)
def test_a_damaged_cache_is_replaced(fresh, tmp_path, damage):
    assert is_compiled_anew(fresh())
    for path in filter(Path.is_file, (tmp_path / "cache").rglob("*")):
        path.write_bytes(damage(path.read_bytes()))
    assert is_cached(fresh()) is False
    assert is_compiled_anew(fresh())
    assert is_cached(fresh())
    assert not is_compiled_anew(fresh())


def test_each_signature_gets_its_own_code(fresh, tmp_path):
    function = fresh()
    assert (function(1), function(0.25)) == (2, 0.5)
    one, other = (tmp_path / "cache").rglob("*.code")
    one.write_bytes(other.read_bytes())
    function = fresh()
    assert (function(0.25), function(1), len(function.stats.cache_hits)) == (0.5, 2, 1)


def test_a_cache_that_is_lost_or_full_costs_only_time(fresh, tmp_path):
    function = fresh()
    assert is_cached(function) is False
    (tmp_path / "cache").rename(tmp_path / "gone")
    (tmp_path / "cache").write_text("a file, in which nothing can be saved")
    assert is_compiled_anew(function)


def test_an_unwritable_cache_gives_way_to_the_next(fresh, tmp_path, monkeypatch):
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "home"))
    monkeypatch.delattr(tempfile, "TemporaryFile")  # on Windows it would never return
    (tmp_path / "cache").touch()
    assert is_compiled_anew(fresh())
    assert len(list((tmp_path / "home").rglob("*.code"))) == 1


def test_another_processor_has_its_own_cache(fresh, monkeypatch):
    ours = fresh()
    assert is_compiled_anew(ours)
    with monkeypatch.context() as other_node:
        codegen = type(ours.targetctx.codegen())
        other_node.setattr(codegen, "_get_host_cpu_name", lambda _: "another")
        assert is_cached(fresh()) is False
    assert is_cached(fresh())


@pytest.mark.parametrize("edited", ["near.py", "folder/far.py", "folder/__init__.py"])
def test_an_edit_to_any_imported_module_changes_the_key(tmp_path, monkeypatch, edited):
    sources = {
        "top.py": "from parasched.near import A\n",
        "near.py": "from parasched.folder import (\n    B,\n    far,\n)\n",
        "folder/__init__.py": "B = 1\n",
        "folder/far.py": "from parasched.top import C\n",
    }
    package = tmp_path / "parasched"
    (package / "folder").mkdir(parents=True)
    monkeypatch.setattr(cache, "_SOURCE_ROOT", tmp_path)
    digests = set()
    for edit in ("", "D = 2\n"):
        for name, source in sources.items():
            (package / name).write_text(source + edit * (name == edited))
        forget()
        digests.add(cache._source_digest(package / "top.py"))
    assert len(digests - {None}) == 2


@pytest.fixture
def monitor():
    """Of a solve that is running."""
    run = Run(case("bell"), Options())
    with run.running():
        yield run.monitor


def in_a_stranger(function):
    thread = threading.Thread(target=function)
    thread.start()
    thread.join()


def in_a_worker(function):
    with Pool(1) as pool:
        result_of(pool.submit(function))


@pytest.mark.parametrize(
    ("call", "stops"),
    [(lambda function: function(), True), (in_a_worker, True), (in_a_stranger, False)],
    ids=["caller", "worker", "stranger"],
)
def test_only_its_own_compilation_stops_a_clock(monitor, fresh, call, stops):
    class Witness(event.Listener):
        def on_start(self, _):
            seen.append(monitor.paused_at is not None)

        def on_end(self, _):
            pass

    seen, function = [], fresh()
    with event.install_listener("numba:compile", Witness()):
        call(lambda: function(1))
    assert (seen, monitor.paused_at) == ([stops], None)


def test_waiting_for_a_strangers_compilation_stops_the_clock(monitor, fresh):
    function, holds, saw_pause = fresh(), threading.Event(), []

    def compile_at_length():
        with global_compiler_lock:
            saw_pause.append(monitor.paused_at is not None)
            holds.set()
            for _ in range(2000):
                if monitor.paused_at is None:
                    threading.Event().wait(0.01)
            saw_pause.append(monitor.paused_at is not None)

    stranger = threading.Thread(target=compile_at_length)
    stranger.start()
    holds.wait()
    function(1)
    stranger.join()
    assert (saw_pause, monitor.paused_at) == ([False, True], None)


def test_pauses_may_overlap(monkeypatch):
    now = 100
    monkeypatch.setattr("parasched._problem.task.time.perf_counter", lambda: now)
    monitor, seen = Monitor(started=now), []
    for step in (monitor.pause, monitor.pause, monitor.resume, monitor.resume, lambda: None):
        now += 1
        step()
        seen.append(monitor.elapsed())
    assert seen == [1, 1, 1, 1, 2]


def test_without_the_compiler_solving_says_why_and_the_rest_works(tmp_path):
    parasched.write(parasched.solve(case("bell")), tmp_path / "plan.json")
    program = (
        "import sys; from parasched._cli.app import run; problem, plan = sys.argv[1:]; "
        "sys.exit(10 * run(['evaluate', problem, plan]) + run(['solve', problem]))"
    )
    ending = subprocess.run(
        [sys.executable, "-c", program, case_path("bell"), tmp_path / "plan.json"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert ending.returncode == 2
    assert "NUMBA_DISABLE_JIT is set" in ending.stderr
