"""Models from MPS and LP files, read and solved beside HiGHS alone."""

import csv
import math
import tempfile
from functools import partial
from pathlib import Path

import highspy
import numpy as np

import nearopt as no
from benchmarks.harness import log, table, timed

LIMIT = 60
SEEDS = (0, 1, 2)
"""A MIP's time varies severalfold with the solver's path, so each side runs with several seeds."""
LISTED_DIGITS = 1e-6
"""Some listed values have only six digits."""


def run(data: Path, peers: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        reading = table(reading_rows(Path(folder)))
    solving = table([solving_row(path, value) for path, value in listed(data)])
    return f"{solving}\n\n{reading}"


def listed(data: Path) -> list[tuple[Path, float]]:
    with (data / "more-optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] in ("lp", "mip")]
    return [(data / row["file"], float(row["objective"])) for row in rows]


def read_by_highs(path: Path) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise SystemExit(f"HiGHS cannot read {path}")
    return highs


def proven_by_highs(path: Path, seed: int) -> bool:
    highs = read_by_highs(path)
    options = {"mip_rel_gap": 0.0, "threads": 1, "time_limit": float(LIMIT), "random_seed": seed}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.run()
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def solved(path: Path, seed: int) -> no.Result:
    return no.Model.read(path).solve(time_limit=LIMIT, seed=seed)


def solving_row(path: Path, value: float) -> dict[str, object]:
    ours = [timed(partial(solved, path, seed), 1) for seed in SEEDS]
    theirs = [timed(partial(proven_by_highs, path, seed), 1) for seed in SEEDS]

    # The listed values leave out the objective's constant.
    optimum = value + no.Model.read(path).offset
    proofs = [result for result, _ in ours if result.status == "optimal"]
    for result in proofs:
        if not math.isclose(result.objective, optimum, rel_tol=LISTED_DIGITS):
            raise SystemExit(f"{path.name}: expected {optimum}, and got {result}")

    our_seconds = np.mean([seconds for _, seconds in ours])
    their_seconds = np.mean([seconds for _, seconds in theirs])
    return log(
        {
            "file": path.name.partition(".")[0],
            f"proven, of {len(SEEDS)} seeds": len(proofs),
            "by HiGHS alone": sum(is_proven for is_proven, _ in theirs),
            "mean s": f"{our_seconds:.2f}",
            "HiGHS, s": f"{their_seconds:.2f}",
            "ratio": f"{our_seconds / their_seconds:.1f}",
            "confirmed by": ours[0][0].details.get("confirmed by", "-"),
        }
    )


def random_model(rows: int, terms: int) -> no.Model:
    """A model with as many variables as rows, half of them whole, and so many terms in a row."""
    rng = np.random.default_rng(0)
    model = no.Model()
    model.add_variables(
        "x",
        rows,
        upper=rng.integers(1, 99, rows),
        integer=np.arange(rows) < rows // 2,
        cost=rng.random(rows).round(4),
    )
    columns = rng.integers(rows, size=(rows, terms))
    entries = np.arange(rows)[:, None], columns, rng.integers(1, 10**4, columns.shape) / 100
    model.add_rows("r", rows, [entries], lower=rng.integers(1, 99, rows))
    return model


def reading_rows(folder: Path, entries: int = 10**6) -> list[dict[str, object]]:
    rows = []
    for terms in (3, 100):
        model = random_model(entries // terms, terms)
        for ending in ("mps", "lp"):
            path = folder / f"model.{ending}"
            model.write(path)
            _, ours = timed(partial(no.Model.read, path))
            _, theirs = timed(partial(read_by_highs, path))
            row = {f"reading {entries:,} coefficients": f"{ending.upper()}, {terms} in a row"}
            row |= {"MB": f"{path.stat().st_size / 1e6:.0f}", "s": f"{ours:.2f}"}
            rows.append(log(row | {"HiGHS, s": f"{theirs:.2f}", "ratio": f"{ours / theirs:.1f}"}))
    return rows
