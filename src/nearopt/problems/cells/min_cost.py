"""Cell planning that serves everyone at the least cost."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from nearopt.base import arrays
from nearopt.base.errors import InvalidSolution, listed
from nearopt.base.run import Run
from nearopt.base.tolerance import spending_limit, whole_step
from nearopt.base.typing import Floats
from nearopt.core.algorithm import Algorithm, Outcome, by_name
from nearopt.core.baselines import OPTIMUM, outcome_of
from nearopt.core.frozen import known_options
from nearopt.core.guarantee import Condition, Guarantee, harmonic
from nearopt.modeling.model import Model
from nearopt.problems.cells import reader
from nearopt.problems.cells.data import NO_INTERFERENCE, CellProblem
from nearopt.problems.cells.formulation import full_service_model, start_from
from nearopt.problems.cells.full_service import greedy_cover, starved
from nearopt.problems.cells.geometry import around_points, example_town, random_town
from nearopt.problems.cells.subsets import best_by_subsets, can_try_all


def _supply(problem: "MinCostCellPlanning") -> Model:
    return full_service_model(problem).bind(problem)


def _greedy(problem: "MinCostCellPlanning", *, run: Run) -> Outcome:
    """Open the station that adds the most supplied demand per cost, until all is supplied."""
    if (plan := greedy_cover(problem.network, run)) is not None:
        return Outcome(plan)
    if run.expired:
        return Outcome.timed_out()
    return Outcome(reason="no further station adds to the supply, and some demand is still unmet")


def _exact(problem: "MinCostCellPlanning", *, run: Run) -> Outcome:
    if can_try_all(problem.network):
        best, cost = best_by_subsets(problem.network, serves_all=True)
        return Outcome(best, bound=cost)
    plan = greedy_cover(problem.network, run.part(run.remaining / 3))
    run.report(plan)
    start = plan and start_from(problem.network, plan)
    outcome = outcome_of(problem, problem.model(), run, start=start)
    return replace(outcome, solution=plan) if outcome.solution is None else outcome


def _unit(problem: "MinCostCellPlanning") -> float:
    return whole_step(problem.network.capacities, problem.demands)


def _is_whole(problem: "MinCostCellPlanning") -> bool:
    return _unit(problem) > 0


def _harmonic_of_largest(problem: "MinCostCellPlanning") -> float:
    return harmonic(max(1, int(problem.network.capacities.max() / _unit(problem))))


class MinCostCellPlanning(CellProblem):
    """Open stations at the least cost, so that every client gets its whole demand.

    The data and solutions are those of `CellPlanning`.

    >>> from nearopt import solve
    >>> solve(MinCostCellPlanning([2, 2, 3], [1, 1, 5], [3], [[0], [0], [0]])).objective
    2.0
    """

    sense = "min"
    summary = "open base stations at the least cost, to serve every client in full"
    options = reader.OPTIONS
    formulations = MappingProxyType({"supply": _supply})
    varieties = tuple({"stations": count} for count in (3, 4, 5, 6))
    algorithms = by_name(
        Algorithm("exact", _exact, OPTIMUM, summary="the model, started from greedy"),
        Algorithm(
            "greedy",
            _greedy,
            Guarantee(
                _harmonic_of_largest,
                conditions=[NO_INTERFERENCE, Condition("whole capacities and demands", _is_whole)],
                formula="H(largest capacity)",
            ),
            "Wolsey, An Analysis of the Greedy Algorithm for the Submodular Set Covering "
            "Problem, 1982",
            summary="opens the station that adds the most supplied demand per cost",
        ),
    )

    @known_options
    def __init__(
        self,
        capacities: Any,
        costs: Any,
        demands: Any,
        coverage: Any,
        interference: Any = None,
        *,
        interference_model: str = "first-order",
        required: Any = (),
        stations: Any = None,
        clients: Any = None,
        positions: Any = None,
    ) -> None:
        self._set_data(
            capacities,
            costs,
            demands,
            coverage,
            interference,
            interference_model,
            required,
            stations,
            clients,
            positions,
        )

    def evaluate(self, solution: Any) -> float:
        """The cost of the open stations."""
        plan = self.normalize(solution)
        for client in np.flatnonzero(~self.served(plan))[:1]:
            raise InvalidSolution(
                f"{self.client_ids.name(client)} gets {self.net_supply(plan)[client]:.15g}, "
                f"but needs {self.demands[client]:.15g}"
            )
        return math.fsum(self.costs[list(plan.stations)])

    def exact_objective(self, solution: Any) -> Fraction:
        if not all(self.exactly_served(solution)):
            raise InvalidSolution("a client goes short")
        return arrays.exact_sum(self.costs[list(solution[0])])

    def _profits_and_limit(self) -> tuple[Floats, float]:
        return np.ones(len(self.clients)), math.inf

    @cached_property
    def objective_step(self) -> float:
        return whole_step(self.costs)

    def infeasibility(self) -> str | None:
        return self._infeasibility

    @cached_property
    def _infeasibility(self) -> str | None:
        """Clients that want more than all the stations that cover them have."""
        network = self.network
        clients = starved(network)
        stations = np.unique(network.station_of[network.pairs_of.only(clients).items])
        wanted, capacity = math.fsum(self.demands[clients]), math.fsum(self.capacities[stations])
        if wanted <= spending_limit(capacity):
            return None
        if not len(stations):
            return f"no station covers {self.client_ids.name(clients[0])}"
        names = listed(repr(self.clients[client]) for client in clients)
        who = f"client {names} needs" if len(clients) == 1 else f"clients {names} need"
        return f"{who} {wanted:.15g}, but the stations in range have {capacity:.15g} in all"

    def describe(self) -> str:
        return f"min-cost cell planning: {super().describe()}"

    @classmethod
    def from_points(
        cls,
        points: Any,
        station_points: Any,
        radius: Any,
        capacities: Any,
        costs: Any = 1,
        demands: Any = 1,
        **options: Any,
    ) -> Self:
        """As `CellPlanning.from_points`."""
        return cls(
            capacities, costs, demands, **around_points(points, station_points, radius, **options)
        )

    @classmethod
    def read(cls, path: Any, **options: Any) -> Self:
        """As `CellPlanning.read`. Everyone is served, so a column of profits plays no part."""
        arguments = reader.read(path, **options)
        arguments.pop("profits", None)
        return cls(**arguments)

    @classmethod
    def example(cls) -> Self:
        """Masts for an invented town, with interference."""
        return cls(**example_town(path_loss=3, leakage=0.2))

    @classmethod
    def random(
        cls, size: int, seed: int = 0, *, stations: int | None = None, **options: Any
    ) -> Self:
        """`size` clients, who can all be served if nothing interferes. Options as `from_points`."""
        return cls(**random_town(size, stations, seed, **options))
