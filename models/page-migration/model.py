"""EBM's measured ratio against the square root of D log n. Give a path to save the picture."""

import math
import statistics
import sys

from matplotlib.figure import Figure

import nearopt as no


def mean_ratio(problem: no.PageMigration, algorithm: str) -> float:
    costs = [no.solve(problem, algorithm, seed=seed).objective for seed in range(3)]
    return statistics.fmean(costs) / no.solve(problem).objective


if __name__ == "__main__":
    print(no.verify(no.PageMigration.example()))
    figure = Figure((6.5, 4), layout="constrained")
    ax, sizes = figure.add_subplot(), (1, 4, 16, 64, 256)
    for nodes in (4, 32):
        runs = [no.PageMigration.random(1000, nodes=nodes, page_size=d, side=30) for d in sizes]
        roots = [math.sqrt(size * math.log2(nodes)) for size in sizes]
        ax.plot(roots, [mean_ratio(run, "ebm") for run in runs], "o-", label=f"{nodes} nodes")
    ax.set(xlabel="square root of D log n", ylabel="EBM's cost / optimum", ylim=(1, None))
    ax.legend(frameon=False)
    if sys.argv[-1].endswith(".png"):
        figure.savefig(sys.argv[-1], dpi=90)
