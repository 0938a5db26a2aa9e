"""The methods that compute variograms and their kin."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import xarray as xr

from xvario._accessors.base import Accessor, with_parameters
from xvario._checks import is_list

if TYPE_CHECKING:
    from xvario._fields.locate.systems import CrsLike
    from xvario._fields.selection import Column, Columns, Shapes
    from xvario._pipeline.transforms import TransformLike
    from xvario._space.times import Duration
    from xvario._space.units import Length
    from xvario.estimators._panel import Estimators
    from xvario.trends import Trend


class VariogramMethods(Accessor):
    @with_parameters
    def variogram(
        self,
        variable: Columns | None = None,
        *,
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
        """The empirical variogram, by lag and direction, for every region and step.

        The pairs of sites are sorted into bins by their distance. A bin's semivariance is half the
        mean squared difference of its pairs' values, unless you choose another ``estimator``. A
        step is one map of values, such as a month: every dimension that is not spatial is kept.

        {parameters}

        Returns
        -------
        xarray.Dataset
            ``semivariance``, ``pairs`` and the pairs' mean ``distance``; and the number of
            ``sites`` used and of ``sites_dropped``. It is lazy if the input is backed by dask.

        Examples
        --------
        >>> import xvario
        >>> soil = xvario.datasets.meuse()
        >>> result = soil.vario.variogram("zinc", transform="log", lag=100, max_lag=400)
        >>> result.semivariance.values.round(2)
        array([0.13, 0.21, 0.3 , 0.38])

        Four values on a line can be checked by hand. At lag 1 they give (2² + 1² + 4²) / 3 / 2.

        >>> import xarray as xr
        >>> line = xr.DataArray([1, 3, 2, 6], coords={"x": [0, 1, 2, 3]})
        >>> result = line.vario.variogram(lag=1, max_lag=3)
        >>> result.semivariance.values.round(9), result.pairs.values
        (array([ 3.5,  2.5, 12.5]), array([3, 2, 1]))
        """
        from xvario._methods.variogram import variogram

        return variogram(self._study(locals()))

    @with_parameters
    def space_time_variogram(
        self,
        variable: Columns | None = None,
        *,
        time: Column | None = None,
        time_lag: Duration | None = None,
        max_time_lag: Duration | None = None,
        lag: Length | None = None,
        max_lag: Length | None = None,
        lag_tolerance: Length | None = None,
        bins: int | str | Sequence[Length] | None = None,
        pairs_per_bin: int | None = None,
        directions: int | Sequence[float] | None = None,
        tolerance: float | None = None,
        bandwidth: Length | None = None,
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
        """The variogram by time lag and lag, for station records, gridded series and tracks.

        Every pair of observations counts once, a site with itself at another time too. A transform,
        a trend and any screening take the whole record of a region at once. Estimators that rank
        the pairs are refused.

        {parameters}
        time : name, optional
            The dimension, coordinate or column of times: by default the only one of dates. Any
            ordered numbers may stand for it, such as years or depths.
        time_lag : float, str or timedelta, optional
            The step between time lags: a number of days or of a numeric axis's own unit, or text
            such as ``"6 h"``. By default the usual step between the times.
        max_time_lag : float, str or timedelta, optional
            The last time lag. By default ten steps, or a third of the record if that is less.

        Returns
        -------
        xarray.Dataset
            ``semivariance``, ``pairs`` and their mean ``distance`` and ``time_distance``, over
            ``time_lag``, ``lag`` and any ``direction``. The first lag is 0, and holds the pairs at
            one place.

        Examples
        --------
        >>> import xvario
        >>> air = xvario.datasets.pm10_germany()
        >>> both = air.vario.space_time_variogram("pm10", max_time_lag="2 days")
        >>> both.semivariance.sel(lag=0).values.round(1)
        array([ nan, 37.8, 66.9])
        """
        from xvario._methods.space_time import space_time_variogram

        return space_time_variogram(self._study(locals(), across_time=True))

    @with_parameters
    def moving_variogram(
        self,
        variable: Columns | None = None,
        *,
        radius: Length,
        spacing: Length | None = None,
        at: Shapes | Sequence[Sequence[float]] | None = None,
        min_sites: int = 30,
        lag: Length | None = None,
        max_lag: Length | None = None,
        lag_tolerance: Length | None = None,
        bins: int | str | Sequence[Length] | None = None,
        pairs_per_bin: int | None = None,
        directions: int | Sequence[float] | None = None,
        tolerance: float | None = None,
        bandwidth: Length | None = None,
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
        """A variogram in each of many round windows, to map how the structure changes.

        Each window gets what `variogram` gives for its sites alone, with a transform and a trend
        of its own. The lags reach the radius by default. The result's `fit` is a set of maps, which
        rioxarray and GDAL place. ``regions`` needs ``pool="region"`` here, and keeps the pairs of
        a window from crossing a border.

        {parameters}
        radius : float or str
            A window holds the sites within this length of its centre, written as ``lag`` is.
        spacing : float or str, optional
            The step between the centres, by default half the radius. On the globe it becomes the
            nearest angle that divides 90°.
        at : points, optional
            The centres, in place of a grid of them: a GeoDataFrame or GeoSeries in any CRS, shapely
            points, or (x, y) pairs. They make the dimension ``window``, labelled by their index.
        min_sites : int
            A window with fewer ``sites`` has NaN and no pairs.

        Returns
        -------
        xarray.Dataset
            As from `variogram`, with ``local_mean``, over ``y`` and ``x`` or over ``window``.

        Examples
        --------
        >>> import xvario
        >>> walker = xvario.datasets.walker_lake_grid()
        >>> local = walker.vario.moving_variogram("V", radius=40)
        >>> dict(local.semivariance.sizes)
        {'y': 16, 'x': 14, 'lag': 20}
        """
        from xvario._methods.moving_variogram import moving_variogram

        return moving_variogram(self._study(locals()), radius, spacing, at, min_sites)

    @with_parameters
    def local_relative(
        self,
        variable: Columns | None = None,
        *,
        regions: Shapes | Column,
        exponent: float = 2,
        min_pairs: int = 1,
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
        """One relative variogram from regions whose spread grows with their mean.

        Each region's variogram is divided by a power of its mean, and these are then averaged by
        their pairs. `proportional_effect` tells whether you need it. Values must not be negative,
        and a trend is refused.

        {parameters}
        exponent : float
            The power of each region's mean: 2 if the standard deviation is in proportion to the
            mean, 1 if the variance is.
        min_pairs : int
            Leave out a region's bin if it has fewer pairs.

        Returns
        -------
        xarray.Dataset
            As `variogram`, and over ``region``: ``regional_semivariance``, ``regional_pairs`` and
            ``regional_mean``.

        Examples
        --------
        >>> import xvario
        >>> soil = xvario.datasets.meuse()
        >>> result = soil.vario.local_relative("zinc", regions="lime", lag=300, max_lag=900)
        >>> result.regional_mean.values.round()
        array([321., 845.])
        """
        from xvario._methods.local_relative import local_relative

        return local_relative(self._study(locals()), exponent, min_pairs)

    @with_parameters
    def cross_variogram(
        self,
        variable: Columns | None = None,
        other: Column | None = None,
        *,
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
    ) -> xr.Dataset:
        """How two variables change together with distance, or every pair of a list of variables.

        It is half the mean product of their differences, over the sites that have both. A transform
        or trend applies to each. On a DataArray, give only the other variable. The result for a
        list can be fitted with a model of coregionalisation.

        {parameters}
        other : name or DataArray
            The second variable, unless the first is a list.

        Returns
        -------
        xarray.Dataset
            As `variogram`. For a list it is over ``variable`` and ``other_variable``, with the
            variables' own variograms on the diagonal.

        Examples
        --------
        >>> import xvario
        >>> soil = xvario.datasets.meuse()
        >>> matrix = soil.vario.cross_variogram(["zinc", "lead"], transform="log")
        >>> dict(matrix.semivariance.sizes)
        {'variable': 2, 'other_variable': 2, 'lag': 15}

        It is negative where one variable falls as the other rises.

        >>> import xarray as xr
        >>> line = xr.DataArray([1, 3, 2, 6], coords={"x": [0, 1, 2, 3]})
        >>> line.vario.cross_variogram(-2 * line, lag=1, max_lag=3).semivariance.values.round(9)
        array([ -7.,  -5., -25.])
        """
        from xvario._methods.cross_variogram import cross_variogram, cross_variogram_matrix

        if other is None and is_list(variable) and not isinstance(self._data, xr.DataArray):
            return cross_variogram_matrix(self._study(locals()))
        if other is None and isinstance(self._data, xr.DataArray):
            variable, other = None, variable
        if other is None or is_list(other) or is_list(variable):
            raise TypeError(
                "cross_variogram takes two single variables or one list: cross_variogram('a', "
                "'b'), cross_variogram(['a', 'b', 'c']), or on a DataArray cross_variogram(other)."
            )
        if variable is None and not isinstance(self._data, xr.DataArray):
            raise TypeError("cross_variogram takes two variables, and the first is not named.")
        return cross_variogram(self._study(locals()))

    @with_parameters
    def indicator_variogram(
        self,
        variable: Columns | None = None,
        *,
        thresholds: float | Sequence[float] | str | None = None,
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
        """The variogram of an indicator, for each of some thresholds or for each category.

        An indicator is 1 where the value is at most the threshold, or is the category, and else 0.
        A missing value stays missing. A trend is removed from the indicators.

        {parameters}
        thresholds : float, list of float or "categories", optional
            By default the quartiles of all the values. Text, categories, booleans and variables
            with CF's ``flag_values`` take none. ``"categories"`` takes each distinct number for a
            category, as in a raster of land cover.

        Returns
        -------
        xarray.Dataset
            As `variogram`, with the ``proportion`` of ones, over ``threshold`` or ``category``.

        Examples
        --------
        >>> import xvario
        >>> soil = xvario.datasets.meuse()
        >>> result = soil.vario.indicator_variogram("zinc", thresholds=[200, 500])
        >>> result.proportion.values.round(2)
        array([0.28, 0.63])
        """
        from xvario._methods.indicator_variogram import indicator_variogram
        from xvario._pipeline.options import Options

        return indicator_variogram(self._data, Options.of(locals()), thresholds)

    @with_parameters
    def covariogram(
        self,
        variable: Columns | None = None,
        *,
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
        """The covariance and the correlation of the values, by lag and direction.

        Each pair runs from a tail to a head, and a bin's tails and heads are each taken about their
        own mean. Without directions the head is the eastern end, so the result changes a little
        when the data are rotated.

        {parameters}

        Returns
        -------
        xarray.Dataset
            ``covariance``, ``correlation``, ``pairs`` and ``distance``.

        Examples
        --------
        >>> import xarray as xr, xvario
        >>> line = xr.DataArray([1, 3, 2, 6], coords={"x": [0, 1, 2, 3]})
        >>> line.vario.covariogram(lag=1, max_lag=2).covariance.values.round(3)
        array([-0.333,  2.   ])
        """
        from xvario._methods.covariogram import covariogram

        return covariogram(self._study(locals()))

    @with_parameters
    def variogram_map(
        self,
        variable: Columns | None = None,
        *,
        lag: Length | None = None,
        max_lag: Length | None = None,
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
        """The semivariance at every offset east and north, which shows anisotropy at a glance.

        The map's cells are squares of side ``lag``, centred on its multiples up to ``max_lag`` each
        way; by default there are fewer for few points. On a globe, east and north are those at each
        pair's midpoint.

        {parameters}

        Returns
        -------
        xarray.Dataset
            ``semivariance``, ``pairs`` and ``distance`` over ``lag_y`` and ``lag_x``. Each pair
            shows twice, at opposite offsets.

        Examples
        --------
        >>> import xarray as xr, xvario
        >>> line = xr.DataArray([1, 3, 2, 6], coords={"x": [0, 1, 2, 3]})
        >>> line.vario.variogram_map(lag=1, max_lag=2).pairs.sel(lag_y=0).values
        array([2, 3, 0, 3, 2])
        """
        from xvario._methods.variogram import variogram_map

        return variogram_map(self._study(locals()))
