"""Short names for the types that appear throughout, and for what users may pass."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import IO, TYPE_CHECKING, Annotated, Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Solution = TypeVar("Solution", covariant=True, default=Any)
    """The plain form in which a problem's results hold a solution."""
else:
    from typing import TypeVar

    Solution = TypeVar("Solution", covariant=True)

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]

FilePath = str | PathLike[str]
Sense = Literal["min", "max"]
Tables = dict[str, list[dict[str, Any]]]
"""Each table's name, and its rows. A list of rows is ready for `pandas.DataFrame`."""

OptionKind = Literal[
    "text", "file", "integer", "number", "flag", "switch", "numbers", "ids", "pairs"
]


@dataclass(frozen=True)
class Flag:
    """How the command line offers a parameter of `read`, where its plain type does not say.

    Attributes:
        kind: What the flag takes, or None if there is no flag for the parameter.
        alias: A second name for the flag.
    """

    kind: OptionKind | None
    alias: str = ""


class SparseMatrix(Protocol):
    """One of SciPy's sparse arrays or matrices."""

    def toarray(self) -> Floats:
        """The matrix in full."""


Numbers = Annotated[ArrayLike | Mapping[Any, float], Flag("number")]
"""One number for all items, or one for each: in order, or in a mapping or Series by id."""

Matrix = ArrayLike | SparseMatrix
"""A table of numbers: nested lists, an array, a DataFrame or a sparse matrix."""

Points = ArrayLike
"""A row of coordinates for each point: nested lists, an array, a DataFrame or a GeoDataFrame."""

IdList = Annotated[Iterable[Hashable], Flag("ids")]
"""Ids, which may be text, numbers or tuples."""

Positions = Iterable[int] | Ints
"""0-based positions, as a solution lists them."""

NumberList = Annotated[Sequence[float] | Floats, Flag("numbers")]
"""Numbers in order."""

InputFile = Annotated[FilePath | IO[bytes] | IO[str], Flag("file")]
"""A path, "-" for standard input, or an open file. A GeoDataFrame stands in for a map file."""


class Graph(Protocol):
    """Any kind of networkx graph."""

    def is_directed(self) -> bool:
        """Whether its edges lead one way."""


RoadNetwork = Annotated[Graph | FilePath | IO[bytes], Flag("file")]
"""A networkx graph, such as one from OSMnx, or a GraphML file."""

Columns = Annotated[Mapping[str, str | int], Flag("pairs")]
"""For each role that a reader knows, a column's heading or its number."""
