import tracemalloc
import warnings

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import shapely.affinity
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pyproj import CRS, Transformer
from shapely import MultiPolygon, Point, Polygon, box

from tests import outside
from xvario import VarioWarning
from xvario._fields.locate.layout import Layout
from xvario._fields.regions import assign_polygons

WGS84 = CRS(4326)
LEFT, RIGHT = box(0, 0, 2, 2), box(2, 0, 4, 2)


def points(*sites, crs=None, **options):
    x, y = np.array(sites, dtype=float).T
    return Layout(("site",), x, y, crs, **options)


def cells(x, y, crs=None, **options):
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    return Layout(("y", "x"), x[None, :], y[:, None], crs, gridded=True, **options)


def spread(layout):
    return Layout(layout.dims, *np.broadcast_arrays(layout.x, layout.y), layout.crs, gridded=True)


def numbers(regions, layout):
    return assign_polygons(regions, layout)[1].tolist()


def brute_force(regions, x, y, turns=(0,)):
    labels, found = list(dict.fromkeys(regions.index)), np.full(len(x), -1)
    copies = [shapely.points(x + turn, y) for turn in turns]
    for label, polygon in regions.geometry.items():
        for sites in copies:
            covered = shapely.covers(polygon, sites)
            found[covered & (found < 0)] = labels.index(label)
    return found


def shapes(reach):
    """Boxes, holed boxes and triangles with whole corners, so that many sites are on borders."""
    corners = st.lists(
        st.tuples(st.integers(-reach, reach), st.integers(-20, 20)), min_size=3, max_size=3
    )
    triangles = corners.map(Polygon).filter(lambda shape: shape.area > 0)
    return triangles | triangles.map(shapely.envelope) | triangles.map(lambda t: t.envelope - t)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.tuples(st.sampled_from("abc"), shapes(20)), min_size=1, max_size=5), st.booleans()
)
def test_equals_brute_force_and_warns_of_true_overlaps(rows, shuffled):
    regions = gpd.GeoSeries([shape for _, shape in rows], index=[label for label, _ in rows])
    x, y = np.arange(-21, 21.5, 0.5), np.arange(21, -22, -1.0)
    grid = cells(np.random.default_rng(0).permutation(x) if shuffled else x, y)
    expected, sites = brute_force(regions, *grid.flat()), shapely.points(*grid.flat())
    covered = [(label, shape.covers(sites), shape.contains(sites)) for label, shape in rows]
    overlap = any(
        a != b and (on & within).any() for a, on, _ in covered for b, _, within in covered
    )
    for layout in (grid, spread(grid), Layout(("site",), *grid.flat())):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert_array_equal(numbers(regions, layout), expected)
        assert len(caught) == overlap


@settings(derandomize=True, deadline=None, max_examples=25)
@given(shapes(100), st.sampled_from([-180, 0, 100, 180, 360]), st.sampled_from([-180, 0, 170]))
def test_longitude_conventions(shape, centre, start):
    regions = gpd.GeoSeries([shapely.affinity.translate(shape, centre)], crs=WGS84)
    grid = cells(np.arange(start, start + 361), np.arange(-20, 21, 4), WGS84)
    expected = brute_force(regions, *grid.flat(), turns=(-720, -360, 0, 360, 720))
    for layout in (grid, spread(grid)):
        if expected.max() < 0:
            with pytest.raises(ValueError, match="No site"):
                numbers(regions, layout)
        else:
            assert_array_equal(numbers(regions, layout), expected)


def test_slabs_change_nothing(monkeypatch):
    regions = gpd.GeoSeries([Point(30, 30).buffer(25), box(56, 0, 70, 60)])
    grid = cells(np.arange(70), np.arange(60))
    for module in ("regions", "cover"):
        monkeypatch.setattr(f"xvario._fields.{module}.SLAB", 1100)
    for layout in (grid, spread(grid), Layout(("site",), *grid.flat())):
        assert_array_equal(numbers(regions, layout), brute_force(regions, *grid.flat()))


def test_border_survives_a_turn_of_longitude():
    sites = points((350.1, 0), (350.3, 0), (350.31, 0), crs=WGS84)
    assert numbers(box(-9.9, -1, -9.7, 1), sites) == [0, 0, -1]


@pytest.mark.parametrize("crs", [3857, 3035, 4807, "EPSG:28992+5709", "OGC:CRS84"])
def test_sites_are_tested_in_the_crs_of_the_polygons(crs):
    drawn = [Point(5, 52).buffer(1.03), box(6.51, 50.51, 7.52, 53.52)]
    regions = gpd.GeoSeries(drawn, crs=WGS84).to_crs(crs)
    grid = cells(np.linspace(3, 8, 41), np.linspace(50, 54, 33), WGS84)
    moved = Transformer.from_crs(WGS84, crs, always_xy=True).transform(*grid.flat())
    expected = brute_force(regions, *moved)
    assert set(expected) == {-1, 0, 1}
    assert_array_equal(numbers(regions, grid), expected)


def test_axes_in_km():
    layout = cells([499, 501], [100], CRS(32631), units="km", crs_scale=1000)
    assert numbers(gpd.GeoSeries([box(3, 0, 4, 2)], crs=WGS84), layout) == [-1, 0]
    assert numbers(gpd.GeoSeries([box(5e5, 0, 6e5, 2e5)], crs=32631), layout) == [-1, 0]
    assert numbers(box(500, 0, 600, 200), layout) == [-1, 0]


def test_sites_in_grads():
    layout = points((9, 45), (10, 50), crs=CRS(4807), crs_scale=10 / 9)
    assert numbers(gpd.GeoSeries([box(9.5, 49.5, 10.5, 50.5)], crs=4807), layout) == [0, -1]
    assert numbers(gpd.GeoSeries([box(11, 44.5, 12, 45.5)], crs=WGS84), layout) == [0, -1]


def test_a_pole_is_one_place():
    grid = cells([0, 100, 200, np.nan], [90, 80, -90], WGS84)
    found = numbers([box(90, 70, 110, 90), box(-10, 70, 10, 90)], grid)
    assert found == [0, 0, 0, -1, 1, 0, -1, -1, -1, -1, -1, -1]


@pytest.mark.parametrize(("crs", "inside"), [(3832, (180, 0)), (3413, (0, 90)), (3031, (0, -90))])
def test_rings_that_a_reprojection_tore_at_the_antimeridian(crs, inside):
    middle = gpd.GeoSeries([Point(inside)], crs=WGS84).to_crs(crs).translate(1e5, 2e5)
    ring = middle.buffer(2e6, 64).difference(middle.translate(9e5).buffer(4e5, 64))
    grid = cells(np.arange(0.3, 360, 3), np.arange(-90, 91, 3), WGS84)
    expected = numbers(ring, grid)
    assert expected.count(0) > 50
    assert numbers(ring.to_crs(WGS84), grid) == expected


def test_wide_shapes_are_as_drawn():
    sites = points((0, 5), (180, 5), crs=WGS84)
    assert numbers(box(-170, 0, 170, 10), sites) == [0, -1]
    assert numbers(Polygon([(-170, 0), (170, 0), (0, 50)]), sites) == [0, -1]


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (Polygon([(0, 0), (4, 4), (4, 0), (0, 4)]), [0, 0, -1, -1]),
        (MultiPolygon([box(0, 0, 4, 4), box(0, 1, 1, 3)]), [0, 0, 0, -1]),
        (Polygon(box(0, 0, 4, 4).exterior, [box(3, 1, 6, 3).exterior]), [0, -1, 0, -1]),
        (Polygon([(0, 0), (4, 0), (4, 2), (6, 2), (4, 2), (4, 4), (0, 4)]), [0, 0, 0, -1]),
        (shapely.GeometryCollection([box(0, 0, 1, 4), Point(5, 2)]), [0, -1, -1, -1]),
    ],
)
def test_untidy_shapes(shape, expected):
    assert numbers(shape, points((0.5, 2), (3.5, 2), (2, 3.5), (5, 2))) == expected


def test_missing_shapes_keep_their_labels_and_missing_sites_get_none():
    regions = gpd.GeoSeries([None, Polygon(), LEFT, RIGHT], index=["a", "b", "c", None])
    labels, found = assign_polygons(regions, points((1, 1), (3, 1), (np.nan, np.nan)))
    assert (labels.tolist(), found.tolist()) == (["a", "b", "c"], [2, -1, -1])


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.Index(["z", "a"], name="basin"), ["z", "a"]),
        (pd.Index([7, 7]), [7]),
        (pd.Index([2, 1], dtype="Int64"), [2, 1]),
        (pd.CategoricalIndex(["z", "a"]), ["z", "a"]),
        (pd.Index([1, "a"]), ["1", "a"]),
        (pd.MultiIndex.from_tuples([("a", 1), ("a", 2)]), ["a, 1", "a, 2"]),
        (pd.period_range("2000", periods=2, freq="Y"), ["2000", "2001"]),
        (pd.to_datetime(["2000", "2001"]), [pd.Timestamp("2000"), pd.Timestamp("2001")]),
    ],
)
def test_labels_survive_netcdf(index, expected, tmp_path):
    regions = gpd.GeoDataFrame(geometry=[LEFT, RIGHT], index=index)
    labels, found = assign_polygons(regions, points((1, 1), (2, 1), (3, 1)))
    assert (labels.tolist(), found.tolist()) == (expected, [0, 0, len(expected) - 1])
    xr.Dataset(coords={"region": labels.to_numpy()}).to_netcdf(tmp_path / "a.nc")
    assert xr.load_dataset(tmp_path / "a.nc").indexes["region"].tolist() == expected


@pytest.mark.parametrize(("count", "dtype"), [(1, "int8"), (128, "int8"), (129, "int16")])
def test_smallest_type(count, dtype):
    left = np.arange(count)
    labels, found = assign_polygons(shapely.box(left, 0, left + 1, 1), cells(left + 0.5, [0.5]))
    assert found.dtype == dtype
    assert labels.tolist() == found.tolist() == left.tolist()


def test_overlap_is_named():
    regions = gpd.GeoSeries([LEFT, box(1, 0, 4, 2)], index=["a", "b"])
    with pytest.warns(VarioWarning, match="overlap, 'a', 'b'"):
        assert numbers(regions, points((1.5, 1), (3, 1))) == [0, 1]


def test_one_side_without_a_crs():
    with pytest.warns(VarioWarning, match="regions have no CRS.*WGS 84"):
        assert numbers(gpd.GeoSeries([LEFT]), points((361, 1), crs=WGS84)) == [0]
    with pytest.warns(VarioWarning, match="data have no CRS"):
        assert numbers(gpd.GeoSeries([LEFT], crs=WGS84), points((1, 1), (361, 1))) == [0, -1]


@pytest.mark.parametrize(
    ("regions", "error", "message"),
    [
        (box(1e5, 1e5, 2e5, 2e5), ValueError, "CRSs probably differ.*100000 to 200000"),
        ([LEFT, Point(0, 0)], TypeError, "1 is a Point"),
        (LEFT.boundary, TypeError, "LineString"),
        ([], ValueError, "no polygon"),
        ([None], ValueError, "no polygon"),
        (["a", "b"], TypeError, "does not hold geometries"),
        (3, TypeError, "does not hold geometries"),
        (gpd.GeoDataFrame({"a": [1]}), ValueError, "no active geometry"),
        (gpd.GeoSeries([LEFT], crs="IAU_2015:49900"), ValueError, "No transformation"),
    ],
)
def test_refusals(regions, error, message):
    with pytest.raises(error, match=message):
        assign_polygons(regions, points((1, 1), crs=WGS84))


def test_input_is_not_modified():
    shape, layout = box(0, 0, 2, 2), points((1, 1))
    layout.x.flags.writeable = layout.y.flags.writeable = False
    assert numbers(gpd.GeoSeries([shape]), layout) == [0]
    assert not shapely.is_prepared(shape)


def test_large_raster_needs_little_more_than_its_labels():
    axis = np.arange(6000)
    tracemalloc.start()
    _, found = assign_polygons(Polygon([(0, 0), (5999, 0), (0, 5999)]), cells(axis, axis))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.count_nonzero(found == 0) == 6000 * 6001 // 2
    assert peak < found.nbytes + 30e6


@pytest.mark.parametrize(("file", "column"), outside.REGIONS)
def test_real_regions(file, column):
    regions = outside.read_frame(file).set_index(column).set_crs(WGS84, allow_override=True)
    grid = cells(np.arange(0, 360, 4), np.arange(88, -89, -4), WGS84)
    expected = brute_force(regions.make_valid(), *grid.flat(), turns=(0, -360))
    assert_array_equal(numbers(regions, grid), expected)
    assert_array_equal(numbers(regions, spread(grid)), expected)
