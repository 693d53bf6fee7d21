"""Costs along a road network, between its nodes or between points that are snapped to them."""

from collections.abc import Hashable, Sequence
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.display import counted
from nearopt.base.errors import InputError, listed
from nearopt.base.typing import Floats, Ints
from nearopt.formats.maps.graphml import read_graphml
from nearopt.formats.maps.layer import WGS84
from nearopt.formats.source import Source
from nearopt.siting import coordinates, measuring, systems
from nearopt.siting.costs import RoutedCosts
from nearopt.siting.distances import EARTH_RADIUS, Distances, unit_vectors
from nearopt.siting.systems import Located
from nearopt.toolbox.graphs import Arcs, arcs_of, paths_between

_FAR_METRES = 500.0
"""A point is far from the network if its nearest node is further away than this."""
_ELSEWHERE_METRES = 100_000.0
"""If no point is nearer than this, the network is that of another place."""
_FAR_EDGES = 3.0
"""Where the unit is not known: further than so many edges of the median length."""

_COORDINATE_NAMES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))
_ONE_WAY = ("true", "yes", "1")


class Network(NamedTuple):
    """A graph with measured arcs.

    Attributes:
        name: What messages call it.
        nodes: The ids of its nodes.
        arcs: The length of each arc, by the positions of its ends.
        located: Where the nodes lie, or None unless all have coordinates.
    """

    name: str
    nodes: list[Hashable]
    arcs: Arcs
    located: Located | None

    @classmethod
    def of(cls, given: Any, length: str | None, *, for_points: bool) -> "Network":
        """Measure a user's network.

        Args:
            given: A networkx graph, or a GraphML file. The path `roads.graphml:travel_time` also
                names the `length`.
            length: The edge attribute that holds the length, or None to count each edge as 1.
                A road network that has no "weight" is measured by its "length".
            for_points: Whether points are to be snapped to it.
        """
        name = "the graph"
        if _is_file(given):
            given = given if isinstance(given, Source) else Source.open(given)
            name = given.name
            length = given.sheet or length
        graph = as_graph(given)

        located = None
        try:
            located = _located_nodes(name, graph)
        except InputError:
            if for_points:  # otherwise the coordinates would only have served for a map
                raise

        attributes = {key for _, _, data in graph.edges(data=True) for key in data}
        is_from_osmnx = "crs" in graph.graph and "length" in attributes
        if length == "weight" and length not in attributes and (for_points or is_from_osmnx):
            length = "length"
        try:
            arcs = arcs_of(_with_one_way_streets(name, graph), length)
        except InputError as error:
            if not _is_file(given):
                raise
            raise InputError(f"{name}: {error}") from None
        return cls(name, list(graph.nodes), arcs, located)

    def costs(self, origins: Sequence[int], targets: Sequence[int]) -> Floats:
        """The length of a shortest path from each origin to each target, given by position."""
        return paths_between(len(self.nodes), self.arcs, origins, targets)

    def snapped(self, places: Located, ids: Sequence[Hashable] | None, kind: str) -> Ints:
        """Find the node nearest to each place, and warn of places that are far from any.

        Args:
            places: The points.
            ids: What the warning calls them, or None for their positions.
            kind: What one of them is, such as "client".

        Returns:
            The position of each place's node.
        """
        from scipy.spatial import KDTree

        if self.located is None:
            raise InputError(f"points cannot be snapped to {self.name}: each node needs an x and y")
        nodes, points = _in_one_space(self.located, places)

        # A node on no street leads nowhere, however near it is.
        ends = np.array([arc for arc in self.arcs if arc[0] != arc[1]], dtype=np.int64)
        if ends.size == 0:
            raise InputError(f"{self.name} has no edges")
        usable = np.unique(ends)
        gaps, nearest = KDTree(nodes[usable]).query(points)

        limit, unit = _FAR_METRES, " m"
        if self.located.crs is None and places.crs is None:
            edges = np.linalg.norm(nodes[ends[:, 0]] - nodes[ends[:, 1]], axis=1)
            limit, unit = _FAR_EDGES * float(np.median(edges)), ""
        if unit and gaps.min() > _ELSEWHERE_METRES:
            raise InputError(
                f"no {kind} is within {gaps.min() / 1000:,.0f} km of {self.name}; check their "
                "coordinate system, and which is latitude and which is longitude"
            )
        far = [row for row in np.argsort(-gaps).tolist() if gaps[row] > limit]
        if far:
            named = listed(f"{_name(ids, row)} ({gaps[row]:,.0f}{unit})" for row in far)
            coordinates.warn(
                f"far from every node of {self.name}: {counted(len(far), kind)}, {named}; the way "
                "to the nearest node is not counted, so check that the network covers the area"
            )
        return np.asarray(usable[nearest])


def along_roads(
    network: Any,
    straight: Distances,
    clients: Sequence[Hashable] | None,
    sites: Sequence[Hashable] | None,
) -> RoutedCosts:
    """Measure between points along a network, from the node nearest to each.

    Args:
        network: What `Network.of` takes.
        straight: The clients at its origins, and the sites at its targets.
        clients: The clients' ids, for warnings.
        sites: The sites' ids, likewise.
    """
    roads = Network.of(network, "weight", for_points=True)
    origins = measuring.located_in(straight, straight.origins, "the table of clients")
    targets = measuring.located_in(straight, straight.targets, "the table of sites")
    rows = columns = roads.snapped(origins, clients, "client")
    if not np.array_equal(straight.origins, straight.targets):
        columns = roads.snapped(targets, sites, "site")

    table = roads.costs(rows.tolist(), columns.tolist())
    mind_stranded(roads, table, clients, sites)
    return RoutedCosts(table, straight)


def mind_stranded(
    roads: Network,
    table: Floats,
    clients: Sequence[Hashable] | None,
    sites: Sequence[Hashable] | None,
) -> None:
    """Warn of places on a piece of the network that is cut off, as often happens at its rim."""
    is_cut = np.isinf(table)
    for kind, ids, axis in (("client", clients, 1), ("site", sites, 0)):
        stranded = np.flatnonzero(is_cut.mean(axis=axis) > 0.5).tolist()
        if stranded:
            named = listed(_name(ids, row) for row in stranded)
            coordinates.warn(
                f"cut off from much of {roads.name}: {counted(len(stranded), kind)}, {named}; a "
                "pair with no route is not allowed. If that is a flaw of the network, keep only "
                "its largest strongly connected component"
            )


def as_graph(given: Any) -> Any:
    """A networkx graph as it is, or the one in a GraphML file."""
    if _is_file(given):
        return read_graphml(given if isinstance(given, Source) else Source.open(given))
    if not all(hasattr(given, name) for name in ("nodes", "edges", "is_directed")):
        raise InputError(f"expected a networkx graph, not {type(given).__name__}")
    return given


def _is_file(given: object) -> bool:
    return isinstance(given, str | PathLike | Source) or hasattr(given, "read")


def _name(ids: Sequence[Hashable] | None, row: int) -> str:
    return repr(row if ids is None else ids[row])


def _located_nodes(name: str, graph: Any) -> Located | None:
    """The nodes' coordinates, if each has them. OSMnx names their system in the graph's `crs`."""
    for x, y in _COORDINATE_NAMES:
        try:
            rows = [(float(node[x]), float(node[y])) for _, node in graph.nodes(data=True)]
        except (KeyError, TypeError, ValueError):
            continue
        if not rows or not np.isfinite(rows).all():
            continue

        crs = systems.checked_crs(name, graph.graph.get("crs")) if x == "x" else WGS84
        located = Located(name, np.array(rows), crs)
        measuring.check_range(located)
        return located
    return None


def _with_one_way_streets(name: str, graph: Any) -> Any:
    """An undirected graph from OSMnx keeps the direction of a street in `from` and `to`."""
    if graph.is_directed():
        return graph
    edges = list(graph.edges(data=True))
    if not any(_is_one_way(data) for _, _, data in edges):
        return graph

    import networkx

    directed = networkx.MultiDiGraph()
    directed.add_nodes_from(graph)
    undecided = 0
    for one, other, data in edges:
        both_ways = [(one, other), (other, one)]
        allowed = both_ways
        if _is_one_way(data):
            allowed = [arc for arc in both_ways if str(arc[0]) == str(data.get("from"))]
            undecided += not allowed
        directed.add_edges_from((*arc, data) for arc in allowed or both_ways)

    if undecided:
        coordinates.warn(
            f"{name} is undirected, so the direction is lost of "
            f"{counted(undecided, 'one-way street')}; to keep it, give a directed graph"
        )
    return directed


def _is_one_way(edge: dict[Any, Any]) -> bool:
    return str(edge.get("oneway")).lower() in _ONE_WAY


def _in_one_space(nodes: Located, places: Located) -> tuple[Floats, Floats]:
    """Both sets of points in coordinates where near points are their true distance apart."""
    if nodes.crs is None and places.crs is None:
        return nodes.points, places.points
    nodes = measuring.with_system(nodes, like=places)
    places = measuring.with_system(places, like=nodes)
    assert nodes.crs is not None
    if not systems.is_on_earth(nodes.crs):
        _, metres = systems.unit_of(nodes.crs)
        return nodes.points * metres, places.converted(nodes.crs).points * metres
    return _in_space(nodes), _in_space(places)


def _in_space(located: Located) -> Floats:
    degrees = located.converted(WGS84).points
    return EARTH_RADIUS * unit_vectors(degrees[:, ::-1])
