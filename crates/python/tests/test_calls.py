"""What every call shares: signals, logging, threads and the instruction set."""

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import equigrid
import numpy as np
import pytest
from plain import distance

ENDLESS = 10**9


@contextlib.contextmanager
def ctrl_c():
    """The timer is Python code, so it runs only if the call has released the lock."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


@contextlib.contextmanager
def stop_at(text):
    """Raises in the call at the first log record with `text`."""

    def refuse(record):
        if text in record.getMessage():
            raise KeyboardInterrupt

    logger = logging.getLogger("equigrid")
    logger.setLevel(1)
    logger.addFilter(refuse)
    try:
        with pytest.raises(KeyboardInterrupt):
            yield
    finally:
        logger.removeFilter(refuse)
        logger.setLevel(logging.NOTSET)


@pytest.mark.parametrize(
    "call",
    [
        lambda U, D: equigrid.flow(U, 10**4),
        lambda U, D: equigrid.smear(U, "ape3d:10000:0.5"),
        lambda U, D: equigrid.Trajectory(U).advance(10**6, ENDLESS),
        lambda U, D: equigrid.Sources(D, wuppertal="100000:0.25")[0],
        lambda U, D: equigrid.Multigrid(D, restriction={"rounds": 1000}),
        lambda U, D: equigrid.Multigrid(D, "smoother", smoother={"training": {"steps": 10**7}}),
        lambda U, D: equigrid.solve(D, equigrid.Sources(D, "z2:0", count=5000), solver="cgnr"),
        lambda U, D: D.spectrum(2000),
    ],
    ids=["flow", "smearing", "dynamics", "source", "set-up", "training", "solve", "spectrum"],
)
def test_ctrl_c_stops_a_long_call(links, D, b, call, capfd):
    before = D(b)
    with ctrl_c():
        call(links, D)
    assert np.array_equal(D(b), before)
    assert not capfd.readouterr().err


def test_a_stopped_chain_goes_on_as_if_it_had_not_been():
    chain = equigrid.HeatBath((2, 2, 2, 2))
    with ctrl_c():
        chain.advance(ENDLESS)
    assert np.array_equal(chain.advance(1), equigrid.generate((2, 2, 2, 2), sweeps=chain.sweeps))


@pytest.mark.parametrize("text", ["near-null", "FGMRES iteration"])
def test_a_stopped_solver_stays_usable(D, b, text):
    solver = equigrid.Solver(D, solver="fgmres")
    with stop_at(text):
        solver.solve([b] * 12)
    assert np.array_equal(solver.solve(b).x, equigrid.solve(D, b, solver="fgmres").x)


def test_progress_reaches_logging(caplog):
    equigrid.generate((2, 2, 2, 2), sweeps=2)
    assert not caplog.records
    caplog.set_level("DEBUG", "equigrid")
    equigrid.generate((2, 2, 2, 2), sweeps=2)
    expected = [("equigrid", logging.DEBUG, f"sweep, step {step}, steps 2") for step in (1, 2)]
    assert caplog.record_tuples == expected


def test_no_result_depends_on_the_threads(D, M, b):
    expected = equigrid.solve(D, b, M).x
    try:
        for threads in 1, 3:
            equigrid.set_num_threads(threads)
            assert equigrid.get_num_threads() == threads
            with ThreadPoolExecutor(2) as pool:
                for found in pool.map(lambda _: equigrid.solve(D, b, M), range(2)):
                    assert np.array_equal(found.x, expected)
    finally:
        equigrid.set_num_threads(None)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_has_threads_of_its_own(links):
    expected = equigrid.plaquette(links)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(equigrid.plaquette, (links,)).get(60) == expected


def test_the_instruction_set_is_chosen_at_run_time(links, D, b, monkeypatch):
    monkeypatch.setenv("EQUIGRID_SIMD", "scalar")
    assert equigrid.instruction_set() == "scalar"
    assert distance(D.with_links(links)(b), D(b)) < 1e-14
    monkeypatch.setenv("EQUIGRID_SIMD", "mmx")
    with pytest.raises(ValueError, match="EQUIGRID_SIMD"):
        D.with_links(links)
