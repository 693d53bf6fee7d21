"""Dispersion: `exact` on every case with a published optimum, with its time and its memory."""

from pathlib import Path

import nearopt as no
from benchmarks.harness import in_fresh_process, listed_cases, log, table

SECONDS = 120


def run(data: Path, peers: Path) -> str:
    """Solve each listed case in a process of its own.

    Args:
        data: The folder of public instances.
        peers: Is not used.

    Returns:
        A table, in Markdown.
    """
    return table([case_row(*case) for case in sorted(listed_cases(data, "dispersion"))])


def case_row(path: Path, k: int, optimum: float) -> dict[str, object]:
    """One file with one k, after checking the result against the published optimum."""
    (sites, result), megabytes = in_fresh_process(_solve, path, k)
    if not result.objective <= optimum <= result.bound:
        raise SystemExit(f"{path.name}, k = {k}: {result} is at odds with the optimum {optimum}")
    row = {"file": path.stem, "points": f"{sites:,}", "k": k, "optimum": int(optimum)}
    row |= {"objective": int(result.objective), "bound": int(result.bound)}
    return log(row | {"status": result.status, "s": f"{result.seconds:.2f}", "MB": megabytes})


def _solve(path: Path, k: int) -> tuple[int, no.Result]:
    problem = no.Dispersion.read(path, k)
    return len(problem.sites), no.solve(problem, time_limit=SECONDS)
