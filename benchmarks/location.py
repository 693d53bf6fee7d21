"""k-median and facility location: `exact` on the public files, against spopt."""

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
        if theirs := _spopt(problem, peers):
            if abs(theirs["objective"] - optimum) > 1e-4 * optimum:  # its default gap
                raise SystemExit(f"{path.name}: spopt gave {theirs['objective']}")
            ratios.append(theirs["seconds"] / ours)
            peer_name = theirs["name"]
            row |= {"spopt, s": f"{theirs['seconds']:.1f}", "ratio": f"{ratios[-1]:,.0f}"}
        else:
            row |= {"spopt, s": f"over {PEER_SECONDS}", "ratio": ""}
        medians.append(log(row))
    facilities = []
    for path, optimum in published(data, "orlib_uncap", "ufllib_euclid", "kratica_m"):
        problem = no.FacilityLocation.read(path)
        result, ours = timed(partial(_solve_anew, problem))
        require_proven(result, optimum, path.name, tolerance=0.002)  # the files are rounded
        row = {"file": path.stem, "clients": problem.shape[0], "sites": problem.shape[1]}
        facilities.append(log(row | {"optimum": f"{optimum:.12g}", "exact, s": f"{ours:.4f}"}))
    compiling = compile_seconds("import nearopt as no; no.solve(no.KMedian.example())")
    return (
        f"`exact` proves all {len(medians)} pmed optima in {sum(seconds):.1f} s together. On the "
        f"{len(ratios)} that {peer_name} finishes in {PEER_SECONDS} s, it is "
        f"**{statistics.geometric_mean(ratios):,.0f} times** as fast (geometric mean; the least "
        f"ratio is {min(ratios):,.0f}). Compiling takes {compiling:.0f} s, once.\n\n"
        f"{table(medians)}\n\n{table(facilities)}"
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
