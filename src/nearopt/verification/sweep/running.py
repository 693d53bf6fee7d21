"""`sweep`: its arguments, and the workers that it runs on."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from os import PathLike
from typing import Any

from nearopt.base.checks import is_whole, number, whole_number
from nearopt.base.errors import InputError
from nearopt.base.run import Run
from nearopt.base.typing import FilePath
from nearopt.core.guarantee import Guarantee
from nearopt.core.problem import Problem
from nearopt.core.progress import counting
from nearopt.core.solve import AlgorithmLike
from nearopt.verification.sweep.isolation import dismiss
from nearopt.verification.sweep.plan import Plan
from nearopt.verification.sweep.results import Sweep
from nearopt.verification.sweep.store import Store

_LONGEST_RUN = 3600.0


def sweep(
    problems: Iterable[Any],
    algorithms: AlgorithmLike | Iterable[AlgorithmLike] | None = None,
    *,
    store: FilePath | None = None,
    executor: Executor | None = None,
    seeds: int | Iterable[int] = 1,
    time_limit: float | None = None,
    guarantee: float | Guarantee | None = None,
    timeout: float | None = None,
    workers: int | None = None,
    read: Callable[[Any], Problem] | None = None,
    progress: bool = False,
) -> Sweep:
    """Check algorithms on many problems: a `family`, a list, a mapping by name, or paths to `read`.

    Runs that are in the `store` are not made again. One that takes over `timeout` seconds is killed
    and recorded: by default an hour, or twice the time limit plus 5. `workers` is the number of
    local cores to use, or of runs to keep an `executor` busy with.
    """
    limit = Run(time_limit).time_limit
    if timeout is None:
        timeout = _LONGEST_RUN if limit == math.inf else 2 * limit + 5
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    width = whole_number("workers", cores if workers is None else workers, 1)
    numbers = seeds if isinstance(seeds, Iterable) else range(whole_number("seeds", seeds, 1))
    if isinstance(algorithms, Iterator):
        algorithms = list(algorithms)
    plan = Plan(
        Store(store),
        algorithms,
        guarantee,
        [whole_number("a seed", seed) for seed in numbers],
        limit,
        number("timeout", timeout, positive=True),
    )
    with ExitStack() as stack:
        advance = stack.enter_context(
            counting(progress, len(problems) if isinstance(problems, Sized) else None)
        )
        stack.callback(plan.store.settle)
        stack.callback(dismiss)
        pool = executor or stack.enter_context(ThreadPoolExecutor(width))
        # A pool of unknown size gets more than its share, so that it is not left idle.
        plan.carry_out(
            _named(problems, read), pool, 3 * width if executor is None or workers else 64, advance
        )
    return Sweep(plan.store)


def _named(problems: Any, read: Callable[[Any], Problem] | None) -> Iterator[tuple[str, Problem]]:
    if isinstance(problems, Problem | str) or not isinstance(problems, Iterable):
        raise InputError(f"problems must be a list or a family of them, not {problems!r:.60}")
    for at, item in enumerate(problems.items() if isinstance(problems, Mapping) else problems):
        name, problem = item if isinstance(item, tuple) and len(item) == 2 else (at, item)
        if isinstance(problem, str | PathLike) and read is not None:
            name, problem = problem if is_whole(name) else name, read(problem)
        if not isinstance(problem, Problem):
            raise InputError(
                f"{problem!r:.60} is not a problem; for files, give read=, such as KMedian.read"
            )
        yield str(name), problem
