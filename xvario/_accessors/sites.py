"""The methods that look at the sites' values, with no pairs."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from xvario._accessors.base import Accessor, with_parameters

if TYPE_CHECKING:
    import geopandas as gpd
    import xarray as xr

    from xvario._fields.locate.systems import CrsLike
    from xvario._fields.selection import Column, Columns, Data, Shapes
    from xvario._pipeline.transforms import TransformLike
    from xvario._space.units import Length
    from xvario.trends import Trend


class SiteMethods(Accessor):
    @with_parameters
    def detrend(
        self,
        variable: Columns | None = None,
        *,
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
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Data:
        """The trend surface, and what is left of the values without it.

        With neither ``trend`` nor ``covariates``, the trend is linear.

        {parameters}

        Returns
        -------
        geopandas.GeoDataFrame or xarray.Dataset
            ``trend`` and ``residual``: as more columns of a copy of the table, or in the input's
            shape.

        Examples
        --------
        >>> import xarray as xr, xvario
        >>> line = xr.DataArray([1, 3, 2, 6], coords={"x": [0, 1, 2, 3]})
        >>> line.vario.detrend(trend="linear").residual.values.round(9)
        array([ 0.1,  0.7, -1.7,  0.9])
        """
        trend = "linear" if trend is None and covariates is None else trend
        from xvario._methods.by_site import detrend

        return detrend(self._study(locals()))

    @with_parameters
    def outliers(
        self,
        variable: Columns | None = None,
        *,
        threshold: float = 3,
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
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Data:
        """Score each value by how far it lies from the others, and flag the outliers.

        The score t is the distance from the median of the region and step, in robust standard
        deviations, after any trend is removed. It is NaN where more than half the values are equal.

        {parameters}
        threshold : float
            The size of t past which a value is flagged.

        Returns
        -------
        geopandas.GeoDataFrame or xarray.Dataset
            ``t`` and ``outlier``: as more columns of a copy of the table, or in the input's shape.

        Examples
        --------
        >>> import xvario
        >>> flagged = xvario.datasets.coalash().vario.outliers("coalash")
        >>> flagged.loc[flagged.t.idxmax(), "geometry"].wkt
        'POINT (5 6)'
        """
        from xvario._methods.by_site import outliers

        return outliers(self._study(locals()), threshold)

    @with_parameters
    def proportional_effect(
        self,
        variable: Columns | None = None,
        *,
        window: Length | None = None,
        regions: Shapes | Column | None = None,
        distance: CrsLike = "auto",
        units: str | None = None,
        transform: TransformLike | None = None,
        weights: Column | None = None,
        pool: Hashable | Sequence[Hashable] | None = None,
        by: Columns | None = None,
        x: Hashable | None = None,
        y: Hashable | None = None,
        z: bool | Column | None = None,
        crs: CrsLike | None = None,
    ) -> xr.Dataset:
        """Whether the spread of the values grows with their local mean, and by what power.

        The variance in each window or region is taken to follow its mean to the power ``exponent``.
        If that is near 0, you need no relative variogram. Otherwise give it to `local_relative`.

        {parameters}
        window : float or str, optional
            In place of ``regions``, the side of square windows that tile the data. By default
            each holds some 25 sites or more.

        Returns
        -------
        xarray.Dataset
            ``local_mean``, ``local_std`` and ``sites`` over ``region`` or ``window``, and
            ``exponent``.

        Examples
        --------
        >>> import xarray as xr, xvario
        >>> line = xr.DataArray([1, 3, 10, 30], coords={"x": [0, 1, 2, 3]})
        >>> round(line.vario.proportional_effect(window=2).exponent.item(), 9)
        2.0
        """
        from xvario._methods.proportional_effect import proportional_effect

        return proportional_effect(self._study(locals()), window)

    def to_geodataframe(self, regions: Shapes | None = None) -> gpd.GeoDataFrame:
        """Turn a result or fit by region, window or site into a layer, ready for ``to_file``.

        There is a row for each of those, and for each step or lag that the result still has.
        Windows and sites become points. The parameters of nested structures become columns such as
        ``range_0`` and ``range_1``, and labels that a GeoPackage cannot hold become text.

        Parameters
        ----------
        regions : polygons, optional
            For a result by region, the polygons whose index holds its labels. Each keeps its row
            and its columns, with or without sites. Those that share a label are merged.

        Returns
        -------
        geopandas.GeoDataFrame

        Examples
        --------
        >>> import xvario
        >>> soil = xvario.datasets.meuse()
        >>> local = soil.vario.moving_variogram("zinc", radius=900, at=soil[:3], bins=4)
        >>> layer = local.isel(lag=0).vario.to_geodataframe()
        >>> len(layer), layer.crs.to_epsg(), "semivariance" in layer
        (3, 28992, True)
        """
        from xvario._methods.layers import to_geodataframe

        return to_geodataframe(self._data, regions)
