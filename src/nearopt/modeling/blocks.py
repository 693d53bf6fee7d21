"""Named runs of variables or rows, and their keys."""

import itertools
import math
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.errors import NearoptError
from nearopt.base.typing import Floats, Ints

_LONGEST_NAME = 80


class NotInModel(NearoptError):
    """A solution is valid, but this formulation has no values that stand for it.

    Args:
        reason: A sentence that says why.
        values: What the solution still decides, by block, as an encoder gives it. These values
            need not keep the formulation's own bounds and rows, but added rows that touch nothing
            else can be checked on them.
    """

    def __init__(self, reason: str, values: Mapping[str, ArrayLike] | None = None) -> None:
        super().__init__(reason)
        self.values = dict(values or {})


class Keys(Sequence[Any]):
    """Tuples of ids, such as (client, site), made only when someone looks at them.

    Each part is a list of ids and an array of positions in that list.
    """

    def __init__(self, *parts: tuple[Sequence[Hashable], Ints]) -> None:
        self._parts = parts

    def __len__(self) -> int:
        return len(self._parts[0][1])

    def __getitem__(self, index: Any) -> Any:
        return tuple(labels[positions[index]] for labels, positions in self._parts)

    def __iter__(self) -> Iterator[Any]:
        parts = ([labels[at] for at in positions.tolist()] for labels, positions in self._parts)
        return zip(*parts, strict=True)


class Grid(Sequence[Any]):
    """Every tuple with one label from each axis. The last axis runs fastest, as in numpy."""

    def __init__(self, axes: Sequence[Sequence[Hashable]]) -> None:
        self.axes = tuple(axes)
        self.shape = tuple(len(axis) for axis in axes)

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, index: Any) -> Any:
        positions = np.unravel_index(range(len(self))[index], self.shape)
        return tuple(axis[at] for axis, at in zip(self.axes, positions, strict=True))

    def __iter__(self) -> Iterator[Any]:
        return itertools.product(*self.axes)


@dataclass(frozen=True, eq=False)
class Block:
    """A named run of variables or rows.

    Attributes:
        name: The block's name.
        keys: A key for each member.
        first: The number of its first column or row in the whole model.
        lower: Each member's lower bound or side.
        upper: Each member's upper bound or side.
    """

    name: str
    keys: Sequence[Any]
    first: int
    lower: Floats
    upper: Floats

    @property
    def span(self) -> slice:
        """Where its members lie among all the columns or rows."""
        return slice(self.first, self.first + len(self.keys))

    @property
    def shape(self) -> tuple[int, ...]:
        """That of an array with a number for each member."""
        return self.keys.shape if isinstance(self.keys, Grid) else (len(self.keys),)

    @cached_property
    def offsets(self) -> dict[Any, int]:
        """Each key's position within the block."""
        return {key: offset for offset, key in enumerate(self.keys)}

    def plain_name(self, key: Any) -> str:
        """A name that every file format takes. It starts with the block's, so it is no keyword."""
        return plain_name(self.name, key)


def plain_name(block: str, key: Any) -> str:
    """`Block.plain_name`, from the block's name alone."""
    parts = key if isinstance(key, tuple) else (key,)
    name = re.sub(r"[^A-Za-z0-9]", "_", "_".join(map(str, (block, *parts))))
    # LP readers take a leading digit, "e", "inf" or "nan" for the start of a number.
    return ("_" if re.match(r"(?i)[0-9e]|inf|nan", name) else "") + name[:_LONGEST_NAME]


def plain_names(blocks: Sequence[Block]) -> list[str]:
    """A distinct name for each member, also where ids such as `a-b` and `a b` would meet."""
    names = [block.plain_name(key) for block in blocks for key in block.keys]
    taken = set(names)
    if len(taken) == len(names):
        return names
    seen = set()
    for position, name in enumerate(names):
        if name in seen:
            while name in taken:
                name = f"{name}_{position}"
            taken.add(name)
            names[position] = name
        seen.add(name)
    return names


class BlockValues(Mapping[Any, float]):
    """A number for each key of a block. `array` has them in order, in the shape of a grid."""

    def __init__(self, block: Block, values: Floats) -> None:
        self._block = block
        self.array = values[block.span].reshape(block.shape)

    def has_keys(self, keys: Sequence[Any]) -> bool:
        """Whether its keys are these, in this order."""
        return keys is self._block.keys or list(keys) == list(self._block.keys)

    def __getitem__(self, key: Any) -> float:
        return float(self.array.flat[self._block.offsets[key]])

    def __iter__(self) -> Iterator[Any]:
        return iter(self._block.keys)

    def __len__(self) -> int:
        return int(self.array.size)

    def __repr__(self) -> str:
        return repr(dict(self))
