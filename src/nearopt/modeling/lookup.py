"""The value of PuLP's algebra at a model's values, which are kept by block and key."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from nearopt.base.checks import is_number
from nearopt.base.errors import InputError
from nearopt.base.result import ByBlock
from nearopt.modeling import pulp_bridge
from nearopt.modeling.blocks import plain_name

Place = tuple[str, Hashable]
"""A variable's block and its key there."""


class Lookup:
    """Finds PuLP variables among values. Only the blocks that are asked about are read.

    Args:
        registry: That of the model. Without one, as after saving or pickling, a variable is
            found by its name.
    """

    def __init__(self, registry: pulp_bridge.Registry | None = None) -> None:
        self._registry = registry

    def __reduce__(self) -> tuple[Any, ...]:
        return Lookup, ()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Lookup":
        return self

    def value(self, expression: Any, values: ByBlock) -> Any:
        """What a variable or an expression comes to, or each one in a collection."""
        read = self.reader(values)
        return _mapped(expression, read)

    def reader(self, values: ByBlock) -> Callable[[Any], float]:
        """The function from one variable to its value."""
        place_of = self.finder(values)

        def read(variable: Any) -> float:
            block, key = place_of(variable)
            try:
                of_block = values[block]
            except KeyError:
                raise InputError(
                    f"the variable {variable.name} was added after this solve"
                ) from None
            return of_block[key]

        return read

    def finder(self, values: ByBlock) -> Callable[[Any], Place]:
        """The function from one variable to its block and key."""
        if self._registry is None:
            return _Names(values).place
        return self._registry.place


class _Names:
    """The places among some values that a variable's name may stand for."""

    def __init__(self, values: ByBlock) -> None:
        self._values = values
        self._unread = list(values)
        self._places: dict[str, list[Place]] = defaultdict(list)

    def place(self, variable: Any) -> Place:
        name = variable.name
        if "variables" in self._values and name in self._values["variables"]:
            return "variables", name
        for block in [block for block in self._unread if name.startswith(plain_name(block, ()))]:
            self._unread.remove(block)
            for key in self._values[block]:
                self._places[plain_name(block, key)].append((block, key))

        # Where two keys have the same plain name, one variable has a number after it.
        without_number = re.sub(r"_\d+$", "", name)
        if len(self._places[name]) != 1 or len(self._places[without_number]) > 1:
            raise InputError(
                f"this result was saved or pickled, so it knows variables only by name, and no "
                f"single one is named {name}; read result.values by block and key"
            )
        return self._places[name][0]


def _mapped(thing: Any, read: Callable[[Any], float]) -> Any:
    import pulp

    if isinstance(thing, pulp.LpVariable):
        return read(thing)
    if pulp_bridge.is_expression(thing):
        terms = [read(variable) * coefficient for variable, coefficient in thing.items()]
        return math.fsum([*terms, thing.constant])
    if is_number(thing) and not isinstance(thing, np.integer):
        return float(thing)

    if isinstance(thing, np.ndarray):
        return np.reshape([_mapped(item, read) for item in thing.flat], thing.shape)
    is_collection = isinstance(thing, Iterable) and not isinstance(thing, str | bytes)
    if not is_collection or hasattr(thing, "sense"):
        raise InputError(
            "value takes a variable or an expression, or a list or a mapping of them, "
            f"not {str(thing)!s:.80}{pulp_bridge.hint_about(thing)}"
        )
    if hasattr(thing, "items"):
        return {key: _mapped(item, read) for key, item in thing.items()}
    return [_mapped(item, read) for item in thing]
