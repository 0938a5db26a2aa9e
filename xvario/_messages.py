"""The wording and delivery of warnings and errors."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class VarioWarning(UserWarning):
    """The input is doubtful, but a result could be computed.

    To stop at every such doubt, call ``warnings.simplefilter("error", xvario.VarioWarning)``.
    """

    __module__ = "xvario"


def warn(message: str) -> None:
    """Warn at the first line outside this package, however deep the call."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "xvario":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, VarioWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, quoting text.

    >>> listing(["a", 2, "c"], most=2)
    "'a', 2 and 1 more"
    """
    words = [repr(str(item)) if isinstance(item, str) else str(item) for item in items]
    rest = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def printable(text: object) -> str:
    r"""Spell out line breaks and escape codes, so that they are shown and not obeyed.

    >>> print(printable("north\nbank"))
    north\nbank
    """
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(text))


def numbered(names: list[str]) -> list[str]:
    """Tell apart the names that repeat.

    >>> numbered(["a", "b", "a"])
    ['a_1', 'b', 'a_2']
    """
    return [
        f"{name}_{names[: number + 1].count(name)}" if names.count(name) > 1 else name
        for number, name in enumerate(names)
    ]


def suggestion(wrong: object, choices: Iterable[object]) -> str:
    """The remedy for an unknown name: the nearest choice, or else all of them.

    >>> suggestion("Zinc", ["lead", "zinc"])
    "Did you mean 'zinc'?"
    """
    names = {str(choice).lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(wrong).lower(), names, n=1)
    if close:
        return f"Did you mean {listing([names[close[0]]])}?"
    return f"Choose from {listing(names.values(), most=20)}." if names else "There are none."


class Notes:
    """Doubts gathered during a computation, so that each is voiced once, however often it arose."""

    def __init__(self) -> None:
        self._subjects: dict[str, dict[str, None]] = {}

    def add(self, message: str, *subjects: str) -> None:
        """``message`` may hold ``{}``, where all the subjects ever added to it will be listed."""
        self._subjects.setdefault(message, {}).update(dict.fromkeys(subjects))

    def issue(self) -> None:
        for message, subjects in self._subjects.items():
            shown, rest = list(subjects)[:8], len(subjects) - 8
            listed = "; ".join(shown) + (f" and {rest:,} more" if rest > 0 else "")
            warn(message.replace("{}", listed, 1) if subjects else message)
