"""Everything that can be timed. Each entry sets up its data and returns the call to time."""

import multiprocessing
from functools import cache, partial

import xarray as xr

from tests import outside
from tests.benchmarks import budget, depth, fits, inputs, likelihoods, peers, space_time, windows
from xvario import datasets


def ours(data, bins, max_lag, method="variogram", threads=peers.THREADS, **arguments):
    variable = () if isinstance(data, xr.DataArray) else ("z",)
    call = getattr(data.vario, method)

    def run():
        result = call(*variable, bins=bins, max_lag=max_lag, threads=threads, **arguments)
        return result.pairs.sum().item() if "pairs" in result else None

    return run


def plane(count=20_000, shape="uniform", **arguments):
    return ours(inputs.square(count, shape), 15, 450, **arguments)


def matrix(count=6):
    table, draw = inputs.square(20_000), inputs.random()
    columns = {f"z{number}": draw.normal(size=len(table)) for number in range(count)}
    call = table.assign(**columns).vario.cross_variogram

    def run():
        result = call(list(columns), bins=15, max_lag=450, threads=peers.THREADS)
        return result.pairs[0, 0].sum().item()

    return run


def sphere(count=20_000, **arguments):
    return ours(inputs.sphere(count), 15, 6000, **arguments)


def globe(grid=None, **arguments):
    return ours(inputs.world() if grid is None else grid, 20, 2000, **arguments)


def drawn(data, **arguments):
    return ours(data, max_lag=None, **budget.BUDGET, **arguments)


def side_by_side():
    """What the machine gives to two runs that share nothing."""
    pool = multiprocessing.get_context("spawn").Pool(2)
    return lambda: pool.map(_plane_alone, range(2), chunksize=1)[0]


def _plane_alone(_):
    return _prepared_plane()()


@cache
def _prepared_plane():
    return plane(threads=1)


def countries():
    return globe(regions=outside.read_frame("naturalearth_lowres.shp").set_index("name"))


def small():
    soil = datasets.meuse()
    return lambda: [soil.vario.variogram("zinc") for _ in range(100)] and None


def fitting(how):
    result = fits.results()
    return lambda: how(result) is None or None


def europe(**arguments):
    return ours(inputs.europe(), None, None, **arguments)


def robust(estimator, surface):
    return ours(inputs.small_raster(surface), None, None, estimator=estimator)


def colorado_fits(model):
    result = datasets.colorado()["tmax"].vario.variogram()
    return lambda: result.vario.fit(model) is None or None


def lazy(name, *arguments):
    from tests.benchmarks import large

    return getattr(large, name)(*arguments)


RUNS = {
    "plane": plane,
    "plane, one thread": lambda: plane(threads=1),
    "plane, in two processes at once": side_by_side,
    "plane × 10, one thread": lambda: plane(200_000, threads=1),
    "stations, one thread": lambda: ours(inputs.stations(), 15, 2000, threads=1),
    "plane, cressie_hawkins": lambda: plane(estimator="cressie_hawkins"),
    "plane, dowd": lambda: plane(estimator="dowd"),
    "plane, biweight": lambda: plane(estimator="biweight"),
    "plane, influence": lambda: plane(method="influence"),
    "plane, envelope": lambda: plane(method="envelope"),
    "plane, matrix of six variables": matrix,
    "plane, clustered": lambda: plane(shape="clustered"),
    "plane, loosely clustered": lambda: plane(shape="loosely clustered"),
    "plane, on a line": lambda: plane(shape="line"),
    "plane, repeats": lambda: plane(shape="repeats"),
    "directions": lambda: plane(directions=4),
    "sphere": sphere,
    "sphere, directions": lambda: sphere(directions=4),
    "short": lambda: ours(inputs.square(200_000), 15, 30),
    "raster": lambda: ours(inputs.walker(), 20, 100),
    "raster, cressie_hawkins": lambda: ours(inputs.walker(), 20, 100, estimator="cressie_hawkins"),
    **{
        f"{surface}, {estimator}": partial(robust, estimator, surface)
        for surface in inputs.SURFACES
        for estimator in ("cressie_hawkins", "dowd", "biweight")
    },
    "Europe": europe,
    "Europe, geodesic": lambda: europe(distance="geodesic"),
    "Colorado, spherical fits": lambda: colorado_fits("spherical"),
    "Colorado, Matérn fits": lambda: colorado_fits("matern"),
    "globe": globe,
    "globe, no pole rows": lambda: globe(inputs.world()[1:-1]),
    "globe, land mask": lambda: globe(inputs.world(masked=True)),
    "globe, land mask, directions": lambda: globe(inputs.world(masked=True), directions=4),
    "globe, countries": countries,
    "stations": lambda: ours(inputs.stations(), 15, 2000),
    "stations, 20 months": lambda: ours(inputs.stations()[:20], 15, 2000),
    "large raster": lambda: ours(inputs.large_raster(), 20, 1000, directions=4),
    "elevation model, budget": lambda: drawn(budget.elevation_model(), estimator="dowd"),
    "globe, budget": lambda: drawn(inputs.world(masked=True), estimator="dowd"),
    "5 million points, budget": lambda: drawn(budget.survey(), estimator="dowd"),
    "Zarr raster, budget": lambda: lazy("zarr_raster_drawn"),
    "155 points, 100 calls": small,
    "1,000 fits": lambda: fitting(fits.ours),
    "plane ÷ 4": lambda: plane(5000),
    "plane × 3": lambda: plane(60_000),
    "TreeCorr plane ÷ 4": lambda: peers.treecorr_points(inputs.square(5000), 450),
    "TreeCorr plane × 3": lambda: peers.treecorr_points(inputs.square(60_000), 450),
    "plane × 30": lambda: plane(600_000),
    "plane × 100": lambda: plane(2_000_000),
    "sphere × 30": lambda: sphere(600_000),
    "plane × 10": lambda: plane(200_000),
    "directions × 10": lambda: plane(200_000, directions=4),
    "sphere × 10": lambda: sphere(200_000),
    "short × 10": lambda: ours(inputs.square(2_000_000), 15, 30),
    "plane, dowd × 10": lambda: plane(200_000, estimator="dowd"),
    "raster × 10": lambda: ours(inputs.walker(10), 20, 100),
    "globe × 10": lambda: globe(inputs.world(2281)),
    "stations × 10": lambda: ours(inputs.stations(17_000), 15, 2000),
    "large raster × 10": lambda: ours(inputs.large_raster(12_650), 20, 1000, directions=4),
    "Zarr raster": lambda: lazy("zarr_raster"),
    "globe, 36 lazy steps": lambda: lazy("globe_steps", 36),
    "globe, 360 lazy steps": lambda: lazy("globe_steps", 360),
    "TreeCorr plane": lambda: peers.treecorr_points(inputs.square(20_000), 450),
    "TreeCorr sphere": lambda: peers.treecorr_points(inputs.sphere(20_000), 6000),
    "TreeCorr plane × 10": lambda: peers.treecorr_points(inputs.square(200_000), 450),
    "TreeCorr plane × 30": lambda: peers.treecorr_points(inputs.square(600_000), 450),
    "TreeCorr sphere × 10": lambda: peers.treecorr_points(inputs.sphere(200_000), 6000),
    "TreeCorr sphere × 30": lambda: peers.treecorr_points(inputs.sphere(600_000), 6000),
    "TreeCorr clustered": lambda: peers.treecorr_points(inputs.square(20_000, "clustered"), 450),
    "TreeCorr loosely clustered": lambda: peers.treecorr_points(
        inputs.square(20_000, "loosely clustered"), 450
    ),
    "TreeCorr short": lambda: peers.treecorr_points(inputs.square(200_000), 30),
    "TreeCorr globe": lambda: peers.treecorr_globe(inputs.world()),
    "TreeCorr, 20 months": lambda: peers.treecorr_months(inputs.stations()[:20]),
    "boitata cressie_hawkins": lambda: peers.boitata_points(
        inputs.square(20_000), "cressie-hawkins"
    ),
    "boitata directions": lambda: peers.boitata_points(
        inputs.square(20_000), azimuths=(0, 45, 90, 135)
    ),
    "boitata raster": lambda: peers.boitata_raster(inputs.walker()),
    "boitata raster, cressie_hawkins": lambda: peers.boitata_raster(
        inputs.walker(), "cressie-hawkins"
    ),
    "GSTools fits": lambda: fitting(fits.gstools_loop),
    "likelihood, 600 sites": lambda: likelihoods.fitting(600),
    "likelihood, 100,000 sites": lambda: likelihoods.fitting(100_000, neighbors=30),
    "cross-validation, 600 sites": lambda: likelihoods.validating(600),
    "nlme, without intervals": lambda: likelihoods.in_r("nlme", 600),
    "gstat's krige.cv": lambda: likelihoods.in_r("gstat", 600),
    "bare FFTs": lambda: peers.bare_transforms(inputs.large_raster(), 1000),
    "bare loop": peers.bare_loop,
    **depth.RUNS,
    **space_time.RUNS,
    **windows.RUNS,
}
