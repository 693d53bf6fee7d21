"""The methods that work on split demand, from their start to an `Outcome`.

Where each client must have one site, split demand is a relaxation. Its bound holds, and its plans
are rounded.
"""

import math
from contextlib import suppress
from typing import Literal

import numpy as np

from nearopt.base.run import OutOfTime, Run
from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Ints
from nearopt.core.algorithm import Outcome
from nearopt.modeling.amendment import Amendment
from nearopt.problems.capacitated.allocation import Allocation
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
from nearopt.toolbox.overtime import overtime

Depth = Literal["root", "until stalled", "whole tree"]
"""How far a search goes."""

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

        # A rounded plan costs more than the split one, so a search cannot stop at the user's gap.
        self.incumbent = Incumbent(
            instance, run, gap if instance.split else 0, self._take, amendment
        )

    def is_within_gap(self, bound: float) -> bool:
        """Whether a bound shows the solution to be within the gap."""
        if self.solution is None:
            return False
        return self.cost - bound <= self.gap * abs(bound) * (1 + ROUNDING)

    def _take(self, plan: Plan) -> None:
        instance = self.instance
        if plan.cost >= self.cost:
            return
        service = plan.service if instance.split else unsplit(instance, plan, self.run)
        if service is None:
            return
        cost = instance.cost_of(service)
        if cost < self.cost:
            self.solution, self.cost = service.allocation(), cost
            self.run.report(self.solution, cost)

    def make_room(self) -> None:
        """If no plan could be rounded, open further sites, the cheapest for their room first."""
        instance, plan = self.instance, self.incumbent.plan
        if plan is None or self.solution is not None:
            return
        closed = np.setdiff1d(np.flatnonzero(instance.allowed & (instance.limits > 0)), plan.opened)
        room = np.minimum(instance.limits[closed], instance.total_demand)
        closed = closed[np.argsort(instance.opening_costs[closed] / room, kind="stable")]
        choices = [np.union1d(plan.opened, closed[:count]) for count in _counts(len(closed))]

        for opened in filter(self.incumbent.allows, [*choices, np.sort(largest_sites(instance))]):
            with suppress(OutOfTime):
                if roomier := plan_for(instance, opened, None, overtime(self.run)):
                    self._take(roomier)
            if self.solution is not None or self.run.expired:
                return


def _counts(most: int) -> list[int]:
    """1, 2, 4 and so on."""
    return [2**power for power in range(most.bit_length())]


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
    method = Method(shared, plain_bound(findings.instance), rng, findings.is_within_gap)

    method.solve_root()
    findings.make_room()
    if depth != "root":
        method.branch(may_give_up=depth == "until stalled")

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
        return Outcome.timed_out(findings.solution)
    findings.make_room()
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
