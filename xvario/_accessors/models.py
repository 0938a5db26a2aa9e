"""The methods that fit models to a result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from xvario._accessors.base import Accessor

if TYPE_CHECKING:
    import xarray as xr

    from xvario.models import Coregionalization, Model, SpaceTimeModel


class ModelMethods(Accessor):
    def fit(
        self,
        model: str | Model | SpaceTimeModel | Sequence[str | Model | SpaceTimeModel] = "spherical",
        *,
        weighting: str = "cressie",
        fixed: Mapping[str, object] | None = None,
        anisotropy: bool | Literal["each"] = False,
        metric: str | None = None,
    ) -> xr.Dataset:
        """Fit a nugget and a model to this variogram, for every step, region, direction and dip.

        The search is global, so it needs no start values and does not depend on the units. A
        dask-backed variogram gives a lazy fit. The `cross_variogram` of a list gets a linear model
        of coregionalisation, whose nugget and sills are over ``variable`` and ``other_variable``.

        Parameters
        ----------
        model : str, Model, or a list of these
            The name of a class of `xvario.models` in snake_case, or a sum of up to three such as
            ``"exponential + spherical"``. ``"auto"`` takes the best of spherical, exponential and
            Gaussian for each step. An object's ranges and shapes are one more start of the
            search. A list makes the dimension ``variogram_model``, to compare by ``loss``.
            A space-time variogram takes ``"separable(exponential, spherical)"``,
            ``"product_sum(exponential, spherical)"``, ``"metric(matern)"``,
            ``"sum_metric(spherical, exponential, spherical)"``, each with any curves as its space,
            time and joint parts, or ``"gneiting"``. A part's parameters have its name in front, as
            in ``space_range``. One time lag or one lag of such a result takes a plain model.
        weighting : {"cressie", "pairs", "gstat", "equal"}
            What each bin's squared misfit is multiplied by: its pairs over the model squared, its
            pairs, its pairs over its distance squared, or 1. The first and third favour the short
            lags, which matter most to kriging.
        fixed : dict, optional
            Parameters to hold, such as ``{"nugget": 0}``, ``{"sill": 1}`` or
            ``{"range": "5 km"}``. If several structures have the parameter, give a list with an
            entry for each structure, and None for those left free.
        anisotropy : bool or "each"
            Fit all directions together, for the ``azimuth`` of the longest range and the
            ``ratio`` of the shortest to it. ``"each"`` gives every structure its own, and allows
            zonal anisotropy. Needs three directions or more. With ``z=``, all dips are fitted
            together too, and two or more give the ``vertical_ratio``, with or without directions.
            A ``plunge`` and a ``roll`` can be fixed, and are not fitted.
        metric : {"arc", "chord"}, optional
            On the globe, what the model is a function of. By default the arc, or the chord for a
            curve too smooth to be valid otherwise. Exports are exact with ``"chord"`` for GSTools
            and ``"arc"`` for PyKrige and gstat.

        Returns
        -------
        xarray.Dataset
            ``nugget``, ``partial_sill``, ``range``, any shape parameters, ``sill``,
            ``effective_range``, ``loss``, ``status``, ``model_name``, ``model_metric``, ``rmse``
            and ``r_squared``. A sum adds the dimension ``structure``. A step that cannot be fitted
            has NaN. The simulations of ``envelope(model=...)`` are fitted too, and give intervals
            such as ``range_lower`` and ``range_upper``.

        Examples
        --------
        >>> import xvario
        >>> variogram = xvario.datasets.meuse().vario.variogram(
        ...     "zinc", transform="log", lag=100, max_lag=1500
        ... )
        >>> fit = variogram.vario.fit("spherical", weighting="gstat")
        >>> print(f"{fit.nugget:.3f} {fit.sill:.3f} {fit.range:.0f} {fit.status.item()}")
        0.062 0.651 943 ok
        """
        from xvario._fitting import fit

        return fit(self._data, model, weighting, fixed, anisotropy, metric)

    def model(self) -> Model | Coregionalization | SpaceTimeModel:
        """The model that this fit describes. Select one fit first if there are several.

        Returns
        -------
        xvario.models.Model or xvario.models.SpaceTimeModel
            Call it with distances, or export it with ``to_gstools()``, ``to_pykrige()`` or
            ``to_gstat()``. The fit of several variables gives a `xvario.models.Coregionalization`.

        Examples
        --------
        >>> import xvario
        >>> variogram = xvario.datasets.meuse().vario.variogram("zinc", transform="log")
        >>> fit = variogram.vario.fit(fixed={"nugget": 0.1, "sill": 0.6, "range": "1 km"})
        >>> fit.vario.model()
        Nugget(partial_sill=0.1) + Spherical(partial_sill=0.5, range=1000)
        """
        from xvario._fitting import fitted_model

        return fitted_model(self._data)
