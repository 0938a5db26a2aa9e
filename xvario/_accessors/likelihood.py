"""The methods that fit a model to the values themselves, or check one against them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from xvario._accessors.base import Accessor, with_parameters

if TYPE_CHECKING:
    import xarray as xr

    from xvario._fields.locate.systems import CrsLike
    from xvario._fields.selection import Column, Columns, Shapes
    from xvario._pipeline.transforms import TransformLike
    from xvario.models import Model
    from xvario.trends import Trend


class LikelihoodMethods(Accessor):
    @with_parameters
    def cross_validate(
        self,
        variable: Columns | None = None,
        *,
        model: xr.Dataset | Model | Sequence[xr.Dataset | Model],
        neighbors: int | None = None,
        distance: CrsLike = "auto",
        units: str | None = None,
        regions: Shapes | Column | None = None,
        transform: TransformLike | None = None,
        trend: str | Trend | None = None,
        covariates: Columns | None = None,
        pool: Hashable | Sequence[Hashable] | None = None,
        by: Columns | None = None,
        x: Hashable | None = None,
        y: Hashable | None = None,
        crs: CrsLike | None = None,
        sample: int | None = None,
        seed: int = 0,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> xr.Dataset:
        """Check a model by kriging each site from all the others in its region and step.

        The kriging is ordinary, or universal with a polynomial ``trend`` or ``covariates``. The
        model is not refitted. ``pool`` joins the summaries, and changes no prediction.

        {parameters}
        model : fit, Model, or a list of these
            A fit gives each variable, region and step the model that has its label. A list, or a
            fit of several models, makes the dimension ``variogram_model``.
        neighbors : int, optional
            Predict each site from this many of the nearest. It is needed past 5,000 sites in a
            region and step.

        Returns
        -------
        xarray.Dataset
            Over ``site``, after the transform: ``observed``, ``predicted``, ``error`` (observed
            less predicted), ``standard_error`` and ``z_score``. For each region and step:
            ``mean_error``, ``rmse``, ``mean_squared_z``, ``median_squared_z`` and ``status``.
            Under a right Gaussian model the mean of z² is near 1, and its median near 0.455.

        Examples
        --------
        >>> import xvario
        >>> from xvario.models import Nugget, Spherical
        >>> model = Nugget(0.04) + Spherical(0.59, 874)
        >>> check = xvario.datasets.meuse().vario.cross_validate(
        ...     "zinc", model=model, transform="log"
        ... )
        >>> print(f"{check.rmse:.3f} {check.mean_squared_z:.2f}")
        0.389 0.86
        """
        arguments = locals() | {"pool": None}
        from xvario._likelihood.cross_validation import cross_validate

        return cross_validate(self._study(arguments), model, neighbors, pool)
