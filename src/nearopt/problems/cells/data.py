"""The stations and clients that both cell planning problems stand on."""

from abc import abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base import arrays
from nearopt.base.checks import choice
from nearopt.base.display import counted
from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.typing import Bools, Floats, IdList, Matrix, Numbers, Positions, Tables
from nearopt.core.dials import Dial
from nearopt.core.frozen import FrozenProblem
from nearopt.modeling.model import Model
from nearopt.problems.cells import instances, rules, showing
from nearopt.problems.cells.exact import questions
from nearopt.problems.cells.formulations import mip, supply_lp
from nearopt.problems.cells.interference import MODELS, Interference, InterferenceModel, as_triples
from nearopt.problems.cells.network import Network, build_network, marks
from nearopt.problems.cells.plan import CellPlan, PlanLike, as_plan
from nearopt.problems.cells.supply import cycles
from nearopt.siting.distances import Distances, checked_positions
from nearopt.siting.site_map import Listing, SiteMap
from nearopt.toolbox.lists import Lists, as_family

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Coverage = Iterable[Positions] | Mapping[Any, IdList] | Matrix | Lists
"""Each station's clients: by position, in a mapping of ids, or as an incidence matrix."""


class CellProblem(FrozenProblem[CellPlan]):
    """Stations with capacities, costs and coverage; clients with demands; and interference.

    The arguments are those of `CellPlanning`, without the budget and the profits.
    """

    def __init__(
        self,
        capacities: Numbers,
        costs: Numbers,
        demands: Numbers,
        coverage: Coverage,
        interference: Interference | None = None,
        *,
        interference_model: InterferenceModel = "first-order",
        required: IdList = (),
        stations: IdList | None = None,
        clients: IdList | None = None,
        positions: Distances | None = None,
    ) -> None:
        family = as_family("coverage", coverage, ("station", "client"), stations, clients, demands)
        self.reach, self.station_ids, self.client_ids = family
        self.capacities = arrays.vector("capacities", capacities, self.station_ids, infinite=True)
        self.costs = arrays.vector("costs", costs, self.station_ids)
        self.demands = arrays.vector("demands", demands, self.client_ids)
        self.triples = as_triples(interference, family)
        self.interference_model = choice("interference model", interference_model, MODELS)
        self._required = self.station_ids.positions(required, "required")
        self.required = tuple(self.stations[station] for station in self._required)
        self.positions = checked_positions(positions, (len(self.clients), len(self.stations)))

        suffering = self.triples.stations
        endless = suffering[np.isinf(self.capacities[suffering])]
        if len(endless):
            raise InputError(
                f"{self.station_ids.name(endless[0])} suffers interference, so it needs a finite "
                "capacity: an endless one would make up for any loss"
            )

    @property
    def stations(self) -> tuple[Hashable, ...]:
        """The stations' ids, in order."""
        return self.station_ids.labels

    @property
    def clients(self) -> tuple[Hashable, ...]:
        """The clients' ids, in order."""
        return self.client_ids.labels

    @cached_property
    def coverage(self) -> tuple[tuple[int, ...], ...]:
        """The positions of each station's clients."""
        return tuple(tuple(clients) for clients in self.reach.as_lists())

    @cached_property
    def _covered(self) -> list[frozenset[int]]:
        return [frozenset(clients) for clients in self.coverage]

    @cached_property
    def interference(self) -> Mapping[tuple[Hashable, Hashable, Hashable], float] | None:
        """The shares above 0, by the ids of the station, the interferer and the client; or None."""
        shares = {
            (self.stations[station], self.stations[interferer], self.clients[client]): share
            for station, interferer, client, share in self.triples.rows(slice(None))
        }
        return MappingProxyType(shares) if shares else None

    @cached_property
    def network(self) -> Network:
        """The problem in the flat arrays that the built-in algorithms work on."""
        return build_network(self, *self._profits_and_limit())

    @abstractmethod
    def _profits_and_limit(self) -> tuple[Floats, float]:
        """What serving each client earns, and the most that may be spent."""

    @property
    @abstractmethod
    def _scope(self) -> mip.Scope:
        """The question that the problem's model asks."""

    def _argument(self, name: str) -> Any:
        """Coverage and interference are copied and saved by position, and not by id."""
        if name == "coverage":
            return self.reach.as_lists()
        if name == "interference":
            return self.triples if len(self.triples.shares) else None
        return super()._argument(name)

    def normalize(self, solution: PlanLike) -> CellPlan:
        """Put a plan in its plain form.

        Args:
            solution: The open stations, and their supply as a mapping or a matrix.

        Returns:
            A sorted plan, with no supply of 0 in it.
        """
        return as_plan(solution, self.station_ids, self.client_ids)

    def _checked(self, solution: PlanLike) -> CellPlan:
        plan = self.normalize(solution)
        rules.check_plan(self, plan)
        return plan

    def net_supply(self, solution: PlanLike) -> Floats:
        """Work out what a plan delivers.

        Args:
            solution: The open stations and their supply.

        Returns:
            What each client gets after interference.

        Raises:
            InvalidSolution: The stations cannot give that supply.
        """
        return rules.net_supply(self, self._checked(solution))

    def served(self, solution: PlanLike) -> Bools:
        """Work out whom a plan serves.

        Args:
            solution: The open stations and their supply.

        Returns:
            For each client, whether it gets its whole demand.

        Raises:
            InvalidSolution: The stations cannot give that supply.
        """
        return rules.served(self, self._checked(solution))

    def exactly_served(self, solution: PlanLike) -> list[bool]:
        """Do what `served` does, in rational arithmetic.

        Args:
            solution: The open stations and their supply.

        Returns:
            For each client, whether it gets its whole demand.
        """
        return rules.exactly_served(self, self._checked(solution))

    def supply_model(self, stations: Positions, clients: Positions) -> Model:
        """Build the LP that serves given clients from given stations with the least capacity.

        Where participation interferes, who takes part is a choice, and the model is a MIP.

        Args:
            stations: The positions of the open stations.
            clients: The positions of the clients to serve.

        Returns:
            A model whose solution is a `CellPlan`.
        """
        is_open, is_served = self._marked(stations, clients)
        if self.network.needs_participation:
            return mip.stated_model(self, mip.Scope.fixed(is_open, is_served))
        return supply_lp.supply_lp(self, is_open, is_served)

    def plan_for(self, stations: Positions, clients: Positions) -> CellPlan | None:
        """Decide exactly whether given stations can serve given clients.

        Args:
            stations: The positions of the open stations.
            clients: The positions of the clients to serve.

        Returns:
            A plan that does so, or None if there is none.
        """
        return questions.plan_for(self, *self._marked(stations, clients))

    def _marked(self, stations: Positions, clients: Positions) -> tuple[Bools, Bools]:
        try:
            is_open = marks(self.station_ids.chosen(stations), len(self.stations))
            is_served = marks(self.client_ids.chosen(clients), len(self.clients))
        except InvalidSolution as error:
            raise InputError(str(error)) from None
        return is_open, is_served

    def cancel_cycles(self, solution: PlanLike) -> CellPlan:
        """Move a plan's supply onto a forest, so that fewer clients are split than stations open.

        No client gets less and no station gives more. Without interference both stay as they were.

        Args:
            solution: The open stations and their supply.

        Returns:
            A plan with the same stations.
        """
        return cycles.cancel_cycles(self.network, self._checked(solution))

    def describe(self) -> str:
        """The instance's size and its kind of interference, in one line."""
        sizes = f"{counted(len(self.stations), 'station')}, {counted(len(self.clients), 'client')}"
        if len(self.triples.shares):
            return f"{sizes}, {self.interference_model} interference"
        return sizes

    def _site_map(self) -> SiteMap | None:
        if self.positions is None:
            return None
        stations = Listing("stations", "station")
        return SiteMap(self.positions, self.clients, self.stations, stations, link_table="supply")

    def tables(self, solution: PlanLike) -> Tables:
        """List a plan in the problem's ids.

        Args:
            solution: The open stations and their supply.

        Returns:
            The open "stations", the "supply" of each pair, and all "clients".
        """
        return showing.tables(self, self.normalize(solution))

    def plot(self, solution: PlanLike, ax: "Axes | None" = None) -> "Figure":
        """Draw a plan: as a map if there are coordinates, and otherwise as the stations' loads.

        Args:
            solution: The open stations and their supply.
            ax: The matplotlib axes to draw on. By default there is a new figure.

        Returns:
            The figure that holds the picture.
        """
        return showing.plot(self, self.normalize(solution), ax)

    def dials(self) -> dict[str, Dial]:
        """The numbers that `stress` may change, by the constructor's names for them."""
        return instances.dials(self)
