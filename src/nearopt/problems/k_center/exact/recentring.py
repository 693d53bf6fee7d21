"""A quick way to a good solution among very many points: move each site to its clients' centre."""

import numpy as np

from nearopt.base.typing import Ints
from nearopt.problems.k_center.data import Trips
from nearopt.problems.k_center.exact.bracket import Bracket
from nearopt.siting.distances import row_blocks

_MOST_PASSES = 15


def recentre(bracket: Bracket) -> None:
    """Assign the clients and move the best solution's free sites, in turn, while that helps."""
    trips, choices = bracket.trips, bracket.choices
    clients = np.arange(len(trips.weights))
    for _ in range(_MOST_PASSES):
        before = bracket.upper
        sites = np.array(bracket.best)
        owners = np.empty_like(clients)
        for part in row_blocks((len(clients), len(sites))):
            bracket.run.check()
            owners[part] = trips.between(clients[part], sites).argmin(axis=1)

        for place in np.unique(owners).tolist():
            bracket.run.check()
            if not choices.required[sites[place]]:
                sites[place] = _centre(trips, clients[owners == place], sites[place], bracket.free)
        bracket.offer(choices.filled(sites))
        if bracket.upper == before:
            return


def _centre(trips: Trips, clients: Ints, site: int, candidates: Ints) -> int:
    """The site that serves these clients best alone. Only their worst ones are ever looked at."""
    best, radius = site, np.inf
    at_least = np.zeros(len(candidates))
    while True:
        costs = trips.between(clients, np.array([site]))[:, 0]
        if costs.max() < radius:
            best, radius = site, costs.max()

        at_least = np.maximum(at_least, trips.between(clients[[costs.argmax()]], candidates)[0])
        may_be_better = (at_least < radius) & (candidates != site)
        candidates, at_least = candidates[may_be_better], at_least[may_be_better]
        if not len(candidates):
            return best
        site = int(candidates[np.argmin(at_least)])
