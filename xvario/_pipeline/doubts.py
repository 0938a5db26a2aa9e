"""Arguments that are valid, but probably not what was meant."""

from typing import Any

from xvario._arrays import Array
from xvario._fields.layout import Layout
from xvario._fields.locate.systems import system_of
from xvario._fields.projections import could_be_degrees
from xvario._messages import warn
from xvario._pipeline.request import Request
from xvario._space import spacing
from xvario._space.binning import LagBins
from xvario._space.sites import Sites

#: With fewer sites, empty bins are no surprise.
_MANY_SITES = 30


def doubt_table(frame: Any, layout: Layout, request: Request) -> None:
    if request.crs is not None and not layout.geographic and layout.crs is not None:
        declared = system_of(frame.crs if frame.active_geometry_name in frame else None)
        if declared.geographic and request.x is None and could_be_degrees(layout):
            warn(
                "crs= says that the coordinates are projected, but they are declared to be "
                "degrees, and look it. It converts nothing: to measure in that projection, give "
                "it as distance= instead."
            )


def doubt_lags(sites: Sites, bins: LagBins, pairs: Array, used: Array) -> None:
    """Lags in the wrong unit leave every bin empty, or all but the first. ``pairs`` end in bins."""
    if used.max() < _MANY_SITES:
        return
    filled = pairs.reshape(-1, bins.size).sum(axis=0).reshape(bins.shape[0], -1).sum(axis=1)
    if not filled.any() or (sites.gridded and not filled[0] and _within_a_cell(sites, bins)):
        problem = (
            "Hardly any pair falls in the bins" if filled.any() else "No pair falls in any bin"
        )
    elif filled.size > 2 and not filled[1:].any() and bins.lags.upper[0] >= spacing.extent(sites):
        problem = "Every pair falls in the first bin"
    else:
        return
    unit = sites.space.units or "units of the coordinates"
    warn(
        f"{problem}: the lags reach {bins.longest:g} {unit}, and the sites spread over "
        f"{spacing.extent(sites):.4g}. Check the unit of lag= and max_lag=, or write it: '25 km'."
    )


def _within_a_cell(sites: Sites, bins: LagBins) -> bool:
    return bins.longest < spacing.cell_size(sites) / 2
