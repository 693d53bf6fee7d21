"""Maximal matchings, each by its own rule. They return the numbers of the edges."""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Bools, Ints
from nearopt.toolbox.compiled import compiled, compiled_in_place
from nearopt.toolbox.lists import Lists, grouped


class Graph(NamedTuple):
    ends: Ints
    """A row for each edge."""
    around: Lists
    """Each node's neighbours."""
    edges: Ints
    """The edge that leads to each of those."""

    @classmethod
    def of(cls, ends: Ints, nodes: int) -> "Graph":
        starts, places = grouped(ends.ravel(), nodes)
        return cls(ends, Lists(starts, ends.ravel()[places ^ 1]), places // 2)


def in_order(graph: Graph, order: Ints) -> Ints:
    """Take each edge whose ends are both still free."""
    taken = np.zeros(len(order), dtype=bool)
    _take_free(graph.ends[order], np.zeros(len(graph.around.starts), dtype=bool), taken)
    return order[taken]


def by_first_degree(graph: Graph) -> Ints:
    return in_order(graph, np.argsort(-graph.around.sizes()[graph.ends].sum(axis=1), kind="stable"))


@compiled_in_place
def _take_free(ends: Ints, is_matched: Bools, taken: Bools) -> None:
    for edge in range(len(ends)):
        if not is_matched[ends[edge, 0]] and not is_matched[ends[edge, 1]]:
            taken[edge] = is_matched[ends[edge, 0]] = is_matched[ends[edge, 1]] = True


def by_degree(graph: Graph, of_edges: bool) -> Ints:
    """Take the edge of highest degree in what is left; or the top node, and its top neighbour."""
    taken = np.zeros(len(graph.ends), dtype=bool)
    nodes = np.arange(len(graph.around.starts) - 1)
    _by_degree(
        graph,
        graph.ends if of_edges else np.column_stack([nodes, nodes]),
        of_edges,
        graph.around.sizes(),
        taken,
    )
    return np.flatnonzero(taken)


@compiled
def _by_degree(graph: Graph, items: Ints, of_edges: bool, degrees: Ints, taken: Bools) -> None:
    """Degrees only fall, so an item stays in its bucket until it comes up, and then sinks."""
    starts, neighbours = graph.around
    heads, following = np.full(2 * len(degrees) + 1, -1), np.empty(len(items), dtype=np.int64)
    for item in range(len(items) - 1, -1, -1):
        key = degrees[items[item, 0]] + degrees[items[item, 1]]
        following[item], heads[key] = heads[key], item
    for level in range(len(heads) - 1, 0, -1):
        while heads[level] >= 0:
            item = heads[level]
            heads[level], one, other = following[item], items[item, 0], items[item, 1]
            if degrees[one] <= 0 or degrees[other] <= 0:
                continue
            key = degrees[one] + degrees[other]
            if key < level:
                following[item], heads[key] = heads[key], item
                continue
            if not of_edges:
                best = starts[one]
                for at in range(starts[one], starts[one + 1]):
                    best = at if degrees[neighbours[at]] > degrees[neighbours[best]] else best
                item, other = graph.edges[best], neighbours[best]
            taken[item], degrees[one], degrees[other] = True, 0, 0
            for node in (one, other):
                for at in range(starts[node], starts[node + 1]):
                    degrees[neighbours[at]] -= 1


@compiled
def smallest_by_subsets(neighbours: Ints) -> Ints:
    """From each node's neighbours as bits: each node's partner in a smallest maximal matching."""
    count = len(neighbours)
    mate = np.full(1 << count, -1, dtype=np.int8)  # the lowest node's, in a perfect matching
    mate[0], best, least = 0, 0, count + 1
    for subset in range(1 << count):
        lowest, size, is_cover = -1, 0, True
        for node in range(count):
            if not subset >> node & 1:
                is_cover &= not neighbours[node] & ~subset
                continue
            size += 1
            if lowest < 0:
                lowest = node
            elif neighbours[lowest] >> node & 1 and mate[subset ^ (1 << node) ^ (1 << lowest)] >= 0:
                mate[subset] = node
        if is_cover and mate[subset] >= 0 and size < least:
            best, least = subset, size
    partners = np.full(count, -1)
    for node in range(count):
        if best >> node & 1:
            partners[node] = mate[best]
            best ^= (1 << node) | (1 << partners[node])
    return partners
