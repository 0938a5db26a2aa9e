import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS, Geod
from shapely import LineString, MultiPoint, Point, Polygon, box

from xvario import datasets
from xvario._fields.locate import locate_frame

SPHERE = Geod(a=1, b=1)


def frame_of(*geometries, crs=None, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(geometries), crs=crs)


def centre(geometry, crs=4326):
    layout = locate_frame(frame_of(geometry, crs=crs))
    return layout.x[0], layout.y[0]


def degrees_apart(one, other):
    return np.degrees(SPHERE.inv(*one, *other)[2])


def mean_of_cells(polygon, count=840):
    """The centroid on the sphere, by brute force on cells that the corners fall between."""
    west, south, east, north = polygon.bounds
    share = (np.arange(count) + 0.5) / count
    x, y = np.meshgrid(west + (east - west) * share, south + (north - south) * share)
    inside = shapely.contains_xy(polygon, x, y)
    x, y = np.radians(x[inside]), np.radians(y[inside])
    a, b, c = np.array([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)]) @ np.cos(y)
    return np.degrees([np.arctan2(b, a), np.arctan2(c, np.hypot(a, b))])


def test_points_are_taken_as_they_are():
    meuse = datasets.meuse()
    layout = locate_frame(meuse)
    assert (layout.dims, layout.units, layout.gridded) == (("site",), "m", False)
    assert layout.crs == meuse.crs
    assert_array_equal(layout.flat(), [meuse["x"], meuse["y"]])


@pytest.mark.parametrize("crs", [None, 4326, 32631])
def test_missing_and_empty_geometries_have_no_place(crs):
    nowhere = [None, Point(), Polygon(), Point(np.nan, 1), Point(1, np.inf)]
    layout = locate_frame(frame_of(*nowhere, Point(350, 2, 9), box(-1, -1, 1, 1), crs=crs))
    assert_allclose(layout.flat(), [[np.nan] * 5 + [350, 0], [np.nan] * 5 + [2, 0]], atol=1e-9)


def test_frame_with_no_rows():
    assert locate_frame(frame_of(crs=4326)).size == 0


def test_planar_centroids():
    shapes = box(0, 0, 4, 2), LineString([(0, 0), (0, 6)]), MultiPoint([(0, 0), (2, 8)])
    assert_array_equal(locate_frame(frame_of(*shapes)).flat(), [[2, 0, 1], [1, 3, 4]])


@pytest.mark.parametrize(
    ("geometry", "expected"),
    [
        (Polygon([(0, 0), (90, 0), (0, 90)]), (45, np.degrees(np.arctan(0.5**0.5)))),
        (Polygon([(179, -1), (-179, -1), (-179, 1), (179, 1)]), (180, 0)),
        (box(170, -5, 190, 5), (180, 0)),
        (box(175, -5, 180, 5) | box(-180, -5, -175, 5), (180, 0)),
        (Polygon([(0, 80), (90, 80), (180, 80), (-90, 80)]), (0, 90)),
        (Polygon([(0, -80), (90, -70), (180, -80), (-90, -70)]), (0, -90)),
        (box(-180, -90, 180, -60), (0, -90)),
        (LineString([(179, 0), (-177, 0)]), (-179, 0)),
        (LineString([(0, 60), (90, 60)]), (45, np.degrees(np.arctan(6**0.5)))),
        (LineString([(0, 0), (1, 0), (2, 0), (40, 0)]), (20, 0)),
        (MultiPoint([(179, 0), (-179, 0)]), (180, 0)),
        (MultiPoint([(0, 80), (180, 80)]), (0, 90)),
        (shapely.GeometryCollection([Point(50, 50), box(9, -1, 11, 1)]), (10, 0)),
        (Polygon([(9, -1), (11, 1), (11, -1), (9, 1)]), (10, 0)),
        (Polygon([(0, 0), (1, 0), (2, 0)]), (1, 0)),
    ],
)
def test_centroids_on_the_sphere(geometry, expected):
    for shape in (geometry, shapely.reverse(geometry)):
        assert degrees_apart(centre(shape), expected) < 1e-7


@pytest.mark.parametrize(
    "polygon",
    [
        box(0, 40, 120, 80),
        box(0, 0, 180, 30),
        box(10, 30, 50, 70) - box(15, 35, 25, 55),
        box(0, 0, 10, 10) | box(30, 50, 70, 70),
    ],
)
def test_centroid_is_the_mean_over_the_area(polygon):
    assert degrees_apart(centre(polygon), mean_of_cells(polygon)) < 1e-3


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.floats(-180, 180), st.floats(-90, 90), st.floats(-7, -0.5), st.booleans())
def test_regular_polygon_has_its_centre_anywhere_and_at_any_size(x, y, size, clockwise):
    azimuths = (np.arange(7) * 360 / 7 + 10)[:: 1 if clockwise else -1]
    corners = SPHERE.fwd(np.full(7, x), np.full(7, y), azimuths, np.full(7, 10**size))[:2]
    assert degrees_apart(centre(Polygon(np.transpose(corners))), (x, y)) < 1e-6


def test_antipodes_have_no_centroid():
    assert np.isnan(centre(MultiPoint([(0, 0), (180, 0)]))).all()


def test_grads_become_degrees():
    layout = locate_frame(frame_of(Point(10, 95), box(0, 40, 100, 80), crs=4807))
    assert_allclose(layout.crs_scale, 10 / 9)
    assert_allclose(np.transpose(layout.flat()), [(9, 85.5), centre(box(0, 36, 90, 72))])


def test_rotated_pole_becomes_true_degrees():
    pole = "+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +R=6371229"
    assert_allclose(centre(Point(0, 0), pole), (10, 50))


@pytest.mark.parametrize("geometry", [Point(10, 95), box(0, 0, 10, 95)])
def test_latitude_beyond_the_pole(geometry):
    with pytest.raises(ValueError, match=r"95 is beyond.*swapped"):
        centre(geometry)


def test_longitude_that_is_a_missing_value_code():
    with pytest.raises(ValueError, match=r"-9999 is beyond.*NaN"):
        centre(Point(-9999, 5))


@pytest.mark.parametrize(
    ("crs", "geographic", "units"),
    [
        ("EPSG:28992+5709", False, "m"),
        ("EPSG:4326+5773", True, None),
        ("EPSG:4979", True, None),
        ("EPSG:2263", False, "US survey foot"),
        ("+proj=utm +zone=31 +ellps=intl +towgs84=-87,-98,-121 +units=km", False, "km"),
        ("+proj=longlat +ellps=intl +towgs84=-87,-98,-121", True, None),
    ],
)
def test_kinds_of_crs(crs, geographic, units):
    layout = locate_frame(frame_of(Point(3, 4), crs=crs))
    assert (layout.geographic, layout.units, layout.crs_scale) == (geographic, units, 1)
    assert not layout.crs.is_compound
    assert layout.crs.is_bound == CRS(crs).is_bound


def test_local_crs_gives_only_a_unit():
    layout = locate_frame(frame_of(Point(3, 4), crs='LOCAL_CS["mine",UNIT["foot",0.3048]]'))
    assert (layout.crs, layout.units) == (None, "ft")


@pytest.mark.parametrize(
    ("crs", "message"), [(4978, "Geocentric"), (5709, "Vertical"), ("EPSG:0", "no CRS that")]
)
def test_unusable_crs(crs, message):
    with pytest.raises(ValueError, match=message):
        locate_frame(frame_of(Point(3, 4)), crs=crs)


def test_crs_overrules_without_reprojecting():
    frame = frame_of(Point(500_000, 4_000_000), crs=4326)
    layout = locate_frame(frame, crs=32631)
    assert (layout.x[0], layout.crs.to_epsg(), frame.crs.to_epsg()) == (500_000, 32631, 4326)


def test_columns_in_place_of_the_geometry():
    frame = gpd.GeoDataFrame({"a": pd.array([1, None], "Int64"), "b": np.float32([3, 4])})
    layout = locate_frame(frame, x="a", y="b")
    assert_array_equal(layout.flat(), [[1, np.nan], [3, np.nan]])
    assert (layout.x.dtype, layout.y.dtype, layout.crs) == (np.float64, np.float32, None)
    assert_array_equal(locate_frame(frame, x="b").flat(), [[3, 4], [0, 0]])


def test_columns_share_the_crs_only_where_they_lie_with_the_geometry():
    meuse = datasets.meuse()
    assert locate_frame(meuse, x="x", y="y").crs == meuse.crs
    assert locate_frame(meuse.to_crs(4326), x="x", y="y").crs is None
    assert locate_frame(meuse.to_crs(3857), x="x", y="y").crs is None
    assert locate_frame(meuse.to_crs(4326), x="x", y="y", crs=28992).crs == meuse.crs
    named = locate_frame(meuse.assign(lon=5.7, lat=51.0), x="lon", y="lat")
    assert named.crs == meuse.crs.geodetic_crs


@pytest.mark.parametrize(
    ("names", "error", "message"),
    [
        ({}, ValueError, "no active geometry.*set_geometry"),
        ({"x": "Lon", "y": "lat"}, KeyError, "Did you mean 'lon'"),
        ({"x": "lon", "y": "name"}, TypeError, "not numbers"),
        ({"x": "lat", "y": "lon"}, ValueError, "Swap"),
        ({"x": "lon", "y": "lon"}, ValueError, "both name"),
        ({"y": "lat"}, ValueError, "without x="),
        ({"x": [1], "y": [2]}, TypeError, "name of a column"),
    ],
)
def test_bad_columns(names, error, message):
    with pytest.raises(error, match=message):
        locate_frame(gpd.GeoDataFrame({"lon": [1.0], "lat": [2.0], "name": ["a"]}), **names)
