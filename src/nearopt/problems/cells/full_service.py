"""Serving everyone: Wolsey's greedy rule over maximum flows, and who cannot be served."""

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Ints
from nearopt.problems.cells.flows import Flow, supply_most
from nearopt.problems.cells.network import Network
from nearopt.problems.cells.plan import CellPlan
from nearopt.toolbox.lists import Lists


def greedy_cover(network: Network, run: Run) -> CellPlan | None:
    """None if time runs out, or if interference leaves no station that helps."""
    flow, is_open = Flow.on(network), network.required.copy()
    unmet, worth = supply_most(network, flow, is_open), np.where(is_open, 0.0, np.inf)
    while unmet > 0:
        # Without interference gains only fall, so most need not be worked out again.
        if len(network.shares):
            worth = np.where(is_open, 0.0, np.inf)
        left: dict[int, float] = {}
        while (station := int(np.argmax(worth))) not in left and worth[station] > 0:
            if run.expired:
                return None
            is_open[station] = True
            left[station] = supply_most(network, flow, is_open)
            is_open[station] = False
            gain, cost = unmet - left[station], network.costs[station]
            worth[station] = 0.0 if gain <= 0 else gain / cost if cost else np.inf
        if worth[station] == 0:
            return None
        is_open[station], worth[station], unmet = True, 0.0, left[station]
        run.report()
    supply_most(network, flow, is_open)
    return network.plan(is_open, flow.amounts)


def starved(network: Network) -> Ints:
    """A client that goes short even with no interference, and all who compete with it.

    Together they want more than their stations have (Hall). Empty if nobody goes short.
    """
    pairs, clients = len(network.station_of), network.reach.items
    nobody = Lists(np.zeros(pairs + 1, dtype=np.int64), np.zeros(0, dtype=np.int64))
    network = network._replace(victims=nobody, shares=np.zeros(0), needs_participation=False)
    flow = Flow.on(network)
    supply_most(network, flow, np.ones(len(network.costs), dtype=bool))
    short = network.demands - np.bincount(clients, flow.amounts, len(network.demands))
    short = np.divide(short, network.demands, out=np.zeros_like(short), where=network.demands > 0)
    group = np.flatnonzero((short == short.max()) & (short > 0))[:1]
    while True:
        near = np.isin(network.station_of, network.station_of[np.isin(clients, group)])
        larger = np.union1d(group, clients[near & (flow.amounts > 0)])
        if len(larger) == len(group):
            return group
        group = larger
