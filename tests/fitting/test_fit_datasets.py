"""What goes into a fit and what comes out: dimensions, dask, NetCDF and refusals."""

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fitting.curves import (
    LAGS,
    curve_of,
    directional_curve_of,
    noisy_steps,
    result_of,
)
from xvario import VarioWarning
from xvario._fitting import model_or_none
from xvario._fitting.forms import join_names, parse_name
from xvario.models import Exponential, Gaussian, Nugget, Spherical

MODEL = Nugget(0.3) + Spherical(1, 9)
TILTED = Nugget(0.3) + Spherical(1, 12, azimuth=30, ratio=0.5)


@pytest.fixture
def result():
    return curve_of(MODEL)


@pytest.fixture
def steps():
    """Over region, time, lag and direction, with a different sill in each step."""
    factor = xr.DataArray(
        np.arange(1.0, 7).reshape(2, 3), coords={"region": ["a", "b"], "time": [1, 2, 3]}
    )
    result = directional_curve_of(TILTED)
    semivariance = (factor * result["semivariance"]).assign_attrs(units="K2")
    return result.assign(semivariance=semivariance).assign_coords(season=("time", list("wws")))


def test_variables_and_labels(result):
    fit = result.assign_attrs(trend="linear").vario.fit("exponential")
    assert list(fit) == [
        *("nugget", "partial_sill", "range", "scale", "sill", "effective_range"),
        *("loss", "status", "model_name", "model_metric", "rmse", "r_squared"),
    ]
    assert not fit.dims and all(variable.attrs["long_name"] for variable in fit.values())
    assert (fit["sill"].units, fit["range"].units, fit["kind"]) == ("K2", "m", "fit")
    assert fit.attrs == {"xvario_format": 1, "trend": "linear", "weighting": "cressie"}


def test_every_other_dimension_is_fitted_over(steps):
    before = steps.copy(deep=True)
    fit = steps.vario.fit()
    assert fit["range"].dims == ("region", "time", "direction") and "season" in fit.coords
    np.testing.assert_allclose(fit["sill"].sel(direction=0), 1.3 * np.arange(1, 7).reshape(2, 3))
    one = {"region": "b", "time": 2, "direction": 45}
    xr.testing.assert_identical(steps.sel(one).vario.fit(), fit.sel(one))
    xr.testing.assert_identical(steps, before)


def test_a_list_makes_a_dimension(result):
    names = ["spherical", "exponential + gaussian", "power", "nugget"]
    fit = result.vario.fit(names, fixed={"exponent": 0.5})
    assert fit["range"].dims == ("variogram_model", "structure")
    assert fit["loss"].idxmin() == "spherical"
    assert fit["sill"].sel(variogram_model="power").isnull()
    for name in names:
        alone = result.vario.fit(name, fixed={"exponent": 0.5} if name == "power" else None)
        assert fit.sel(variogram_model=name).vario.model() == alone.vario.model()
    assert result.vario.fit(["spherical"]).sizes == {"variogram_model": 1}


def test_subsets_and_joins_of_results(result):
    assert result.isel(lag=slice(2, None, 2)).vario.fit()["range"] == pytest.approx(9)
    other = curve_of(Spherical(1, 30), 3 * LAGS)
    joined = xr.concat([result, other], "survey", join="outer", coords="all")
    np.testing.assert_allclose(joined.vario.fit()["range"], [9, 30])
    assert noisy_steps(MODEL, 2).isel(time=slice(0)).vario.fit().sizes == {"time": 0}


def test_joined_fits_keep_their_models(result):
    globe = curve_of(Gaussian(1, 900).on_sphere(), 100 * LAGS)
    fits = [
        result.vario.fit(),
        globe.vario.fit("gaussian"),
        directional_curve_of(TILTED).vario.fit(anisotropy=True),
    ]
    joined = xr.concat(fits, "case", data_vars="all", coords="different", compat="equals")
    for case, fit in enumerate(fits):
        assert joined.isel(case=case).drop_attrs().vario.model() == fit.vario.model()


@pytest.mark.parametrize("anisotropy", [False, True])
@pytest.mark.parametrize("chunks", [{"time": 2}, {"lag": 7, "direction": 3, "region": 1}])
def test_fits_are_lazy(steps, chunks, anisotropy):
    def refuse(*arguments, **keywords):
        raise AssertionError("dask computed")

    lazy = steps.assign(semivariance=steps["semivariance"].chunk(chunks))
    with dask.config.set(scheduler=refuse):
        fit = lazy.vario.fit(["spherical", "linear"], anisotropy=anisotropy)
    assert all(variable.chunks for variable in fit.values())
    whole = steps.vario.fit(["spherical", "linear"], anisotropy=anisotropy)
    xr.testing.assert_identical(fit.compute(), whole)


def test_a_lazy_fit_warns_when_computed():
    fit = result_of(0 * LAGS).chunk().vario.fit()
    with pytest.warns(VarioWarning, match="no variance"):
        fit.compute()


@pytest.mark.parametrize("lazy", [False, True])
def test_netcdf_round_trip(tmp_path, lazy):
    model = (Nugget(1) + Exponential(1, 2000) + Gaussian(2, 8000)).on_sphere()
    result = curve_of(model, 600 * LAGS)
    result.to_netcdf(tmp_path / "result.nc")
    with xr.open_dataset(tmp_path / "result.nc", chunks={} if lazy else None) as reopened:
        reopened.vario.fit(["exponential + gaussian", "auto"]).to_netcdf(tmp_path / "fit.nc")
    fit = result.vario.fit(["exponential + gaussian", "auto"])
    with xr.open_dataset(tmp_path / "fit.nc", chunks={} if lazy else None) as reopened:
        xr.testing.assert_identical(reopened, fit)
        restored = reopened.isel(variogram_model=0).vario.model()
    assert restored == fit.isel(variogram_model=0).vario.model()
    assert restored(5000) == pytest.approx(model(5000))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"model": "sferical"}, ValueError, "Did you mean 'spherical'"),
        ({"model": "spherical +"}, ValueError, "Unknown model '' in"),
        ({"model": "auto + linear"}, ValueError, "part of the sum"),
        ({"model": "paddington + paddington"}, ValueError, "at most 3"),
        ({"model": Spherical}, TypeError, "no model"),
        ({"model": []}, ValueError, "empty"),
        ({"model": ["spherical", MODEL]}, ValueError, "repeats"),
        ({"model": TILTED}, ValueError, "anisotropy=True"),
        ({"weighting": "Cresie"}, ValueError, "Did you mean 'cressie'"),
        ({"metric": "arc"}, ValueError, "this is a plane"),
        ({"anisotropy": True}, ValueError, "three directions or more, and this result has 0"),
        ({"anisotropy": 30}, TypeError, "True, False or 'each'"),
        ({"fixed": ["nugget"]}, TypeError, "no mapping"),
        ({"fixed": {"nuget": 0}}, ValueError, "Did you mean 'nugget'"),
        ({"fixed": {"nu": 1}}, ValueError, "no parameter 'nu'"),
        ({"fixed": {"ratio": 0.5}}, ValueError, "anisotropy=True"),
        ({"fixed": {"nugget": -1}}, ValueError, "0 or more"),
        ({"fixed": {"nugget": [0]}}, TypeError, "no number"),
        ({"fixed": {"range": [1, 2]}}, ValueError, "one entry for each"),
        ({"fixed": {"nugget": 2, "sill": 1}}, ValueError, "add up to 2"),
        ({"fixed": {"nugget": 1, "partial_sill": 1, "sill": 3}}, ValueError, "add up to 2"),
        ({"model": "linear", "fixed": {"sill": 1}}, ValueError, "no parameter 'sill'"),
        ({"model": "gaussian", "fixed": {"range": 1, "scale": 1}}, ValueError, "only one"),
        ({"model": "paddington", "fixed": {"range": 1}}, ValueError, "one entry for each"),
        ({"model": "paddington", "fixed": {"period": [1, None]}}, ValueError, "there is none"),
    ],
    ids=str,
)
def test_bad_arguments(result, arguments, error, message):
    with pytest.raises(error, match=message):
        result.vario.fit(**arguments)


@pytest.mark.parametrize(
    ("spoil", "error", "message"),
    [
        (lambda r: r.reset_coords(drop=True), TypeError, "variogram"),
        (lambda r: r.assign_coords(kind="cloud"), ValueError, "kind 'cloud' cannot be fitted"),
        (lambda r: r.assign_coords(kind="cross_variogram"), ValueError, "cannot be fitted"),
        (lambda r: r.vario.fit(), ValueError, "kind 'fit'"),
        (lambda r: r["semivariance"], ValueError, "whole Dataset"),
        (lambda r: r.drop_vars("pairs"), ValueError, "whole Dataset"),
        (lambda r: r.isel(lag=0), ValueError, "dimension 'lag'"),
        (lambda r: r.expand_dims("structure"), ValueError, "rename"),
        (lambda r: r.assign_coords(range=1), ValueError, "rename"),
        (lambda r: r.assign_attrs(xvario_format=2), ValueError, "Upgrade"),
    ],
)
def test_what_cannot_be_fitted(result, spoil, error, message):
    spoiled = spoil(result)
    with pytest.raises(error, match=message):
        spoiled.vario.fit()


def test_refusals_that_depend_on_the_geometry(result):
    globe = curve_of(MODEL.on_sphere())
    with pytest.raises(ValueError, match="differ in metric"):
        xr.concat([result, globe], "survey", coords="all").vario.fit()
    with pytest.raises(ValueError, match="neither by arc nor by chord"):
        globe.vario.fit("circular + gaussian")
    with pytest.raises(ValueError, match="Unknown metric"):
        globe.vario.fit(metric="great_circle")
    with pytest.raises(ValueError, match="this result has 2"):
        directional_curve_of(TILTED, (0, 90, 180)).vario.fit(anisotropy=True)


def test_model_needs_one_whole_fit(result, steps):
    nested = result.vario.fit("gaussian + spherical")
    for data, error, message in [
        (result, TypeError, r"fit\(\.\.\.\) first"),
        (nested["range"], TypeError, "whole Dataset"),
        (steps.vario.fit(), ValueError, "2 fits along 'region'"),
        (nested.isel(structure=0), ValueError, "structures"),
        (nested.isel(structure=[1]), ValueError, "structures"),
        (nested.drop_vars("range"), ValueError, "lacks 'range'"),
    ]:
        with pytest.raises(error, match=message):
            data.vario.model()
    assert nested.isel(structure=[1, 0]).vario.model() == nested.vario.model()


def test_a_failed_step_has_no_model():
    with pytest.warns(VarioWarning):
        fit = result_of(0 * LAGS).vario.fit("auto")
    assert model_or_none(fit) is None
    with pytest.raises(ValueError, match="no fit: no variance"):
        fit.vario.model()


WORDS = st.sampled_from(
    ["+", " ", "-", "_", "Matérn", "nugget", "damped", "cosine", "wave", "auto"]
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(WORDS | st.text(max_size=4), max_size=6).map("".join))
def test_any_name_parses_or_is_clearly_refused(name):
    try:
        families = parse_name(name)
    except ValueError as error:
        assert str(error).startswith(("Unknown model", "'auto' cannot"))
    else:
        assert parse_name(join_names(families)) == families


def on_spheres(*radii, dim="source"):
    models = [(Nugget(0.3) + Gaussian(1, 8000)).on_sphere(radius) for radius in radii]
    parts = [curve_of(model, 600 * LAGS) for model in models]
    return parts, xr.concat(parts, dim, data_vars="all", coords="different", compat="equals")


@pytest.mark.parametrize("chunks", [None, {"source": 2}])
def test_joined_results_are_each_fitted_on_their_own_sphere(chunks):
    parts, joined = on_spheres(6371.229, 6371.0088, 6371.229)
    fit = (joined.chunk(chunks) if chunks else joined).vario.fit("gaussian")
    np.testing.assert_allclose(fit["range"], 8000, rtol=1e-8)
    for index, part in enumerate(parts):
        assert fit.isel(source=index).vario.model() == part.vario.fit("gaussian").vario.model()


def test_spheres_that_cannot_go_together_are_refused():
    with pytest.raises(ValueError, match="different units of length"):
        on_spheres(6371.0088, 6371008.8)[1].vario.fit()
    with pytest.raises(ValueError, match="not along 'lag'"):
        on_spheres(6371.229, 6371.0088, dim="lag")[1].vario.fit()
