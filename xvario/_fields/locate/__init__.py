"""Finding where the sites of a GeoDataFrame or an xarray object are."""

from xvario._fields.locate.array import locate_array, spatial_variables
from xvario._fields.locate.frame import locate_frame

__all__ = ["locate_array", "locate_frame", "spatial_variables"]
