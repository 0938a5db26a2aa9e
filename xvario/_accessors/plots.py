"""The methods that draw."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from xvario._accessors.base import Accessor, with_parameters

if TYPE_CHECKING:
    import numpy as np
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from xvario._fields.locate.systems import CrsLike
    from xvario._fields.selection import Column, Columns, Data, Shapes
    from xvario._pipeline.transforms import TransformLike
    from xvario.models import Coregionalization, Model, SpaceTimeModel
    from xvario.trends import Trend


class PlotMethods(Accessor):
    def plot(
        self,
        *,
        model: xr.Dataset | Model | SpaceTimeModel | Coregionalization | None = None,
        style: str | None = None,
        hue: Hashable | None = None,
        col: Hashable | None = None,
        row: Hashable | None = None,
        col_wrap: int | None = None,
        ax: Axes | Sequence[Axes] | np.ndarray | None = None,
        label: str | None = None,
        figsize: tuple[float, float] | None = None,
        variance: bool = False,
        regions: Shapes | None = None,
    ) -> Data:
        """Draw this result in the way that suits its kind.

        Directions and estimators become series, regions and variables become panels, and more
        than 16 steps or regions become a heat map. Markers grow with a bin's pairs; bins with
        fewer than 30 are hollow or hatched. Regions with no site in any step are left out. A lazy
        result is computed. The matrix of several variables is a triangle of panels. Moving
        windows become maps, on which doubtful values are grey and ellipses show anisotropy.

        Parameters
        ----------
        model : Dataset or Model, optional
            A fit, whose curves go with the series of the same labels, or an object from
            `xvario.models`, which goes with them all. Nugget, sill and range are marked; on a heat
            map, polar view or variogram map, the range alone. A space-time model gives a curve for
            each time lag, or contours on a heat map. A fit's intervals are shown too.
        style : str, optional
            For variograms and covariograms ``"lines"``, ``"heatmap"`` or ``"polar"``, and for the
            latter also ``"correlation"``. For clouds and box plots ``"squared"`` or ``"root"``.
            For influence ``"lines"`` or ``"map"``. For outliers ``"map"`` or ``"count"``. For fits
            ``"lines"`` or ``"parameters"``. For space-time variograms ``"lines"``, ``"heatmap"`` or
            ``"margins"``. For a cross-validation ``"checks"``, ``"map"`` or ``"summary"``.
            Moving windows and their fits also have ``"map"``.
        hue, col, row : name, optional
            The dimension to spread over colours, columns of panels, or rows.
        col_wrap : int, optional
            The most panels in a row, where they run over one dimension.
        ax : Axes or array of Axes, optional
            Where to draw: one for each panel. By default a new figure.
        label : str, optional
            The name of the series in the legend, to tell apart several plots on one ``ax``. With
            several series it goes before the name of each.
        figsize : (float, float), optional
            The width and height of the new figure, in inches. Not with ``ax``.
        variance : bool
            Draw the variance of the values as a level line, to compare with the sill.
        regions : polygons, optional
            Draw a result or a fit by region as maps of these polygons, in their own CRS. Their
            index must hold the result's labels.

        Returns
        -------
        matplotlib.axes.Axes or numpy.ndarray
            The Axes; or for panels an array of them, which is flat if they run over one dimension.

        Examples
        --------
        >>> import matplotlib.pyplot as plt, xvario
        >>> variogram = xvario.datasets.meuse().vario.variogram("zinc", transform="log")
        >>> ax = variogram.vario.plot(model=variogram.vario.fit("spherical"))
        >>> ax.get_title(), ax.get_xlabel(), ax.get_ylabel()
        ('log zinc', 'Distance (m)', 'Semivariance')
        >>> plt.close(ax.figure)
        """
        from xvario._plot import PlotOptions, plot

        options = PlotOptions(
            model, style, hue, col, row, col_wrap, ax, label, figsize, variance, regions
        )
        return plot(self._data, options)

    @with_parameters
    def overview(
        self,
        variable: Hashable | None = None,
        *,
        transform: TransformLike | None = None,
        trend: str | Trend | None = None,
        covariates: Columns | None = None,
        x: Hashable | None = None,
        y: Hashable | None = None,
        z: bool | Column | None = None,
        crs: CrsLike | None = None,
    ) -> Figure:
        """Draw a map, a 3-D scatter, the values against x and against y, and their histogram.

        Look here first for skew, trend and outliers. It shows one variable at one step, after any
        transform and less any trend. Past 5,000 sites the scatter plots show a seeded sample, with
        the least and the greatest value; the histogram counts all.

        {parameters}

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import matplotlib.pyplot as plt, xvario
        >>> figure = xvario.datasets.meuse().vario.overview("zinc", transform="log")
        >>> figure.get_suptitle()
        'log zinc, 155 sites'
        >>> plt.close(figure)
        """
        from xvario._plot import overview, values_at_sites

        return overview(values_at_sites(self._study(locals())))
