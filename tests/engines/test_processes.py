"""Threads, other processes, interruption and memory caps."""

import multiprocessing
import os
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from tests.builders import raster, scatter

ROOT = Path(__file__).parents[2]
posix_only = pytest.mark.skipif(sys.platform != "linux", reason="needs signals, fork and rlimits")


def compute(seed):
    data = (
        scatter(2500, seed)
        if seed % 2
        else raster(np.random.default_rng(seed).normal(size=(200, 200)))
    )
    return data.vario.variogram(estimator=["classical", "cressie_hawkins"], threads=2, max_lag=30)


def python(script, **options):
    header = "import numpy as np, xvario\nfrom tests.builders import *\n"
    command = [sys.executable, "-c", header + textwrap.dedent(script)]
    return subprocess.Popen(
        command, cwd=ROOT, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, **options
    )


def test_calls_from_several_threads_at_once():
    with ThreadPoolExecutor(4) as pool:
        for seed, result in enumerate(pool.map(compute, range(6))):
            xr.testing.assert_identical(result, compute(seed))


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_calls_from_other_processes(start):
    expected = [compute(seed) for seed in range(2)]
    with multiprocessing.get_context(start).Pool(1) as pool:
        for result, own in zip(pool.map_async(compute, range(2)).get(200), expected, strict=True):
            xr.testing.assert_identical(result, own)


def test_a_variogram_of_points_does_not_load_dask_arrays():
    script = (
        "import sys, xvario; xvario.datasets.meuse().vario.variogram('zinc'); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "xarray" in loaded
    assert "dask.array" not in loaded


def test_importing_loads_nothing_heavy():
    script = "import sys, xvario; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"numba", "scipy", "matplotlib", "dask", "geopandas"} & set(loaded.stdout.split())


@posix_only
def test_ctrl_c_stops_work_that_would_take_an_hour():
    process = python(
        """
        data = scatter(2_000_000)
        data[:999].vario.variogram()
        data.vario.variogram(max_lag=150, progress=True)
        """,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        assert process.stdout.read(1), "The bar shows once the pairs are being walked."
        process.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in process.communicate(timeout=120)[0]
    finally:
        process.kill()


@posix_only
def test_limits_refuse_and_large_work_runs_under_a_2_gb_cap():
    script = """
        import resource
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        data = scatter(300_000)
        for method, arguments in [
            ("variogram", {"estimator": "genton"}),
            ("variogram", {"estimator": lambda tail, head: 0.0}),
            ("variogram", {"lag": 1e-7}),
            ("variogram", {"bins": 10**10}),
            ("variogram_map", {"lag": 1e-3}),
            ("influence", {"bins": 500}),
            ("variogram", {"by": "z"}),
            ("cloud", {"max_pairs": 10**9}),
        ]:
            try:
                getattr(data.vario, method)("z", **arguments)
            except ValueError as error:
                print("limit" in str(error))
        tied = data[:25_000].assign(z=lambda few: (few.z > 3) * 1.0)
        print(tied.vario.variogram(max_lag=150, estimator="dowd", threads=2).pairs.sum().item())
    """
    process = python(script, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    assert process.communicate(timeout=300)[0].split() == ["True"] * 8 + ["312487500"]
