"""Variogram models: immutable curves that add up, and that export to kriging tools.

Every structure but the nugget takes an ``azimuth`` and a ``ratio``, and for three dimensions a
``vertical_ratio``, a ``plunge`` and a ``roll``.

>>> from xvario.models import Exponential, Nugget, Spherical
>>> model = Nugget(1) + Exponential(1, 2) + Spherical(2, 10)
>>> model.sill, round(model.effective_range, 3)
(4.0, 7.293)
"""

from xvario.models._coregionalization import Coregionalization
from xvario.models._families import (
    Circular,
    Cubic,
    DampedCosine,
    Exponential,
    Gaussian,
    Linear,
    Matern,
    Nugget,
    Pentaspherical,
    Power,
    RationalQuadratic,
    Spherical,
    Stable,
    Wave,
)
from xvario.models._model import Model
from xvario.models._space_time import (
    Gneiting,
    Metric,
    ProductSum,
    Separable,
    SpaceTimeModel,
    SumMetric,
)

__all__ = [
    "Circular",
    "Coregionalization",
    "Cubic",
    "DampedCosine",
    "Exponential",
    "Gaussian",
    "Gneiting",
    "Linear",
    "Matern",
    "Metric",
    "Model",
    "Nugget",
    "Pentaspherical",
    "Power",
    "ProductSum",
    "RationalQuadratic",
    "Separable",
    "SpaceTimeModel",
    "Spherical",
    "Stable",
    "SumMetric",
    "Wave",
]
