import subprocess
import sys
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests import outside
from xvario import datasets

DATA = files("xvario.datasets") / "data"
ORIGINALS = outside.FOLDER.parent / "samples"


@pytest.mark.parametrize(
    ("load", "file", "epsg"),
    [
        (datasets.walker_lake, "walker_lake.csv", None),
        (datasets.meuse, "meuse.csv", 28992),
        (datasets.coalash, "coalash.csv", None),
    ],
)
def test_points_keep_their_columns(load, file, epsg):
    frame = load()
    pd.testing.assert_frame_equal(frame.drop(columns="geometry"), pd.read_csv(DATA / file))
    assert (frame.crs and frame.crs.to_epsg()) == epsg
    np.testing.assert_array_equal(frame.get_coordinates(), frame[["x", "y"]])


def test_grid_holds_each_row_of_its_table():
    table = pd.read_csv(DATA / "walker_lake_exhaustive.csv.gz")
    cells = datasets.walker_lake_grid().sel(x=table["x"].to_xarray(), y=table["y"].to_xarray())
    np.testing.assert_array_equal(cells["V"], table["V"])
    np.testing.assert_array_equal(cells["U"], table["U"])


@pytest.mark.skipif(not ORIGINALS.exists(), reason="the NetCDF 4 originals are not at hand")
@pytest.mark.parametrize(
    ("load", "file"),
    [(datasets.colorado, "colorado.nc"), (datasets.sea_surface_temperature, "oisst.nc")],
)
def test_netcdf_copies_equal_their_originals(load, file):
    copy, original = load(), xr.load_dataset(ORIGINALS / file)
    xr.testing.assert_identical(copy, original)
    for name, variable in original.variables.items():
        assert copy[name].dtype == variable.dtype


def test_each_call_gives_a_fresh_writable_copy():
    datasets.sea_surface_temperature()["sst"].values[:] = 99
    assert datasets.sea_surface_temperature()["sst"].max() < 40


def test_files_are_credited_and_under_two_megabytes():
    credits = (DATA / "README.md").read_text(encoding="utf-8")
    assert all(file.name in credits for file in DATA.iterdir() if file.name != "README.md")
    assert sum(len(file.read_bytes()) for file in DATA.iterdir()) < 2_000_000


def test_no_extra_is_needed():
    script = """
import sys
sys.modules.update(dict.fromkeys("netCDF4 h5netcdf cftime rioxarray zarr pyarrow dask".split()))
from xvario import datasets
print(len([getattr(datasets, name)() for name in datasets.__all__]))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout.strip() == str(len(datasets.__all__)), run.stderr
