"""The legend of a plot."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import same_color
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType

from xvario._plot.colours import INK
from xvario._plot.labels import literal


class Legend:
    """Gathers entries from all panels, each text once.

    Most entries explain a kind of mark, not one artist, so matplotlib cannot collect them.
    """

    def __init__(self) -> None:
        self.title: str | None = None
        self._entries: dict[str, Artist] = {}
        self._series: set[str] = set()

    def add_patch(self, text: str, **style: Any) -> None:
        self._entries.setdefault(literal(text, 30), Patch(**style))

    def add_line(self, text: str, color: ColorType = INK, **style: Any) -> None:
        """Add a kind of line. If it comes in several colours, its sample has none of them."""
        text = literal(text, 30)
        sample = self._entries.setdefault(text, Line2D([], [], color=color, **style))
        if isinstance(sample, Line2D) and text not in self._series:
            sample.set_color(color if same_color(sample.get_color(), color) else INK)

    def add_note(self, lines: list[str]) -> None:
        """Add lines of text that explain no mark."""
        text = "\n".join(literal(line, 34) for line in lines)
        self._entries.setdefault(text, Line2D([], [], linestyle="none"))

    def add_series(self, text: str, **style: Any) -> None:
        """Add a series. Series come before all other entries, even those of an earlier plot."""
        self._series.add(literal(text, 30))
        self.add_line(text, **style)

    def add_marker(self, text: str, **style: Any) -> None:
        self.add_line(text, **{"linestyle": "none", "marker": "o"} | style)

    def beside(self, figure: Figure) -> None:
        """Put the legend right of the panels, or below if it is short and a colour bar is there."""
        barred = any(ax.get_label() == "<colorbar>" for ax in figure.axes)
        below = barred and len(self._entries) <= 3
        place = "outside lower center" if below else "outside right center"
        self._show(figure, loc=place, ncols=3 if below else 1, frameon=False, fontsize="small")

    def within(self, ax: Axes) -> None:
        """Put the legend inside the user's axes, keeping the entries of an earlier plot."""
        if earlier := ax.get_legend():
            texts = [text.get_text() for text in earlier.get_texts()]
            self._series |= {text.get_text() for text in earlier.get_texts() if text.get_gid()}
            samples = zip(texts, earlier.legend_handles, strict=True)
            self._entries = {text: each for text, each in samples if each} | self._entries
        self._show(ax, loc="best", fontsize="x-small", edgecolor="none", labelspacing=0.35)

    def _show(self, owner: Figure | Axes, **style: Any) -> None:
        if not self._entries:
            return
        texts = sorted(self._entries, key=lambda text: text not in self._series)
        # Matplotlib drops a label that starts with "_", so the texts go in afterwards.
        legend = owner.legend(
            [self._entries[text] for text in texts],
            [""] * len(self._entries),
            title=self.title and literal(self.title, 30),
            title_fontsize=style["fontsize"],
            alignment="left",
            **style,
        )
        for artist, text in zip(legend.get_texts(), texts, strict=True):
            artist.set(text=text, gid=f"series {text}" if text in self._series else None)
