"""What the reader makes of vector files and grids."""

import sys
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

from xvario._reading import grids, read


@pytest.fixture
def wells():
    columns = {"E": [10.0, 20, 30], "N": [1.0, 2, 3], "z": [1, -9999, 3]}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([0, 1, 2], [5] * 3), crs=28992)


@pytest.fixture
def cube():
    values = np.arange(24, dtype="float32").reshape(2, 3, 4)
    coords = {"time": pd.date_range("2001", periods=2), "y": range(3), "x": range(4)}
    return xr.Dataset({"z": (("time", "y", "x"), values, {"units": "K"})}, coords)


def test_numbers_stored_as_text_in_a_dbf(tmp_path, wells):
    wells.assign(z=[" 1,5", "n/a", None], limit=["2", "<0,5", "1,5"]).to_file(tmp_path / "a.shp")
    sites = read(tmp_path / "a.shp")
    np.testing.assert_array_equal(sites["z"], [1.5, np.nan, np.nan])
    assert sites["limit"].tolist() == ["2", "<0,5", "1.5"]


def test_a_zipped_folder(tmp_path, wells):
    wells.to_file(tmp_path / "a.shp")
    with zipfile.ZipFile(tmp_path / "wells.zip", "w") as archive:
        archive.writestr("__MACOSX/survey/._a.shp", "")
        for part in tmp_path.glob("a.*"):
            archive.write(part, f"survey/{part.name}")
    assert read(tmp_path / "wells.zip").geometry.x.tolist() == [0, 1, 2]


def test_a_layer_is_needed_only_among_several_with_geometry(tmp_path, wells):
    path = tmp_path / "survey.gpkg"
    gpd.GeoDataFrame({"style": ["red"]}).to_file(path, layer="styles")
    wells.to_file(path, layer="wells")
    assert len(read(path)) == 3
    wells[:2].to_file(path, layer="springs")
    assert len(read(path, layer="springs")) == 2
    with pytest.raises(ValueError, match=r"several layers: .* layer="):
        read(path)
    with pytest.raises(KeyError, match="Did you mean 'wells'"):
        read(path, layer="well")


def test_options_overrule_a_vector_file(tmp_path, wells):
    wells.to_parquet(path := tmp_path / "wells.parquet")
    relabelled = read(path, crs=32631, nodata=[-9999, 3])
    assert (relabelled.crs, relabelled.geometry.x.tolist()) == ("EPSG:32631", [0, 1, 2])
    assert relabelled["z"].isna().tolist() == [False, True, True]
    moved = read(path, x="E", y="N")
    assert (moved.crs, moved.geometry.x.tolist()) == (None, [10, 20, 30])


def test_parquet_without_geometry_is_a_table(tmp_path):
    pd.DataFrame({"lon": [5.0], "lat": [52.0]}).to_parquet(tmp_path / "plain.parquet")
    assert read(tmp_path / "plain.parquet").crs == "EPSG:4326"


@pytest.mark.parametrize(
    ("stored", "code", "dtype"),
    [
        (-99.99, -99.99, "float32"),
        (9.969209968386869e36, 9.97e36, "float32"),
        (-999, -999, "int16"),
    ],
)
def test_nodata_masks_a_grid_without_loading_it(tmp_path, cube, stored, code, dtype):
    cube["z"] = cube["z"].astype(dtype)
    cube["z"][0, 0, 0] = stored
    cube.to_netcdf(tmp_path / "cube.nc", encoding={"z": {"_FillValue": 5}})
    with read(tmp_path / "cube.nc", nodata=[code, 1e300]) as masked:
        assert not masked["z"].variable._in_memory
        assert np.flatnonzero(masked["z"].isnull()).tolist() == [0, 5]
        assert masked["z"].attrs == {"units": "K"}


@pytest.mark.parametrize("order", [("time", "y", "x"), ("y", "x", "time")])
def test_a_large_file_is_chunked_into_whole_maps(tmp_path, cube, monkeypatch, order):
    import dask

    cube.transpose(*order).to_netcdf(tmp_path / "cube.nc")
    with read(tmp_path / "cube.nc") as small:
        assert not small.chunks
    monkeypatch.setattr(grids, "LARGE", 10)
    with dask.config.set({"array.chunk-size": 48}), read(tmp_path / "cube.nc") as large:
        assert dict(large.chunks) == {"time": (1, 1), "y": (3,), "x": (4,)}


def test_netcdf_with_groups_odd_dates_and_no_suffix(tmp_path, cube):
    path = tmp_path / "cube"
    cube.assign_coords(time=("time", [0, 1], {"units": "months since 1960"})).to_netcdf(
        path, group="model/day"
    )
    with read(path) as only:
        assert only["time"].to_numpy().tolist() == [0, 1]
    (-cube).to_netcdf(path, group="observed", mode="a")
    with pytest.raises(ValueError, match="several groups: 'model/day', 'observed'"):
        read(path)
    with read(path, layer="observed") as observed:
        assert observed["z"].min() == -23


def test_each_band_of_a_raster_is_masked_and_scaled(tmp_path):
    profile = {"width": 2, "height": 2, "count": 2, "dtype": "uint16", "nodata": 0, "crs": 32631}
    transform = rasterio.Affine(10, 0, 100, 0, -10, 50)
    with rasterio.open(tmp_path / "a.tif", "w", transform=transform, **profile) as raster:
        raster.write(np.arange(8).reshape(2, 2, 2))
        raster.scales = (2, 0.5)
    with read(tmp_path / "a.tif") as bands:
        np.testing.assert_array_equal(bands["band_1"], [[np.nan, 2], [4, 6]])
        np.testing.assert_array_equal(bands["band_2"], [[2, 2.5], [3, 3.5]])
        assert bands["x"].to_numpy().tolist() == [105, 115]


@pytest.mark.parametrize("suffix", [".shp", ".zip", ".gpkg", ".parquet", ".nc", ".tif"])
def test_a_damaged_file_is_a_value_error(tmp_path, suffix):
    (path := tmp_path / f"damaged{suffix}").write_text("<html>Not found</html>")
    with pytest.raises(ValueError, match=f"damaged{suffix}: It cannot be opened"):
        read(path)


@pytest.mark.parametrize(
    ("suffix", "library"),
    [(".nc", "netCDF4"), (".tif", "rioxarray"), (".xlsx", "openpyxl"), (".parquet", "pyarrow")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, suffix, library):
    monkeypatch.setitem(sys.modules, library, None)
    (path := tmp_path / f"data{suffix}").write_text("data")
    with pytest.raises(ImportError, match=f"'io' extra.* pip install {library}"):
        read(path)


def test_a_netcdf_file_cut_short_is_refused(tmp_path):
    path = tmp_path / "cut.nc"
    xr.Dataset({"z": ("x", np.ones(1000)), "name": "a"}).to_netcdf(path, format="NETCDF3_CLASSIC")
    read(path).close()
    path.write_bytes(path.read_bytes()[:7000])
    with pytest.raises(ValueError, match="shorter than its header"):
        read(path)


def test_wrong_arguments_are_refused(tmp_path, cube):
    with pytest.raises(FileNotFoundError, match=r"cube\.nc"):
        read(tmp_path / "cube.nc")
    cube.to_netcdf(tmp_path / "cube.nc")
    with pytest.raises(ValueError, match=r"crs= does not apply .* \.vario method"):
        read(tmp_path / "cube.nc", crs=4326)
    with pytest.raises(TypeError, match="no number"):
        read(tmp_path / "cube.nc", nodata="NA")
