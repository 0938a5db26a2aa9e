"""Longitudes, CRSs and regions on the command line, and the wording of its tables and messages."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

from tests.cli.harness import run, saved, succeed
from xvario._cli.command import _tell
from xvario._cli.selection import select

pytestmark = pytest.mark.usefixtures("among_files")

PLAIN = "samples.csv zinc --x E --y N"


def globe(longitudes):
    values = np.random.default_rng(0).normal(size=(5, len(longitudes)))
    return xr.Dataset({"z": (("lat", "lon"), values)}, {"lat": np.arange(5.0), "lon": longitudes})


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [
        ("-20..10", [340, 350, 0, 10]),
        ("350..10", [350, 0, 10]),
        ("-125..-100", [240, 250, 260]),
        ("-100", [260]),
        ("-20..", [340, 350]),
        ("-180..180", range(0, 360, 10)),
    ],
)
def test_longitudes_run_eastward_modulo_360(wanted, expected):
    data = globe(np.arange(0.0, 360, 10))
    assert np.ravel(select(data, "lon", wanted).lon).tolist() == list(expected)
    table = pd.DataFrame({"lon": data.lon})
    assert select(table, "lon", wanted).lon.tolist() == sorted(expected)


def test_longitudes_are_known_by_their_crs_and_keep_their_precision():
    data = globe(np.float32([0.1, 180.1, 359.9])).rename(lon="x")
    assert select(data, "x", "-0.1..0.1", crs="EPSG:4326").sizes["x"] == 2
    assert select(data, "x", "200..100").x == np.float32(180.1)


def test_a_span_across_the_seam_gives_the_variogram_of_one_piece():
    data = globe(np.arange(0.0, 360, 2))
    data.to_netcdf("globe.nc")
    piece = data.assign_coords(lon=(data.lon + 180) % 360 - 180).sortby("lon")
    expected = piece.sel(lon=slice(-60, 20)).vario.variogram("z")
    xr.testing.assert_allclose(saved("globe.nc --sel lon=-60..20"), expected)


def test_a_band_is_known_by_its_description():
    profile = {"width": 9, "height": 9, "count": 1, "dtype": "int16", "crs": 32631}
    transform = rasterio.Affine(10, 0, 500_000, 0, -10, 0)
    with rasterio.open("dem.tif", "w", transform=transform, **profile) as raster:
        raster.write(np.random.default_rng(0).integers(99, size=(1, 9, 9)))
        raster.descriptions = ["elevation"]
    for name in ("elevation", "band_1", ""):
        done = succeed(f"dem.tif {name} --outliers scores.nc")
        assert f"variable: {name or 'band_1'};" in done.out and done.err == ""


def test_outliers_without_a_crs():
    done = run(f"{PLAIN} --outliers out.geojson")
    assert done.code == 1 and "--crs" in done.err and not Path("out.geojson").exists()
    (line,) = succeed(f"{PLAIN} --outliers out.gpkg").err.splitlines()
    assert "--crs" in line


def test_geojson_in_a_crs_without_a_code_is_in_degrees():
    succeed(f"{PLAIN} --crs '+proj=laea +lat_0=48 +lon_0=3' --outliers out.geojson")
    assert gpd.read_file("out.geojson").geometry.y.between(50, 52).all()


def test_a_shapefile_is_replaced_with_all_its_parts():
    succeed(f"{PLAIN} --crs EPSG:28992 --outliers out.shp")
    assert gpd.read_file("out.shp").crs == "EPSG:28992"
    succeed(f"{PLAIN} --outliers out.shp")
    sites = gpd.read_file("out.shp")
    assert sites.crs is None and sites.t.notna().sum() == 155
    assert "write over an input" in run("wells.shp nitrate --outliers wells.shp").err


def test_python_calls_in_messages_keep_their_arguments():
    xr.Dataset({"z": (("a", "b"), np.eye(4))}).to_netcdf("bare.nc")
    message = run("bare.nc z").err
    assert "with --x and --y" in message and ".assign_coords(x=..., y=...)" in message


def test_a_list_of_names_in_a_message_is_written_as_it_would_be_typed(capsys):
    _tell("warning", "Pass by=['Date.year', 'Soil depth'].")
    assert capsys.readouterr().err == "xvario: warning: Pass --by 'Date.year,Soil depth'.\n"


def test_the_crs_of_the_regions_can_be_given():
    Path("basins.prj").unlink()
    line = "wells.shp nitrate --regions basins.shp"
    for message in succeed(line).err, run(f"{line} --region-crs EPSG:3857").err:
        assert "--region-crs" in message and "set_crs" not in message
    assert "CRS" not in succeed(f"{line} --region-crs EPSG:28992").err
    assert "--region-crs 'x' is no known CRS" in run(f"{line} --region-crs x").err


def test_tables_say_what_they_hold():
    assert "effective_range  -\n" in succeed("wells.shp nitrate --fit power").out
    assert "pooled over: time;\n  values: 1,440" in succeed("tas.nc --pool time").out
    relative = succeed("wells.shp nitrate --regions basins.shp --local-relative")
    assert "relative_semivariance" in relative.out
    times = pd.to_datetime(["2007-01-16 12:00", "2007-02-15 00:00"])
    globe(np.arange(9.0)).expand_dims(time=times).to_netcdf("times.nc")
    assert "2007-02-15 00:00:00" in succeed("times.nc").out


def test_regions_without_sites_are_saved_but_not_fitted():
    boxes = shapely.box([-1, 100], 39, [13, 110], 51)
    gpd.GeoDataFrame({"name": ["near", "far"]}, geometry=boxes, crs=4326).to_file("zones.gpkg")
    line = "tas.nc --pool time --regions zones.gpkg --region-names name --fit linear --plot a.png"
    assert saved(line).region.values.tolist() == ["near", "far"]
    assert xr.load_dataset("result.nc", group="fit").region.values.tolist() == ["near"]


def test_depths_in_a_table_and_levels_in_a_file():
    Path("cores.csv").write_text(
        "east,north,Depth (cm),v\n900,0,0,1\n900,0,300,3\n904,0,0,7\n904,0,300,\n"
    )
    line = "cores.csv --x east --y north --z 'Depth (cm)' --units m --bins 0,3,4,5"
    result = saved(
        f"{line} --dips -40,90 --dip-tolerance 5 --vertical-bandwidth 1m --directions 90,"
    )
    np.testing.assert_array_equal(result.semivariance.squeeze().fillna(0), [[0, 2], [0, 0], [8, 0]])
    axes = {"depth": [0, 3], "y": [0, 50], "x": [900, 950]}
    xr.DataArray(np.arange(8.0).reshape(2, 2, 2), axes, name="v").to_netcdf("block.nc")
    assert saved("block.nc --z --bins 0,3 --outliers t.nc").semivariance == pytest.approx(8)
    assert "--z" in run("block.nc --dips 0").err
