"""The steps of the exact method, in order. Each is taken only if those before it fall short.

1. **First solution.** Local search gives the incumbent, which sets the cutoff.
2. **Root bound.** Subgradient steps raise the Lagrangian bound.
3. **Fixing.** Every bound also fixes the sites whose other state would pass the cutoff.
4. **A small tree** settles most instances that are still open.
5. **Refining.** Primal-dual steps take the root's bound to the LP's.
6. **Diving** rounds the LP solution to better incumbents, which fix more sites.
7. **Core model.** A MIP solver gets what is left, if the gap is of the kind that cuts close.
8. **The whole tree** closes any gap that remains.

The root, the tree and the core model each bound the solutions that cost at most the cutoff. The
cutoff only falls, so a bound stays true once it is found, and the greatest of them counts.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.core.algorithm import Outcome
from nearopt.problems.location.exact.core_model import solve_core
from nearopt.problems.location.exact.diving import dive_repeatedly
from nearopt.problems.location.exact.enumeration import try_every_subset
from nearopt.problems.location.exact.fallback import Fallback, Heuristic, quick_bound
from nearopt.problems.location.exact.incumbent import Incumbent
from nearopt.problems.location.exact.reachability import reach_everyone
from nearopt.problems.location.exact.repair import descend
from nearopt.problems.location.exact.root import Root
from nearopt.problems.location.exact.tree import Tree
from nearopt.problems.location.swaps import random_start

if TYPE_CHECKING:
    from nearopt.problems.location.data import SiteProblem

Details = dict[str, object]
"""The counts that a result shows as its `details`."""


class Tuning(NamedTuple):
    """How much each step may do before the next is tried.

    Attributes:
        first_pairs: How many pairs of a client and a site the first local search looks at.
        first_candidates_per_site: It tries at least so many sites for each of the k to open.
        first_time_share: The share of the time limit that it may take.
        first_nodes: The size of the tree that is tried before the root is refined.
        nodes_before_core: The size of the tree that is tried before the core model.
        primal_dual_nodes_before_core: The same, where nodes take the dearer primal-dual steps.
        gap_for_core: The core model is for gaps below this share of the avoidable cost.
        fractional_margin: A share is fractional if it is this far from both 0 and 1.
        most_fractions_for_tree: With more fractional sites, the core model is tried even where
            nodes take primal-dual steps.
        gain_per_doubling: Under side rows, the core model waits as long as doubling the tree closes
            this share of the gap.
    """

    first_pairs: int = 2 * 10**7
    first_candidates_per_site: int = 2
    first_time_share: float = 1 / 3
    first_nodes: int = 200
    nodes_before_core: int = 1000
    primal_dual_nodes_before_core: int = 50
    gap_for_core: float = 0.005
    fractional_margin: float = 0.01
    most_fractions_for_tree: int = 60
    gain_per_doubling: float = 0.1


TUNING = Tuning()


def solve_exactly(
    problem: "SiteProblem",
    rng: np.random.Generator,
    run: Run,
    *,
    heuristics: Sequence[Heuristic],
    gap: float,
    threads: int,
) -> Outcome:
    """Take the steps until the incumbent is proven optimal, or time runs out.

    Args:
        problem: A k-median or facility location instance.
        rng: The source of the first local search's start, and of the dives' noise.
        run: The clock, and where progress is reported.
        heuristics: What to fall back on under a time limit.
        gap: The search stops once the incumbent is proven to be within this share of the optimum.
        threads: How many threads bound the nodes of the tree.

    Returns:
        The best solution and a lower bound, or the proof that there is no solution.
    """
    enumerated = try_every_subset(problem.siting)
    if enumerated is not None:
        return enumerated

    incumbent = Incumbent(problem.instance, problem.objective_step, run, gap)
    return search_from(incumbent, rng, heuristics=heuristics, threads=threads)


def search_from(
    incumbent: Incumbent, rng: np.random.Generator, *, heuristics: Sequence[Heuristic], threads: int
) -> Outcome:
    """Take the steps on an instance that is too large to try every subset.

    Args:
        incumbent: A new incumbent, with the instance, the clock and the gap that is asked for.
        rng: The source of the first local search's start, and of the dives' noise.
        heuristics: What to fall back on under a time limit.
        threads: How many threads bound the nodes of the tree.

    Returns:
        The best solution and a lower bound, or the proof that there is no solution.
    """
    instance, run = incumbent.instance, incumbent.run
    fallback = Fallback(heuristics, incumbent)
    _find_first_solution(incumbent, rng)
    fallback.run_before_search()

    root = _solve_root(incumbent, fixing=True)
    if isinstance(root, Outcome):
        if not root.unfinished:
            return root
        return _fall_back(incumbent, fallback, quick_bound(instance), details={})
    if root.is_closed:
        return _final_outcome(incumbent, root.bound, _root_details(root))

    search = _Search(root, run, threads)
    search.close_gap(rng)
    if search.has_gap:  # time ran out
        bound = max(search.bound, quick_bound(instance, root.lists))
        return _fall_back(incumbent, fallback, bound, search.details)
    return _final_outcome(incumbent, search.bound, search.details)


class _Search:
    """Steps 4 to 8, and the best bound that they have reached."""

    def __init__(self, root: Root, run: Run, threads: int) -> None:
        self.bound = root.bound
        self.details = _root_details(root)
        self._root = root
        self._run = run
        self._threads = threads
        self._tree = Tree(root, threads)

    def close_gap(self, rng: np.random.Generator) -> None:
        """Go on until there is no gap, or no time."""
        root = self._root
        self.details["nodes"] = 0

        if not root.is_large:
            self._branch(most_nodes=TUNING.first_nodes)

        if self._should_go_on:
            self._refine_root()

        # A tree of cheap nodes comes before the dives, and one of dear nodes after them.
        if self._should_go_on and not root.prefers_primal_dual:
            self._branch(most_nodes=TUNING.nodes_before_core)
        if self._should_go_on:
            dive_repeatedly(root, rng, self._run)
        if self._should_go_on and root.prefers_primal_dual:
            self._branch(most_nodes=TUNING.primal_dual_nodes_before_core)

        if root.instance.side_rows is not None:
            self._branch_while_gaining()
        if self._should_go_on and self._suits_core_model():
            self.details["core_mip"] = True
            self.bound = max(self.bound, solve_core(root, self._run, integer=True).bound)

        while self._should_go_on:
            self._branch()

    @property
    def has_gap(self) -> bool:
        """Whether the bound still leaves room for a solution of interest."""
        incumbent = self._root.incumbent
        return self.bound <= incumbent.cutoff and not incumbent.is_proven_by(self.bound)

    @property
    def _should_go_on(self) -> bool:
        return self.has_gap and not self._run.expired

    def _branch(self, most_nodes: float = np.inf) -> None:
        self._tree.explore(self._run, most_nodes)
        self.bound = max(self.bound, self._tree.bound)
        self.details["nodes"] = self._tree.nodes

    def _branch_while_gaining(self) -> None:
        """Double the tree as long as that pays. A MIP solver's cuts do less under side rows."""
        incumbent = self._root.incumbent
        while self._should_go_on:
            gap_before = incumbent.cutoff - self.bound
            self._branch(most_nodes=2 * self._tree.nodes)
            if incumbent.cutoff - self.bound >= (1 - TUNING.gain_per_doubling) * gap_before:
                return

    def _refine_root(self) -> None:
        root = self._root
        root.refine(self._run)
        self.bound = max(self.bound, root.bound)
        self.details |= _root_details(root)

        if root.prefers_primal_dual:  # the old tree's nodes have far worse multipliers
            self._tree = Tree(root, self._threads)
            self.details["nodes"] = 0

    def _suits_core_model(self) -> bool:
        """A small gap that branching leaves is made of many separate ones, which cuts do close."""
        root = self._root
        is_small = root.gap / (root.avoidable_cost or 1.0) < TUNING.gap_for_core
        is_fractional = np.abs(root.node.shares - 0.5) < 0.5 - TUNING.fractional_margin
        is_scattered = int(is_fractional.sum()) > TUNING.most_fractions_for_tree
        return is_small and (is_scattered or not root.prefers_primal_dual)


def solve_without_branching(problem: "SiteProblem", rng: np.random.Generator, run: Run) -> Outcome:
    """Bound the root, refine it, and dive until a dive brings nothing.

    Args:
        problem: A k-median or facility location instance.
        rng: The source of the first local search's start, and of the dives' noise.
        run: The clock, and where progress is reported.

    Returns:
        The best solution and the root's bound, or the proof that there is no solution.
    """
    incumbent = Incumbent(problem.instance, problem.objective_step, run)
    root = solve_refined_root(incumbent, rng, fixing=True)
    if isinstance(root, Outcome):
        return root

    dive_repeatedly(root, rng, run, patience=1)
    return _outcome(incumbent, root.bound, _root_details(root), finished=not run.expired)


def solve_refined_root(
    incumbent: Incumbent, rng: np.random.Generator, *, fixing: bool
) -> Root | Outcome:
    """Find a first solution, and take the root's bound to about the LP's.

    Args:
        incumbent: A new incumbent, with the instance and the clock.
        rng: The source of the first local search's start.
        fixing: Whether to fix sites. Without that, the multipliers approach the LP's duals.

    Returns:
        The root, or the outcome that says why there is none.
    """
    _find_first_solution(incumbent, rng)
    root = _solve_root(incumbent, fixing=fixing)
    if isinstance(root, Root):
        root.refine(incumbent.run)
    return root


def _find_first_solution(incumbent: Incumbent, rng: np.random.Generator) -> None:
    """Local search from a random start. With barred pairs or side rows, it may find none."""
    instance = incumbent.instance
    clients, sites = instance.shape
    is_open = random_start(instance, rng)

    candidate_count = TUNING.first_pairs // clients
    if instance.k is not None:
        candidate_count = max(candidate_count, TUNING.first_candidates_per_site * instance.k)
    candidates = rng.permutation(sites)[:candidate_count]

    seconds = TUNING.first_time_share * incumbent.run.remaining
    descend(instance, is_open, candidates, incumbent.run.part(seconds))
    incumbent.offer(is_open)


def _solve_root(incumbent: Incumbent, *, fixing: bool) -> Root | Outcome:
    """The root after its subgradient ascent, or the outcome that says why there is none."""
    if incumbent.cost == np.inf:
        failure = reach_everyone(incumbent)
        if failure is not None:
            return failure

    root = Root.of(incumbent, fixing=fixing)
    if root is None:
        return _outcome(incumbent, bound=-np.inf, details={}, finished=False)
    root.ascend(incumbent.run)
    return root


def _root_details(root: Root) -> Details:
    return {"iterations": root.iterations, "root_bound": root.incumbent.overall_bound(root.bound)}


def _final_outcome(incumbent: Incumbent, bound: float, details: Details) -> Outcome:
    """The outcome of a search that has closed its gap."""
    is_proven = incumbent.is_proven_by(bound)
    outcome = _outcome(incumbent, bound, details, finished=is_proven)
    if not is_proven and bound > incumbent.cutoff:
        return replace(outcome, reason="within the gap that was asked for")
    return outcome


def _fall_back(incumbent: Incumbent, fallback: Fallback, bound: float, details: Details) -> Outcome:
    """The outcome of a search that ran out of time."""
    fallback.run_after_search()
    if incumbent.cost == np.inf:
        return Outcome.timed_out(bound=incumbent.overall_bound(bound))
    return _outcome(incumbent, bound, details, finished=False)


def _outcome(incumbent: Incumbent, bound: float, details: Details, *, finished: bool) -> Outcome:
    solution = incumbent.instance.solution(incumbent.is_open)
    return Outcome.of(solution, finished, bound=incumbent.overall_bound(bound), details=details)
