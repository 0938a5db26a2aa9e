"""The Dataset of a fit: which variables it has, and how they are labelled."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from xvario._arrays import Array
from xvario._fields.values import variable_of
from xvario._fitting.arguments import Candidates
from xvario._fitting.forms import SILL, Form, interval_keys
from xvario._fitting.steps import LOSS, Table
from xvario._fitting.unknowns import Unknowns
from xvario._messages import listing
from xvario._methods.descriptions import FORMAT
from xvario.models._parameters import PARAMETERS

#: The kinds of result that hold a variogram.
VARIOGRAM_KINDS = (
    "variogram",
    "moving_variogram",
    "local_relative",
    "envelope",
    "indicator_variogram",
)


class Description(NamedTuple):
    """How a variable of a fit is labelled."""

    long_name: str
    #: "variance", "length", "time" and "speed" stand for the data's own. Others are as written.
    unit: str | None = None
    #: Its dimensions besides those of the steps, the models and the structures.
    dims: tuple[str, ...] = ()


_PARAMETERS = {name: Description(each.long_name, each.unit) for name, each in PARAMETERS.items()}
_OUTCOMES = {
    "effective_range": Description("distance at 95 % of the sill", "length"),
    "loss": Description("weighted sum of squares"),
    "status": Description("status of the fit"),
    "model_name": Description("fitted model"),
    "model_metric": Description("length that the model is a function of"),
}
_TEXT = ("status", "model_name", "model_metric")


@dataclass(frozen=True)
class FitVariables:
    """The variables that a fit of these candidates has. They are known before it is computed."""

    candidates: Candidates
    #: Whether each of the `Unknowns.estimated` has the two ends of an interval.
    intervals: bool = False
    #: The objective's own variables, which its tables hold under term 0. One may relabel "loss".
    own: Mapping[str, Description] = field(default_factory=dict)
    #: The coordinate of each dimension that those add.
    own_coords: Mapping[str, xr.Variable] = field(default_factory=dict)

    @cached_property
    def forms(self) -> list[Form]:
        return [form for forms in self.candidates.forms.values() for form in forms]

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The dimensions that a fit adds to those of its steps."""
        structures = max(1, *(term for form in self.forms for term, _ in form.parameters))
        own = {dim: labels.size for dim, labels in self.own_coords.items()}
        return {"variogram_model": len(self.candidates.forms), "structure": structures} | own

    @cached_property
    def dims(self) -> dict[str, list[str]]:
        """The name of each variable, and which of those dimensions it has."""
        keys = [key for form in self.forms for key in form.parameters]
        keys += [SILL, *((0, name) for name in (*_OUTCOMES, *self.own))]
        for form in self.forms if self.intervals else ():
            keys += [end for key in Unknowns(form).estimated for end in interval_keys(key)]
        terms = {name: term for term, name in keys}
        return {
            name: ["variogram_model", *(["structure"] if terms[name] else described.dims)]
            for name, described in self._descriptions.items()
            if name in terms
        }

    @cached_property
    def _descriptions(self) -> dict[str, Description]:
        """Every variable that such a fit could have, in order."""
        descriptions = {}
        for name, described in _PARAMETERS.items():
            descriptions[name] = described
            for end in ("lower", "upper"):
                long_name = f"{end} limit of the {described.long_name}"
                descriptions[f"{name}_{end}"] = described._replace(long_name=long_name)
        return descriptions | _OUTCOMES | dict(self.own)

    def dtype(self, name: str) -> np.dtype:
        # dask must be told a width before any text exists. Three of the longest names take 60.
        return np.dtype("U60" if name in _TEXT else "float64")

    def refuse_clashes(self, labels: Iterable[Hashable]) -> None:
        """Refuse dimensions and coordinates of the steps that have a name which the fit needs."""
        for name in {*self.dims, *self.sizes, "length_units"}.intersection(labels):
            raise ValueError(
                f"A fit has its own {name!r}. Use rename({name}=...) on the result first."
            )

    def gather(self, name: str, tables: Sequence[Table]) -> Array:
        """Collect one variable from each model's table, over the steps and its own `dims`."""
        _, *dims = self.dims[name]
        nested = dims == ["structure"]
        terms = range(1, self.sizes["structure"] + 1) if nested else [0]
        shape = [len(tables[0][LOSS]), *(self.sizes[dim] for dim in dims if not nested)]
        rows = [[table.get((n, name), np.full(shape, np.nan)) for n in terms] for table in tables]
        array = np.moveaxis(np.array(rows, dtype=self.dtype(name)), 2, 0)
        return array if nested else array[:, :, 0]

    def dataset(
        self,
        variables: Mapping[str, xr.Variable],
        coords: Mapping[Hashable, xr.Variable],
        attrs: Mapping[Hashable, object],
        variance_units: str | None,
    ) -> xr.Dataset:
        """Label the variables, which have their `dims` after those of the steps' ``coords``."""
        candidates, labelled = self.candidates, {}
        # A model that came alone, and a lone structure, make no dimension.
        lone = {} if candidates.listed else {"variogram_model": 0}
        lone |= {"structure": 0} if self.sizes["structure"] == 1 else {}
        length, time = candidates.units["length"], candidates.units["time"]
        speed = length and time and f"{length}/{time}"
        own_units = {**candidates.units, "variance": variance_units, "speed": speed}
        for name, variable in variables.items():
            long_name, unit, _ = self._descriptions[name]
            units = unit and own_units.get(unit, unit)
            labelled[name] = variable.isel(lone, missing_dims="ignore")
            labelled[name].attrs = {"long_name": long_name} | ({"units": units} if units else {})
        attrs = {**attrs, "xvario_format": FORMAT}
        if candidates.fixed:
            attrs["fixed"] = ", ".join(candidates.fixed)
        return xr.Dataset(labelled, {**coords, **self._labels(), **self.own_coords}, attrs)

    def _labels(self) -> dict[str, xr.Variable]:
        candidates, labels = self.candidates, list(self.candidates.forms)
        dims, models = ("variogram_model", labels) if candidates.listed else ((), labels[0])
        coords = {"variogram_model": variable_of(dims, models, {"long_name": "model asked for"})}
        if (count := self.sizes["structure"]) > 1:
            attrs = {"long_name": "structure of the sum"}
            coords["structure"] = variable_of("structure", np.arange(count), attrs)
        if units := candidates.units["length"]:
            coords["length_units"] = variable_of((), units, {"long_name": "unit of length"})
        if units := candidates.units["time"]:
            coords["time_units"] = variable_of((), units, {"long_name": "unit of time"})
        return coords


def kind_of(result: object) -> str | None:
    """Return the kind of an xvario result, or None for other data."""
    if not isinstance(result, xr.Dataset | xr.DataArray):
        return None
    if not {"kind", "metric", "radius"} <= set(result.coords):
        return None
    if result.attrs.get("xvario_format", FORMAT) != FORMAT:
        raise ValueError(
            f"The result has format {result.attrs['xvario_format']}, but this version of xvario "
            f"reads format {FORMAT}. Upgrade xvario."
        )
    kinds = set(np.unique(result["kind"].values))
    joined_variograms = len(kinds) > 1 and kinds <= set(VARIOGRAM_KINDS)
    return "variogram" if joined_variograms else shared_label(result, "kind")


def require_one_length_unit(result: xr.Dataset) -> None:
    units = np.unique(np.asarray(result.coords.get("length_units", ""), dtype=str))
    if len(units) > 1:
        raise ValueError(
            f"The results differ in their unit of length: {listing(map(str, units))}. Compute "
            "them with the same units=, or take them one by one."
        )


def shared_label(result: xr.Dataset | xr.DataArray, name: str) -> str:
    """Return a scalar coordinate's text, which concat may have repeated along a dimension."""
    values = np.unique(result[name].values).tolist()
    if len(values) != 1:
        raise ValueError(f"The results differ in {name}: {listing(values)}. Take them one by one.")
    return str(values[0])
