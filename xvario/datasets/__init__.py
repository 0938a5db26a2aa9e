"""Small real data sets to try things on. They ship with the package and need no extras.

Each call returns a fresh copy. The data keep the terms of their sources, which each function names.
"""

from xvario.datasets._samples import (
    coalash,
    colorado,
    meuse,
    oil_sands,
    pm10_germany,
    sea_surface_temperature,
    walker_lake,
    walker_lake_grid,
)

__all__ = [
    "coalash",
    "colorado",
    "meuse",
    "oil_sands",
    "pm10_germany",
    "sea_surface_temperature",
    "walker_lake",
    "walker_lake_grid",
]
