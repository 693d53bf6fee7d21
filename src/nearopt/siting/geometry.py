"""Costs and ids from points or from a graph."""

from typing import Any

import numpy as np

from nearopt.base.arrays import in_order_of, is_frame, labels_of
from nearopt.base.checks import choice, is_number
from nearopt.base.errors import InputError
from nearopt.base.ids import Ids
from nearopt.base.typing import Floats
from nearopt.siting import coordinates, layers, measuring
from nearopt.siting.distances import DISTANCES, ON_THE_GLOBE, Distances, as_points, shapes_in
from nearopt.toolbox.graphs import arcs_of, shortest_paths


def from_points(
    points: Any, site_points: Any, distance: str | None, clients: Any, sites: Any
) -> dict[str, Any]:
    """Turn points into the arguments of a problem's constructor.

    Args:
        points: The clients' points, in any form that `as_points` takes.
        site_points: The sites' points, or None if the sites are where the clients are.
        distance: One of `DISTANCES`. With None it is Euclidean, and points that look like degrees
            get a warning. Points with a coordinate system are measured in metres.
        clients: The clients' ids, or None for their labels in pandas, or else their positions.
        sites: The sites' ids, likewise. Coordinates given here are taken as `site_points`.

    Returns:
        `costs`, as `Distances`, and `clients` and `sites`.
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

    if layers.has_system(points) or layers.has_system(site_points):
        costs = _between_layers(points, site_points, distance)
    else:
        costs = _between_plain_points(points, site_points, distance)
    if site_points is not None and (
        doubt := coordinates.layers_doubt(costs.origins, costs.targets)
    ):
        coordinates.warn(doubt)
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


def from_graph(graph: Any, length: str | None, clients: Any, sites: Any) -> dict[str, Any]:
    """Turn a graph into the arguments of a problem's constructor.

    Args:
        graph: Any kind of networkx graph.
        length: The edge attribute that holds the length, or None to count each edge as 1.
        clients: The nodes that are clients, or None for all.
        sites: The nodes that are sites, or None for all.

    Returns:
        `costs`, the length of a shortest path from each client to each site, and `clients` and
        `sites`.
    """
    if not all(hasattr(graph, name) for name in ("nodes", "edges", "is_directed")):
        raise InputError(f"expected a networkx graph, not {type(graph).__name__}")
    nodes = Ids("node", list(graph.nodes), len(graph.nodes))
    rows = _positions_of(nodes, clients, "clients")
    columns = _positions_of(nodes, sites, "sites")
    if not rows or not columns:
        raise InputError("the graph must have at least one client and one site")

    arcs = arcs_of(graph, length)
    if len(columns) < len(rows):  # search from the smaller side
        backwards = {(head, tail): value for (tail, head), value in arcs.items()}
        costs = shortest_paths(len(nodes), backwards, columns)[:, rows].T
    else:
        costs = shortest_paths(len(nodes), arcs, rows)[:, columns]
    return {
        "costs": costs,
        "clients": [nodes.labels[row] for row in rows],
        "sites": [nodes.labels[column] for column in columns],
    }


def _positions_of(nodes: Ids, given: Any, name: str) -> list[int]:
    if given is None:
        return list(range(len(nodes)))
    return [nodes.position(node, name) for node in given]


def node_values(graph: Any, values: Any, nodes: list[Any]) -> Any:
    """Look up an argument such as `weights` in a graph, if it is the name of a node attribute.

    Args:
        graph: A networkx graph.
        values: The name of an attribute, or anything else.
        nodes: The nodes whose values are wanted.

    Returns:
        The attribute of each of the nodes, or `values` itself if that is not text.
    """
    if not isinstance(values, str):
        return values
    for node in nodes:
        if values not in graph.nodes[node]:
            raise InputError(f"node {node!r} has no attribute {values!r}")
    return [graph.nodes[node][values] for node in nodes]
