"""The word before a long wait, on a clock that the tests move themselves."""

import pickle
import re
from types import SimpleNamespace

import numpy as np
import pytest

import xvario
from tests.builders import raster, scatter
from xvario._engines import pairs
from xvario._engines.runtime import forecast
from xvario._engines.runtime.forecast import CLOCK, Forecast, Wait
from xvario._engines.runtime.progress import Progress

pytestmark = pytest.mark.engine("numpy")


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(seconds=0.0, monotonic=lambda: clock.seconds)
    monkeypatch.setattr(forecast, "time", clock)
    return clock


def work(clock, progress, seconds, sizes=None):
    """Run a loop whose items take these seconds, or are such loops themselves."""
    for each in progress.over(seconds, sizes):
        if isinstance(each, list):
            work(clock, progress, each)
        else:
            clock.seconds += each


def watched():
    return Progress(False, Forecast(["this=", "that="]))


@pytest.mark.parametrize(
    ("seconds", "estimate"),
    [
        ([0.1] * 6000, "10 minutes"),
        ([[0.5] * 20] * 1080, "3 hours"),
        ([[0.1] * 2] * 3000, "10 min"),
    ],
)
def test_a_long_wait_is_told_at_once_and_only_once(clock, seconds, estimate):
    with pytest.raises(xvario.VarioWarning, match=f"about {estimate}.*with this= or that=."):
        work(clock, watched(), seconds)
    assert clock.seconds < 6
    with pytest.warns(xvario.VarioWarning) as told:
        work(clock, watched(), seconds)
    assert len(told) == 1


@pytest.mark.parametrize(
    ("seconds", "sizes"),
    [
        ([0.1] * 2950, None),
        ([20.0] + [0.01] * 9000, None),
        ([0.01, 0.01, 2.0] + [0.01] * 9000, None),
        ([[1.0] * 100] + [0.01] * 900, [100] + [1] * 900),
        ([0.1] * 100 + [10.0] * 9, [1] * 100 + [100] * 9),
    ],
    ids=["just short", "slow start", "one stall", "work as size squared", "work as size"],
)
def test_no_false_alarm(clock, seconds, sizes):
    work(clock, progress := watched(), seconds, sizes)
    assert not progress.forecast._wait.told


def test_only_loops_that_are_alike_are_carried_forward(clock):
    (progress := watched()).expect(100)
    work(clock, progress, [1.0] * 9)
    progress.expect(100, alike=True)
    with pytest.warns(xvario.VarioWarning, match="15 minutes"):
        work(clock, progress, [1.0] * 9)


def test_compiling_does_not_count(clock, monkeypatch):
    from numba.core.compiler_lock import global_compiler_lock

    import xvario._engines.runtime.compiling  # noqa: F401

    monkeypatch.setattr(CLOCK, "_lost", 0.0)
    with global_compiler_lock, global_compiler_lock:
        clock.seconds += 30
    clock.seconds += 1
    assert CLOCK.now() == 1


def slow(clock, seconds):
    def estimator(tails, heads):
        clock.seconds += seconds
        return 0.0

    return estimator


def test_a_lazy_result_counts_the_tasks_that_are_computed(clock):
    steps = raster(np.ones((200, 3, 3)), steps=["time"]).chunk(time=1)
    lazy = steps.vario.variogram(bins=1, max_lag=1, estimator=slow(clock, 3))
    assert lazy.semivariance[:90].compute(scheduler="synchronous").size == 90
    clock.seconds = 0
    with pytest.raises(xvario.VarioWarning, match=r"10 minutes.*fewer steps"):
        lazy.compute(scheduler="synchronous")
    assert clock.seconds < 10
    assert pickle.loads(pickle.dumps(Wait(tasks=200))).tasks == 1


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({}, "with pairs_per_bin=100_000, a shorter max_lag= or a sample= of the sites."),
        ({"pairs_per_bin": 9}, "with a lower pairs_per_bin= or a shorter max_lag=."),
    ],
)
def test_the_remedy_suits_the_call(clock, options, remedy):
    data = scatter(12_000).assign(part=np.arange(12_000) % 100)
    with pytest.raises(xvario.VarioWarning, match=re.escape(remedy)):
        data.vario.variogram("z", regions="part", bins=1, estimator=slow(clock, 9), **options)


def test_ranking_is_timed_before_all_pairs_are_counted(clock, monkeypatch):
    def count(self, terms):
        clock.seconds += 1e-3 * self.sites.size**2 / 2
        return real(self, terms)

    real = pairs.Pairs._sum
    monkeypatch.setattr(pairs.Pairs, "_sum", count)
    for name, value in (
        ("_PAIRS_WORTH_REHEARSING", 1e6),
        ("_PAIRS_REHEARSED", 2e4),
        ("_SITES_SAMPLED", 100),
    ):
        monkeypatch.setattr(pairs, name, value)
    with pytest.raises(xvario.VarioWarning, match="33 minutes"):
        scatter(2000).vario.variogram(estimator="dowd", max_lag=150)
    assert clock.seconds < 60
