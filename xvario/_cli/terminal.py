"""Text from users' files, made fit for a terminal."""


def printable(text: object) -> str:
    r"""Spell out line breaks and escape codes, so that a terminal shows and does not obey them.

    >>> print(printable("north\nbank"))
    north\nbank
    """
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(text))
