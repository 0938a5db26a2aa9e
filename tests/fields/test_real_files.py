"""Real files run with no argument but the variable, and a piece of each equals brute force."""

import numpy as np
import pytest

from tests import brute_force as brute
from tests import iris_samples, outside
from xvario._fields.locate import locate_array, locate_frame

pytestmark = pytest.mark.filterwarnings(
    "ignore:The projection .* stretches", "ignore:The coordinates have no CRS"
)
FIELDS = [(source, *field) for source in (outside, iris_samples) for field in source.FIELDS]


def check_piece(result, layout, values):
    x, y = layout.flat()
    coarse = x.dtype == np.float32
    if layout.geographic and layout.gridded:
        x, y, values = brute.merge_cells(x, y, values)
    pairs = brute.all_pairs(x, y, result.metric.item(), result.radius.item())
    expected = brute.variogram(pairs, values, np.append(result.lag_lower[0], result.lag_upper))
    assert expected[1].sum() > 5
    np.testing.assert_array_equal(result.pairs, expected[1])
    np.testing.assert_allclose(result.semivariance, expected[0], rtol=1e-9)
    # The brute force keeps the rounding of even axes, which the package takes out.
    np.testing.assert_allclose(result.distance, expected[2], rtol=2e-3 if coarse else 1e-6)


def edges_in_gaps(layout):
    """Edges that no pair's length is near, so that rounding cannot decide a bin."""
    metric = "great_circle" if layout.geographic else "euclidean"
    lengths = np.unique(brute.all_pairs(*layout.flat(), metric).length)
    quarters = np.array_split(lengths, 3)
    return [0, *(part[np.argmax(np.diff(part))] + np.diff(part).max() / 2 for part in quarters)]


@pytest.mark.parametrize(
    ("source", "file", "variable"), FIELDS, ids=[f"{file} {name}" for _, file, name in FIELDS]
)
def test_fields(source, file, variable):
    dataset = source.read_dataset(file)
    dims = locate_array(dataset[variable], dataset).dims
    steps = [dim for dim in dataset[variable].dims if dim not in dims]
    result = dataset.isel({dim: slice(-2, None) for dim in steps}).vario.variogram(variable)
    assert result.semivariance.dims == (*steps, "lag")
    assert (result.pairs.sum("lag") > 0).any() or file in ("basin_mask.nc", "atlantic_profiles.nc")

    step = dataset.isel(dict.fromkeys(steps, 0 if "daymet" not in file else 2))
    valid = np.argwhere(step[variable].transpose(*dims).notnull().values)
    reach = 6 if len(dims) == 2 else 60
    piece = step.isel(
        {
            dim: slice(max(at - reach, 0), at + reach)
            for dim, at in zip(dims, valid[len(valid) // 2], strict=True)
        }
    )
    layout = locate_array(piece[variable], piece)
    values = piece[variable].transpose(*dims).values.astype(float).ravel()
    values[values == piece[variable].attrs.get("nodata")] = np.nan
    check_piece(piece.vario.variogram(variable, bins=edges_in_gaps(layout)), layout, values)


@pytest.mark.parametrize(("file", "column"), outside.FRAMES)
def test_frames(file, column):
    frame = outside.read_frame(file)
    check_piece(frame.vario.variogram(column), locate_frame(frame), frame[column].to_numpy(float))


def test_directions_on_a_rotated_pole_are_from_true_north():
    dataset = iris_samples.read_dataset("rotated_pole.nc").isel(
        grid_latitude=slice(10), grid_longitude=slice(12)
    )
    layout = locate_array(dataset["air_pressure_at_sea_level"], dataset)
    edges, sectors = edges_in_gaps(layout), {"directions": [0, 60, 120], "tolerance": 30}
    result = dataset.vario.variogram(bins=edges, **sectors)
    pairs = brute.all_pairs(*layout.flat(), "great_circle", 6371.229)
    brute.assert_matches(
        result,
        brute.variogram(
            pairs, dataset["air_pressure_at_sea_level"].values.ravel(), edges, **sectors
        ),
    )


def test_continents_and_basins_as_regions():
    wind = outside.read_dataset("uwnd_mean.nc").isel(time=0)
    continents = outside.read_frame("naturalearth_lowres.shp").set_index("continent")
    result = wind.vario.variogram("uwnd", regions=continents)
    assert (result.pairs.sum("lag").sel(region=["Africa", "Antarctica", "Europe"]) > 1000).all()
    basins = outside.read_dataset("basin_mask.nc").isel(Z=0)
    assert np.nanmax(basins.vario.variogram("basin", regions="basin").semivariance) == 0
