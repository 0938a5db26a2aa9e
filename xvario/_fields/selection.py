"""Which of the data a call is about."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import geopandas as gpd
import pandas as pd
import shapely
import xarray as xr

from xvario._checks import as_list, is_list
from xvario._fields.locate.systems import CrsLike

Data: TypeAlias = gpd.GeoDataFrame | xr.Dataset | xr.DataArray
#: The name of a column or variable, or the thing itself.
Column: TypeAlias = Hashable | pd.Series | xr.DataArray
Columns: TypeAlias = Column | Sequence[Column]
Shapes: TypeAlias = gpd.GeoDataFrame | gpd.GeoSeries | shapely.Geometry | Sequence[shapely.Geometry]


@dataclass(frozen=True, eq=False)
class Selection:
    """The arguments that name the variables, the positions, and the ways to group the sites."""

    variable: Columns | None = None
    #: A second variable, which is taken together with the first.
    other: Column | None = None
    x: Hashable | None = None
    y: Hashable | None = None
    z: bool | Column | None = None
    crs: CrsLike | None = None
    by: Columns | None = None
    pool: Hashable | Sequence[Hashable] | None = None
    regions: Shapes | Column | None = None
    weights: Column | None = None
    covariates: Columns | None = None
    time: Column | None = None

    def __post_init__(self) -> None:
        names = [str(name_of(each)) for each in as_list(self.variable)]
        if is_list(self.variable) and not 0 < len(names) == len(set(names)):
            raise ValueError("The list of variables is empty or repeats a name. Name each once.")

    @property
    def variables(self) -> list[Column]:
        return [*as_list(self.variable), *as_list(self.other)]

    @property
    def has_heights(self) -> bool:
        return not (self.z is None or self.z is False)

    @property
    def has_polygons(self) -> bool:
        shapes = gpd.GeoDataFrame | gpd.GeoSeries | shapely.Geometry
        return isinstance(self.regions, shapes) or is_list(self.regions)


def name_of(column: Column) -> Hashable:
    return column.name if isinstance(column, pd.Series | xr.DataArray) else column
