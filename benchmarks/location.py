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
"""spopt has finished no larger file in that time, so it is not asked."""
PEER_GAP = 1e-4
"""The relative gap at which spopt's solver stops by default."""


def run(data: Path, peers: Path) -> str:
    """Time `exact` and spopt on each pmed file, and check both against the published optimum.

    Args:
        data: The folder of public instances.
        peers: The Python interpreter that has spopt.

    Returns:
        A summary and a table, in Markdown.
    """
    no.solve(no.KMedian.random(60, kind="uniform"))  # this loads the compiled code

    rows = []
    our_times = []
    ratios = []
    peer_name = ""
    for path, optimum in published(data, "orlib_pmed"):
        problem = no.KMedian.read(path)
        result, seconds = timed(partial(solve_anew, problem))
        require_proven(result, optimum, path.name)
        our_times.append(seconds)
        row = {
            "file": path.stem,
            "points": problem.shape[0],
            "k": problem.k,
            "optimum": int(optimum),
            "exact, s": f"{seconds:.4f}",
            "spopt, s": "",
            "ratio": "",
        }

        if problem.shape[0] <= PEER_POINTS:
            theirs = spopt(problem, peers, "spopt_median.py")
            if theirs is None:
                row["spopt, s"] = f"over {PEER_SECONDS}"
            elif abs(theirs["objective"] - optimum) > PEER_GAP * optimum:
                raise SystemExit(f"{path.name}: spopt gave {theirs['objective']}")
            else:
                peer_name = theirs["name"]
                ratios.append(theirs["seconds"] / seconds)
                row["spopt, s"] = f"{theirs['seconds']:.1f}"
                row["ratio"] = f"{ratios[-1]:,.0f}"
        rows.append(log(row))

    compiling = compile_seconds("import nearopt as no; no.solve(no.KMedian.example())")
    return (
        f"`exact` proves all {len(rows)} pmed optima in {sum(our_times):.1f} s together. On the "
        f"{len(ratios)} that {peer_name} finishes in {PEER_SECONDS} s, it is "
        f"**{statistics.geometric_mean(ratios):,.0f} times** as fast (geometric mean; the least "
        f"ratio is {min(ratios):,.0f}). Compiling takes {compiling:.0f} s, once.\n\n"
        f"{table(rows)}"
    )


def solve_anew(problem: no.Problem) -> no.Result:
    """From the bare matrix, as the peer starts, with nothing left over from an earlier run."""
    return no.solve(problem.replace())


def spopt(problem: no.KMedian | no.KCenter, peers: Path, script_name: str) -> dict[str, Any] | None:
    """spopt's objective, seconds and name, or None if it ran out of time."""
    with tempfile.TemporaryDirectory() as folder:
        costs = Path(folder) / "costs.npy"
        np.save(costs, problem.costs)
        script = Path(__file__).parent / "peers" / script_name
        command = [peers, script, costs, str(problem.k), str(PEER_SECONDS)]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    if done.returncode == -signal.SIGALRM:
        return None
    done.check_returncode()
    return json.loads(done.stdout.splitlines()[-1])
