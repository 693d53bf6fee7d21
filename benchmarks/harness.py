"""What the suites share: published optima, timing, and the page of results."""

import csv
import multiprocessing
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import nearopt as no

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"


def published(data: Path, *prefixes: str) -> list[tuple[Path, float]]:
    """The files whose paths start so, each with its published optimum."""
    with (data / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["file"].startswith(prefixes)]
    return [(data / row["file"], float(row["objective"])) for row in rows]


def listed_cases(data: Path, problem: str) -> list[tuple[Path, int, float]]:
    """Each file and k that `more-optima.csv` has for this problem, with the published value."""
    with (data / "more-optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] == problem]
    return [(data / row["file"], int(row["k"]), float(row["objective"])) for row in rows]


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[Any, float]:
    """The answer and the median time. Work that takes over two seconds is not repeated."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < 2:
        started = perf_counter()
        answer = work()
        times.append(perf_counter() - started)
    return answer, statistics.median(times)


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    """The answer, and the peak memory of the process in MB (on Linux)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, *arguments).result()


def _with_peak(function: Callable[..., Any], *arguments: Any) -> tuple[Any, int]:
    answer = function(*arguments)
    peak = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return answer, int(peak) // 1024


def require_proven(result: Any, optimum: float, name: object, tolerance: float = 0.0) -> None:
    if result.status != "optimal" or abs(result.objective - optimum) > tolerance:
        raise SystemExit(f"{name}: expected a proof of {optimum}, and got {result}")


def _solve_seconds(make: Callable[[int], Any], algorithm: str, size: int) -> float:
    no.solve(make(100), algorithm)
    return min(timed(partial(no.solve, make(size), algorithm), 1)[1] for _ in range(2))


def scaling(cases: Iterable[tuple[str, Callable[[int], Any], str]]) -> str:
    """Each algorithm on 100,000 and on a million items, in processes of their own."""
    rows = []
    for items, make, algorithm in cases:
        small, _ = in_fresh_process(_solve_seconds, make, algorithm, 10**5)
        large, megabytes = in_fresh_process(_solve_seconds, make, algorithm, 10**6)
        row = {"algorithm": f"`{algorithm}`, {items}", "100,000, s": f"{small:.3f}"}
        row |= {"a million, s": f"{large:.2f}", "ratio": f"{large / small:.1f}", "MB": megabytes}
        rows.append(log(row))
    return table(rows)


def proofs(problems: Mapping[str, Any], limit: float = 60) -> str:
    rows = []
    for name, problem in problems.items():
        result = no.solve(problem, time_limit=limit)
        row = {f"`exact`, {limit:g} s limit": name, "status": result.status}
        rows.append(
            log(row | {"objective": f"{result.objective:.10g}", "s": f"{result.seconds:.2f}"})
        )
    return table(rows)


def largest_proven(ladders: Iterable[tuple[str, Callable[[int], Any], Iterable[int]]]) -> str:
    """Random instances of growing size, until one is not proven in a minute."""
    rows = []
    for name, make, sizes in ladders:
        proven, missed = [], "-"
        for size in sizes:
            if (result := no.solve(make(size), time_limit=60)).status != "optimal":
                missed = f"{size:,}, gap {result.gap:.1%}"
                break
            proven.append(f"{size:,} ({result.seconds:.2f} s)")
        row = {"`exact` on random instances": name, "proven in 60 s": ", ".join(proven)}
        rows.append(log(row | {"first not proven": missed}))
    return table(rows)


def compile_seconds(code: str) -> float:
    """How much longer a script takes with an empty cache of compiled code than with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}

        def script() -> None:
            subprocess.run([sys.executable, "-c", code], env=environment, check=True)

        return timed(script, 1)[1] - timed(script, 1)[1]


def table(rows: list[dict[str, Any]]) -> str:
    lines = [list(rows[0]), ["---"] + ["--:"] * (len(rows[0]) - 1), *(r.values() for r in rows)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def log(row: dict[str, Any]) -> dict[str, Any]:
    print(*row.values(), sep="\t", file=sys.stderr, flush=True)
    return row


def publish(suite: str, text: str) -> None:
    """Replace what stands between the suite's two markers on the page."""
    processor = platform.processor()
    with suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]
    machine = f"{processor}, {os.cpu_count()} cores, Python {platform.python_version()}"
    start, end = f"<!-- {suite} -->", f"<!-- /{suite} -->"
    before, _, rest = PAGE.read_text().partition(start)
    _, _, after = rest.partition(end)
    PAGE.write_text(f"{before}{start}\n{text}\n\nMeasured on: {machine}.\n{end}{after}")
