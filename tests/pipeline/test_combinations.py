"""Every method, on every kind of input, with every option: brute force, or a clear refusal."""

import inspect
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xvario
from tests import brute_force as brute
from tests.builders import PLANE, points, with_gaps

pytestmark = pytest.mark.filterwarnings("ignore:Most bins hold fewer", "ignore:More than half")

ROWS, COLUMNS, STEPS = 5, 8, 2
KINDS = ["frame", "frame on globe", "stations", "raster", "globe", "curvilinear", "transect"]
METHODS = [
    *("variogram", "local_relative", "cross_variogram", "covariogram", "variogram_map", "cloud"),
    *("lag_quantiles", "envelope", "influence", "outliers", "detrend", "proportional_effect"),
]
OPTIONS = ["plain", "regions", "directions", "trend", "weights", "pool", "dask", "all"]


@dataclass
class Case:
    data: object
    x: np.ndarray
    y: np.ndarray
    #: (steps, sites)
    z: np.ndarray
    other: np.ndarray
    weights: np.ndarray
    metric: str
    lag: float


@cache
def case_of(kind):
    random = np.random.default_rng(KINDS.index(kind))
    row, column = np.divmod(np.arange(ROWS * COLUMNS, dtype=float), COLUMNS)
    jitter = random.uniform(-0.3, 0.3, (2, row.size))
    curved = kind in ("frame on globe", "stations", "globe", "curvilinear")
    x, y = (column, row) if kind in ("raster", "globe") else (column + jitter[0], row + jitter[1])
    x, y = (np.arange(row.size) / 4, 0 * y) if kind == "transect" else (x, y + 50 * curved)
    z = with_gaps(random.lognormal(size=(STEPS, x.size)), 0.1)
    other, weights = z + random.normal(size=z.shape), random.uniform(0.5, 2, x.size)
    data = build(kind, x, y, {"z": z, "other": other, "w": np.tile(weights, (STEPS, 1))}, curved)
    return Case(
        data,
        x,
        y,
        z,
        other,
        weights,
        "great_circle" if curved else "euclidean",
        97 if curved else 1.3,
    )


def build(kind, x, y, variables, curved):
    if kind.startswith("frame"):
        columns = {name: values.ravel() for name, values in variables.items()}
        where = np.tile(x, STEPS), np.tile(y, STEPS), "EPSG:4326" if curved else PLANE
        return points(*where, time=np.repeat(np.arange(STEPS), x.size), **columns)
    names, shape = ("lon", "lat") if curved else ("x", "y"), (ROWS, COLUMNS)
    dims, coords = {
        "stations": (("station",), {"lon": ("station", x), "lat": ("station", y)}),
        "transect": (("x",), {"x": x}),
        "curvilinear": (
            ("j", "i"),
            {"lon": (("j", "i"), x.reshape(shape)), "lat": (("j", "i"), y.reshape(shape))},
        ),
    }.get(
        kind,
        (
            names[::-1],
            {
                names[0]: (
                    "x" if not curved else "lon",
                    x[:COLUMNS],
                    {} if curved else {"units": "m"},
                ),
                names[1]: y[::COLUMNS],
            },
        ),
    )
    sizes = (STEPS, *(shape if len(dims) == 2 else x.shape))
    arrays = {name: (("time", *dims), values.reshape(sizes)) for name, values in variables.items()}
    return xr.Dataset(arrays, {**coords, "time": np.arange(STEPS)})


def arguments_for(method, option, case):
    """The option's arguments; "all" is as many together as the method takes."""
    taken = inspect.signature(getattr(xvario.VarioAccessor, method)).parameters
    halves = [shapely.box(-1, -1, 3.5, 60), shapely.box(3.5, -1, 20, 60)]
    every = {
        "regions": halves,
        "directions": [20, 110],
        "trend": "linear",
        "weights": "w",
        "pool": "time",
    }
    if option == "all":
        refused = {"trend"} if method == "local_relative" else set()
        arguments = {name: value for name, value in every.items() if name in set(taken) - refused}
    else:
        arguments = {option: every[option]} if option in every else {}
    if method in ("local_relative", "proportional_effect"):
        arguments["regions"] = halves
    lags = {"lag": case.lag, "max_lag": 2 * case.lag}
    return arguments | {name: value for name, value in lags.items() if name in taken}


def call(method, case, arguments, lazy):
    data, frame = case.data, isinstance(case.data, pd.DataFrame)
    if lazy and not frame:
        data = data.chunk(dict.fromkeys(data.dims, 3) | {"time": 1})
    variables = ("z", "other") if method == "cross_variogram" else ("z",)
    result = getattr(data.vario, method)(
        *variables, **arguments, **({"by": "time"} if frame else {})
    )
    if lazy and not frame:
        assert result.chunks
        return result.compute()
    return result


def residuals(case, values, inside, trend):
    values = np.where(inside, values, np.nan)
    for step in values if trend else []:
        used = ~np.isnan(step)
        design = np.column_stack([np.ones(used.sum()), case.x[used], case.y[used]])
        step[used] -= design @ np.linalg.lstsq(design, step[used])[0]
    return values


@dataclass
class Part:
    """One region and one step, or all steps pooled."""

    case: Case
    where: dict
    inside: np.ndarray
    z: np.ndarray
    other: np.ndarray
    weights: np.ndarray | None
    sectors: dict

    @property
    def pairs(self):
        return brute.all_pairs(self.case.x, self.case.y, self.case.metric)

    @property
    def edges(self):
        return self.case.lag * np.arange(3)

    def variogram(self, estimator="classical", values=None):
        values = self.z if values is None else values
        return brute.variogram(
            self.pairs, values, self.edges, estimator, self.weights, **self.sectors
        )


def parts_of(case, arguments):
    sides = (
        [case.x <= 3.5, case.x > 3.5] if "regions" in arguments else [np.ones(case.x.size, bool)]
    )
    sectors = {"directions": [20, 110], "tolerance": 45} if "directions" in arguments else {}
    weights = case.weights if "weights" in arguments else None
    for region, inside in enumerate(sides):
        z, other = (
            residuals(case, each, inside, "trend" in arguments) for each in (case.z, case.other)
        )
        for step in [slice(None)] if "pool" in arguments else range(STEPS):
            where = ({"region": region} if len(sides) > 1 else {}) | (
                {} if "pool" in arguments else {"time": step}
            )
            yield Part(case, where, inside, z[step], other[step], weights, sectors)


def of_sites(result, name, part):
    """The values at one step's sites within the region."""
    values = result[name].to_numpy().reshape(STEPS, part.case.x.size, -1)
    return values[part.where["time"], part.inside].squeeze()


def check_variogram(result, part):
    brute.assert_matches(result.sel(part.where), part.variogram())


def check_envelope(result, part):
    check_variogram(result, part)
    own = result.sel(part.where)
    assert_array_equal(own.lower <= own.upper, own.pairs > 0)


def check_local_relative(result, part):
    own, (semivariance, pairs, _) = result.sel(part.where), part.variogram()
    present = ~np.isnan(part.z)
    weights = np.broadcast_to(1.0 if part.weights is None else part.weights, part.z.shape)
    assert_allclose(own.regional_mean, np.average(part.z[present], weights=weights[present]))
    assert_allclose(own.regional_semivariance.values.ravel(), semivariance)
    assert_array_equal(own.regional_pairs.values.ravel(), pairs)
    scaled = result.regional_semivariance / result.regional_mean**2 * result.regional_pairs
    combined = scaled.sum("region") / result.regional_pairs.sum("region")
    assert_allclose(result.semivariance, combined)


def check_cross_variogram(result, part):
    both, first, second = (
        part.variogram(values=each) for each in (part.z + part.other, part.z, part.other)
    )
    brute.assert_matches(result.sel(part.where), [(both[0] - first[0] - second[0]) / 2, *both[1:]])


def check_covariogram(result, part):
    for name in "covariance", "correlation":
        brute.assert_matches(result.sel(part.where), part.variogram(getattr(brute, name)), name)


def check_lag_quantiles(result, part):
    for share in result["quantile"].values:
        own = result.sel(part.where).sel(quantile=share)
        for name, term in (
            ("semivariance", lambda d: d**2 / 2),
            ("root_difference", lambda d: abs(d) ** 0.5),
        ):
            expected = part.variogram(
                lambda a, b, w, term=term, share=share: np.quantile(term(b - a), share)
            )
            brute.assert_matches(own, expected, name)


def check_variogram_map(result, part):
    pairs, own = part.pairs, result.sel(part.where)
    east, north = (
        np.rint(pairs.length * turn(np.radians(pairs.azimuth)) / part.case.lag)
        for turn in (np.sin, np.cos)
    )
    for row, column in np.ndindex(5, 5):
        forward, back = (
            (east == sign * (column - 2)) & (north == sign * (row - 2)) for sign in (1, -1)
        )
        expected = brute.variogram(
            pairs.where(forward | back), part.z, [0, np.inf], weights=part.weights
        )
        brute.assert_matches(own.isel(lag_y=row, lag_x=column), expected)


def check_cloud(result, part):
    own = result.sel(time=part.where["time"])
    own = (
        own.isel(pair=(own.region == part.where["region"]).values)
        if "region" in part.where
        else own
    )
    own = own.isel(pair=own.semivariance.notnull().values)
    columns = [own[name].values for name in ("tail_x", "head_x", "distance", "semivariance")]
    expected = []
    for within, direction in brute.binned(part.pairs, part.edges[::2], **part.sectors):
        tail, head, length, _ = brute.pointed(within, part.z, direction)
        expected += zip(
            part.case.x[tail],
            part.case.x[head],
            length,
            (part.z[head] - part.z[tail]) ** 2 / 2,
            strict=True,
        )
    assert_allclose(
        sorted(zip(*columns, strict=True), key=lambda row: row[3]),
        sorted(expected, key=lambda row: row[3]),
    )


def check_influence(result, part):
    own, whole = result.sel(time=part.where["time"]), part.variogram()
    for site in np.flatnonzero(~np.isnan(part.z))[::7]:
        without = part.variogram(values=np.where(np.arange(part.z.size) == site, np.nan, part.z))
        assert_allclose(own.change[site].values.ravel(), whole[0] - without[0], atol=1e-12)
        assert_array_equal(own.site_pairs[site].values.ravel(), whole[1] - without[1])


def check_outliers(result, part):
    assert_allclose(of_sites(result, "t", part), brute.scores(part.z)[0][part.inside], atol=1e-9)


def check_detrend(result, part):
    expected = residuals(part.case, part.z[None], part.inside, trend=True)[0]
    assert_allclose(of_sites(result, "residual", part), expected[part.inside], atol=1e-10)


def check_proportional_effect(result, part):
    present, own = ~np.isnan(part.z), result.sel(part.where)
    weights = np.broadcast_to(1.0 if part.weights is None else part.weights, part.z.shape)[present]
    assert_allclose(own.local_mean, np.average(part.z[present], weights=weights))
    assert_allclose(own.local_std**2, np.cov(part.z[present], aweights=weights))


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS)
def test_combination(method, kind, option, tmp_path):
    case = case_of(kind)
    arguments, lazy = arguments_for(method, option, case), option in ("dask", "all")
    if not set(arguments) <= set(
        inspect.signature(getattr(xvario.VarioAccessor, method)).parameters
    ):
        with pytest.raises(TypeError, match=f"unexpected keyword argument '{option}'"):
            call(method, case, arguments, lazy)
    elif (method, option) == ("local_relative", "trend"):
        with pytest.raises(ValueError, match="Leave out trend="):
            call(method, case, arguments, lazy)
    else:
        result = call(method, case, arguments, lazy)
        for part in parts_of(case, arguments):
            globals()[f"check_{method}"](result, part)
        if option == "all" and isinstance(result, xr.Dataset):
            result.to_netcdf(tmp_path / "result.nc")
            xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)
            assert all("long_name" in variable.attrs for variable in result.data_vars.values())
