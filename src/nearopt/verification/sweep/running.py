"""`sweep`: hands out the runs that the store lacks, and stores each answer as it comes."""

import json
import math
import os
import queue
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sized
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from typing import Any

from nearopt.base.checks import is_whole, number, whole_number
from nearopt.base.errors import InputError
from nearopt.base.run import Run
from nearopt.base.typing import FilePath
from nearopt.core.algorithm import Algorithm
from nearopt.core.guarantee import Guarantee
from nearopt.core.problem import Problem
from nearopt.core.progress import counting
from nearopt.core.solve import AlgorithmLike
from nearopt.verification.codec import untagged
from nearopt.verification.stress.hunt import random_instance
from nearopt.verification.sweep import jobs
from nearopt.verification.sweep.isolation import Lost, dismiss, guarded
from nearopt.verification.sweep.results import Sweep
from nearopt.verification.sweep.store import Store
from nearopt.verification.verify import names_of, selected

_LONGEST_RUN = 3600.0


@dataclass(frozen=True)
class Family:
    problem_type: type[Problem]
    sizes: list[int]
    seeds: range
    options: Mapping[str, Any]

    def __len__(self) -> int:
        return len(self.sizes) * len(self.seeds)

    def __iter__(self) -> Iterator[tuple[str, Problem]]:
        for size in self.sizes:
            for seed in self.seeds:
                yield (
                    f"size {size}, seed {seed}",
                    random_instance(self.problem_type, size, seed, self.options),
                )


def family(
    problem_type: type[Problem],
    sizes: int | Iterable[int],
    count: int = 10,
    *,
    seed: int = 0,
    **options: Any,
) -> Family:
    """`count` random instances of each size, for `sweep`. Each is made only when it is needed."""
    checked = [
        whole_number("a size", size, 1)
        for size in (sizes if isinstance(sizes, Iterable) else [sizes])
    ]
    return Family(
        problem_type,
        checked,
        range(whole_number("seed", seed), seed + whole_number("count", count, 1)),
        options,
    )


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
    plan = _Plan(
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


@dataclass
class _Instance:
    key: str
    packed: bytes
    facts: dict[str, Any]
    waiting: list[tuple[str, "_Method", int]]
    unanswered: int = 0


@dataclass(frozen=True)
class _Method:
    key: str
    packed: bytes
    options: str
    is_sampled: bool


@dataclass
class _Plan:
    store: Store
    algorithms: Any
    guarantee: float | Guarantee | None
    seeds: list[int]
    limit: float
    timeout: float
    ready: deque[tuple[Callable[[Any], bool], tuple[Any, ...]]] = field(default_factory=deque)
    """What to do with each answer, which says whether its instance is done; and the job."""
    methods: dict[Any, tuple[Algorithm, _Method]] = field(default_factory=dict)
    solving: dict[str, _Instance] = field(default_factory=dict)

    def carry_out(
        self,
        problems: Iterator[tuple[str, Problem]],
        pool: Executor,
        width: int,
        advance: Callable[[], None],
    ) -> None:
        running: dict[Future[Any], Callable[[Any], bool]] = {}
        done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        try:
            while True:
                while len(running) < width and done.empty():
                    if self.ready:
                        record, job = self.ready.popleft()
                        running[future := pool.submit(guarded, *job)] = record
                        future.add_done_callback(done.put)
                    elif (item := next(problems, None)) is None:
                        break
                    elif not self._take_on(*item):
                        advance()
                if not running:
                    return
                future = done.get()
                if running.pop(future)(future.result()):
                    advance()
        except BaseException:
            for future, record in running.items():
                if not future.cancel() and future.done():
                    with suppress(Exception):
                        record(future.result())
            dismiss(busy_too=True)
            raise

    def _take_on(self, name: str, problem: Problem) -> bool:
        """Queue what the store lacks for an instance. False if that is nothing."""
        key = jobs.problem_key(problem)
        chosen, _ = selected(problem, self.algorithms, self.guarantee)
        wanted = [
            (label, method, seed)
            for label, method in zip(names_of(chosen), map(self._method, chosen), strict=True)
            for seed in self.seeds
            if self.store.ask(key, method.key, seed, name, label)
        ]
        if key in self.solving or not wanted:
            return False
        baseline = self.store.one("SELECT * FROM baselines WHERE instance = ?", key)
        if (
            baseline
            and baseline["status"] not in ("optimal", "infeasible")
            and baseline["time_limit"] < self.limit
        ):
            self.store.one(
                "DELETE FROM runs WHERE instance = ?", key
            )  # judged against a weaker bound
            baseline = None
        query = "SELECT method, seed FROM runs WHERE instance = ? AND (finished OR time_limit >= ?)"
        have = {tuple(row) for row in self.store.each(query, key, self.limit)}
        if not (wanted := [run for run in wanted if (run[1].key, run[2]) not in have]):
            return False
        facts = {"instance": key, "name": name, "sense": problem.sense, "size": _size(problem)}
        instance = _Instance(key, jobs.packed(problem), facts, wanted)
        if baseline:
            self._queue_runs(instance, dict(baseline))
        else:
            self.solving[key] = instance
            job = jobs.baseline_row, (instance.packed, self.limit), self.timeout
            self.ready.append((partial(self._record_baseline, instance), job))
        return True

    def _method(self, algorithm: Algorithm) -> _Method:
        mark = (
            algorithm.name,
            id(algorithm.function),
            repr(algorithm.options),
            str(algorithm.guarantee),
        )
        if mark not in self.methods:
            is_sampled = (
                algorithm.guarantee is not None and algorithm.guarantee.kind != "worst-case"
            )
            options = json.dumps(untagged(algorithm.settings))
            self.methods[mark] = (
                algorithm,
                _Method(jobs.algorithm_key(algorithm), jobs.packed(algorithm), options, is_sampled),
            )
        return self.methods[mark][1]

    def _record_baseline(self, instance: _Instance, row: Any) -> bool:
        if isinstance(row, Lost):
            row = {
                "status": "unknown",
                "objective": None,
                "bound": None,
                "seconds": row.seconds,
                "reason": row.cause,
            }
        self.store.put("baselines", instance.facts | {"time_limit": self.limit} | row)
        self._queue_runs(self.solving.pop(instance.key), row)
        return False

    def _queue_runs(self, instance: _Instance, baseline: dict[str, Any]) -> None:
        baseline = {name: baseline[name] for name in ("status", "objective", "bound")}
        instance.unanswered = len(instance.waiting)
        for label, method, seed in instance.waiting:
            facts = {
                "instance": instance.key,
                "method": method.key,
                "seed": seed,
                "algorithm": label,
            }
            facts |= {"options": method.options, "time_limit": self.limit}
            arguments = instance.packed, baseline, method.packed, seed, self.limit
            job = jobs.run_row, arguments, self.timeout + 60 * method.is_sampled
            self.ready.append((partial(self._record_run, instance, facts), job))

    def _record_run(self, instance: _Instance, facts: dict[str, Any], row: Any) -> bool:
        if isinstance(row, Lost):
            row = {
                "verdict": "invalid",
                "note": row.cause,
                "seconds": row.seconds,
                "finished": not row.cause.startswith("hung"),
            }
        self.store.put("runs", facts | row)
        instance.unanswered -= 1
        return not instance.unanswered


def _size(problem: Problem) -> int | None:
    """The length of its longest list."""
    with suppress(InputError):
        values = problem.arguments().values()
        return max(
            (
                len(v)
                for v in values
                if isinstance(v, Sized) and getattr(v, "ndim", None) != 0 and not isinstance(v, str)
            ),
            default=None,
        )
    return None
