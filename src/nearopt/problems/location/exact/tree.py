"""Branching on sites: best bound first, and depth first while memory is short.

**The bound.** A node is split on a free site, which one child closes and the other opens. A node is
dropped only when its bound passes the cutoff, or when it has no free site and its one solution has
been offered to the incumbent. So every solution of interest lies in a waiting node, and the least
of their bounds holds for all.

Nodes are bounded in batches that do not depend on the number of threads, so neither does the
search.
"""

import heapq
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.exact.ascent import Ascent, Lagrangian, Node, ascend
from nearopt.problems.location.exact.branching import Pseudocosts, most_fractional
from nearopt.problems.location.exact.root import Root
from nearopt.problems.location.exact.states import CLOSED, FREE, OPEN
from nearopt.problems.location.side_rows import SideRows, compiled_with_optional_rows
from nearopt.toolbox.compiled import SLICE


class Tuning(NamedTuple):
    """How nodes are chosen, batched and bounded.

    Attributes:
        queue_bytes: With more memory in waiting nodes, the search goes depth first.
        node_overhead_bytes: What Python needs for a waiting node, besides its numbers.
        nodes_per_batch_growth: A batch grows by one node whenever so many have been made.
        largest_batch: The most nodes that are split at once.
        largest_primal_dual_batch: The same, where nodes take primal-dual steps.
        parts_per_thread: Into how many parts a batch is cut for each thread, to even out the work.
        nodes_before_threads: A smaller tree is not worth starting threads for.
        first_step: The subgradient step with which a node starts.
        patience: The step shrinks when so many iterations in a row bring no gain.
        iterations_per_round: The subgradient iterations between two fixings of a node's sites.
        most_rounds: The limit on a node's rounds.
        gain_per_gap: A node gets another round if its last gained so many times what is left.
        early_pause: A heuristic that failed waits for so many nodes in a small tree.
        early_nodes_per_pause: That wait grows by one whenever so many nodes have been made.
        late_pause: As `early_pause`, for a large tree. The shorter of the two waits counts.
        late_nodes_per_pause: As `early_nodes_per_pause`, for a large tree.
    """

    queue_bytes: int = 2**29
    node_overhead_bytes: int = 600
    nodes_per_batch_growth: int = 32
    largest_batch: int = 256
    largest_primal_dual_batch: int = 8
    parts_per_thread: int = 4
    nodes_before_threads: int = 8
    first_step: float = 0.5
    patience: int = 3
    iterations_per_round: int = 30
    most_rounds: int = 6
    gain_per_gap: float = 2.0
    early_pause: int = 4
    early_nodes_per_pause: int = 8
    late_pause: int = 60
    late_nodes_per_pause: int = 200


TUNING = Tuning()


class _Waiting(NamedTuple):
    """A node that is yet to be split. These sort by bound, and then by age."""

    bound: float
    serial: int
    states: Ints
    multipliers: Floats
    shares: Floats


class _Batch(NamedTuple):
    """Some nodes, with a row of each array for each."""

    bounds: Floats
    states: Ints
    multipliers: Floats
    shares: Floats

    def select(self, rows: slice | Ints) -> "_Batch":
        """A view for a slice, and a copy for an array of rows."""
        return _Batch(
            self.bounds[rows], self.states[rows], self.multipliers[rows], self.shares[rows]
        )


class Tree:
    """The branch-and-bound tree below a root.

    Args:
        root: The root, whose multipliers and fixings the first node starts from.
        threads: How many threads bound the nodes of a batch.

    Attributes:
        nodes: How many nodes have been made.
    """

    def __init__(self, root: Root, threads: int = 1) -> None:
        self.nodes = 0
        self._root = root
        self._incumbent = root.incumbent
        self._threads = threads
        self._serials = count()
        self._next_heuristic = 1
        has_rows = root.instance.side_rows is not None
        self._pseudocosts = Pseudocosts(len(root.node.states)) if has_rows else None

        # The first node shares the root's arrays, and so gains from any later work on the root.
        arrays = root.node.states, root.node.multipliers, root.node.shares
        self._heap = [_Waiting(root.bound, next(self._serials), *arrays)]
        self._stack: list[_Waiting] = []

        node_bytes = sum(array.nbytes for array in arrays) + TUNING.node_overhead_bytes
        self._largest_heap = TUNING.queue_bytes // node_bytes

    @property
    def bound(self) -> float:
        """The least bound of any waiting node; infinite once the search is complete."""
        return min((node.bound for node in [*self._heap[:1], *self._stack]), default=np.inf)

    def explore(self, run: Run, most_nodes: float = np.inf) -> None:
        """Split nodes until none is of interest, or a limit is met. It can be called again.

        Args:
            run: The clock, and where the bound is reported.
            most_nodes: It stops once the whole tree has so many nodes.
        """
        incumbent = self._incumbent
        with ThreadPoolExecutor(self._threads) as pool:
            while self.bound <= incumbent.cutoff and self.nodes < most_nodes and not run.expired:
                parents = self._take_batch()
                if parents is not None:
                    self._offer_solutions(parents)
                    self._keep_promising(self._split(parents, pool, run))
                run.report(bound=incumbent.overall_bound(self.bound))

    def _take_batch(self) -> _Batch | None:
        """The next waiting nodes that are still of interest, if there are any."""
        size = self._batch_size()
        taken: list[_Waiting] = []
        while len(taken) < size and (self._stack or self._heap):
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)
            if node.bound <= self._incumbent.cutoff:
                taken.append(node)
        if not taken:
            return None

        bounds, _, states, multipliers, shares = map(np.array, zip(*taken, strict=True))
        return _Batch(bounds, states, multipliers, shares)

    def _batch_size(self) -> int:
        if self._root.prefers_primal_dual:
            affordable = TUNING.largest_primal_dual_batch
        else:
            affordable = max(SLICE // self._root.lists.costs.size, 2)
        wanted = 1 + self.nodes // TUNING.nodes_per_batch_growth
        return min(wanted, affordable, TUNING.largest_batch)

    def _offer_solutions(self, batch: _Batch) -> None:
        """Offer the solution of each leaf, and now and then one that is rounded from a node."""
        k = self._root.instance.k
        is_leaf = ~(batch.states == FREE).any(axis=1)
        for is_open in batch.states[is_leaf] == OPEN:
            if k is None or is_open.sum() == k:
                self._incumbent.offer(is_open)

        if self.nodes >= self._next_heuristic:
            improved = self._incumbent.improve_from(
                batch.shares[0], batch.states[0], batch.multipliers[0]
            )
            self._next_heuristic = self.nodes if improved else self.nodes + self._heuristic_pause()

    def _heuristic_pause(self) -> int:
        early = TUNING.early_pause + self.nodes // TUNING.early_nodes_per_pause
        late = TUNING.late_pause + self.nodes // TUNING.late_nodes_per_pause
        return min(early, late)

    def _split(self, nodes: _Batch, pool: ThreadPoolExecutor, run: Run) -> _Batch:
        """Two children, with their bounds, for each node that has a free site."""
        parents = np.flatnonzero((nodes.states == FREE).any(axis=1))
        choose = most_fractional if self._pseudocosts is None else self._pseudocosts.best_sites
        sites = choose(nodes.states, nodes.shares)[parents]

        children = nodes.select(parents.repeat(2))
        children.states[0::2][np.arange(len(sites)), sites] = CLOSED
        children.states[1::2][np.arange(len(sites)), sites] = OPEN
        self.nodes += len(children.bounds)
        self._raise_bounds(children, pool, run)

        if self._pseudocosts is not None:
            reached = np.minimum(children.bounds, self._incumbent.cost).reshape(-1, 2)
            gains = np.maximum(reached - nodes.bounds[parents, None], 0)
            self._pseudocosts.record(sites, nodes.shares[parents, sites], gains)
        return children

    def _raise_bounds(self, batch: _Batch, pool: ThreadPoolExecutor, run: Run) -> None:
        """Bound the nodes in place, a part of the batch at a time."""
        size = len(batch.bounds)
        if self._root.prefers_primal_dual:
            part_size = 1
        else:
            part_size = max(1, size // (TUNING.parts_per_thread * self._threads))
        parts = [batch.select(slice(at, at + part_size)) for at in range(0, size, part_size)]

        uses_threads = self._threads > 1 and self.nodes > TUNING.nodes_before_threads
        apply = pool.map if uses_threads else map
        for _ in apply(partial(self._raise_bounds_of_part, run=run), parts):
            run.report()

    def _raise_bounds_of_part(self, part: _Batch, run: Run) -> None:
        if run.expired:  # the nodes keep their parents' bounds
            return
        root = self._root

        if root.prefers_primal_dual:
            node = Node(
                states=part.states[0],
                multipliers=part.multipliers[0],
                direction=np.zeros_like(part.multipliers[0]),
                shares=part.shares[0],
                penalties=np.zeros_like(part.shares[0]),
            )
            part.bounds[0] = max(part.bounds[0], root.refine_node(node))
            return

        first_round = Ascent(
            cutoff=self._incumbent.cutoff,
            target=self._incumbent.cost,
            iterations=root.iterations_per_call(TUNING.iterations_per_round),
            step=TUNING.first_step,
            age=0,
            patience=TUNING.patience,
        )
        _ascend_each(root.lagrangian, part, first_round, root.instance.side_rows)

    def _keep_promising(self, batch: _Batch) -> None:
        """Let the nodes wait whose bounds do not pass the cutoff, and drop the others."""
        for at in np.flatnonzero(batch.bounds <= self._incumbent.cutoff).tolist():
            # Copies, so that a waiting node does not keep its whole batch in memory.
            node = _Waiting(
                float(batch.bounds[at]),
                next(self._serials),
                batch.states[at].copy(),
                batch.multipliers[at].copy(),
                batch.shares[at].copy(),
            )
            if len(self._heap) < self._largest_heap and not self._stack:
                heapq.heappush(self._heap, node)
            else:
                self._stack.append(node)


@compiled_with_optional_rows
def _ascend_each(
    lagrangian: Lagrangian, batch: _Batch, first_round: Ascent, rows: SideRows | None
) -> None:
    """Give each node rounds of subgradient steps, while another round is likely to close it."""
    cutoff, target, iterations, first_step, _, patience = first_round
    bounds = batch.bounds
    for at in range(len(bounds)):
        direction = np.zeros(len(lagrangian.scales))
        penalties = np.zeros(len(lagrangian.opening_costs))
        node = Node(batch.states[at], batch.multipliers[at], direction, batch.shares[at], penalties)

        step = first_step
        for rounds_done in range(TUNING.most_rounds):
            age = rounds_done * iterations
            ascent = Ascent(cutoff, target, iterations, step, age, patience)
            reached, step = ascend(lagrangian, node, ascent, rows)

            gain = reached - bounds[at]
            bounds[at] = max(bounds[at], reached)
            if reached > cutoff or gain < TUNING.gain_per_gap * (cutoff - bounds[at]):
                break
