"""Work in a child process, so that a crash or a hang costs one run and no more.

Any executor's worker can call `guarded`. Children are kept for further work, since starting is
slow.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, cast

from nearopt.toolbox.compiled import PREPARING

_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from "
    "nearopt.verification.sweep.isolation import serve; serve()"
)
_SECONDS_TO_START = 120.0
_BEAT = 0.25
BATCH_SECONDS = 0.03
"""Quick jobs travel together, in batches of about so much work."""

_idle: list["_Child"] = []
_all: set["_Child"] = set()


class Lost(NamedTuple):
    """The work gave no answer."""

    cause: str
    seconds: float


class Job(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    seconds: float
    """When it counts as hung. Time spent compiling is not counted."""


def guarded(jobs: list[Job]) -> list[tuple[Any, float]]:
    """The answer, or `Lost`, and the time taken, for the first job and for as many as are quick."""
    try:
        child = _idle.pop()
    except IndexError:
        child = None
    if child is None or child.process.poll() is not None:
        child = _Child()
    answers = child.ask(jobs)
    if child.process.poll() is None:
        _idle.append(child)
    return answers


def dismiss(busy_too: bool = False) -> None:
    """End this process's children."""
    with suppress(IndexError):
        while True:
            _idle.pop().end()
    for child in list(_all) if busy_too else ():
        child.process.kill()


class _Child:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OPENBLAS_NUM_THREADS": "1"} | os.environ,
            start_new_session=True,  # Ctrl-C goes to the parent alone
        )
        _all.add(self)
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        if self._messages.get(timeout=_SECONDS_TO_START)[0] != "ready":
            raise OSError(f"a worker process could not start: status {self.process.wait()}")

    def _listen(self) -> None:
        assert self.process.stdout
        with suppress(Exception), self.process.stdout as pipe:
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(("ended", None))

    def ask(self, jobs: list[Job]) -> list[tuple[Any, float]]:
        assert self.process.stdin
        with suppress(OSError):
            pickle.dump(jobs, self.process.stdin)
            self.process.stdin.flush()
        answers = []
        for job in jobs:
            answer, seconds, goes_on = self._answer(job.seconds)
            answers.append((answer, seconds))
            if not goes_on:
                break
        return answers

    def _answer(self, limit: float) -> tuple[Any, float, bool]:
        """Also its time, and whether the child goes on to the next job."""
        started = time.perf_counter()
        deadline = started + limit
        while True:
            try:
                kind, message = self._messages.get(
                    timeout=min(max(deadline - time.perf_counter(), 0), 1e6)
                )
            except queue.Empty:
                self.end()
                cause = f"hung: no answer in {limit:g} s"
                break
            if kind == "answer":
                return cast(tuple[Any, float, bool], message)
            if kind == "ended":
                cause = f"crashed: its process ended with status {self.end()}"
                break
            deadline += 2 * _BEAT
        seconds = time.perf_counter() - started
        return Lost(cause, seconds), seconds, False

    def end(self) -> int:
        _all.discard(self)
        self.process.kill()
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()
        return self.process.wait()


def serve() -> None:
    """The child's side."""
    jobs, pipe = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever the work prints must stay out of the pipe
    parent, sending = os.getppid(), threading.Lock()

    def send(kind: str, answer: Any = None) -> None:
        with sending:
            pipe.write(pickle.dumps((kind, answer)))
            pipe.flush()

    def watch() -> None:
        with suppress(OSError):
            while os.getppid() == parent:
                time.sleep(_BEAT)
                if PREPARING:
                    send("compiling")
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
    with suppress(EOFError, BrokenPipeError):
        send("ready")
        while True:
            spent = 0.0
            for job in pickle.load(jobs):
                answer, seconds = _done(job)
                spent += seconds
                send("answer", (answer, seconds, spent < 2 * BATCH_SECONDS))
                if spent >= 2 * BATCH_SECONDS:
                    break
    os._exit(0)


def _done(job: Job) -> tuple[Any, float]:
    started = time.perf_counter()
    try:
        answer = job.function(*job.arguments)
    except (Exception, SystemExit) as error:
        answer = Lost(f"raised {type(error).__name__}: {error}", time.perf_counter() - started)
    return answer, time.perf_counter() - started
