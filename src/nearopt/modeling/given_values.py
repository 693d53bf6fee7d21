"""A plain model's solution, in any of the forms that people write one."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from nearopt.base.arrays import is_frame
from nearopt.base.checks import is_number
from nearopt.base.errors import InputError, InvalidSolution, unknown
from nearopt.base.result import Result
from nearopt.base.typing import Floats
from nearopt.modeling.algebra import member_name
from nearopt.modeling.blocks import BlockValues, Grid, plain_name
from nearopt.modeling.pulp_bridge import Registry
from nearopt.modeling.store import Store, VariableBlock

_AMBIGUOUS = -1


class Names:
    """Finds a model's variables by what people call them.

    Args:
        store: The model's blocks.
        registry: Which column each of its PuLP variables stands for.
    """

    def __init__(self, store: Store, registry: Registry) -> None:
        self.store = store
        self._registry = registry

    def column(self, name: Any) -> int:
        """The column of a PuLP variable, a name, a pair (block, key), or a key that is unique."""
        if hasattr(name, "lowBound"):
            try:
                return self._registry.column(name)
            except InputError:  # a copy of a variable still has its name
                name = name.name

        column = self._by_key.get(name)
        if column is None or column == _AMBIGUOUS:
            column = self._by_name.get(name, column)
        if column is None:
            known = (known for known in self._by_key if isinstance(known, str))
            raise InvalidSolution(str(unknown("variable", name, known)))
        if column == _AMBIGUOUS:
            raise InvalidSolution(f"more than one variable goes by {name!r}; give its block too")
        return column

    @cached_property
    def _by_key(self) -> dict[Any, int]:
        return _columns_by((key, column) for _, key, column in self._members())

    @cached_property
    def _by_name(self) -> dict[Any, int]:
        return _columns_by(
            (name, column)
            for block, key, column in self._members()
            for name in {(block.name, key), member_name(block, key), plain_name(block.name, key)}
        )

    def _members(self) -> Iterable[tuple[VariableBlock, Any, int]]:
        for block in self.store.variables.values():
            for column, key in enumerate(block.keys, block.first):
                yield block, key, column


def _columns_by(pairs: Iterable[tuple[Any, int]]) -> dict[Any, int]:
    columns: dict[Any, int] = {}
    for name, column in pairs:
        columns[name] = _AMBIGUOUS if name in columns else column
    return columns


class PlainSolution(dict[Any, Any]):
    """A model's values, by block and then by key. A variable's own name finds its value too."""

    def __init__(self, names: Names, values: Floats) -> None:
        blocks = names.store.variables
        super().__init__({name: BlockValues(block, values) for name, block in blocks.items()})
        self._names = names
        self._values = values

    def __missing__(self, name: Any) -> float:
        try:
            return float(self._values[self._names.column(name)])
        except InvalidSolution:
            raise KeyError(name) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return type(self)(self._names, self._values.copy())


def values_of(solution: Any, names: Names, left_out: float = 0.0) -> Floats:
    """Read a solution.

    Args:
        solution: A number for each variable, in order. Or a mapping from variables or their names
            to numbers, or from blocks to their values. Or the variables that are 1, or their
            names. Or a result.
        names: The model's variables.
        left_out: The value of a variable that a mapping does not mention.

    Returns:
        A value for each column.

    Raises:
        InvalidSolution: If it is none of these.
    """
    store = names.store
    if isinstance(solution, Result):
        solution = solution.solution if solution.values is None else solution.values
    blocks = list(store.variables.values())
    if len(blocks) == 1 and isinstance(blocks[0].keys, Grid) and is_frame(solution):
        solution = {blocks[0].name: solution}
    if _is_labelled(solution):
        values = _from_mapping(solution.items(), names)
        return np.where(np.isnan(values), left_out, values)
    if _is_selection(solution):
        return np.nan_to_num(_from_mapping([(name, 1) for name in solution], names))

    values = _numbers(solution, "a solution")
    if len(blocks) == 1 and values.shape == blocks[0].shape:
        return values.ravel()
    if values.shape != (store.column_count,):
        raise InvalidSolution(
            f"the model has {store.column_count} variables, but the solution has the shape "
            f"{values.shape}; give a value for each in order, or a mapping by name"
        )
    return values


def _is_labelled(values: Any) -> bool:
    """Whether this is a mapping, or a pandas Series with labels of its own."""
    if hasattr(values, "index") and hasattr(values, "items"):
        index = values.index
        is_default = type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)
        return values.ndim == 1 and not is_default
    return isinstance(values, Mapping)


def _is_selection(solution: Any) -> bool:
    """Whether this lists variables or their names. Numbers count as keys only in a set."""
    if isinstance(solution, set | frozenset):
        return True
    if not isinstance(solution, list | tuple):
        return False
    return all(_is_name(item) or hasattr(item, "lowBound") for item in solution)


def _is_name(item: Any) -> bool:
    """Digits may be a value that was never made a number."""
    return isinstance(item, str) and not item.replace(".", "").isdigit()


def _from_mapping(items: Iterable[tuple[Any, Any]], names: Names) -> Floats:
    """The values that are given, and NaN for the others."""
    store = names.store
    values = np.full(store.column_count, np.nan)

    def put(columns: Any, given: Any, name: Any) -> None:
        if not np.isnan(values[columns]).all():
            raise InvalidSolution(f"the solution gives {name!s} a second value")
        values[columns] = given

    for name, given in items:
        block = store.variables.get(name) if isinstance(name, str) else None
        if block is None or is_number(given) or isinstance(given, bool | np.bool_):
            put(names.column(name), _number(given, name), name)
        elif _is_labelled(given) and not isinstance(given, BlockValues):
            for key, value in given.items():
                label = member_name(block, key)
                put(_column_in(block, key), _number(value, label), label)
        else:
            put(block.span, _of_block(block, given), name)
    return values


def _column_in(block: VariableBlock, key: Any) -> int:
    if key not in block.offsets:
        raise InvalidSolution(str(unknown("key", key, block.keys, f"block {block.name!r}")))
    return block.first + block.offsets[key]


def _of_block(block: VariableBlock, given: Any) -> Floats:
    """A whole block's values, in the order of its keys."""
    if isinstance(given, BlockValues):
        if given.has_keys(block.keys):
            return _numbers(given.array.ravel(), f"block {block.name!r}")
        values = np.zeros(len(block.keys))
        for key, value in given.items():
            values[_column_in(block, key) - block.first] = value
        return values

    if isinstance(block.keys, Grid) and hasattr(given, "columns"):
        given = _in_order_of_axes(block, block.keys, given)
    values = _numbers(given, f"block {block.name!r}")
    if values.shape not in (block.shape, (len(block.keys),)):
        raise InvalidSolution(
            f"block {block.name!r} has the shape {block.shape}, but its values have {values.shape}"
        )
    return values.ravel()


def _in_order_of_axes(block: VariableBlock, grid: Grid, frame: Any) -> Any:
    try:
        return frame.loc[tuple(list(axis) for axis in grid.axes)]
    except (LookupError, ValueError, TypeError):
        raise InvalidSolution(f"the table for block {block.name!r} lacks its labels") from None


def _number(value: Any, name: Any) -> float:
    number = _numbers(value, f"the value of {name!s}")
    if number.ndim:
        raise InvalidSolution(f"the value of {name!s} must be one number, not {value!r:.60}")
    return float(number)


def _numbers(given: Any, what: str) -> Floats:
    try:
        array = np.asarray(given)
        is_numeric = array.dtype.kind in "biuf" or all(map(is_number, array.flat))
    except (TypeError, ValueError):
        is_numeric = False
    if not is_numeric or not np.isfinite(array.astype(float)).all():
        raise InvalidSolution(f"{what} must be made of finite numbers, not {given!r:.60}")
    return array.astype(float)
