"""A solution of cell planning."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.checks import is_number, plain
from nearopt.base.errors import InvalidSolution
from nearopt.base.ids import Ids


class CellPlan(NamedTuple):
    """The open stations, and what each (station, client) pair supplies before interference.

    Both are in positions, and the supply is in the units of the capacities. `evaluate` also takes
    the supply as a stations-by-clients matrix, dense or sparse.
    """

    stations: tuple[int, ...]
    supply: Mapping[tuple[int, int], float]


def as_plan(solution: Any, stations: Ids, clients: Ids) -> CellPlan:
    """A plan in its plain form, with no zero in it. Raises `InvalidSolution`."""
    if not isinstance(solution, tuple | list) or len(solution) != 2:
        raise InvalidSolution("expected a CellPlan(stations, supply)")
    opened, supply = stations.chosen(solution[0]), solution[1]
    if not isinstance(supply, Mapping):
        supply = _from_matrix(supply, (len(stations), len(clients)))
    if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in supply):
        raise InvalidSolution("the supply's keys must be (station, client) pairs")
    rows = stations.chosen([pair[0] for pair in supply], repeats=True)
    columns = clients.chosen([pair[1] for pair in supply], repeats=True)
    amounts = {}
    for station, client, amount in zip(rows, columns, supply.values(), strict=True):
        if not (type(amount) is float or is_number(amount)) or not 0 <= amount < np.inf:
            pair = f"{stations.name(station)} cannot supply {clients.name(client)}"
            raise InvalidSolution(f"{pair} with {plain(amount)!r}")
        if amount:
            amounts[station, client] = float(amount)
    return CellPlan(tuple(sorted(opened)), dict(sorted(amounts.items())))


def _from_matrix(matrix: Any, shape: tuple[int, int]) -> dict[tuple[int, int], Any]:
    from scipy.sparse import coo_array, issparse

    try:
        entries = coo_array(
            matrix if issparse(matrix) else np.array(matrix, dtype=float), copy=True
        )
    except (TypeError, ValueError):
        entries = None
    if entries is None or entries.shape != shape:
        raise InvalidSolution(
            f"the supply must map (station, client) pairs to amounts, or have the shape {shape}"
        )
    entries.sum_duplicates()
    pairs = zip(entries.row.tolist(), entries.col.tolist(), strict=True)
    return dict(zip(pairs, entries.data.tolist(), strict=True))
