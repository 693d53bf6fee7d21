"""The MIP of cell planning, with each model of interference linearized exactly.

`supply` and `net` are in multiples of their client's demand. Each product of a supply and a 0/1
variable is a row that the supply's upper bound switches off.
"""

from collections.abc import Mapping

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term
from nearopt.problems.cells.network import LEAST_FACTOR, Network
from nearopt.problems.cells.plan import CellPlan
from nearopt.problems.cells.supply import Named, pair_keys, plan_from
from nearopt.toolbox.lists import grouped

_MOST_RIVALS_LISTED = 14


def budgeted_model(problem: Named, budget: float) -> Model:
    network = problem.network
    affordable = network.costs <= network.limit
    model = service_model(problem, network.required, affordable, np.zeros(len(affordable)), None)
    spending = [(0, model.columns("open"), network.costs * affordable)]
    model.add_rows("budget", ["total"], spending, upper=budget)
    return model


def full_service_model(problem: Named) -> Model:
    network = problem.network
    everything = np.ones(len(network.costs), dtype=bool)
    everyone = np.ones(len(network.demands), dtype=bool)
    return service_model(problem, network.required, everything, network.costs, everyone)


def fixed_model(problem: Named, is_open: Bools, is_served: Bools) -> Model:
    return service_model(problem, is_open, is_open, np.zeros(len(is_open)), is_served)


def start_from(
    network: Network, plan: CellPlan, is_served: Bools | None = None
) -> dict[str, Bools]:
    """The plan as values of the integer blocks."""
    is_open, amounts = network.unpacked(plan)
    start = {"open": is_open} | ({} if is_served is None else {"served": is_served})
    return start | ({"joins": amounts > 0} if network.needs_participation else {})


def service_model(
    problem: Named, least: Bools, most: Bools, costs: Floats, must_serve: Bools | None
) -> Model:
    """`must_serve` marks the clients to serve; without it, serving one earns its profit."""
    network = problem.network
    stations = network.station_of
    clients = network.reach.items
    pairs = np.arange(len(network.station_of))
    size = len(pairs) + len(network.shares)
    require_memory(1500.0 * size, f"a model of {size:,} pairs and overlaps", "use local-search")
    demands, has_demand = network.demands[clients], network.demands > 0

    def decode(values: Mapping[str, Floats]) -> CellPlan:
        amounts = values["supply"] * demands * values.get("joins", 1.0)
        is_served = values["served"] > 0.5 if must_serve is None else must_serve
        return plan_from(problem, values["open"] > 0.5, is_served, amounts)

    model = Model("max" if must_serve is None else "min", decode=decode)
    keys = pair_keys(problem, pairs)
    top = _most_supply(network)
    opened = model.add_variables(
        "open", problem.stations, lower=least, upper=most, integer=True, cost=costs
    )
    if must_serve is None:
        served = model.add_variables(
            "served",
            problem.clients,
            lower=~has_demand,
            upper=1,
            integer=True,
            cost=network.profits,
        )
    net = supply = model.add_variables("supply", keys, upper=top)
    if len(network.shares):
        net = model.add_variables("net", keys, upper=np.minimum(top, 1))
        active = opened[stations]
        if network.needs_participation:
            active = model.add_variables("joins", keys, upper=1, integer=True)
            model.add_rows(
                "participation", keys, [(pairs, supply, 1), (pairs, active, -top)], upper=0
            )
        (_add_product if network.multiplies else _add_sum)(model, problem, active, top)
    model.add_rows(
        "link", keys, [(pairs, net, 1), (pairs, opened[stations], -np.minimum(top, 1))], upper=0
    )
    room = np.minimum(network.capacities, np.bincount(stations, top * demands, len(opened)))
    loads = [(stations, supply, demands), (np.arange(len(opened)), opened, -room)]
    model.add_rows("capacity", problem.stations, loads, upper=0)
    if must_serve is None:
        wants: list[Term] = [(clients, net, 1), (np.arange(len(served)), served, -1.0 * has_demand)]
        model.add_rows("demand", problem.clients, wants, lower=0)
    else:
        model.add_rows(
            "demand", problem.clients, [(clients, net, 1)], lower=must_serve & has_demand
        )
    return model


def _overlaps(problem: Named) -> tuple[Keys, Ints, Ints, Floats]:
    """The keys, the pairs that suffer, the pairs that interfere and the shares, by the first."""
    network = problem.network
    order = grouped(network.victims.items, len(network.station_of)).items
    victims, rivals = network.victims.items[order], network.victims.owners()[order]
    keys = Keys(
        (problem.stations, network.station_of[victims]),
        (problem.stations, network.station_of[rivals]),
        (problem.clients, network.reach.items[victims]),
    )
    return keys, victims, rivals, network.shares[order]


def _add_sum(model: Model, problem: Named, active: Ints, top: Floats) -> None:
    """net <= supply - the sum of share * exposed, where exposed = supply if the rival is active."""
    (keys, victims, rivals, shares), supply = _overlaps(problem), model.columns("supply")
    rows, pairs = np.arange(len(shares)), np.arange(len(supply))
    exposed = model.add_variables("exposed", keys, upper=top[victims])
    terms: list[Term] = [
        (rows, supply[victims], 1),
        (rows, exposed, -1),
        (rows, active[rivals], top[victims]),
    ]
    model.add_rows("exposure", keys, terms, upper=top[victims])
    losses: list[Term] = [
        (pairs, model.columns("net"), 1),
        (pairs, supply, -1),
        (victims, exposed, shares),
    ]
    model.add_rows("interference", pair_keys(problem, pairs), losses, upper=0)


def _add_product(model: Model, problem: Named, active: Ints, top: Floats) -> None:
    """The supply passes its rivals in turn, and each open one leaves 1 - share of what comes."""
    (keys, victims, rivals, shares), supply = _overlaps(problem), model.columns("supply")
    rows, pairs = np.arange(len(shares)), np.arange(len(supply))
    left = model.add_variables("left", keys, upper=top[victims])
    coming = np.where(np.diff(victims, prepend=-1) != 0, supply[victims], left - 1)
    model.add_rows("passing", keys, [(rows, left, 1), (rows, coming, -1)], upper=0)
    switch = shares * top[victims]
    terms: list[Term] = [
        (rows, left, 1),
        (rows, coming, shares - 1),
        (rows, active[rivals], switch),
    ]
    model.add_rows("exposure", keys, terms, upper=switch)
    last = supply.copy()
    np.maximum.at(last, victims, left)
    arriving = [(pairs, model.columns("net"), 1), (pairs, last, -1)]
    model.add_rows("interference", pair_keys(problem, pairs), arriving, upper=0)


def _most_supply(network: Network) -> Floats:
    """No pair need supply more than its capacity, or than meets the demand at its least factor."""
    demands, count = network.demands[network.reach.items], len(network.station_of)
    most = np.divide(
        network.capacities[network.station_of], demands, out=np.zeros(count), where=demands > 0
    )
    partial = network._replace(shares=np.where(network.shares < 1, network.shares, 0.0))
    least = partial.factors(np.ones(count, dtype=bool))
    by_victim = grouped(network.victims.items, count)
    is_listed = (least == 0) & (most > 100) & (by_victim.sizes() <= _MOST_RIVALS_LISTED)
    for pair in np.flatnonzero(is_listed & (not network.multiplies)).tolist():
        factors = np.ones(1)
        for share in network.shares[by_victim.at(pair)]:
            factors = np.append(factors, factors[factors - share > LEAST_FACTOR] - share)
        least[pair] = factors.min()
    return np.minimum(most, 1 / np.maximum(least, LEAST_FACTOR))
