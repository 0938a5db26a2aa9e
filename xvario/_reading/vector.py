"""Whatever GDAL reads as features, and Parquet."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from xvario._checks import require
from xvario._reading.formats import Format, choose_layer, feature_sources, opening


def read_vector(path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame:
    """Read a layer as a GeoDataFrame, or as a DataFrame if it has no geometry."""
    source, name = find_layer(path, layer)
    with opening(Format.VECTOR):
        return gpd.read_file(source, layer=name, encoding=encoding)


def find_layer(path: Path, layer: str | None) -> tuple[str, str]:
    """Return GDAL's source and name for the layer that is asked for, or for the only one."""
    with opening(Format.VECTOR):
        layers = pd.concat(
            gpd.list_layers(source).assign(source=source) for source in feature_sources(path)
        )
        placed = layers.dropna(subset="geometry_type")
        if layer is None and len(placed) > 1:
            # A GPX file has five layers, whichever of them it uses.
            filled = list(map(_has_features, placed["source"], placed["name"]))
            placed = placed[filled] if any(filled) else placed
    name = choose_layer(layer, list(layers["name"]), list(placed["name"]), "layer")
    source, *others = layers["source"][layers["name"] == name]
    if others:
        raise ValueError(f"Several folders hold a layer {name!r}. Unpack the one you want.")
    return source, name


def read_parquet(path: Path) -> pd.DataFrame:
    require("pyarrow", "Reading Parquet")
    from pyarrow.parquet import read_schema

    with opening(Format.PARQUET):
        has_geometry = b"geo" in (read_schema(path).metadata or {})
        return gpd.read_parquet(path) if has_geometry else pd.read_parquet(path)


def _has_features(source: str, layer: str) -> bool:
    import pyogrio

    return len(pyogrio.read_dataframe(source, layer=layer, columns=[], max_features=1)) > 0
