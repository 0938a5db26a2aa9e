"""Print the tables of docs/performance.md: ``python -m tests.benchmarks [GROUP ...]``."""

import argparse
import sys
from itertools import product
from subprocess import CalledProcessError

from tests.benchmarks import startup
from tests.benchmarks.comparisons import GROUPS, figure_of, rounds_in_order, table_row
from tests.benchmarks.timing import ROUNDS

COLUMNS = "Case", "Seconds", "MB above input", "Against, in seconds", "Figure", "Range", "Aim"
HEADER = f"| {' | '.join(COLUMNS)} |\n{'|---' * len(COLUMNS)}|"


def measure(comparisons):
    """Time them all, round by round, and return those that cannot be run."""
    failed = set()
    for round_, comparison in product(range(ROUNDS), comparisons):
        try:
            if comparison not in failed:
                figure_of(comparison, round_)
        except CalledProcessError:
            print(f"Could not run {comparison.run} or {comparison.other}.", file=sys.stderr)
            failed.add(comparison)
    return failed


def rows(comparisons):
    failed = measure(comparisons)
    return [table_row(comparison) for comparison in comparisons if comparison not in failed]


def draw_chart(path):
    import matplotlib.pyplot as plt

    names, ratios = [], []
    for each in GROUPS["peers"]:
        names.append(f"{each.run} ({each.other.split()[0].rstrip(',')})")
        ratios.append(figure_of(each, rounds_in_order(each)[ROUNDS // 2]))
    figure, axes = plt.subplots(figsize=(7.5, 3.8), layout="constrained")
    axes.bar_label(axes.barh(names, ratios, color="#0072B2", log=True), fmt="{:,.0f}×", padding=3)
    axes.set(xlim=(1, 3 * max(ratios)), xlabel="Times faster than the tool in brackets")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main():
    names = [*GROUPS, "startup"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument("--chart", help="draw the ratios to the peers into this file")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(names):
        parser.error(f"no group {unknown.pop()!r}; choose from {', '.join(names)}")
    for name in options.groups or names:
        print(f"\n{name}\n\n{HEADER}", flush=True)
        for row in startup.table_rows() if name == "startup" else rows(GROUPS[name]):
            print(row, flush=True)
    if options.chart:
        draw_chart(options.chart)


main()
