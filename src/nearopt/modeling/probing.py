"""An encoder for a model that has none, worked out from what its `decode` does.

Each variable is set to 1 alone, to see what that puts into the solution: an item, a value at a
position, or an amount under a key. A solution is encoded by looking for those parts in it.
Every encoding is decoded again, so a wrong guess is refused and never used.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base.checks import is_number, plain
from nearopt.base.errors import InputError
from nearopt.base.typing import Floats
from nearopt.modeling.numerics.propagation import bounds_from_rows
from nearopt.modeling.reading import Decoder
from nearopt.modeling.store import Store

if TYPE_CHECKING:
    from nearopt.modeling.model import Encoder, Model

_MOST_COLUMNS = 10_000
_BOUND_NOISE = 1e-6

Parts = Callable[[Any], Counter[Hashable]]
"""Takes a solution apart."""


class NeedsEncoder(InputError):
    """A solution cannot be checked against added rows, which is no fault of its algorithm."""


def inferred_encoder(model: Model, problem: Any) -> Encoder:
    """Make an encoder from the `decode` of a problem's model.

    Args:
        model: One that came from the problem.
        problem: Its `normalize` gives the form that `decode` is compared with.

    Returns:
        An encoder, which raises `NeedsEncoder` for a solution that it cannot give back.
    """
    assert model._origin is not None
    store, program, _ = model._origin.base.copy()._assemble()
    guesses = []
    if model._decode is not None and store.column_count <= _MOST_COLUMNS:
        probes = _Probes(store, model._decode, bounds_from_rows(program)[1])
        guesses = [_Guess(probes, parts) for parts in (_members, _places, _amounts)]

    def encode(solution: Any) -> dict[str, Floats]:
        for guess in guesses:
            values = guess.encoded(problem.normalize(solution))
            if values is not None and _has_same_objective(
                problem, solution, probes.decoded(values)
            ):
                return {name: values[block.span] for name, block in store.variables.items()}
        raise NeedsEncoder(
            f"to check a solution of {type(problem).__name__} against added rows, its model needs "
            "Model(encode=...), a function from a solution to the values of each block"
        )

    return encode


class _Probes:
    """What `decode` gives with no variable set, and with each variable alone.

    Attributes:
        of_column: With that variable at 1.
        of_doubled: With it at 2, if its upper bound is above 1.
    """

    def __init__(self, store: Store, decode: Decoder, upper: Floats) -> None:
        self._store = store
        self._decode = decode
        self.size = store.column_count
        self.of_nothing = self.decoded(np.zeros(self.size))

        self.of_column: dict[int, Any] = {}
        self.of_doubled: dict[int, Any] = {}
        for column in range(self.size):
            alone = np.zeros(self.size)
            alone[column] = 1.0
            self.of_column[column] = self.decoded(alone)
            if upper[column] > 1 + _BOUND_NOISE:
                self.of_doubled[column] = self.decoded(2 * alone)

    def decoded(self, values: Floats) -> Any:
        """The solution for some values, or None if `decode` cannot take them."""
        known = np.nan_to_num(values)
        blocks = self._store.variables.items()
        try:
            return self._decode({name: known[at.span].reshape(at.shape) for name, at in blocks})
        except Exception:  # the user's function was written for feasible values only
            return None


class _Guess:
    """One way to take solutions apart, with the part that each variable then stands for."""

    def __init__(self, probes: _Probes, parts: Parts) -> None:
        self._probes = probes
        self._parts = parts
        always = parts(probes.of_nothing)

        self._column_of: dict[Hashable, int] = {}
        self._is_ambiguous = False
        for column, solution in probes.of_column.items():
            gained = list(parts(solution) - always)
            self._is_ambiguous |= len(gained) > 1 or any(part in self._column_of for part in gained)
            if gained and column in probes.of_doubled:
                # A solution that says only whether the variable is used does not give its value.
                self._is_ambiguous |= parts(probes.of_doubled[column]) == parts(solution)
            self._column_of |= dict.fromkeys(gained, column)

    def encoded(self, solution: Any) -> Floats | None:
        """The values that a solution decides, and NaN for the others; None if the guess fails."""
        if self._is_ambiguous or not self._column_of:
            return None
        wanted = self._parts(solution)
        values = np.full(self._probes.size, np.nan)
        for part, column in self._column_of.items():
            values[column] = wanted[part]
        return values if self._parts(self._probes.decoded(values)) == wanted else None


def _members(solution: Any) -> Counter[Hashable]:
    """As a collection, whose order means nothing."""
    whole = comparable(solution)
    return Counter(whole if isinstance(whole, tuple) else [whole])


def _places(solution: Any) -> Counter[Hashable]:
    """As a value for each position."""
    whole = comparable(solution)
    return Counter(enumerate(whole) if isinstance(whole, tuple) else ())


def _amounts(solution: Any) -> Counter[Hashable]:
    """As a number for each key, or for each position."""
    if not isinstance(solution, Mapping):
        whole = comparable(solution)
        solution = dict(enumerate(whole)) if isinstance(whole, tuple) else {}
    return Counter({key: value for key, value in solution.items() if is_number(value)})


def comparable(value: Any) -> Hashable:
    """A solution with each collection in it as a tuple, and each mapping as a tuple of pairs."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return tuple(sorted(map(comparable, value.items()), key=repr))
    if isinstance(value, set | frozenset):
        return tuple(sorted(map(comparable, value), key=repr))
    if isinstance(value, list | tuple | range):
        return tuple(comparable(item) for item in value)
    value = plain(value)
    return value if isinstance(value, Hashable) else id(value)


def _has_same_objective(problem: Any, solution: Any, twin: Any) -> bool:
    """Whether `evaluate` sees no difference, as it would where the order of the parts matters."""
    try:
        return bool(np.isclose(problem.evaluate(twin), problem.evaluate(solution), atol=0))
    except Exception:
        return False
