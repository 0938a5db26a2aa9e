"""Fitted models as code to paste into gstat, GSTools or PyKrige."""

import math

import numpy as np
import xarray as xr

from xvario._cli.printing import labels_of
from xvario._fitting.coregionalization import MATRIX
from xvario._messages import listing
from xvario.models import Coregionalization, Model, SpaceTimeModel

_MOST_MODELS = 100
AnyModel = Model | SpaceTimeModel | Coregionalization


def export(fit: xr.Dataset, tool: str) -> str:
    """Write each model under a comment that says whose it is. Users' text is only ever there."""
    own = ("structure", "term", *(MATRIX if set(MATRIX) <= set(fit.dims) else ()))
    sizes = {dim: size for dim, size in fit.sizes.items() if dim not in own}
    if (count := math.prod(sizes.values())) > _MOST_MODELS:
        raise ValueError(
            f"There are {count:,} fits along {listing(sizes)}, too many to paste. Choose some "
            "with --sel, join them with --pool, or save them with --fit-output."
        )
    parts = ["import gstools"] if tool == "gstools" else []
    for number, index in enumerate(np.ndindex(*sizes.values()), start=1):
        one = fit.isel(dict(zip(sizes, index, strict=True)))
        facts = labels_of(one) | {"status": str(one["status"].values.flat[0])}
        facts |= {"lengths in": str(one["length_units"].values)} if "length_units" in one else {}
        comment = "# " + "; ".join(f"{name}: {fact}" for name, fact in facts.items())
        # Some editors and R would join the next line to one that ends in a backslash.
        lines = [comment.rstrip("\\")]
        if count == 1 or one["loss" if "loss" in one else "aic"].notnull().any():
            lines += _code(one.vario.model(), tool, "model" if count == 1 else f"model_{number}")
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def _code(model: AnyModel, tool: str, name: str) -> list[str]:
    if isinstance(model, Coregionalization):
        if tool != "gstat":
            raise ValueError("Only gstat takes a model of several variables. Use --export gstat.")
        return [model.to_gstat()]
    if tool == "gstat":
        return [f"{name} <- {model.to_gstat()}"]
    if tool == "gstools":
        return [f"{name} = {model._gstools_call()}"]
    arguments, solid = model.to_pykrige(), isinstance(model, Model) and model.dimensions == 3
    usage = f"# pykrige.OrdinaryKriging{'3D(x, y, z' if solid else '(x, y'}, values, **{name})"
    if isinstance(model, Model) and "variogram_function" in arguments:
        terms = (f"models.{type(each).__name__}(**{vars(each)})" for each in model.structures)
        built = f"({' + '.join(terms)}){model._sphere or ''}"
        call = f"to_pykrige({'dimensions=3' * solid})"
        return ["from xvario import models", f"{name} = {built}.{call}", usage]
    return [f"{name} = {_literal(arguments)!r}", usage]


def _literal(value: object) -> object:
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    return value.item() if isinstance(value, np.generic) else value
