"""The first solution, and the Lagrangian bound before any branching."""

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats
from nearopt.problems.location.exact.ascent import FREE, OPEN, Node, ascend
from nearopt.problems.location.exact.incumbent import Incumbent
from nearopt.problems.location.exact.neighbours import Neighbours, longest_lists, nearest_sites
from nearopt.problems.location.instance import Instance
from nearopt.problems.location.table import nearest_costs
from nearopt.toolbox.compiled import SLICE

_ROUND = 25
"""The iterations between two looks at the incumbent and the lists."""
_MOST_ITERATIONS = 3000


class Root:
    """The root's ascent. With `fixing` off, its multipliers approach the LP's duals."""

    def __init__(self, incumbent: Incumbent, lists: Neighbours, fixing: bool) -> None:
        instance = incumbent.instance
        clients, sites = instance.shape
        self.instance, self.incumbent, self.lists, self.fixing = instance, incumbent, lists, fixing
        self.node = Node(
            np.where(instance.required, OPEN, FREE).astype(np.int8),
            _first_multipliers(instance, incumbent.is_open),
            np.zeros(clients),
            np.zeros(sites),
            np.zeros(sites),
        )
        self.scales = np.ones(clients)
        self.bound = float(lists.costs[:, 0].sum()) * (1 - 1e-12)
        self.last_bound = -np.inf
        """The bound that the node's present multipliers and penalties give."""
        self.iterations = 0

    @classmethod
    def of(cls, incumbent: Incumbent, fixing: bool = True) -> "Root | None":
        """None if time ran out while the neighbours were sorted."""
        instance = incumbent.instance
        length = 4 * instance.shape[1] // int(incumbent.is_open.sum()) + 24
        lists = nearest_sites(instance, min(length, longest_lists(instance)), incumbent.run)
        return None if lists is None else cls(incumbent, lists, fixing)

    @property
    def is_closed(self) -> bool:
        return self.bound > self.incumbent.cutoff or self.bound >= self.incumbent.cost

    @property
    def relative_gap(self) -> float:
        """The gap as a share of what clients pay beyond their nearest sites."""
        cost = self.incumbent.cost
        return (cost - self.bound) / (cost - float(self.lists.costs[:, 0].sum()) or 1.0)

    def iterations_per_call(self, wanted: int) -> int:
        return int(np.clip(40 * SLICE // self.lists.costs.size, 4, wanted))

    def climb(self, run: Run) -> None:
        """Ascend until the bound meets the incumbent, or stalls well short of it."""
        incumbent, step, rounds = self.incumbent, 0.3, 0
        history: list[float] = []
        while not self.is_closed and not run.expired and self.iterations < _MOST_ITERATIONS:
            if rounds % 4 == 0:
                self._rescale()
            count = self.iterations_per_call(_ROUND)
            cutoff = incumbent.cutoff if self.fixing else np.inf
            rules = self.lists, self.instance.opening_costs, self.instance.k, self.scales
            self.last_bound, step = ascend(
                *rules, self.node, cutoff, incumbent.cost, count, step, self.iterations, 5
            )
            self.bound = max(self.bound, self.last_bound)
            self.iterations, rounds = self.iterations + count, rounds + 1
            run.report(bound=incumbent.overall(self.bound))
            if self.is_closed:
                return
            if rounds % 2 == 0:
                incumbent.improve_from(self.node.shares, self.node.states)
            if self._lengthen_lists(run):
                step, history = max(step, 0.1), []
            history.append(self.bound)
            gap = incumbent.cost - self.bound
            if len(history) > 4 and step < 0.02 and self.bound - history[-5] < 0.01 * gap:
                return

    def _rescale(self) -> None:
        """Clients with much at stake take longer steps."""
        stakes = np.maximum(self.node.multipliers - self.lists.costs[:, 0], 0.0)
        if mean := stakes.mean():
            weights = self.instance.weights
            self.scales = stakes / mean + 0.1 * weights / weights.mean()

    def _lengthen_lists(self, run: Run) -> bool:
        length = self.lists.costs.shape[1]
        longer = min(2 * length, longest_lists(self.instance))
        pressing = (self.node.multipliers >= self.lists.beyond) & (self.node.direction > 0.05)
        if longer <= length or not pressing.any():
            return False
        self.lists = nearest_sites(self.instance, longer, run) or self.lists
        return True


def _first_multipliers(instance: Instance, is_open: Bools) -> Floats:
    """Each client's cost in the incumbent, raised a little to pay towards the sites."""
    costs = nearest_costs(instance.table, np.flatnonzero(is_open))
    weights = instance.weights
    usual = (0.3 * (costs @ weights) + instance.opening_costs[is_open].sum()) / weights.sum()
    return np.asarray((costs + usual) * weights)
