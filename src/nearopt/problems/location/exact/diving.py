"""Good solutions from the LP's: fix sites that lie apart, solve again, and merge what comes out."""

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.location.exact.ascent import CLOSED, OPEN
from nearopt.problems.location.exact.root import Root
from nearopt.problems.location.exact.saddle import Core
from nearopt.problems.location.instance import Instance
from nearopt.problems.location.swaps import Swaps

_STEPS = 120
_PATIENCE = 12
_MOST_DIVES = 150


def dive_repeatedly(
    root: Root, rng: np.random.Generator, run: Run, patience: int = _PATIENCE
) -> None:
    """Until so many dives in a row bring nothing."""
    incumbent, instance, idle = root.incumbent, root.instance, 0
    for number in range(_MOST_DIVES):
        if idle == patience or root.is_closed or run.expired:
            return
        shares, sites = _dive(root, rng, 0.6 if number else 0.0, run)
        search = Swaps(instance, incumbent.rounded(shares, root.node.states))
        search.descend(sites, run)
        before = incumbent.cost
        if instance.penalty == np.inf:
            incumbent.offer(_merged(instance, Swaps(instance, incumbent.is_open.copy()), search))
        incumbent.offer(search.is_open)
        idle = 0 if incumbent.cost < before else idle + 1
        root.prove(root.node)


def _dive(root: Root, rng: np.random.Generator, noise: float, run: Run) -> tuple[Floats, Ints]:
    node, count = root.node, int(root.incumbent.is_open.sum())
    appeal = np.where((node.states == OPEN) | (node.shares > 1e-3), -np.inf, node.penalties)
    sites = np.argsort(appeal, kind="stable")[: int((appeal < 0).sum()) + 3 * count + 30]
    core = root.core(node, sites := np.sort(sites[node.states[sites] != CLOSED]), 0.6)
    shares, liking = np.zeros(len(appeal)), noise * rng.random(len(sites))
    while not run.expired:
        unsure = np.flatnonzero((core.shares > 0.1) & (core.shares < 0.9))
        if not len(unsure):
            break
        order = unsure[np.argsort(-(core.shares + liking)[unsure])]
        core.least[_apart(core, order)[: 1 + len(unsure) // 25]] = 1
        core.advance(_STEPS)
        run.report()
    shares[sites] = core.shares
    return shares, sites


def _apart(core: Core, order: Ints) -> list[int]:
    """Sites in this order, but for those that draw on a client of an earlier one."""
    from scipy.sparse import csr_array

    pairs = core.pairs
    draws = pairs.costs < np.repeat(core.multipliers, np.diff(pairs.starts))
    shape = len(core.multipliers), len(core.sites)
    serves = csr_array((draws, pairs.slots, pairs.starts), shape)[:, order]
    serves.eliminate_zeros()
    rivals, is_free, chosen = (serves.T @ serves).tocsr(), np.ones(len(order), dtype=bool), []
    for at, site in enumerate(order.tolist()):
        if is_free[at]:
            is_free[rivals.indices[rivals.indptr[at] : rivals.indptr[at + 1]]] = False
            chosen.append(site)
    return chosen


def _merged(instance: Instance, ours: Swaps, theirs: Swaps) -> Bools:
    """Path relinking by regions: each connected part that differs takes its better side."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    (one, our_costs), (other, their_costs) = ours.service(), theirs.service()
    change, sites = theirs.is_open.astype(int) - ours.is_open, len(ours.is_open)
    links = (change[one] != 0) & (change[other] != 0)
    graph = coo_array((links[links], (one[links], other[links])), (sites, sites))
    _, part = connected_components(graph, directed=False)
    owners = part[np.where(change[one] != 0, one, other)]
    savings = np.bincount(owners, instance.weights * (our_costs - their_costs), sites)
    savings -= np.bincount(part, change * instance.opening_costs, sites)
    surplus = np.bincount(part, change, sites).astype(int) * (instance.k > 0)
    taken = (savings > 0) & (surplus == 0)
    # Parts that change the number of sites must cancel out.
    best: dict[int, tuple[float, tuple[int, ...]]] = {0: (0.0, ())}
    for at in np.flatnonzero(surplus).tolist():
        for total, (saving, parts) in list(best.items()):
            total, saving = total + int(surplus[at]), saving + savings[at]
            if abs(total) <= 20 and saving > best.get(total, (-np.inf,))[0]:
                best[total] = saving, (*parts, at)
    taken[list(best[0][1])] = True
    return np.where(taken[part], theirs.is_open, ours.is_open)
