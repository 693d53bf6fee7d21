"""Caching against libcachesim, and the offline optima that are proven."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import nearopt as no
from benchmarks.harness import largest_proven, log, require_proven, table, timed

MULTI1 = {"lru": 8483, "fifo": 9401, "exact": 6536}
ROUTING = partial(no.ServerRouting.random, servers=3, dimension=2)
LADDERS = (
    ("points on the line", no.UnitClustering.random, [10**6]),
    (
        "points in the plane, two to a unit",
        partial(no.UnitClustering.random, dimension=2),
        (2000, 5000),
    ),
    ("steps of 100 nodes", partial(no.PageMigration.random, nodes=100, side=50), [10_000]),
    ("requests for 3 servers, makespan", ROUTING, (14, 20)),
    ("requests for 3 servers, latency", partial(ROUTING, objective="latency"), (14, 20)),
)


def run(data: Path, peers: Path) -> str:
    multi1 = no.Caching.read(data / "cache_traces" / "multi1.trace.gz", 500)
    require_proven(no.solve(multi1), MULTI1["exact"], "multi1")
    if (faults := {name: no.solve(multi1, name).objective for name in MULTI1}) != MULTI1:
        raise SystemExit(f"multi1: expected {MULTI1}, and got {faults}")
    return f"{_caching(peers)}\n\n{largest_proven(LADDERS)}"


def _caching(peers: Path) -> str:
    small, large = (no.Caching.random(count, pages=50_000) for count in (10**5, 10**6))
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "requests.npy", large.requests)
        script = Path(__file__).parent / "peers" / "libcachesim_lru.py"
        output = subprocess.check_output([peers, script, path, str(large.size)], text=True)
    faults, theirs = map(float, output.split()[-2:])
    if no.solve(large, "lru").objective != faults:
        raise SystemExit(f"libcachesim's LRU faults {faults} times, and ours does not")
    rows = []
    for name in ("lru", "lru-2", "exact"):
        short, long = (timed(partial(no.solve, problem, name), 5)[1] for problem in (small, large))
        row = {"algorithm": f"`{name}`", "s": f"{long:.3f}"}
        row |= {"time over libcachesim's LRU": f"{long / theirs:.2f}"}
        rows.append(log(row | {"time over that of 100,000": f"{long / short:.1f}"}))
    return (
        "multi1's published fault counts are met. A million requests by Zipf's law, "
        f"to 50,000 pages, for a cache of 5,000:\n\n{table(rows)}"
    )
