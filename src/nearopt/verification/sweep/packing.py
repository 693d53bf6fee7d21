"""Sending a problem or an algorithm to a worker, as it is in this process.

The module that defines it goes along by value, since a worker may have no way to import it. The
worker imports the user's other modules, and then takes over what this process has changed in them.
"""

import io
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache, partial
from importlib import import_module
from operator import attrgetter
from typing import Any, NamedTuple

from nearopt.base.errors import InputError
from nearopt.core.algorithm import Algorithm
from nearopt.core.problem import Problem
from nearopt.verification.sweep.fingerprint import (
    CACHED_FUNCTION,
    Fingerprint,
    Place,
    fingerprint,
    is_importable,
)
from nearopt.verification.sweep.origins import Origins, is_library

_MISSING = object()


class Packed(NamedTuple):
    """A problem or an algorithm, ready to be sent.

    Attributes:
        pickled: The object itself.
        state: The pickled values that it reaches in the modules that the worker imports.
        is_built_in: Whether it reaches none of the user's code.
    """

    pickled: bytes
    state: tuple[tuple[Place, bytes], ...]
    is_built_in: bool


def pack(thing: Problem | Algorithm, known: Fingerprint) -> Packed:
    """Pickle a problem or an algorithm, with the state that its fingerprint, `known`, lists.

    Raises:
        InputError: If it cannot be pickled.
    """
    if isinstance(thing, Problem) and known.is_built_in:
        with suppress(Exception):  # plain pickling is quicker, and nearly always enough
            return Packed(pickle.dumps(thing), state=(), is_built_in=True)

    definition = _definition_of(thing)
    home = getattr(definition, "__module__", None) or "__main__"
    with _by_value(home):
        try:
            pickled = _dumps(thing, home)
        except Exception as error:
            raise InputError(f"{definition!r} cannot be sent to a worker: {error}") from None

        state = []
        for place, value in known.state.items():
            if place.module not in (home, "__main__") and place.module in sys.modules:
                with suppress(Exception):  # for a lock or an open file, the worker has its own
                    state.append((place, _dumps(value, home)))
    return Packed(pickled, tuple(state), known.is_built_in)


def unpack(packed: Packed) -> Any:
    """The worker's side of `pack`."""
    origins = Origins()
    for place, pickled in packed.state:
        # A module that cannot be imported here has either come by value, or fails the run itself.
        with suppress(Exception):
            _take_over(place, pickle.loads(pickled), origins)
    return pickle.loads(packed.pickled)


def _take_over(place: Place, value: object, origins: Origins) -> None:
    """An equal value is left alone, since the module's code may know it by its identity."""
    owner: object = import_module(place.module)
    if place.owner:
        owner = attrgetter(place.owner)(owner)

    if isinstance(owner, type):
        present = vars(owner).get(place.name, _MISSING)
    else:
        present = getattr(owner, place.name, _MISSING)
    if present is value:
        return
    if fingerprint(present, origins).digest != fingerprint(value, origins).digest:
        setattr(owner, place.name, value)


def _definition_of(thing: Problem | Algorithm) -> object:
    """The class or the function that the user wrote."""
    if isinstance(thing, Problem):
        return thing.__class__  # for a changed model, that of the problem that it came from
    function = thing.function
    while isinstance(function, partial):
        function = function.func
    return function


@contextmanager
def _by_value(name: str) -> Iterator[None]:
    """Have cloudpickle send the code of a user's module, and not only its name."""
    import cloudpickle

    is_registered = name in cloudpickle.list_registry_pickle_by_value()
    if is_registered or is_library(name) or name not in sys.modules:
        yield
        return
    cloudpickle.register_pickle_by_value(sys.modules[name])
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(sys.modules[name])


def _dumps(value: object, home: str) -> bytes:
    """Pickle a value. `home` names the module that goes by value."""
    buffer = io.BytesIO()
    _pickler_class()(buffer, home).dump(value)
    return buffer.getvalue()


@lru_cache(maxsize=1)
def _pickler_class() -> Any:
    """Made on first use, so that a worker need not import cloudpickle."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        """Also sends the caches of `functools` by value, and empty."""

        def __init__(self, file: io.BytesIO, home: str) -> None:
            super().__init__(file)
            self.home = home

        def reducer_override(self, value: Any) -> Any:
            if type(value) is cached_property:
                return cached_property, (value.func,), {"attrname": value.attrname}
            if type(value) is CACHED_FUNCTION and _lacks_importable_name(value, self.home):
                return _cached, (value.__wrapped__, value.cache_parameters())
            return super().reducer_override(value)

    return Pickler


def _lacks_importable_name(function: Any, home: str) -> bool:
    if not is_importable(function):
        return True
    return function.__module__ in (home, "__main__") and not is_library(function.__module__)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)
