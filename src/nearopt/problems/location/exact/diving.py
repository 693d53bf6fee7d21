"""A diving heuristic: good solutions from the LP's.

A dive rounds the LP solution by fixing several distant sites open at a time and solving again.
Local search polishes the result, which is then merged with the incumbent region by region.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.location.exact.incumbent import rounded
from nearopt.problems.location.exact.propagation import propagate
from nearopt.problems.location.exact.root import Root
from nearopt.problems.location.exact.saddle import Core
from nearopt.problems.location.exact.states import CLOSED, FREE, OPEN
from nearopt.problems.location.reduced import Instance
from nearopt.problems.location.swaps import LocalSearch


class Tuning(NamedTuple):
    """How many dives there are, and how each goes.

    Attributes:
        most_dives: The limit on all dives.
        patience: Diving stops when so many dives in a row bring nothing.
        noise: From the second dive on, up to so much is added to each share, to vary the order.
        least_share: A site with a larger share at the root is always in a dive's core.
        spare_sites_per_open: The core has so many unused sites for each of the incumbent's.
        spare_sites: It has so many unused sites besides.
        room: By how many times its client's reach a multiplier may rise in a dive.
        nearly_closed: A share up to this counts as 0.
        nearly_open: A share from this on counts as 1.
        fractions_per_fixing: One of so many fractional sites is fixed at a time.
        steps_per_fixing: The primal-dual steps after each fixing.
        largest_surplus: While regions are combined, they may be so many sites away from k.
    """

    most_dives: int = 150
    patience: int = 12
    noise: float = 0.6
    least_share: float = 1e-3
    spare_sites_per_open: int = 3
    spare_sites: int = 30
    room: float = 0.6
    nearly_closed: float = 0.1
    nearly_open: float = 0.9
    fractions_per_fixing: int = 25
    steps_per_fixing: int = 120
    largest_surplus: int = 20


TUNING = Tuning()


def dive_repeatedly(
    root: Root, rng: np.random.Generator, run: Run, patience: int = TUNING.patience
) -> None:
    """Improve the incumbent by dives from the root.

    Args:
        root: The root, after its primal-dual steps. A better incumbent fixes more of its sites.
        rng: The source of the noise that makes the dives differ.
        run: The clock.
        patience: It stops when so many dives in a row bring nothing.
    """
    incumbent = root.incumbent
    instance = root.instance
    failures = 0
    for number in range(TUNING.most_dives):
        if failures == patience or root.is_closed or run.expired:
            return
        cost_before = incumbent.cost

        sites = _promising_sites(root)
        noise = TUNING.noise if number else 0.0
        shares = _dive(root, sites, noise * rng.random(len(sites)), run)
        start = rounded(shares, root.node.states, instance.k)
        found = incumbent.search_locally(start, sites, root.node.multipliers)

        if not instance.has_barred_pairs:
            best = LocalSearch(instance, incumbent.is_open.copy())
            merged = _merge_by_regions(instance, best, found)
            if instance.side_rows is not None:  # regions know nothing of the rows
                incumbent.search_locally(merged, sites, root.node.multipliers)
            incumbent.offer(merged)
        incumbent.offer(found.is_open)

        failures = 0 if incumbent.cost < cost_before else failures + 1
        root.price(root.node)


def _promising_sites(root: Root) -> Ints:
    """The sites that the root uses or chooses, and some of the others with the least penalties."""
    node = root.node
    is_used = (node.states == OPEN) | (node.shares > TUNING.least_share)
    penalties = np.where(is_used, -np.inf, node.penalties)

    spare = TUNING.spare_sites_per_open * root.incumbent.open_count + TUNING.spare_sites
    sites = np.argsort(penalties, kind="stable")[: int((penalties < 0).sum()) + spare]
    return np.sort(sites[node.states[sites] != CLOSED])


def _dive(root: Root, sites: Ints, bonuses: Floats, run: Run) -> Floats:
    """Fix sites open, the largest share plus bonus first, until all shares are nearly whole."""
    core = root.core(root.node, sites, room=TUNING.room)
    states = root.node.states.copy()
    while not run.expired:
        is_fractional = (core.shares > TUNING.nearly_closed) & (core.shares < TUNING.nearly_open)
        fractional = np.flatnonzero(is_fractional & (states[sites] != CLOSED))
        if not len(fractional):
            break

        order = fractional[np.argsort(-(core.shares + bonuses)[fractional])]
        count = 1 + len(fractional) // TUNING.fractions_per_fixing
        for slot in _lying_apart(core, order)[:count]:
            _fix_open(root, states, sites[slot])
        core.least_shares[states[sites] == OPEN] = 1
        core.advance(TUNING.steps_per_fixing)
        run.report()

    shares = np.zeros(root.instance.shape[1])
    shares[sites] = core.shares
    return shares


def _fix_open(root: Root, states: Ints, site: int) -> None:
    """Open a site, with all that the side rows then settle. If they forbid that, close it."""
    if states[site] != FREE:
        return
    trial = states.copy()
    trial[site] = OPEN

    rows = root.instance.side_rows
    if rows is None or propagate(rows, root.lagrangian.k, trial):
        states[:] = trial
    else:
        states[site] = CLOSED


def _lying_apart(core: Core, order: Ints) -> list[int]:
    """The core's slots in this order, but for those that share a paying client with one kept."""
    from scipy.sparse import csr_array

    pairs = core.pairs
    clients = len(pairs.ceilings)
    is_paying = pairs.costs < np.repeat(core.multipliers[:clients], np.diff(pairs.starts))
    shape = clients, len(core.sites)
    pays = csr_array((is_paying, pairs.slots, pairs.starts), shape)[:, order]
    pays.eliminate_zeros()
    rivals = (pays.T @ pays).tocsr()

    kept = []
    has_kept_rival = np.zeros(len(order), dtype=bool)
    for at, slot in enumerate(order.tolist()):
        if not has_kept_rival[at]:
            kept.append(slot)
            has_kept_rival[rivals.indices[rivals.indptr[at] : rivals.indptr[at + 1]]] = True
    return kept


def _merge_by_regions(instance: Instance, old: LocalSearch, new: LocalSearch) -> Bools:
    """Take the new solution in the regions where it is better, and the old one elsewhere.

    A region is a connected set of sites that only one of the solutions opens. Two such sites are
    joined if a client moves from the one to the other.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    sites = instance.shape[1]
    old_sites, old_costs = old.assignment()
    new_sites, new_costs = new.assignment()
    change = new.is_open.astype(int) - old.is_open

    joins = (change[old_sites] != 0) & (change[new_sites] != 0)
    graph = coo_array((joins[joins], (old_sites[joins], new_sites[joins])), (sites, sites))
    _, region_of_site = connected_components(graph, directed=False)
    region_of_client = region_of_site[np.where(change[old_sites] != 0, old_sites, new_sites)]

    saved = np.bincount(region_of_client, instance.weights * (old_costs - new_costs), sites)
    spent = np.bincount(region_of_site, change * instance.opening_costs, sites)
    savings = np.asarray(saved - spent, dtype=float)
    takes_new = savings > 0
    if instance.k is not None:
        surpluses = np.bincount(region_of_site, change, sites).astype(int)
        takes_new &= surpluses == 0
        takes_new[_best_balanced_regions(savings, surpluses)] = True
    return np.where(takes_new[region_of_site], new.is_open, old.is_open)


def _best_balanced_regions(savings: Floats, surpluses: Ints) -> list[int]:
    """Of the regions that change the number of sites, those that save most and leave it the same.

    It is a knapsack: for each total surplus, the dynamic program keeps the best set of regions.
    """
    best: dict[int, tuple[float, list[int]]] = {0: (0.0, [])}
    for region in np.flatnonzero(surpluses).tolist():
        for surplus, (saving, regions) in list(best.items()):
            new_surplus = surplus + int(surpluses[region])
            new_saving = saving + savings[region]
            is_better = new_surplus not in best or new_saving > best[new_surplus][0]
            if is_better and abs(new_surplus) <= TUNING.largest_surplus:
                best[new_surplus] = new_saving, [*regions, region]

    _, regions = best[0]
    return regions
