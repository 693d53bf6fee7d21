"""Capacitated location with one site a client, against the textbook model in HiGHS."""

import csv
import statistics
from functools import partial
from pathlib import Path

import nearopt as no
from benchmarks.harness import log, table, timed

FAMILIES = {"holmberg": 60, "orlib_pmedcap": 120, "lorena_sjc": 60}
"""The seconds that `exact` gets on each file of a family."""

HIGHS_SECONDS = 60
ROUNDING_IN_LISTS = 0.011
"""Listed values have two decimals at most."""


def run(data: Path, peers: Path) -> str:
    """Solve every file of the three families.

    Args:
        data: The folder of public instances.
        peers: Not used here.

    Returns:
        A summary and a table for each family, in Markdown.
    """
    no.solve(no.CapacitatedLocation.random(40))  # loads the compiled code
    with (data / "more-optima.csv").open() as file:
        listed = {row["file"]: float(row["objective"]) for row in csv.DictReader(file)}

    parts = []
    for family, seconds in FAMILIES.items():
        files = {data / name: value for name, value in listed.items() if name.startswith(family)}
        parts.append(compare(family, files, seconds))
    return "\n\n".join(parts)


def _solve_anew(problem: no.Problem, algorithm: str, seconds: float) -> no.Result:
    """With nothing left over from an earlier run."""
    return no.solve(problem.replace(), algorithm, time_limit=seconds)


def compare(family: str, files: dict[Path, float], seconds: float) -> str:
    """The summary and table of some files, each given with its listed value."""
    rows, ratios, proven = [], [], 0
    for path, value in files.items():
        problem = no.CapacitatedLocation.read(path)
        result, ours = timed(partial(_solve_anew, problem, "exact", seconds))
        plain, theirs = timed(partial(_solve_anew, problem, "mip", HIGHS_SECONDS), repeats=1)
        if result.bound > value + ROUNDING_IN_LISTS:
            raise SystemExit(f"{path.name}: a solution of {value} is listed, and we got {result}")
        ratios.append(theirs / ours)
        proven += result.status == "optimal"

        over = "" if plain.status == "optimal" else "over "
        row = {
            "file": path.stem,
            "clients": problem.shape[0],
            "sites": problem.shape[1],
            "listed": f"{value:.10g}",
            "objective": f"{round(result.objective, 2):.10g}",
            "proven gap": f"{result.gap:.2%}",
            "exact, s": f"{ours:.3f}",
            "HiGHS, s": f"{over}{theirs:.2f}",
            "ratio": f"{over}{ratios[-1]:,.1f}",
        }
        rows.append(log(row))
    return (
        f"`{family}`: `exact` proves {proven} of {len(rows)} within {seconds} s each. The "
        f"geometric mean of the ratios is **{statistics.geometric_mean(ratios):.0f}**."
        f"\n\n{table(rows)}"
    )
