"""The example, random instances, a tight family, and what `stress` may change."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base.checks import seeded, whole_number
from nearopt.base.typing import Floats
from nearopt.core.dials import Dial, Tight
from nearopt.siting import samples
from nearopt.siting.distances import Distances
from nearopt.siting.samples import CostKind
from nearopt.toolbox.metric import shortened

if TYPE_CHECKING:
    from nearopt.problems.dispersion.problem import Dispersion


def example() -> dict[str, Any]:
    """Return the arguments for four stores of fuel in the invented county."""
    county = samples.county()
    return {"costs": county["costs"], "sites": county["sites"], "k": 4}


def random(size: int, seed: int, *, k: int | None, kind: CostKind) -> dict[str, Any]:
    """Return the constructor's arguments for `Dispersion.random`, which explains the parameters."""
    costs = samples.random_costs(whole_number("size", size, 2), None, kind, seeded(seed))
    if not isinstance(costs, Distances):
        costs = _mirrored(costs)
    return {"costs": costs, "k": math.isqrt(size) + 1 if k is None else k}


def _mirrored(costs: Floats) -> Floats:
    """The symmetric table that has these costs above its diagonal, and 0 on it."""
    above = np.triu(costs, 1)
    return above + above.T


def _decoy_pair(size: int) -> dict[str, Any]:
    """k sites lie 2 apart. The first pair is as far apart, but lies at 1 from all of them."""
    costs = np.full((size + 2, size + 2), 2.0)
    costs[:2, 2:] = 1.0
    return {"costs": _mirrored(costs), "k": size}


TIGHT_FAMILIES = {"greedy": Tight("greedy", _decoy_pair, lambda _: 0.5, least_size=3)}


def dials(problem: "Dispersion") -> dict[str, Dial]:
    """Return the problem's costs and k as dials."""
    sites = np.arange(len(problem.sites))
    return {
        "costs": Dial(problem.gaps.between(sites, sites), axes=("site", "site"), unit="money"),
        "k": Dial(problem.k, kind="count"),
    }


def costs_of_the_same_kind(problem: "Dispersion", costs: Floats) -> Floats:
    """Repair changed costs, so that they are symmetric, and metric if the problem's were."""
    costs = _mirrored(costs)
    return _mirrored(shortened(costs)) if problem.metric_fault is None else costs
