"""Putting a job's arrays into a labelled Dataset."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xvario._checks import as_list
from xvario._fields.wrapping import variable_of
from xvario._format import FORMAT
from xvario._messages import listing
from xvario._methods.descriptions import LONG_NAMES, value_units
from xvario._pipeline.analysis import Analysis
from xvario._pipeline.doubts import doubt_lags
from xvario._space.binning import Bins, LagBins, MapBins
from xvario._space.directions import Directions
from xvario.estimators._panel import Panel

_LEADING = ("variable", "estimator", "region")
_OUR_DIMENSIONS = {*_LEADING, "lag", "direction", "structure", "variogram_model"}
_COUNTS = ("pairs", "regional_pairs", "site_pairs", "sites", "sites_dropped", "sites_outside")


class Result:
    """Collects variables and coordinates; `dataset` adds what every result has."""

    def __init__(
        self, analysis: Analysis, kind: str, bins: Bins | None = None, panel: Panel | None = None
    ) -> None:
        self._analysis, self._kind, self._bins, self._panel = analysis, kind, bins, panel
        self.length_units = analysis.study.sites.space.units
        self.variables: dict[Hashable, xr.Variable] = {}
        self.coords: dict[Hashable, xr.Variable] = {}
        self.attrs: dict[str, Any] = {}
        #: Dimensions that are there only if a list, or regions, were given.
        self._wanted = {
            "variable": analysis.listed,
            "estimator": bool(panel and panel.listed),
            "region": analysis.request.regions is not None,
        }
        self._refuse_clashes(_OUR_DIMENSIONS)
        if isinstance(bins, LagBins) and bins.directions:
            self.record_directions(bins.directions)

    def add(
        self,
        name: str,
        array: Any,
        dims: Sequence[Hashable],
        units: str | None = None,
        binned: bool = False,
    ) -> None:
        """``array`` runs over the variables, the kept steps and ``dims``, then over flat bins."""
        self._refuse_clashes({*dims, *(self._bins.dims if self._bins else ())})
        dims = ["variable", *self._analysis.kept, *dims]
        if binned and self._bins:
            array, dims = self._bins.arrange(array), [*dims, *self._bins.dims]
        array = array[tuple(slice(None) if self._wanted.get(str(dim), True) else 0 for dim in dims)]
        dims = [dim for dim in dims if self._wanted.get(str(dim), True)]
        order = sorted(range(len(dims)), key=lambda axis: (*_LEADING, dims[axis]).index(dims[axis]))
        array = array.transpose(order) if order else array
        array = array.astype(np.int64) if name in _COUNTS else array
        self.variables[name] = described(name, [dims[axis] for axis in order], array, units)

    def add_estimates(
        self, name: str, array: Any, dims: Sequence[Hashable] = ("region",), relative: float = 0
    ) -> None:
        """An array (..., estimators, bins) in each estimator's power of the values' unit."""
        assert self._panel is not None
        powers = [
            None if needs.power is None else needs.power - relative for needs in self._panel.needs
        ]
        self.add(name, array, [*dims, "estimator"], self.units_for(powers), binned=True)

    def add_variogram(
        self, arrays: dict[str, Any], dims: Sequence[Hashable] = ("region",), relative: float = 0
    ) -> None:
        self.add_estimates("semivariance", arrays["semivariance"], dims, relative)
        self.add_pairs_and_distance(arrays, [*dims, "estimator"])

    def add_pairs_and_distance(self, arrays: dict[str, Any], dims: Sequence[Hashable]) -> None:
        if isinstance(self._bins, LagBins) and not self._analysis.lazy:
            pairs = arrays.get("regional_pairs", arrays["pairs"])
            doubt_lags(self._analysis.study.sites, self._bins, pairs, arrays["sites"])
        self.add("pairs", arrays["pairs"], dims, binned=True)
        self.add("distance", arrays["distance"], dims, self.length_units, binned=True)

    def record_directions(self, directions: Directions) -> None:
        self.attrs["tolerance"] = directions.tolerance
        if directions.bandwidth < np.inf:
            self.attrs["bandwidth"] = directions.bandwidth

    def add_site_counts(self, arrays: dict[str, Any], dim: str = "region") -> None:
        self.add("sites", arrays["sites"], [dim])
        self.add("sites_dropped", arrays["sites_dropped"], [dim])
        if self._wanted["region"]:
            self.add("sites_outside", arrays["sites_outside"], [])

    def units_of(self, power: float) -> str | None:
        """A power of the values' unit, if all variables share it."""
        units = {
            value_units(values, self._analysis.study.transform, power)
            for values in self._analysis.field.values
        }
        return units.pop() if len(units) == 1 else None

    def units_for(self, powers: Sequence[float | None]) -> str | None:
        """The unit for each estimator's power; where these differ, they become a coordinate."""
        transform, variables = self._analysis.study.transform, self._analysis.field.values
        table = np.array(
            [[value_units(each, transform, power) or "" for power in powers] for each in variables]
        )
        if (table == table[0, 0]).all():
            return str(table[0, 0]) or None
        differs = {
            "variable": (table != table[:1]).any(),
            "estimator": (table != table[:, :1]).any(),
        }
        index = tuple(slice(None) if differ else 0 for differ in differs.values())
        dims = [dim for dim, differ in differs.items() if differ]
        self.coords.setdefault("units", described("units", dims, table[index]))
        return None

    def dataset(self) -> xr.Dataset:
        coords = {**self._shared_coordinates(), **self._bin_coordinates(), **self.coords}
        own_dims = {dim for variable in self.variables.values() for dim in variable.dims}
        self._refuse_clashes({*coords, *self.variables})
        attrs = {"xvario_format": FORMAT, **self._choices(), **self.attrs}
        result, steps = xr.Dataset(self.variables, coords, attrs), self._analysis.field.coords
        if not steps:
            return result
        theirs = xr.Dataset(coords=steps).drop_dims(self._analysis.pooled, errors="ignore")
        clashing = [
            name
            for name in theirs.coords
            if name in result.variables or (name in own_dims and name not in theirs.dims)
        ]
        return result.assign_coords(theirs.drop_vars(clashing).coords)

    def _refuse_clashes(self, names: set[Any]) -> None:
        if clashing := [dim for dim in self._analysis.kept if dim in names]:
            raise ValueError(
                f"The data have a dimension {listing(clashing)}, and the result needs that name. "
                f"Change it first, with rename({{{clashing[0]!r}: '{clashing[0]}_'}})."
            )

    def _shared_coordinates(self) -> dict[Hashable, xr.Variable]:
        analysis, space = self._analysis, self._analysis.study.sites.space
        names = ["" if name is None else str(name) for name in analysis.field.names]
        coords: dict[Hashable, xr.Variable] = {
            "kind": described("kind", (), self._kind),
            "metric": described("metric", (), space.metric),
            "radius": described("radius", (), space.radius, space.units),
            "variable": self._labels("variable", [" × ".join(names)] if analysis.paired else names),
        }
        if self._panel:
            coords["estimator"] = self._labels("estimator", self._panel.labels)
        if analysis.study.regions and any(
            "region" in each.dims for each in self.variables.values()
        ):
            coords["region"] = described("region", "region", analysis.study.regions.labels)
        return coords

    def _labels(self, dim: str, labels: list[str]) -> xr.Variable:
        return described(dim, dim, labels) if self._wanted[dim] else described(dim, (), labels[0])

    def _bin_coordinates(self) -> dict[Hashable, xr.Variable]:
        bins, units = self._bins, self.length_units
        if isinstance(bins, MapBins):
            return {dim: described(dim, dim, bins.centres, units) for dim in bins.dims}
        if bins is None:
            return {}
        edges = {
            "lag": bins.lags.centres,
            "lag_lower": bins.lags.lower,
            "lag_upper": bins.lags.upper,
        }
        coords: dict[Hashable, xr.Variable] = {
            name: described(name, "lag", each.copy(), units) for name, each in edges.items()
        }
        if bins.directions:
            coords["direction"] = described(
                "direction", "direction", bins.directions.azimuths, "degrees"
            )
        return coords

    def _choices(self) -> dict[str, Any]:
        analysis, study, request = self._analysis, self._analysis.study, self._analysis.request
        choices = {
            "crs": None if analysis.measured.crs is None else analysis.measured.crs.srs,
            "transform": study.transform and study.transform.name,
            "trend": study.trend and str(study.trend),
            "covariates": _names(request.covariates),
            "weights": _names(request.weights),
            "pool": _names(analysis.pooled),
            "sample": study.sample and int(study.sample),
            "seed": study.sample and int(study.seed),
        }
        return {name: choice for name, choice in choices.items() if choice is not None}


def described(name: str, dims: Any, data: Any, units: str | None = None) -> xr.Variable:
    attrs = {"long_name": LONG_NAMES[name], **({"units": units} if units else {})}
    return variable_of(dims, data, attrs)


def _names(given: Any) -> str | None:
    return ", ".join(str(getattr(each, "name", each)) for each in as_list(given)) or None
