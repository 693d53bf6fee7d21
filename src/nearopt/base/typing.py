"""Short names for the types that appear throughout."""

from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]

FilePath = str | PathLike[str]
Sense = Literal["min", "max"]
Tables = dict[str, list[dict[str, Any]]]
