"""The one form that every input is brought into."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from xvario._arrays import Array
from xvario._fields.locate.layout import Layout
from xvario._fields.selection import Column, Data
from xvario._space.times import Times


class Field(ABC):
    """Variables over ``steps`` and the sites of ``layout``."""

    layout: Layout
    #: The name and the values of each variable asked for.
    names: list[Hashable]
    values: list[xr.Variable]
    #: The size of each dimension that is not spatial, and the coordinates along those alone.
    steps: dict[Hashable, int]
    coords: Mapping[Hashable, Array | xr.DataArray]
    #: In a long table, which sites have a row in which step.
    recorded: xr.Variable | None = None
    #: Where pairs cross time: the times, along one dimension of steps or along the sites.
    times: xr.Variable | None = None
    #: The same times, with their unit and calendar.
    clock: Times | None = None

    @abstractmethod
    def companion(self, given: Column, argument: str) -> xr.Variable:
        """Weights, labels or a covariate, given by name or as an array. Text stays text."""

    @abstractmethod
    def labels(self, given: Column, argument: str) -> pd.Series:
        """One label for each site, given by name or as an array."""

    def descriptions(self) -> dict[Hashable, xr.Variable | None]:
        """The other columns or coordinates that have a label for each site, with any metadata."""
        return {}

    @abstractmethod
    def has(self, name: Hashable) -> bool:
        """Whether there is a column or variable of this name."""

    @abstractmethod
    def areas(self) -> xr.Variable:
        """Weights in proportion to each site's area."""

    @abstractmethod
    def site_labels(self) -> pd.Index:
        """What the user calls each site."""

    @abstractmethod
    def beside_input(self, result: xr.Dataset) -> Data:
        """A result over steps and sites, in the form of the input."""


def plain_labels(labels: pd.Index) -> Array:
    """Labels as an array that NetCDF can hold."""
    if isinstance(labels, pd.MultiIndex):
        return np.array([", ".join(map(str, label)) for label in labels], str)
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(labels.to_numpy())
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    if labels.inferred_type == "date":
        labels = pd.DatetimeIndex(labels)
    if isinstance(labels, pd.DatetimeIndex) and labels.tz is not None:
        labels = labels.tz_convert(None)
    array = labels.infer_objects().to_numpy()
    if array.dtype.kind in "biufmM" or (array.size and hasattr(array[0], "calendar")):
        return array
    return pd.Index([str(label) for label in labels], dtype=object).to_numpy().astype(str)
