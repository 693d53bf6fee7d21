"""k-median and facility location under added rows, against the same model in HiGHS."""

import statistics
import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import nearopt as no
from benchmarks import rules
from benchmarks.harness import in_fresh_process, log, published, require_proven, table, timed
from nearopt.base.typing import Bools

HIGHS_SECONDS = 60
SEARCH_SECONDS = 60
POINTS_SECONDS = 120
PMED_FILES = 20
POINTS_K = 50
TOLERANCE = 1e-7
"""The share of the optimum by which two proofs of it may differ."""

Sites = no.KMedian | no.FacilityLocation


def run(data: Path, peers: Path) -> str:
    """Add each kind of rule to each file, and solve the changed model both ways.

    Args:
        data: The folder of public instances.
        peers: Not used here.

    Returns:
        Summaries and tables, in Markdown.
    """
    _load_compiled_code()
    pmed = [path for path, _ in published(data, "orlib_pmed")]
    pmed.sort(key=lambda path: int(path.stem.removeprefix("pmed")))
    warehouses = [path for path, _ in published(data, "orlib_uncap", "kratica_m")]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", no.InputWarning)  # the files' capacities play no part
        medians = _against_highs("k-median", no.KMedian, pmed[:PMED_FILES])
        facilities = _against_highs("facility location", no.FacilityLocation, warehouses)
    return f"{medians}\n\n{facilities}\n\n{_many_points(data / 'tsplib' / 'rl1304.tsp')}"


def _load_compiled_code() -> None:
    problem = no.KMedian.random(600, k=40, kind="uniform")
    rows = rules.budget(_old_optimum(problem), np.random.default_rng(0))
    _solve_anew(problem, rows, seconds=2)


def _old_optimum(problem: Sites) -> Bools:
    return np.isin(np.arange(problem.shape[1]), no.solve(problem, time_limit=5).solution)


def _model_with(problem: Sites, rows: Sequence[rules.Row]) -> no.Model:
    """With nothing left over from an earlier run."""
    model = problem.replace().model()
    rules.add_rules(model, "open", rows)
    return model


def _solve_anew(problem: Sites, rows: Sequence[rules.Row], seconds: float) -> no.Result:
    return no.solve(_model_with(problem, rows), time_limit=seconds)


def _solve_in_highs(problem: Sites, rows: Sequence[rules.Row]) -> no.Result:
    return no.solve(_model_with(problem, rows), "mip", solver="highs", time_limit=HIGHS_SECONDS)


def _against_highs(title: str, kind: type[Sites], paths: Iterable[Path]) -> str:
    lines = []
    our_times = []
    ratios = []
    for seed, path in enumerate(paths):
        problem = kind.read(path)
        chosen = _old_optimum(problem)
        line = {"file": path.stem}
        for name, draw in rules.KINDS.items():
            rows = draw(chosen, np.random.default_rng(seed))
            result, ours = timed(partial(_solve_anew, problem, rows, SEARCH_SECONDS))
            plain, theirs = timed(partial(_solve_in_highs, problem, rows), repeats=1)
            _require_agreement(result, plain, f"{path.name} with {name}")

            our_times.append(ours)
            ratios.append(min(theirs, HIGHS_SECONDS) / ours)
            over = "" if plain.status == "optimal" else "over "
            line |= {f"{name}, s": f"{ours:.3f}", f"{name}, ratio": f"{over}{ratios[-1]:,.0f}"}
        lines.append(log(line))
    return (
        f"All {len(ratios)} changed models of {title} are proven, the slowest in "
        f"{max(our_times):.2f} s. That is **{statistics.geometric_mean(ratios):,.0f} times** as "
        f"fast as HiGHS, which is stopped after {HIGHS_SECONDS} s (geometric mean; the least ratio "
        f"is {min(ratios):,.1f}).\n\n{table(lines)}"
    )


def _require_agreement(result: no.Result, plain: no.Result, name: str) -> None:
    """Our answer must be proven, and lie between HiGHS's bound and its solution."""
    if result.status != "optimal":
        raise SystemExit(f"{name}: expected a proof, and got {result}")
    tolerance = TOLERANCE * result.objective
    if plain.status == "optimal":
        require_proven(result, plain.objective, name, tolerance)

    is_too_high = plain.objective is not None and result.objective > plain.objective + tolerance
    is_too_low = plain.bound is not None and result.objective < plain.bound - tolerance
    if is_too_high or is_too_low or plain.status == "infeasible":
        raise SystemExit(f"{name}: {result} disagrees with HiGHS's {plain}")


def _many_points(path: Path) -> str:
    lines = []
    for axis, regions in enumerate(("strips from west to east", "strips from south to north")):
        (status, objective, seconds), megabytes = in_fresh_process(_solve_in_strips, path, axis)
        line = {f"{path.stem}, k = {POINTS_K}, with counts in": regions, "status": status}
        line |= {"objective": f"{objective:.0f}", "s": f"{seconds:.1f}", "MB": megabytes}
        lines.append(log(line))
    return table(lines)


def _solve_in_strips(path: Path, axis: int) -> tuple[str, float, float]:
    """Least and most counts in five strips that hold equally many points."""
    problem = no.KMedian.read(path, POINTS_K, distance="floor")
    ranks = problem.siting.costs.targets[:, axis].argsort(kind="stable").argsort()
    strips = ranks * rules.REGIONS // len(ranks)
    rows = rules.regions(_old_optimum(problem), np.random.default_rng(0), strips)

    result, seconds = timed(partial(_solve_anew, problem, rows, POINTS_SECONDS), repeats=1)
    return str(result.status), result.objective, seconds
