"""k-median: `exact` on the pmed files, against spopt."""

import json
import signal
import statistics
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import nearopt as no
from benchmarks.harness import compile_seconds, log, published, require_proven, table, timed

PEER_SECONDS = 60
PEER_POINTS = 500
"""It has finished no larger file in that time."""


def run(data: Path, peers: Path) -> str:
    no.solve(no.KMedian.random(60, kind="uniform"))
    medians, ratios, seconds, peer_name = [], [], [], ""
    for path, optimum in published(data, "orlib_pmed"):
        problem = no.KMedian.read(path)
        result, ours = timed(partial(_solve_anew, problem))
        require_proven(result, optimum, path.name)
        seconds.append(ours)
        row = {"file": path.stem, "points": problem.shape[0], "k": problem.k}
        row |= {"optimum": int(optimum), "exact, s": f"{ours:.4f}"}
        is_asked = problem.shape[0] <= PEER_POINTS
        if is_asked and (theirs := _spopt(problem, peers)):
            if abs(theirs["objective"] - optimum) > 1e-4 * optimum:  # its default gap
                raise SystemExit(f"{path.name}: spopt gave {theirs['objective']}")
            ratios.append(theirs["seconds"] / ours)
            peer_name = theirs["name"]
            row |= {"spopt, s": f"{theirs['seconds']:.1f}", "ratio": f"{ratios[-1]:,.0f}"}
        else:
            row |= {"spopt, s": f"over {PEER_SECONDS}" * is_asked, "ratio": ""}
        medians.append(log(row))
    compiling = compile_seconds("import nearopt as no; no.solve(no.KMedian.example())")
    return (
        f"`exact` proves all {len(medians)} pmed optima in {sum(seconds):.1f} s together. On the "
        f"{len(ratios)} that {peer_name} finishes in {PEER_SECONDS} s, it is "
        f"**{statistics.geometric_mean(ratios):,.0f} times** as fast (geometric mean; the least "
        f"ratio is {min(ratios):,.0f}). Compiling takes {compiling:.0f} s, once.\n\n"
        f"{table(medians)}"
    )


def _solve_anew(problem: no.Problem) -> no.Result:
    """From the bare matrix, as the peer starts, with nothing left over from an earlier run."""
    return no.solve(problem.replace())


def _spopt(problem: no.KMedian, peers: Path) -> dict[str, Any] | None:
    """None if it ran out of time."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(costs := Path(folder) / "costs.npy", problem.costs)
        script = Path(__file__).parent / "peers" / "spopt_median.py"
        command = [peers, script, costs, str(problem.k), str(PEER_SECONDS)]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode == -signal.SIGALRM:
        return None
    done.check_returncode()
    return json.loads(done.stdout.splitlines()[-1])
