"""What the conformance suite needs to know about corridors."""

from itertools import combinations

import networkx as nx
import numpy as np
import shapely


def instance(kind, rng, scale):
    rooms = kind.random(
        int(rng.integers(1, 8)), int(rng.integers(999)), aspect=rng.choice([1, 3, 9])
    ).rooms
    slant = np.array([[1, 0], [rng.choice([0, 0, 0.3]), 1]])
    return kind([room @ slant * scale for room in rooms])


def brute_force(problem):
    """The best spanning tree over each set of corners that touches all rooms."""
    size = np.ptp(np.concatenate(problem.rooms))
    corners = np.unique(np.round(np.concatenate(problem.rooms) / size, 12), axis=0)
    outlines = [shapely.linearrings(room / size) for room in problem.rooms]
    graph, touching = nx.Graph(), []
    for outline in outlines:
        own = np.flatnonzero(shapely.distance(outline, shapely.points(corners)) < 1e-9)
        own = own[
            np.argsort(shapely.line_locate_point(outline, shapely.points(corners[own])))
        ].tolist()
        for a, b in zip(own, own[1:] + own[:1], strict=True):
            graph.add_edge(a, b, weight=np.hypot(*(corners[a] - corners[b])))
        touching.append(set(own))
    inner = [corner for corner in graph if graph.degree[corner] > 2] or [0]
    return size * min(
        nx.minimum_spanning_tree(part).size("weight")
        for count in range(1, min(len(inner), 7) + 1)
        for chosen in combinations(inner, count)
        if all(own.intersection(chosen) for own in touching)
        and nx.is_connected(part := graph.subgraph(chosen))
    )


def spoiled(problem, solution):
    room = problem.rooms[0]
    yield from (None, [], [1, 2, 3], room.mean(axis=0), [(room[0], room[2])])
    yield list(zip(room, np.roll(room, 1, axis=0), strict=True))
    if isinstance(solution[0], tuple):
        yield from (solution[1:], solution + solution[:1])
