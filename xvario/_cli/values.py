"""From the text of an option to the Python argument that it mirrors."""

import re
from argparse import ArgumentTypeError


def words(text: str) -> list[str]:
    """Split a list at its commas, allowing for the brackets and quotes that Python would have."""
    if text.startswith("[") and text.endswith("]"):
        text = text[1:-1]
    # The commas of a model such as product_sum(exponential,spherical) are its own.
    parts = re.split(r",(?![^()]*\))", text.removesuffix(","))
    items = [item.strip().strip("'\"") for item in parts]
    if not all(items):
        raise ArgumentTypeError(f"{text!r} has an empty item. Write a list like a,b,c.")
    return items


def numbers(text: str) -> list[float]:
    try:
        return [float(item) for item in words(text)]
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is no number, nor a list like 10,20.") from None


def one_or_more(text: str) -> float | list[float] | str:
    """Read a lone number or word as that, since a list would make a dimension."""
    return numbers(text) if "," in text else quantity(text)


def true_or_word(text: str) -> bool | str:
    return text or True


def quantity(text: str) -> float | str:
    """Return a number, or else text such as "25km" or "2GB" for the library to judge."""
    try:
        return float(text)
    except ValueError:
        return text


def count_or_azimuths(text: str) -> int | list[float]:
    """Read a whole number as a count, and anything else as a list of azimuths.

    >>> [count_or_azimuths(text) for text in ("4", "4,", "[4]", "0,22.5")]
    [4, [4.0], [4.0], [0.0, 22.5]]
    """
    return int(text) if text.isdecimal() else numbers(text)


def count_or_edges(text: str) -> int | str | list[float | str]:
    if text == "log":
        return text
    return int(text) if text.isdecimal() else [quantity(item) for item in words(text)]


def assignment(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE.")
    return name, value


def parameters(text: str) -> list[tuple[str, float | str]]:
    return [(name, quantity(value)) for name, value in map(assignment, words(text))]
