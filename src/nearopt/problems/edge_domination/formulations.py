"""Two models of edge domination. Both have the binary block `take[u, v]`."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.run import checkpoint
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.problems.edge_domination.matchings import Graph
from nearopt.toolbox.lists import Lists


def matching_model(graph: Graph, nodes: Sequence[Hashable]) -> Model:
    """A matching whose nodes touch every edge: so they hold all but one of any clique."""
    model, take = _with_edges(graph, nodes, len(graph.ends))
    matched = model.add_variables("matched", nodes, upper=1, integer=True)
    model.add_rows(
        "ends",
        nodes,
        [(graph.ends, take[:, None], 1), (range(len(nodes)), matched, -1)],
        lower=0,
        upper=0,
    )
    cliques = _cliques(graph)
    model.add_rows(
        "clique",
        len(cliques.sizes()),
        [(cliques.owners(), matched[cliques.items], 1)],
        lower=cliques.sizes() - 1,
    )
    return model


def covering_model(graph: Graph, nodes: Sequence[Hashable]) -> Model:
    """Each edge, or one beside it, is taken."""
    model, take = _with_edges(graph, nodes, int((graph.around.sizes() ** 2).sum()))
    rows, ends = np.arange(len(take)), graph.ends.ravel()
    beside = (
        np.repeat(np.repeat(rows, 2), graph.around.sizes()[ends]),
        take[graph.edges[graph.around.places(ends)]],
        1,
    )
    model.add_rows("dominate", _keys(graph, nodes), [beside, (rows, take, -1)], lower=1)
    return model


def _keys(graph: Graph, nodes: Sequence[Hashable]) -> Keys:
    return Keys((nodes, graph.ends[:, 0]), (nodes, graph.ends[:, 1]))


def _with_edges(graph: Graph, nodes: Sequence[Hashable], size: int) -> tuple[Model, Ints]:
    require_memory(1000.0 * size, f"a model of {len(graph.ends):,} edges", "use greedy")
    keys = _keys(graph, nodes)

    def decode(values: Mapping[str, Floats]) -> tuple[tuple[Hashable, Hashable], ...]:
        return tuple(keys[edge] for edge in np.flatnonzero(values["take"] > 0.5))

    model = Model(decode=decode)
    return model, model.add_variables("take", keys, upper=1, integer=True, cost=1)


class _Neighbours(dict[int, set[int]]):
    """Made on first use: making all at once takes seconds, with no look at the time limit."""

    def __init__(self, graph: Graph) -> None:
        self._around = graph.around

    def __missing__(self, node: int) -> set[int]:
        self[node] = neighbours = set(self._around.at(node).tolist())
        return neighbours


def _cliques(graph: Graph) -> Lists:
    """Maximal cliques, grown greedily, until every edge is in one."""
    around, left, cliques = _Neighbours(graph), _Neighbours(graph), []
    for edge, (one, other) in enumerate(zip(*graph.ends.T.tolist(), strict=True), 1):
        if not edge % 500:
            checkpoint()
        if other in left[one]:
            clique, common = [one, other], around[one] & around[other]
            while common:
                clique.append(
                    max(common, key=lambda node: (node in left[one], len(around[node]), node))
                )
                common &= around[clique[-1]]
            for node in clique:
                left[node].difference_update(clique)
            cliques.append(clique)
    return Lists.from_pairs(
        [at for at, c in enumerate(cliques) for _ in c],
        [node for c in cliques for node in c],
        len(cliques),
    )
