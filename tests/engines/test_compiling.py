"""The cache of compiled code: never stale, and not needed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xvario

POLISH = """
import xvario._engines.runtime.sizing
xvario._engines.runtime.sizing.MOST_PLAIN_SITES = 0
cores = xvario.datasets.coalash().vario.detrend("coalash", trend="median_polish")
print(cores["residual"].idxmax())
"""
CACHE_NAMES = """
import importlib, pkgutil, numba.extending, xvario._engines, xvario.trends
for stage in xvario._engines, xvario.trends:
    for found in pkgutil.walk_packages(stage.__path__, stage.__name__ + "."):
        for each in vars(importlib.import_module(found.name)).values():
            if numba.extending.is_jitted(each):
                print(f"{each.py_func.__module__}.{each.py_func.__qualname__}")
"""


@pytest.fixture
def package(tmp_path):
    source, ignored = Path(xvario.__file__).parent, shutil.ignore_patterns("__pycache__")
    return shutil.copytree(source, tmp_path / "xvario", ignore=ignored)


def run(script, package, **environment):
    command, environment = [sys.executable, "-c", script], os.environ | environment
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep the user's cache elsewhere")
def test_kernels_need_no_writable_cache(package):
    # A file in the place of each folder stops even the superuser.
    for source in list(package.rglob("__init__.py")):
        (source.parent / "__pycache__").touch()
    blocked = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], str(package / "__pycache__"))
    cores = xvario.datasets.coalash()
    outlier = cores.index[(cores.x == 5) & (cores.y == 6)].item()
    assert run(POLISH + CACHE_NAMES, package, **blocked)[0] == str(outlier)


@pytest.mark.parametrize(
    ("edited", "users"),
    [
        ("trends/_neighbors.py", "xvario.trends"),
        ("_engines/runtime/compiling.py", "xvario"),
        ("_space/lags.py", "xvario"),
    ],
)
def test_an_edit_to_an_inlined_file_renames_the_cached_code(edited, users, package):
    before = {name for name in run(CACHE_NAMES, package) if name.startswith(users)}
    with (package / edited).open("a") as file:
        file.write("# An edit.\n")
    assert len(before) > 10
    assert not before & set(run(CACHE_NAMES, package))
