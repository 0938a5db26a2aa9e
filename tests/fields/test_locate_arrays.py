import dask.array
import numpy as np
import pytest
import rioxarray
import shapely
import xarray as xr
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS, Transformer

from xvario import VarioWarning
from xvario._fields.locate import locate_array, spatial_variables

X, Y = np.array([10.0, 11, 12, 13]), np.array([52.0, 51, 50])
X2, Y2 = X + Y[:, None] / 10, Y[:, None] + X / 10
EAST, NORTH = {"units": "degrees_east"}, {"units": "degrees_north"}
POLE = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 40.0,
    "grid_north_pole_longitude": -170.0,
    "earth_radius": 6371229.0,
}
UTM = CRS(32631).to_cf()
ROWS_COLUMNS = ("j", "i")


def field(dims, shape=(3, 4), attrs=None, **coords):
    return xr.Dataset({"v": (dims, np.zeros(shape), attrs)}, coords)


def grid(x="x", y="y", x_attrs=None, y_attrs=None, attrs=None):
    return field((y, x), attrs=attrs, **{x: (x, X, x_attrs), y: (y, Y, y_attrs)})


def mapped(dataset, mapping, name="mapping"):
    return dataset.assign(
        {"v": dataset["v"].assign_attrs(grid_mapping=name), name: ((), 0, mapping)}
    )


def locate(dataset, **options):
    return locate_array(dataset["v"], dataset, **options)


def assert_axes(layout, dims, x=X, y=Y):
    assert (layout.dims, layout.gridded) == (dims, True)
    assert_array_equal(layout.x, x[None, :], strict=True)
    assert_array_equal(layout.y, y[:, None], strict=True)


@pytest.mark.parametrize(
    ("x", "y", "x_attrs", "y_attrs", "epsg", "units"),
    [
        ("x", "y", None, None, None, None),
        ("Easting", "Northing", None, None, None, None),
        ("lon", "lat", None, None, 4326, None),
        ("LONGITUDE", "LATITUDE", {"axis": "X"}, {"axis": "Y"}, 4326, None),
        ("y", "x", EAST, NORTH, 4326, None),
        ("a", "b", {"standard_name": "longitude"}, {"standard_name": "latitude"}, 4326, None),
        ("a", "b", {"axis": "X", "units": "km"}, {"axis": "Y", "units": "km"}, None, "km"),
        ("lon", "lat", {"units": "metres"}, {"units": "metres"}, None, "m"),
    ],
)
def test_axes_by_attributes_then_names(x, y, x_attrs, y_attrs, epsg, units):
    dataset = grid(x, y, x_attrs, y_attrs)
    for variant in (dataset, dataset.transpose(), dataset.expand_dims(time=2, axis=1)):
        layout = locate(variant)
        assert_axes(layout, (y, x))
        assert (layout.crs and layout.crs.to_epsg(), layout.units) == (epsg, units)


@pytest.mark.parametrize(
    ("stored", "kept"), [("i2", "f8"), ("u1", "f8"), ("f4", "f4"), (">f4", "f4"), (">f8", "f8")]
)
def test_float_types(stored, kept):
    dataset = field(ROWS_COLUMNS, lon=("i", X.astype(stored)), lat=("j", Y.astype(stored)))
    assert_axes(locate(dataset), ROWS_COLUMNS, X.astype(kept), Y.astype(kept))


def test_names_and_crs_overrule():
    dataset = grid("lon", "lat").assign_coords(a=("lon", X * 1e4), b=("lat", Y * 1e5))
    layout = locate(dataset, x="a", y="b", crs="EPSG:32631")
    assert_axes(layout, ("lat", "lon"), X * 1e4, Y * 1e5)
    assert (layout.crs.to_epsg(), layout.units) == (32631, "m")
    assert locate(grid(), crs=4326).geographic
    assert locate(dataset, x="lon", y="lat").geographic


def test_curvilinear_degrees_come_before_cell_numbers():
    layout = locate(grid().assign_coords(nav_lon=(("y", "x"), X2), nav_lat=(("x", "y"), Y2.T)))
    order = {("y", "x"): [X2, Y2], ("x", "y"): [X2.T, Y2.T]}
    assert_array_equal([layout.x, layout.y], order[layout.dims])
    assert layout.geographic and layout.gridded


def test_separable_coordinates_collapse_to_axes():
    x, y = np.meshgrid(X, Y)
    dataset = field(ROWS_COLUMNS, lon=(ROWS_COLUMNS, x), lat=(ROWS_COLUMNS, y))
    assert_axes(locate(dataset), ROWS_COLUMNS)
    assert_axes(locate(dataset.transpose()), ROWS_COLUMNS)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.permutations(["time", "j", "i"]),
    st.sampled_from([("i", "j"), ("ji", "ji"), ("ij", "ji"), ("ji", "j"), ("i", "i"), ("i", "")]),
    st.integers(1, 3),
    st.booleans(),
)
def test_each_value_gets_its_own_position(order, spans, rows, spread):
    random, sizes = np.random.default_rng(0), {"time": 2, "j": rows, "i": 4}
    lon, lat = (
        xr.DataArray(random.uniform(-80, 80, [sizes[dim] for dim in span]), dims=list(span))
        for span in spans
    )
    dataset = xr.Dataset(
        {"v": xr.Variable((), 0).set_dims(sizes) + 2 * lon.variable + lat.variable}
    )
    if spread:
        lon, lat = (each.broadcast_like(dataset["v"]) for each in (lon, lat))
    dataset = dataset.assign_coords(lon=lon, lat=lat).transpose(*order)
    layout = locate(dataset)
    values = dataset["v"].transpose(..., *layout.dims).values.reshape(-1, layout.size)
    x, y = layout.flat()
    assert "time" not in layout.dims
    assert_array_equal(values, np.broadcast_to(2 * x + y, values.shape))


@pytest.mark.parametrize("steps", [1, 3])
def test_wrf_positions_repeat_along_time(steps):
    dims, shape = ("Time", "south_north", "west_east"), (steps, 3, 4)
    positions = {"XLONG": X2, "XLAT": Y2}
    dataset = field(
        dims, shape, **{k: (dims, np.broadcast_to(v, shape)) for k, v in positions.items()}
    )
    dataset["XLONG_U"] = (*dims[:2], "west_east_stag"), np.zeros((steps, 3, 5)), EAST
    layout = locate(dataset)
    assert layout.dims == dims[1:]
    assert_array_equal([layout.x, layout.y], [X2, Y2])
    assert spatial_variables(dataset) == ["v"]


@pytest.mark.parametrize("dims", [("time", "buoy"), ("time", "j", "i"), ("tile", "j", "i")])
def test_positions_that_move_are_refused_until_stacked(dims):
    lon = np.arange(2.0 ** len(dims)).reshape([2] * len(dims))
    dataset = field(dims, lon.shape, lon=(dims, lon), lat=(dims, -lon))
    with pytest.raises(ValueError, match=f"change along '{dims[0]}'.*stack"):
        locate(dataset)
    assert_array_equal(locate(dataset.stack(site=dims)).x, lon.ravel())


def test_positions_as_data_variables_even_after_where():
    dataset = xr.Dataset(
        {"v": (("level", "i"), np.eye(2, 4)), "lon": ("i", X), "lat": ("i", -X), "y": ("i", X)}
    )
    for variant in (dataset, dataset.where(dataset["v"] == 0)):
        layout = locate(variant)
        assert (layout.dims, layout.gridded, layout.geographic) == (("i",), False, True)
        assert_array_equal(layout.flat(), [X, -X])
        assert spatial_variables(variant) == ["v", "y"]


def test_stacked_points():
    layout = locate(grid("lon", "lat").stack(point=["lon", "lat"]).isel(point=[0, 4, 11]))
    assert (layout.dims, layout.gridded) == (("point",), False)
    assert_array_equal(layout.flat(), [[10, 11, 13], [52, 51, 50]])


def test_one_row_or_column_stays_on_the_sphere():
    row, column = locate(grid("lon", "lat").sel(lat=51)), locate(grid("lon", "lat").sel(lon=12))
    assert (row.dims, column.dims) == (("lon",), ("lat",))
    assert row.geographic and column.geographic and row.gridded and column.gridded
    assert_array_equal([row.x, row.y], [X, [51] * 4])
    assert_array_equal([column.x, column.y], [[12] * 3, Y])


def test_zonal_mean_lies_on_a_meridian_but_a_lone_longitude_has_no_length():
    layout = locate(grid("lon", "lat").mean("lon"))
    assert layout.geographic
    assert_array_equal(layout.flat(), [[0] * 3, Y])
    with pytest.raises(ValueError, match="'lon' is an angle"):
        locate(grid("lon", "lat").mean("lat"))


@pytest.mark.parametrize(
    ("dataset", "options", "units"),
    [
        (field("i", 4, depth=("i", X, {"units": "m"}), lon=5, lat=50), {}, "m"),
        (field("i", 4, chain=("i", X), year=("i", X + 2000)), {}, None),
        (field(("time", "x"), x=X), {}, None),
        (field("x", 4, x=X).assign(y=("x", -X)), {}, None),
        (field("i", 4, a=("i", X), b=("i", -X)), {"x": "a"}, None),
        (mapped(grid(), UTM), {"x": "x"}, "m"),
        (grid("lon", "lat"), {"x": "lon"}, None),
    ],
)
def test_transects(dataset, options, units):
    layout = locate(dataset, **options)
    assert (layout.gridded, layout.crs, layout.units) == (True, None, units)
    assert_array_equal([layout.x, layout.y], [X, 0 * X])
    assert "v" in spatial_variables(dataset, **options)


def test_site_of_a_plot_does_not_hide_its_axes():
    assert_axes(locate(grid().assign_coords(lon=5.0, lat=50.0)), ("y", "x"))


def with_encoding(dataset):
    dataset = dataset.assign_coords(mapping=((), 0, UTM))
    dataset["v"].encoding["grid_mapping"] = "mapping"
    return dataset


@pytest.mark.parametrize(
    "dataset",
    [
        mapped(grid(), UTM),
        mapped(grid(), {"epsg_code": "EPSG:32631"}),
        mapped(grid(), UTM).assign(other=((), 0, POLE)),
        mapped(grid(), UTM).assign_coords(lon=(("y", "x"), X2), lat=(("y", "x"), Y2)),
        with_encoding(grid()).assign(other=((), 0, POLE)),
        grid(attrs={"grid_mapping": "utm: x y wgs: lon lat"}).assign(utm=((), 0, UTM)),
        grid().rio.write_crs(32631),
        grid().rio.write_crs(32631) * 2,
        grid(attrs={"crs": "+proj=utm +zone=31 +datum=WGS84"}),
        grid(attrs={"crs": "+init=epsg:32631"}),
        grid().assign_attrs(epsg=np.int32(32631)),
    ],
)
def test_places_that_a_crs_is_kept(dataset):
    layout = locate(dataset)
    assert_axes(layout, ("y", "x"))
    assert (layout.crs.to_epsg(), layout.units, layout.crs_scale) == (32631, "m", 1)
    assert spatial_variables(dataset) == ["v"]


def test_axes_in_km_have_their_false_origin_in_km():
    parameters = {key: value for key, value in UTM.items() if key != "crs_wkt"}
    km = {"units": "km"}
    layout = locate(mapped(grid("x", "y", km, km), {**parameters, "false_easting": 500.0}))
    assert (layout.units, layout.crs_scale) == ("km", 1000)
    to_degrees = Transformer.from_crs(layout.crs, 4326, always_xy=True)
    assert_allclose(to_degrees.transform(500_000, 0), (3, 0), atol=1e-9)


def test_units_of_axes():
    feet = locate(grid().rio.write_crs(2263).rio.write_coordinate_system())
    assert_axes(feet, ("y", "x"))
    assert (feet.units, feet.crs_scale) == ("US survey foot", 1)
    mixed = locate(grid("x", "y", {"units": "100 km"}, {"units": "m"}))
    assert mixed.units == "km"
    assert_allclose(mixed.x[0], X * 100)
    assert_allclose(mixed.y[:, 0], Y / 1000)
    metres = locate(mapped(grid("x", "y", {"units": "m"}, {"units": "m"}), CRS(4326).to_cf()))
    assert (metres.crs, metres.units) == (None, "m")


def test_radians():
    radians = {"units": "radian"}
    layout = locate(
        field("i", 4, lon=("i", np.radians(X), radians), lat=("i", np.radians(X), radians))
    )
    assert_allclose(layout.flat(), [X, X])
    satellite = CRS("+proj=geos +h=35786023 +lon_0=-75 +sweep=x").to_cf()
    scan = field(("y", "x"), x=("x", X / 100, radians), y=("y", Y / 1000, radians))
    assert_allclose(locate(mapped(scan, satellite)).x[0], X / 100 * 35786023)
    with pytest.raises(ValueError, match="'radian' of 'x' is no length"):
        locate(mapped(grid("x", "y", radians, radians), UTM))


def test_degrees_under_a_projection_are_on_its_datum_unless_they_are_misnamed_metres():
    dataset = mapped(grid("lon", "lat"), CRS(28992).to_cf())
    assert locate(dataset).crs == CRS(28992).geodetic_crs
    assert locate(dataset.assign_coords(lat=Y * 1e4)).crs == CRS(28992)


@pytest.mark.parametrize(
    "dataset",
    [mapped(grid(), {"grid_mapping_name": "flat_earth"}), grid(attrs={"crs": "+proj=nonsense"})],
)
def test_unreadable_crs_is_reported(dataset):
    with pytest.warns(VarioWarning, match="Pass crs="):
        assert locate(dataset).crs is None
    assert locate(dataset, crs=32631).units == "m"


def test_undecoded_coordinates():
    packing = {"_FillValue": -999, "scale_factor": 0.5}
    dataset = field("i", 3, lon=("i", [2, 4, 6], packing), lat=("i", [100, -999, 120], packing))
    assert_array_equal(locate(dataset).flat(), [[1, np.nan, 3], [50, np.nan, 60]])


def test_latitude_past_the_pole_by_rounding_is_the_pole():
    assert locate(grid("lon", "lat").assign_coords(lat=[0, 45, 90 + 1e-12])).y.max() == 90


def unrotated(longitude, latitude):
    """For POLE: tip the sphere by 50° about the y axis, then turn it 10° east."""
    x, y, tip = np.radians(longitude), np.radians(latitude), np.radians(50)
    a, b, c = np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)
    a, c = a * np.cos(tip) - c * np.sin(tip), a * np.sin(tip) + c * np.cos(tip)
    return np.degrees(np.arctan2(b, a)) + 10, np.degrees(np.arcsin(c))


@pytest.mark.parametrize(("x", "y"), [("rlon", "rlat"), ("x", "y")])
def test_rotated_pole(x, y):
    east, north = X.astype("f4"), (Y - 40).astype("f4")
    dataset = mapped(field((y, x), **{x: east, y: north}), POLE, "rotated_pole")
    layout = locate(dataset.transpose())
    assert_allclose([layout.x, layout.y], unrotated(X, Y[:, None] - 40), atol=1e-10)
    assert (layout.dims, layout.x.dtype, layout.crs.is_derived) == ((y, x), np.float64, False)
    assert layout.crs.ellipsoid.semi_major_metre == 6371229
    assert_array_equal(layout.rotated_axes[0], X[None, :].astype(float), strict=True)
    assert_array_equal(layout.rotated_axes[1], Y[:, None] - 40.0, strict=True)
    assert_allclose(locate(dataset.isel({y: 1})).flat(), [layout.x[1], layout.y[1]])
    with pytest.raises(ValueError, match=r"'rotated_pole'.*Dataset"):
        locate_array(dataset["v"], None)


def test_rotated_grid_without_its_mapping_uses_true_degrees_if_it_has_them():
    dims = ("rlat", "rlon")
    dataset = mapped(grid("rlon", "rlat"), POLE, "rotated_pole")
    layout = locate_array(dataset.assign_coords(lon=(dims, X2), lat=(dims, Y2))["v"], None)
    assert_array_equal([layout.x, layout.y], [X2, Y2])


@pytest.mark.parametrize(
    "transform", [Affine(30, 0, 5e5, 0, -20, 4e6), Affine(30, 5, 5e5, 7, -20, 4e6)]
)
@pytest.mark.filterwarnings("ignore:::rioxarray")
@pytest.mark.parametrize("parse_coordinates", [True, False])
def test_rasters(tmp_path, transform, parse_coordinates):
    blank = xr.DataArray(np.ones((3, 4)), dims=("y", "x"))
    blank.rio.write_crs(32631).rio.write_transform(transform).rio.to_raster(tmp_path / "a.tif")
    with rioxarray.open_rasterio(tmp_path / "a.tif", parse_coordinates=parse_coordinates) as raster:
        layout = locate_array(raster, None)
    column, row = np.tile(np.arange(4), 3) + 0.5, np.repeat(np.arange(3), 4) + 0.5
    assert_allclose(layout.flat(), np.reshape(transform, (3, 3))[:2] @ [column, row, np.ones(12)])
    assert (layout.dims, layout.crs.to_epsg()) == (("y", "x"), 32631)
    assert layout.x.shape == ((3, 4) if transform.b else (1, 4))


def mesh(**topology):
    """A square and a triangle, numbered from 1."""
    names = {"node_coordinates": "p q", "face_node_connectivity": "faces"}
    names |= {"edge_node_connectivity": "edges", "cf_role": "mesh_topology"}
    return xr.Dataset(
        {
            "mesh": ((), 0, names | topology),
            "p": ("node", [0, 2, 2, 0, 5]),
            "q": ("node", [0, 0, 2, 2, 1]),
            "faces": (("face", "corner"), [[1, 2, 3, 4], [2, 5, 3, -1]], {"start_index": 1}),
            "edges": (("end", "edge"), [[0, 1, 2], [1, 4, 3]]),
            "v": ("face", [1.0, 2]),
            "on_nodes": ("node", np.zeros(5)),
            "on_edges": ("edge", np.zeros(3)),
        }
    )


def test_meshes():
    dataset = mesh()
    assert spatial_variables(dataset) == ["v", "on_nodes", "on_edges"]
    assert_allclose(locate(dataset).flat(), [[1, 3], [1, 1]])
    assert_array_equal(locate_array(dataset["on_nodes"], dataset).x, dataset["p"])
    assert_allclose(locate_array(dataset["on_edges"], dataset).flat(), [[1, 3.5, 1], [0, 0.5, 2]])
    stored = mesh(face_coordinates="a b").assign(a=("face", [7, 8]), b=("face", [5, 6]))
    assert_array_equal(locate(stored).flat(), [[7, 8], [5, 6]])


def test_geometry_coordinates():
    pytest.importorskip("xvec", reason="xvec needs a recent xarray", exc_type=ImportError)
    shapes = [shapely.Point(), shapely.Point(3, 4), shapely.box(170, -5, 190, 5)]
    cube = field(("place", "time"), place=shapes).xvec.set_geom_indexes("place", crs=4326)
    gappy = cube["place"].variable.to_base_variable().copy(data=[None, *shapes[1:]])
    for variant in (cube, cube.drop_vars("place").assign_coords(outline=gappy)):
        layout = locate(variant)
        assert (layout.dims, layout.geographic, layout.gridded) == (("place",), True, False)
        assert_allclose(np.abs(layout.flat()), [[np.nan, 3, 180], [np.nan, 4, 0]], atol=1e-9)
    assert spatial_variables(cube) == ["v"]
    trips = cube.rename(time="goal").assign_coords(goal=shapely.points(X, X))
    with pytest.raises(ValueError, match="'place', 'goal'"):
        locate(trips)
    assert_array_equal(locate(trips, x="goal").x, X)
    with pytest.raises(ValueError, match=r"'place' and 'lon', 'lat'"):
        locate(cube.assign_coords(lon=("time", X), lat=("time", X)))


def test_only_coordinates_are_computed():
    def explode(block):
        raise AssertionError("the data were computed")

    dataset = field(ROWS_COLUMNS, lon=(ROWS_COLUMNS, X2), lat=(ROWS_COLUMNS, Y2)).chunk(i=2)
    dataset["v"] = ROWS_COLUMNS, dask.array.zeros((3, 4)).map_blocks(explode, meta=np.zeros((0, 0)))
    assert_array_equal(locate(dataset).x, X2)
    assert spatial_variables(dataset) == ["v"]
    assert dataset["lon"].chunks


def two_longitudes(attrs=None):
    coords = {"ULONG": (X2 + 1, EAST), "TLONG": (X2, EAST), "TLAT": (Y2, NORTH)}
    return field(ROWS_COLUMNS, attrs=attrs, **{k: (ROWS_COLUMNS, *v) for k, v in coords.items()})


def test_coordinates_attribute_and_equal_values_settle_a_tie():
    assert_array_equal(locate(two_longitudes({"coordinates": "TLONG TLAT"})).x, X2)
    assert_axes(locate(grid("lon", "lat").assign_coords(longitude=("lon", X))), ("lat", "lon"))


@pytest.mark.parametrize(
    ("dataset", "options", "error", "message"),
    [
        (two_longitudes(), {}, ValueError, "'ULONG', 'TLONG' could each"),
        (field("i", 4, a=("i", X), b=("i", X)), {}, ValueError, "'a', 'b' could each"),
        (grid().assign(a=((), 0, UTM), b=((), 0, POLE)), {}, ValueError, "'a', 'b' differ"),
        (field(("y", "x")), {}, ValueError, "no coordinates.*assign_coords"),
        (field(("y", "x"), x=X), {}, ValueError, "Found no positions"),
        (field("time", 4, time=X, lon=5, lat=50), {}, ValueError, "Found no positions"),
        (grid("a", "b"), {}, ValueError, "'a', 'b'.*x= and y="),
        (grid("rlon", "rlat"), {}, ValueError, "rotated pole"),
        (mapped(grid("lon", "lat"), POLE), {}, ValueError, "look like true"),
        (mapped(grid(), UTM | {"GeoTransform": "0 1 1 0 1 -1"}), {}, ValueError, "drop_vars"),
        (grid("lon", "lat").assign_coords(lat=Y * 2), {}, ValueError, "104.*swapped"),
        (grid("lon", "lat"), {"x": "lat", "y": "lon"}, ValueError, "swapped"),
        (grid("lon", "lat"), {"x": "Lon", "y": "lat"}, KeyError, "Did you mean 'lon'"),
        (field(("y", "x")), {"x": "x", "y": "y"}, KeyError, r"range\(4\)"),
        (grid().assign_coords(k=[1, 2]), {"x": "k"}, ValueError, "lies along"),
        (two_longitudes(), {"x": "TLONG"}, ValueError, "Give y= too"),
        (field("i", 2, i=["a", "b"]), {"x": "i"}, TypeError, "not numbers"),
        (grid().isel(x=0, y=0), {"x": "x", "y": "y"}, ValueError, "one site"),
        (grid(), {"y": "y"}, ValueError, "without x="),
        (grid(), {"x": X}, TypeError, "name of a"),
    ],
)
def test_refusals(dataset, options, error, message):
    with pytest.raises(error, match=message):
        locate(dataset, **options)


def test_spatial_variables_leave_out_what_describes_the_grid():
    dataset = mapped(grid("lon", "lat", {"bounds": "corners"}), CRS(4326).to_cf()).assign(
        corners=(("lat", "lon", "corner"), np.zeros((3, 4, 4))),
        gaussian_weight=("lat", Y),
        global_mean=("time", [1.0]),
        name=(("lat", "lon"), np.full((3, 4), "a")),
        wind_x=(("lat", "lon"), X2),
        wind_y=(("lat", "lon"), Y2),
    )
    assert spatial_variables(dataset) == ["v", "wind_x", "wind_y"]


def test_spatial_variables_along_named_coordinates():
    dataset = xr.Dataset({"a": ("i", X), "b": ("i", X), "v": ("i", X), "other": ("j", Y)})
    assert spatial_variables(dataset) == []
    assert spatial_variables(dataset, x="a", y="b") == ["v"]
    with pytest.raises(KeyError, match="No coordinate 'c'"):
        spatial_variables(dataset, x="c", y="b")
