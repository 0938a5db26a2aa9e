"""Putting a job's arrays into a labelled Dataset."""

from collections.abc import Collection, Hashable, Sequence
from itertools import compress

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from xvario._arrays import Array, MaybeLazy
from xvario._checks import as_list
from xvario._fields.selection import Columns, name_of
from xvario._fields.values import variable_of
from xvario._messages import listing, warn
from xvario._methods.descriptions import FORMAT, LONG_NAMES, RECORDED, value_units
from xvario._pipeline.study import Study
from xvario._space import spacing
from xvario._space.binning import Bins, LagBins, MapBins, SpaceTimeBins
from xvario._space.sites import Sites
from xvario.estimators._panel import Panel

Variables = dict[Hashable, xr.Variable]
#: With fewer sites, empty bins are no surprise.
_MANY_SITES = 30
_LEADING = ("variable", "other_variable", "estimator", "region")
_OUR_DIMENSIONS = {*_LEADING, "lag", "direction", "structure", "variogram_model"}
_PAIR_COUNTS = ("pairs", "pairs_total", "regional_pairs", "site_pairs")
COUNTS = (*_PAIR_COUNTS, "sites", "sites_dropped", "sites_outside")


class Result:
    """Collects variables and coordinates; `dataset` adds what every result has."""

    def __init__(
        self,
        study: Study,
        kind: str,
        bins: Bins | SpaceTimeBins | None = None,
        panel: Panel | None = None,
    ) -> None:
        self._study, self._kind, self._bins, self._panel = study, kind, bins, panel
        self.length_units = study.sites.space.units
        self.variables: Variables = {}
        self.coords: Variables = {}
        self.attrs: dict[str, object] = {}
        #: Dimensions that are there only if a list, or regions, were given.
        self._wanted = {
            "variable": study.listed,
            "estimator": bool(panel and panel.listed),
            "region": study.plan.regions is not None and not study.plan.pool_regions,
        }
        self._refuse_clashes(_OUR_DIMENSIONS)
        if isinstance(bins, LagBins | SpaceTimeBins):
            self.record_directions(bins)
            self._wanted["dip"] = bins.dips is None or bins.dips.listed

    def add(
        self,
        name: str,
        array: MaybeLazy,
        dims: Sequence[Hashable],
        units: str | None = None,
        binned: bool = False,
    ) -> None:
        """``array`` runs over the variables, the kept steps and ``dims``, then over flat bins."""
        array = array.astype(np.int64) if name in COUNTS else array
        self.variables[name] = described(name, *self.arranged(array, dims, binned), units)

    def arranged(
        self, array: MaybeLazy, dims: Sequence[Hashable], binned: bool = False
    ) -> tuple[list[Hashable], MaybeLazy]:
        """The dimensions and data that `add` stores: in order, and without those not asked for."""
        self._refuse_clashes({*dims, *(self._bins.dims if self._bins else ())})
        dims = ["variable", *self._study.kept, *dims]
        if binned and self._bins:
            array, dims = self._bins.arrange(array), [*dims, *self._bins.dims]
        array = array[tuple(slice(None) if self._wanted.get(str(dim), True) else 0 for dim in dims)]
        dims = [dim for dim in dims if self._wanted.get(str(dim), True)]
        order = sorted(range(len(dims)), key=lambda axis: (*_LEADING, dims[axis]).index(dims[axis]))
        return [dims[axis] for axis in order], array.transpose(order) if order else array

    def add_estimates(
        self,
        name: str,
        array: MaybeLazy,
        dims: Sequence[Hashable] = ("region",),
        relative: float = 0,
    ) -> None:
        """An array (..., estimators, bins) in each estimator's power of the values' unit."""
        assert self._panel is not None
        powers = [
            None if needs.power is None else needs.power - relative for needs in self._panel.needs
        ]
        self.add(name, array, [*dims, "estimator"], self.units_for(powers), binned=True)

    def add_variogram(
        self,
        arrays: dict[str, MaybeLazy],
        dims: Sequence[Hashable] = ("region",),
        relative: float = 0,
    ) -> None:
        self.add_estimates("semivariance", arrays["semivariance"], dims, relative)
        self.add_pairs_and_distance(arrays, [*dims, "estimator"])

    def add_pairs_and_distance(
        self, arrays: dict[str, MaybeLazy], dims: Sequence[Hashable]
    ) -> None:
        if isinstance(self._bins, LagBins) and not self._study.lazy:
            pairs = arrays["regional_pairs" if "regional_pairs" in arrays else "pairs"]
            doubt_lags(self._study.sites, self._bins, pairs, arrays["sites"])
        self.add("pairs", arrays["pairs"], dims, binned=True)
        if self._bins and (budget := self._bins.budget):
            self.add("pairs_total", arrays["pairs_total"], dims, binned=True)
            self.attrs |= {"pairs_per_bin": budget.pairs, "seed": budget.seed}
        self.add("distance", arrays["distance"], dims, self.length_units, binned=True)

    def record_directions(self, bins: LagBins | SpaceTimeBins) -> None:
        for wedge, tolerance, bandwidth in [
            (bins.directions, "tolerance", "bandwidth"),
            (bins.dips, "dip_tolerance", "vertical_bandwidth"),
        ]:
            if wedge:
                self.attrs[tolerance] = wedge.tolerance
            if wedge and wedge.bandwidth < np.inf:
                self.attrs[bandwidth] = wedge.bandwidth

    def add_site_counts(self, arrays: dict[str, MaybeLazy], *dims: str) -> None:
        for name in "sites", "sites_dropped":
            self.add(name, arrays[name], dims or ["region"])
        if self._study.options.selection.regions is not None:
            self.add("sites_outside", arrays["sites_outside"], [])

    def add_context(self, arrays: dict[str, MaybeLazy], dims: Sequence[str]) -> None:
        """Add what the job's companions found, if it had any."""
        if "variance" in arrays:
            self.add("variance", arrays["variance"], dims, self.units_of(2))
        for name in RECORDED:
            if name in arrays:
                self.add(name, arrays[name], dims, "degrees", binned=True)

    def label(
        self, name: str, dims: str | Sequence[str], data: object, units: str | None = None
    ) -> None:
        """Add a coordinate."""
        self.coords[name] = described(name, dims, data, units)

    def finish(self, arrays: dict[str, MaybeLazy], dims: Sequence[str] = ("region",)) -> xr.Dataset:
        """Add the counts of sites and the context, and return the Dataset."""
        self.add_site_counts(arrays, *dims)
        self.add_context(arrays, dims)
        return self.dataset()

    def units_of(self, power: float) -> str | None:
        """A power of the values' unit, if all variables share it."""
        transform, variables = self._study.plan.transform, self._study.field.values
        units = {value_units(each, transform, power) for each in variables}
        return units.pop() if len(units) == 1 else None

    def units_for(self, powers: Sequence[float | None]) -> str | None:
        """The unit for each estimator's power; where these differ, they become a coordinate."""
        transform, variables = self._study.plan.transform, self._study.field.values
        table = np.array(
            [[value_units(each, transform, power) or "" for power in powers] for each in variables]
        )
        if (table == table[0, 0]).all():
            return str(table[0, 0]) or None
        differs = (table != table[:1]).any(), (table != table[:, :1]).any()
        index = tuple(slice(None) if differ else 0 for differ in differs)
        dims = list(compress(("variable", "estimator"), differs))
        self.coords.setdefault("units", described("units", dims, table[index]))
        return None

    def dataset(self) -> xr.Dataset:
        coords = {**self._shared_coordinates(), **self._bin_coordinates(), **self.coords}
        own_dims = {dim for variable in self.variables.values() for dim in variable.dims}
        self._refuse_clashes({*coords, *self.variables})
        attrs = {"xvario_format": FORMAT, **self.choices(), **self.attrs}
        result = xr.Dataset(self.variables, _indexed(coords), attrs)
        steps = self._study.field.coords
        if not steps:
            return result
        theirs = xr.Dataset(coords=steps).drop_dims(self._study.pooled, errors="ignore")
        clashing = [
            name
            for name in theirs.coords
            if name in result.variables or (name in own_dims and name not in theirs.dims)
        ]
        return result.assign_coords(theirs.drop_vars(clashing).coords)

    def _refuse_clashes(self, names: Collection[Hashable]) -> None:
        if clashing := [dim for dim in self._study.kept if dim in names]:
            raise ValueError(
                f"The data have a dimension {listing(clashing)}, and the result needs that name. "
                f"Change it first, with rename({{{clashing[0]!r}: '{clashing[0]}_'}})."
            )

    def _shared_coordinates(self) -> Variables:
        study, space = self._study, self._study.sites.space
        names = ["" if name is None else str(name) for name in study.field.names]
        coords: Variables = {
            "kind": described("kind", (), self._kind),
            "metric": described("metric", (), space.metric),
            "radius": described("radius", (), space.radius, space.units),
            "variable": self._labels("variable", names if study.listed else [" × ".join(names)]),
        }
        if self._bins and space.units:
            coords["length_units"] = described("length_units", (), space.units)
        if space.solid:
            coords["dimensions"] = described("dimensions", (), 3)
        if self._panel:
            coords["estimator"] = self._labels("estimator", self._panel.labels)
        if study.plan.regions and any("region" in each.dims for each in self.variables.values()):
            coords["region"] = described("region", "region", study.plan.regions.labels)
        return coords

    def _labels(self, dim: str, labels: list[str]) -> xr.Variable:
        return described(dim, dim, labels) if self._wanted[dim] else described(dim, (), labels[0])

    def _bin_coordinates(self) -> Variables:
        bins, units = self._bins, self.length_units
        if isinstance(bins, MapBins):
            return {dim: described(dim, dim, bins.centres, units) for dim in bins.dims}
        if bins is None:
            return {}
        coords: Variables = {
            "lag": described("lag", "lag", bins.lags.centres.copy(), units),
            "lag_lower": described("lag_lower", "lag", bins.lags.lower.copy(), units),
            "lag_upper": described("lag_upper", "lag", bins.lags.upper.copy(), units),
        }
        if sectors := bins.directions:
            coords["direction"] = described("direction", "direction", sectors.azimuths, "degrees")
        if dips := bins.dips:
            dims, angles = ("dip", dips.angles) if dips.listed else ((), dips.angles[0])
            coords["dip"] = described("dip", dims, angles, "degrees")
        return coords

    def choices(self) -> dict[str, object]:
        """The options that the result records as attributes."""
        study, plan = self._study, self._study.plan
        pooled = study.pooled if plan.record is None else study.pooled[:-1]
        choices = {
            "crs": None if study.measured.crs is None else study.measured.crs.srs,
            "z": study.measured.z and str(study.measured.z.name),
            "transform": plan.transform and plan.transform.name,
            "trend": plan.trend and str(plan.trend),
            "covariates": _names(study.options.selection.covariates),
            "weights": _names(study.options.selection.weights),
            "pool": _names([*pooled, *["region"] * plan.pool_regions]),
            "sample": plan.sample and int(plan.sample),
            "seed": plan.sample and int(plan.seed),
        }
        return {name: choice for name, choice in choices.items() if choice is not None}


def _indexed(coords: Variables) -> xr.Coordinates:
    """Make the coordinates' indexes here, since xarray would import dask and pint for that."""
    variables, indexes = dict(coords), {}
    for name, each in coords.items():
        if each.dims == (name,):
            labels = pd.Index(each.values) if each.dtype == float else each.values
            indexes[name] = PandasIndex(labels, name, each.dtype)
            variables |= indexes[name].create_variables({name: each})
    return xr.Coordinates(variables, indexes)


def doubt_lags(sites: Sites, bins: LagBins, pairs: Array, used: Array) -> None:
    """Warn if every bin is empty, or all but the first, as lags in the wrong unit leave them.

    The last axes of ``pairs`` are the bins, and ``used`` counts the sites.
    """
    if used.max() < _MANY_SITES:
        return
    filled = pairs.reshape(-1, bins.size).sum(axis=0).reshape(bins.shape[0], -1).sum(axis=1)
    if not filled.any():
        problem = "No pair falls in any bin"
    elif sites.gridded and not filled[0] and bins.longest < spacing.cell_size(sites) / 2:
        problem = "Hardly any pair falls in the bins"
    elif filled.size > 2 and not filled[1:].any() and bins.lags.upper[0] >= spacing.extent(sites):
        problem = "Every pair falls in the first bin"
    else:
        return
    unit = sites.space.units or "units of the coordinates"
    warn(
        f"{problem}: the lags reach {bins.longest:g} {unit}, and the sites spread over "
        f"{spacing.extent(sites):.4g}. Check the unit of lag= and max_lag=, or write it: '25 km'."
    )


def without_empty_regions(data: xr.Dataset, lone: bool = False) -> xr.Dataset:
    """Drop the regions without sites, or for a ``lone`` variable those where it is all NaN."""
    if "region" not in data.dims or not (lone or "sites" in data):
        return data
    # The counts of a lazy result cost as much as all of it.
    data = data.compute()
    held = next(iter(data.data_vars.values())).notnull() if lone else data["sites"] > 0
    if "region" not in held.dims or not held.any():
        return data
    return data.isel(region=held.any([dim for dim in held.dims if dim != "region"]).values)


def described(
    name: str, dims: Hashable | Sequence[Hashable], data: object, units: str | None = None
) -> xr.Variable:
    attrs = {"long_name": LONG_NAMES[name], **({"units": units} if units else {})}
    return variable_of(dims, data, attrs)


def _names(given: Columns | None) -> str | None:
    return ", ".join(str(name_of(each)) for each in as_list(given)) or None
