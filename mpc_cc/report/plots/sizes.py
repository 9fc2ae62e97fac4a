"""How many clusters there are of each size."""

from collections import Counter

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mpc_cc.report.plots import canvas
from mpc_cc.report.stats import Stats
from mpc_cc.report.wording import number

SINGLE_SIZES = 8  # past this, a bar covers a range of sizes up to a power of two
MOST_ON_PLAIN_SCALE = 50  # clusters; past this, a count of 1 would be hard to see
FLOOR = 0.6  # where the log scale starts, so that a count of 1 has a bar


def cluster_sizes(stats: Stats, ax: Axes | None = None) -> Figure:
    counts: Counter[tuple[int, int]] = Counter()
    for size, count in stats.get("cluster_sizes") or ():
        if count:
            counts[_size_range(size)] += count
    ax = canvas.prepare(ax, "Cluster sizes", canvas.rows_height(len(counts)), grid="x")
    if not counts:
        return canvas.nothing(ax, "This run has no cluster sizes.")
    ranges = sorted(counts)
    totals = [float(counts[sizes]) for sizes in ranges]
    names = ["\N{EN DASH}".join(map(number, sorted(set(sizes)))) for sizes in ranges]
    ax.barh(range(len(ranges)), totals, 0.7, color=canvas.BLUE)
    canvas.labelled_rows(ax, names, totals, [number(total) for total in totals])
    ax.set_ylabel("Records in a cluster")
    if max(totals) <= MOST_ON_PLAIN_SCALE:
        ax.set(xlim=(0, 1.15 * max(totals)), xlabel="Clusters")
        canvas.plain_ticks(ax.xaxis, integer=True)
        return canvas.figure_of(ax)
    ax.set_xscale("log")
    decades = len(str(int(max(totals))))
    ax.set_xticks([10.0**power for power in range(0, decades, 1 + decades // 5)])
    ax.minorticks_off()
    ax.xaxis.set_major_formatter(lambda value, _: number(value))
    ax.set_xlim(FLOOR, FLOOR * (max(totals) / FLOOR) ** 1.25)
    ax.set_xlabel("Clusters (log scale)")
    return canvas.figure_of(ax)


def _size_range(size: int) -> tuple[int, int]:
    if size <= SINGLE_SIZES:
        return size, size
    top = 1 << (size - 1).bit_length()
    return top // 2 + 1, top
