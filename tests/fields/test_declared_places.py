"""What a file declares about positions, units and cells is honoured, or refused by name."""

import healpix
import numpy as np
import pandas as pd
import pint_xarray
import pytest
import rasterio
import rioxarray
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS, Transformer
from rasterio.control import GroundControlPoint

import xvario
from tests import iris_samples, outside
from tests.builders import PLANE, globe, points, raster
from xvario import VarioWarning

pytestmark = pytest.mark.filterwarnings("ignore:::rioxarray", "ignore:::rasterio")
RANDOM = np.random.default_rng(0)
VALUES = RANDOM.normal(size=(6, 8))
LON, LAT = np.arange(8.0), 40 + np.arange(6.0)
WORLD = globe(VALUES, LON, LAT)
KM = {"bins": [0, 130, 260, 420]}


def assert_same(result, expected, rtol=1e-9):
    assert expected.pairs.sum() > 0
    assert_array_equal(result.pairs, expected.pairs)
    assert_allclose(result.semivariance, expected.semivariance, rtol=rtol)
    assert_allclose(result.distance, expected.distance, rtol=max(rtol, 1e-7))


def in_units(units, step, crs=PLANE):
    axes = {"y": np.arange(6.0) * step, "x": np.arange(8.0) * step}
    coords = {name: (name, axis, {"units": units}) for name, axis in axes.items()}
    return xr.DataArray(VALUES, coords, ("y", "x"), attrs={"crs": crs} if crs else {})


@pytest.mark.parametrize(
    "grid",
    [
        in_units("hm", 1),
        in_units("dam", 10),
        in_units("10^2 m", 1),
        in_units("fathom", 100 / 1.828803657607),
        in_units("hm", 1, crs=None),
        in_units("km", 0.1).pint.quantify(),
        in_units("hm", 1).assign_attrs(units="K").pint.quantify().to_dataset(name="z"),
    ],
)
def test_any_length_unit_is_converted(grid):
    lags = {"bins": [0, 150, 250], "units": "m"}
    assert_same(grid.vario.variogram(**lags), in_units("m", 100).vario.variogram(**lags))


@pytest.mark.parametrize("units", ["furlongs per fortnight", "pixel", "degrees", "hPa"])
def test_a_unit_that_is_no_length_under_a_projection_is_refused(units):
    with pytest.raises(ValueError, match=f"'{units}' of 'x' is no length"):
        in_units(units, 1).vario.variogram()


def test_units_that_outlived_their_conversion_are_refused():
    satellite = "+proj=geos +h=35786023 +lon_0=-75 +sweep=x"
    with pytest.raises(ValueError, match="no scan angle is that large"):
        in_units("rad", 5.6e-5 * 35786023, satellite).vario.variogram()
    with pytest.raises(ValueError, match="no map is that large"):
        in_units("km", 100_000).vario.variogram()
    scans = in_units("microradian", 56, satellite).vario.variogram(distance="projected")
    assert_allclose(scans.distance[0], 56e-6 * 35786023)


@pytest.mark.parametrize(
    ("units", "factor"), [("arcminute", 60), ("radians", np.pi / 180), ("degrees_west", -1)]
)
def test_any_angle_is_converted(units, factor):
    other = WORLD.assign_coords(lon=("lon", LON * factor, {"units": units}))
    options = {"directions": [45], **KM}
    assert_same(other.vario.variogram(**options), WORLD.vario.variogram(**options))


def test_lags_with_their_own_units():
    grid, ureg = in_units("m", 100), pint_xarray.unit_registry
    expected = grid.vario.variogram(lag=200, max_lag=400)
    declared = xr.DataArray(0.2, attrs={"units": "km"})
    for lag in 0.2 * ureg.km, 2 * ureg.hectometer, declared, declared.pint.quantify():
        assert_same(grid.vario.variogram(lag=lag, max_lag=2 * lag), expected)
    for bins in [0, 0.2, 0.4] * ureg.km, xr.DataArray([0, 0.2, 0.4], attrs={"units": "km"}):
        assert_same(grid.vario.variogram(bins=bins), expected)
    with pytest.raises(ValueError, match="Unknown length unit 'second'"):
        grid.vario.variogram(lag=3 * ureg.s)


def test_coordinates_with_no_unit_take_the_one_given():
    line = points([1000, 1001, 1002, 1003], crs=None, z=[1, np.nan, 2, 6])
    result = line.vario.variogram("z", units="km", lag="1000 m", max_lag=3)
    assert_allclose(result.semivariance, [8, 0.5, 12.5])
    assert result.lag.units == "km"


@pytest.mark.parametrize("distance", ["auto", "great_circle"])
@pytest.mark.parametrize(
    ("code", "plain", "centre"),
    [(5513, 5514, (15, 50)), (8044, 32633, (15, 48)), (2053, 32735, (28, -26))],
)
def test_axes_that_point_south_or_west(code, plain, centre, distance):
    turn = np.radians(np.arange(0, 180, 30))
    lon, lat = centre[0] + 0.1 * np.sin(turn), centre[1] + 0.07 * np.cos(turn)
    sites = points([centre[0], *lon], [centre[1], *lat], 4326, z=2 ** np.arange(7.0))
    clouds = [
        sites.to_crs(crs).vario.cloud("z", max_lag="99 km", distance=distance)
        for crs in (code, plain)
    ]
    assert_allclose(
        np.sin(
            np.radians(
                clouds[0].azimuth.sortby(clouds[0].semivariance).values
                - clouds[1].azimuth.sortby(clouds[1].semivariance).values
            )
        ),
        0,
        atol=0.03,
    )


def test_a_grid_whose_axes_point_south_and_west():
    south, west = 1_100_000 + np.arange(8.0), 700_000 + np.arange(6.0)
    krovak = raster(VALUES, south, west).assign_attrs(crs="EPSG:5513")
    plain = raster(VALUES.T, -west, -south).assign_attrs(crs="EPSG:5514")
    options = {"bins": [0, 1.5, 2.5], "directions": [0, 30, 90], "tolerance": 20}
    for grid in krovak, krovak.chunk(x=4):
        assert_same(grid.vario.variogram(**options), plain.vario.variogram(**options))
    assert (abs(krovak).vario.proportional_effect(window=3).window_x > 1_100_000).all()


def test_each_grid_mapping_serves_the_coordinates_after_it():
    x, y = np.meshgrid(400_000 + 1000 * np.arange(8.0), 300_000 + 1000 * np.arange(6.0))
    lon, lat = Transformer.from_crs(27700, 4326, always_xy=True).transform(x, y)
    mappings = {"wgs": ((), 0, CRS(4326).to_cf()), "osgb": ((), 0, CRS(27700).to_cf())}
    for text in "wgs: lat lon osgb: x y", "osgb: x y wgs: lat lon":
        data = xr.Dataset(
            {"z": (("y", "x"), VALUES, {"grid_mapping": text}), **mappings},
            {"x": x[0], "y": y[:, 0], "lon": (("y", "x"), lon), "lat": (("y", "x"), lat)},
        )
        for result, code in (
            (data.vario.variogram(x="x", y="y"), 27700),
            (data.drop_vars(["lon", "lat"]).vario.variogram(), 27700),
            (data.vario.variogram(x="lon", y="lat"), 4326),
        ):
            assert CRS(result.attrs["crs"]).to_epsg() == code


def geotiff(path, **placing):
    with rasterio.open(path, "w", "GTiff", 8, 6, 1, dtype="float64", **placing) as file:
        file.write(VALUES[None])
    return path


def test_ground_control_points(tmp_path):
    corners = [(0, 0), (0, 8), (6, 0), (6, 8)]
    gcps = [GroundControlPoint(r, c, 500_000 + 30 * c, 4e6 - 30 * r) for r, c in corners]
    path, lags = geotiff(tmp_path / "even.tif", gcps=gcps, crs="EPSG:32631"), {"lag": 30}
    expected = in_units("m", 30).vario.variogram(**lags)
    for opener in xvario.read, rioxarray.open_rasterio:
        with opener(path) as data:
            assert_same(data.vario.variogram(**lags).squeeze(), expected)
            with pytest.raises(ValueError, match="cut or thinned"):
                data.thin(x=2, y=2).vario.variogram()
    gcps[0].x += 100
    bent = geotiff(tmp_path / "bent.tif", gcps=gcps, crs="EPSG:32631")
    with xvario.read(bent) as data, pytest.raises(ValueError, match=r"control points.*Warp"):
        data.vario.variogram()


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_raster_that_is_not_georeferenced_says_so(tmp_path):
    with rioxarray.open_rasterio(geotiff(tmp_path / "bare.tif")) as data:
        with pytest.warns(VarioWarning, match="lags count its cells") as caught:
            data.vario.variogram()
        data.vario.variogram(distance="projected")
    assert len(caught) == 1


def mesh(x, y, units, names=("node_x", "node_y")):
    """The cells between the nodes of a grid; the last is cut down to a triangle."""
    nodes = np.arange(x.size * y.size).reshape(y.size, x.size)
    faces = np.stack([nodes[:-1, :-1], nodes[:-1, 1:], nodes[1:, 1:], nodes[1:, :-1]], -1)
    faces = faces.reshape(-1, 4)
    faces[-1, -1] = -1
    topology = {"cf_role": "mesh_topology", "node_coordinates": " ".join(names)}
    places = zip(names, np.meshgrid(x, y), strict=True)
    return xr.Dataset(
        {
            "mesh": ((), 0, topology | {"face_node_connectivity": "faces"}),
            "faces": (("face", "corner"), faces, {"_FillValue": -1}),
            "z": ("face", np.sin(np.arange(len(faces)))),
            "on_nodes": ("node", np.sin(np.arange(nodes.size))),
            **{name: ("node", axis.ravel(), {"units": units}) for name, axis in places},
        }
    )


def test_faces_are_in_the_unit_of_their_nodes():
    x, y = np.array([0, 1, 3, 4.0]), np.array([0, 2, 3.0])
    lags, angles = {"bins": [0, 1900, 4000], "units": "m"}, ("node_lon", "node_lat")
    km, metres = mesh(x, y, "km"), mesh(x * 1000, y * 1000, "m")
    assert_same(km.vario.variogram("z", **lags), metres.vario.variogram("z", **lags))
    radians = mesh(np.radians(x), np.radians(y), "radians", angles)
    assert_same(
        radians.vario.variogram("z", **KM), mesh(x, y, "degrees", angles).vario.variogram("z", **KM)
    )
    with pytest.raises(ValueError, match="nodes that are not there"):
        km.isel(node=slice(5)).vario.variogram("z")


def test_area_weights_on_a_mesh():
    data = mesh(np.array([0, 1, 3.0]), np.array([0, 3.0]), "km")
    faces = xr.DataArray([3, 3], dims="face")
    nodes = xr.DataArray([0.75, 1.75, 1, 0.75, 0.75, 1], dims="node")
    larger = mesh(np.array([0, 1, 3, 7.0]), np.array([0, 3.0]), "km")
    for data_, name, areas in (
        (data, "z", faces),
        (data, "on_nodes", nodes),
        (larger, "z", xr.DataArray([3, 6, 6], dims="face")),
    ):
        assert_same(*(data_.vario.variogram(name, bins=[0, 9], weights=w) for w in ("area", areas)))


def test_mpas_keeps_radians_without_saying_so():
    lon, lat = (np.radians(axis.ravel()) for axis in np.meshgrid(LON, LAT))
    columns = {"lonCell": lon, "latCell": lat, "z": VALUES.ravel()}
    data = xr.Dataset({name: ("nCells", each) for name, each in columns.items()})
    for each in data, data.assign(np.degrees(data[["lonCell", "latCell"]])):
        assert_same(each.vario.variogram(**KM), WORLD.vario.variogram(**KM))


def test_area_weights_take_measures_then_bounds_then_spacing():
    edges = np.array([39, 40.2, 41.9, 42.1, 43.8, 44.1, 47])
    bounds = np.stack([edges[:-1], edges[1:]], 1)
    data = WORLD.to_dataset().assign(ends=(("lat", "two"), bounds), cell=WORLD**2)
    data["lat"].attrs["bounds"] = "ends"
    bands = xr.DataArray(np.diff(np.sin(np.radians(edges))), {"lat": LAT})

    def weighted(data, weights="area"):
        return data.vario.variogram("z", weights=weights, **KM)

    assert_same(weighted(data), weighted(data, bands))
    assert_same(weighted(xr.concat([data], "time", data_vars="all")).squeeze(), weighted(data))
    data["z"].attrs["cell_measures"] = "volume: other area: cell"
    assert_same(weighted(data), weighted(data, "cell"))
    assert_same(weighted(data.drop_vars("cell")), weighted(data, bands))


def test_a_gap_in_an_uneven_axis_is_no_cell():
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(32)[0]))
    whole = globe(RANDOM.normal(size=(32, 12)), np.arange(0, 360, 30), lat)
    lon2d, lat2d = xr.broadcast(whole.lon + whole.lat / 50, whole.lat)
    bent = whole.assign_coords(nav_lon=lon2d, nav_lat=lat2d).drop_vars(["lon", "lat"])
    options = {"bins": [0, 1000, 2000], "weights": "area"}
    for grid in whole, bent.rename(lat="j", lon="i"):
        polar = xr.DataArray(abs(lat) > 60, dims=grid.dims[0])
        masked, cut = grid.where(polar), grid.isel({grid.dims[0]: polar.values})
        assert_same(cut.vario.variogram(**options), masked.vario.variogram(**options), rtol=1e-3)


def test_the_polar_caps_of_a_climate_model():
    data = outside.read_dataset("tas_Amon_CanESM2_rcp85_r1i1p1_200701-200712.nc").isel(time=0)
    caps = data.sel(lat=abs(data.lat) > 60)
    for each in caps, caps[["tas"]]:
        result = each.vario.variogram("tas", weights="area", lag=300, max_lag=900)
        assert_allclose(result.semivariance, [4.3, 20.0, 45.8], atol=0.06)


@pytest.mark.parametrize(("file", "name"), [iris_samples.FIELDS[2], iris_samples.FIELDS[9]])
def test_the_corners_of_ocean_cells_agree_with_their_spacing(file, name):
    data = iris_samples.read_dataset(file).squeeze()
    data = data.isel(dict(zip(data[name].dims, [slice(90, 120), slice(70, 100)], strict=True)))
    by_corners, by_spacing = (
        each.vario.variogram(name, weights="area", bins=[0, 900]) for each in (data, data[[name]])
    )
    assert_same(by_corners, by_spacing, rtol=0.01)
    assert by_corners.semivariance != by_spacing.semivariance


@pytest.mark.parametrize("filler", [(-1, -1), (0, 0), (0, -90), (-999, -999)])
def test_cells_with_a_filler_for_a_place(filler):
    lon, lat = np.meshgrid(20 + LON / 10, 55 + LAT / 10)
    lon, land = lon + lat / 7, (np.arange(48) % 5 == 0).reshape(6, 8) | (lon < 20.15)

    def ocean(x, y):
        places = {"nav_lon": np.where(land, x, lon), "nav_lat": np.where(land, y, lat)}
        coords = {name: (("j", "i"), each) for name, each in places.items()}
        return xr.DataArray(np.where(land, np.nan, VALUES), coords, ("j", "i"))

    result = ocean(*filler).vario.variogram(weights="area")
    xr.testing.assert_allclose(result, ocean(np.nan, np.nan).vario.variogram(weights="area"))
    assert result.lag_upper[-1] < 34


def test_the_centre_of_a_radar_sweep_is_a_place():
    reach, turn = np.meshgrid(np.arange(8) * 100.0, np.radians(np.arange(0, 360, 60)))
    places = {"x": reach * np.sin(turn), "y": reach * np.cos(turn)}
    coords = {name: (("ray", "gate"), each, {"units": "m"}) for name, each in places.items()}
    assert xr.DataArray(VALUES, coords, ("ray", "gate")).vario.variogram().sites == 6 * 7 + 1


@pytest.mark.parametrize("as_coordinates", [True, False])
def test_true_degrees_come_before_indices_marked_as_degrees(as_coordinates):
    lon, lat = (each.variable.T for each in xr.broadcast(WORLD.lon + WORLD.lat / 9, WORLD.lat))
    true = xr.Dataset({"z": WORLD.variable, "nav_lon": lon, "nav_lat": lat}).rename(
        lon="i", lat="j"
    )
    marked = true.assign_coords(
        i=("i", np.arange(8), {"units": "degrees_east"}),
        j=("j", np.arange(6), {"units": "degrees_north"}),
    )
    marked = marked.set_coords(["nav_lon", "nav_lat"] if as_coordinates else [])
    for step in 1, 2:
        assert_same(*(each.thin(step).vario.variogram("z", **KM) for each in (marked, true)))


@pytest.mark.parametrize("chunks", [None, 9])
def test_compression_by_gathering(chunks):
    land = np.flatnonzero(VALUES > -0.5)
    data = xr.Dataset(
        {"z": ("landpoint", VALUES.ravel()[land])},
        {"lon": LON, "lat": LAT, "landpoint": ("landpoint", land, {"compress": "lat lon"})},
    )
    data = data.chunk(chunks) if chunks else data
    assert_same(data.vario.variogram(**KM), WORLD.where(WORLD > -0.5).vario.variogram(**KM))
    with pytest.raises(ValueError, match="compressed by gathering"):
        data["z"].vario.variogram()


def stations():
    places = {"lon": RANDOM.uniform(0, 5, 40), "lat": RANDOM.uniform(40, 45, 40)}
    return xr.Dataset(
        {
            "z": (
                ("station", "time"),
                np.where(RANDOM.random((40, 3)) < 0.2, np.nan, RANDOM.random((40, 3))),
            )
        },
        {
            "time": pd.date_range("2000", periods=3),
            **{k: ("station", v) for k, v in places.items()},
        },
    )


@pytest.mark.parametrize("indexed", [False, True])
def test_ragged_arrays(indexed):
    full = stations()
    station, step = np.nonzero(full["z"].notnull().values)
    ragged = full[["lon", "lat"]].assign(
        z=("obs", full["z"].values[station, step]), time=("obs", full["time"].values[step])
    )
    if indexed:
        ragged = ragged.assign(which=("obs", station, {"instance_dimension": "station"}))
        ragged = ragged.isel(obs=slice(None, None, -1))
    else:
        counts = np.bincount(station, minlength=40)
        ragged = ragged.assign(row_size=("station", counts, {"sample_dimension": "obs"}))
    assert_same(ragged.vario.variogram(by="time", **KM), full.vario.variogram(**KM))
    with pytest.warns(VarioWarning, match="by='time'"):
        ragged.vario.variogram("z")
    if not indexed:
        with pytest.warns(VarioWarning, match="If the Dataset was sorted"):
            ragged.sortby("time").vario.variogram(by="time", pool="time")
    with pytest.raises(ValueError, match="ragged array"):
        ragged.isel(station=slice(5)).vario.variogram("z")


@pytest.mark.parametrize(
    ("mapping", "index", "first"),
    [
        ({"refinement_level": 2, "indexing_scheme": "ring"}, {"standard_name": "healpix_index"}, 0),
        ({"indexing_scheme": "nuniq"}, {"standard_name": "healpix_index"}, 64),
        ({"healpix_nside": 4, "healpix_order": "nest"}, None, 0),
        (None, {"grid_name": "healpix", "level": 2, "indexing_scheme": "nested"}, 0),
    ],
)
def test_healpix(mapping, index, first):
    cells, nested = np.arange(192), "ring" not in (mapping or index).values()
    lon, lat = healpix.pix2ang(4, cells, nest=nested, lonlat=True)
    values, options = np.sin(np.radians(lon)) + lat / 50, {"bins": [0, 2100, 4000]}
    data = xr.Dataset({"z": ("cell", values)})
    if mapping:
        data["crs"] = (), 0, {"grid_mapping_name": "healpix", **mapping}
    if index:
        data = data.assign_coords(cell=("cell", cells + first, index))
    expected = points(lon, lat, 4326, z=values).vario.variogram(**options)
    assert_same(data.vario.variogram(weights="area", **options), expected)
    if mapping:
        with pytest.raises(ValueError, match="HEALPix"):
            (data["z"] if index else data.isel(cell=slice(99))).vario.variogram()


@pytest.mark.parametrize(
    ("attribute", "name"),
    [
        ("coordinate_interpolation", "tie points"),
        ("geometry", "CF geometries"),
        ("location_index_set", "location index set"),
        ("mesh", "UGRID mesh"),
    ],
)
def test_layouts_that_are_not_read_are_refused_by_name(attribute, name):
    with pytest.raises(ValueError, match=name):
        xr.DataArray([1, 3, 2], {"n": range(3)}, attrs={attribute: "other"}).vario.variogram()
