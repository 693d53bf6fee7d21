"""Running a solver so that the time limit and Ctrl-C always work, and a crash can be caught.

Solvers go for many seconds without looking at the clock or at signals, and some numbers crash
them. So anything that is not quick and safe runs in a child process, which reports as it goes and
can be killed. A child that has finished a small job is kept for the next one.
"""

import atexit
import os
import pickle
import queue
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from time import perf_counter, time
from typing import IO, NamedTuple

from nearopt.base.errors import SolverError
from nearopt.base.processes import describe_exit, private_pipes, start_python
from nearopt.base.run import OVERHEAD, Run
from nearopt.modeling.program import Answer, Listener, Log, Program, Settings, Solve

_SMALL = 40_000
"""Up to this many coefficients, a solver first gets a short try in this process."""
_TRY_SECONDS = 0.25
"""Its work is lost if it does not finish, so it is short."""
_SECONDS_BEFORE_CHILD = 0.08
"""A try that lasts this long starts a child, which is then nearly ready if it is needed."""
_SHORT_LIMIT = 2.0
"""Under a time limit that is shorter, the try is all."""
_GRACE_SECONDS = 0.4
_POLL_SECONDS = 0.1
_CHILD = "from nearopt.modeling.solvers.worker import serve; serve()"

_OUT_OF_TIME = Answer("stopped", message="time limit")


class _Job(NamedTuple):
    solve: Solve
    program: Program
    settings: Settings
    deadline: float
    """By the wall clock, which both processes share."""
    wants_log: bool


class _Message(NamedTuple):
    """From the child: a report on the way, a line of the log, the last answer, or an error."""

    is_last: bool
    answer: Answer | None = None
    error: SolverError | None = None
    line: str | None = None


def run_solver(
    solve: Solve, program: Program, settings: Settings, run: Run, listener: Listener
) -> Answer:
    """The answer of `solve`, a module's function, within the run's time.

    Args:
        solve: The solver's entry point.
        program: What it solves.
        settings: Its settings, apart from the time.
        run: The clock.
        listener: Hears of the best so far, from time to time.

    Raises:
        SolverError: If the solver fails, or its process dies.
    """
    answer = _OUT_OF_TIME
    # A second try would start the log, and the count towards a limit, all over again.
    is_plain = not (settings.isolated or settings.log or settings.options)
    if len(program.columns) <= _SMALL and is_plain:
        is_last_try = run.remaining < _SHORT_LIMIT
        seconds = run.remaining if is_last_try else _TRY_SECONDS
        with nullcontext() if is_last_try else _child_getting_ready():
            answer = solve(program, replace(settings, seconds=seconds), None)
        if answer.state != "stopped" or is_last_try:
            return answer
        listener(answer)
    if run.expired:
        return answer

    child = _idle_child() or _Child()
    try:
        if child.wait_until_ready(run):
            log = settings.log
            deadline = time() + run.remaining
            job = _Job(solve, program, replace(settings, log=None), deadline, log is not None)
            answer = child.work_on(job, answer, run, listener, log)
    except BaseException:
        child.end()
        raise
    if child.is_busy or (len(program.columns) > _SMALL and not settings.is_one_of_many):
        child.end()  # after a large job too, to give its memory back
    else:
        _IDLE.append(child)
    return answer


class _Child:
    """A Python process that solves one job at a time."""

    def __init__(self) -> None:
        self.is_busy = False
        self._is_ready = False
        self._process = start_python(_CHILD, stderr=subprocess.DEVNULL)
        self._messages: queue.Queue[_Message] = queue.Queue()
        self._jobs: queue.Queue[_Job | None] = queue.Queue()
        self._thread = threading.Thread(target=self._converse, daemon=True)
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def wait_until_ready(self, run: Run) -> bool:
        """Wait for the process to start, which counts as loading code and not as work."""
        if not self._is_ready:
            started = perf_counter()
            give_up = started + run.remaining + _GRACE_SECONDS
            self._is_ready = self._next_message(give_up, run) is not None
            OVERHEAD.loading += perf_counter() - started
        return self._is_ready

    def work_on(
        self, job: _Job, answer: Answer, run: Run, listener: Listener, log: Log | None
    ) -> Answer:
        """The job's last answer, merged with those before it. It stays busy if time ran out."""
        self.is_busy = True
        self._jobs.put(job)
        give_up = perf_counter() + run.remaining + _GRACE_SECONDS
        while message := self._next_message(give_up, run):
            if log is not None and message.line is not None:
                log(message.line)
                continue
            assert message.answer is not None
            answer = _merged(message.answer, answer, job.program)
            if message.is_last:
                self.is_busy = False
                break
            listener(answer)
        return answer

    def end(self) -> None:
        self._process.kill()
        self._jobs.put(None)
        self._thread.join()
        with suppress(OSError), self._process:  # closes the pipes
            pass

    def _next_message(self, give_up: float, run: Run) -> _Message | None:
        while perf_counter() < give_up:
            try:
                message = self._messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                run.report()
                continue
            if message.error is not None:
                raise message.error
            return message
        return None

    def _converse(self) -> None:
        """Does all the reading and writing, either of which may block, on a thread of its own."""
        assert self._process.stdin is not None
        try:
            self._relay_until_last()
            while job := self._jobs.get():
                _send(self._process.stdin, job)
                del job
                self._relay_until_last()
        except (EOFError, OSError, pickle.UnpicklingError):
            status = describe_exit(self._process.wait())
            error = (
                f"the solver's process ended early, with {status}; it crashed or ran out of memory"
            )
            self._messages.put(_Message(is_last=True, error=SolverError(error)))
        except Exception as error:  # the caller would otherwise wait for ever
            failure = f"the solver's process could not be given its job: {error!r}"
            self._messages.put(_Message(is_last=True, error=SolverError(failure)))

    def _relay_until_last(self) -> None:
        assert self._process.stdout is not None
        while True:
            message = pickle.load(self._process.stdout)
            self._messages.put(message)
            if message.is_last:
                return


_IDLE: list[_Child] = []
_OF_THE_PARENT: list[_Child] = []
"""After a fork. They are kept from the garbage collector, which would close their pipes."""


def _idle_child() -> _Child | None:
    with suppress(IndexError):
        while True:
            child = _IDLE.pop()
            if child.is_alive:
                return child
            child.end()
    return None


@contextmanager
def _child_getting_ready() -> Iterator[None]:
    """Start an idle child if there is none, and the work within takes more than a moment."""
    if _IDLE:
        yield
        return
    timer = threading.Timer(_SECONDS_BEFORE_CHILD, lambda: _IDLE.append(_Child()))
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


@atexit.register
def end_idle_children() -> None:
    """End the processes that are kept for later jobs."""
    while child := _idle_child():
        child.end()


def release_memory_after(program: Program) -> None:
    """End the processes that were kept through a series of jobs, if those were large."""
    if len(program.columns) > _SMALL:
        end_idle_children()


def _disown_children() -> None:
    _OF_THE_PARENT.extend(_IDLE)
    _IDLE.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_children)


def _merged(new: Answer, old: Answer, program: Program) -> Answer:
    """The new answer, with the old one's solution or bound where that is better."""
    if new.state != "stopped" or new.values is None or old.values is None:
        return new.after(old)
    is_exact = new.objective is not None
    if is_exact or program.cost @ new.values <= program.cost @ old.values:
        return new.after(old)
    return replace(new, values=None).after(old)


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> None:
    """The child's side: answer jobs until the parent is gone."""
    incoming, outgoing = private_pipes()
    jobs: queue.Queue[_Job] = queue.Queue()
    sending = threading.Lock()

    def read_jobs() -> None:
        try:
            while True:
                jobs.put(pickle.load(incoming))
        finally:
            os._exit(0)

    def send(message: _Message) -> None:
        with sending:
            _send(outgoing, message)

    def report(answer: Answer) -> None:
        send(_Message(is_last=False, answer=answer))

    def log(line: str) -> None:
        send(_Message(is_last=False, line=line))

    import highspy  # noqa: F401 (nearly every job needs it, and this wait is off the clock)

    threading.Thread(target=read_jobs, daemon=True).start()
    send(_Message(is_last=True))
    while True:
        send(_outcome_of(jobs.get(), report, log))


def _outcome_of(job: _Job, report: Listener, log: Log) -> _Message:
    settings = replace(job.settings, seconds=max(0.0, job.deadline - time()))
    if job.wants_log:
        settings = replace(settings, log=log)
    try:
        return _Message(is_last=True, answer=job.solve(job.program, settings, report))
    except SolverError as error:
        return _Message(is_last=True, error=error)
    except Exception as error:
        return _Message(is_last=True, error=SolverError(f"{settings.solver} failed: {error!r}"))
