"""The installed command, as a process of its own, on each file format."""

import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import xvario
from tests.cli.harness import assert_computes, spawn
from xvario import datasets


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if sys.dont_write_bytecode:
        # Otherwise each process would spend most of its time compiling pandas and xarray anew.
        monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path.parent / "bytecode"))


def save_zipped(sites, name):
    sites.to_file("inner.shp")
    with zipfile.ZipFile(name, "w") as archive:
        for part in Path().glob("inner.*"):
            archive.write(part)


def save_layers(sites, name):
    sites[:9].to_file(name, layer="pilot")
    sites.to_file(name, layer="survey")


def save_raster(grid, name):
    import rioxarray  # noqa: F401

    grid["z"].rio.write_crs(32631).fillna(-1).rio.write_nodata(-1).rio.to_raster(name)


POINT_FORMATS = {
    "text.shp": lambda sites, name: sites.astype({"zinc": str}).to_file(name),
    "a.zip": save_zipped,
    "a.gpkg --layer survey": save_layers,
    "a.geojson": lambda sites, name: sites.to_file(name),
    "a.parquet": lambda sites, name: sites.to_parquet(name),
    "a.xlsx": lambda sites, name: (
        sites.get_coordinates().join(sites["zinc"]).to_excel(name, index=False)
    ),
    "a.csv": lambda sites, name: (
        sites.get_coordinates().join(sites["zinc"]).to_csv(name, index=False)
    ),
}
GRID_FORMATS = {
    "a.nc": lambda grid, name: grid.to_netcdf(name),
    "a.zarr": lambda grid, name: grid.to_zarr(name, consolidated=False),
    "a.tif": save_raster,
}


@pytest.mark.parametrize("line", POINT_FORMATS)
def test_points(line):
    sites = datasets.meuse()[["zinc", "geometry"]]
    POINT_FORMATS[line](sites, line.split()[0])
    done = assert_computes(line, sites.geometry.x, sites.geometry.y, sites["zinc"], 100, spawn)
    assert "semivariance" in done.out
    assert done.err == ""


@pytest.mark.parametrize("name", GRID_FORMATS)
def test_grids(name):
    values = np.random.default_rng(0).random((12, 14))
    values[3, 4] = np.nan
    x, y = 500_000 + 10.0 * np.arange(14), 5_000_000 - 10.0 * np.arange(12)
    GRID_FORMATS[name](xr.Dataset({"z": (("y", "x"), values)}, {"x": x, "y": y}), name)
    done = assert_computes(name, *map(np.ravel, [*np.meshgrid(x, y), values]), 10, spawn)
    assert done.err == ""


def test_python_dash_m_fails_in_one_line():
    done = spawn("absent.csv", (sys.executable, "-m", "xvario"))
    assert (done.code, done.out) == (1, "")
    assert done.err.startswith("xvario: error: There is no file") and done.err.count("\n") == 1


def test_help_and_version_import_no_more_than_the_package_does():
    script = """if True:
        import contextlib, sys, xvario
        before = set(sys.modules)
        from xvario._cli import main
        for flag in ("--help", "--version"):
            with contextlib.suppress(SystemExit):
                main([flag])
        added = {name.split(".")[0] for name in set(sys.modules) - before}
        print(*sorted(added - sys.stdlib_module_names))
    """
    done = spawn("", (sys.executable, "-c", script))
    assert done.out.splitlines()[-2:] == [f"xvario {xvario.__version__}", "xvario"]
