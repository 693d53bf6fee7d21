"""Set cover under added rows, against the same model in HiGHS."""

import statistics
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

import nearopt as no
from benchmarks import rules
from benchmarks.harness import log, published, table, timed
from nearopt.base.typing import Bools

HIGHS_SECONDS = 60
SEARCH_SECONDS = 60
FILES = tuple(f"orlib_scp/scp{name}" for name in "456abcd")


def run(data: Path, peers: Path) -> str:
    """Add each kind of rule to each file, and solve the changed model both ways.

    Args:
        data: The folder of public instances.
        peers: Not used here.

    Returns:
        A summary and a table, in Markdown.
    """
    _load_compiled_code()
    lines = []
    ratios = []
    for seed, (path, _) in enumerate(published(data, *FILES)):
        problem = no.SetMulticover.read(path)
        chosen = _old_optimum(problem)
        for name, draw in rules.KINDS.items():
            rows = draw(chosen, np.random.default_rng(seed))
            result, ours = timed(partial(_solve_anew, problem, rows, "exact", SEARCH_SECONDS))
            plain, theirs = timed(partial(_solve_anew, problem, rows, "mip", HIGHS_SECONDS), 1)
            _require_agreement(result, plain, f"{path.name} with {name}")

            ratios.append(min(theirs, HIGHS_SECONDS) / ours)
            over = "" if plain.status == "optimal" else "over "
            line = {
                "file": path.stem,
                "rows": name,
                "optimum": int(result.objective),
                "exact, s": f"{ours:.3f}",
                "HiGHS, s": f"{over}{min(theirs, HIGHS_SECONDS):.2f}",
                "ratio": f"{over}{ratios[-1]:.1f}",
            }
            lines.append(log(line))
    return (
        f"All {len(ratios)} changed models are proven, "
        f"**{statistics.geometric_mean(ratios):.0f} times** as fast as by HiGHS, which is stopped "
        f"after {HIGHS_SECONDS} s (geometric mean; the least ratio is {min(ratios):.1f})."
        f"\n\n{table(lines)}"
    )


def _load_compiled_code() -> None:
    problem = no.SetMulticover.random(100, sets=300)
    rows = rules.budget(_old_optimum(problem), np.random.default_rng(0))
    for algorithm in ("exact", "mip"):
        _solve_anew(problem, rows, algorithm, seconds=2)


def _old_optimum(problem: no.SetMulticover) -> Bools:
    return np.isin(np.arange(len(problem.costs)), list(no.solve(problem).solution))


def _solve_anew(
    problem: no.SetMulticover, rows: Sequence[rules.Row], algorithm: str, seconds: float
) -> no.Result:
    """With nothing left over from an earlier run."""
    model = problem.replace(sets=problem.members).model()
    rules.add_rules(model, "copies", rows)
    return no.solve(model, algorithm, time_limit=seconds)


def _require_agreement(result: no.Result, plain: no.Result, name: str) -> None:
    """Our answer must be proven, and lie between HiGHS's bound and its solution."""
    if result.status != "optimal":
        raise SystemExit(f"{name}: expected a proof, and got {result}")
    lowest = -np.inf if plain.bound is None else plain.bound
    highest = np.inf if plain.objective is None else plain.objective
    if plain.status == "infeasible" or not lowest <= result.objective <= highest:
        raise SystemExit(f"{name}: {result} disagrees with HiGHS's {plain}")
