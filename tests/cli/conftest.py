from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr

from tests.cli.harness import NAMES
from xvario import datasets


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The files that the examples name."""
    folder, meuse = tmp_path_factory.mktemp("files"), datasets.meuse()
    wells = meuse[["zinc", "elev", "ffreq", "geometry"]].rename(columns={"zinc": "nitrate"})
    wells.to_file(folder / "wells.shp")
    boxes = shapely.box(178_000, [329_000, 331_500], 182_000, [331_500, 334_000])
    gpd.GeoDataFrame({"NAME": NAMES}, geometry=boxes, crs=meuse.crs).to_file(folder / "basins.shp")
    samples = meuse.get_coordinates().set_axis(["E", "N"], axis=1).join(meuse[["zinc", "om"]])
    samples.to_csv(folder / "samples.csv", index=False, na_rep="-9999")
    months = xr.date_range("2001", periods=12, freq="MS", calendar="noleap", use_cftime=True)
    coords = {"time": months, "lat": np.arange(40.0, 50), "lon": np.arange(12.0)}
    values = np.random.default_rng(0).normal(280, 1, (12, 10, 12))
    xr.DataArray(values, coords, name="tas", attrs={"units": "K"}).to_netcdf(folder / "tas.nc")
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def among_files(tmp_path, monkeypatch, files):
    monkeypatch.chdir(tmp_path)
    for name, content in files.items():
        Path(name).write_bytes(content)
