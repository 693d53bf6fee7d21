"""The Lagrangian bound before any branching.

`Root.ascend` takes subgradient steps, which are cheap and often enough. `Root.refine` goes on with
primal-dual steps, which reach the LP bound. Either way the bound is one that `ascent.py` works out
from the multipliers, or else the sum of the least costs, which every solution pays.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.location.cost_table import nearest_costs
from nearopt.problems.location.exact.ascent import (
    Ascent,
    Lagrangian,
    Node,
    ascend,
    lagrangian_bound,
)
from nearopt.problems.location.exact.incumbent import Incumbent
from nearopt.problems.location.exact.neighbours import Neighbours, longest_lists, nearest_sites
from nearopt.problems.location.exact.row_prices import price_scales
from nearopt.problems.location.exact.saddle import Core, CoreSelection, reaches_of
from nearopt.problems.location.reduced import Instance
from nearopt.toolbox.compiled import SLICE


class ListTuning(NamedTuple):
    """How long the clients' lists start out, and how the work is cut to their size.

    Attributes:
        large: With so many entries, subgradients only prepare the ground for primal-dual steps.
        regions: A list covers the sites of so many regions, with one region for each open site.
        regions_if_many_entries: The same, if one region for each client makes `many_entries`.
        many_entries: The entries from which the shorter lists are used.
        extra_length: How many sites a list has besides.
        entries_per_call: How many entries compiled code visits between two looks at the clock.
        fewest_iterations_per_call: It makes so many iterations, however long the lists are.
    """

    large: float = 10**6
    regions: float = 4
    regions_if_many_entries: float = 2.5
    many_entries: int = 10**6
    extra_length: int = 24
    entries_per_call: int = 40 * SLICE
    fewest_iterations_per_call: int = 4


class SubgradientTuning(NamedTuple):
    """How the root's subgradient ascent goes, in rounds of some iterations.

    Attributes:
        first_markup: The share of the mean cost by which the first multipliers exceed the costs.
        first_step: The step of the first iteration.
        patience: The step shrinks when so many iterations in a row bring no gain.
        iterations_per_round: The iterations between two looks at the incumbent and the lists.
        most_iterations: The limit on all iterations.
        most_iterations_if_large: The same, on large lists.
        rounds_per_rescaling: How often the clients' steps are scaled anew.
        least_scale: The scale of a client of mean weight that has nothing at stake.
        rounds_per_heuristic: How often the shares are rounded to a solution.
        pressure: A list is too short if the mean subgradient at its end is more than this.
        step_after_lengthening: The least step to go on with on longer lists.
        stalled_step: The ascent has not stalled until the step is below this.
        stalled_rounds: The rounds over which its gain is measured.
        stalled_gain: It has stalled if they gained less than this share of the gap.
    """

    first_markup: float = 0.3
    first_step: float = 0.3
    patience: int = 5
    iterations_per_round: int = 25
    most_iterations: int = 3000
    most_iterations_if_large: int = 200
    rounds_per_rescaling: int = 4
    least_scale: float = 0.1
    rounds_per_heuristic: int = 2
    pressure: float = 0.05
    step_after_lengthening: float = 0.1
    stalled_step: float = 0.02
    stalled_rounds: int = 4
    stalled_gain: float = 0.01


class PrimalDualTuning(NamedTuple):
    """How the primal-dual steps go, in rounds that each have a core of their own.

    Attributes:
        steps_per_round: The steps on one core.
        room: By how many times its client's reach a multiplier may rise in a round.
        most_rounds: The limit at the root, on lists of one length.
        first_heuristic_round: When the shares are first rounded to a solution.
        rounds_per_heuristic: How often that is repeated.
        widest_gap: Progress is measured against the gap, or this share of the cost if that is less.
        rounds_per_list_check: How often the lists are checked.
        held_back: They are too short if the clients at their ends reach this share of the gap.
        stalled_rounds: The rounds whose bounds are compared, to see whether the root has stalled.
        stalled_spread: It has if they lie within this share of the gap.
        decisive_gain: If the root gains this share of the gap that is left, nodes take these steps.
        most_rounds_in_node: The limit in a node of the tree.
        stalled_change_in_node: A node stops when a round changes its gap by less than this share.
    """

    steps_per_round: int = 100
    room: float = 0.25
    most_rounds: int = 400
    first_heuristic_round: int = 3
    rounds_per_heuristic: int = 8
    widest_gap: float = 0.01
    rounds_per_list_check: int = 3
    held_back: float = 0.05
    stalled_rounds: int = 3
    stalled_spread: float = 0.004
    decisive_gain: float = 0.2
    most_rounds_in_node: int = 11
    stalled_change_in_node: float = 0.1


LISTS = ListTuning()
SUBGRADIENT = SubgradientTuning()
PRIMAL_DUAL = PrimalDualTuning()


class Root:
    """The root node of the search, and the lists and scales that all nodes share.

    Args:
        incumbent: The best solution so far, which must exist.
        lists: Each client's nearest sites. They are lengthened as needed.
        fixing: Whether to fix sites. Without that, the multipliers approach the LP's duals.

    Attributes:
        node: The multipliers, shares and fixings.
        bound: The best lower bound so far on the solutions that cost at most the cutoff.
        node_bound: The bound that the node's present multipliers give, which may be less.
        iterations: The steps so far, of both kinds.
        is_large: Whether the lists are too large for many subgradient steps.
        prefers_primal_dual: Whether the tree's nodes should take primal-dual steps.
    """

    def __init__(self, incumbent: Incumbent, lists: Neighbours, *, fixing: bool) -> None:
        instance = incumbent.instance
        self.instance = instance
        self.incumbent = incumbent
        self.lists = lists
        self.node = Node.root(instance, _first_multipliers(instance, incumbent.is_open))
        self.bound = float(lists.nearest_costs.sum()) * (1 - ROUNDING) + instance.least_cost
        self.node_bound = -np.inf
        self.iterations = 0
        self.is_large = lists.costs.size >= LISTS.large
        self.prefers_primal_dual = False
        self._fixing = fixing
        self._scales = np.ones(len(self.node.multipliers))
        self._clients = slice(instance.shape[0])
        self._reaches = np.ones(instance.shape[0])

    @classmethod
    def of(cls, incumbent: Incumbent, *, fixing: bool) -> "Root | None":
        """Return a root with lists that suit the incumbent, or None if time ran out on them."""
        instance = incumbent.instance
        clients, sites = instance.shape
        sites_per_region = sites / incumbent.open_count
        has_many_entries = sites_per_region * clients >= LISTS.many_entries
        regions = LISTS.regions_if_many_entries if has_many_entries else LISTS.regions
        length = int(sites_per_region * regions) + LISTS.extra_length

        lists = nearest_sites(instance, min(length, longest_lists(instance)), incumbent.run)
        if lists is None:
            return None
        return cls(incumbent, lists, fixing=fixing)

    @property
    def lagrangian(self) -> Lagrangian:
        """The relaxation, on the present lists."""
        return Lagrangian.of(self.instance, self.lists, self._scales)

    @property
    def client_multipliers(self) -> Floats:
        """The root's multipliers, without the prices of any side rows."""
        return self.node.multipliers[self._clients]

    @property
    def is_closed(self) -> bool:
        """Whether the bound leaves no solution of interest."""
        return self.bound > self.incumbent.cutoff or self.bound >= self.incumbent.cost

    @property
    def gap(self) -> float:
        """What the incumbent costs beyond the bound."""
        return self.incumbent.cost - self.bound

    @property
    def avoidable_cost(self) -> float:
        """What the incumbent costs beyond each client's nearest site, and the cheapest sites."""
        unavoidable = float(self.lists.nearest_costs.sum()) + self.instance.least_cost
        return self.incumbent.cost - unavoidable

    @property
    def _fixing_cutoff(self) -> float:
        return self.incumbent.cutoff if self._fixing else np.inf

    def iterations_per_call(self, wanted: int) -> int:
        """Return the wanted iterations, or fewer if they would keep the clock waiting too long."""
        affordable = LISTS.entries_per_call // self.lists.costs.size
        return min(max(affordable, LISTS.fewest_iterations_per_call), wanted)

    def price(self, node: Node) -> float:
        """Return the bound of a node's multipliers as they are, and price and fix its sites."""
        rows = self.instance.side_rows
        return lagrangian_bound(self.lagrangian, node, rows, cutoff=self._fixing_cutoff)

    def core(self, node: Node, sites: Ints, *, room: float) -> Core:
        """Return a node's LP over some sites, in which a multiplier may rise by `room` reaches."""
        rows = self.instance.side_rows
        return Core(self.lagrangian, node, sites, rows, reaches=self._reaches, room=room)

    def ascend(self, run: Run) -> None:
        """Take subgradient steps until the bound meets the incumbent, stalls, or time is up."""
        tuning = SUBGRADIENT
        limit = tuning.most_iterations_if_large if self.is_large else tuning.most_iterations
        step = tuning.first_step
        rounds = 0
        history: list[float] = []

        while not self.is_closed and not run.expired and self.iterations < limit:
            if rounds % tuning.rounds_per_rescaling == 0:
                self._rescale()
            step = self._take_subgradient_steps(step)
            rounds += 1
            run.report(bound=self.incumbent.overall_bound(self.bound))
            if self.is_closed:
                return

            if not self.is_large:
                if rounds % tuning.rounds_per_heuristic == 0:
                    self._round_shares()
                if self._is_pressing_on_lists() and self._lengthen_lists(run):
                    step = max(step, tuning.step_after_lengthening)
                    history = []

            history.append(self.bound)
            if step < tuning.stalled_step and len(history) > tuning.stalled_rounds:
                gain = self.bound - history[-1 - tuning.stalled_rounds]
                if gain < tuning.stalled_gain * self.gap:
                    return

    def refine(self, run: Run) -> None:
        """Take primal-dual steps until the bound is about the LP's, or time runs out."""
        if self.is_closed or run.expired:
            return
        tuning = PRIMAL_DUAL
        incumbent = self.incumbent
        node = self.node
        bound_before = self.bound

        sites_per_region = len(node.states) // incumbent.open_count
        self._reaches = reaches_of(self.lists, self.client_multipliers, rank=sites_per_region)
        selection = CoreSelection(node, newcomers=incumbent.open_count)

        # These steps do not always raise the bound, so the best multipliers are kept aside.
        best_bound = self.price(node)
        best_multipliers = node.multipliers.copy()
        self.bound = max(self.bound, best_bound)

        history: list[float] = []
        while not self.is_closed and not run.expired and len(history) < tuning.most_rounds:
            reached = self._take_primal_dual_steps(node, selection)
            history.append(reached)
            if reached > best_bound:
                best_bound = reached
                best_multipliers = node.multipliers.copy()
                self.bound = max(self.bound, reached)
            self.iterations += tuning.steps_per_round
            run.report(bound=incumbent.overall_bound(self.bound))

            if len(history) % tuning.rounds_per_heuristic == tuning.first_heuristic_round:
                self._round_shares()

            gap = min(self.gap, tuning.widest_gap * (incumbent.cost - self.instance.least_cost))
            is_list_check_due = len(history) % tuning.rounds_per_list_check == 0
            if is_list_check_due and self._is_held_back_by_lists(gap) and self._lengthen_lists(run):
                history = []

            latest = history[-tuning.stalled_rounds :]
            if len(history) > len(latest) and np.ptp(latest) < tuning.stalled_spread * gap:
                break

        node.multipliers[:] = best_multipliers
        self.node_bound = self.price(node)
        gain = self.bound - bound_before
        self.prefers_primal_dual = self.is_large or gain > tuning.decisive_gain * self.gap

    def refine_node(self, node: Node) -> float:
        """Take primal-dual steps in a node of the tree, and return the best bound they give."""
        tuning = PRIMAL_DUAL
        cutoff = self.incumbent.cutoff
        selection = CoreSelection(node, newcomers=2 * self.incumbent.open_count)

        best = latest = self.price(node)
        for rounds_done in range(tuning.most_rounds_in_node):
            if best > cutoff or self.incumbent.run.expired:
                break
            previous = latest
            latest = self._take_primal_dual_steps(node, selection)
            best = max(best, latest)
            change = abs(latest - previous)
            if rounds_done and change < tuning.stalled_change_in_node * (cutoff - latest):
                break
        return best

    def _take_subgradient_steps(self, step: float) -> float:
        """One round. Returns the step to go on with."""
        ascent = Ascent(
            cutoff=self._fixing_cutoff,
            target=self.incumbent.cost,
            iterations=self.iterations_per_call(SUBGRADIENT.iterations_per_round),
            step=step,
            age=self.iterations,
            patience=SUBGRADIENT.patience,
        )
        self.node_bound, step = ascend(self.lagrangian, self.node, ascent, self.instance.side_rows)
        self.bound = max(self.bound, self.node_bound)
        self.iterations += ascent.iterations
        return step

    def _take_primal_dual_steps(self, node: Node, selection: CoreSelection) -> float:
        """One round on a new core. Returns what its multipliers prove over all the sites."""
        core = self.core(node, selection.next_sites(), room=PRIMAL_DUAL.room)
        core.advance(PRIMAL_DUAL.steps_per_round)
        if np.isfinite(core.multipliers).all() and np.isfinite(core.shares).all():
            node.shares[:] = 0
            node.shares[core.sites] = core.shares
            node.multipliers[:] = core.multipliers
        return self.price(node)

    def _round_shares(self) -> None:
        self.incumbent.improve_from(self.node.shares, self.node.states, self.node.multipliers)

    def _rescale(self) -> None:
        """Let the clients with much at stake take longer steps."""
        stakes = np.maximum(self.client_multipliers - self.lists.nearest_costs, 0.0)
        mean_stake = stakes.mean()
        if mean_stake:
            weights = self.instance.weights
            least_scales = SUBGRADIENT.least_scale * weights / weights.mean()
            self._scales[self._clients] = stakes / mean_stake + least_scales

        if self.instance.side_rows is not None:
            self._scales[len(stakes) :] = price_scales(
                self.instance.side_rows,
                self.node.states,
                self.node.shares,
                open_count=self.incumbent.open_count,
                has_count=self.instance.k is not None,
                clients=len(stakes),
            )

    def _is_pressing_on_lists(self) -> bool:
        """Whether some multiplier is at the end of its list, and would rise further."""
        is_at_end = self.client_multipliers >= self.lists.beyond
        is_rising = self.node.direction[self._clients] > SUBGRADIENT.pressure
        return bool((is_at_end & is_rising).any())

    def _is_held_back_by_lists(self, gap: float) -> bool:
        """Whether the multipliers at the ends of their lists could close a fair part of a gap."""
        is_at_end = self.client_multipliers >= self.lists.beyond
        return bool(self._reaches[is_at_end].sum() > PRIMAL_DUAL.held_back * gap)

    def _lengthen_lists(self, run: Run) -> bool:
        """Double the lists, if there is time. False if they may grow no longer."""
        length = min(2 * self.lists.length, longest_lists(self.instance))
        if length <= self.lists.length:
            return False
        self.lists = nearest_sites(self.instance, length, run) or self.lists
        return True


def _first_multipliers(instance: Instance, is_open: Bools) -> Floats:
    """Each client's cost in the incumbent, raised a little to pay towards the sites.

    The prices of any side rows start at 0.
    """
    weights = instance.weights
    costs = nearest_costs(instance.table, np.flatnonzero(is_open))
    opening_costs = np.maximum(instance.opening_costs[is_open], 0)
    if instance.k is not None:  # what every choice of k sites pays is not for the clients to cover
        opening_costs = instance.opening_costs[is_open] - instance.opening_costs[is_open].min()
    markup = SUBGRADIENT.first_markup * (costs @ weights) + opening_costs.sum()

    row_count = 0 if instance.side_rows is None else len(instance.side_rows.limits)
    return np.append((costs + markup / weights.sum()) * weights, np.zeros(row_count))
