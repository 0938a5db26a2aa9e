"""Colours and markers that suit colour-blind readers and grey print, and colour scales."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.typing import ColorType

from xvario._arrays import Array
from xvario._plot.axes import number_ticks

#: Okabe and Ito's palette, less the yellow that does not show on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"
INK, FAINT = "0.25", "0.75"
#: Past so many series a colour bar replaces the legend.
MOST_IN_LEGEND = 18
_MARKERS = "os^DvP<X>p"


#: Keyword arguments for matplotlib, whose types it leaves open.
Keywords = dict[str, Any]


class Pen(NamedTuple):
    """The colour and the marker of one series."""

    colour: ColorType
    marker: str


def pens(count: int, ordered: bool = False, first: int = 0) -> list[Pen]:
    """Return pens for ``count`` series, on axes where ``first`` pens are in use already."""
    if count > MOST_IN_LEGEND:
        return [Pen(colour, "o") for colour in gradient(count)(np.arange(count))]
    shaded = ordered and count > len(COLOURS)
    return [
        Pen(
            gradient(count)(index - first) if shaded else COLOURS[index % len(COLOURS)],
            _MARKERS[index % len(_MARKERS)],
        )
        for index in range(first, first + count)
    ]


def gradient(count: int) -> ListedColormap:
    return ListedColormap(colormaps[SEQUENTIAL](np.linspace(0, 0.92, count)))


class ColourScale:
    """One colour scale for the values of several panels.

    ``zero`` starts it there, or centres it there if some values are negative. The ``trusted``
    values set its ends, so that a few wild ones do not wash out the rest.
    """

    def __init__(self, arrays: Sequence[Array], zero: bool, trusted: Array | None = None) -> None:
        values = np.concatenate([each[np.isfinite(each)] for each in arrays]).astype(float)
        trusted = values if trusted is None else trusted[np.isfinite(trusted)]
        trusted = trusted if trusted.size else values
        low, high = (trusted.min(), trusted.max()) if trusted.size else (0, 1)
        signed = zero and low < 0
        if zero:
            high = max(high, -low) or 1
            low = -high if signed else 0
        self._beyond = int((values < low).any()) + 2 * int((values > high).any())
        self._blank = not values.size
        self._whole = all(each.dtype.kind in "biu" for each in arrays)
        norm = Normalize(low, high) if low < high else Normalize(low - 1, high + 1)
        self.style: Keywords = {"norm": norm, "cmap": DIVERGING if signed else SEQUENTIAL}

    def add_bar(self, axes: list[Axes], label: str, **placing: Any) -> None:
        extend = ("neither", "min", "max", "both")[self._beyond]
        bar = axes[0].figure.colorbar(
            ScalarMappable(**self.style), ax=axes, label=label, extend=extend, **placing
        )
        number_ticks(bar.ax.yaxis, whole=self._whole)
        if self._blank:
            bar.set_ticks([])
