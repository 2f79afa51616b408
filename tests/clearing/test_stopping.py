"""A long solve gives way to the process's own signal handlers, and a Gurobi licence is given back."""

import signal
import socket
import threading
from contextlib import nullcontext

import gurobipy
import highspy
import numpy as np
import pytest
from scipy.sparse import csc_array

from mce_pipeline.clearing.day import clear_day
from mce_pipeline.clearing.engine import Engine
from mce_pipeline.clearing.preprocessing.trading_day import TradingDay
from mce_pipeline.clearing.program.program import Vectors
from mce_pipeline.clearing.solvers import gurobi
from mce_pipeline.clearing.solvers.choice import Choice
from mce_pipeline.clearing.solvers.deadline import Deadline
from mce_pipeline.clearing.solvers.interruption import interruptibly
from mce_pipeline.errors import SolverLicenceError
from mce_pipeline.market.options import RunOptions
from tests.builders import CASES, folder_inputs


class StoppedError(Exception):
    pass


def market_split():
    """Cornuejols and Dawande's small program, which branch and bound does not finish in hours."""
    weights = np.random.default_rng(0).integers(100, size=(7, 60)).astype(float)
    rhs = weights.sum(axis=1) // 2
    return csc_array(weights), Vectors(np.zeros(60), np.zeros(60), np.ones(60), rhs, np.ones(7, bool))


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
@pytest.mark.parametrize("name", ["highs", "gurobi"])
def test_a_signal_ends_a_solve_that_would_not_end(name, number):
    def stop(*_):
        raise StoppedError

    choice, before = Choice(name), signal.signal(number, stop)
    solver = choice.new_solver(name, careful=False)
    solver.load(*market_split(), None)
    deadline = Deadline(120)
    sender = threading.Timer(0.3, signal.raise_signal, [number])
    try:
        sender.start()
        with pytest.raises(StoppedError):
            interruptibly(lambda: solver.solve_with_binaries(np.arange(60), None, deadline), deadline.abandon)
        assert signal.getsignal(number) is stop
    finally:
        sender.cancel()
        signal.signal(number, before)
    assert_the_work_ends()
    choice.release()


def assert_the_work_ends():
    for thread in threading.enumerate():
        if thread.name == "mce solve":
            thread.join(30)
            assert not thread.is_alive()


def test_a_signal_is_obeyed_even_while_a_solver_is_deaf_to_it(monkeypatch):
    def stop(*_):
        raise StoppedError

    def stuck(self):
        runs.append(self)
        signal.raise_signal(signal.SIGTERM)
        assert released.wait(30)

    runs = []
    released = threading.Event()
    monkeypatch.setattr(highspy.Highs, "run", stuck)
    before = signal.signal(signal.SIGTERM, stop)
    try:
        with pytest.raises(StoppedError):
            clear_day(folder_inputs(CASES / "merit_order"), RunOptions(solver="highs"))
        assert "mce solve" in [thread.name for thread in threading.enumerate()]
    finally:
        released.set()
        signal.signal(signal.SIGTERM, before)
    assert_the_work_ends()
    assert len(runs) == 1  # no other method was tried


def test_ctrl_c_is_not_lost_among_brief_solves():
    trading_day = TradingDay(folder_inputs(CASES / "merit_order"), relax_lines=False)
    no_start = np.full(len(trading_day.registry.facilities), np.nan)
    period = trading_day.period(1, no_start, no_start)
    heard = []
    before = signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    try:
        with Engine(RunOptions(solver="gurobi")) as engine:
            engine.clear(period)  # takes the licence, during which Gurobi keeps Ctrl-C for itself
            for delay_s in np.linspace(0.002, 0.02, 20):
                sender = threading.Timer(delay_s, signal.raise_signal, [signal.SIGINT])
                sender.start()
                while sender.is_alive():
                    engine.clear(period)
                engine.clear(period)
    finally:
        signal.signal(signal.SIGINT, before)
    assert len(heard) == 20


@pytest.fixture
def closed_port():
    with socket.socket() as held:  # bound, so that it is nobody else's, but not listening
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.mark.parametrize(
    "licence",
    [
        "this is no licence",
        "TOKENSERVER=127.0.0.1\nPORT={port}\nSERVERTIMEOUT=1",
        "COMPUTESERVER=127.0.0.1:{port}\nSERVERTIMEOUT=1",
    ],
    ids=["garbled", "token server", "compute server"],
)
@pytest.mark.slow
def test_auto_falls_back_from_a_licence_that_cannot_be_had(tmp_path, monkeypatch, closed_port, licence):
    (tmp_path / "gurobi.lic").write_text(licence.format(port=closed_port) + "\n")
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    inputs = folder_inputs(CASES / "merit_order")
    ((solver, reason),) = (
        clear_day(inputs, RunOptions())[1]["periods"].select("solver", "solver_reason").unique().rows()
    )
    assert solver == "highs"
    assert reason.startswith("Gurobi has no usable licence")
    with pytest.raises(SolverLicenceError, match="Use --solver highs"):
        clear_day(inputs, RunOptions(solver="gurobi"))


def test_auto_falls_back_from_a_server_that_is_lost_during_the_day(monkeypatch):
    def lost(*_):
        raise gurobipy.GurobiError(gurobipy.GRB.ERROR_NETWORK, "the connection was lost")

    def after_a_period(_):
        monkeypatch.setattr(gurobi.Gurobi, "_run", lost)

    periods = clear_day(folder_inputs(CASES / "merit_order"), RunOptions(), after_a_period)[1]["periods"]
    assert periods["solver"].to_list()[:2] == ["gurobi", "highs"]
    assert periods["solver_reason"][1] == "Gurobi: the connection was lost"


@pytest.mark.parametrize("ending", [None, StoppedError])
def test_the_licence_is_given_back_however_the_day_ends(monkeypatch, ending):
    started, environments = gurobi.quiet_environment, []
    monkeypatch.setattr(
        gurobi, "quiet_environment", lambda: environments.append(started()) or environments[-1]
    )

    def progress(_):
        gurobipy.Model(env=environments[0]).dispose()
        if ending:
            raise ending

    with pytest.raises(ending) if ending else nullcontext():
        clear_day(folder_inputs(CASES / "merit_order"), RunOptions(solver="gurobi"), progress)
    (environment,) = environments
    with pytest.raises(gurobipy.GurobiError):
        gurobipy.Model(env=environment)
