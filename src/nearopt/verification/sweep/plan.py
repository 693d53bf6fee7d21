"""Handing out the runs that the store lacks, and storing each answer as it comes."""

import json
import queue
from collections import deque
from collections.abc import Callable, Iterator, Sized
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from nearopt.base.errors import InputError
from nearopt.core.algorithm import Algorithm
from nearopt.core.guarantee import Guarantee
from nearopt.core.problem import Problem
from nearopt.verification.codec import untagged
from nearopt.verification.sweep import jobs
from nearopt.verification.sweep.isolation import BATCH_SECONDS, Job, Lost, dismiss, guarded
from nearopt.verification.sweep.store import Store
from nearopt.verification.verify import names_of, selected

_LARGEST_BATCH = 32

_Task = tuple[Callable[[Any], bool], Job]
"""What to do with the answer, which says whether its instance is done; and the job."""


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
class Plan:
    store: Store
    algorithms: Any
    guarantee: float | Guarantee | None
    seeds: list[int]
    limit: float
    timeout: float
    ready: deque[_Task] = field(default_factory=deque)
    pace: float = 1.0
    """About the seconds that the slowest of the recent jobs took."""
    methods: dict[Any, tuple[Algorithm, _Method]] = field(default_factory=dict)
    solving: dict[str, _Instance] = field(default_factory=dict)

    def carry_out(
        self,
        problems: Iterator[tuple[str, Problem]],
        pool: Executor,
        width: int,
        advance: Callable[[], None],
    ) -> None:
        running: dict[Future[Any], list[_Task]] = {}
        done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        try:
            while True:
                while len(running) < width and done.empty():
                    if not (batch := self._next_batch(problems, advance)):
                        break
                    running[future := pool.submit(guarded, [job for _, job in batch])] = batch
                    future.add_done_callback(done.put)
                if not running:
                    return
                future = done.get()
                self._record(running.pop(future), future.result(), advance)
        except BaseException:
            for future, batch in running.items():
                if not future.cancel() and future.done():
                    with suppress(Exception):
                        self._record(batch, future.result(), advance)
            dismiss(busy_too=True)
            raise

    def _next_batch(
        self, problems: Iterator[tuple[str, Problem]], advance: Callable[[], None]
    ) -> list[_Task]:
        size = 1 + int(BATCH_SECONDS / max(self.pace, BATCH_SECONDS / _LARGEST_BATCH))
        while len(self.ready) < size and (item := next(problems, None)):
            if not self._take_on(*item):
                advance()
        return [self.ready.popleft() for _ in range(min(size, len(self.ready)))]

    def _record(
        self, batch: list[_Task], answers: list[tuple[Any, float]], advance: Callable[[], None]
    ) -> None:
        self.ready.extendleft(reversed(batch[len(answers) :]))
        for (record, _), (answer, seconds) in zip(batch, answers, strict=False):
            self.pace = max(min(seconds, 1.0), 0.95 * self.pace)
            if record(answer):
                advance()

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
            # These runs were judged against a weaker bound.
            self.store.one("DELETE FROM runs WHERE instance = ?", key)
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
            job = Job(jobs.baseline_row, (instance.packed, self.limit), self.timeout)
            self.ready.append((partial(self._record_baseline, instance), job))
        return True

    def _method(self, algorithm: Algorithm) -> _Method:
        # By identity, since long values print alike. `methods` keeps them all alive.
        values = tuple((name, id(value)) for name, value in algorithm.options.items())
        mark = algorithm.name, id(algorithm.function), values, repr(algorithm.guarantee)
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
            job = Job(jobs.run_row, arguments, self.timeout + 60 * method.is_sampled)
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
