"""Fast, exact variograms as a plugin on geopandas and xarray.

Importing the package registers ``.vario`` on GeoDataFrame, Dataset and DataArray.
"""

import importlib as _importlib
import typing as _typing

from xvario._accessors.registration import VarioAccessor
from xvario._messages import VarioWarning

if _typing.TYPE_CHECKING:
    from xvario import datasets, estimators, models, trends
    from xvario._reading import read

__version__ = "0.2.0"
__all__ = ["VarioAccessor", "VarioWarning", "datasets", "estimators", "models", "read", "trends"]


def __getattr__(name: str) -> _typing.Any:
    """Import the rest on first use, which keeps ``import xvario`` quick."""
    if name == "read":
        return _importlib.import_module("xvario._reading").read
    if name in __all__:
        return _importlib.import_module(f"xvario.{name}")
    raise AttributeError(f"module 'xvario' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
