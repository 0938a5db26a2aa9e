"""Ways to run the installed command, and a variogram by brute force to hold it against."""

import io
import json
import shlex
import shutil
import subprocess
import sysconfig
from contextlib import redirect_stderr, redirect_stdout
from importlib.metadata import entry_points
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial.distance import pdist

COMMAND = shutil.which("xvario", path=sysconfig.get_path("scripts"))
(ENTRY_POINT,) = entry_points(group="console_scripts", name="xvario")
#: Names of regions that a spreadsheet, a plot or a terminal might act on.
NAMES = ["=1+1", "$007 \x1b[2J$"]


class Run(NamedTuple):
    code: int
    out: str
    err: str


def run(line):
    """Through the installed entry point, in this process."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            code = ENTRY_POINT.load()(shlex.split(line))
        except SystemExit as stop:
            code = stop.code
    return Run(code, out.getvalue(), err.getvalue())


def succeed(line):
    done = run(line)
    assert done.code == 0, done.err
    return done


def saved(line, **options):
    succeed(f"{line} -o result.nc")
    return xr.load_dataset("result.nc", **options)


def spawn(line, command=(COMMAND,)):
    done = subprocess.run([*command, *shlex.split(line)], capture_output=True, text=True)
    return Run(done.returncode, done.stdout, done.stderr)


def assert_computes(line, x, y, values, lag, runner=run):
    """The command gives the classical variogram of these sites in ten bins."""
    done = runner(f"{line} --lag {lag} --max-lag {10 * lag} -o result.json")
    assert done.code == 0, done.err
    saved = json.loads(Path("result.json").read_text())["data_vars"]
    known = ~np.isnan(values)
    bins = np.ceil(pdist(np.column_stack([x, y])[known]) / lag)
    halves = pdist(np.asarray(values, float)[known, None], "sqeuclidean") / 2
    assert saved["pairs"]["data"] == [np.sum(bins == k) for k in range(1, 11)]
    expected = [halves[bins == k].mean() for k in range(1, 11)]
    np.testing.assert_allclose(saved["semivariance"]["data"], expected, rtol=1e-10)
    return done
