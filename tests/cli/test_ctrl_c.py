"""Ctrl-C in programs that call the library."""

import asyncio
import copy
import pickle
import signal
import threading

import pytest
from cases import case

import parasched
from parasched._solving import run
from parasched._threads import Pool, result_of


@pytest.fixture(autouse=True)
def default_handler():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture
def press_before(monkeypatch):
    """Presses Ctrl-C when a solve comes to one of its steps."""

    def arrange(step):
        def pressing(*arguments, original=getattr(run, step)):  # noqa: B008
            signal.raise_signal(signal.SIGINT)
            return original(*arguments)

        monkeypatch.setattr(run, step, pressing)

    return arrange


def test_an_interruption_can_be_sent_to_another_process():
    sent = parasched.Interrupted(parasched.solve(case("bell")))
    sent.add_note("in worker 3")
    for received in (pickle.loads(pickle.dumps(sent)), copy.copy(sent)):
        assert type(received) is parasched.Interrupted
        assert (received.result.to_dict(), received.__notes__) == (
            sent.result.to_dict(),
            ["in worker 3"],
        )


def test_under_asyncio_ctrl_c_gives_the_best_so_far(press_before):
    async def main():
        theirs = signal.getsignal(signal.SIGINT)
        with pytest.raises(parasched.Interrupted) as caught:
            parasched.solve(case("bell"))
        assert signal.getsignal(signal.SIGINT) is theirs
        await asyncio.sleep(0)  # the program has dealt with it, so it is not cancelled
        return caught.value.result

    press_before("lower_bounds_of")
    assert asyncio.run(main()).schedule
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_under_asyncio_ctrl_c_ends_the_compilation(press_before):
    async def main():
        with pytest.raises(KeyboardInterrupt) as caught:
            parasched.solve(case("bell"))
        return caught.type

    press_before("precompile")
    assert asyncio.run(main()) is KeyboardInterrupt


def test_a_programs_own_handler_stays_in_charge(press_before):
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    press_before("lower_bounds_of")
    assert (parasched.solve(case("bell")).status, heard) == ("optimal", [True])


def test_a_pool_never_waits_without_a_timeout(monkeypatch):
    """Or Windows would not deliver Ctrl-C. Each call ends only once its caller has waited."""
    waited, timeouts = threading.Semaphore(0), []

    def wait(condition, timeout=None, wait=threading.Condition.wait):
        if threading.current_thread() is threading.main_thread():
            timeouts.append(timeout)
            waited.release()
        return wait(condition, timeout)

    with Pool(1) as pool:
        busy = pool.submit(waited.acquire)  # starts the thread, which is a wait of its own
        monkeypatch.setattr(threading.Condition, "wait", wait)
        assert result_of(busy)
        assert pool.map(lambda _: waited.acquire(), [0]) == [True]
        last = pool.submit(waited.acquire)
    assert last.done()
    assert timeouts and None not in timeouts
