"""Cycle cancelling: the same clients served, with fewer of them split (Lemma 1)."""

from collections import deque
from itertools import pairwise

import numpy as np

from nearopt.problems.cells.network import Network
from nearopt.problems.cells.plan import CellPlan

Forest = dict[int, dict[int, int]]
"""For each node, its neighbours and the pairs that lead there. Client c is the node -1 - c."""


def without_cycles(network: Network, plan: CellPlan) -> CellPlan:
    """Add the pairs to a forest one by one, and cancel each cycle as it closes."""
    is_open, amounts = network.unpacked(plan)
    factors = network.factors(
        amounts > 0 if network.needs_participation else is_open[network.station_of]
    )
    amounts[factors == 0] = 0.0
    ends = np.column_stack([network.station_of, -1 - network.reach.items]).tolist()
    forest: Forest = {node: {} for pair in np.flatnonzero(amounts) for node in ends[pair]}
    for pair in np.flatnonzero(amounts).tolist():
        station, client = ends[pair]
        if path := _path(forest, client, station):
            cycle = np.array([pair, *path])
            # Each client keeps its net supply, and each station but the first its load.
            kept = np.cumprod(factors[cycle[::2]] / factors[cycle[1::2]])
            changes = np.column_stack([np.append(1, kept[:-1]), -kept]).ravel()
            if kept[-1] < 1 or (kept[-1] == 1 and np.argmin(amounts[cycle]) % 2 == 0):
                changes = -changes
            steps = np.where(changes < 0, amounts[cycle] / np.abs(changes), np.inf)
            amounts[cycle] += steps.min() * changes
            for emptied in cycle[steps <= steps.min() * (1 + 1e-15)].tolist():
                amounts[emptied], (a, b) = 0.0, ends[emptied]
                forest[a].pop(b, None)
                forest[b].pop(a, None)
        if amounts[pair] > 0:
            forest[station][client] = forest[client][station] = pair
    return network.plan(is_open, amounts)


def _path(forest: Forest, start: int, goal: int) -> list[int]:
    """The pairs on the way from one node to another; none if there is no way."""
    before, queue = {start: start}, deque([start])
    while queue and goal not in before:
        node = queue.popleft()
        reached = [neighbour for neighbour in forest[node] if neighbour not in before]
        before.update(dict.fromkeys(reached, node))
        queue.extend(reached)
    nodes = [goal] if goal in before else []
    while nodes and nodes[-1] != start:
        nodes.append(before[nodes[-1]])
    return [forest[a][b] for a, b in pairwise(reversed(nodes))]
