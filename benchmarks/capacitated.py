"""Capacitated location with split demand against HiGHS, and both kinds on 10,000 clients."""

import csv
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import nearopt as no
from benchmarks.harness import in_fresh_process, log, require_proven, table, timed

SECONDS = 60
ROUNDING_IN_FILES = 0.002
"""By how much a published optimum may differ from the one of its file's rounded costs."""
CLIENTS, SITES = 10_000, 500
TOWNS = 30


def run(data: Path, peers: Path) -> str:
    """Run the three comparisons.

    Args:
        data: The folder of public instances.
        peers: Not used here.

    Returns:
        Their summaries and tables, in Markdown.
    """
    _load_compiled_code()
    return "\n\n".join([_or_library(data), _generated(), _at_scale()])


def _load_compiled_code() -> None:
    no.solve(no.CapacitatedLocation.random(100, kind="uniform", split=True), time_limit=1)
    no.solve(no.CapacitatedLocation.random(100), "lagrangian")


def _published(data: Path) -> Iterator[tuple[str, no.CapacitatedLocation, float]]:
    with (data / "more-optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith("orlib_cap/")]
    for row in rows:
        _, _, capacity = row["problem"].partition(";capacity=")
        path = data / row["file"]
        problem = no.CapacitatedLocation.read(path, float(capacity) if capacity else None)
        yield f"{path.stem} {capacity}".strip(), problem, float(row["objective"])


def _solve_anew(problem: no.Problem, algorithm: str) -> no.Result:
    """With nothing left over from an earlier run."""
    return no.solve(problem.replace(), algorithm, time_limit=SECONDS)


def _side_by_side(
    name: str, problem: no.CapacitatedLocation
) -> tuple[no.Result, dict[str, Any], float]:
    """Our result, the table's row, and how many times as long HiGHS took."""
    ours, our_seconds = timed(partial(_solve_anew, problem, "exact"))
    theirs, their_seconds = timed(partial(_solve_anew, problem, "mip"))
    for first, second in ((ours, theirs), (theirs, ours)):
        is_comparable = first.objective is not None and second.bound is not None
        if is_comparable and first.objective < second.bound * (1 - 1e-6):
            raise SystemExit(f"{name}: {first} contradicts {second}")

    over = "" if theirs.status == "optimal" else "over "
    ratio = their_seconds / our_seconds
    row = {
        "instance": name,
        "clients": problem.shape[0],
        "sites": problem.shape[1],
        "exact": ours.status,
        "exact, s": f"{our_seconds:.3f}",
        "HiGHS, s": f"{over}{their_seconds:.2f}",
        "ratio": f"{over}{ratio:,.1f}",
    }
    return ours, log(row), ratio


def _or_library(data: Path) -> str:
    rows, ratios = [], []
    for name, problem, optimum in _published(data):
        result, row, ratio = _side_by_side(name, problem)
        require_proven(result, optimum, name, tolerance=ROUNDING_IN_FILES)
        rows.append(row)
        ratios.append(ratio)
    return (
        f"`exact` proves each published optimum, at least "
        f"**{statistics.geometric_mean(ratios):.0f} times** as fast as HiGHS with the textbook "
        f"model (geometric mean).\n\n{table(rows)}"
    )


def cornuejols(clients: int, sites: int, ratio: float) -> no.CapacitatedLocation:
    """An instance after Cornuéjols, Sridharan and Thizy, with `ratio` times the needed capacity."""
    rng = np.random.default_rng(0)
    demands = rng.integers(5, 35, clients, endpoint=True)
    sizes = rng.uniform(10, 160, sites)
    opening_costs = rng.uniform(0, 90, sites) + rng.uniform(100, 110, sites) * np.sqrt(sizes)
    return no.CapacitatedLocation.from_points(
        10 * rng.random((clients, 2)),
        np.round(sizes * ratio * demands.sum() / sizes.sum()),
        opening_costs,
        demands,
        split=True,
        distance="euclidean",
        site_points=10 * rng.random((sites, 2)),
    )


def _generated() -> str:
    random = partial(no.CapacitatedLocation.random, split=True, equal=False)
    problems = {
        "Cornuéjols, ratio 3": cornuejols(100, 100, 3),
        "Cornuéjols, ratio 5": cornuejols(200, 100, 5),
        "Cornuéjols, ratio 10": cornuejols(200, 200, 10),
        "k = 10": random(100, k=10),
        "street grid, k = 10": random(100, k=10, kind="grid"),
        "independent costs": random(80, kind="uniform"),
        "costs of 1 or 3, k = 10": random(80, k=10, kind="one-three"),
    }
    rows = [_side_by_side(name, problem)[1] for name, problem in problems.items()]
    return f"Generated instances with split demand, with {SECONDS} s for each.\n\n{table(rows)}"


def _scattered(in_towns: bool, **rules: Any) -> no.CapacitatedLocation:
    """The sites are at some of the clients. With k they have 5% more room than is needed."""
    rng = np.random.default_rng(0)
    points = 100 * rng.random((CLIENTS, 2))
    demands = rng.integers(1, 100, CLIENTS).astype(float)
    if in_towns:
        points = points[rng.integers(TOWNS, size=CLIENTS)] + rng.normal(0, 4, points.shape)
        demands = np.ceil(rng.lognormal(3, 1.2, CLIENTS))

    if "k" in rules:
        rules["capacities"] = np.ceil(1.05 * demands.sum() / rules["k"])
    else:
        usual = demands.sum() / rules.pop("needed")
        rules["capacities"] = np.ceil(usual * rng.uniform(0.5, 1.5, SITES))
        rules["opening_costs"] = usual * rng.uniform(8, 16, SITES)
    return no.CapacitatedLocation.from_points(
        points, weights=demands, site_points=points[:SITES], distance="euclidean", **rules
    )


LARGE: dict[str, Callable[[], no.CapacitatedLocation]] = {
    "Cornuéjols, ratio 3": partial(cornuejols, CLIENTS, SITES, 3),
    "even, k = 50": partial(_scattered, False, k=50),
    "even, most sites needed": partial(_scattered, False, needed=400),
    "in towns": partial(_scattered, True, needed=100),
}


def solve_large(name: str, split: bool, seconds: float = SECONDS) -> dict[str, Any]:
    """A row of the table for one of the `LARGE` instances."""
    _load_compiled_code()
    result = no.solve(LARGE[name]().replace(split=split), time_limit=seconds)
    return {
        "instance": name,
        "demand": "split" if split else "single source",
        "open sites": len(result.solution.sites),
        "proven gap": f"{result.gap:.2%}",
        "s": f"{result.seconds:.1f}",
    }


def _at_scale() -> str:
    rows = []
    for name in LARGE:
        for split in (True, False):
            row, megabytes = in_fresh_process(solve_large, name, split)
            rows.append(log(row | {"MB": megabytes}))
    return f"{CLIENTS:,} clients and {SITES} sites from points, in {SECONDS} s.\n\n{table(rows)}"
