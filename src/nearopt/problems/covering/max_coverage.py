"""The budgeted maximum coverage problem, and unique coverage."""

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np

from nearopt.base import arrays
from nearopt.base.checks import flag, number, whole_number
from nearopt.base.display import show
from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.run import Run
from nearopt.base.tolerance import spending_limit, whole_step
from nearopt.base.typing import (
    Columns,
    Flag,
    Floats,
    IdList,
    InputFile,
    Ints,
    Numbers,
    Points,
    Positions,
    RoadNetwork,
    Tables,
)
from nearopt.core.algorithm import Algorithm, Outcome, by_name
from nearopt.core.baselines import OPTIMUM
from nearopt.core.budgets import check_budget
from nearopt.core.dials import Dial
from nearopt.core.frozen import given
from nearopt.formats.records import TableOptions
from nearopt.problems.covering import algorithms, formulations, instances, reading, showing
from nearopt.problems.covering.data import (
    FREE,
    OUT,
    TAKEN,
    Coverage,
    SetProblem,
    Sets,
    is_counted,
    times_covered,
)
from nearopt.problems.covering.exact.coverage.method import best_coverage
from nearopt.problems.covering.terms import site_terms
from nearopt.siting import geometry
from nearopt.siting.costs import SiteDistances
from nearopt.siting.distances import DistanceName
from nearopt.siting.terms import SiteTerms

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PAPER = "Khuller, Moss and Naor, The Budgeted Maximum Coverage Problem, 1999"


def _exact(
    problem: "MaxCoverage", *, run: Run, seed: int = 0, gap: float = 0, threads: int = 1
) -> Outcome:
    """Find the optimum by annealing, and by branch and bound on the Lagrangian relaxation.

    Args:
        problem: The instance.
        run: The clock, and where progress is reported.
        seed: For the annealing and the MIP solver.
        gap: The search stops once its choice is proven to be within this share of the optimum.
        threads: How many a MIP solver may use, if one takes over.

    Returns:
        The best choice, and an upper bound.
    """

    def as_problem(core: Coverage) -> MaxCoverage:
        # An unchanged limit already has the margin for rounding, which must not be added twice.
        is_rescaled = core.limit != problem.coverage.limit
        budget = core.limit if is_rescaled else problem.budget
        required = np.flatnonzero(core.states == TAKEN).tolist()
        return MaxCoverage(
            core.members, budget, core.costs, core.weights, unique=core.unique, required=required
        )

    gap = min(number("gap", gap), 1)
    threads = whole_number("threads", threads, 1)
    return best_coverage(problem, as_problem, run=run, seed=seed, gap=gap, threads=threads)


class MaxCoverage(SetProblem[tuple[int, ...]]):
    """Choose sets within a budget, so that the weight of the covered elements is greatest.

    A solution lists the positions of the chosen sets.

    Args:
        sets: A list of collections of element positions, a mapping of ids to collections of ids,
            or a sparse, boolean or DataFrame matrix of sets by elements.
        budget: What the chosen sets may cost in all.
        costs: Each set's cost. By default it is 1, so that the budget counts sets.
        weights: What each element is worth. By default it is 1.
        unique: Whether only the elements in exactly one chosen set count.
        required: The ids of sets that must be chosen. They are paid for out of the budget.
        forbidden: The ids of sets that must not be chosen.
        set_ids: The sets' ids, where `sets` does not give them.
        elements: The elements' ids, where `sets` does not give them.
        positions: Where the elements and the sets lie, or the distances between them, for maps and
            trips. `from_points` and `read` give this.

    Examples:
        >>> problem = MaxCoverage([[0, 1], [1, 2]], budget=2)
        >>> problem.evaluate([0, 1])
        3.0
        >>> problem.replace(unique=True).evaluate([0, 1])
        2.0
    """

    sense = "max"
    summary = "cover the most weight within a budget"
    formulations = MappingProxyType({"coverage": formulations.coverage})
    algorithms = by_name(
        Algorithm(
            "exact",
            _exact,
            OPTIMUM,
            summary="annealing and Lagrangian branch and bound, or the model of the sets left",
        ),
        Algorithm(
            "greedy",
            algorithms.budgeted_greedy,
            algorithms.BUDGETED_GREEDY_GUARANTEE,
            _PAPER,
            summary="the better of cost-effective greedy and the best single set",
        ),
        Algorithm(
            "enumeration",
            algorithms.enumeration,
            algorithms.ENUMERATION_GUARANTEE,
            _PAPER,
            summary="completes every choice of three sets greedily",
            practical=[algorithms.FEW_SETS],
        ),
    )

    def __init__(
        self,
        sets: Sets,
        budget: float,
        costs: Numbers | None = None,
        weights: Numbers | None = None,
        *,
        unique: bool = False,
        required: IdList = (),
        forbidden: IdList = (),
        set_ids: IdList | None = None,
        elements: IdList | None = None,
        positions: SiteDistances | None = None,
    ) -> None:
        self._set_data(sets, costs, weights, set_ids, elements, positions)
        self.budget = number("budget", budget)
        self.weights = arrays.vector(
            "weights", 1 if weights is None else weights, self.element_index
        )
        self.unique = flag("unique", unique)

        self._required = self.set_index.positions(required, "required")
        self._forbidden = self.set_index.positions(forbidden, "forbidden")
        both = set(self._required) & set(self._forbidden)
        if both:
            raise InputError(f"{self.set_index.name(min(both))} is both required and forbidden")

    @property
    def required(self) -> tuple[Hashable, ...]:
        """The ids of the sets that must be chosen."""
        return tuple(self.set_ids[position] for position in self._required)

    @property
    def forbidden(self) -> tuple[Hashable, ...]:
        """The ids of the sets that must not be chosen."""
        return tuple(self.set_ids[position] for position in self._forbidden)

    def _states(self) -> Ints:
        """For each set, whether it is required, forbidden or free."""
        states = np.full(len(self.costs), FREE, dtype=np.int8)
        states[self._required] = TAKEN
        states[self._forbidden] = OUT
        return states

    @cached_property
    def coverage(self) -> Coverage:
        """The problem as the algorithms see it, in arrays that compiled code can take."""
        return Coverage(
            members=self.members,
            holders=self.holders,
            costs=self.costs.copy(),
            weights=self.weights.copy(),
            limit=spending_limit(self.budget),
            unique=self.unique,
            states=self._states(),
        )

    def evaluate(self, solution: Positions) -> float:
        """Work out the weight that a choice of sets covers.

        Args:
            solution: The positions of the chosen sets, in any order.

        Returns:
            The weight of the elements in a chosen set, or with `unique` in exactly one.

        Raises:
            InvalidSolution: If a set is listed twice, a required set is missing, a forbidden one
                is chosen, or the budget is exceeded.
        """
        chosen = self.normalize(solution)
        missing = set(self._required) - set(chosen)
        if missing:
            name = self.set_index.name(min(missing))
            raise InvalidSolution(f"{name} is required, but is not chosen")

        unwanted = set(self._forbidden) & set(chosen)
        if unwanted:
            name = self.set_index.name(min(unwanted))
            raise InvalidSolution(f"{name} is forbidden, but is chosen")

        check_budget(self.costs[list(chosen)], self.budget)
        return math.fsum(self._counted_weights(chosen))

    def infeasibility(self) -> str | None:
        """Say so if the required sets alone exceed the budget. Otherwise there is a solution."""
        cost = math.fsum(self.costs[self._required])
        if cost <= spending_limit(self.budget):
            return None
        return f"the required sets cost {cost:.15g}, and the budget is {self.budget:.15g}"

    def _counted_weights(self, chosen: tuple[int, ...]) -> Floats:
        times = times_covered(self, dict.fromkeys(chosen, 1))
        return self.weights[is_counted(times, unique=self.unique)]

    def exact_objective(self, solution: Positions) -> Fraction:
        """The weight that a valid `solution` covers, with no rounding.

        Args:
            solution: A valid solution, in any form that `evaluate` takes.
        """
        return arrays.exact_sum(self._counted_weights(self.normalize(solution)))

    def normalize(self, solution: Positions) -> tuple[int, ...]:
        """The `solution` as a sorted tuple of set positions.

        Args:
            solution: A valid solution, in any form that `evaluate` takes.
        """
        return tuple(sorted(self.set_index.chosen(solution)))

    @cached_property
    def objective_step(self) -> float:
        """A whole number that divides the weight of every choice, or else 0."""
        return whole_step(self.weights)

    def describe(self) -> str:
        """One line with the numbers of sets and elements, and the budget."""
        kind = "unique" if self.unique else "max"
        return f"{kind} coverage: {super().describe()}, budget {show(self.budget)}"

    def _site_terms(self) -> SiteTerms:
        return site_terms(self)

    def tables(self, solution: Positions) -> Tables:
        """List a choice in the sets' and elements' ids.

        Args:
            solution: The positions of the chosen sets.

        Returns:
            The tables "sets", with a row for each chosen set, and "elements".
        """
        return showing.coverage_tables(self, self.normalize(solution))

    def plot(self, solution: Positions, ax: "Axes | None" = None) -> "Figure":
        """Draw a map where there are coordinates, and otherwise what each chosen set covers.

        Args:
            solution: The positions of the chosen sets.
            ax: The axes to draw on. By default a new figure is made.

        Returns:
            The figure.
        """
        return showing.plot_coverage(self, self.normalize(solution), ax)

    def dials(self) -> dict[str, Dial]:
        """What `stress` may change: the sets, their costs, the weights and the budget."""
        return instances.coverage_dials(self)

    @classmethod
    def from_points(
        cls,
        points: Points,
        radius: float,
        budget: float,
        costs: Numbers | None = None,
        weights: Numbers | None = None,
        *,
        unique: bool = False,
        distance: DistanceName = "euclidean",
        network: RoadNetwork | None = None,
        site_points: Points | None = None,
        required: IdList = (),
        forbidden: IdList = (),
        set_ids: IdList | None = None,
        elements: IdList | None = None,
    ) -> Self:
        """Make the points the elements, and each site the set of those within a radius.

        Args:
            points: A row of coordinates for each element.
            radius: The greatest distance that a site covers.
            budget: What the chosen sites may cost in all.
            costs: Each site's cost. By default it is 1, so that the budget counts sites.
            weights: What each point is worth. By default it is 1.
            unique: Whether only the points near exactly one chosen site count.
            distance: How to measure between points, as in `KMedian.from_points`.
            network: Roads to measure along, as a GraphML file or a networkx graph. Each point is
                snapped to the nearest node.
            site_points: A row of coordinates for each site. By default every point is a site.
            required: The ids of sites that must be chosen.
            forbidden: The ids of sites that must not be chosen.
            set_ids: The sites' ids.
            elements: The points' ids.

        Returns:
            The instance, which `plot` draws as a map.
        """
        places = geometry.from_points(points, site_points, distance, elements, set_ids, network)
        sets = reading.within_radius(radius=radius, **places)
        rules: dict[str, Any] = {"unique": unique, "required": required, "forbidden": forbidden}
        return cls(budget=budget, costs=costs, weights=weights, **rules, **sets)

    @classmethod
    def read(
        cls,
        path: InputFile,
        budget: float | None = None,
        costs: Numbers | None = None,
        weights: Numbers | None = None,
        *,
        unique: bool = False,
        required: IdList = (),
        forbidden: IdList = (),
        radius: float | None = None,
        sites: InputFile | None = None,
        distance: DistanceName | None = None,
        network: RoadNetwork | None = None,
        missing: Literal["error", "forbid"] | None = None,
        format: str | None = None,
        rows: Literal["clients", "sites"] | None = None,
        ignore: Annotated[str | Iterable[str], Flag("ids")] = (),
        columns: Columns | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        header: bool | None = None,
    ) -> Self:
        """Read a set system, or points or distances with a radius.

        Args:
            path: An scp, rail or Steiner file, a table of sets and elements, or with a radius
                anything that `KMedian` reads.
            budget: What the chosen sets may cost in all. It must be given.
            costs: One cost for every set, in place of the file's.
            weights: One weight for every element, in place of the file's.
            unique: Count only the elements that are covered exactly once.
            required: The ids of sets, or sites, that must be chosen.
            forbidden: The ids of sets, or sites, that must not be chosen.
            radius: For a file of points or distances, how far a site covers.
            sites: With a radius, a second table, of the candidate sites.
            distance: With a radius, how to measure between points, as for k-median.
            network: Roads to measure along, as a GraphML file or a networkx graph. Each point is
                snapped to the nearest node.
            missing: With "forbid", a pair with no distance is out of range.
            format: The file's format, if it is not recognized: scp, rail, steiner or members, or
                with a radius one of k-median's.
            rows: What the rows of a matrix of distances are: clients or sites.
            ignore: With a radius, data to leave out, from capacity, opening_cost and weight.
            columns: A column's heading or number, for any of the roles set, element, cost,
                weight, distance, id, x, y, z, latitude and longitude.
            decimal: The decimal mark, where the numbers do not show it.
            encoding: The text's encoding, if it is not recognized.
            sheet: The sheet of a workbook.
            header: Whether the first row holds headings, if that is not recognized.

        Returns:
            The instance.
        """
        if budget is None:
            raise InputError("give a budget, as in --budget 4")

        places = reading.PlaceOptions(
            sites=sites,
            distance=distance,
            network=network,
            missing=missing,
            rows=rows,
            ignore=ignore,
        )
        table = TableOptions(
            columns=columns, decimal=decimal, encoding=encoding, sheet=sheet, header=header
        )
        arguments = reading.read(path, "weight", radius, format, places, table)
        arguments |= given(costs=costs, weights=weights, required=required, forbidden=forbidden)
        return cls(budget=budget, unique=unique, **arguments)

    @classmethod
    def example(cls) -> Self:
        """The most people within 16 km of a fire crew."""
        return cls.from_points(**instances.coverage_example())

    @classmethod
    def random(
        cls, size: int, seed: int = 0, *, sets: int | None = None, unique: bool = False
    ) -> Self:
        """Draw sets as `SetMulticover.random` does, with a budget for about a fifth of them.

        Args:
            size: The number of elements, whose weights are from 1 to 10.
            seed: The same seed gives the same instance.
            sets: The number of sets. By default there are as many as elements.
            unique: Whether only the elements in exactly one chosen set count.

        Returns:
            The instance.
        """
        return cls(unique=unique, **instances.random_coverage(size, seed, sets))
