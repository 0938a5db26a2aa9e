"""The methods that look into the pairs behind a variogram."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from xvario._accessors.base import Accessor, with_parameters

if TYPE_CHECKING:
    import xarray as xr

    from xvario._fields.locate.systems import CrsLike
    from xvario._fields.selection import Column, Columns, Shapes
    from xvario._pipeline.transforms import TransformLike
    from xvario._space.units import Length
    from xvario.estimators._panel import Estimators
    from xvario.models import Model
    from xvario.trends import Trend


class PairMethods(Accessor):
    @with_parameters
    def cloud(
        self,
        variable: Columns | None = None,
        *,
        max_pairs: int = 1_000_000,
        max_lag: Length | None = None,
        directions: int | Sequence[float] | None = None,
        tolerance: float | None = None,
        bandwidth: Length | None = None,
        dips: float | Sequence[float] | None = None,
        dip_tolerance: float | None = None,
        vertical_bandwidth: Length | None = None,
        distance: CrsLike = "auto",
        units: str | None = None,
        regions: Shapes | Column | None = None,
        transform: TransformLike | None = None,
        trend: str | Trend | None = None,
        covariates: Columns | None = None,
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
        """Every pair up to ``max_lag``, with its semivariance and its two sites.

        Use it to find the sites behind a spike in the variogram.

        {parameters}
        max_pairs : int
            Past this many, return a seeded uniform sample of the pairs, with a warning.

        Returns
        -------
        xarray.Dataset
            Over ``pair``: ``distance``, ``azimuth``, the labels ``tail_site`` and ``head_site``,
            and for each step ``semivariance`` and ``root_difference``. A pair with a value missing
            in a step is NaN there.

        Examples
        --------
        >>> import xarray as xr, xvario
        >>> line = xr.DataArray([1, 3, 2, 6], coords={"x": [0, 1, 2, 3]})
        >>> pairs = line.vario.cloud(max_lag=1)
        >>> pairs.semivariance.values, pairs.head_site.values
        (array([2. , 0.5, 8. ]), array([1, 2, 3]))
        """
        from xvario._methods.cloud import cloud

        return cloud(self._study(locals()), max_pairs)

    @with_parameters
    def lag_quantiles(
        self,
        variable: Columns | None = None,
        *,
        quantiles: float | Sequence[float] = (0, 0.25, 0.5, 0.75, 1),
        lag: Length | None = None,
        max_lag: Length | None = None,
        lag_tolerance: Length | None = None,
        bins: int | str | Sequence[Length] | None = None,
        pairs_per_bin: int | None = None,
        directions: int | Sequence[float] | None = None,
        tolerance: float | None = None,
        bandwidth: Length | None = None,
        dips: float | Sequence[float] | None = None,
        dip_tolerance: float | None = None,
        vertical_bandwidth: Length | None = None,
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
        """Quantiles of the pairs' semivariances in each bin, for box plots.

        {parameters}
        quantiles : float or list of float
            Shares from 0 to 1, interpolated as `numpy.quantile` does.

        Returns
        -------
        xarray.Dataset
            ``semivariance`` and ``root_difference`` over ``lag`` and ``quantile``; ``pairs`` and
            ``distance``.

        Examples
        --------
        >>> import xarray as xr, xvario
        >>> line = xr.DataArray([1, 3, 2, 6], coords={"x": [0, 1, 2, 3]})
        >>> line.vario.lag_quantiles(lag=1, max_lag=1).semivariance.values
        array([[0.5 , 1.25, 2.  , 5.  , 8.  ]])
        """
        from xvario._methods.lag_quantiles import lag_quantiles

        return lag_quantiles(self._study(locals()), quantiles)

    @with_parameters
    def envelope(
        self,
        variable: Columns | None = None,
        *,
        model: xr.Dataset | Model | None = None,
        simulations: int = 199,
        permutations: int = 99,
        level: float = 0.95,
        lag: Length | None = None,
        max_lag: Length | None = None,
        lag_tolerance: Length | None = None,
        bins: int | str | Sequence[Length] | None = None,
        pairs_per_bin: int | None = None,
        directions: int | Sequence[float] | None = None,
        tolerance: float | None = None,
        bandwidth: Length | None = None,
        dips: float | Sequence[float] | None = None,
        dip_tolerance: float | None = None,
        vertical_bandwidth: Length | None = None,
        estimator: Estimators = "classical",
        distance: CrsLike = "auto",
        units: str | None = None,
        regions: Shapes | Column | None = None,
        transform: TransformLike | None = None,
        trend: str | Trend | None = None,
        covariates: Columns | None = None,
        weights: Column | None = None,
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
        """The variogram, and the band in which it would lie under a model, or with no structure.

        Without ``model``, the values are shuffled among the sites of each region and step, after
        any trend is removed. With it, Gaussian fields are drawn at the sites that have values, and
        each goes through the same trend, estimator and bins. `fit` on that result gives intervals.

        {parameters}
        model : fit or Model, optional
            The model of the transformed values. A fit gives each variable, region and step the
            model that has its label. Past 5,000 sites in a region and step, give ``sample``.
        simulations : int
            The number of fields that are drawn under ``model``.
        permutations : int
            The number of shuffles, where there is no ``model``.
        level : float
            The share of the shuffles or fields that the band holds in each bin.

        Returns
        -------
        xarray.Dataset
            As `variogram`, with ``lower`` and ``upper``. Under a model it also has ``simulated``,
            the semivariances of each field, over ``simulation``.

        Examples
        --------
        >>> import xvario
        >>> band = xvario.datasets.meuse().vario.envelope("zinc", transform="log", lag=200)
        >>> (band.semivariance < band.lower).values[:3]
        array([ True,  True, False])
        """
        if (simulations != 199) if model is None else (permutations != 99):
            raise ValueError("Give simulations= with a model=, and permutations= without one.")
        if model is not None:
            from xvario._likelihood.simulation import envelope_under_model

            return envelope_under_model(self._study(locals()), model, simulations, level)
        from xvario._methods.envelope import envelope

        return envelope(self._study(locals()), permutations, level)

    @with_parameters
    def influence(
        self,
        variable: Columns | None = None,
        *,
        biweight: bool = False,
        lag: Length | None = None,
        max_lag: Length | None = None,
        lag_tolerance: Length | None = None,
        bins: int | str | Sequence[Length] | None = None,
        pairs_per_bin: int | None = None,
        directions: int | Sequence[float] | None = None,
        tolerance: float | None = None,
        bandwidth: Length | None = None,
        dips: float | Sequence[float] | None = None,
        dip_tolerance: float | None = None,
        vertical_bandwidth: Length | None = None,
        estimator: Estimators = "classical",
        distance: CrsLike = "auto",
        units: str | None = None,
        regions: Shapes | Column | None = None,
        transform: TransformLike | None = None,
        trend: str | Trend | None = None,
        covariates: Columns | None = None,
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
        """How much each site changes each bin of the variogram.

        The estimator must be ``"classical"`` or ``"cressie_hawkins"``. A trend is fitted once, with
        all the sites.

        {parameters}
        biweight : bool
            Also give each site's ``weight``: the mean weight of its pairs in the biweight
            estimator.

        Returns
        -------
        xarray.Dataset
            Over ``site`` and ``lag``: ``site_pairs``, the exact ``change`` that the site makes, and
            the ``influence`` expected of a value so far from the median. Over ``site``: ``t``.

        Examples
        --------
        >>> import xvario
        >>> cores = xvario.datasets.coalash()
        >>> result = cores.vario.influence("coalash", lag=1, max_lag=5, distance="projected")
        >>> cores.loc[result.change.sum("lag").idxmax().item(), "coalash"].item()
        17.61
        """
        from xvario._methods.influence import influence

        return influence(self._study(locals()), biweight)
