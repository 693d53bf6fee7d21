"""The disk avoidance problem."""

import math
from collections.abc import Mapping
from itertools import count
from os import PathLike
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from nearopt.base import arrays
from nearopt.base.checks import number, seeded, whole_number
from nearopt.base.errors import InvalidSolution
from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.core.algorithm import Algorithm, Outcome, by_name
from nearopt.core.baselines import OPTIMUM
from nearopt.core.dials import Dial
from nearopt.core.frozen import Option, known_options
from nearopt.core.guarantee import Guarantee
from nearopt.formats import geojson
from nearopt.formats.source import Source
from nearopt.modeling.model import Model
from nearopt.problems.disks.candidates import crossing_points, held_by
from nearopt.problems.disks.circles import Scene, best_centres
from nearopt.problems.disks.cover import PAPER
from nearopt.problems.disks.data import OPTIONS, DiskProblem, random_points, read_points
from nearopt.problems.location.samples import county
from nearopt.toolbox.distances import coordinate_columns, shapes_in
from nearopt.toolbox.polygons import as_polygon, corners_of

_MISS = 0.05


def _lightest(problem: "DiskAvoidance", weights: Floats, run: Run) -> tuple[Floats, float]:
    """The best centre in the plane, for these weights, and what it holds."""
    radius, hair, fence = problem.radius, problem.hair, problem.fence
    low, high = fence[:, :2].min(axis=0) - 2 * radius, fence[:, :2].max(axis=0) + 2 * radius
    matters = (weights > 0) & ((low <= problem.plane) & (problem.plane <= high)).all(axis=1)
    scene = Scene.of(
        problem.plane[matters], -weights[matters], radius + 2 * hair, radius + 1.5 * hair, fence
    )
    held, places = best_centres(scene, np.arange(len(scene.points)), run)
    options = [*fence[:, :2], *(places[at] for at in np.argsort(-held)[:3] if held[at] > -np.inf)]
    totals = [float(weights[problem.held(centre[None])].sum()) for centre in options]
    return options[int(np.argmin(totals))], min(totals)


def _exact(problem: "DiskAvoidance", *, run: Run) -> Outcome:
    run.report(problem.region[0])
    centre, weight = _lightest(problem, problem.weights, run)
    return Outcome(problem.projection.back(centre[None])[0], bound=weight)


def _sampling(
    problem: "DiskAvoidance", rng: np.random.Generator, *, run: Run, epsilon: float = 0.25
) -> Outcome:
    """Guess the optimum from above, sample the weight at a rate to suit, and solve the sample.

    A sample whose lightest disk is heavy shows that the guess was low enough. Chernoff's bounds,
    over all faces of the arrangement, then put that disk within 1 + epsilon.
    """
    epsilon = min(number("epsilon", epsilon, positive=True), 1)
    faces = 4 * (len(problem.plane) + len(problem.fence)) ** 2
    best = problem.fence[0, :2]
    least = guess = float(problem.weights[problem.held(best[None])].sum())
    for attempt in count(1):
        if not least:
            break
        guess = min(guess, least) / 2
        wanted = 10 * (1 + epsilon) / epsilon**2 * math.log(2 * faces * attempt**2 / _MISS)
        sample = rng.poisson(wanted * np.minimum(problem.weights / guess, 1e6))
        centre, drawn = _lightest(problem, sample.astype(float), run)
        if (weight := float(problem.weights[problem.held(centre[None])].sum())) < least:
            best, least = centre, weight
        if drawn >= (1 + epsilon / 2) * wanted:
            break
    return Outcome(problem.projection.back(best[None])[0], details={"samples": attempt})


def _candidates(problem: "DiskAvoidance") -> Model:
    """The corners of the arrangement of the circles and the region's edges."""
    import shapely

    plane, fence, orbit = problem.plane, problem.fence, problem.radius + 2 * problem.hair
    flat = np.concatenate([crossing_points(plane, orbit), plane + np.array([orbit, 0])])
    parts = [fence[:, :2], flat[shapely.intersects_xy(problem.shape, flat)]]
    for start, end in fence.reshape(-1, 2, 2):
        along = (end - start) / (length := np.hypot(*(end - start)))
        middle, off = (plane - start) @ along, np.abs((plane - start) @ [-along[1], along[0]])
        half = np.sqrt((orbit - off[off < orbit]) * (orbit + off[off < orbit]))
        steps = np.append(middle[off < orbit] - half, middle[off < orbit] + half)
        parts.append(start + np.outer(steps[(steps > 0) & (steps < length)], along))
    flat = np.concatenate(parts)
    centres, firsts = np.unique(problem.projection.back(flat), axis=0, return_index=True)
    sets = held_by(flat[firsts], plane, problem.radius + problem.hair)
    model = Model(decode=lambda values: centres[np.argmax(values["place"])])
    costs = np.bincount(sets.owners(), problem.weights[sets.items], len(centres))
    place = model.add_variables(
        "place", map(tuple, centres.tolist()), upper=1, integer=True, cost=costs
    )
    model.add_rows("disks", ["total"], [(0, place, 1)], lower=1, upper=1)
    return model.bind(problem)


class DiskAvoidance(DiskProblem):
    """Centre one closed disk in a polygon, so that it holds the least weight.

    `region` is the polygon's corners, or a shapely polygon. A solution is the centre.

    >>> DiskAvoidance([(0, 0), (3, 0)], [(0, 0), (3, 0), (0, 3)], radius=1).evaluate((1, 0))
    1.0
    """

    sense = "min"
    summary = "centre a disk in a region, to hold the least weight"
    options = (
        Option("region", "GeoJSON, or a table of corners; by default the points' hull", "file"),
        *OPTIONS,
    )
    formulations = MappingProxyType({"candidates": _candidates})
    algorithms = by_name(
        Algorithm("exact", _exact, OPTIMUM, summary="a sweep along every point's circle"),
        Algorithm(
            "sampling",
            _sampling,
            Guarantee(
                lambda problem, epsilon: 1 + epsilon,
                kind="high-probability",
                failure_probability=_MISS,
                formula="1 + epsilon",
            ),
            PAPER,
            randomized=True,
            summary="solves a random sample of the weight",
        ),
    )

    @known_options
    def __init__(
        self,
        points: Any,
        region: Any,
        radius: float,
        weights: Any = None,
        *,
        distance: str = "euclidean",
        ids: Any = None,
    ) -> None:
        self._set_data(points, radius, weights, distance, ids)
        if shapes := shapes_in(region):
            region = shapes[0] if len(shapes) == 1 else shapes
        elif arrays.is_frame(region):
            region = coordinate_columns("the region", region, distance == "great-circle")
        outline, flips = corners_of("the region", region), hasattr(region, "geom_type")
        # A geometry has longitude first.
        self.region = outline[:, ::-1] if flips and distance == "great-circle" else outline
        corners = self.projection.forward(self.region)
        self.shape = as_polygon("the region", corners)
        self.fence = np.hstack([corners, np.roll(corners, -1, axis=0)])

    def centres(self, solution: Any) -> Floats:
        import shapely

        centre = arrays.solution_numbers("the centre", solution, (2,))[None]
        slack = self.hair + 32 * math.ulp(np.abs(self.fence).max())
        if not shapely.dwithin(
            self.shape, shapely.points(self.projection.forward(centre))[0], slack
        ):
            raise InvalidSolution(f"the centre {tuple(centre[0].tolist())} is outside the region")
        return centre

    def normalize(self, solution: Any) -> tuple[float, ...]:
        return tuple(self.centres(solution)[0].tolist())

    def dials(self) -> dict[str, Dial]:
        return super().dials() | {
            "region": Dial(self.region, ("corner", ""), "coordinate", "length")
        }

    def _outlines(self) -> list[Floats]:
        return [np.vstack([self.region, self.region[:1]])]

    def describe(self) -> str:
        return f"disk avoidance: {super().describe()}"

    @classmethod
    def read(
        cls, path: Any, region: Any = None, radius: float | None = None, **options: Any
    ) -> Self:
        """Read a table of points. The region is corners or a file; by default, the points' hull."""
        import shapely

        arguments = read_points(path, radius, options)
        if region is None and arguments["points"].shape[1] == 2:
            region = corners_of(
                "the points' hull", shapely.multipoints(arguments["points"]).convex_hull
            )
        elif isinstance(region, str | PathLike):
            region = _read_region(
                Source.open(region, options.get("encoding")), arguments["distance"], options
            )
        return cls(region=region, **arguments)

    @classmethod
    def example(cls) -> Self:
        """A quarry within a county's bounds, whose noise carries 15 km."""
        towns = county()
        region = [(8, 10), (45, 6), (66, 16), (62, 40), (36, 32), (14, 40)]
        return cls(towns["costs"].origins, region, 15, towns["weights"], ids=towns["clients"])

    @classmethod
    @known_options
    def random(cls, size: int, seed: int = 0, *, radius: float = 1.8) -> Self:
        """A point for each unit of area, and a square region that keeps off the edge."""
        points, weights, side = random_points(whole_number("size", size, 1), seeded(seed))
        low, high = min(2, side / 5), side - min(2, side / 5)
        return cls(points, [(low, low), (high, low), (high, high), (low, high)], radius, weights)


def _read_region(source: Source, distance: str, options: Mapping[str, Any]) -> Any:
    if not geojson.is_geojson(source):
        table = read_points(source, 1, {"decimal": options.get("decimal")})
        if table["distance"] != distance:
            raise source.error("its coordinates are not of the same kind as the points'")
        return table["points"]
    polygons = geojson.read_polygons(source)
    if len(polygons) != 1 or len(polygons[0][1]) != 1:
        raise source.error("the region must be one polygon, with no holes")
    corners = corners_of(source.name, polygons[0][1][0])
    # GeoJSON has longitude first.
    return corners[:, ::-1] if distance == "great-circle" else corners
