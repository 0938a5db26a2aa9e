"""Real files, located with no argument."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import Transformer

from tests import iris_samples, outside
from xvario import datasets
from xvario._fields.locate import locate_array, locate_frame, spatial_variables

FIELDS = [(folder, *field) for folder in (iris_samples, outside) for field in folder.FIELDS]
#: The start of a file's name: its x, its y, and their unit. The rest have rotated poles.
STORED = {
    ("A1B", "E1", "ostia", "uwnd", "eraint", "sst"): ("longitude", "latitude", "degrees"),
    ("atlantic", "tas", "daily", "tmmx"): ("lon", "lat", "degrees"),
    ("NEMO", "orca2"): ("nav_lon", "nav_lat", "degrees"),
    ("mesh_C4",): ("example_C4_face_x", "example_C4_face_y", "degrees"),
    ("basin",): ("X", "Y", "degrees"),
    ("toa", "MODIS", "small_dem"): ("x", "y", "m"),
    ("daymet",): ("x", "y", "km"),
    ("elevation",): ("mesh2d_face_x", "mesh2d_face_y", None),
}
ROTATED = ("hybrid_height", "rotated_pole", "space_weather")


@pytest.mark.filterwarnings("ignore:Variable.s. referenced", "ignore:::rioxarray")
@pytest.mark.parametrize("options", [{}, {"decode_coords": "all"}], ids=["default", "all"])
@pytest.mark.parametrize(
    ("folder", "file", "name"), [field for field in FIELDS if not field[1].startswith(ROTATED)]
)
def test_positions_are_those_stored(folder, file, name, options):
    dataset = folder.read_dataset(file, **options)
    x, y, units = next(stored for starts, stored in STORED.items() if file.startswith(starts))
    layout = locate_array(dataset[name], dataset)
    sizes = {dim: dataset.sizes[dim] for dim in layout.dims}
    expected = [dataset.variables[axis].set_dims(sizes).values.ravel() for axis in (x, y)]
    assert_array_equal(layout.flat(), expected)
    assert ("degrees" if layout.geographic else layout.units) == units
    assert (layout.crs is None) == (units is None)
    found = spatial_variables(dataset)
    assert name in found
    assert all(dataset[other].dims == dataset[name].dims for other in found)


@pytest.mark.parametrize(
    ("file", "name"), [f for f in iris_samples.FIELDS if f[0].startswith(ROTATED)]
)
def test_rotated_latitude_is_the_distance_from_the_stored_pole(file, name):
    dataset = iris_samples.read_dataset(file)
    layout = locate_array(dataset[name], dataset)
    pole = dataset[dataset[name].attrs["grid_mapping"]].attrs
    x, y = np.radians(layout.x - pole["grid_north_pole_longitude"]), np.radians(layout.y)
    latitude = np.radians(pole["grid_north_pole_latitude"])
    sine = np.sin(y) * np.sin(latitude) + np.cos(y) * np.cos(latitude) * np.cos(x)
    rows = layout.rotated_axes[1]
    assert_allclose(rows[:, 0], dataset[layout.dims[0]], rtol=2**-22, atol=1e-6)
    assert_allclose(sine, np.broadcast_to(np.sin(np.radians(rows)), layout.shape), atol=1e-9)
    assert name in spatial_variables(dataset)


def test_rotated_axes_come_before_stored_degrees_that_hold_fill_values():
    dataset = iris_samples.read_dataset("space_weather.nc")
    stored = dataset["latitude"].values.ravel()
    layout = locate_array(dataset["TEC"], dataset)
    # The file's latitudes break off partway through the bytes of the next one.
    assert_allclose(layout.y.ravel()[:750], stored[:750], atol=1e-9)
    with pytest.raises(ValueError, match=r"rotated pole.*Dataset"):
        locate_array(dataset["TEC"], None)


def test_projected_axes_lead_to_the_stored_degrees():
    dataset = iris_samples.read_dataset("toa_brightness_stereographic.nc")
    layout = locate_array(dataset["data"], dataset)
    to_degrees = Transformer.from_crs(layout.crs, layout.crs.geodetic_crs, always_xy=True)
    stored = [dataset[name].values.ravel() for name in ("lon", "lat")]
    assert_allclose(to_degrees.transform(*layout.flat()), stored, atol=1e-3)


def test_lists_hold_every_file():
    iris = {
        path.relative_to(iris_samples.FOLDER).as_posix()
        for path in iris_samples.FOLDER.rglob("*.nc")
    }
    assert iris == {file for file, _ in iris_samples.FIELDS + iris_samples.SERIES}
    kinds = {".nc", ".tif", ".shp", ".csv", ".txt"}
    present = {path.name for path in outside.FOLDER.glob("*") if path.suffix in kinds}
    assert present <= {file for file, _ in outside.FIELDS + outside.FRAMES}


@pytest.mark.parametrize(("file", "name"), outside.FRAMES)
def test_frames(file, name):
    frame = outside.read_frame(file)
    layout = locate_frame(frame)
    assert frame[name].dtype.kind in "if"
    assert layout.crs == frame.crs
    assert layout.units == ("US survey foot" if file == "crimes.shp" else None)
    west, south, east, north = frame.bounds.to_numpy().T
    assert ((west <= layout.x) & (layout.x <= east)).all()
    assert ((south <= layout.y) & (layout.y <= north)).all()


def test_countries_across_the_antimeridian_and_the_pole():
    world = outside.read_frame("naturalearth_lowres.shp").set_index("name")
    layout = locate_frame(world.loc[["Fiji", "Antarctica", "Russia"]])
    assert 177 < layout.x[0] < 180
    assert layout.y[1] < -83
    assert 90 < layout.x[2] < 100


def test_sample_data():
    records, sea = datasets.colorado(), datasets.sea_surface_temperature()
    assert locate_array(records["tmax"], records).dims == ("station",)
    assert locate_array(sea["sst"], None).shape == (90, 180)
    assert spatial_variables(records) == ["tmax", "tmin", "ppt"]
