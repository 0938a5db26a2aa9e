"""Ctrl-C during a lazy result ends its tasks, and spoils no later computation."""

import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from tests.builders import raster
from xvario._pipeline import lazy

GRID = raster(np.random.default_rng(0).normal(size=(2, 30, 30)), steps=["time"])


@pytest.fixture
def ctrl_c():
    """Only the first press counts. Python can miss one just as it starts to wait for a lock."""

    def interrupt_once(*_):
        signal.signal(signal.SIGINT, lambda *_: None)
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGINT, interrupt_once)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.usefixtures("ctrl_c")
@pytest.mark.parametrize("steps", [1, 2])
@pytest.mark.parametrize(
    ("method", "arguments"),
    [
        ("variogram", {}),
        ("variogram", {"estimator": "dowd"}),
        ("envelope", {"permutations": 3}),
        ("influence", {}),
        ("detrend", {"trend": "local_linear"}),
        ("detrend", {"trend": "median_polish"}),
    ],
    ids=str,
)
def test_ctrl_c_ends_the_running_tasks(method, arguments, steps, monkeypatch):
    run_block, abandoned, started, finished = lazy.run_block, threading.Event(), [], []

    def press_ctrl_c_and_run(*given):
        started.append(given)
        while not abandoned.wait(0.02):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        finished.append(run_block(*given))

    result = getattr(GRID[:steps].chunk(time=1).vario, method)(**arguments)
    with monkeypatch.context() as patch, ThreadPoolExecutor(2) as pool:
        patch.setattr(lazy, "run_block", press_ctrl_c_and_run)
        try:
            with pytest.raises(KeyboardInterrupt):
                result.compute(scheduler="threads", pool=pool)
        finally:
            abandoned.set()
    assert started
    assert not finished
    xr.testing.assert_allclose(result.compute(), getattr(GRID[:steps].vario, method)(**arguments))
