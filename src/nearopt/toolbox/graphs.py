"""Shortest paths."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nearopt.base.checks import number
from nearopt.base.errors import InputError
from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats

Arcs = dict[tuple[int, int], float]
"""The length from one node position to another."""


def shortest_paths(nodes: int, arcs: Arcs, sources: Sequence[int] | None = None) -> Floats:
    """The distance from each source to each node; infinite where there is no path."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    rows = nodes if sources is None else len(sources)
    require_memory(
        24.0 * rows * nodes, f"the {rows:,} by {nodes:,} shortest paths", "use a smaller graph"
    )
    tails, heads = np.array(list(arcs), dtype=np.int32).reshape(-1, 2).T
    graph = csr_array((np.fromiter(arcs.values(), float), (tails, heads)), shape=(nodes, nodes))
    return np.asarray(dijkstra(graph, indices=sources), dtype=float).reshape(rows, nodes)


def arcs_of(graph: Any, length: str | None) -> Arcs:
    """The arcs of a networkx graph, by node position. Of parallel edges the shortest counts."""
    position = {node: at for at, node in enumerate(graph.nodes)}
    edges = list(graph.edges(data=True))
    measured = length is not None and any(length in data for _, _, data in edges)
    if edges and not measured and length not in (None, "weight"):
        raise InputError(f"no edge of the graph has the attribute {length!r}")
    arcs: Arcs = {}
    for tail, head, data in edges:
        place = f"the {length} of edge ({tail!r}, {head!r})"
        if measured and length not in data:
            raise InputError(f"{place} is missing, though other edges have one")
        value = number(place, data[length]) if measured else 1.0
        ends = position[tail], position[head]
        for arc in [ends] if graph.is_directed() else [ends, (ends[1], ends[0])]:
            arcs[arc] = min(value, arcs.get(arc, np.inf))
    return arcs
