"""k-median on many points: what `exact` proves, and `local-search` against FasterPAM."""

import csv
import json
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import nearopt as no
from benchmarks.harness import in_fresh_process, log, table, timed

# The file, its values of k or all that are published, the gap to stop at, and the time limit.
CASES = (
    ("rl1304", None, 0, 120),
    ("pcb3038", None, 0.0004, 120),
    ("usa13509", (100, 1000, 5000), 0.001, 300),
)
SEEDS = 30


def run(data: Path, peers: Path) -> str:
    no.solve(no.KMedian.random(3000, k=100), gap=0.001)
    return f"{_proofs(data)}\n\n{_local_search(peers)}"


def _solved(
    path: Path | None, k: int, gap: float, limit: float
) -> tuple[float, float, float, float]:
    if path is None:
        problem = no.KMedian.from_points(np.random.default_rng(0).random((100_000, 2)), k)
    else:
        problem = no.KMedian.read(path, k, distance="floor")
    result = no.solve(problem, gap=gap, time_limit=limit)
    return result.objective, result.bound, result.gap, result.seconds


def _proofs(data: Path) -> str:
    with (data / "optima.csv").open() as file:
        optima = [(r["file"], r["k"], float(r["objective"])) for r in csv.DictReader(file)]
    cases = [
        (name, data / file, int(k), optimum, gap, limit)
        for name, wanted, gap, limit in CASES
        for file, k, optimum in optima
        if file == f"tsplib/{name}.tsp" and (wanted is None or int(k) in wanted)
    ]
    rows = []
    for name, path, k, optimum, gap, limit in [
        *cases,
        ("100,000 uniform", None, 1000, None, 0.008, 600),
    ]:
        (objective, bound, proven, seconds), megabytes = in_fresh_process(
            _solved, path, k, gap, limit
        )
        if optimum and not bound <= optimum <= objective:
            raise SystemExit(f"{name}, k = {k}: {optimum} is not between {bound} and {objective}")
        row = {"points": name, "k": k, "proven gap": f"{proven:.3%}" if proven else "0"}
        row["above the optimum"] = f"{objective / optimum - 1:.3%}" if optimum else "not known"
        rows.append(log(row | {"s": f"{seconds:.1f}", "MB": megabytes}))
    return table(rows)


def _local_search(peers: Path) -> str:
    costs = no.KMedian.from_points(np.random.default_rng(0).random((5000, 2)), 50).costs
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "costs.npy", costs)
        script = Path(__file__).parent / "peers" / "fasterpam_medoids.py"
        theirs = np.array(
            json.loads(subprocess.check_output([peers, script, path, "50", str(SEEDS)]))
        )

    def search(seed: int, starts: int) -> float:
        return no.solve(no.KMedian(costs, 50), "local-search", seed=seed, starts=starts).objective

    runs_of = {
        f"`local-search`, starts={starts}": np.array(
            [timed(partial(search, seed, starts), 1) for seed in range(SEEDS)]
        )
        for starts in (1, 2)
    }
    rows = [
        log(
            {
                "": name,
                "mean cost": f"{runs[:, 0].mean():.2f} ± {runs[:, 0].std() / SEEDS**0.5:.2f}",
                "mean s": f"{runs[:, 1].mean():.2f}",
            }
        )
        for name, runs in (runs_of | {"`kmedoids.fasterpam`": theirs}).items()
    ]
    return (
        f"5,000 uniform points and k = 50, from the table of distances, over "
        f"{SEEDS} seeds; ± is the standard error.\n\n{table(rows)}"
    )
