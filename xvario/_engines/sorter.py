"""The bin, or bins, of each pair in a row."""

from typing import NamedTuple

import numpy as np

from xvario._engines.compass import Compass, deal_layer, new_compass, take_bearings
from xvario._engines.edges import Edges, find_lags, new_edges
from xvario._engines.row import Row
from xvario._engines.ruler import Point, Ruler
from xvario._engines.runtime.compiling import inlined, pasted
from xvario._space.binning import Bins, LagBins
from xvario._space.lags import Lags


class Sorter(NamedTuple):
    #: The number of bins, which is also the bin of a pair that counts nowhere.
    nowhere: int
    signed: bool
    edges: Edges
    #: None where bearings do not matter. None of their code is then compiled.
    compass: Compass | None


def new_sorter(bins: Bins, slack: float, signed: bool) -> Sorter:
    lags = bins.lags if isinstance(bins, LagBins) else Lags.between(np.array([0.0, bins.longest]))
    return Sorter(bins.size, signed, new_edges(lags, slack), new_compass(bins, slack, signed))


@pasted
def survey(ruler: Ruler, sorter: Sorter, tail: Point, row: Row, count: int) -> None:
    """Find all the bins of a row whose lengths are measured. `next_layer` then deals them out."""
    find_lags(sorter.edges, row, count)
    _take_any_bearings(sorter.compass, ruler, tail, row, count)


@pasted
def next_layer(sorter: Sorter, row: Row, count: int) -> bool:
    """Put each pair's next bin into the row, and tell whether any pair has yet another."""
    return _deal_any_layer(sorter.compass, row, count)


@inlined
def _take_any_bearings(
    compass: Compass | None, ruler: Ruler, tail: Point, row: Row, count: int
) -> None:
    if compass is not None:
        take_bearings(compass, ruler, tail, row, count)


@inlined
def _deal_any_layer(compass: Compass | None, row: Row, count: int) -> bool:
    if compass is not None:
        return deal_layer(compass, row, count)
    return False
