"""The k-median problem."""

import math
from types import MappingProxyType
from typing import Annotated, Literal, Self

import numpy as np

from nearopt.base.errors import InvalidSolution
from nearopt.base.typing import (
    Columns,
    Flag,
    Floats,
    IdList,
    InputFile,
    Matrix,
    Numbers,
    Points,
    Positions,
    RoadNetwork,
)
from nearopt.core.algorithm import Algorithm, by_name
from nearopt.core.baselines import OPTIMUM
from nearopt.core.dials import Dial
from nearopt.core.guarantee import Guarantee
from nearopt.formats.records import TableOptions
from nearopt.problems.location import algorithms, formulations, instances, reading
from nearopt.problems.location.algorithms import METRIC
from nearopt.problems.location.data import SiteProblem
from nearopt.siting import geometry, reader
from nearopt.siting.distances import DistanceName, Distances
from nearopt.siting.reader import FileFormat, IgnoredData
from nearopt.siting.samples import CostKind


class KMedian(SiteProblem):
    """Open exactly k sites, so that the clients' weighted cost to their nearest one is least.

    A solution lists the positions of k distinct sites.

    Args:
        costs: `costs[client, site]` is what it costs to serve one unit of the client's weight from
            the site. It is not negative, and is `inf` where the pair is not allowed.
        k: The number of sites to open.
        weights: How much each client counts, such as its demand; by default 1. A client of weight
            0 costs nothing, but must still have an open site that is allowed to serve it.
        required: The ids of sites that must be open.
        forbidden: The ids of sites that must not be open.
        clients: An id for each client; by default a DataFrame's row labels, or 0, 1, 2 and so on.
        sites: An id for each site; by default a DataFrame's column labels, or 0, 1, 2 and so on.

    Raises:
        InputError: If the data is not as described, or k is more than the number of sites.

    Examples:
        >>> import nearopt as no
        >>> problem = no.KMedian([[0, 1, 4], [1, 0, 3], [4, 3, 0]], k=2, weights=[2, 1, 1])
        >>> problem.evaluate([0, 1])
        3.0
        >>> result = no.solve(problem)
        >>> result.solution, result.objective
        ((0, 2), 1.0)
    """

    summary = "open k sites at the least weighted cost from clients to their nearest"
    formulations = MappingProxyType(
        {"assignment": formulations.assignment, "radius": formulations.radius}
    )
    algorithms = by_name(
        Algorithm(
            "exact", algorithms.exact, OPTIMUM, summary="Lagrangian branch and bound, compiled"
        ),
        Algorithm(
            "greedy",
            algorithms.greedy_medians,
            citation=algorithms.KUEHN_HAMBURGER,
            summary="opens the site that saves most, k times",
        ),
        Algorithm(
            "local-search",
            algorithms.local_search,
            Guarantee(5, conditions=[METRIC]),
            citation=algorithms.ARYA,
            randomized=True,
            summary="swaps one site at a time, from a random start",
        ),
        Algorithm(
            "lagrangian",
            algorithms.lagrangian,
            citation=algorithms.BEASLEY,
            randomized=True,
            summary="a solution with a bound, by subgradient ascent and local search",
        ),
    )

    def __init__(
        self,
        costs: Matrix | Distances,
        k: int,
        weights: Numbers | None = None,
        *,
        required: IdList = (),
        forbidden: IdList = (),
        clients: IdList | None = None,
        sites: IdList | None = None,
    ) -> None:
        super().__init__(
            costs, weights, required=required, forbidden=forbidden, clients=clients, sites=sites
        )
        self.k = self._checked_k(k)

    def evaluate(self, solution: Positions) -> float:
        """Add up every client's weighted cost to its nearest open site.

        Args:
            solution: The positions of the open sites in any order, as a list, tuple, set or array.

        Returns:
            The total cost.

        Raises:
            InvalidSolution: If there are not k sites, a required site is closed, a forbidden one is
                open, or no open site is allowed to serve some client.
        """
        opened = self.site_ids.chosen(solution)
        if len(opened) != self.k:
            raise InvalidSolution(f"{len(opened)} sites are open, but {self.k} must be")
        self._check_required_and_forbidden(opened)

        return math.fsum(self._connection_costs(opened))

    def _site_rules(self) -> tuple[Floats, int]:
        return np.zeros(len(self.site_ids)), self.k

    def describe(self) -> str:
        """Return one line with the problem's name, its size and k."""
        return f"k-median: {super().describe()}, k = {self.k}"

    def dials(self) -> dict[str, Dial]:
        """Return what `stress` may change: the costs, the weights and k."""
        return instances.k_median_dials(self)

    @classmethod
    def from_points(
        cls,
        points: Points,
        k: int,
        weights: Numbers | None = None,
        *,
        distance: DistanceName | None = None,
        network: RoadNetwork | None = None,
        site_points: Points | None = None,
        required: IdList = (),
        forbidden: IdList = (),
        clients: IdList | None = None,
        sites: IdList | Points | None = None,
    ) -> Self:
        """Build an instance from coordinates. No table of all the distances is stored.

        Args:
            points: A row of coordinates for each client.
            k: The number of sites to open.
            weights: How much each client counts; by default 1.
            distance: How the cost between two points is measured; by default it is Euclidean.
                "great-circle" takes (latitude, longitude) in degrees, and gives metres.
            network: Roads to measure along, as a GraphML file or a networkx graph. Each point is
                snapped to the nearest node.
            site_points: A row of coordinates for each site. By default, every client's place
                is a site.
            required: The ids of sites that must be open.
            forbidden: The ids of sites that must not be open.
            clients: An id for each client; by default a DataFrame's row labels, or positions.
            sites: An id for each site. Rows of coordinates are taken as `site_points`.

        Returns:
            The instance whose costs are the distances from the clients to the sites.

        Examples:
            >>> KMedian.from_points([(0, 0), (3, 4), (6, 8)], k=1).evaluate([1])
            10.0
        """
        data = geometry.from_points(points, site_points, distance, clients, sites, network)
        return cls(k=k, weights=weights, required=required, forbidden=forbidden, **data)

    @classmethod
    def from_graph(
        cls,
        graph: RoadNetwork,
        k: int,
        weights: Numbers | str | None = None,
        *,
        length: str | None = "weight",
        required: IdList = (),
        forbidden: IdList = (),
        clients: IdList | Points | None = None,
        sites: IdList | Points | None = None,
    ) -> Self:
        """Build an instance from a network, such as a road map.

        Args:
            graph: A networkx graph or a GraphML file. Paths lead from a client to a site.
            k: The number of sites to open.
            weights: How much each client counts, or the name of the node attribute that says so.
            length: The edge attribute that holds an edge's length. With None, every edge counts 1.
            required: The nodes that must be open sites.
            forbidden: The nodes that must not be open sites.
            clients: The nodes that are clients; by default all. The points of a GeoDataFrame are
                snapped to their nearest nodes.
            sites: The nodes or the points that are candidate sites; by default all nodes.

        Returns:
            The instance whose costs are the lengths of shortest paths.
        """
        data = geometry.from_graph(graph, length, clients, sites)
        weights = geometry.node_values(graph, weights, data["clients"])
        return cls(k=k, weights=weights, required=required, forbidden=forbidden, **data)

    @classmethod
    def read(
        cls,
        path: InputFile,
        k: int | None = None,
        *,
        sites: InputFile | None = None,
        distance: DistanceName | None = None,
        network: RoadNetwork | None = None,
        weights: Annotated[Numbers | None, Flag(None)] = None,
        required: IdList = (),
        forbidden: IdList = (),
        columns: Columns | None = None,
        missing: Literal["forbid"] | None = None,
        format: FileFormat | None = None,
        rows: Literal["clients", "sites"] | None = None,
        ignore: IgnoredData = (),
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        header: bool | None = None,
    ) -> Self:
        """Read a table of points or costs, or an OR-Library, UflLib or TSPLIB file.

        Args:
            path: The file, whose format is recognized from its content.
            k: The number of sites to open. Only a pmed file has one of its own.
            sites: A second table, which lists the candidate sites.
            distance: How the cost between two points is measured: euclidean, manhattan,
                great-circle, floor, round, ceil, att or geo.
            network: Roads to measure along, as a GraphML file or a networkx graph. Each point is
                snapped to the nearest node.
            weights: How much each client counts, in place of the file's weights.
            required: The ids of sites that must be open.
            forbidden: The ids of sites that must not be open.
            columns: The heading or number of the column that plays a role. The roles are
                client, site, cost, weight, opening_cost, capacity, id, x, y, z, latitude and
                longitude.
            missing: With "forbid", a pair that has no cost is not allowed. By default it is an
                error.
            format: The format, if it is not recognized: pmed, warehouse, holmberg, ufllib, tsplib,
                points, matrix or pairs.
            rows: What the rows of a matrix of costs stand for: clients or sites.
            ignore: The data to leave out, from capacity, opening_cost and weight.
            decimal: The decimal mark, where the numbers do not show it.
            encoding: The text's encoding, if it is not recognized.
            sheet: The sheet to read from a workbook.
            header: Whether a table's first row holds headings. By default this is recognized.

        Returns:
            The instance in the file, with the file's own ids.

        Raises:
            InputError: If the file cannot be understood, or neither it nor the caller gives k.
        """
        table_options = TableOptions(
            columns=columns, decimal=decimal, encoding=encoding, sheet=sheet, header=header
        )
        in_file = reader.read(
            path,
            sites=sites,
            distance=distance,
            network=network,
            weights=weights,
            required=required,
            forbidden=forbidden,
            missing=missing,
            format=format,
            rows=rows,
            ignore=ignore,
            **table_options,
        )
        return cls(**reading.k_median_arguments(path, in_file, k))

    @classmethod
    def example(cls) -> Self:
        """Return an instance that asks for four depots for 24 invented towns."""
        return cls(**instances.k_median_example())

    @classmethod
    def random(
        cls,
        size: int,
        seed: int = 0,
        *,
        k: int | None = None,
        sites: int | None = None,
        kind: CostKind = "euclidean",
    ) -> Self:
        """Draw a random instance.

        Args:
            size: The number of clients.
            seed: The same seed gives the same instance.
            k: The number of sites to open; by default the square root of the number of sites.
            sites: The number of sites, each in a place of its own. By default there are as many as
                clients, and in the plane they lie where the clients do.
            kind: "euclidean" for points in a square, "grid" for Manhattan distances with many
                ties, "uniform" for independent whole costs, or "one-three" for costs of 1 or 3.

        Returns:
            An instance in which every client has weight 1.
        """
        return cls(**instances.random_k_median(size, seed, k=k, sites=sites, kind=kind))
