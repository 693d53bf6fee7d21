"""Scheduling, auctions, graphs and geometry: how algorithms scale, and what is proven."""

from functools import partial
from pathlib import Path

import networkx
from networkx.algorithms.approximation import min_edge_dominating_set

import nearopt as no
from benchmarks.harness import largest_proven, proofs, scaling, timed


def _graph(edges: int) -> no.EdgeDomination:
    return no.EdgeDomination.random(2 * edges // 5)


NEAR_LINEAR = (
    ("jobs", no.CoupledTasks.random, "blocks"),
    ("jobs", partial(no.CoupledTasks.random, machines=2), "delay-order"),
    ("bidders", no.PositionAuction.random, "vcg"),
    ("bidders", no.PositionAuction.random, "top-down"),
    *(("edges", _graph, name) for name in ("greedy", "first-degree", "top-node", "matching")),
    ("points", no.DiskCover.random, "greedy"),
    ("points", no.DiskCover.random, "shifting"),
    ("points", no.DiskAvoidance.random, "sampling"),
)
LADDERS = (
    ("coupled tasks, one machine", no.CoupledTasks.random, (12, 13, 14, 16, 20)),
    ("bidders for 20 slots", no.PositionAuction.random, (1000, 10**7)),
    ("nodes, with five edges at each", no.EdgeDomination.random, (50, 100, 150, 200, 300)),
    ("points for 3 disks", partial(no.DiskCover.random, disks=3), (1000, 10**6)),
    ("points to avoid", no.DiskAvoidance.random, (1000, 10**6)),
    ("rooms", no.Corridor.random, (50, 75, 100, 150)),
)


def run(data: Path, peers: Path) -> str:
    graphs = "dimacs/myciel5.col", "dimacs/jean.col", "pace/bremen_subgraph_200.gr"
    users = data / "eua_melbourne" / "users-melbcbd-generated.csv"
    named = {Path(name).stem: no.EdgeDomination.read(data / name) for name in graphs}
    named["3 disks of 150 m, Melbourne's 816 users"] = no.DiskCover.read(users, 3, 150)
    parts = scaling(NEAR_LINEAR), _against_networkx(), proofs(named), largest_proven(LADDERS)
    return "\n\n".join(parts)


def _against_networkx() -> str:
    graph = networkx.gnm_random_graph(100_000, 500_000, seed=0)
    theirs, their_time = timed(lambda: min_edge_dominating_set(graph))
    ours, our_time = timed(lambda: no.solve(no.EdgeDomination(graph), "greedy"))
    return (
        f"On 500,000 edges, `greedy` with the conversion from networkx takes "
        f"**{our_time / their_time:.1f} times** as long as networkx's `min_edge_dominating_set`, "
        f"and chooses {ours.objective:,.0f} edges against {len(theirs):,}."
    )
