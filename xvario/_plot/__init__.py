"""Drawing results and data.

``styles`` picks one of the ``views`` for a result. ``facets`` spreads the dimensions that the view
leaves over colours and panels, and ``figure`` makes or takes the axes and has the view draw on
them. The other modules are parts that the views share.
"""

from xvario._checks import require

require("matplotlib", "Plotting", extra="plot")

from xvario._plot.facets import PlotOptions  # noqa: E402
from xvario._plot.figure import plot  # noqa: E402
from xvario._plot.overview import overview  # noqa: E402
from xvario._plot.sites import values_at_sites  # noqa: E402
from xvario._plot.styles import has_own_map  # noqa: E402

__all__ = ["PlotOptions", "has_own_map", "overview", "plot", "values_at_sites"]
