"""Local trends against their definition, one site at a time."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.trends.test_trends import fit, monomials, plane, quick, scattered, seeds, sphere
from xvario.trends import LocalLinear, LocalQuadratic, _local, _patches
from xvario.trends._surface import fit_surface

KINDS = [(LocalLinear, 1), (LocalQuadratic, 2)]


def by_definition(offsets, values, degree, neighbors):
    """The fit at the site from which the ``offsets``, of shape (axes, sites), are measured."""
    distance = np.linalg.norm(offsets, axis=0)
    radius = np.sort(distance)[neighbors - 1]
    root = np.maximum(1 - (distance / radius) ** 3, 0) ** 1.5
    design = np.column_stack(monomials(offsets / radius, degree))
    return np.linalg.lstsq(design * root[:, None], values * root, rcond=1e-10)[0][0]


def on_plane(axes, values, degree, neighbors):
    axes = np.array(axes)
    return [by_definition(axes - site[:, None], values, degree, neighbors) for site in axes.T]


def on_sphere(longitude, latitude, values, degree, neighbors):
    globe = pyproj.Geod(a=1, b=1)
    for site in zip(longitude, latitude, strict=True):
        origin = np.outer(site, np.ones(len(values)))
        azimuth, _, arc = globe.inv(*origin, longitude, latitude)
        offsets = arc * [np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))]
        yield by_definition(offsets, values, degree, neighbors)


@pytest.mark.parametrize(("kind", "degree"), KINDS)
class TestExact:
    @quick
    @given(seed=seeds, neighbors=st.integers(10, 80), snap=st.sampled_from([1e-9, 100]))
    def test_plane(self, kind, degree, seed, neighbors, snap):
        x, y, values = scattered(seed)
        x, y = np.round(x / snap) * snap, np.round(y / snap) * snap
        found = fit(kind(neighbors=neighbors), plane(x, y), values)
        assert_allclose(found, on_plane([x, y], values, degree, neighbors), 0, 1e-8)

    @pytest.mark.parametrize("angle", [0, 1e-6, 1, np.pi / 2])
    def test_transect(self, kind, degree, angle):
        along, _, values = scattered()
        places = plane(5e5 + along * np.sin(angle), 5e6 + along * np.cos(angle))
        assert_allclose(fit(kind(), places, values), on_plane([along], values, degree, 24), 0, 1e-7)

    @pytest.mark.parametrize(
        ("west", "east", "south", "north", "neighbors"),
        [
            (0, 360, 85, 90, 24),
            (-180, 180, -90, -60, 24),
            (175, 185, -5, 5, 24),
            (0, 360, -90, 90, 80),
        ],
    )
    def test_sphere(self, kind, degree, west, east, south, north, neighbors):
        x, y, values = scattered()
        y[:2] = 0, 1000
        longitude, latitude = west + (east - west) * x / 1000, south + (north - south) * y / 1000
        found = fit(kind(neighbors=neighbors), sphere(longitude, latitude), values)
        expected = list(on_sphere(longitude, latitude, values, degree, neighbors))
        assert_allclose(found, expected, 0, 1e-8)

    def test_span_counts_the_sites_that_have_values(self, kind, degree):
        x, y, values = scattered(sites=130)
        values[100:] = np.nan
        expected = on_plane([x[:100], y[:100]], values[:100], degree, 29)
        assert_allclose(fit(kind(span=0.29), plane(x, y), values)[:100], expected, 0, 1e-9)

    def test_more_neighbors_than_sites_means_all(self, kind, degree):
        x, y, values = scattered()
        expected = on_plane([x, y], values, degree, 80)
        assert_allclose(fit(kind(neighbors=999), plane(x, y), values), expected, 0, 1e-9)

    def test_neighbourhood_at_one_place_gives_its_mean(self, kind, degree):
        places = plane(np.repeat([0, 1], 50), np.zeros(100))
        assert_allclose(fit(kind(), places, np.arange(100)), np.repeat([24.5, 74.5], 50))

    def test_trend_through_most_values_is_nan(self, kind, degree):
        x, y = np.indices((9, 9)).reshape(2, -1)
        assert np.isnan(fit(kind(neighbors=5), plane(x, y), scattered(sites=81)[2])).all()


def layout(name, random, sites=5200):
    """Coordinates of about 0 to 1."""
    along, across = random.random((2, sites))
    if name == "clusters":
        cluster = random.integers(12, size=sites)
        spread = 10 ** random.uniform(-4, -1, 12)[cluster]
        spread[:30] = 1
        return random.random((2, 12))[:, cluster] + spread * random.normal(size=(2, sites))
    if name == "mask":
        x, y = np.indices((105, 105)).reshape(2, -1) / 105
        return np.array([x, y])[:, np.sin(17 * x + 5 * y**2) * np.cos(11 * y) > 0]
    if name == "tracks":
        return along, np.floor(7 * across) / 7 + 0.02 * np.sin(9 * along)
    if name == "transect":
        return 0.6 * along, 0.8 * along
    return np.indices((104, 52)).reshape(2, -1) / [[104], [51]]


@pytest.mark.parametrize(
    ("name", "seed", "trend"),
    [
        ("clusters", 0, LocalQuadratic()),
        # These two have patches with an island of sites, far from the rest.
        ("clusters", 29, LocalLinear(neighbors=700)),
        ("clusters", 58, LocalLinear(neighbors=400)),
        ("mask", 0, LocalQuadratic()),
        ("mask", 0, LocalLinear(span=0.05)),
        ("tracks", 0, LocalQuadratic(neighbors=600)),
        ("transect", 0, LocalLinear(span=0.1)),
        ("globe", 0, LocalLinear(span=0.2)),
    ],
    ids=str,
)
def test_interpolation_adds_under_one_per_cent(name, seed, trend, monkeypatch):
    random = np.random.default_rng(seed)
    x, y = layout(name, random)
    places = sphere(360 * x, 180 * y - 90) if name == "globe" else plane(x + 5e5, y + 5e6)
    noise, wave = random.normal(size=len(x)), np.sin(2 * np.pi * x) * np.sin(np.pi * y)
    spike = np.where(np.arange(len(x)) == 1234, 1e6, noise)
    values = np.array([noise, wave, x + y > 0.9, spike])
    found = fit_surface(trend, places, values, [])
    monkeypatch.setattr(_local, "_MOST_EXACT_SITES", np.inf)
    exact = fit_surface(trend, places, values, [])
    error = np.sqrt(np.mean((found - exact) ** 2, axis=1)) / np.std(values - exact, axis=1)
    assert 1e-6 < error.max() < 0.01


def test_interpolation_ignores_row_order_and_longitude_convention():
    random = np.random.default_rng(0)
    x, y = layout("globe", random)
    values, order = random.normal(size=len(x)), random.permutation(len(x))
    places = sphere(360 * x, 180 * (y * 51 + 0.5) / 52 - 90)
    other = sphere((places.x + 180) % 360 - 180, places.y).take(order)
    expected = fit(LocalLinear(), places, values)[order]
    assert_array_equal(fit(LocalLinear(), other, values[order]), expected)


@pytest.mark.parametrize("noise", [0, 1])
def test_large_input_needs_few_anchors(noise, monkeypatch):
    anchors, smooth = [], _patches.smooth
    monkeypatch.setattr(_patches, "smooth", lambda *call: anchors.extend(call[-1]) or smooth(*call))
    x, y = np.indices((200, 200)).reshape(2, -1)
    slope = 5 + 2 * x - y
    values = slope + np.random.default_rng(0).normal(0, noise, len(x))
    assert_allclose(fit(LocalLinear(), plane(x, y), values), slope, 0, 1e-9 + 0.2 * noise)
    assert 0 < len(anchors) < 500
