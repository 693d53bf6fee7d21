"""Set cover: `exact` on the public files, and the heuristics against OR-Tools' set_cover."""

import statistics
from functools import partial
from importlib.metadata import version
from pathlib import Path
from time import perf_counter
from typing import Any

from ortools.set_cover.python import set_cover

import nearopt as no
from benchmarks.harness import log, published, require_proven, table, timed

PROVEN = (
    *(f"orlib_scp/scp{name}" for name in "456abcde"),
    *(f"steiner_triple/data.{n}" for n in (9, 15, 27, 45)),
)


def run(data: Path, peers: Path) -> str:
    no.solve(no.SetMulticover.read(data / "steiner_triple" / "data.15"))  # compiles every kernel
    return "\n\n".join(part(data) for part in (_exact, _greedy, _lagrangian))


def _anew(problem: no.Problem, algorithm: str = "exact") -> no.Result:
    """With nothing left over from an earlier run."""
    return no.solve(problem.replace(sets=problem.members), algorithm)


def _exact(data: Path) -> str:
    cases = [
        (path.name, no.SetMulticover.read(path), best) for path, best in published(data, *PROVEN)
    ]
    [roads] = (data / "spopt_sf").glob("*distance*")
    columns = {"element": "DestinationName", "set": "name", "distance": "distance"}
    cases += [
        (
            f"San Francisco, {radius:,} m",
            no.SetMulticover.read(roads, radius=radius, columns=columns),
            sites,
        )
        for radius, sites in ((5000, 8), (8000, 3))
    ]
    cases += [
        (
            "San Francisco, 4 sites",
            no.MaxCoverage.read(roads, 4, radius=5000, columns=columns),
            875_247,
        )
    ]
    rows = []
    for name, problem, optimum in cases:
        (result, ours), (plain, theirs) = (
            timed(partial(_anew, problem, a)) for a in ("exact", "mip")
        )
        require_proven(result, optimum, name)
        require_proven(plain, optimum, name)
        row = {"file": name, "optimum": int(optimum), "exact, s": f"{ours:.3f}"}
        rows.append(log(row | {"HiGHS, s": f"{theirs:.3f}", "ratio": f"{theirs / ours:.1f}"}))
    return f"`exact` proves each published optimum. HiGHS has the plain model.\n\n{table(rows)}"


def _greedy(data: Path) -> str:
    rows = []
    for path, _ in published(data, "orlib_rail"):
        problem = no.SetMulticover.read(path)
        model = _peer_model(problem)
        result, ours = timed(partial(no.solve, problem, "greedy"), 9)
        cover, theirs = timed(partial(_peer_greedy, model), 9)
        row = {"file": path.stem, "greedy": int(result.objective), "OR-Tools": int(cover.cost())}
        row |= {"greedy, ms": f"{1000 * ours:.1f}", "OR-Tools, ms": f"{1000 * theirs:.1f}"}
        rows.append(log(row | {"ratio": f"{theirs / ours:.1f}"}))
    return (
        f"`greedy` against the greedy of OR-Tools {version('ortools')}, "
        f"each with its lists of sets and elements built.\n\n{table(rows)}"
    )


def _lagrangian(data: Path) -> str:
    rows, excess = [], {"ours": [], "theirs": []}
    for path, optimum in published(data, "orlib_scp", "orlib_rail"):
        problem = no.SetMulticover.read(path)
        result, seconds = timed(partial(_anew, problem, "lagrangian"))
        theirs = _peer_search(problem, seconds)
        if "scp" in path.stem:
            excess["ours"].append(result.objective / optimum - 1)
            excess["theirs"].append(theirs / optimum - 1)
        row = {"file": path.stem, "optimum": int(optimum), "lagrangian": int(result.objective)}
        rows.append(
            log(row | {"bound": int(result.bound), "OR-Tools": int(theirs), "s": f"{seconds:.2f}"})
        )
    ours, theirs = (statistics.fmean(values) for values in excess.values())
    return (
        f"On the scp files `lagrangian` is {ours:.2%} above the optimum on average. OR-Tools' "
        f"greedy, steepest descent and guided local search, given at least the same time, are "
        f"{theirs:.2%} above it.\n\n{table(rows)}"
    )


def _peer_model(problem: no.SetMulticover) -> Any:
    model = set_cover.SetCoverModel()
    for members, cost in zip(problem.sets, problem.costs.tolist(), strict=True):
        model.add_empty_subset(cost)
        for element in members:
            model.add_element_to_last_subset(element)
    model.create_sparse_row_view()
    return model


def _peer_greedy(model: Any) -> Any:
    cover = set_cover.SetCoverInvariant(model)
    set_cover.GreedySolutionGenerator(cover).next_solution()
    return cover


def _peer_search(problem: no.SetMulticover, seconds: float) -> float:
    """It has no time limit, so its iterations double until one run takes as long."""
    model, iterations, best = _peer_model(problem), 100, float("inf")
    while True:
        started, cover = perf_counter(), _peer_greedy(model)
        set_cover.SteepestSearch(cover).next_solution()
        search = set_cover.GuidedLocalSearch(cover)
        search.set_max_iterations(iterations)
        search.next_solution()
        took, chosen = perf_counter() - started, cover.is_selected()
        best = min(best, problem.evaluate([at for at, taken in enumerate(chosen) if taken]))
        if took >= seconds or iterations > 10**8:
            return best
        iterations *= 2
