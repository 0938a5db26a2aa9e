"""Rasters in GDAL's many formats, and groups whose coordinates are elsewhere."""

import gzip
import zipfile

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import xarray as xr

from xvario import VarioWarning, read

VALUES = np.float32([[1, 2, 4], [8, 16, 32]])


@pytest.fixture
def tiff(tmp_path):
    profile = {"width": 3, "height": 2, "count": 1, "dtype": "float32", "crs": 32631}
    transform = rasterio.Affine(10, 0, 1000, 0, -10, 50)
    with rasterio.open(tmp_path / "source.tif", "w", transform=transform, **profile) as raster:
        raster.write(VALUES, 1)
    return tmp_path / "source.tif"


def assert_is_the_raster(path, **options):
    with read(path, **options) as bands:
        np.testing.assert_array_equal(bands["band_1"], VALUES)
        assert (bands.x.values.tolist(), bands.y.values.tolist()) == ([1005, 1015, 1025], [45, 35])


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        *[(driver, "a.grd") for driver in ("GSAG", "GSBG", "GS7BG", "RRASTER")],
        *[("EHdr", "a.bil"), ("EHdr", "a.flt"), ("ENVI", "a.dat"), ("ENVI", "a")],
        *[("VRT", "a.vrt"), ("AAIGrid", "a.txt"), ("SAGA", "a.sdat"), ("RST", "a.rst")],
        *[("GPKG", "a.gpkg"), ("ERS", "a.ers"), ("PCIDSK", "a.pix"), ("ZMap", "a.dat")],
    ],
)
def test_whatever_gdal_opens(tiff, driver, name):
    rasterio.shutil.copy(tiff, tiff.with_name(name), driver=driver)
    assert_is_the_raster(tiff.with_name(name))


def test_compressed_rasters(tiff):
    tiff.with_name("a.tif.gz").write_bytes(gzip.compress(tiff.read_bytes()))
    assert_is_the_raster(tiff.with_name("a.tif.gz"))
    with zipfile.ZipFile(path := tiff.with_name("a.zip"), "w") as archive:
        archive.write(tiff, "tiles/a.tif")
        archive.write(tiff, "tiles/b.tif")
    assert_is_the_raster(path, layer="tiles/b.tif")
    with pytest.raises(ValueError, match=r"several rasters: 'tiles/a\.tif'"):
        read(path)


def test_a_table_on_a_grid_stays_a_table(tiff):
    rasterio.shutil.copy(tiff, tiff.with_name("a.bil"), driver="EHdr")
    tiff.with_name("a.asc").write_text("x y z\n0 0 1\n1 0 2\n0 1 3\n1 1 4\n")
    assert read(tiff.with_name("a.asc"))["z"].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("driver", "name", "lost", "cause"),
    [("EHdr", "a.bil", "a.hdr", "a.hdr is missing"), ("VRT", "a.vrt", "source.tif", "source.tif")],
)
def test_a_missing_part_is_named(tiff, driver, name, lost, cause):
    rasterio.shutil.copy(tiff, tiff.with_name(name), driver=driver)
    tiff.with_name(lost).unlink()
    with pytest.raises(ValueError, match=cause):
        read(tiff.with_name(name))


def test_a_band_answers_to_its_description_and_its_number(tiff):
    with rasterio.open(tiff, "r+") as raster:
        raster.set_band_description(1, "elevation")
    with read(tiff, nodata=32) as bands:
        for names in (["elevation"], ["band_1"], []):
            result = bands.vario.variogram(*names, bins=[0, 11])
            assert result.semivariance.item() == pytest.approx((1 + 4 + 64 + 49 + 196) / 10)


def test_nodata_keeps_the_packing_and_leaves_room_for_gaps(tmp_path):
    packing = {"scale_factor": 0.5, "add_offset": 1.0}
    stored = xr.Dataset({"z": ("x", np.int16([2, -2000, 4]), packing)}, attrs={"title": "Line"})
    stored.to_netcdf(tmp_path / "a.nc")
    with read(tmp_path / "a.nc", nodata=-999) as line:
        assert line.z.encoding.items() >= {"dtype": np.dtype("int16"), **packing}.items()
        line.to_netcdf(tmp_path / "b.nc")
    saved = xr.load_dataset(tmp_path / "b.nc")
    np.testing.assert_array_equal(saved.z, [2, np.nan, 3])
    assert saved.attrs == {"title": "Line"}


def test_a_gpx_file_with_only_waypoints(tmp_path):
    (path := tmp_path / "a.gpx").write_text(
        '<?xml version="1.0"?><gpx version="1.1" creator="a">'
        '<wpt lat="52" lon="5"><ele>3</ele></wpt>'
        '<wpt lat="53" lon="6"><ele>4</ele></wpt></gpx>'
    )
    assert read(path)["ele"].tolist() == [3, 4]


@pytest.mark.parametrize("name", ["tree.nc", "tree.zarr"])
@pytest.mark.parametrize("layer", [None, "run/day"])
def test_a_group_inherits_coordinates_bounds_and_mapping(tmp_path, name, layer):
    root = xr.Dataset(
        {"crs": ((), 0, pyproj.CRS(32631).to_cf()), "x_bnds": (("x", "two"), np.ones((3, 2)))},
        {"x": ("x", [500_000.0, 500_010, 500_020], {"bounds": "x_bnds"}), "y": [45.0, 35]},
    )
    day = xr.Dataset({"z": (("y", "x"), VALUES, {"grid_mapping": "crs"})})
    tree, path = xr.DataTree.from_dict({"/": root, "run/day": day}), tmp_path / name
    tree.to_netcdf(path) if name.endswith("nc") else tree.to_zarr(path, consolidated=False)
    with read(path, layer=layer) as group:
        assert set(group.variables) == {"z", "x", "y", "x_bnds", "crs"}
        expected = root.merge(day).vario.variogram("z")
        xr.testing.assert_identical(group.vario.variogram(), expected)


def swath(path, coordinates):
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("obs", 3)
        for name, units in (("a", "degrees_east"), ("b", "degrees_north")):
            variable = file.createVariable(f"/place/{name}", "f8", "obs")
            variable[:], variable.units = [0, 0, 1] if name == "a" else 0, units
        variable = file.createVariable("/data/z", "f8", "obs")
        variable[:], variable.coordinates = [1, np.nan, 3], coordinates
    return path


@pytest.mark.parametrize("coordinates", ["/place/a /place/b", "../place/a ../place/b"])
def test_coordinates_named_by_their_paths(tmp_path, coordinates):
    with read(swath(tmp_path / "a.nc", coordinates)) as group:
        result = group.vario.variogram(bins=[0, 200])
    assert (round(result.distance.item()), result.semivariance.item()) == (111, 2)


def test_a_path_that_leads_nowhere_is_named(tmp_path):
    with pytest.warns(VarioWarning, match="'/grid/a', which is not in the file"):
        read(swath(tmp_path / "a.nc", "/grid/a /place/b")).close()


def test_a_group_with_axes_of_its_own_inherits_no_positions(tmp_path):
    xr.Dataset(coords={"x": [0, 1], "lon": ("x", [5.0, 6])}).to_netcdf(path := tmp_path / "a.nc")
    xr.Dataset({"z": ("x", [1, 2])}, {"x": [7, 9]}).to_netcdf(path, group="own", mode="a")
    with read(path) as group:
        assert set(group.variables) == {"x", "z"} and group.x.values.tolist() == [7, 9]
