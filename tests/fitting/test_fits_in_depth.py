"""Fits to variograms with heights. Exact ones come from fields that span a known covariance."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.spatial import KDTree

import xvario
from tests.builders import drill_holes, exact_fields
from tests.fitting.curves import result_of
from xvario import VarioWarning
from xvario.models import DampedCosine, Exponential, Nugget, Spherical

pytestmark = pytest.mark.engine("numpy")
LAYERS = Nugget(0.1) + Spherical(0.9, 400, vertical_ratio=0.05)
BY_DIP = {"z": True, "dips": [0, 90], "bins": "log", "max_lag": 900, "pool": "member"}


@cache
def fields(model=LAYERS):
    return exact_fields(model, drill_holes())


@cache
def by_dip(model=LAYERS, **options):
    return fields(model).vario.variogram(**BY_DIP | options)


@cache
def down_the_holes():
    holes = {"regions": fields()["x"].astype(str), "pool": ["member", "region"]}
    return fields().vario.variogram(z=True, lag=4, max_lag=32, **holes)


def curves_of(model, dips=(0, 90)):
    """The variogram that is exactly this model, with no record of its angles."""
    lags, dips = np.geomspace(1, 1000, 30), np.array(dips)
    values = model(lags[:, None], dip=dips)
    return result_of(values, lags, dims=("lag", "dip"), dip=dips, dimensions=3)


def assert_near(fit, model, rtol):
    assert (fit["status"] == "ok").all()
    for found, true in zip(fit.vario.model().structures, model.structures, strict=True):
        for name, value in vars(true).items():
            margin = {"azimuth": 100 * rtol, "partial_sill": rtol / 5}.get(name, 0)
            assert getattr(found, name) == pytest.approx(value, rel=rtol, abs=margin), name


@pytest.mark.engine("kernels")
def test_a_known_model_comes_back_from_the_holes_of_the_oil_sands():
    """The count of random points in a ball around each site has a spherical covariance."""
    places = xvario.datasets.oil_sands().get_coordinates(include_z=True)
    rng, scaled = np.random.default_rng(0), places.values / [1000, 1000, 30]
    low, high = scaled.min(axis=0) - 0.5, scaled.max(axis=0) + 0.5
    sizes = rng.poisson(20 * np.prod(high - low) / (np.pi / 6), 20)
    clouds = (KDTree(rng.uniform(low, high, (size, 3))) for size in sizes)
    values = np.array([each.query_ball_point(scaled, 0.5, return_length=True) for each in clouds])
    values = values + rng.normal(0, 1.5, values.shape)
    coords = {name: ("site", places[name].values) for name in "xyz"}
    result = xr.DataArray(values, coords, ("member", "site")).vario.variogram(
        **BY_DIP | {"max_lag": 1500}, vertical_bandwidth=3
    )
    fit = result.vario.fit("spherical", anisotropy=True)
    assert_allclose([fit["range"], fit["range"] * fit["vertical_ratio"]], [1000, 30], rtol=0.15)


@pytest.mark.parametrize("options", [{}, {"vertical_bandwidth": 3}, {"dips": (0, 45, 90)}], ids=str)
def test_the_mean_over_the_dips_gives_both_ranges(options):
    assert_near(by_dip(**options).vario.fit(anisotropy=True), LAYERS, 0.06)


def test_without_the_recorded_dips_a_wide_cone_misleads():
    fit = by_dip().drop_vars(["mean_dip", "dip_spread"]).vario.fit(anisotropy=True)
    assert fit["range"] != pytest.approx(400, rel=0.06)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ({"azimuth": 120}, {"vertical_bandwidth": 3}),
        ({"azimuth": 210, "plunge": 4, "roll": 3}, {"dips": (-4, 0, 4, 90), "dip_tolerance": 2}),
    ],
    ids=["level", "plunging"],
)
def test_directions_add_the_azimuth_and_the_ratio(shape, options):
    model = Nugget(0.1) + Spherical(0.9, 600, ratio=0.5, vertical_ratio=0.05, **shape)
    fixed = {name: shape[name] for name in shape if name != "azimuth"}
    fit = by_dip(model, directions=4, **options).vario.fit(anisotropy=True, fixed=fixed)
    assert_near(fit, model, 0.1)


def test_the_vertical_bins_of_all_directions_count_once():
    result = by_dip(directions=4, vertical_bandwidth=3)
    fixed = {"nugget": 0, "partial_sill": 2, "range": 300, "ratio": 1, "vertical_ratio": 0.1}

    def loss(part):
        return part.vario.fit(anisotropy=True, fixed=fixed).loss

    apart = loss(result.sel(dip=[0])) + loss(result.sel(dip=[90], direction=[0]))
    assert_allclose(loss(result), apart)


def test_with_all_heights_equal_it_is_the_fit_on_the_map():
    level = xvario.datasets.walker_lake()[:250].assign(height=5.0)
    results = (level.vario.variogram("V", directions=4, z=z) for z in ("height", None))
    solid, flat = (
        each.vario.fit(anisotropy=True)[["range", "azimuth", "ratio"]] for each in results
    )
    assert_allclose(solid.to_array(), flat.to_array(), rtol=1e-5)


def test_voxels_give_both_ranges():
    model = Nugget(0.1) + Spherical(0.9, 60, vertical_ratio=0.1)
    axes = {"z": [0, 1, 2, 4, 7, 11], "y": np.arange(0, 80, 10), "x": np.arange(0, 90, 10)}
    places = np.reshape(np.meshgrid(*axes.values(), indexing="ij"), (3, -1))[::-1].T
    values = exact_fields(model, places).values.reshape(-1, 6, 8, 9)
    block = xr.DataArray(values, axes, ("member", *axes))
    result = block.vario.variogram(**BY_DIP | {"max_lag": 90}, distance="projected")
    assert_near(result.vario.fit(anisotropy=True), model, 0.1)


def test_down_the_hole_gives_the_nugget_and_the_vertical_range():
    result = down_the_holes()
    assert_near(result.vario.fit(), Nugget(0.1) + Spherical(0.9, 20), 1e-4)
    assert_near(result.vario.fit(anisotropy=True, fixed={"vertical_ratio": 0.05}), LAYERS, 1e-4)


def test_each_structure_has_its_own_vertical_ratio():
    short, long = Spherical(1, 20, vertical_ratio=2), Exponential(2, 600, vertical_ratio=0.01)
    model = Nugget(0.1) + short + long
    fit = curves_of(model).vario.fit("spherical + exponential", anisotropy="each")
    assert_near(fit, model, 1e-5)


def test_a_zonal_fit_at_the_bound_is_a_model_that_reaches_its_sills():
    model = Spherical(1, 300, vertical_ratio=1e4) + Spherical(2, 1e5, vertical_ratio=1e-4)
    fit = curves_of(model).vario.fit("spherical + spherical", anisotropy="each")
    assert fit["status"] == "ok"
    angles = {"dip": np.array([[0], [90]])}
    assert_allclose(fit.vario.model()([5, 500], **angles), model([5, 500], **angles), rtol=1e-3)


@pytest.mark.parametrize(
    ("length", "vertical_ratio", "status"),
    [
        (3000, 0.01, "no sill within the lags"),
        (100, 30, "no sill within the lags"),
        (100, 0.011, "range below the first lag"),
    ],
)
def test_each_of_the_two_ranges_must_lie_within_the_lags(length, vertical_ratio, status):
    result = curves_of(Spherical(1, length, vertical_ratio=vertical_ratio))
    with pytest.warns(VarioWarning, match=status):
        result.vario.fit(anisotropy=True, fixed={"nugget": 0})


def test_a_step_with_no_vertical_bins_has_no_fit():
    result = curves_of(LAYERS)
    with pytest.warns(VarioWarning, match="too few bins"):
        fit = result.assign(pairs=result.pairs.where(result.dip == 0, 0)).vario.fit(anisotropy=True)
    assert fit["range"].isnull()


def test_a_damped_cosine_stays_valid():
    result = curves_of(DampedCosine(1, 100, 120)).sel(dip=0)
    assert result.vario.fit("damped_cosine").vario.model().max_dimension == 3


def test_several_variables_and_indicators():
    a, noise = fields(), fields(Nugget(1))
    zero = 0 * a
    pair = {"a": xr.concat([a, zero], "member"), "b": xr.concat([-2 * a, noise], "member")}
    matrix = (xr.Dataset(pair) * 2**0.5).vario.cross_variogram(
        ["a", "b"], **BY_DIP, vertical_bandwidth=3
    )
    model = matrix.vario.fit(anisotropy=True).vario.model()
    for h, dip in (200, 0), (10, 90):
        expected = LAYERS(h, dip=dip) * np.array([[1, -2], [-2, 4]]) + np.diag([0, 1])
        assert_allclose(model(h, dip=dip), expected, rtol=0.03)

    mixed = xr.DataArray(np.random.default_rng(0).normal(size=(a.shape[0], 100)), dims=("m", "new"))
    gaussian = xr.dot(a.rename(member="m"), mixed).rename(new="member")
    fit = gaussian.vario.indicator_variogram(thresholds=[0], **BY_DIP, vertical_bandwidth=3)
    assert_allclose(fit.vario.fit(anisotropy=True)["vertical_ratio"], 0.05, rtol=0.15)


def test_results_and_fits_survive_a_file(tmp_path):
    def reopened(dataset):
        dataset.to_netcdf(tmp_path / "saved.nc")
        return xr.load_dataset(tmp_path / "saved.nc")

    options = {"anisotropy": True, "fixed": {"plunge": 1, "azimuth": 200, "range": 400}}
    model = by_dip().vario.fit(**options).vario.model()
    assert reopened(reopened(by_dip()).vario.fit(**options)).vario.model() == model
    assert (model.structures[1].azimuth, model.structures[1].plunge) == (200, 1)
    vertical = reopened(by_dip().vario.fit()).sel(dip=90).vario.model()
    assert vertical.to_gstools().dim == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "circular", "anisotropy": False}, "not valid in three.*'spherical'"),
        ({"model": "damped_cosine", "fixed": {"range": 100, "period": 250}}, "3.63"),
        ({"fixed": {"plunge": 5}}, "directions=4"),
        ({"fixed": {"vertical_ratio": 0.1}, "anisotropy": False}, "anisotropy=True"),
        ({"model": Spherical(1, 100, plunge=5)}, "Hold it with fixed="),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        curves_of(LAYERS).vario.fit(**{"anisotropy": True} | options).vario.model().to_pykrige()


def test_results_that_cannot_tell_the_vertical_ratio():
    with pytest.raises(ValueError, match=r"dips=\[0, 90\]"):
        curves_of(LAYERS, dips=[90]).vario.fit(anisotropy=True)
    flat = xvario.datasets.walker_lake().vario.variogram("V", directions=4)
    for options in {"fixed": {"vertical_ratio": 0.1}}, {"model": LAYERS}:
        with pytest.raises(ValueError, match="z="):
            flat.vario.fit(anisotropy=True, **options)
