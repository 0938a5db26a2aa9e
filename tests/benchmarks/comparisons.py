"""What is compared with what, and the aim for each."""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

from tests.benchmarks.inputs import SURFACES
from tests.benchmarks.timing import timing


class Comparison(NamedTuple):
    run: str
    other: str
    #: From the two timings, a number in ``unit``.
    figure: Callable
    unit: str
    aim: str
    reached: Callable
    #: A run of ours that must count the same pairs as the other.
    same_pairs: str | None = None


def faster(run, other, times, scale=1, same_pairs=None):
    def figure(ours, theirs):
        return scale * theirs.seconds / ours.seconds

    aim = f"{times}×" if times else ""
    return Comparison(run, other, figure, "× faster", aim, lambda ratio: ratio >= times, same_pairs)


def peer(run, other, times, scale=1, same_pairs=None):
    return faster(run, other, times, scale, same_pairs or run)


def within(run, other, times, per_pair=False):
    def figure(ours, base):
        return ours.seconds / base.seconds * (base.pairs / ours.pairs if per_pair else 1)

    unit, aim = f"× the time{' a pair' * per_pair}", f"within {times}×" if times else ""
    return Comparison(run, other, figure, unit, aim, lambda ratio: not times or ratio <= times)


def under(run, limit, unit, figure):
    aim = f"under {limit:,} {unit}"
    return Comparison(
        run, run, lambda ours, _: figure(ours), f" {unit}", aim, lambda found: found <= limit
    )


def peak(run, megabytes):
    return under(run, megabytes, "MB in all", lambda ours: ours.peak)


GROUPS = {
    "peers": [
        peer("plane", "TreeCorr plane", 10),
        peer("sphere", "TreeCorr sphere", 10),
        peer("short", "TreeCorr short", 10),
        peer("plane, cressie_hawkins", "boitata cressie_hawkins", 20),
        peer("directions", "boitata directions", 40),
        peer("raster", "boitata raster", 300),
        peer("raster, cressie_hawkins", "boitata raster, cressie_hawkins", 15),
        peer("stations", "TreeCorr, 20 months", 30, 1700 / 20, "stations, 20 months"),
        peer("globe", "TreeCorr globe", 400, same_pairs="globe, no pole rows"),
        faster("1,000 fits", "GSTools fits", 5),
    ],
    "dense": [
        *(
            peer(f"{run} × {growth}", f"TreeCorr {run} × {growth}", times)
            for run in ("plane", "sphere")
            for growth, times in ((10, 10), (30, 15))
        ),
        peer("plane, clustered", "TreeCorr clustered", 12),
        peer("plane, loosely clustered", "TreeCorr loosely clustered", 12),
        within("plane × 100", "plane × 10", 45),
    ],
    "options": [
        within("sphere, directions", "sphere", 3),
        within("globe, land mask", "globe", 1.5),
        within("globe, land mask, directions", "globe, land mask", 1.5),
        within("globe, countries", "globe", 5),
        within("large raster", "bare FFTs", 2),
        within("plane, dowd", "plane", 8),
        within("plane, biweight", "plane", 8),
        *(
            within(f"{surface}, {estimator}", f"{surface}, cressie_hawkins", times)
            for surface in SURFACES
            for estimator, times in (("dowd", 4), ("biweight", 8))
        ),
        within("Europe, geodesic", "Europe", 15),
        within("Colorado, Matérn fits", "Colorado, spherical fits", 5),
        within("plane, influence", "plane", 10),
        within("plane, envelope", "plane", 30),
        within("plane, matrix of six variables", "plane", 8),
        *(
            within(f"plane, {shape}", "plane", 2, True)
            for shape in ("clustered", "on a line", "repeats")
        ),
        under("155 points, 100 calls", 5, "ms a call", lambda ours: 10 * ours.seconds),
        peak("stations", 1000),
        peak("large raster", 2000),
    ],
    "time": [
        peer("pm10", "gstat pm10", 300),
        within("stations, 12 time lags", "stations", 30),
        within("a year of days, 10 time lags", "a year of days", 15),
        peak("a lazy year, 10 time lags", 2000),
        peak("ten lazy years, 10 time lags", 2000),
    ],
    "depth": [
        within("cube", "plane", 1.5),
        peer("cube", "TreeCorr cube", 10),
        within("cube, dips", "cube", None),
        within("voxels", "bare FFTs of voxels", 3),
        within("voxels, 50 uneven levels", "voxels", None),
    ],
    "windows": [
        *(
            faster(f"windows on {kind}", f"loop over 1 % of the windows on {kind}", 10, scale=100)
            for kind in ("points", "a raster")
        ),
        peak("windows on points", 1000),
        peak("windows on a raster", 1000),
        within("windows on points × 10", "windows on points", 11),
        under("windows on the globe", 10, "s", lambda ours: ours.seconds),
        under("10,000 fits", 5, "s", lambda ours: ours.seconds),
    ],
    "budget": [
        under("elevation model, budget", 3, "s", lambda ours: ours.seconds),
        peak("elevation model, budget", 1000),
        within("globe, budget", "elevation model, budget", None),
        within("5 million points, budget", "elevation model, budget", None),
        peak("Zarr raster, budget", 2000),
    ],
    "likelihood": [
        faster("likelihood, 600 sites", "nlme, without intervals", 5),
        faster("cross-validation, 600 sites", "gstat's krige.cv", 100),
        under("likelihood, 100,000 sites", 60, "s", lambda ours: ours.seconds),
        peak("likelihood, 100,000 sites", 2000),
    ],
    "threads": [
        *(faster(run, f"{run}, one thread", 1.8) for run in ("plane", "plane × 10", "stations")),
        faster("plane, in two processes at once", "plane, one thread", 0, scale=2),
    ],
    "limit": [
        within(run, "bare loop", None, True) for run in ("plane", "directions", "sphere", "short")
    ],
    "growth": [
        *(
            within(f"{run} × 10", run, 1.1, True)
            for run in ("plane", "directions", "sphere", "short", "plane, dowd", "stations")
        ),
        within("raster × 10", "raster", 12),
        within("large raster × 10", "large raster", 12),
        within("globe × 10", "globe", 12),
        peak("short × 10", 1000),
    ],
    "lazy": [
        peak("Zarr raster", 2000),
        within("globe, 360 lazy steps", "globe, 36 lazy steps", 11),
        peak("globe, 36 lazy steps", 2000),
        peak("globe, 360 lazy steps", 2000),
    ],
}


def table_row(comparison):
    ours, other = timing(comparison.run), timing(comparison.other)
    counted = comparison.same_pairs and timing(comparison.same_pairs).pairs
    # We alone count a pair whose length is within 1e-9 of the last edge.
    if counted is not None and not math.isclose(counted, other.pairs, rel_tol=3e-9, abs_tol=2):
        raise SystemExit(f"{comparison.other} and {comparison.same_pairs} count different pairs.")
    figure = comparison.figure(ours, other)
    return row(
        comparison.run,
        f"{ours.seconds:.3g}",
        f"{ours.peak:,.0f}",
        "" if other is ours else f"{comparison.other}: {other.seconds:.3g}",
        _number(figure) + comparison.unit,
        aim=comparison.aim,
        reached=comparison.reached(figure),
    )


def _number(value):
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def row(*columns, aim, reached):
    if not reached:
        print(f"{columns[0]} misses its aim, {aim}.", file=sys.stderr)
    return f"| {' | '.join(columns)} |"
