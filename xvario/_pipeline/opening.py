"""The field that a call is about, if there is one to speak of."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xvario._checks import as_list, is_list
from xvario._fields.cubes import CubeField
from xvario._fields.doubts import doubt_repeats
from xvario._fields.field import Field
from xvario._fields.frames import FrameField
from xvario._fields.long_table import LongTable, split_date_part
from xvario._fields.regions import are_shapes
from xvario._messages import listing, suggestion
from xvario._pipeline.request import Request


def open_field(data: Any, request: Request, other: Any) -> Field:
    if "xvario_format" in data.attrs and {"lag", "lag_x", "pair"} & set(getattr(data, "dims", ())):
        raise TypeError("This is a result of xvario already, and has no sites. Fit it or plot it.")
    field = _field_of(data, request, other)
    _require_sites(field)
    by, labels = as_list(request.by), None if are_shapes(request.regions) else request.regions
    if isinstance(labels, str | Path) and not field.has(labels):
        labels = None
    padded = isinstance(field, CubeField)
    split = field if request.by is None else LongTable(field, by, labels, padded)
    if split is not field:
        _require_sites(split)
    doubt_repeats(field, by, labels, pooled=request.pool is not None)
    return split


def _field_of(data: Any, request: Request, other: Any) -> Field:
    variables, where = (
        as_list(request.variable),
        {"x": request.x, "y": request.y, "crs": request.crs},
    )
    names = {str(getattr(each, "name", each)) for each in variables}
    if is_list(request.variable) and not 0 < len(variables) == len(names):
        raise ValueError("The list of variables is empty or repeats a name. Name each once.")
    if isinstance(data, xr.DataArray) and variables:
        raise TypeError(
            f"A DataArray takes no variable name, and got {request.variable!r}. Leave it out; "
            "all other arguments go by keyword."
        )
    variables += [] if other is None else [other]
    kind = FrameField if isinstance(data, pd.DataFrame) else CubeField
    return kind(data, variables, as_list(request.by), **where)


def _require_sites(field: Field) -> None:
    if empty := [dim for dim, size in field.steps.items() if size == 0]:
        raise ValueError(f"The data are empty along {listing(empty)}. Check the selection.")
    has_x, has_y = np.isfinite(field.layout.x), np.isfinite(field.layout.y)
    placed = has_x.sum() * has_y.sum() if has_x.shape != has_y.shape else (has_x & has_y).sum()
    if placed < 2:
        raise ValueError(
            f"There is {'only one site' if placed else 'no site'} with a place, and a variogram "
            "needs pairs of points. Check the selection and the geometry."
        )


def pooled_dims(field: Field, pool: Any, paired: bool) -> list[Hashable]:
    pooled = as_list(pool)
    if isinstance(field, LongTable):
        # by="Date.year" makes the dimension "year", which may be pooled under either name.
        pooled = [split_date_part(field.has, dim)[1] or dim for dim in pooled]
    pooled = list(dict.fromkeys(pooled))
    for dim in pooled:
        if dim not in field.steps:
            remedy = suggestion(dim, field.steps) if field.steps else "A table gets them from by=."
            if "." in str(dim):
                remedy = f"Use groupby({dim!r}).map(...), and pool the time within each group."
            raise ValueError(f"pool={dim!r} is no dimension of steps. {remedy}")
    for name, values in zip(field.names, field.values, strict=True):
        if not paired and (lacking := set(pooled) - set(values.dims)):
            raise ValueError(f"{name!r} has no {listing(lacking)} to pool. Take it on its own.")
    return pooled
