"""Values are masked and unpacked as their file declares, once, however they were opened."""

import itertools
import warnings

import netCDF4
import numpy as np
import pytest
import rioxarray
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import xvario
from tests.builders import raster
from xvario import VarioWarning
from xvario._fields.stored import decoding

pytestmark = pytest.mark.filterwarnings(
    "ignore::xarray.SerializationWarning", "ignore:::rioxarray", "ignore:::rasterio"
)
BINS = [0.5, 1.5, 2.5, 3.5]
LINE = np.array([8, 0.5, 12.5])
OPENERS = {
    "read": xvario.read,
    "decoded": xr.open_dataset,
    "raw": lambda path: xr.open_dataset(path, decode_cf=False),
    "lazy": lambda path: xr.open_dataset(path, chunks={"x": 1}),
    "raw and lazy": lambda path: xr.open_dataset(path, mask_and_scale=False, chunks={"x": 2}),
}
NUMBERS = itertools.count()


def write(folder, stored, x=None, x_attrs=None, **attrs):
    """A NetCDF file that holds these very numbers, in one row or several."""
    path, stored = folder / f"{next(NUMBERS)}.nc", np.atleast_2d(stored)
    x = 1000.0 + np.arange(stored.shape[1]) if x is None else x
    with netCDF4.Dataset(path, "w") as file:
        for name, axis, own in ("y", np.arange(len(stored)) * 1.0, {}), ("x", x, x_attrs or {}):
            file.createDimension(name, axis.size)
            file.createVariable(name, axis.dtype, name)[:] = axis
            file[name].setncatts({"units": "m", "axis": name.upper(), **own})
        fill = attrs.pop("_FillValue", None)
        file.createVariable("z", stored.dtype, ("y", "x"), fill_value=fill)[:] = stored
        file["z"].setncatts(attrs)
    return path


def gamma(data):
    return data.vario.variogram(bins=BINS).semivariance.values


@pytest.mark.parametrize("opener", OPENERS.values(), ids=OPENERS)
@pytest.mark.parametrize(
    ("stored", "attrs"),
    [
        (np.uint8([1, 254, 2, 6]), {"valid_range": np.uint8([0, 100])}),
        (np.int16([2, 201, 4, 12]), {"valid_max": np.int16(200), "scale_factor": 0.5}),
        (np.int16([-2, 5, -4, -12]), {"valid_max": np.int16(-2), "scale_factor": -0.5}),
        (np.float32([1, -0.25, 2, 6]), {"valid_min": np.float32(1)}),
        (
            np.int16([2, -32767, 4, 12]),
            {"scale_factor": np.float32(0.5), "add_offset": np.float32(7)},
        ),
        (np.float32([1, 9.969209968386869e36, 2, 6]), {}),
        (np.int8([-127, -3, -126, -122]), {"_Unsigned": "true", "valid_range": np.int8([0, -10])}),
        (np.int16([1, 77, 2, 6]), {"missing_value": np.int16([55, 77])}),
    ],
)
def test_the_line_with_one_value_declared_missing(tmp_path, stored, attrs, opener):
    with opener(write(tmp_path, stored, **attrs)) as data:
        assert_allclose(gamma(data), LINE)


def test_the_valid_range_of_integers_holds_without_a_file():
    assert_allclose(
        gamma(raster(np.uint8([[1, 254, 2, 6]])).assign_attrs(valid_range=[0, 100])), LINE
    )


@pytest.mark.parametrize("opener", OPENERS.values(), ids=OPENERS)
def test_coordinates_outside_their_valid_range_are_no_places(tmp_path, opener):
    x, limits = np.int16([2000, 9999, 2004, 2006]), np.int16([0, 5000])
    path = write(
        tmp_path, np.float32([1, 3, 2, 6]), x, {"valid_range": limits, "scale_factor": 0.5}
    )
    with opener(path) as data:
        assert_allclose(gamma(data), LINE)


def test_shifted_longitudes_keep_their_places():
    lon = ("lon", [-2.0, -1, 0, 1], {"valid_range": [0.0, 360.0]})
    row = xr.DataArray([[1, 3, 2, 6]], {"lat": [0.0], "lon": lon}, ("lat", "lon"))
    assert row.vario.variogram(bins=[0, 400]).pairs == 6


def test_the_default_fill_of_bytes_is_a_guess_that_says_so(tmp_path):
    with xr.open_dataset(write(tmp_path, np.uint8([1, 255, 2, 6]))) as data:
        with pytest.warns(VarioWarning, match="255 is taken as missing"):
            assert_allclose(gamma(data), LINE)
        assert data.astype(float).vario.variogram(bins=BINS).sites == 4


@st.composite
def files(draw):
    """Stored numbers and their attributes, in one of the ways that CF allows."""
    random = np.random.default_rng(draw(st.integers(0, 999)))
    kind = np.dtype(draw(st.sampled_from(["i1", "u1", "i2", "u2", "i4", "f4", "f8"])))
    stored, attrs = random.integers(10, 100, (5, 6)).astype(kind), {}
    if kind.kind == "f":
        stored += random.random(stored.shape).astype(kind)
    elif draw(st.booleans()):
        unpacked = (
            np.float64 if kind.itemsize > 2 else draw(st.sampled_from([np.float32, np.float64]))
        )
        attrs["scale_factor"] = unpacked(draw(st.sampled_from([0.01, -0.3, 1, 2, 1e-4])))
        attrs["add_offset"] = unpacked(draw(st.sampled_from([0, 273.15, -40])))
    ways = {"_FillValue": 0, "missing_value": 120, "valid_min": 3, "valid_max": 125}
    ways |= {"valid_range": 111} | ({"default": None} if kind.itemsize > 1 else {})
    limits = {"valid_min": 10, "valid_max": 100, "valid_range": [10, 100]}
    chosen = draw(st.sets(st.sampled_from(sorted(ways)), max_size=3))
    for way in chosen - ({"valid_min", "valid_max"} if "valid_range" in chosen else set()):
        if way != "default":
            attrs[way] = kind.type(limits.get(way, ways[way]))
        if way != "default" or "_FillValue" not in chosen:
            code = netCDF4.default_fillvals[kind.str[1:]] if way == "default" else ways[way]
            stored[random.random(stored.shape) < 0.15] = code
    return stored, attrs


@settings(max_examples=60)
@given(files(), st.sampled_from(sorted(OPENERS)))
def test_any_legal_file_gives_the_variogram_of_what_netcdf4_reads(tmp_path_factory, file, opener):
    stored, attrs = file
    path = write(tmp_path_factory.getbasetemp(), stored, **attrs)
    with netCDF4.Dataset(path) as reference:
        plain = raster(reference["z"][:].astype(float).filled(np.nan)).vario.variogram(bins=BINS)
    with OPENERS[opener](path) as data:
        result = data.vario.variogram(bins=BINS).compute()
    xr.testing.assert_equal(result.pairs, plain.pairs)
    assert_allclose(result.semivariance, plain.semivariance, rtol=1e-9)


@pytest.mark.parametrize("options", [{}, {"masked": True}, {"mask_and_scale": True}])
def test_a_valid_range_through_rioxarray(tmp_path, options):
    stored, attrs = np.uint8([[2, 254, 4, 12]] * 2), {"valid_range": np.uint8([0, 100])}
    raster(stored).assign_attrs(attrs, scale_factor=0.5).rio.write_crs(32631).assign_coords(
        x=500_000.5 + np.arange(4), y=[50, 0]
    ).rio.to_raster(tmp_path / "a.tif", tags={"valid_range": "0, 100"})
    netcdf = write(tmp_path, stored, scale_factor=0.5, _FillValue=255, **attrs)
    for path in tmp_path / "a.tif", netcdf:
        with rioxarray.open_rasterio(path, **options) as data:
            assert_allclose(gamma(data.isel(band=0, y=0)), LINE)
    zeroed = rioxarray.open_rasterio(write(tmp_path, stored, **attrs), **options)
    with zeroed, pytest.warns(VarioWarning, match="GDAL has made 0"):
        gamma(zeroed)


@pytest.fixture
def reflectance(tmp_path):
    """A packed GeoTIFF with nodata 0, and its true values."""
    stored = np.random.default_rng(0).integers(1000, 9000, (12, 12)).astype("u2")
    stored[:2, :3] = 0
    grid = raster(stored, 500_000.5 + np.arange(12)).assign_attrs(scale_factor=1e-4, _FillValue=0)
    grid.rio.write_crs(32631).rio.to_raster(tmp_path / "r.tif")
    return tmp_path / "r.tif", raster(np.where(stored > 0, stored * 1e-4, np.nan))


@pytest.mark.parametrize("chunks", [None, 5])
def test_values_are_unpacked_once(reflectance, chunks):
    path, truth = reflectance
    with rioxarray.open_rasterio(path, masked=True, chunks=chunks) as file:
        r = file.isel(band=0)
        in_place = r.copy()
        in_place *= r.scale_factor
        for same in (
            r,
            r - r.mean(),
            r * r.scale_factor,
            r.where(r > 0),
            r * r.scale_factor - 0.2,
            in_place,
        ):
            assert_allclose(gamma(same), gamma(truth), rtol=1e-5)


def test_unmasked_values_that_the_user_unpacks(reflectance):
    path, truth = reflectance
    with rioxarray.open_rasterio(path) as file:
        r = file.isel(band=0).assign_attrs(add_offset=-0.2)
    assert_allclose(gamma(r * r.scale_factor + r.add_offset), gamma(truth))
    tens = raster(np.float32([[10, np.nan, 20, 60], [10, np.nan, 50, 60]])).assign_attrs(
        scale_factor=10
    )
    assert_allclose(gamma(tens), gamma(tens.drop_attrs(deep=False)))


def test_classes_of_packed_values_are_a_guess(reflectance):
    with rioxarray.open_rasterio(reflectance[0], masked=True) as r:
        for classes in r // 2000, (r > 5000) * 100.0:
            with pytest.warns(VarioWarning, match="which is applied, though"):
                gamma(classes)


@pytest.mark.parametrize("chunks", [None, 2])
def test_a_valid_range_that_cuts_through_the_data(tmp_path, chunks):
    stored = np.random.default_rng(0).integers(0, 100, (12, 12)).astype("i2")
    path = write(tmp_path, stored, valid_range=np.int16([0, 100]))
    with xr.open_dataset(path, chunks=chunks) as data:
        with pytest.warns(VarioWarning, match="They are kept") as caught:
            assert_allclose(gamma(data["z"] - 50), gamma(raster(stored)))
        data["z"] *= 2
        with pytest.warns(VarioWarning, match="looks like the rest") as more:
            gamma(data)
    assert len(caught) == len(more) == 1


def test_a_chunk_of_invalid_values_is_judged_with_the_rest(tmp_path):
    stored = np.float32(np.random.default_rng(0).normal(280, 2, 200) + 99 * (np.arange(200) < 50))
    path = write(tmp_path, stored, valid_range=np.float32([270, 310]))
    with xr.open_dataset(path, chunks={"x": 50}) as data:
        assert_allclose(gamma(data), gamma(raster([stored[50:]])))


def test_chunks_that_the_verdict_has_not_seen(monkeypatch):
    monkeypatch.setattr(decoding, "_VALUES_HELD", 1)
    monkeypatch.setattr(decoding, "_SAMPLED_CHUNKS", 1)
    values = np.concatenate([np.full(4, np.nan), [0.1, np.nan, 0.2, 0.6]])
    unpacked = raster([values]).assign_attrs(scale_factor=0.1).chunk(x=4)
    assert_allclose(gamma(unpacked), LINE / 100)
    flagged = raster([[1.0, 3, 2, 254]]).assign_attrs(valid_max=100).chunk(x=2)
    with pytest.warns(VarioWarning, match="They are kept"):
        gamma(flagged)


def test_means_of_packed_values_are_a_guess(reflectance):
    with rioxarray.open_rasterio(reflectance[0], masked=True) as r:
        means = r.coarsen(x=2, y=2).mean()
    with pytest.warns(VarioWarning, match="scale_factor=0.0001, which is not applied") as caught:
        gamma(means)
    assert len(caught) == 1


@pytest.mark.parametrize("kind", [float, "u1"])
def test_an_indicator_keeps_its_zeros(reflectance, kind):
    path, truth = reflectance
    with rioxarray.open_rasterio(path) as r, pytest.warns(VarioWarning, match="_FillValue=0"):
        assert_allclose(gamma((r > 5000).astype(kind))[0], gamma(1.0 * (truth > 0.5)))


def test_arithmetic_that_moves_a_code_or_meets_it():
    values = np.random.default_rng(0).integers(100, 200, (8, 8)).astype(float)
    feet = raster(np.where(np.eye(8), -9999, values)).assign_attrs(_FillValue=-9999)
    with pytest.warns(VarioWarning, match="many hold -3047.7"):
        gamma(feet * 0.3048)
    with pytest.warns(VarioWarning, match="nodata=0 amid its values"):
        gamma(raster(values).assign_attrs(nodata=0) - values[0, 0])


def test_a_valid_range_in_other_units_masks_nothing(tmp_path):
    kelvin = np.float32(np.random.default_rng(0).normal(280, 5, (6, 6)))
    with xr.open_dataset(write(tmp_path, kelvin, valid_range=np.float32([150, 350]))) as data:
        tas = data["z"].load()
    in_place = tas.copy()
    in_place -= 273.15
    for celsius in tas - 273.15, in_place:
        with pytest.warns(VarioWarning, match="valid_range.*They are kept"):
            assert_allclose(gamma(celsius), gamma(raster(kelvin)), rtol=1e-5)
    assert_allclose(gamma(tas + 1), gamma(raster(kelvin)), rtol=1e-5)


@pytest.mark.parametrize("opener", OPENERS.values(), ids=OPENERS)
@pytest.mark.parametrize("limits", [[150, 350], [185.16, 331.16]])
def test_a_packed_file_whose_valid_range_is_unpacked(tmp_path, opener, limits):
    packing = {"scale_factor": np.float32(0.01), "add_offset": np.float32(477.65)}
    stored = np.int16([100, 300, 200, 600]) - 20_000
    with opener(write(tmp_path, stored, valid_range=np.float32(limits), **packing)) as data:
        assert_allclose(gamma(data), [3.5, 2.5, 12.5], rtol=1e-4)


def test_doubts_about_lazy_values_wait_until_they_are_computed():
    lazy = raster(np.eye(4) + 400.5).assign_attrs(valid_range=[150.0, 350.0]).chunk()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        result = lazy.vario.variogram(bins=BINS)
    with pytest.warns(VarioWarning, match="valid_range"):
        result.compute()


def test_weights_and_regions_are_decoded_too():
    data = raster([[1, 3, 2, 6]])
    flagged = raster(np.uint8([[1, 254, 1, 1]])).assign_attrs(valid_max=100)
    for argument in "weights", "regions":
        result = data.vario.variogram(bins=BINS, **{argument: flagged})
        assert_allclose(result.semivariance.squeeze(), LINE)
