"""Bounding one node: propagation, ascent and fixing in turn, and rounding what they leave."""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats
from nearopt.problems.capacitated.single.ascent import Means, Pace, ascend
from nearopt.problems.capacitated.single.incumbent import Incumbent
from nearopt.problems.capacitated.single.instance import CLOSED, FREE, Pairs, Plan
from nearopt.problems.capacitated.single.local_search import improve
from nearopt.problems.capacitated.single.node import Node, propagate
from nearopt.problems.capacitated.single.relaxation import Relaxed, fix
from nearopt.toolbox.compiled import SLICE


class Tuning(NamedTuple):
    """How hard nodes are worked on. These affect speed, and never the truth of a bound.

    Attributes:
        root_pace: For one round at the root.
        root_rounds: The most that the root takes.
        root_gain: A round of short steps has stalled if it closes less than this share of the gap.
        restart_length: The step length with which the root's ascent starts anew after a stall.
        short_length: Steps below this length count as short.
        node_pace: For one round at any other node.
        node_rounds: The most that such a node takes.
        node_gain: It ends when a round closes less than this share of its gap.
        probe_pace: For trying out a branch.
        overshoot: Steps aim above the cutoff, by this share of the avoidable cost.
        least_scale: The scale of a client whose price is 0, where the mean price adds 1.
        fine: Rounding first fines a unit of overload at this share of the mean price for a unit.
        last_resort: The factor on that fine for a second try, while there is no plan at all.
        least_share: Rounding ignores pairs that are used less than this.
        many_pairs: With more pairs, the root is not rounded after every round.
        rounding_interval: It is then rounded once in so many.
    """

    root_pace: Pace = Pace(steps=100, length=0.1, patience=10, least_blend=0.01, most_blend=0.1)
    root_rounds: int = 60
    root_gain: float = 0.01
    restart_length: float = 0.03
    short_length: float = 0.02
    node_pace: Pace = Pace(steps=40, length=0.15, patience=4, least_blend=0.008, most_blend=0.2)
    node_rounds: int = 8
    node_gain: float = 0.25
    probe_pace: Pace = Pace(steps=25, length=0.15, patience=4, least_blend=0.008, most_blend=0.2)
    overshoot: float = 0.0003
    least_scale: float = 0.2
    fine: float = 0.3
    last_resort: float = 1000.0
    least_share: float = 0.01
    many_pairs: int = 200_000
    rounding_interval: int = 3


TUNING = Tuning()


class Bounder:
    """Bounds the nodes of one search, and offers the solutions that it meets to the incumbent.

    A bound holds for those of the node's solutions that cost at most the cutoff.

    Args:
        incumbent: Holds the instance and the cutoff.
        pairs: The pairs that nodes choose among.
        run: The clock.

    Attributes:
        means: The fractional solution of the node that was bounded last.
        work: The effort so far, in roughly microseconds. It is counted, so that runs repeat.
    """

    def __init__(self, incumbent: Incumbent, pairs: Pairs, run: Run) -> None:
        self.incumbent = incumbent
        self.rules = incumbent.instance.rules
        self.pairs = pairs
        self.run = run
        self.means = Means.empty(self.rules, len(pairs.costs))
        self.work = 0.0
        clients, sites = incumbent.instance.costs.shape
        self._relaxed = Relaxed.empty(clients, sites, len(pairs.costs))

    def solve_root(self, prices: Floats | None, *, is_thorough: bool) -> tuple[Node, float]:
        """Bound all solutions, with many steps and frequent rounding.

        Args:
            prices: Multipliers to start from, for the clients and perhaps the side rows.
            is_thorough: Whether an ascent that has stalled starts anew, while that brings a gain.

        Returns:
            The root with its fixings, and its bound.
        """
        incumbent = self.incumbent
        if prices is None:
            prices = self._first_prices()
        multipliers = np.zeros(len(self.means.scales))
        multipliers[: len(prices)] = prices
        alive = np.ones(len(self.pairs.costs), dtype=bool)
        node = Node.of(incumbent.instance.states, alive, multipliers, self.rules)
        if not propagate(self.rules, self.pairs, node):
            return node, np.inf

        bound, pace = incumbent.floor, TUNING.root_pace
        last_stall = -np.inf
        for turn in range(TUNING.root_rounds):
            if bound > incumbent.cutoff:
                break
            self.set_scales(node)
            reached, pace = self._ascend(node, pace)
            gain, bound = reached - bound, max(bound, reached)
            self.run.report(bound=incumbent.overall_bound(bound))
            is_due = len(node.alive) <= TUNING.many_pairs or turn % TUNING.rounding_interval == 0
            if is_due and bound <= incumbent.cutoff:
                self.round(node)
            if bound > incumbent.cutoff or self.run.expired:
                break
            if not self._fix(node):
                return node, np.inf

            least_gain = TUNING.root_gain * min(incumbent.cutoff - bound, bound - incumbent.floor)
            if pace.length < TUNING.short_length and gain < least_gain:
                if not is_thorough or bound - last_stall < least_gain:
                    break
                # Some instances stall with stirring and others without, so the two take turns.
                stir = TUNING.root_pace.stir - pace.stir
                pace = TUNING.root_pace._replace(length=TUNING.restart_length, stir=stir)
                last_stall = bound
        return node, bound

    def _first_prices(self) -> Floats:
        """Each client's least cost, if sites spread their opening costs over their capacity."""
        rules, pairs, instance = self.rules, self.pairs, self.incumbent.instance
        rates = np.zeros(len(rules.capacities))
        np.divide(rules.opening_costs, rules.capacities, out=rates, where=rules.capacities > 0)
        costs = pairs.costs + np.maximum(rates, 0)[pairs.sites] * rules.demands[pairs.clients]
        prices = np.full(len(rules.demands), np.inf)
        np.minimum.at(prices, pairs.clients, costs)

        # A client would pay what its second best site costs, and more if k leaves few sites open.
        rank = 1 + (len(rates) // (2 * instance.k) if instance.k else 0)
        rank = min(rank, len(rates) - 1)
        further = np.partition(instance.costs, rank, axis=1)[:, rank]
        prices = np.maximum(prices, np.where(np.isfinite(further), further, 0.0))
        return np.where(np.isfinite(prices), prices, 0.0)

    def set_scales(self, node: Node) -> None:
        """Let each client's price move in proportion to its size."""
        clients = len(node.site_of)
        sizes = np.abs(node.multipliers[:clients])
        if sizes.mean() > 0:
            self.means.scales[:clients] = TUNING.least_scale + sizes / sizes.mean()

    def probe(self, node: Node) -> float:
        """Propagate a node, and give a quick bound on it."""
        if not propagate(self.rules, self.pairs, node):
            return np.inf
        return self._ascend(node, TUNING.probe_pace)[0]

    def bound(self, node: Node) -> float:
        """Bound a node and fix what can be, for as long as that closes its gap quickly."""
        if not propagate(self.rules, self.pairs, node):
            return np.inf

        bound, pace = -np.inf, TUNING.node_pace
        for _ in range(TUNING.node_rounds):
            reached, pace = self._ascend(node, pace)
            gain, bound = reached - bound, max(bound, reached)
            gap = self.incumbent.cutoff - bound
            if gap < 0 or self.run.expired:
                break
            if not self._fix(node):
                return np.inf
            if gain < TUNING.node_gain * gap:
                break
        return bound

    def _ascend(self, node: Node, pace: Pace) -> tuple[float, Pace]:
        """One round of steps on a propagated node. Returns its bound, and the pace to go on at."""
        incumbent, relaxed = self.incumbent, self._relaxed
        cutoff = incumbent.cutoff
        target = cutoff + TUNING.overshoot * abs(cutoff - incumbent.floor)

        bound, steps_left = -np.inf, pace.steps
        while steps_left > 0:
            entries = int(relaxed.lists.starts[-1]) or len(node.alive)
            steps = min(steps_left, 1 + 10 * SLICE // (entries + 1))
            part = pace._replace(steps=steps)
            reached, length, is_solution = ascend(
                self.rules, self.pairs, node, relaxed, self.means, part, cutoff, target
            )
            bound, steps_left = max(bound, reached), steps_left - steps
            pace = pace._replace(length=length, resume=True)
            self._count_work(node, steps)
            if is_solution:
                incumbent.offer(Plan(relaxed.is_open, self.means.site_of))
            if is_solution or bound > cutoff or self.run.expired:
                break
        return bound, pace

    def _count_work(self, node: Node, steps: int) -> None:
        """Add an estimate of the microseconds that an ascent took."""
        lists, effort = self._relaxed.lists, self._relaxed.sack.effort
        each_step = 2 + len(node.site_of) / 30 + int(lists.starts[-1]) / 300
        setting_up = 200 + len(node.alive) / 100
        self.work += setting_up + steps * each_step + int(effort[0]) / 70
        effort[0] = 0

    def _fix(self, node: Node) -> bool:
        """Fix by the node's multipliers, and propagate. Returns whether anything is left of it."""
        if fix(self.rules, self.pairs, node, self._relaxed, self.incumbent.cutoff):
            return propagate(self.rules, self.pairs, node)
        return True

    def round(self, node: Node) -> None:
        """Turn the last fractional solution into a plan, and offer it."""
        incumbent, pairs, shares = self.incumbent, self.pairs, self.means.pairs
        instance = incumbent.instance
        is_open = self._round_sites(node)
        used = np.flatnonzero(shares > TUNING.least_share)
        used = used[is_open[pairs.sites[used]]]
        used = used[np.argsort(shares[used], kind="stable")]
        site_of = node.site_of.copy()
        site_of[pairs.clients[used]] = pairs.sites[used]  # the greatest share is written last
        start = Plan(is_open, site_of)

        margins = np.abs(node.multipliers[: len(site_of)] - incumbent.cheapest).sum() or 1.0
        fine = float(TUNING.fine * margins / (self.rules.demands.sum() or 1.0))
        plan = improve(instance, start, fine, self.run, relocate=True)
        if plan is None and incumbent.plan is None:
            fine *= TUNING.last_resort
            plan = improve(instance, start, fine, self.run, relocate=True)
        if plan is not None and instance.allows is not None and not instance.allows(plan.is_open):
            plan = improve(instance, start, fine, self.run, relocate=False)
        incumbent.offer(plan)

    def _round_sites(self, node: Node) -> Bools:
        """The sites that are most open, and enough of them."""
        # At 2 and -2, fixed sites rank above and below every share.
        shares = np.where(node.states == FREE, self.means.sites, 2.0 * node.states)
        order = np.argsort(-shares, kind="stable")[: (node.states != CLOSED).sum()]
        count = self.incumbent.instance.k
        if count is None:
            carried = np.cumsum(self.rules.capacities[order])
            enough = int(np.searchsorted(carried, self.rules.demands.sum())) + 1
            count = max(enough, int((shares > 0.5).sum()))
        is_open = np.zeros(len(shares), dtype=bool)
        is_open[order[:count]] = True
        return is_open
