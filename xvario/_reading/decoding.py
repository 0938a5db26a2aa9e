"""From a file's bytes to its text."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable
from pathlib import Path

from xvario._messages import warn

_DECOMPRESS: dict[str, Callable[[bytes], bytes]] = {
    ".gz": gzip.decompress,
    ".bz2": bz2.decompress,
    ".xz": lzma.decompress,
}
# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKED = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
# A no-break space is the same byte in every Windows code page, so it leaves no doubt.
_DOUBTFUL = re.compile("[\udc80-\udc9f\udca1-\udcff]")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def read_text(path: Path, encoding: str | None) -> str:
    """Return a file's text with Unix line ends, composed accents and no byte-order marks."""
    content = _read_bytes(path)
    encoding = encoding or _wide_encoding(content)
    text = _decode(content, encoding) if encoding else content.decode("utf-8", "surrogateescape")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if _CONTROL.search(text, endpos=4096):
        raise ValueError("This is no text, nor another known format. Export the data as CSV.")
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _mend_stray_bytes(text, path.name))


def _read_bytes(path: Path) -> bytes:
    content = path.read_bytes()
    try:
        return _DECOMPRESS.get(path.suffix.lower(), bytes)(content)
    except (OSError, EOFError, ValueError, lzma.LZMAError, zlib.error) as error:
        raise ValueError(f"The file cannot be unpacked ({error}). Copy it again.") from error


def _wide_encoding(content: bytes) -> str | None:
    for encoding, marks in _MARKED.items():
        if content.startswith(marks):
            return encoding
    start = content[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) > 0:
            return encoding
    return None


def _decode(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        row = content[: error.start].count(b"\n") + 1
        raise ValueError(f"Row {row} is not {encoding} text. Pass the right encoding=.") from None


def _mend_stray_bytes(text: str, name: str) -> str:
    """Read whatever was not UTF-8 as Windows-1252. Digits are alike in all code pages."""
    mended = text.translate(_STRAY_BYTES)
    if doubt := _DOUBTFUL.search(text):
        start = doubt.start()
        row = text.count("\n", 0, start) + 1
        warn(
            f"{name} is not UTF-8 and was read as Windows-1252, so row {row} has "
            f"{mended[max(start - 5, 0) : start + 10]!r}. Pass encoding= to confirm or correct it."
        )
    return mended
