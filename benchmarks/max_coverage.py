"""Maximum coverage: `exact` against the plain model in HiGHS, and on up to a million points."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import nearopt as no
from benchmarks.harness import in_fresh_process, log, table

SITES = 500
CHOSEN = 25
TOWNS = 30
TOWN_SPREAD = 0.06
PROOF_SECONDS = 60
SCALE_SECONDS = {20_000: 10, 1_000_000: 120}


def run(data: Path, peers: Path) -> str:
    """The report, as Markdown. The instances are drawn, so `data` and `peers` are not used."""
    no.solve(scattered(1000, 0.24, sites=120, chosen=7))  # compiles every kernel
    return "\n\n".join([_proofs(), _added_rows(), _at_scale()])


def scattered(
    points: int, radius: float, kind: str = "uniform", sites: int = SITES, chosen: int = CHOSEN
) -> no.MaxCoverage:
    """Points and sites in the unit square: "uniform", "clustered", or "priced" and weighted."""
    rng = np.random.default_rng(0)
    places = rng.random((points + sites, 2))
    if kind == "clustered":
        towns = rng.random((TOWNS, 2))[rng.integers(TOWNS, size=len(places))]
        places = towns + rng.normal(0, TOWN_SPREAD, places.shape)

    options: dict[str, Any] = {"budget": chosen}
    if kind == "priced":
        costs = rng.integers(5, 16, sites)
        options = {"budget": 10 * chosen, "costs": costs, "weights": rng.lognormal(0, 1, points)}
    clients, candidates = places[:points], places[points:]
    return no.MaxCoverage.from_points(clients, radius, site_points=candidates, **options)


def _drawn_sets(elements: int, sets: int, chosen: int, chance: float) -> no.MaxCoverage:
    return no.MaxCoverage(np.random.default_rng(0).random((sets, elements)) < chance, chosen)


PROVEN: dict[str, Callable[[], no.MaxCoverage]] = {
    "200 points, 8 of 50 sites": partial(scattered, 200, 0.15, "uniform", 50, 8),
    "1,000 points, 40 of 200 sites": partial(scattered, 1000, 0.1, "uniform", 200, 40),
    "2,000 clustered points, 20 of 200 sites": partial(scattered, 2000, 0.1, "clustered", 200, 20),
    "2,000 points, 200 priced sites": partial(scattered, 2000, 0.12, "priced", 200, 15),
    "5,000 points, 250 of 2,000 sites": partial(scattered, 5000, 0.025, "uniform", 2000, 250),
    "200 elements, 8 of 60 random sets": partial(_drawn_sets, 200, 60, 8, 0.08),
    "500 elements, 100 of 500 random sets": partial(_drawn_sets, 500, 500, 100, 0.006),
    "`random(1000)`": partial(no.MaxCoverage.random, 1000),
    "`random(3000)`": partial(no.MaxCoverage.random, 3000),
}


def _side_by_side(name: str, ours: no.Result, theirs: no.Result) -> dict[str, Any]:
    """A row of the two results, which must not contradict each other."""
    for first, second in ((ours, theirs), (theirs, ours)):
        is_comparable = first.objective is not None and second.bound is not None
        if is_comparable and first.objective > second.bound * (1 + 1e-6):
            raise SystemExit(f"{name}: {first} contradicts {second}")

    hedge = "" if theirs.status == "optimal" else "over "
    row = {
        "instance": name,
        "exact": ours.status,
        "exact, s": f"{ours.seconds:.3f}",
        "HiGHS": theirs.status,
        "HiGHS, s": f"{theirs.seconds:.3f}",
        "ratio": f"{hedge}{theirs.seconds / ours.seconds:.1f}",
    }
    return log(row)


def _proofs() -> str:
    rows = []
    for name, make in PROVEN.items():
        ours = no.solve(make(), time_limit=PROOF_SECONDS)
        theirs = no.solve(make(), "mip", time_limit=PROOF_SECONDS)
        rows.append(_side_by_side(name, ours, theirs))
    return f"`exact` against the plain model, with {PROOF_SECONDS} s for each.\n\n{table(rows)}"


def _added_rows() -> str:
    problem = scattered(2000, 0.12, "priced", 200, 15)
    sites = problem.positions.targets
    distances = np.linalg.norm(sites[:, None] - sites, axis=2)
    first, second = np.nonzero(np.triu(distances < 0.22, 1))
    pairs = np.arange(len(first))
    west = np.flatnonzero(sites[:, 0] < 0.5)

    rules = {
        "at most 14 sites": (1, [(0, np.arange(len(sites)), 1)], {"upper": 14}),
        "exactly 5 sites in the west": (1, [(0, west, 1)], {"lower": 5, "upper": 5}),
        "no two sites near each other": (
            len(pairs),
            [(pairs, first, 1), (pairs, second, 1)],
            {"upper": 1},
        ),
    }
    rows = []
    for name, (count, terms, sides) in rules.items():
        model = problem.model()
        take = model.columns("take")
        model.add_rows("rule", count, [(row, take[at], one) for row, at, one in terms], **sides)
        ours = no.solve(model, time_limit=PROOF_SECONDS)
        theirs = no.solve(model, solver="highs", time_limit=PROOF_SECONDS)
        rows.append(_side_by_side(name, ours, theirs))
    return f"The 200 priced sites under added rows.\n\n{table(rows)}"


def _build_and_solve(points: int, radius: float, kind: str) -> dict[str, Any]:
    """The time limit includes building the instance."""
    started = perf_counter()
    problem = scattered(points, radius, kind)
    building = perf_counter() - started
    result = no.solve(problem, time_limit=max(SCALE_SECONDS[points] - building, 0))
    return {
        "points": f"{points:,} {kind}",
        "radius": radius,
        "building, s": f"{building:.1f}",
        "solving, s": f"{result.seconds:.1f}",
        "proven gap": f"{result.gap:.2%}",
        "above greedy": f"{result.objective / no.solve(problem, 'greedy').objective - 1:.2%}",
    }


def _at_scale() -> str:
    families = [(0.08, "uniform"), (0.12, "uniform"), (0.1, "clustered"), (0.1, "priced")]
    rows = []
    for points in SCALE_SECONDS:
        for radius, kind in families:
            row, megabytes = in_fresh_process(_build_and_solve, points, radius, kind)
            rows.append(log(row | {"MB": megabytes}))
    return f"{CHOSEN} of {SITES} sites in the unit square, under a time limit.\n\n{table(rows)}"
