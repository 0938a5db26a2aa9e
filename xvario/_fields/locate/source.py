"""A DataArray together with what its Dataset knows about it."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import xarray as xr

from xvario._fields.locate.roles import is_time
from xvario._messages import suggestion


class Source:
    """``split`` says that ``by=`` or ``time=`` tells the steps apart, so that sites may move."""

    def __init__(
        self, array: xr.DataArray, dataset: xr.Dataset | None, split: bool = False
    ) -> None:
        self.array, self.split = array, split
        self.dataset = dataset
        self.coordinates = dict(array.coords.variables)
        self.variables = {**({} if dataset is None else dataset.variables), **self.coordinates}

    @property
    def title(self) -> str:
        """What to call the array in a message."""
        return "the array" if self.array.name is None else repr(self.array.name)

    @cached_property
    def aligned(self) -> dict[Hashable, xr.Variable]:
        """The variables that have a value for each element of the array."""
        sizes = self.array.sizes.items()
        return {
            name: variable
            for name, variable in self.variables.items()
            if all(size in sizes for size in zip(variable.dims, variable.shape, strict=True))
        }

    def named(self, name: Hashable, argument: str) -> xr.Variable:
        """The variable that a user named with ``x=`` or ``y=``."""
        if name in self.aligned:
            return self.aligned[name]
        if name in self.variables:
            raise ValueError(
                f"{argument}={name!r} lies along {self.variables[name].dims}, but {self.title} "
                f"along {self.array.dims}. Name a coordinate on its dimensions."
            )
        if name in self.array.dims:
            raise KeyError(
                f"The dimension {name!r} has no coordinate. To measure in cells, add one with "
                f".assign_coords({name}=range({self.array.sizes[name]}))."
            )
        raise KeyError(f"No coordinate {name!r} for {argument}=. {suggestion(name, self.aligned)}")

    def is_time(self, name: Hashable) -> bool:
        return is_time(name, self.variables.get(name))


def metadata(variable: xr.DataArray | xr.Variable, key: str) -> Any:
    """A CF attribute, which decoding may have moved to the encoding."""
    return variable.attrs.get(key, variable.encoding.get(key))
