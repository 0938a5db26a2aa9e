"""The page as a tree of elements. All text goes in as text, so none of it can become markup."""

import base64
import math
import re
from collections.abc import Iterable, Sequence
from importlib.resources import files
from xml.etree.ElementTree import Element, SubElement, tostring

from xvario._messages import printable
from xvario._report.script import Picture

#: The browser is told to fetch and run nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
#: On a narrow screen a picture shrinks to this share of its width, and then scrolls.
_LEAST_SCALE = 0.5
_FLAG = re.compile(r"(?<![\w-])(--[a-z][a-z-]*)")


def number(value: float, figures: int = 3) -> str:
    """Write a number to a few figures.

    >>> [number(each) for each in (0.0719456, 92831.4, 3.2e-9, math.inf, math.nan)]
    ['0.0719', '92,800', '3.2e-09', '∞', '–']
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    rounded = float(f"{value:.{figures}g}")
    whole = 10 ** (figures - 1) <= abs(rounded) < 1e9
    return f"{rounded:,.0f}" if whole else f"{rounded:,.{figures}g}"


class Section:
    def __init__(self, title: str, anchor: str) -> None:
        self.title, self.anchor = title, anchor
        self.element = Element("section", id=anchor)
        _add(self.element, "h2", title)

    def heading(self, text: str) -> None:
        _add(self.element, "h3", text)

    def say(self, text: str, kind: str = "") -> None:
        """Add a paragraph. Its ``kind`` is a class of the style sheet."""
        _add_prose(SubElement(self.element, "p", {"class": kind} if kind else {}), text)

    def item(self, lead: str, anchor: str, text: str, kind: str) -> None:
        """Add a paragraph that begins with a link to another section."""
        paragraph = SubElement(self.element, "p", {"class": kind})
        _add(paragraph, "a", lead, href=f"#{anchor}")
        _add_prose(SubElement(paragraph, "span"), text)

    def code(self, text: str, kind: str) -> None:
        SubElement(self.element, "pre", {"class": kind}).text = text

    def facts(self, facts: dict[str, str]) -> None:
        terms = SubElement(self.element, "dl")
        for name, fact in facts.items():
            _add(terms, "dt", name)
            _add_prose(SubElement(terms, "dd"), fact)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], best: int = -1) -> None:
        table = SubElement(SubElement(self.element, "div", {"class": "wide"}), "table")
        top, body = SubElement(SubElement(table, "thead"), "tr"), SubElement(table, "tbody")
        for title in header:
            _add(top, "th", title)
        for place, cells in enumerate(rows):
            row = SubElement(body, "tr", {"class": "best"} if place == best else {})
            for cell in cells:
                _add(row, "td", cell)

    def figure(self, picture: Picture, title: str, caption: str) -> None:
        figure = SubElement(self.element, "figure")
        SubElement(
            SubElement(figure, "div", {"class": "wide"}),
            "img",
            src="data:image/png;base64," + base64.b64encode(picture.png).decode(),
            alt=printable(title),
            style=f"width: {picture.width}px; min-width: {picture.width * _LEAST_SCALE:.0f}px",
        )
        words = SubElement(figure, "figcaption")
        _add(words, "b", f"{title}. ")
        _add_prose(SubElement(words, "span"), caption)


def document(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    root = Element("html", lang="en")
    head, body = SubElement(root, "head"), SubElement(root, "body")
    SubElement(head, "meta", charset="utf-8")
    SubElement(head, "meta", {"http-equiv": "Content-Security-Policy"}, content=_POLICY)
    SubElement(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    _add(head, "title", title)
    SubElement(head, "link", rel="icon", href="data:,")
    SubElement(head, "style").text = (files("xvario._report") / "style.css").read_text("utf-8")
    header = SubElement(body, "header")
    _add(header, "h1", title)
    _add(header, "p", subtitle)
    contents = SubElement(header, "nav")
    for section in sections:
        _add(contents, "a", section.title, href=f"#{section.anchor}")
    SubElement(body, "main").extend(section.element for section in sections)
    return "<!DOCTYPE html>\n" + tostring(root, encoding="unicode", method="html") + "\n"


def _add(parent: Element, tag: str, text: str, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    element.text = printable(text)
    return element


def _add_prose(element: Element, text: str) -> None:
    """Set the command's flags as code, so that no line breaks at their hyphens."""
    element.text, *rest = _FLAG.split(printable(text))
    for flag, tail in zip(rest[::2], rest[1::2], strict=True):
        _add(element, "code", flag).tail = tail
