"""Draws performance profiles, one for each set, from a file that `run --record` wrote."""

import argparse
import math
from collections import defaultdict
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from records import Record, read_records
from solvers import MPS_PEERS, NL_PEERS

LARGEST_RATIO = 128
MOST_COLUMNS = 3
PANEL_INCHES = 4.2, 3.4
LEAST_WIDTH_INCHES = 6.4  # a lone panel needs it for the axis's label

# A set's records, by solver and then by problem.
Table = dict[str, dict[str, Record]]


def ratios_to_best(table: Table) -> dict[str, list[float]]:
    """For each solver, its time over the best time on each problem that it got right."""
    right = [record for row in table.values() for record in row.values() if record.is_right]
    best: dict[str, float] = {}
    for record in right:
        best[record.problem] = min(record.shifted_seconds, best.get(record.problem, math.inf))
    return {
        solver: sorted(r.shifted_seconds / best[r.problem] for r in row.values() if r.is_right)
        for solver, row in table.items()
    }


def draw(axes: Axes, title: str, table: Table) -> None:
    peers = NL_PEERS + MPS_PEERS
    for solver, ratios in ratios_to_best(table).items():
        tried = len(table[solver])  # not those in a format that the solver does not read
        shown = [ratio for ratio in ratios if ratio <= LARGEST_RATIO]
        shares = [count / tried for count in (*range(len(shown) + 1), len(shown))]
        is_peer = solver in peers
        axes.step(
            [1, *shown, LARGEST_RATIO],
            shares,
            where="post",
            label=f"{solver}: {len(ratios)} of {tried} right",
            color=f"C{peers.index(solver)}" if is_peer else "black",
            linewidth=1.4 if is_peer else 2.2,
        )
    axes.set_xscale("log", base=2)
    axes.set(title=title, xlim=(1, LARGEST_RATIO), ylim=(0, 1.02))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize="small")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", type=Path)
    parser.add_argument("picture", type=Path)
    parser.add_argument("--sets", help="comma-separated (default: all)")
    parser.add_argument("--threads", type=int, default=1, help="take the solves with this many")
    args = parser.parse_args()

    tables: dict[str, Table] = defaultdict(lambda: defaultdict(dict))
    for record in read_records(args.records):
        if record.threads == args.threads:
            tables[record.set][record.solver][record.problem] = record
    sets = args.sets.split(",") if args.sets else list(tables)
    if not sets or not tables.keys() >= set(sets):
        parser.error(f"the sets recorded with --threads {args.threads} are {list(tables)}")

    rows = math.ceil(len(sets) / MOST_COLUMNS)
    columns = math.ceil(len(sets) / rows)
    width, height = PANEL_INCHES
    size = max(width * columns, LEAST_WIDTH_INCHES), height * rows
    figure = Figure(figsize=size, layout="constrained")
    for place, name in enumerate(sets, start=1):
        draw(figure.add_subplot(rows, columns, place), name, tables[name])
    figure.supxlabel("Time, as a multiple of the fastest right answer's", fontsize="medium")
    figure.supylabel("Share solved right in that time", fontsize="medium")
    figure.savefig(args.picture, dpi=110)


if __name__ == "__main__":
    main()
