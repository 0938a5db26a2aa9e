"""What importing and the first call cost in a new process."""

import os
import subprocess
import sys
import tempfile

from tests.benchmarks.comparisons import row

SCRIPT = """
import time, geopandas, xarray
start = time.perf_counter()
import xvario
imported = time.perf_counter()
from tests.builders import raster, scatter
import numpy
data = {data}
before = time.perf_counter()
data.vario.variogram({options})
first = time.perf_counter()
data.vario.variogram({options})
print(imported - start, (first - before) - (time.perf_counter() - first))
"""
FIRST_USE = """
import time, geopandas, xarray, xvario
soil = xvario.datasets.meuse().vario
start = time.perf_counter()
for options in {}, {"directions": 4}, {"estimator": "dowd"}, {"trend": "local_linear"}:
    soil.variogram("zinc", **options)
soil.cloud("zinc"), soil.influence("zinc"), soil.envelope("zinc")
print(time.perf_counter() - start)
"""
COMMAND = """
import time, geopandas, xarray
start = time.perf_counter()
from xvario._cli import main
main("--example meuse zinc {options}".split())
print(time.perf_counter() - start)
"""
CASES = {
    "points": ("scatter(3000)", ""),
    "raster": ("raster(numpy.eye(300))", ""),
    "points in four directions": ("scatter(3000)", "directions=4"),
    "points with `dowd`": ("scatter(3000)", "estimator='dowd'"),
    "points with `biweight`": ("scatter(3000)", "estimator='biweight'"),
}


def table_rows():
    yield _row("seven first calls on meuse, with an empty cache", _seconds(FIRST_USE), 2)
    for options in "", "--fit spherical":
        seconds = min(_seconds(COMMAND.format(options=options)) for _ in range(3))
        name = f"`xvario --example meuse zinc {options}`, after geopandas and xarray"
        yield _row(name.replace(" `,", "`,"), seconds, 0.5)
    for kind, (data, options) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            caches = {"NUMBA_CACHE_DIR": folder, "PYTHONPYCACHEPREFIX": folder}
            environment = os.environ | caches | {"PYTHONDONTWRITEBYTECODE": ""}
            command = [sys.executable, "-c", SCRIPT.format(data=data, options=options)]
            subprocess.run(
                [sys.executable, "-c", "import xvario._engines.grids.sums"],
                env=environment,
                check=True,
            )
            runs = [subprocess.check_output(command, env=environment).split() for _ in range(4)]
        imports, calls = zip(*(map(float, run) for run in runs), strict=True)
        if kind == "points":
            yield _row("`import xvario`, after geopandas and xarray", min(imports[1:]), 0.2)
        yield _row(f"first call ever, {kind}", calls[0], 10)
        yield _row(f"first call of a later process, {kind}", min(calls[1:]), 1)


def _seconds(script):
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        printed = subprocess.check_output([sys.executable, "-c", script], env=environment)
    return float(printed.split()[-1])


def _row(name, seconds, limit):
    return row(name, f"{seconds:.2f}", "", "", "", aim=f"under {limit} s", reached=seconds < limit)
