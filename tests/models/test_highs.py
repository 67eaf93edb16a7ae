"""HiGHS keeps to the threads that it is given, leaves no pool behind, and takes our starts."""

import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from cases import case
from internals import greedy_task

import parasched
from parasched._problem.highs import Highs
from parasched._proofs.relaxations import reduced
from parasched._proofs.relaxations.weighted_loads import weigh_loads


def callers_run(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.addVar(0, 1)
    return highs.run()


@pytest.mark.parametrize("caller_is_first", [False, True])
def test_the_callers_own_highs_runs_with_any_count(caller_is_first):
    def work():
        before = callers_run(7) if caller_is_first else highspy.HighsStatus.kOk
        result = parasched.solve(case("edge-worth-waiting"), threads=1)
        return before, result.status, callers_run(7)

    with ThreadPoolExecutor(1) as fresh_thread:
        ok = highspy.HighsStatus.kOk
        assert fresh_thread.submit(work).result() == (ok, "optimal", ok)


@pytest.mark.skipif(sys.platform != "linux", reason="counts the process's threads in /proc")
@pytest.mark.parametrize("threads", [1, 5])
def test_the_pool_has_the_size_asked_for(monkeypatch, threads):
    added, run = [], highspy.Highs.run

    def counting(highs):
        before = set(os.listdir("/proc/self/task"))
        status = run(highs)
        added.append(len(set(os.listdir("/proc/self/task")) - before))
        return status

    monkeypatch.setattr(highspy.Highs, "run", counting)
    parasched.solve(case("bell"), "milp", threads=threads, params={"warm_start": False})
    assert max(added) == threads - 1


@pytest.mark.parametrize("scale", [1, 0.1**0.5])
def test_the_reduced_milp_starts_from_the_known_schedule(monkeypatch, capfd, scale):
    durations = np.random.default_rng(0).integers(10, 99, (12, 3)) * scale
    task, known = greedy_task(parasched.Problem.from_arrays(durations))
    monkeypatch.setattr(Highs, "silent", lambda _: None)
    reduced.solve_reduced(task, known, weigh_loads(task))
    log = capfd.readouterr().out
    assert re.search("MIP solution .*: feasible|MIP start solution is feasible", log)
    assert "user-supplied values" not in log
