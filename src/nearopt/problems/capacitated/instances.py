"""The example, random instances, and what `stress` may change in an instance."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base.checks import number, seeded, whole_number
from nearopt.base.typing import Floats
from nearopt.core.dials import Dial
from nearopt.problems.capacitated.guarantee import metric_fault
from nearopt.siting import samples
from nearopt.siting.samples import CostKind
from nearopt.toolbox.metric import shortened

if TYPE_CHECKING:
    from nearopt.problems.capacitated.problem import CapacitatedLocation

_LARGEST_DEMAND = 9
_USUAL_DEMAND = 5
_SPARE_WITH_K = 1.2
"""By default, k sites have this many times the capacity that the demand needs."""


def example() -> dict[str, Any]:
    """Return the arguments for depots in the invented county, of which none can take a quarter."""
    county = samples.county()
    opening_costs = [250 + 10 * population for population in county["weights"]]
    return county | {"capacities": 70, "opening_costs": opening_costs}


def random(
    size: int,
    seed: int,
    *,
    sites: int | None,
    kind: CostKind,
    k: int | None,
    split: bool,
    capacity: float | None,
    equal: bool,
) -> dict[str, Any]:
    """Return the arguments for `CapacitatedLocation.random`, which explains the parameters."""
    rng = seeded(seed)
    costs = samples.random_costs(size, sites, kind, rng)
    client_count, site_count = costs.shape
    demands = rng.integers(1, _LARGEST_DEMAND, client_count, endpoint=True)
    opening_costs = _USUAL_DEMAND * samples.random_opening_costs(site_count, kind, rng)

    if capacity is not None:
        usual = number("capacity", capacity)
    elif k is not None:
        usual = _SPARE_WITH_K * demands.sum() / whole_number("k", k, least=1) + _LARGEST_DEMAND
    else:
        usual = demands.sum() / math.sqrt(site_count) + _LARGEST_DEMAND
    spread = np.ones(site_count) if equal else rng.uniform(0.5, 1.5, site_count)
    if capacity is None:
        # So that an instance with few sites has a solution too.
        spread /= min(1, spread.mean())

    return {
        "costs": costs,
        "capacities": np.ceil(usual * spread),
        "opening_costs": opening_costs if k is None else 0,
        "weights": demands,
        "k": k,
        "split": split,
    }


def dials(problem: "CapacitatedLocation") -> dict[str, Dial]:
    """Return the problem's numbers as dials. Equal capacities are one dial, and so stay equal."""
    capacities = np.minimum(problem.capacities, problem.instance.total_demand)
    found = {
        "costs": Dial(problem.costs, axes=("client", "site"), unit="money"),
        "opening_costs": Dial(problem.opening_costs, axes=("site",), unit="money"),
        "weights": Dial(problem.weights, axes=("client",), kind="count"),
        "capacities": Dial(capacities, axes=("site",), kind="count"),
    }
    if np.ptp(capacities) == 0:
        found["capacities"] = Dial(capacities[0], kind="count")
    if not np.array_equal(problem.weights, problem.demands):
        found["demands"] = Dial(problem.demands, axes=("client",), kind="count")
    if problem.k is not None:
        found["k"] = Dial(problem.k, kind="count")
    return found


def costs_of_the_same_kind(problem: "CapacitatedLocation", costs: Floats) -> Floats:
    """Make changed costs metric if the problem's were, so that its guarantee still applies."""
    return costs if metric_fault(problem) else shortened(costs)
