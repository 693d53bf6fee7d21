"""Lazy rows: tours by subtour elimination, against the same loop written by hand in PuLP."""

from collections.abc import Callable
from itertools import combinations
from pathlib import Path
from time import perf_counter
from typing import Any

import networkx as nx
import pulp

import nearopt as no
from benchmarks.harness import log, require_proven, table
from nearopt.base.typing import Floats

OPTIMA = {"eil51": 426, "berlin52": 7542, "st70": 675, "kroA100": 21282, "ch150": 6528}
"""From TSPLIB."""
SECONDS = 60


def distances(path: Path) -> Floats:
    return no.KMedian.read(path, 1, distance="round").costs


def subtour_rows(use: Any, value: Callable[[Any], float]) -> list[Any]:
    tours = list(nx.connected_components(nx.Graph(pair for pair in use if value(pair) > 0.5)))
    if len(tours) == 1:
        return []
    return [
        pulp.lpSum(use[pair] for pair in combinations(sorted(tour), 2)) <= len(tour) - 1
        for tour in tours
    ]


def degree_rows(use: Any, count: int) -> list[Any]:
    return [pulp.lpSum(use[pair] for pair in use if city in pair) == 2 for city in range(count)]


def tour_model(distance: Floats) -> no.Model:
    pairs = list(combinations(range(len(distance)), 2))
    model = no.Model("min")
    model.add_variables("use", pairs, binary=True, cost=[distance[pair] for pair in pairs])
    use = model.variables("use")
    model += degree_rows(use, len(distance))
    model.add_lazy(lambda values: subtour_rows(use, values["use"].get))
    return model


def by_hand(distance: Floats) -> float | None:
    """The optimum from solving again and again with HiGHS under PuLP, or None if time runs out."""
    deadline = perf_counter() + SECONDS
    lp = pulp.LpProblem("tour")
    pairs = combinations(range(len(distance)), 2)
    use = {(a, b): lp.add_variable(f"use_{a}_{b}", cat="Binary") for a, b in pairs}
    lp += pulp.lpSum(float(distance[pair]) * use[pair] for pair in use)
    rows = degree_rows(use, len(distance))
    while rows:
        for row in rows:
            lp += row
        lp.solve(pulp.HiGHS(msg=False, gapRel=0, threads=1, timeLimit=deadline - perf_counter()))
        if perf_counter() > deadline:
            return None
        rows = subtour_rows(use, lambda pair: use[pair].value())
    return round(pulp.value(lp.objective))


def run(data: Path, peers: Path) -> str:
    rows = []
    for name, optimum in OPTIMA.items():
        distance = distances(data / "tsplib" / f"{name}.tsp")
        row: dict[str, Any] = {"cities": name, "optimum": optimum}
        started = perf_counter()
        is_solved = by_hand(distance) == optimum
        row["PuLP loop, s"] = f"{perf_counter() - started:.1f}" if is_solved else f"over {SECONDS}"

        for solver in ("highs", "scip", "cp-sat"):
            started = perf_counter()
            result = tour_model(distance).solve(solver, SECONDS)
            row[f"`{solver}`, s"] = f"over {SECONDS}"
            if result.status == "optimal":
                require_proven(result, optimum, name)
                row[f"`{solver}`, s"] = f"{perf_counter() - started:.1f}"
        rows.append(log(row))
    return table(rows)
