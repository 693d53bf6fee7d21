"""The methods that work on split demand, from their start to an `Outcome`.

Where each client must have one site, split demand is a relaxation. Its bound holds, and its plans
are rounded.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

import numpy as np

from nearopt.base.run import OutOfTime, Run
from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Ints
from nearopt.core.algorithm import Outcome
from nearopt.modeling.amendment import Amendment
from nearopt.problems.capacitated.allocation import Allocation, Service
from nearopt.problems.capacitated.data import Instance
from nearopt.problems.capacitated.fallback import plain_bound
from nearopt.problems.capacitated.infeasibility import largest_sites
from nearopt.problems.capacitated.rounding import unsplit
from nearopt.problems.capacitated.split.ascent import Relaxation
from nearopt.problems.capacitated.split.moves import descend
from nearopt.problems.capacitated.split.nodes import Search
from nearopt.problems.capacitated.split.plans import Incumbent, Plan, plan_for
from nearopt.problems.capacitated.split.rows import Rows
from nearopt.problems.capacitated.split.search import Method
from nearopt.toolbox.overtime import OVERTIME, overtime

Depth = Literal["root", "until stalled", "whole tree"]
"""How far a search goes."""

_WORTH_ROUNDING = 0.05
"""A plan that is better by this share than the last rounded one is rounded at once."""
_FAIR_LOSS = 0.003
"""If rounding adds more than this share to the cost, it is tried again with further sites."""
_NO_PACKING = "it found no way to fit the clients whole; the algorithm 'exact' settles that"
_NO_SITES = "it found no sites that can serve everyone; the algorithm 'exact' settles that"


class Findings:
    """The best solution of the real problem, among the plans that a search has announced.

    Args:
        instance: The data.
        run: The clock, and where each better solution is reported.
        gap: The share of the optimum by which the answer may miss it.
        amendment: The rules that a user has added, if any.
    """

    def __init__(
        self, instance: Instance, run: Run, gap: float = 0, amendment: Amendment | None = None
    ) -> None:
        self.instance = instance
        self.run = run
        self.gap = gap
        self.solution: Allocation | None = None
        self.cost = math.inf
        self._waiting: Plan | None = None
        self._unpacked: Plan | None = None
        self._last_rounded = math.inf
        self._rounding_seconds = 0.0

        # A rounded plan costs more than the split one, so a search cannot stop at the user's gap.
        self.incumbent = Incumbent(
            instance, run, gap if instance.split else 0, self._take, amendment
        )

    def is_within_gap(self, bound: float) -> bool:
        """Whether a bound shows the solution to be within the gap."""
        if self.solution is None:
            return False
        return self.cost - bound <= self.gap * abs(bound) * (1 + ROUNDING)

    def review(self, bound: float) -> bool:
        """Bring the solution up to date, and say whether a search may stop at this bound."""
        self.catch_up()
        return self.is_within_gap(bound)

    def _take(self, plan: Plan) -> None:
        """Rounding is slow, so a plan waits if it is barely better than the last rounded one."""
        self._waiting = plan
        is_much_better = plan.cost < self._last_rounded - _WORTH_ROUNDING * abs(plan.cost)
        if self.instance.split or is_much_better:
            self._keep_waiting()

    def catch_up(self) -> None:
        """Turn the best plan into a solution, if that has not been done."""
        self._keep_waiting()
        self._make_room()

    def _keep_waiting(self) -> None:
        plan, self._waiting = self._waiting, None
        if plan is not None and self._has_time_to_round():
            self._last_rounded = plan.cost
            self._unpacked = None if self._keep(plan) else plan

    def _keep(self, plan: Plan) -> bool:
        """Make a plan the solution if it is better. False if it could not be rounded well."""
        instance = self.instance
        if plan.cost >= self.cost:
            return True
        service = plan.service if instance.split else self._rounded(plan)
        if service is None:
            return False
        cost = instance.cost_of(service)
        if cost < self.cost:
            self.solution, self.cost = service.allocation(), cost
            self.run.report(self.solution, cost)
        return cost - plan.cost <= _FAIR_LOSS * abs(plan.cost)

    def _rounded(self, plan: Plan) -> Service | None:
        started = self.run.seconds
        service = unsplit(self.instance, plan, self.run)
        self._rounding_seconds = self.run.seconds - started
        return service

    def _has_time_to_round(self) -> bool:
        """There always is for a first solution."""
        return self.solution is None or self._rounding_seconds < self.run.remaining + OVERTIME / 4

    def _make_room(self) -> None:
        """If the best plan could not be rounded well, open further sites, the most useful first."""
        instance = self.instance
        plan, self._unpacked = self._unpacked, None
        if plan is None or not self._has_time_to_round():
            return
        prices = np.full(instance.shape[1], np.median(plan.prices))
        prices[plan.opened] = plan.prices

        for opened in filter(self.incumbent.allows, _roomier_choices(instance, plan)):
            if instance.k is not None and self.solution is not None:
                return
            with suppress(OutOfTime):
                roomier = plan_for(instance, opened, prices, overtime(self.run))
                if roomier is not None and self._keep(roomier):
                    return
            if self.run.expired:
                return


def _roomier_choices(instance: Instance, plan: Plan) -> Iterator[Ints]:
    """The plan's sites with 1, 2, 4 and so on more, and last the sites with the most room."""
    closed = np.setdiff1d(np.flatnonzero(instance.allowed & (instance.limits > 0)), plan.opened)
    priced = instance.costs.take(plan.opened, axis=1) + instance.demands[:, None] * plan.prices
    room = np.minimum(instance.limits[closed], instance.total_demand)
    offers = (priced.min(axis=1)[:, None] - instance.costs.take(closed, axis=1)).clip(0)

    # A site with more offers than room is taken to gain its share of them.
    wanted = instance.demands @ (offers > 0)
    gains = offers.sum(axis=0) * np.minimum(room / np.where(wanted > 0, wanted, 1), 1)
    closed = closed[np.argsort(instance.opening_costs[closed] - gains, kind="stable")]
    for power in range(len(closed).bit_length()):
        yield np.union1d(plan.opened, closed[: 2**power])
    yield np.sort(largest_sites(instance))


def search(findings: Findings, rng: np.random.Generator, depth: Depth) -> Outcome:
    """Run the Lagrangian method.

    Args:
        findings: The instance and the clock, and where solutions go.
        rng: The source of the dives' noise.
        depth: How far to go.

    Returns:
        The best solution and a bound, or the proof that there is none. It is `unfinished` only if
        the time ran out.
    """
    amendment = findings.incumbent.amendment
    rows = Rows.none() if amendment is None else Rows.of(amendment.program)
    shared = Search(findings.incumbent, rows)
    method = Method(shared, plain_bound(findings.instance), rng, findings.review)

    method.solve_root()
    if depth != "root":
        method.branch(may_give_up=depth == "until stalled")

    findings.catch_up()

    standing = method.standing
    if standing.bound == math.inf:
        return Outcome(infeasible=True, reason="no choice of sites can serve everyone")
    details = {"nodes": standing.nodes, "iterations": shared.relaxation.iterations}
    if standing.is_timed_out:
        return Outcome.timed_out(findings.solution, bound=standing.bound, details=details)
    reason = _why_none(findings)
    return Outcome(findings.solution, bound=standing.bound, reason=reason, details=details)


def local_search(instance: Instance, rng: np.random.Generator, run: Run) -> Outcome:
    """Add, drop and swap sites from a random start, until no move helps."""
    findings = Findings(instance, run)
    incumbent = findings.incumbent
    try:
        for opened in (_random_sites(instance, rng), largest_sites(instance)):
            if plan := incumbent.try_sites(np.sort(opened), None):
                descend(Relaxation(instance, Rows.none()), incumbent, plan)
                break
    except OutOfTime:
        findings.catch_up()
        return Outcome.timed_out(findings.solution)
    findings.catch_up()
    return Outcome(findings.solution, reason=_why_none(findings))


def _random_sites(instance: Instance, rng: np.random.Generator) -> Ints:
    """The required sites, and others until there are k, or without k until they have room."""
    required = np.flatnonzero(instance.required)
    optional = np.flatnonzero(instance.allowed & ~instance.required)
    order = np.concatenate([required, rng.permutation(optional)])
    enough = int(np.searchsorted(instance.limits[order].cumsum(), instance.total_demand)) + 1
    return order[: instance.k or max(enough, len(required))]


def _why_none(findings: Findings) -> str | None:
    if findings.solution is not None:
        return None
    return _NO_SITES if findings.incumbent.plan is None else _NO_PACKING
