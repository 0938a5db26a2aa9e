"""The methods that fit a model to the values themselves, or check one against them."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal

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
    def fit_likelihood(
        self,
        variable: Columns | None = None,
        *,
        model: str | Model | Sequence[str | Model] = "spherical",
        method: str = "reml",
        level: float = 0.95,
        fixed: Mapping[str, object] | None = None,
        anisotropy: bool | Literal["each"] = False,
        metric: str | None = None,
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
        z: bool | Column | None = None,
        crs: CrsLike | None = None,
        sample: int | None = None,
        seed: int = 0,
        threads: int | None = None,
        progress: bool | None = None,
        max_memory: float | str = "2 GB",
    ) -> xr.Dataset:
        """Fit a nugget and a model to the values themselves, with an interval for each parameter.

        The values are taken for a Gaussian field after the transform. Its mean is a constant, or
        a polynomial ``trend`` and ``covariates``, and is estimated along with the model. No bins
        and no start values are needed. Pooled steps and regions share the model, and each keeps a
        mean of its own.

        {parameters}
        model : str, Model, or a list of these
            As in `fit`, but it must have a sill. A list makes the dimension ``variogram_model``,
            to compare by ``aic``.
        method : {"reml", "ml"}
            Restricted maximum likelihood allows for the estimation of the mean, and is less
            biased. Use ``"ml"`` to compare fits that differ in their trend or covariates.
        level : float
            The confidence level of the intervals.
        fixed : dict, optional
            Parameters to hold, as in `fit`.
        anisotropy : bool or "each"
            Also fit an ``azimuth`` and a ``ratio``, for the whole model or for each structure,
            and with ``z`` a ``vertical_ratio``. It needs a flat map.
        metric : {"arc", "chord"}, optional
            On the globe, what the model is a function of. By default the arc, or the chord if
            the curve is, or may turn out, too smooth to be valid otherwise.
        neighbors : int, optional
            Use Vecchia's approximation, in which each site depends on this many others; 30 is
            usual. It is needed past 5,000 sites in a region and step.

        Returns
        -------
        xarray.Dataset
            A fit, as `fit` gives, with ``log_likelihood`` and ``aic``. The sill and each free
            parameter have a profile interval, such as ``range_lower`` to ``range_upper``; an end
            that the data do not set is 0 or inf. The mean is in ``coefficient`` and
            ``coefficient_error``, over ``term``.

        Examples
        --------
        >>> import xvario
        >>> fit = xvario.datasets.meuse().vario.fit_likelihood(
        ...     "zinc", model="exponential", transform="log", covariates="dist"
        ... )
        >>> print(f"{fit.range:.0f} m, from {fit.range_lower:.0f} to {fit.range_upper:.0f}")
        784 m, from 398 to 3325
        """
        study = self._study(locals())
        from xvario._likelihood.fit import fit_likelihood

        return fit_likelihood(study, model, method, level, fixed, anisotropy, metric, neighbors)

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
        z: bool | Column | None = None,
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
            Predict each site from this many of the nearest, which with ``z`` are the nearest
            under the model's anisotropy. It is needed past 5,000 sites in a region and step.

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
