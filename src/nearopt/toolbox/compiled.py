"""Inner loops compiled by numba, which is imported only when the first of them runs."""

import inspect
from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar, cast
from zlib import crc32

from nearopt.base.run import OVERHEAD

Function = TypeVar("Function", bound=Callable[..., Any])

SLICE = 20_000_000
"""The inner steps that a kernel takes before Python looks at the clock and at Ctrl-C."""

_TRIED_NUMBAS = ((0, 68),)
"""The releases of numba whose private parts `_load_without_compiler` is known to fit."""

PREPARING: set["Kernel"] = set()
"""The kernels that are being compiled just now, so that a watchdog can allow for it."""


def compiled(function: Function) -> Function:
    """Make a function a kernel: compiled on first use, cached on disk, and free of the GIL."""
    return cast(Function, Kernel(function))


def compiled_sum(function: Function) -> Function:
    """As `compiled`, but sums may be reordered, which lets them vectorize."""
    return cast(Function, Kernel(function, fastmath={"reassoc", "nsz"}))


def compiled_in_place(function: Function) -> Function:
    """As `compiled`, for code that makes no array. It counts no references, and is inlined."""
    return cast(Function, Kernel(function, _nrt=False, forceinline=True))


def compiled_lean(function: Function) -> Function:
    """As `compiled_in_place`, but not inlined, so that long code is compiled only once."""
    return cast(Function, Kernel(function, _nrt=False))


class Kernel:
    """A function that numba compiles when it is first called, by Python or by another kernel.

    Args:
        function: The code, in the part of Python that numba takes.
        **options: Further options for `numba.njit`.
    """

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function = function
        self._options = options
        self._ready = False
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        if not self._ready:
            self._prepare(arguments)
        return self._dispatcher(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """How numba sees this kernel when another kernel calls it."""
        return self._dispatcher._numba_type_

    @cached_property
    def _dispatcher(self) -> Any:
        """numba's own object for the function, which holds its compiled forms."""
        import numba

        options = {"nogil": True, "error_model": "numpy"} | self._options
        try:
            dispatcher = numba.njit(cache=True, **options)(self._function)
        except RuntimeError:  # no folder can be written, so compile in each process
            return numba.njit(**options)(self._function)

        # numba checks only the kernel's own file, and would run stale copies of its callees.
        cache = getattr(dispatcher, "_cache", None)
        if index := getattr(cache, "_cache_file", None):
            index._source_stamp = [crc32(path.read_bytes()) for path in sorted(self._sources())]

        if numba.version_info.short in _TRIED_NUMBAS:
            dispatcher._cache.load_overload = partial(_load_without_compiler, dispatcher._cache)
        return dispatcher

    def _sources(self) -> set[Path]:
        """The files of this kernel and of every kernel that it calls."""
        files = {Path(inspect.getfile(self._function))}
        for name in self._function.__code__.co_names:
            callee = self._function.__globals__.get(name)
            if isinstance(callee, Kernel) and callee is not self:
                files |= callee._sources()
        return files

    def _prepare(self, arguments: tuple[Any, ...]) -> None:
        """Load or compile the code, and keep the time that takes off the run's clock."""
        started = perf_counter()
        import numba

        PREPARING.add(self)
        try:
            self._dispatcher.compile(tuple(numba.typeof(argument) for argument in arguments))
        finally:
            PREPARING.discard(self)

        if self._dispatcher.stats.cache_misses:
            OVERHEAD.compiling += perf_counter() - started
        else:
            OVERHEAD.loading += perf_counter() - started
        self._ready = True


def _load_without_compiler(cache: Any, signature: Any, context: Any) -> Any:
    """Load a kernel from the cache.

    numba would first set up its whole compiler, which is half the time of a short command.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)
