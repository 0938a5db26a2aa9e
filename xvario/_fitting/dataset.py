"""The Dataset of a fit: which variables it has, and how they are labelled."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from xvario._arrays import Array
from xvario._fitting.arguments import Candidates
from xvario._fitting.forms import SILL
from xvario._fitting.steps import EFFECTIVE_RANGE, LOSS, METRIC, NAME, STATUS, Table
from xvario._messages import listing
from xvario._methods.descriptions import FORMAT
from xvario.models._parameters import PARAMETERS

#: The kinds of result that hold a variogram.
VARIOGRAM_KINDS = ("variogram", "local_relative", "envelope")
#: The long name and the unit of each variable, in order.
_DESCRIPTIONS = {name: (each.long_name, each.unit) for name, each in PARAMETERS.items()} | {
    "effective_range": ("distance at 95 % of the sill", "length"),
    "loss": ("weighted sum of squares", None),
    "status": ("status of the fit", None),
    "model_name": ("fitted model", None),
    "model_metric": ("length that the model is a function of", None),
}
_TEXT = ("status", "model_name", "model_metric")


@dataclass(frozen=True)
class FitVariables:
    """The variables that a fit of these candidates has. They are known before it is computed."""

    candidates: Candidates

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The dimensions that a fit adds to those of its steps."""
        models = self.candidates.forms.values()
        structures = max(1, *(len(form.families) for forms in models for form in forms))
        return {"variogram_model": len(models), "structure": structures}

    @cached_property
    def dims(self) -> dict[str, list[str]]:
        """The name of each variable, and which of those dimensions it has."""
        models = self.candidates.forms.values()
        keys = [key for forms in models for form in forms for key in form.parameters]
        keys += [SILL, EFFECTIVE_RANGE, LOSS, STATUS, NAME, METRIC]
        dims = {name: list(self.sizes) if term else ["variogram_model"] for term, name in keys}
        return {name: dims[name] for name in _DESCRIPTIONS if name in dims}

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
        """Collect one variable from each model's table, as (step, model) and maybe structure."""
        nested = "structure" in self.dims[name]
        terms = range(1, self.sizes["structure"] + 1) if nested else [0]
        missing = np.full_like(tables[0][LOSS], np.nan)
        rows = [[table.get((term, name), missing) for term in terms] for table in tables]
        array = np.moveaxis(np.array(rows, dtype=self.dtype(name)), -1, 0)
        return array if nested else array[..., 0]

    def dataset(
        self,
        variables: Sequence[xr.Variable],
        coords: Mapping[Hashable, xr.Variable],
        attrs: Mapping[Hashable, object],
        variance_units: str | None,
    ) -> xr.Dataset:
        """Label the variables, which come in the order of `dims`, with the steps' ``coords``."""
        candidates = self.candidates
        fit = xr.Dataset(dict(zip(self.dims, variables, strict=True)), coords, attrs)
        own_units = {"variance": variance_units, "length": candidates.length_units}
        for name in self.dims:
            long_name, unit = _DESCRIPTIONS[name]
            units = unit and own_units.get(unit, unit)
            fit[name].attrs = {"long_name": long_name} | ({"units": units} if units else {})
        fit.attrs["xvario_format"] = FORMAT
        if candidates.fixed:
            fit.attrs["fixed"] = ", ".join(candidates.fixed)
        fit = fit.assign_coords(self._own_coords("structure" in fit.dims))
        if fit.sizes.get("structure") == 1:
            fit = fit.squeeze("structure", drop=True)
        return fit if candidates.listed else fit.squeeze("variogram_model")

    def _own_coords(self, has_structures: bool) -> dict[str, tuple[object, ...]]:
        labels, units = list(self.candidates.forms), self.candidates.length_units
        coords: dict[str, tuple[object, ...]] = {
            "variogram_model": ("variogram_model", labels, {"long_name": "model asked for"})
        }
        if has_structures:
            numbers = np.arange(self.sizes["structure"])
            coords["structure"] = ("structure", numbers, {"long_name": "structure of the sum"})
        if units:
            coords["length_units"] = ((), units, {"long_name": "unit of length"})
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


def shared_label(result: xr.Dataset | xr.DataArray, name: str) -> str:
    """Return a scalar coordinate's text, which concat may have repeated along a dimension."""
    values = np.unique(result[name].values).tolist()
    if len(values) != 1:
        raise ValueError(f"The results differ in {name}: {listing(values)}. Take them one by one.")
    return str(values[0])
