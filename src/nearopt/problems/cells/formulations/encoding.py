"""A plan as values of the cell model's variables."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.typing import Bools, Floats
from nearopt.modeling.blocks import NotInModel
from nearopt.problems.cells.network import Network
from nearopt.problems.cells.plan import CellPlan

if TYPE_CHECKING:
    from nearopt.problems.cells.data import CellProblem

COVERS = "plans in which no station gives a client more than it can use"

_NOISE = 1e-9
"""A supply may pass its bound by this share, and shares may pass 1 by it, through rounding."""


def encode_plan(
    problem: "CellProblem", most: Floats, units: Floats, plan: CellPlan, *, has_served: bool
) -> dict[str, ArrayLike]:
    """Give the values that a plan decides.

    Args:
        problem: The stations and clients.
        most: The most that the model lets each pair supply, in multiples of the demand.
        units: What `net` is counted in for each pair, in multiples of the demand.
        plan: A valid plan.
        has_served: Whether the model chooses the clients, in the block `served`.

    Returns:
        The blocks `open` and `supply`, and those of `served`, `net` and `joins` that the model has.

    Raises:
        NotInModel: If some supply is of no use.
    """
    network = problem.network
    is_open, amounts = network.unpacked(plan)
    is_active = amounts > 0 if network.needs_participation else is_open[network.station_of]
    demands = network.demands[network.client_of]
    supply = np.divide(amounts, demands, out=np.zeros(len(amounts)), where=demands > 0)

    values: dict[str, ArrayLike] = {"open": is_open, "supply": supply}
    if has_served:
        values["served"] = problem.served(plan)
    if network.has_interference:
        arriving = supply * network.factors(is_active)
        values["net"] = np.minimum(arriving, np.minimum(most, 1)) / units
    if network.needs_participation:
        values["joins"] = is_active

    is_useless = (supply > most * (1 + _NOISE)) | (demands == 0) | _is_drowned(network, is_active)
    wasteful = np.flatnonzero(is_useless & (amounts > 0))
    if len(wasteful):
        station = problem.station_ids.name(network.station_of[wasteful[0]])
        client = problem.client_ids.name(network.client_of[wasteful[0]])
        raise NotInModel(
            f"{station} gives {client} more than it can use, and the model has no such plan", values
        )
    return values | {"supply": np.minimum(supply, most)}


def _is_drowned(network: Network, is_active: Bools) -> Bools:
    """Which pairs would lose more than all their supply. The model's rows let these give none."""
    if network.multiplies:
        return np.zeros(network.pair_count, dtype=bool)
    shares = network.shares * is_active[network.victims.owners()]
    return np.bincount(network.victims.items, shares, network.pair_count) > 1 + _NOISE
