"""Time one run, in a process of its own under a memory cap. Linux only."""

import json
import re
import resource
import subprocess
import sys
import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

CAPS = {"Zarr raster": 2 * 2**30}
USUAL_CAP = 16 * 2**30
#: A run is called once to warm up, and up to five times more until those have taken this long.
MOST_SECONDS = 5
#: A first call that takes this long is not repeated.
LONG_SECONDS = 25


class Timing(NamedTuple):
    seconds: float
    pairs: float | None
    #: Resident megabytes: the peak of the whole process, and its rise since the input was made.
    peak: float
    above_input: float


@cache
def timing(name):
    cap = CAPS.get(name, USUAL_CAP)
    finished = subprocess.run(
        [sys.executable, "-W", "ignore", "-m", "tests.benchmarks.timing", name],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap)),
        stdout=subprocess.PIPE,
        timeout=1800,
        check=True,
    )
    return Timing(*json.loads(finished.stdout.splitlines()[-1]))


def _megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1000


def _measure(name):
    from tests.benchmarks.runs import RUNS

    call = RUNS[name]()
    Path("/proc/self/clear_refs").write_text("5")
    before, times = _megabytes("VmRSS"), []
    while len(times) < 6 and sum(times[1:]) < MOST_SECONDS and sum(times[:1]) < LONG_SECONDS:
        start = time.perf_counter()
        pairs = call()
        times.append(time.perf_counter() - start)
    peak = _megabytes("VmHWM")
    return Timing(min(times[1:] or times), pairs and float(pairs), peak, peak - before)


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1])))
