"""The command's start and end: exit codes, and one line for each thing that went wrong."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from xvario._cli.options import parse
from xvario._cli.wording import in_flags
from xvario._messages import VarioWarning, printable

# A damaged block of a NetCDF file or Zarr store is a RuntimeError, once it is read.
_BAD_INPUT = (ValueError, KeyError, TypeError, OSError, ImportError, MemoryError, RuntimeError)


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
        _tell("error", error)
        return 1
    return 0


def _tell(level: str, message: str | Exception) -> None:
    print(f"xvario: {level}: {printable(in_flags(message))}", file=sys.stderr)
