"""The disk cover problem."""

from types import MappingProxyType
from typing import Any, Self

from nearopt.base import arrays
from nearopt.base.checks import number, seeded, whole_number
from nearopt.base.display import counted
from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.core.algorithm import Algorithm, Outcome, by_name
from nearopt.core.baselines import OPTIMUM
from nearopt.core.budgets import ONE_MINUS_1_OVER_E
from nearopt.core.frozen import Option, known_options
from nearopt.core.guarantee import Guarantee
from nearopt.modeling.model import Model
from nearopt.problems.disks.covers import Cover, best_cover, greedy_cover, scene_of, useful_disks
from nearopt.problems.disks.data import OPTIONS, DiskProblem, random_points, read_points
from nearopt.problems.disks.shifting import shifted_cover
from nearopt.problems.location.samples import county

PAPER = "de Berg, Cabello and Har-Peled, Covering Many or Few Points with Unit Disks, 2006"


def _candidates(problem: "DiskCover") -> Model:
    plane, radius, hair = problem.plane, problem.radius, problem.hair
    flat, sets = useful_disks(plane, radius + hair / 4, radius + hair / 2, plane)
    centres = problem.projection.back(flat)
    model = Model("max", decode=lambda values: centres[values["place"] > 0.5])
    place = model.add_variables("place", map(tuple, centres.tolist()), upper=1, integer=True)
    covered = model.add_variables("covered", problem.ids, upper=1, cost=problem.weights)
    model.add_rows("disks", ["total"], [(0, place, 1)], upper=problem.disks)
    model.add_rows(
        "cover",
        problem.ids,
        [(range(len(plane)), covered, 1), (sets.items, place[sets.owners()], -1)],
        upper=0,
    )
    return model.bind(problem, whole=["covered"])


def _outcome(problem: "DiskCover", cover: Cover, finished: bool) -> Outcome:
    return Outcome.of(problem.projection.back(cover.centres), finished, bound=cover.bound)


def _exact(problem: "DiskCover", *, run: Run) -> Outcome:
    scene = scene_of(problem.plane, problem.weights, problem.radius, problem.hair)

    def report(known: Cover) -> None:
        run.report(problem.projection.back(known.centres), known.weight, known.bound)

    cover = best_cover(scene, problem.disks, 1e-12, run, report)
    return _outcome(problem, cover, not run.expired)


def _greedy(problem: "DiskCover", *, run: Run) -> Outcome:
    scene = scene_of(problem.plane, problem.weights, problem.radius, problem.hair)
    return _outcome(problem, greedy_cover(scene, problem.disks, run)[0], True)


def _promise(problem: "DiskCover", epsilon: float) -> float:
    if number("epsilon", epsilon, positive=True) >= 1:
        raise InputError(f"epsilon must be below 1, not {epsilon}")
    return 1 - epsilon


def _shifting(problem: "DiskCover", *, run: Run, epsilon: float = 0.2) -> Outcome:
    def weigh(centres: Floats) -> float:
        return float(problem.weights[problem.held(centres)].sum())

    data = (problem.plane, problem.weights, problem.radius, problem.hair)
    promise = _promise(problem, epsilon)
    cover = shifted_cover(*data, min(problem.disks, len(problem.plane)), epsilon, weigh, run)
    return _outcome(problem, cover, cover.weight >= promise * cover.bound)


class DiskCover(DiskProblem):
    """Place closed disks anywhere, so that they hold the most weight. A solution is their centres.

    >>> DiskCover([(0, 0), (2, 0), (5, 0)], disks=1, radius=1).evaluate([(1, 0)])
    2.0
    """

    sense = "max"
    summary = "place disks to hold the most weight"
    options = (Option("disks", "how many to place", "integer"), *OPTIONS)
    formulations = MappingProxyType({"candidates": _candidates})
    algorithms = by_name(
        Algorithm(
            "exact", _exact, OPTIMUM, summary="maximum coverage over the corners of the arrangement"
        ),
        Algorithm(
            "greedy",
            _greedy,
            Guarantee(ONE_MINUS_1_OVER_E, formula="1 - 1/e"),
            summary="places the disk that holds the most new weight, again and again",
        ),
        Algorithm(
            "shifting",
            _shifting,
            Guarantee(_promise, formula="1 - epsilon"),
            PAPER,
            summary="shifted grids over a stand-in for the crowded points",
        ),
    )

    @known_options
    def __init__(
        self,
        points: Any,
        disks: int,
        radius: float,
        weights: Any = None,
        *,
        distance: str = "euclidean",
        ids: Any = None,
    ) -> None:
        self._set_data(points, radius, weights, distance, ids)
        self.disks = whole_number("disks", disks, 1)

    def centres(self, solution: Any) -> Floats:
        centres = arrays.solution_numbers("the centres", solution, (-1, 2))
        if len(centres) > self.disks:
            raise InvalidSolution(
                f"there are {len(centres)} centres for {counted(self.disks, 'disk')}"
            )
        return centres

    def normalize(self, solution: Any) -> tuple[tuple[float, ...], ...]:
        return tuple(map(tuple, self.centres(solution).tolist()))

    def describe(self) -> str:
        return f"disk cover: {counted(self.disks, 'disk')}, {super().describe()}"

    @classmethod
    def read(
        cls, path: Any, disks: int | None = None, radius: float | None = None, **options: Any
    ) -> Self:
        """Read a table of points, with perhaps a `weight`."""
        if disks is None:
            raise InputError("give the number of disks, as in --disks 3")
        return cls(disks=disks, **read_points(path, radius, options))

    @classmethod
    def example(cls) -> Self:
        """Three transmitters with a range of 13 km, for 24 towns."""
        towns = county()
        return cls(towns["costs"].origins, 3, 13, towns["weights"], ids=towns["clients"])

    @classmethod
    @known_options
    def random(cls, size: int, seed: int = 0, *, disks: int = 2, radius: float = 0.8) -> Self:
        """A point for each unit of area, with weights from 1 to 9."""
        points, weights, _ = random_points(whole_number("size", size, 1), seeded(seed))
        return cls(points, disks, radius, weights)
