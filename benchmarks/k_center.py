"""k-center: `exact` on the pmed files against spopt, and on TSPLIB's points."""

import statistics
from functools import partial
from pathlib import Path

import nearopt as no
from benchmarks.harness import listed_cases, log, require_proven, table, timed
from benchmarks.location import PEER_GAP, PEER_SECONDS, solve_anew, spopt

PEER_POINTS = 300
"""spopt is not asked about larger files."""
POINT_FILES = ("u1060", "rl1323")
SECONDS = 60
PUBLISHED_PRECISION = 0.005
"""The values for the points are published with two decimals."""


def run(data: Path, peers: Path) -> str:
    """Time `exact` on each listed case, and check it against the published value.

    Args:
        data: The folder of public instances.
        peers: The Python interpreter that has spopt.

    Returns:
        Summaries and tables, in Markdown.
    """
    no.solve(no.KCenter.random(400))  # this loads the compiled code
    graphs = [case for case in listed_cases(data, "k-center") if case[0].stem.startswith("pmed")]
    points = listed_cases(data, "k-center;distance=real")
    points = [case for case in points if case[0].stem in POINT_FILES]
    return f"{against_spopt(graphs, peers)}\n\n{table([point_row(*case) for case in points])}"


def against_spopt(cases: list[tuple[Path, int, float]], peers: Path) -> str:
    """A summary and a table for the pmed files."""
    rows, our_times, ratios = [], [], []
    peer_name = "spopt"
    for path, k, optimum in cases:
        problem = no.KCenter.read(path, k)
        result, seconds = timed(partial(solve_anew, problem))
        require_proven(result, optimum, path.name)
        our_times.append(seconds)
        row = {"file": path.stem, "points": problem.shape[0], "k": k, "optimum": int(optimum)}
        row |= {"exact, s": f"{seconds:.4f}", "spopt, s": "", "ratio": ""}

        if problem.shape[0] <= PEER_POINTS:
            theirs = spopt(problem, peers, "spopt_center.py")
            if theirs is None:
                row["spopt, s"] = f"over {PEER_SECONDS}"
            elif abs(theirs["objective"] - optimum) > PEER_GAP * optimum:
                raise SystemExit(f"{path.name}: spopt gave {theirs['objective']}")
            else:
                peer_name = theirs["name"]
                ratios.append(theirs["seconds"] / seconds)
                row |= {"spopt, s": f"{theirs['seconds']:.1f}", "ratio": f"{ratios[-1]:,.0f}"}
        rows.append(log(row))

    summary = f"`exact` proves all {len(rows)} pmed optima in {sum(our_times):.1f} s together."
    if ratios:
        summary += (
            f" On the {len(ratios)} that {peer_name} finishes in {PEER_SECONDS} s, it is "
            f"**{statistics.geometric_mean(ratios):,.0f} times** as fast (geometric mean; the "
            f"least ratio is {min(ratios):,.0f})."
        )
    return f"{summary}\n\n{table(rows)}"


def point_row(path: Path, k: int, best_known: float) -> dict[str, object]:
    """One TSPLIB file with one k, under unrounded distances."""
    result = no.solve(no.KCenter.read(path, k, distance="euclidean"), time_limit=SECONDS)
    if result.bound > best_known + PUBLISHED_PRECISION:
        raise SystemExit(f"{path.name}, k = {k}: {result} is beyond the published {best_known}")
    row = {"file": path.stem, "k": k, "published": f"{best_known:.2f}"}
    row |= {"objective": f"{result.objective:.2f}", "bound": f"{result.bound:.2f}"}
    return log(row | {"status": result.status, "s": f"{result.seconds:.2f}"})
