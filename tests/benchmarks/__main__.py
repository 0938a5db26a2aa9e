"""Print the tables of docs/performance.md: ``python -m tests.benchmarks [GROUP ...]``."""

import argparse
import sys
from subprocess import CalledProcessError

from tests.benchmarks import startup
from tests.benchmarks.comparisons import GROUPS, table_row
from tests.benchmarks.timing import timing

COLUMNS = "Case", "Seconds", "MB", "Against, in seconds", "Figure"
HEADER = f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|"
#: The sites of each case in the chart, by the end of its name.
SIZES = {" ÷ 4": 5000, "": 20_000, " × 3": 60_000, " × 10": 200_000, " × 30": 600_000}


def rows(comparisons):
    for comparison in comparisons:
        try:
            yield table_row(comparison)
        except CalledProcessError:
            print(f"Could not run {comparison.run} or {comparison.other}.", file=sys.stderr)


def draw_chart(path):
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(6.5, 3.8), layout="constrained")
    for name, case, sizes, colour in (
        ("TreeCorr", "TreeCorr plane", SIZES, "#D55E00"),
        ("xvario", "plane", SIZES | {" × 100": 2_000_000}, "#0072B2"),
    ):
        seconds = [timing(case + ending).seconds for ending in sizes]
        axes.loglog(list(sizes.values()), seconds, "o-", color=colour, label=name)
    axes.set(xlabel="Points on a plane", ylabel="Seconds on two cores")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(color="0.9")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def main():
    names = [*GROUPS, "startup"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--chart", help="draw time against size into this file")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(names):
        parser.error(f"no group {unknown.pop()!r}; choose from {', '.join(names)}")
    for name in options.groups or names:
        print(f"\n{name}\n\n{HEADER}", flush=True)
        for row in startup.table_rows() if name == "startup" else rows(GROUPS[name]):
            print(row, flush=True)
    if options.chart:
        draw_chart(options.chart)


if __name__ == "__main__":
    main()
