"""A single-source instance as plain arrays, and the pairs of it that a search works on."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nearopt.base.tolerance import LARGEST_WHOLE, whole_step
from nearopt.base.typing import Bools, Floats, Ints

CLOSED, FREE, OPEN = -1, 0, 1
"""The states of a site."""

ANY_NUMBER = -1
"""What compiled code takes for k=None."""

NOWHERE = -1
"""The site of a client that has none yet."""

EPSILON = float(np.finfo(float).eps)


class Plan(NamedTuple):
    """A solution: which sites are open, and the site of each client."""

    is_open: Bools
    site_of: Ints


class SideRows(NamedTuple):
    """Further rules on the open sites.

    Attributes:
        matrix: A row for each rule. Every valid solution has `matrix @ is_open <= limits`.
        limits: The right-hand sides.
    """

    matrix: Floats
    limits: Floats


class Pairs(NamedTuple):
    """Pairs of a site and a client, in the order of their sites."""

    sites: Ints
    clients: Ints
    costs: Floats

    def where(self, keep: Bools) -> "Pairs":
        """Some of the pairs."""
        return Pairs(self.sites[keep], self.clients[keep], self.costs[keep])


class Rules(NamedTuple):
    """What compiled code needs to know of an instance, apart from its pairs.

    Attributes:
        demands: Each client's.
        capacities: Each site's, widened so that no rounding error cuts off a valid solution.
        opening_costs: Each site's, of any sign.
        k: How many sites open, or `ANY_NUMBER`.
        matrix: The side rows, each scaled so that its largest entry is near 1.
        limits: Their right-hand sides.
        noise: The relative error that a sum over the instance may carry.
    """

    demands: Floats
    capacities: Floats
    opening_costs: Floats
    k: int
    matrix: Floats
    limits: Floats
    noise: float


@dataclass(frozen=True, eq=False)
class Instance:
    """Serve each client from one open site, within the capacities, at the least cost.

    Attributes:
        costs: The weighted cost of each client (row) at each site; infinite for a forbidden pair.
        demands: What each client uses of a capacity.
        limits: The greatest load that each site may carry.
        opening_costs: Each site's, of any sign.
        k: How many sites open, or None for any number.
        states: `OPEN` for a required site, `CLOSED` for a forbidden one, and otherwise `FREE`.
        side_rows: Further rules, if any.
        allows: The judge of whether some open sites keep the further rules.
    """

    costs: Floats
    demands: Floats
    limits: Floats
    opening_costs: Floats
    k: int | None
    states: Ints
    side_rows: SideRows | None = None
    allows: Callable[[Bools], bool] | None = None

    def cost_of(self, plan: Plan) -> float:
        """A plan's cost, or infinity if it breaks a rule."""
        is_open, site_of = plan
        if not is_open[site_of].all() or self.k not in (None, is_open.sum()):
            return math.inf
        if (self.states == np.where(is_open, CLOSED, OPEN)).any() or not self._fits(site_of):
            return math.inf
        if self.allows is not None and not self.allows(is_open):
            return math.inf
        trips = self.costs[np.arange(len(site_of)), site_of]
        return math.fsum(trips.tolist() + self.opening_costs[is_open].tolist())

    def _fits(self, site_of: Ints) -> bool:
        loads = np.bincount(site_of, self.demands, len(self.limits))
        if (loads > self.rules.capacities).any():
            return False
        close_calls = np.flatnonzero(loads * (1 + self.rules.noise) > self.limits)
        return all(math.fsum(self.demands[site_of == at]) <= self.limits[at] for at in close_calls)

    def pairs(self) -> Pairs:
        """The pairs that a solution may use."""
        is_usable = np.isfinite(self.costs) & (self.demands[:, None] <= self.limits)
        sites, clients = np.nonzero((is_usable & (self.states != CLOSED)).T)
        return Pairs(sites.astype(np.int32), clients.astype(np.int32), self.costs[clients, sites])

    @cached_property
    def rules(self) -> Rules:
        """The instance for compiled code."""
        noise = 2 * (sum(self.costs.shape) + 64) * EPSILON
        total = math.fsum(self.demands)
        capacities = np.minimum(self.limits, total)
        step = whole_step(self.demands)
        if step and 2 * total < LARGEST_WHOLE:  # sums of demands are exact
            capacities = capacities // step * step
        else:
            capacities = capacities * (1 + noise)

        matrix, limits = self.side_rows or SideRows(np.zeros((0, len(capacities))), np.zeros(0))
        if self.k is not None and np.ptp(capacities) > 0:
            # The relaxation keeps either k or the total capacity, so the latter is priced.
            matrix = np.vstack([matrix, -capacities])
            limits = np.append(limits, -total * (1 - noise))
        exponents = np.frexp(np.abs(matrix).max(axis=1))[1]

        return Rules(
            demands=np.array(self.demands, dtype=float),
            capacities=capacities,
            opening_costs=np.array(self.opening_costs, dtype=float),
            k=ANY_NUMBER if self.k is None else int(self.k),
            matrix=np.ascontiguousarray(np.ldexp(matrix, -exponents[:, None])),
            limits=np.ldexp(limits, -exponents),
            noise=noise,
        )
