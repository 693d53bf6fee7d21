"""Paging and medians on a line: speed against ckwrap, and the sizes that are proven."""

import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np

import nearopt as no
from benchmarks.harness import in_fresh_process, log, table, timed

POINTS, GROUPS, LIMIT, SEEDS = 10**6, 10, 60, range(5)


def run(data: Path, peers: Path) -> str:
    for kind in (no.Paging, no.GroupPaging, no.LineMedian):
        no.verify(kind.example())
    no.solve(no.Paging.random(50))
    no.solve(no.GroupPaging.random(5, rounds=5))
    return f"{_linear(peers)}\n\n{_proven(data)}"


def _time_linear(name: str, size: int) -> tuple[float, float]:
    """From the bare numbers to a checked result."""
    values = np.random.default_rng(0).random(size)
    if name == "fro":
        return timed(lambda: no.solve(no.Paging(values, GROUPS), "fro").objective, 5)
    return timed(lambda: no.solve(no.LineMedian(values, GROUPS)).objective, 5)


def _linear(peers: Path) -> str:
    script = Path(__file__).parent / "peers" / "ckwrap_clusters.py"
    theirs = json.loads(subprocess.check_output([peers, script, str(POINTS), str(GROUPS)]))
    rows = []
    for name in ("fro", "LineMedian"):
        _time_linear(name, 1000)
        small, (cost, large) = (_time_linear(name, size) for size in (POINTS // 10, POINTS))
        if name == "LineMedian" and cost > theirs["cost"] * (1 + 1e-9):
            raise SystemExit(f"LineMedian gave {cost}, and ckwrap {theirs['cost']}")
        row = {"": f"`{name}`", "s": f"{large:.2f}"}
        row |= {
            f"{peer} / ours": f"{theirs[peer] / large:.1f}" for peer in ("ckmeans", "ckmedians")
        }
        row |= {"against a tenth of the size": f"{large / small[1]:.1f}"}
        rows.append(log(row | {"MB": in_fresh_process(_time_linear, name, POINTS)[1]}))
    return (
        f"{POINTS:,} unsorted points in {GROUPS} groups, against {theirs['name']}.\n\n{table(rows)}"
    )


def _solve_all(
    problems: list[no.Problem], algorithm: str, options: dict[str, Any]
) -> tuple[int, float]:
    results = [no.solve(problem, algorithm, time_limit=LIMIT, **options) for problem in problems]
    done = [
        r.status == "optimal" if algorithm == "exact" else not r.details.get("unfinished")
        for r in results
    ]
    return sum(done), max(result.seconds for result in results)


def _proven(data: Path) -> str:
    def single(size: int, rounds: int, costs: str, kind: str = "uniform") -> list[no.Problem]:
        return [
            no.Paging.random(size, seed, rounds=rounds, kind=kind, costs=costs) for seed in SEEDS
        ]

    work = {
        f"1,000 cells, {kind}, {rounds} rounds": single(1000, rounds, kind, kind)
        for kind in ("uniform", "zipf")
        for rounds in (2, 3, 5, 10)
    }
    work |= {
        f"typical, {n} cells, {d} rounds": single(n, d, "typical") for n, d in ((40, 2), (24, 4))
    }
    for congestion in (False, True):
        work[
            f"Gowalla's users in 2, 3 and 5 rounds, {'congestion' if congestion else 'equal'} costs"
        ] = [
            problem
            for rounds in (2, 3, 5)
            for problem in no.Paging.read_each(
                data / "mobility" / "Gowalla_checkins.txt", rounds, congestion=congestion
            ).values()
        ]
    # With this many users, hardly any cell dominates another, so all subsets count.
    work["12 users, 26 cells, one a round"] = [
        no.GroupPaging.random(26, users=12, rounds=26, need=n) for n in ("any", 6, "all")
    ]
    work["12 users, 18 cells, 2 to 17 rounds"] = [
        no.GroupPaging.random(18, users=12, rounds=d) for d in (2, 3, 9, 17)
    ]
    jobs = [(name, problems, "exact", {}) for name, problems in work.items()]
    for size, rounds, epsilon in ((30, 2, 0.1), (12, 3, 0.5)):
        problems = [
            p for costs in ("uniform", "typical", "equal") for p in single(size, rounds, costs)
        ]
        jobs.append(
            (
                f"`ptas`, {size} cells, {rounds} rounds, epsilon {epsilon}",
                problems,
                "ptas",
                {"epsilon": epsilon},
            )
        )
    rows = []
    for name, problems, algorithm, options in jobs:
        (done, slowest), megabytes = in_fresh_process(_solve_all, problems, algorithm, options)
        rows.append(
            log(
                {
                    "instances": name,
                    "done": f"{done} of {len(problems)}",
                    "slowest, s": f"{slowest:.2f}",
                    "MB": megabytes,
                }
            )
        )
    return f"Proven by `exact`, or finished by `ptas`, within {LIMIT} s each.\n\n{table(rows)}"
