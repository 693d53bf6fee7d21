"""Costs and ids from points or from a graph."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.arrays import in_order_of, is_frame, labels_of
from nearopt.base.checks import choice, is_number
from nearopt.base.errors import InputError, unknown
from nearopt.base.ids import Ids
from nearopt.base.typing import Floats
from nearopt.siting import coordinates, layers, measuring, roads
from nearopt.siting.costs import RoutedCosts
from nearopt.siting.distances import (
    DISTANCES,
    ON_THE_GLOBE,
    Distances,
    as_points,
    names_degrees,
    shapes_in,
)
from nearopt.siting.roads import Network
from nearopt.siting.systems import Located
from nearopt.toolbox.graphs import as_number


def from_points(
    points: Any,
    site_points: Any,
    distance: str | None,
    clients: Any,
    sites: Any,
    network: Any = None,
) -> dict[str, Any]:
    """Turn points into the arguments of a problem's constructor.

    Args:
        points: The clients' points, in any form that `as_points` takes.
        site_points: The sites' points, or None if the sites are where the clients are.
        distance: One of `DISTANCES`. With None it is Euclidean, and points that look like degrees
            get a warning. Points with a coordinate system are measured in metres.
        clients: The clients' ids, or None for their labels in pandas, or else their positions.
        sites: The sites' ids, likewise. Coordinates given here are taken as `site_points`.
        network: Roads to measure along, as a networkx graph or a GraphML file.

    Returns:
        `costs`, as `Distances` or with a network as `RoutedCosts`, and `clients` and `sites`.
    """
    if distance is not None:
        choice("distance", distance, DISTANCES)
    if site_points is None and _are_coordinates(sites):
        site_points = sites
        sites = None

    if clients is None:
        clients = labels_of(points)
    elif hasattr(clients, "__next__"):  # an iterator, which could not serve for the sites as well
        clients = list(clients)
    points = in_order_of(points, clients)

    if site_points is not None:
        site_points = in_order_of(_matched_to(points, site_points), sites)
    if sites is None:
        sites = clients if site_points is None else labels_of(site_points)

    if network is not None and distance is None and is_frame(points) and names_degrees(points):
        distance = "great-circle"
    if layers.has_system(points) or layers.has_system(site_points):
        costs = _between_layers(points, site_points, distance)
    else:
        costs = _between_plain_points(points, site_points, distance)
    if site_points is not None and (
        doubt := coordinates.layers_doubt(costs.origins, costs.targets)
    ):
        coordinates.warn(doubt)

    if network is not None:
        client_ids = Ids("client", clients, costs.shape[0]).labels
        site_ids = Ids("site", sites, costs.shape[1]).labels
        routed = roads.along_roads(network, costs, client_ids, site_ids)
        return {"costs": routed, "clients": client_ids, "sites": site_ids}
    return {"costs": costs, "clients": clients, "sites": sites}


def _between_layers(points: Any, site_points: Any, distance: str | None) -> Distances:
    """Metres between two sets of points, of which at least one has a coordinate system."""
    origins = targets = layers.located_points("points", points, distance)
    if site_points is not None:
        targets = layers.located_points("site_points", site_points, distance)
    costs = measuring.measured(origins, targets, distance)
    _mind_points(costs.origins, costs.distance, is_assumed=False)
    return costs


def _between_plain_points(points: Any, site_points: Any, distance: str | None) -> Distances:
    rule = distance or "euclidean"
    origins = targets = _plain_points("points", points, rule)
    _mind_points(origins, rule, is_assumed=distance is None)
    if site_points is not None:
        targets = _plain_points("site_points", site_points, rule)
    return Distances(origins, targets, rule)


def _plain_points(name: str, points: Any, distance: str) -> Floats:
    if shapes_in(points) is not None:
        x_and_y = layers.located_points(name, points, distance).points
        points = x_and_y[:, ::-1] if distance in ON_THE_GLOBE else x_and_y
    return as_points(name, points, distance)


def _mind_points(points: Floats, distance: str, *, is_assumed: bool) -> None:
    """Warn of degrees that are only assumed to be lengths, and of a stray point on the globe."""
    if is_assumed and coordinates.look_like_degrees(points):
        coordinates.warn(
            "the points are taken as lengths, but look like degrees; give distance='great-circle' "
            "for (latitude, longitude), or else distance='euclidean'"
        )
    if distance == "great-circle" and (stray := coordinates.stray_point_doubt(points)):
        row, cause = stray
        coordinates.warn(f"points: row {row} {cause}")


def _matched_to(points: Any, site_points: Any) -> Any:
    """The sites with the clients' order of columns, where both have the same."""
    are_frames = is_frame(points) and is_frame(site_points)
    if are_frames and set(points.columns) == set(site_points.columns):
        return site_points[list(points.columns)]
    return site_points


def _are_coordinates(sites: object) -> bool:
    """Whether what was given as the sites' ids is a set of points."""
    if is_frame(sites) or shapes_in(sites):
        return True
    if isinstance(sites, np.ndarray):
        return sites.ndim == 2
    return isinstance(sites, list | tuple) and len(sites) > 0 and all(map(_is_point, sites))


def _is_point(row: object) -> bool:
    return isinstance(row, list | tuple | np.ndarray) and all(map(is_number, row))


class _SnappedIds(list[Hashable]):
    """The ids of points that are snapped to a graph. They are not its nodes, even where equal."""

    def __init__(self, points: Any) -> None:
        super().__init__(labels_of(points) or range(len(points)))
        self.points = points


class _Ends(NamedTuple):
    """The clients or the sites on a network: their ids, their nodes, and where they lie."""

    ids: list[Hashable]
    nodes: list[int]
    located: Located | None


def from_graph(graph: Any, length: str | None, clients: Any, sites: Any) -> dict[str, Any]:
    """Turn a graph into the arguments of a problem's constructor.

    Args:
        graph: Any kind of networkx graph, or a GraphML file.
        length: The edge attribute that holds the length, or None to count each edge as 1.
        clients: The nodes that are clients, or None for all. Shapes, or a DataFrame of
            coordinates, are snapped to the nearest nodes.
        sites: The sites, likewise.

    Returns:
        `costs`, the length of a shortest path from each client to each site, and `clients` and
        `sites`. Where the nodes have coordinates, the costs are `RoutedCosts`.
    """
    network = Network.of(graph, length, for_points=is_layer(clients) or is_layer(sites))
    origins = _ends_on(network, clients, "client")
    targets = origins if sites is clients else _ends_on(network, sites, "site")
    if not origins.nodes or not targets.nodes:
        raise InputError("the graph must have at least one client and one site")

    table = network.costs(origins.nodes, targets.nodes)
    if isinstance(origins.ids, _SnappedIds) or isinstance(targets.ids, _SnappedIds):
        roads.mind_stranded(network, table, origins.ids, targets.ids)

    costs: Floats | RoutedCosts = table
    if origins.located is not None and targets.located is not None:
        costs = RoutedCosts(table, _straight_lines(origins.located, targets.located))
    return {"costs": costs, "clients": origins.ids, "sites": targets.ids}


def is_layer(given: object) -> bool:
    """Whether these are points and not nodes. Tuples are nodes, as those of a grid are."""
    return is_frame(given) or shapes_in(given) is not None


def _ends_on(network: Network, given: Any, kind: str) -> _Ends:
    if is_layer(given):
        ids = _SnappedIds(given)
        located = layers.located_points(f"{kind}s", given, None)
        if network.located is not None and network.located.crs is not None:
            located = measuring.with_system(located, like=network.located)
        return _Ends(ids, network.snapped(located, ids, kind).tolist(), located)

    nodes = Ids("node", network.nodes, len(network.nodes))
    if given is None:
        rows = list(range(len(nodes)))
    else:
        rows = [nodes.position(node, f"{kind}s") for node in given]
    labels = [nodes.labels[row] for row in rows]
    if network.located is None:
        return _Ends(labels, rows, None)
    return _Ends(labels, rows, network.located._replace(points=network.located.points[rows]))


def _straight_lines(origins: Located, targets: Located) -> Distances:
    if origins.crs is None and targets.crs is None:
        return Distances(origins.points, targets.points)
    return measuring.measured(origins, targets, None)


def node_values(graph: Any, values: Any, nodes: list[Any]) -> Any:
    """Look up an argument such as `weights` in a graph, if it is the name of a node attribute.

    Args:
        graph: What `from_graph` was given.
        values: The name of an attribute, or anything else.
        nodes: The `clients` or the `sites` that it returned. For points that it snapped, the name
            is that of one of their columns.

    Returns:
        The attribute of each of the nodes, or `values` itself if that is not text.
    """
    if not isinstance(values, str):
        return values
    if isinstance(nodes, _SnappedIds):
        columns = list(nodes.points.columns) if is_frame(nodes.points) else []
        if values not in columns:
            raise unknown("column", values, columns)
        return nodes.points[values]

    graph = roads.as_graph(graph)
    for node in nodes:
        if values not in graph.nodes[node]:
            raise InputError(f"node {node!r} has no attribute {values!r}")
    return [as_number(graph.nodes[node][values]) for node in nodes]
