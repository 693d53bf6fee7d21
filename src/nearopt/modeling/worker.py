"""Running a solver so that the time limit and Ctrl-C always work.

Solvers go for many seconds without looking at the clock or at signals. So anything that is not
quick runs in a child process, which reports as it goes and can be killed.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from time import perf_counter, time
from typing import IO, Any

from nearopt.base.errors import SolverError
from nearopt.base.run import Run
from nearopt.modeling.program import Answer, Listener, Program, Settings
from nearopt.modeling.solvers import SOLVERS

_SMALL = 40_000
"""Up to this many coefficients, a solver first gets a short try in this process."""
_TRY_SECONDS = 1.0
_GRACE_SECONDS = 0.4
_CHILD = (
    "import sys; sys.path[:] = sys.argv[1:]; from nearopt.modeling.worker import serve; serve()"
)


def run_solver(program: Program, settings: Settings, run: Run, listener: Listener) -> Answer:
    answer = Answer("stopped", message="time limit")
    if len(program.columns) <= _SMALL:
        last_try = run.remaining < 2 * _TRY_SECONDS
        seconds = run.remaining if last_try else _TRY_SECONDS
        answer = SOLVERS[settings.solver].solve(program, replace(settings, seconds=seconds), None)
        if answer.state != "stopped" or last_try:
            return answer
        listener(answer)
    if run.expired:
        return answer
    give_up = perf_counter() + run.remaining + _GRACE_SECONDS
    with _child((program, settings, time() + run.remaining)) as messages:
        while perf_counter() < give_up:
            try:
                finished, message = messages.get(timeout=0.1)
            except queue.Empty:
                run.report()
                continue
            if isinstance(message, str):
                raise SolverError(message)
            if _improves(message, answer, program):
                answer = message.after(answer)
            else:
                answer = replace(message, values=None).after(answer)
            if finished:
                break
            listener(answer)
    return answer


def _improves(new: Answer, old: Answer, program: Program) -> bool:
    if new.state != "stopped" or new.values is None or old.values is None:
        return True
    return bool(program.cost @ new.values <= program.cost @ old.values)


@contextmanager
def _child(job: object) -> Iterator["queue.Queue[tuple[bool, Answer | str]]"]:
    messages: queue.Queue[tuple[bool, Answer | str]] = queue.Queue()
    process = subprocess.Popen(
        [sys.executable, "-c", _CHILD, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C goes to the parent alone, which then ends the child
    )

    def converse() -> None:
        assert process.stdin and process.stdout
        try:
            _send(process.stdin, job)
            while True:
                messages.put(pickle.load(process.stdout))
        except (EOFError, OSError, pickle.UnpicklingError):
            ended = f"the solver's process ended early, with status {process.wait()}"
            messages.put((True, f"{ended}; it may have run out of memory"))

    thread = threading.Thread(target=converse, daemon=True)
    thread.start()
    try:
        yield messages
    finally:
        process.kill()
        thread.join()
        with suppress(OSError), process:  # closes the pipes
            pass


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> None:
    """The child's side: read one job, and answer it."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a solver prints must stay out of the pipe
    job: Any = pickle.load(sys.stdin.buffer)
    program, settings, deadline = job

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    sending = threading.Lock()

    def send(finished: bool, message: Answer | str) -> None:
        with sending:
            _send(pipe, (finished, message))

    try:
        settings = replace(settings, seconds=max(0.0, deadline - time()))
        send(True, SOLVERS[settings.solver].solve(program, settings, lambda now: send(False, now)))
    except SolverError as error:
        send(True, str(error))
    except Exception as error:
        send(True, f"{settings.solver} failed: {error!r}")
