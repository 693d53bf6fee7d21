"""Choices of sites with their best service, and the best of them that a search has found."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nearopt.base.run import Run
from nearopt.base.tolerance import OPTIMALITY, ROUNDING, round_bound, whole_step
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.amendment import Amendment
from nearopt.problems.capacitated.allocation import Service
from nearopt.problems.capacitated.data import Instance
from nearopt.problems.capacitated.infeasibility import exceeds
from nearopt.problems.capacitated.split.transport import Shortage, transport

_NEARLY_ALL = 0.99
"""A bound within this share of a whole step below the best cost leaves nothing better."""


@dataclass(frozen=True)
class Plan:
    """Open sites with their best split service.

    Attributes:
        service: Who is served where.
        cost: The total cost, with the opening costs.
        prices: The price of each open site's capacity.
    """

    service: Service
    cost: float
    prices: Floats

    @property
    def opened(self) -> Ints:
        """The open sites, in rising order."""
        return self.service.opened


def plan_for(instance: Instance, opened: Ints, prices: Floats | None, run: Run) -> Plan | None:
    """The plan for some sites in rising order, or None if they cannot serve everyone.

    Args:
        instance: The data.
        opened: The sites.
        prices: A guess at the price of each of the instance's sites, or None.
        run: The clock. `OutOfTime` is raised if it runs out.
    """
    if not len(opened) or exceeds(instance.total_demand, instance.limits[opened].sum()):
        return None
    found = transport(instance, opened, run, None if prices is None else prices[opened])
    if isinstance(found, Shortage):
        return None
    cost = math.fsum([found.cost, *instance.opening_costs[opened].tolist()])
    return Plan(found.service, cost, found.prices)


class Incumbent:
    """The best plan so far.

    Args:
        instance: The data.
        run: The clock.
        gap: The share of the optimum by which the answer may miss it.
        announce: Is called with each plan that is the best so far.
        amendment: The rules that a user has added, if any.

    Attributes:
        plan: The best plan, or None.
        ceiling: More than any plan can cost.
    """

    def __init__(
        self,
        instance: Instance,
        run: Run,
        gap: float,
        announce: Callable[[Plan], None],
        amendment: Amendment | None = None,
    ) -> None:
        self.instance = instance
        self.run = run
        self.amendment = amendment
        self.plan: Plan | None = None
        self._gap = gap
        self._announce = announce
        self._tried: set[bytes] = set()
        self._step = _step_of_optimum(instance)

        dearest = instance.costs.max(axis=1, where=np.isfinite(instance.costs), initial=0)
        self.ceiling = 2 * float(dearest.sum() + np.abs(instance.opening_costs).sum()) or 1.0

    @property
    def cost(self) -> float:
        """The best plan's cost, or `inf`."""
        return math.inf if self.plan is None else self.plan.cost

    @property
    def cutoff(self) -> float:
        """A part of the search whose bound is at least this can be left out."""
        if self.plan is None:
            return self.ceiling
        cost = self.plan.cost
        negligible = _NEARLY_ALL * self._step or OPTIMALITY / 2 * abs(cost)
        return cost - max(negligible, self._gap * abs(cost) / (1 + self._gap))

    def rounded(self, bound: float) -> float:
        """A bound, raised to the next value that the cost of a plan can have."""
        return round_bound(bound, self._step)

    def allows(self, opened: Ints) -> bool:
        """Whether a choice of sites keeps the rules on sites."""
        instance = self.instance
        is_open = np.zeros(instance.shape[1], dtype=bool)
        is_open[opened] = True
        if instance.k not in (None, len(opened)):
            return False
        if (instance.required > is_open).any() or (is_open > instance.allowed).any():
            return False
        return self.amendment is None or self.amendment.allows(is_open.astype(float))

    def try_sites(self, opened: Ints, prices: Floats | None) -> Plan | None:
        """Work out and offer the plan for these sites, unless they were tried or break a rule."""
        key = opened.astype(np.int32).tobytes()
        if key in self._tried or not self.allows(opened):
            return None
        self._tried.add(key)
        plan = plan_for(self.instance, opened, prices, self.run)
        if plan is not None:
            self.offer(plan)
        return plan

    def offer(self, plan: Plan) -> None:
        """Keep a plan, which must keep the rules, if it is the best so far."""
        if plan.cost < self.cost:
            self.plan = plan
            self._announce(plan)


def _step_of_optimum(instance: Instance) -> float:
    """With whole amounts and whole costs for a unit, some best service moves whole units only."""
    has_demand = instance.demands > 0
    if not whole_step(instance.demands, instance.capacities):
        return 0.0
    unit_costs = instance.costs / np.where(has_demand, instance.demands, 1)[:, None]
    step = whole_step(unit_costs, instance.opening_costs)

    # Among very large costs, a step is lost in the rounding of the shares.
    usual = instance.costs.min(axis=1).sum() + np.abs(instance.opening_costs).sum()
    return step if usual * ROUNDING < step / 1000 else 0.0
