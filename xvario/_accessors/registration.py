"""One accessor class, registered on all three kinds of data."""

from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from xvario._accessors.likelihood import LikelihoodMethods
from xvario._accessors.models import ModelMethods
from xvario._accessors.pairs import PairMethods
from xvario._accessors.plots import PlotMethods
from xvario._accessors.sites import SiteMethods
from xvario._accessors.variograms import VariogramMethods

if TYPE_CHECKING:
    from xvario._fields.selection import Data


class VarioAccessor(
    VariogramMethods, PairMethods, SiteMethods, ModelMethods, LikelihoodMethods, PlotMethods
):
    """``.vario`` on a GeoDataFrame, Dataset or DataArray, and on the results."""

    def __init__(self, data: "Data") -> None:
        # geopandas has no registrar of its own, so every DataFrame comes here. Any other error
        # would break hasattr on them all.
        if isinstance(data, pd.DataFrame) and not hasattr(type(data), "to_crs"):
            raise AttributeError(
                ".vario needs a GeoDataFrame, and this DataFrame has no geometry. Make one with "
                "geopandas.GeoDataFrame(table, geometry=geopandas.points_from_xy(x, y), crs=...)."
            )
        super().__init__(data)


xr.register_dataset_accessor("vario")(VarioAccessor)
xr.register_dataarray_accessor("vario")(VarioAccessor)
pd.api.extensions.register_dataframe_accessor("vario")(VarioAccessor)
