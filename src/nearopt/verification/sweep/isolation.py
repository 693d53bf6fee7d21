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
from typing import Any, NamedTuple

from nearopt.toolbox.compiled import PREPARING

_START = (
    "import sys; sys.path[:] = sys.argv[1:]; from "
    "nearopt.verification.sweep.isolation import serve; serve()"
)
_SECONDS_TO_START = 120.0
_BEAT = 0.25

_idle: list["_Child"] = []
_all: set["_Child"] = set()


class Lost(NamedTuple):
    """The work gave no answer."""

    cause: str
    seconds: float


def guarded(function: Callable[..., Any], arguments: tuple[Any, ...], seconds: float) -> Any:
    """The function's answer, or `Lost`. Time spent compiling is not counted."""
    try:
        child = _idle.pop()
    except IndexError:
        child = None
    if child is None or child.process.poll() is not None:
        child = _Child()
    answer = child.ask((function, arguments), seconds)
    if child.process.poll() is None:
        _idle.append(child)
    return answer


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

    def ask(self, job: object, seconds: float) -> Any:
        assert self.process.stdin
        started = time.perf_counter()
        with suppress(OSError):
            pickle.dump(job, self.process.stdin)
            self.process.stdin.flush()
        deadline = started + seconds
        while True:
            try:
                kind, answer = self._messages.get(
                    timeout=min(max(deadline - time.perf_counter(), 0), 1e6)
                )
            except queue.Empty:
                self.end()
                return Lost(f"hung: no answer in {seconds:g} s", time.perf_counter() - started)
            if kind == "answer":
                return answer
            if kind == "ended":
                return Lost(
                    f"crashed: its process ended with status {self.end()}",
                    time.perf_counter() - started,
                )
            deadline += 2 * _BEAT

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
            function, arguments = pickle.load(jobs)
            started = time.perf_counter()
            try:
                answer = function(*arguments)
            except (Exception, SystemExit) as error:
                answer = Lost(
                    f"raised {type(error).__name__}: {error}", time.perf_counter() - started
                )
            send("answer", answer)
    os._exit(0)
