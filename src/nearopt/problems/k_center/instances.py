"""The example, random instances, tight families, and what `stress` may change."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base.checks import seeded
from nearopt.base.typing import Floats
from nearopt.core.dials import Dial, Tight
from nearopt.siting import samples
from nearopt.siting.distances import Distances
from nearopt.siting.samples import CostKind
from nearopt.toolbox.metric import shortened

if TYPE_CHECKING:
    from nearopt.problems.k_center.problem import KCenter

_BETWEEN_GROUPS = 10
"""In the tight families, so far that no site serves two groups."""


def example() -> dict[str, Any]:
    """Return the arguments for four stations in the invented county, where all towns count 1."""
    return samples.county() | {"k": 4, "weights": None}


def random(
    size: int, seed: int, *, k: int | None, sites: int | None, kind: CostKind
) -> dict[str, Any]:
    """Return the constructor's arguments for `KCenter.random`, which explains the parameters."""
    costs = samples.random_costs(size, sites, kind, seeded(seed))
    return {"costs": costs, "k": math.isqrt(costs.shape[1]) if k is None else k}


def _groups(size: int, clients: list[int], sites: list[int]) -> dict[str, Any]:
    """So many copies of a group of points on a line, with one site to open for each."""
    starts = _BETWEEN_GROUPS * np.arange(size, dtype=float)[:, None]
    return {"costs": Distances((starts + clients).ravel(), (starts + sites).ravel()), "k": size}


def _ends_of_triples(size: int) -> dict[str, Any]:
    """Each group is served from an end, at 2, and not from its middle, at 1."""
    return _groups(size, clients=[0, 1, 2], sites=[0, 1, 2])


def _outer_sites(size: int) -> dict[str, Any]:
    """Each client's first nearest site lies outside its pair, at 3 from the other client."""
    return _groups(size, clients=[1, 3], sites=[0, 4, 2])


TIGHT_FAMILIES = {
    "farthest-first": Tight("farthest-first", _ends_of_triples, lambda _: 2),
    "farthest-first-other-sites": Tight("farthest-first", _outer_sites, lambda _: 3),
    "threshold": Tight("threshold", _ends_of_triples, lambda _: 2),
    "threshold-other-sites": Tight("threshold", _outer_sites, lambda _: 3),
}


def dials(problem: "KCenter") -> dict[str, Dial]:
    """Return the problem's costs, weights and k as dials."""
    return {
        "costs": Dial(problem.costs, axes=("client", "site"), unit="money"),
        "weights": Dial(problem.weights, axes=("client",), kind="count"),
        "k": Dial(problem.k, kind="count"),
    }


def costs_of_the_same_kind(problem: "KCenter", costs: Floats) -> Floats:
    """Repair changed costs, so that they are metric if the problem's were."""
    return shortened(costs) if problem.metric_fault is None else costs
