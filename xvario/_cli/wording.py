"""The library's warnings and errors, in the command's terms."""

import re

from xvario._cli.options import FLAGS
from xvario._report.remedies import REMEDIES

# A Python call is matched whole, so that its own arguments are passed over.
_CALL = r"\w\((?:[^()]|\([^()]*\))*\)"
_LIST = r"\[(?P<only>[-\d.]+)\]|\[(?P<names>'[^\]]*')\]"
_KEYWORD = re.compile(rf"{_CALL}|(?<![^\s(])(?<!--sel )(?P<name>[a-z_]+)=({_LIST})?")
_SET_CRS = re.compile(r"set_crs\(\)( in Python)?")


def in_flags(message: str | Exception) -> str:
    """Return a message as one line, with the command's flags for Python's arguments."""
    text = _with_remedy(message) if isinstance(message, str) else _wording(message)
    line = _KEYWORD.sub(_as_flag, " ".join(text.split()).replace("z=True", "z="))
    return _SET_CRS.sub("--region-crs" if "regions" in line else "--crs", line)


def _with_remedy(message: str) -> str:
    """Add the remedies to a warning that only names the status of some fits."""
    if "status" not in message:
        return message
    remedies = [remedy for status, remedy in REMEDIES.items() if status in message]
    return " ".join([message.replace(" See their 'status'.", ""), *remedies])


def _wording(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use part of the data, with --sel or --sample."
    if isinstance(error, OSError) and "previous exception" in str(error):
        # The errors of rasterio only point to GDAL's, which has the cause.
        return str(error.__cause__)
    return str(error.args[0] if isinstance(error, KeyError) and error.args else error)


def _as_flag(keyword: re.Match[str]) -> str:
    """Turn a Python argument in one of the library's messages, as in "pass crs=", into its flag."""
    flag = FLAGS.get(keyword["name"])
    if flag is None:
        return keyword[0]
    if keyword["only"]:
        return f"{flag} {keyword['only']},"
    if keyword["names"]:
        return flag + " " + keyword["names"].replace("', '", ",")
    following = keyword.string[keyword.end() : keyword.end() + 1]
    return flag if following in " .,;:)" else flag + " "
