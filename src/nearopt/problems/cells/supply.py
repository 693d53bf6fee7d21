"""The supply LP, for given stations and clients, and plans made from a solver's values."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from nearopt.base.typing import Bools, Floats, Ints
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.problems.cells.network import Network
from nearopt.problems.cells.plan import CellPlan


class Named(Protocol):
    @property
    def network(self) -> Network: ...
    @property
    def stations(self) -> Sequence[Any]: ...
    @property
    def clients(self) -> Sequence[Any]: ...


def pair_keys(problem: Named, pairs: Ints) -> Keys:
    network = problem.network
    return Keys(
        (problem.stations, network.station_of[pairs]), (problem.clients, network.reach.items[pairs])
    )


def supply_lp(problem: Named, is_open: Bools, is_served: Bools, factors: Floats) -> Model:
    """Use the least capacity. `supply` is in multiples of its client's demand."""
    network = problem.network
    is_served = is_served & (network.demands > 0)
    pairs = np.flatnonzero((factors > 0) & is_served[network.reach.items])
    stations, clients = network.station_of[pairs], network.reach.items[pairs]
    demands = network.demands[clients]

    def decode(values: Mapping[str, Floats]) -> CellPlan:
        amounts = np.zeros(len(factors))
        amounts[pairs] = values["supply"] * demands
        return network.plan(is_open, _exactly_enough(network, amounts, factors))

    model = Model(decode=decode)
    most = np.minimum(network.capacities[stations] / demands, 1 / factors[pairs])
    supply = model.add_variables("supply", pair_keys(problem, pairs), upper=most, cost=demands)
    model.add_rows("demand", problem.clients, [(clients, supply, factors[pairs])], lower=is_served)
    model.add_rows(
        "capacity", problem.stations, [(stations, supply, demands)], upper=network.capacities
    )
    return model


def plan_from(problem: Named, is_open: Bools, is_served: Bools, amounts: Floats) -> CellPlan:
    """A solver's supply with its tolerances taken out, since `evaluate` forgives far less."""
    network = problem.network
    amounts = amounts * is_open[network.station_of] * is_served[network.reach.items]
    is_active = amounts > 0 if network.needs_participation else is_open[network.station_of]
    factors = network.factors(is_active)
    plan = network.plan(is_open, _exactly_enough(network, amounts, factors))
    if _overloads(network, plan).any():
        again = supply_lp(problem, is_open, is_served, factors).solve()
        plan = again.solution or plan
    if (excess := _overloads(network, plan)).any():
        # The solver's choice fits only within its tolerance, so one client of each goes short.
        _, amounts = network.unpacked(plan)
        for station in np.flatnonzero(excess):
            first, end = network.reach.starts[station : station + 2]
            amounts[first + np.argmax(amounts[first:end])] -= excess[station]
        plan = network.plan(is_open, amounts)
    return plan


def _exactly_enough(network: Network, amounts: Floats, factors: Floats) -> Floats:
    clients = network.reach.items
    amounts = np.where(amounts * factors > 1e-14 * network.demands[clients], amounts, 0.0)
    net = np.bincount(clients, amounts * factors, len(network.demands))[clients]
    return (
        np.divide(amounts, net, out=np.zeros_like(amounts), where=net > 0)
        * network.demands[clients]
    )


def _overloads(network: Network, plan: CellPlan) -> Floats:
    loads = np.bincount(network.station_of, network.unpacked(plan)[1], len(network.costs))
    excess = loads - network.capacities
    return np.where(excess > np.minimum(5e-13 * loads, 0.2), excess, 0.0)
