"""The command's start and end: exit codes, and one line for each thing that went wrong."""

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence

from xvario._cli.options import FLAGS, parse
from xvario._cli.terminal import printable
from xvario._messages import VarioWarning

# A damaged block of a NetCDF file or Zarr store is a RuntimeError, once it is read.
_BAD_INPUT = (ValueError, KeyError, TypeError, OSError, ImportError, MemoryError, RuntimeError)
# A Python call is matched whole, so that its own arguments are passed over.
_CALL = r"\w\((?:[^()]|\([^()]*\))*\)"
_LIST = r"\[(?P<only>[-\d.]+)\]|\[(?P<names>'[^\]]*')\]"
_KEYWORD = re.compile(rf"{_CALL}|(?<![^\s(])(?<!--sel )(?P<name>[a-z_]+)=({_LIST})?")
_SET_CRS = re.compile(r"set_crs\(\)( in Python)?")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Returns 0, or 1 for bad input; wrong usage exits with 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parse(sys.argv[1:] if arguments is None else arguments)
    from xvario._cli.job import run

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", VarioWarning)
            warnings.showwarning = lambda message, *_, **__: _tell("warning", str(message))
            print(run(options), flush=True)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    except _BAD_INPUT as error:
        _tell("error", _wording(error))
        return 1
    return 0


def _wording(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use part of the data, with --sel or --sample."
    if isinstance(error, OSError) and "previous exception" in str(error):
        # The errors of rasterio only point to GDAL's, which has the cause.
        return str(error.__cause__)
    return str(error.args[0] if isinstance(error, KeyError) and error.args else error)


def _tell(level: str, message: str) -> None:
    line = _KEYWORD.sub(_as_flag, " ".join(message.split()).replace("z=True", "z="))
    line = _SET_CRS.sub("--region-crs" if "regions" in line else "--crs", line)
    print(f"xvario: {level}: {printable(line)}", file=sys.stderr)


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
