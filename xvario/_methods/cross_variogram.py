"""The cross-variogram of two variables, and the matrix of those of several.

A product of differences follows from squares, so any engine's sums of squares will do:
Δa Δb = (Δ(a + b)² − Δ(a − b)²) / 4 = (Δ(a + b)² − Δa² − Δb²) / 2. The sums and differences are
handed to the engines as more steps, which share their passes over the pairs.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, combinations_with_replacement

import numpy as np
import xarray as xr

from xvario._arrays import Floats, Mask
from xvario._engines.pairs import Pairs
from xvario._engines.runtime.workers import slices
from xvario._engines.terms import FIRST_TERM, SQUARE
from xvario._messages import Notes
from xvario._methods.angles import Angles, angles_in
from xvario._methods.descriptions import grouped, value_units
from xvario._methods.results import Result
from xvario._methods.variogram import VariogramJob, panel_for
from xvario._pipeline.groups import Group
from xvario._pipeline.jobs import Arrays
from xvario._pipeline.plan import Plan
from xvario._pipeline.study import Study
from xvario._space.binning import Bins, LagBins
from xvario.estimators._panel import Panel
from xvario.estimators._scores import median_along_sites

#: The numbers of two variables.
Entry = tuple[int, int]
_VALUES_AT_ONCE = 3_000_000


class CrossJob(VariogramJob):
    """The cross-variogram of two variables that have their values at the same sites."""

    def start(self, group: Group) -> Arrays:
        return {"tables": self._cross_tables(group, *group.values)}

    def _cross_tables(self, group: Group, first: Floats, second: Floats) -> Floats:
        draws = _with_steps(group.pairs(self.bins), first).draws()
        return np.concatenate([_cross_table(pairs, second[steps]) for steps, pairs in draws])


class MatrixJob(CrossJob):
    """Every pair of the variables, each over the sites that have both."""

    needs_all_variables = False

    def __init__(self, bins: Bins, panel: Panel, names: list[str]) -> None:
        super().__init__(bins, panel)
        self._names, square = names, (len(names), len(names))
        self.needs_every_site = "a list of variables"
        self.shapes = {"tables": (*square, *self.shapes["tables"]), "shared": square}

    def start(self, group: Group) -> Arrays:
        steps, present = len(group.values[0]), [each == each for each in group.values]
        arrays = {name: np.empty((steps, *shape)) for name, shape in self.shapes.items()}
        for (i, j), table in self._tables(group, present):
            shared = np.count_nonzero(present[i] & present[j], axis=(1, 2))
            for name, array in ("tables", table), ("shared", shared):
                arrays[name][:, i, j] = arrays[name][:, j, i] = array
        return arrays

    def finish(self, arrays: Arrays, notes: Notes) -> Arrays:
        shared = arrays.pop("shared")
        self._note_unshared(shared.sum(axis=(0, 1)), notes)
        either = (arrays["sites"] + arrays["sites_dropped"])[..., None, None]
        return super().finish(arrays, notes) | {"sites": shared, "sites_dropped": either - shared}

    def _tables(self, group: Group, present: list[Mask]) -> Iterator[tuple[Entry, Floats]]:
        """Yield the table of each entry on or above the diagonal."""
        values, room = group.values, _VALUES_AT_ONCE // group.values[0].size
        if self.drawn_bins:  # An entry's squares must all come from one draw.
            every = list(combinations_with_replacement(range(len(values)), 2))
            yield from self._one_by_one(group, present, every)
            return
        centred = list(map(_centred, values))
        sizes = list(map(_sizes, centred))
        ratios, awkward = {}, []
        for i, j in combinations(range(len(values)), 2):
            by_mean, by_median = _ratio(sizes[i], sizes[j])
            if np.array_equal(present[i], present[j]) and not _disagree(by_mean, by_median).any():
                ratios[i, j] = by_mean
            else:
                awkward.append((i, j))

        # Where two variables have the same sites, their own squares spare the difference.
        entries = [*((i, i) for i in range(len(values))), *ratios]
        squares: dict[Entry, Floats] = {}
        for part in slices(len(entries), 2 * room):
            layers = [
                values[i] if i == j else centred[i] + centred[j] * ratios[i, j][..., None]
                for i, j in entries[part]
            ]
            tables = _sum_squares(group.pairs(self.bins), layers)
            squares |= dict(zip(entries[part], tables, strict=True))
        for (i, j), ratio in ratios.items():
            both, first, second = (squares[at][:, FIRST_TERM] for at in ((i, j), (i, i), (j, j)))
            both[:] = (both - first - second * ratio**2) / (2 * ratio)
        yield from squares.items()
        yield from self._one_by_one(group, present, awkward)

    def _one_by_one(
        self, group: Group, present: list[Mask], entries: list[Entry]
    ) -> Iterator[tuple[Entry, Floats]]:
        """Yield the tables of these entries, each from its own sum and difference."""
        values = group.values
        for part in slices(len(entries), _VALUES_AT_ONCE // values[0].size):
            sides = [
                np.where(present[i] & present[j], [values[i], values[j]], np.nan)
                for i, j in entries[part]
            ]
            tables = self._cross_tables(group, *np.concatenate(sides, axis=1))
            yield from zip(entries[part], np.split(tables, len(sides)), strict=True)

    def _note_unshared(self, shared: Floats, notes: Notes) -> None:
        names = self._names
        for i, j in combinations_with_replacement(range(len(names)), 2) if shared.any() else ():
            if i == j and not shared[i, i]:
                notes.add(
                    "There is no value of {}, so its entries are NaN. Leave it out.", names[i]
                )
            elif not shared[i, j] and shared[i, i] and shared[j, j]:
                notes.add(
                    "No site has both {}, so their cross-variogram is NaN. If they were measured "
                    "at the same places, join them on those first.",
                    f"{names[i]} and {names[j]}",
                )


class _AnglesByEntry(Angles):
    """The angles of each entry's own pairs. Entries with the same sites share the work."""

    reads_values = True

    def __init__(self, plan: Plan, bins: LagBins, count: int) -> None:
        super().__init__(plan, bins, by_region=True)
        self.shapes = {"angles": (count, count, *self.shapes["angles"])}

    def start(self, group: Group, present: Mask) -> Arrays:
        tables, known = np.empty((len(present), *self.shapes["angles"])), {}
        for i, j in combinations_with_replacement(range(len(group.values)), 2):
            both = ~np.isnan(group.values[i] + group.values[j])
            if (key := np.packbits(both).tobytes()) not in known:
                known[key] = super().start(group, both)["angles"]
            tables[:, i, j] = tables[:, j, i] = known[key]
        return {"angles": tables}


def _cross_table(pairs: Pairs, others: Floats) -> Floats:
    first, second = _centred(pairs.values), _centred(others)
    by_mean, by_median = _ratio(_sizes(first), _sizes(second))
    table, error = _sum_products(pairs, first, second, by_mean)
    if _disagree(by_mean, by_median).any():
        other, other_error = _sum_products(pairs, first, second, by_median)
        table = np.where((other_error < error)[:, None], other, table)
    return table


def _sum_products(
    pairs: Pairs, first: Floats, second: Floats, ratio: Floats
) -> tuple[Floats, Floats]:
    """The table, and the size of the squares whose difference it is."""
    second = second * ratio[..., None]
    table, opposed = _sum_squares(pairs, [first + second, first - second])
    alike, unlike = table[:, FIRST_TERM] / (4 * ratio), opposed[:, FIRST_TERM] / (4 * ratio)
    table[:, FIRST_TERM] = alike - unlike
    return table, alike + unlike


def _sum_squares(pairs: Pairs, layers: Sequence[Floats]) -> list[Floats]:
    """The table of each layer, which has the same steps as the pairs."""
    layered = _with_steps(pairs, np.concatenate(layers))
    return np.split(layered.with_total(layered.sums([SQUARE])), len(layers))


def _with_steps(pairs: Pairs, values: Floats) -> Pairs:
    """The same pairs for other values, which hold their steps once or several times over."""
    weights = pairs.weights
    if weights is not None:
        weights = np.tile(weights, (len(values) // len(weights), 1, 1))
    return Pairs(pairs.sites, pairs.bins, values, weights, pairs.workers, pairs.draw)


def _centred(values: Floats) -> Floats:
    return values - median_along_sites(values)


def _sizes(values: Floats) -> Floats:
    """The mean and the median size (2, steps, 1) of centred values."""
    sizes = np.abs(values).reshape(len(values), -1)
    mean = np.nansum(sizes, axis=1, keepdims=True) / sizes.shape[1]
    return np.stack([mean, median_along_sites(sizes)])


def _ratio(first: Floats, second: Floats) -> Floats:
    """The factor that brings the second size near the first: a power of two, which is exact."""
    return 2.0 ** (np.frexp(first)[1] - np.frexp(second)[1])


def _disagree(by_mean: Floats, by_median: Floats) -> Mask:
    """Tell whether a wild value has set the mean size, which then suits only its own bins."""
    return np.abs(np.log2(by_median / by_mean)) > 10


def cross_variogram(study: Study) -> xr.Dataset:
    panel, bins = panel_for(study), study.lag_bins()
    result, dims = Result(study, "cross_variogram", bins, panel), ["region", "estimator"]
    arrays = study.run(CrossJob(bins, panel), together=True)
    result.add("semivariance", arrays["semivariance"], dims, _units(study, 0, 1), binned=True)
    result.add_pairs_and_distance(arrays, dims)
    return result.finish(arrays)


def cross_variogram_matrix(study: Study) -> xr.Dataset:
    panel, bins = panel_for(study), study.lag_bins()
    result = Result(study, "cross_variogram", bins, panel)
    names, count = list(map(str, study.field.names)), len(study.field.names)
    job = MatrixJob(bins, panel, list(map(repr, names)))
    angles = [_AnglesByEntry(study.plan, bins, count)] if angles_in(study.plan, bins) else []
    arrays = study.run(job.beside(angles), together=True)
    # The matrix follows the steps and the regions, and its rows take the place of the variables.
    rows = len(study.kept) + 2
    for name in arrays.keys() - {"sites_outside", "sites_usable"}:
        arrays[name] = arrays[name].swapaxes(0, rows)[(slice(None),) * rows + (0,)]
    dims, both = ["region", "other_variable"], ["variable", "other_variable"]
    units = np.array([[_units(study, i, j) or "" for j in range(count)] for i in range(count)])
    if differ := (units != units[0, 0]).any():
        result.label("units", both, units)
    shared_units = None if differ else str(units[0, 0])
    result.add("semivariance", arrays["semivariance"], [*dims, "estimator"], shared_units, True)
    result.add_pairs_and_distance(arrays, [*dims, "estimator"])
    result.add_site_counts(arrays, *dims)
    result.add_context(arrays, dims)
    if "sites_outside" in result.variables:
        result.variables["sites_outside"] = result.variables["sites_outside"][0]
    result.label("other_variable", "other_variable", names)
    return result.dataset()


def _units(study: Study, *variables: int) -> str | None:
    transform, values = study.plan.transform, [study.field.values[each] for each in variables]
    first, second = (value_units(each, transform, 1) for each in values)
    if first == second:
        return value_units(values[0], transform, 2)
    return f"{grouped(first)} {grouped(second)}" if first and second else None
