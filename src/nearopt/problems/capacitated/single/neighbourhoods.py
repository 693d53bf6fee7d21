"""Large neighbourhood search: the clients of a few neighbouring sites are planned afresh.

Each such region is a small instance of the same problem, and gets a short run of the same search.
"""

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.capacitated.single.bounding import Bounder
from nearopt.problems.capacitated.single.incumbent import Incumbent
from nearopt.problems.capacitated.single.instance import (
    CLOSED,
    OPEN,
    Instance,
    Plan,
    SideRows,
)
from nearopt.problems.capacitated.single.tree import Tree

_FIRST_SIZE = 3
"""How many open sites the first regions have."""
_LARGEST_SHARE = 0.75
"""Regions start small again once they would have this share of the open sites."""
_NODES = 30
_WORK_TO_SET_UP = 2000
_PULL_DECAY = 0.3
"""How much a client draws its next best site into a region, relative to the one before."""
_CANDIDATES_PER_SITE = 12
"""How many closed sites a region is offered for each of its open ones."""


class Neighbourhoods:
    """Goes round the incumbent's open sites, with larger regions once a round brings nothing.

    Args:
        incumbent: Gets the better plans.
        prices: Good multipliers for the clients, from which the regions' own start.
        rng: Picks the regions.

    Attributes:
        work: The effort so far, in the units of `Bounder.work`.
        last_gain: What `work` was when the incumbent was last improved.
    """

    def __init__(self, incumbent: Incumbent, prices: Floats, rng: np.random.Generator) -> None:
        self.work = 0.0
        self.last_gain = 0.0
        self._incumbent = incumbent
        self._prices = prices
        self._rng = rng
        self._size = _FIRST_SIZE
        self._visits = np.zeros(len(incumbent.instance.limits))

    def improve(self, run: Run) -> None:
        """Plan one region afresh. The incumbent must have a plan."""
        plan = self._incumbent.plan
        assert plan is not None
        opened = np.flatnonzero(plan.is_open)
        if self._visits[opened].min() >= 1:
            self._visits[:] = 0
            self._size += 1 + self._size // 4
            if self._size > max(_LARGEST_SHARE * len(opened), _FIRST_SIZE):
                self._size = _FIRST_SIZE

        centre = opened[np.argmin(self._visits[opened] + 0.5 * self._rng.random(len(opened)))]
        near = self._sites_near(centre, plan)
        inner, rim = near[: self._size], near[self._size : 2 * self._size]
        # A site's turn is over once it has been the centre, or often enough near one.
        self._visits[inner] += 2 / len(inner)
        self._visits[centre] += 1

        clients = np.flatnonzero(np.isin(plan.site_of, inner))
        self.work += _WORK_TO_SET_UP
        if len(clients) and self._replan(plan, clients, inner, rim, run):
            self._visits[inner] = 0
            self.last_gain = self.work

    def _sites_near(self, centre: int, plan: Plan) -> Ints:
        """Open sites, each the one that the clients of those before it could best move to."""
        costs = self._incumbent.instance.costs
        opened = np.flatnonzero(plan.is_open)
        pull = 1e-9 * self._rng.random(len(opened))
        chosen = [int(np.searchsorted(opened, centre))]
        while len(chosen) < min(2 * self._size, len(opened)):
            members = np.flatnonzero(plan.site_of == opened[chosen[-1]])
            ranks = costs[np.ix_(members, opened)].argsort(axis=1).argsort(axis=1)
            pull += (_PULL_DECAY**ranks).sum(axis=0) * self._rng.uniform(0.5, 1.5, len(opened))
            pull[chosen] = -np.inf
            chosen.append(int(pull.argmax()))
        return opened[chosen]

    def _candidates(self, plan: Plan, clients: Ints, inner: Ints) -> Ints:
        """The closed sites that the region's clients would pay most for."""
        instance = self._incumbent.instance
        closed = np.flatnonzero(~plan.is_open & (instance.states != CLOSED))
        count = _CANDIDATES_PER_SITE * len(inner)
        if len(closed) <= count:
            return closed
        profits = self._prices[clients, None] - instance.costs[np.ix_(clients, closed)]
        offers = np.maximum(profits, 0).sum(axis=0) * self._rng.uniform(0.8, 1.2, len(closed))
        values = instance.opening_costs[closed] - offers
        return closed[np.argsort(values, kind="stable")[:count]]

    def _replan(self, plan: Plan, clients: Ints, inner: Ints, rim: Ints, run: Run) -> bool:
        """Search a region. The sites of its rim stay open, and offer the room that they have."""
        sites = np.sort(np.concatenate([inner, rim, self._candidates(plan, clients, inner)]))
        region = _region(self._incumbent.instance, plan, clients, sites, rim)
        best = Incumbent(region, self._incumbent.step)
        best.offer(Plan(plan.is_open[sites], np.searchsorted(sites, plan.site_of[clients])))

        bounder = Bounder(best, region.pairs(), run.part())
        root, bound = bounder.solve_root(self._prices[clients], is_thorough=False)
        self.work += bounder.work
        if bound <= best.cutoff:
            tree = Tree(bounder, root, bound)
            while tree.bound <= best.cutoff and tree.nodes < _NODES and not run.expired:
                tree.explore_one()
            self.work += tree.work
        if best.plan is None:
            return False

        is_open, site_of = plan.is_open.copy(), plan.site_of.copy()
        is_open[sites] = best.plan.is_open
        site_of[clients] = sites[best.plan.site_of]
        return self._incumbent.offer(Plan(is_open, site_of))


def _region(instance: Instance, plan: Plan, clients: Ints, sites: Ints, rim: Ints) -> Instance:
    """The instance that is left for some clients and sites, if the rest of a plan stays."""
    is_rim = np.isin(sites, rim)
    loads = np.bincount(plan.site_of, instance.demands, len(plan.is_open))[sites]
    elsewhere = plan.is_open.copy()
    elsewhere[sites] = False

    side_rows = instance.side_rows
    if side_rows is not None:
        limits = side_rows.limits - side_rows.matrix @ elsewhere
        side_rows = SideRows(side_rows.matrix[:, sites], limits)

    def allows(is_open: Bools) -> bool:
        everywhere = elsewhere.copy()
        everywhere[sites] = is_open
        return instance.allows is None or instance.allows(everywhere)

    return Instance(
        costs=instance.costs[np.ix_(clients, sites)],
        demands=instance.demands[clients],
        limits=np.maximum(instance.limits[sites] - loads * is_rim, 0),
        opening_costs=instance.opening_costs[sites] * ~is_rim,
        k=None if instance.k is None else int(plan.is_open[sites].sum()),
        states=np.where(is_rim, OPEN, instance.states[sites]).astype(np.int8),
        side_rows=side_rows,
        allows=None if instance.allows is None else allows,
    )
