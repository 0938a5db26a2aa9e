"""What all trends share, their parameters, and the polynomial ones."""

import dataclasses
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from xvario._space.sites import Sites
from xvario._space.space import Space
from xvario.trends import Cubic, Linear, LocalLinear, LocalQuadratic, MedianPolish, Quadratic, Trend
from xvario.trends._kinds import resolve_trend
from xvario.trends._surface import fit_surface

POLYNOMIALS = [(Linear(), 1), (Quadratic(), 2), (Cubic(), 3)]
TRENDS = [Linear(), Quadratic(), Cubic(), LocalLinear(), LocalQuadratic(), MedianPolish(cell=200)]
INTERCEPT = resolve_trend(None, covariates=True)

seeds = st.integers(0, 2**32 - 1)
quick = settings(derandomize=True, deadline=None, max_examples=12, database=None)


def plane(x, y):
    return Sites(Space("euclidean", "m"), np.asarray(x, float), np.asarray(y, float), 0.0)


def sphere(longitude, latitude):
    space = Space("great_circle", "km", 6371.0088)
    return Sites(space, np.asarray(longitude, float), np.asarray(latitude, float), 0.0)


def fit(trend, places, values, *covariates):
    columns = [np.asarray(covariate)[None] for covariate in covariates]
    return fit_surface(trend, places, np.asarray(values, float)[None], columns)[0]


def scattered(seed=0, sites=80):
    """Coordinates from 0 to 1,000, and values."""
    random = np.random.default_rng(seed)
    x, y = 1000 * random.random((2, sites))
    return x, y, np.sin(x / 300) + (y / 500) ** 2 + random.normal(size=sites)


def vectors(longitude, latitude):
    east, north = np.radians([longitude, latitude])
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def monomials(axes, degree):
    factors = [np.ones(len(axes[0])), *axes]
    chosen = itertools.combinations_with_replacement(factors, degree)
    return [np.prod(each, axis=0) for each in chosen]


def least_squares(terms, values):
    design = np.column_stack(terms).astype(float)
    return design @ np.linalg.lstsq(design, values, rcond=1e-11)[0]


@pytest.mark.parametrize("trend", TRENDS, ids=str)
class TestEveryTrend:
    @quick
    @given(seed=seeds)
    def test_order_of_sites_does_not_matter(self, trend, seed):
        x, y, values = scattered(seed)
        order = np.random.default_rng(seed).permutation(len(x))
        shuffled = fit(trend, plane(x[order], y[order]), values[order])
        assert_allclose(shuffled, fit(trend, plane(x, y), values)[order], 0, 1e-9, equal_nan=False)

    @quick
    @given(seed=seeds)
    def test_large_coordinates_and_mean_cost_no_digits(self, trend, seed):
        x, y, values = scattered(seed)
        moved = fit(trend, plane(x + 5e5, y + 5e6), values + 1e9)
        assert_allclose(moved - 1e9, fit(trend, plane(x, y), values), 0, 1e-6, equal_nan=False)

    @quick
    @given(seed=seeds, power=st.integers(-30, 30))
    def test_scales_with_the_values(self, trend, seed, power):
        x, y, values = scattered(seed)
        scaled = fit(trend, plane(x, y), -(10.0**power) * values) / -(10.0**power)
        assert_allclose(scaled, fit(trend, plane(x, y), values), 0, 1e-7, equal_nan=False)

    @quick
    @given(seed=seeds, west=st.sampled_from([-5, 175, 355, -100]))
    def test_longitude_convention_and_origin_do_not_matter(self, trend, seed, west):
        x, y, values = scattered(seed)
        expected = fit(trend, sphere(20 + x / 100, 50 + y / 100), values)
        for start in (0, -180):
            longitude = (west + x / 100 - start) % 360 + start
            found = fit(trend, sphere(longitude, 50 + y / 100), values)
            assert_allclose(found, expected, 0, 1e-7, equal_nan=False)

    def test_each_step_is_fitted_to_its_own_sites(self, trend):
        x, y, _ = scattered()
        random = np.random.default_rng(1)
        values = random.normal(size=(7, len(x)))
        values[2:5][random.random((3, len(x))) < 0.3] = np.nan
        values[5, 1:] = values[6] = np.nan
        values.flags.writeable = False
        surface = fit_surface(trend, plane(x, y), values, [])
        assert_array_equal(np.isnan(surface[:5]), np.isnan(values[:5]))
        assert np.isnan(surface[5:]).all()
        assert_allclose(surface, [fit(trend, plane(x, y), step) for step in values], 0, 1e-12)

    def test_constant_field_leaves_exactly_nothing(self, trend):
        x, y, _ = scattered()
        assert_array_equal(fit(trend, plane(x, y), np.full(len(x), 0.1)), 0.1)

    @pytest.mark.parametrize("sites", [0, 1, 2])
    def test_tiny_region_is_nan(self, trend, sites):
        x, y = [0, 500][:sites], [0, 700][:sites]
        assert_array_equal(fit(trend, plane(x, y), y), np.full(sites, np.nan), strict=True)

    def test_is_frozen_and_picklable(self, trend):
        copy = pickle.loads(pickle.dumps(trend))
        assert isinstance(copy, Trend)
        assert {copy} == {trend}
        with pytest.raises(dataclasses.FrozenInstanceError):
            trend.span = 1


@pytest.mark.parametrize(("trend", "degree"), POLYNOMIALS, ids=str)
class TestPolynomial:
    @quick
    @given(seed=seeds, sites=st.integers(11, 60))
    def test_equals_least_squares(self, trend, degree, seed, sites):
        x, y, values = scattered(seed, sites)
        expected = least_squares(monomials([x / 1000, y / 1000], degree), values)
        assert_allclose(fit(trend, plane(x, y), values), expected, 0, 1e-9)

    @pytest.mark.parametrize("angle", [0, 1e-6, 0.3, np.pi / 4, np.pi / 2])
    def test_transect_is_one_dimensional(self, trend, degree, angle):
        along, _, values = scattered()
        along /= 1000
        places = plane(5e5 + along * np.sin(angle), 5e6 + along * np.cos(angle))
        expected = least_squares(monomials([along], degree), values)
        assert_allclose(fit(trend, places, values), expected, 0, 1e-7)

    def test_needs_one_site_more_than_it_has_terms(self, trend, degree):
        x, y, values = scattered()
        for other, terms in [(y, (degree + 1) * (degree + 2) // 2), (2 * x, degree + 1)]:
            few, enough = (
                fit(trend, plane(x[:n], other[:n]), values[:n]) for n in (terms, terms + 1)
            )
            assert np.isnan(few).all()
            assert np.isfinite(enough).all()

    def test_sites_at_one_place_get_their_mean(self, trend, degree):
        assert_allclose(fit(trend, plane([0.1] * 3, [5e6 + 0.1] * 3), [1, 2, 6]), 3)

    def test_far_site_does_not_flatten_the_rest(self, trend, degree):
        x, y, _ = scattered()
        x, y = np.append(x + 5e5, 0), np.append(y + 5e6, 0)
        values = ((x - 5e5) / 1000) ** degree
        assert_allclose(fit(trend, plane(x, y), values)[:-1], values[:-1], 0, 1e-3)

    def test_sphere_uses_longitude_up_to_half_way_round(self, trend, degree):
        x, y, values = scattered()
        x[:2] = 0, 1000
        expected = least_squares(monomials([x / 1000, y / 1000], degree), values)
        assert_allclose(fit(trend, sphere(0.18 * x - 90, y / 20), values), expected, 0, 1e-9)

    @pytest.mark.parametrize("south", [-90, 70])
    def test_sphere_uses_unit_vectors_beyond(self, trend, degree, south):
        x, y, values = scattered()
        places = sphere(0.36 * x, south + (90 - south) * y / 1000)
        expected = least_squares(monomials(vectors(places.x, places.y), degree), values)
        assert_allclose(fit(trend, places, values), expected, 0, 1e-7)

    def test_missing_sites_do_not_widen_the_span(self, trend, degree):
        x, y, values = scattered(sites=200)
        kept = x < 300
        masked = fit(trend, sphere(0.36 * x, y / 20), np.where(kept, values, np.nan))
        assert_allclose(
            masked[kept], fit(trend, sphere(0.36 * x[kept], y[kept] / 20), values[kept])
        )


class TestCovariates:
    x, y, values = scattered()
    places = plane(x, y)
    height = np.random.default_rng(2).normal(size=80)
    soil = np.random.default_rng(3).choice(["clay", "loam", "peat", "sand"], 80)
    use = np.random.default_rng(4).choice(np.array(["crop", 2, True], object), 80)

    def test_alone_they_get_an_intercept(self):
        expected = least_squares([np.ones(80), self.height], self.values)
        assert_allclose(fit(INTERCEPT, self.places, self.values, 1e6 + self.height), expected, 1e-7)

    def test_numbers_and_categories_join_the_polynomial(self):
        dummies = [column == label for column in (self.soil, self.use) for label in set(column)]
        terms = [*monomials([self.x / 1000, self.y / 1000], 2), self.height, *dummies]
        found = fit(Quadratic(), self.places, self.values, self.use, self.height, self.soil)
        assert_allclose(found, least_squares(terms, self.values), 0, 1e-10)

    def test_redundant_ones_change_nothing(self):
        needed = self.height, self.soil
        redundant = 3 * self.height + 7, self.x - self.y, np.full(80, 0.1), self.soil == "clay"
        assert_allclose(
            fit(Linear(), self.places, self.values, *needed, *redundant, self.soil),
            fit(Linear(), self.places, self.values, *needed),
        )

    def test_may_differ_from_step_to_step(self):
        height = np.array([self.height, self.height[::-1], self.height**2])
        soil = np.array([self.soil, self.soil[::-1], self.soil], object)
        values = np.tile(self.values, (3, 1))
        values[2, :9], height[2, :5], soil[2, 5:9] = np.nan, np.nan, None
        surface = fit_surface(INTERCEPT, self.places, values, [height, soil, self.x[None]])
        for step, first in enumerate([0, 0, 9]):
            terms = [height[step], self.x, *(soil[step] == label for label in set(self.soil))]
            expected = least_squares([term[first:] for term in terms], self.values[first:])
            assert_allclose(surface[step, first:], expected, 0, 1e-10)

    def test_a_category_for_each_site_leaves_no_residual(self):
        assert np.isnan(fit(INTERCEPT, self.places, self.values, self.x.astype(str))).all()

    def test_only_one_may_have_thousands_of_categories(self):
        x, y, values = scattered(sites=6000)
        parcel = (np.arange(6000) // 3).astype(str)
        means = values.reshape(-1, 3).mean(axis=1).repeat(3)
        assert_allclose(fit(INTERCEPT, plane(x, y), values, parcel), means, 0, 1e-12)
        with pytest.raises(ValueError, match=r"1,999 dummies.*Merge categories"):
            fit(INTERCEPT, plane(x, y), values, parcel, np.roll(parcel, 1))


@pytest.mark.parametrize(
    ("name", "trend"),
    [
        ("linear", Linear()),
        ("quadratic", Quadratic()),
        ("cubic", Cubic()),
        ("local_linear", LocalLinear(span=0.3)),
        ("local_quadratic", LocalQuadratic()),
        ("median_polish", MedianPolish()),
    ],
)
def test_names(name, trend):
    assert resolve_trend(name, covariates=False) == trend
    assert resolve_trend(trend, covariates=False) is trend
    assert str(trend) == name


def test_no_trend():
    assert resolve_trend(None, covariates=False) is None
    assert str(INTERCEPT) == "constant"


def test_parameters_become_plain_values():
    assert str(LocalLinear(neighbors=np.int32(40))) == "local_linear(neighbors=40)"
    assert str(MedianPolish(cell=[np.float32(2), "1 km"])) == "median_polish(cell=(2.0, '1 km'))"


@pytest.mark.parametrize(
    ("trend", "covariates", "error", "message"),
    [
        ("Local linear", False, ValueError, "Did you mean 'local_linear'"),
        (1, False, TypeError, "no trend"),
        (Linear, False, TypeError, "no trend"),
        ("median_polish", True, ValueError, "takes no covariates"),
        (LocalLinear(), True, ValueError, "takes no covariates"),
    ],
)
def test_refused_trends(trend, covariates, error, message):
    with pytest.raises(error, match=message):
        resolve_trend(trend, covariates=covariates)


@pytest.mark.parametrize(
    ("kind", "parameters", "error", "message"),
    [
        (LocalLinear, {"span": 0}, ValueError, "above 0"),
        (LocalLinear, {"span": 30}, ValueError, "neighbors="),
        (LocalLinear, {"span": np.nan}, ValueError, "no share"),
        (LocalLinear, {"span": "0.3"}, TypeError, "no number"),
        (LocalLinear, {"span": 0.3, "neighbors": 30}, ValueError, "only one"),
        (LocalLinear, {"neighbors": 0.3}, TypeError, "span="),
        (LocalLinear, {"neighbors": 3}, ValueError, "at least 4"),
        (LocalQuadratic, {"neighbors": 4}, ValueError, "at least 5"),
        (MedianPolish, {"cell": (1, -1)}, ValueError, "not positive"),
        (MedianPolish, {"cell": (1, 2, 3)}, ValueError, "no pair"),
        (MedianPolish, {"cell": "2 degrees"}, ValueError, "Degrees"),
        (MedianPolish, {"cell": True}, TypeError, "no length"),
    ],
)
def test_refused_parameters(kind, parameters, error, message):
    with pytest.raises(error, match=message):
        kind(**parameters)
