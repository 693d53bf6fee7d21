"""How near `stress` comes to known worst cases, and how `sweep` scales."""

import os
import statistics
import tempfile
from functools import partial
from pathlib import Path
from time import perf_counter

import nearopt as no
from benchmarks.harness import in_fresh_process, log, table, timed

INSTANCES, SEEDS, LIMIT = 10_000, range(5), 30
HUNTS = (
    (no.Paging, "fro", {"size": 4, "rounds": 2}, 1.14),
    (no.SetMulticover, "greedy", {"size": 5}, 0.9 * 137 / 60),
    (no.CellPlanning, "greedy", {"size": 6}, 0.199),
)


def run(data: Path, peers: Path) -> str:
    return f"{_hunts()}\n\n{_scaling()}"


def _hunts() -> str:
    rows = []
    for kind, algorithm, options, goal in HUNTS:
        no.verify(kind.random(options["size"]), algorithm)
        solves = [
            timed(partial(no.solve, kind.random(options["size"], s)), 1)[1] for s in range(200)
        ]
        hunt = partial(no.stress, kind, algorithm, time_limit=LIMIT, until=goal, **options)
        found = [timed(partial(hunt, seed=seed), 1) for seed in SEEDS]
        sign = 1 if kind.sense == "min" else -1
        row = {
            "algorithm": f"{kind.__name__}, `{algorithm}`",
            "size": options["size"],
            "goal": f"{goal:.3f}",
        }
        row |= {"reached": f"{sum(sign * (w.ratio - goal) >= 0 for w, _ in found)} of {len(found)}"}
        row |= {"slowest, s": f"{max(seconds for _, seconds in found):.1f}"}
        rows.append(log(row | {"an exact solve, ms": f"{1000 * statistics.median(solves):.2f}"}))
    return f"`stress` from random starts, with a limit of {LIMIT} s.\n\n{table(rows)}"


def _sweep(cores: int, count: int) -> float:
    """The whole sweep, with its workers, is held to so many cores."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    started = perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        done = no.sweep(
            no.family(no.KMedian, 20, count),
            ["greedy", "local-search"],
            store=Path(folder) / "runs.db",
        )
        if len(done) != 2 * count or not done.ok:
            raise SystemExit(f"the sweep went wrong: {done}")
    return perf_counter() - started


def _scaling() -> str:
    no.verify(no.KMedian.random(20))
    cases = [(1, INSTANCES), (2, INSTANCES), (2, INSTANCES // 10), (2, 3 * INSTANCES)]
    runs = [in_fresh_process(_sweep, *case) for case in cases]
    rows = [
        log({"cores": cores, "instances": f"{count:,}", "s": f"{seconds:.1f}", "MB": megabytes})
        for (cores, count), (seconds, megabytes) in zip(cases, runs, strict=True)
    ]
    return (
        f"A sweep of two algorithms over k-median instances of 20 points is "
        f"**{runs[0][0] / runs[1][0]:.2f} times** as fast on two cores as on one. MB is the peak "
        f"of the process that leads it.\n\n{table(rows)}"
    )
