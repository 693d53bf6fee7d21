"""Who has to go elsewhere when one plan gives way to another."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.typing import Ints
from nearopt.siting.terms import NO_SITE, SiteTerms, Trips
from nearopt.verification.planning.plan import SitePlan

_LEAST_SHARE = 1e-9
"""A change of a share below this is a solver's noise."""


class _Part(NamedTuple):
    """A share of a client at one site. A share that is not served is at `NO_SITE`."""

    site: int
    share: float
    cost: float


class _Move(NamedTuple):
    client: int
    weight: float
    source: _Part
    target: _Part


@dataclass(frozen=True)
class Moves:
    """The weight that was served at one site, and is now at another or is not served."""

    moves: list[_Move]

    @classmethod
    def between(cls, before: SitePlan, after: SitePlan, terms: SiteTerms) -> "Moves | None":
        """Compare the plans `before` and `after`. None means that one has no known trips."""
        if before.trips is None or after.trips is None:
            return None

        clients = _changed_clients(before.trips, after.trips, len(terms.site_ids))
        old, new = _parts_of(before.trips, clients), _parts_of(after.trips, clients)
        return cls(
            [
                _Move(client, share * float(terms.weights[client]), source, target)
                for client in clients.tolist()
                for source, target, share in _paired(old[client], new[client])
                if source.site != NO_SITE
            ]
        )

    def weight(self, *, served: bool) -> float:
        """The weight that is `served` at another site, or else that is no longer served."""
        return math.fsum(
            move.weight for move in self.moves if (move.target.site != NO_SITE) == served
        )

    def rows(self, terms: SiteTerms) -> list[dict[str, Any]]:
        """A row for each move, in the ids of the `terms`. An unserved client goes to None."""
        sites = terms.site_ids.labels
        return [
            {
                "client": terms.client_ids.labels[client],
                "weight": weight,
                "from": sites[source.site],
                "to": None if target.site == NO_SITE else sites[target.site],
                "trip_before": None if math.isnan(source.cost) else source.cost,
                "trip_after": None if math.isnan(target.cost) else target.cost,
            }
            for client, weight, source, target in self.moves
        ]


def _serving_sites(trips: Trips) -> Ints:
    return np.where(trips.is_served, trips.sites, NO_SITE)


def _changed_clients(before: Trips, after: Trips, site_count: int) -> Ints:
    """The clients whose share at some site differs."""
    width = site_count + 1
    pairs = [trips.clients * width + _serving_sites(trips) + 1 for trips in (before, after)]
    distinct, which = np.unique(np.concatenate(pairs), return_inverse=True)
    change = np.bincount(which, np.concatenate([-before.shares, after.shares]))
    return np.unique(distinct[np.abs(change) > _LEAST_SHARE] // width)


def _parts_of(trips: Trips, clients: Ints) -> dict[int, list[_Part]]:
    entries = np.flatnonzero(np.isin(trips.clients, clients))
    columns = (trips.clients, _serving_sites(trips), trips.shares, trips.costs)
    parts = defaultdict(list)
    for client, site, share, cost in zip(*(c[entries].tolist() for c in columns), strict=True):
        parts[client].append(_Part(site, share, cost))
    return parts


def _paired(old: list[_Part], new: list[_Part]) -> Iterator[tuple[_Part, _Part, float]]:
    """Match what one client's sites lose with what they gain, as (source, target, share)."""
    change: dict[int, float] = defaultdict(float)
    for part in old:
        change[part.site] -= part.share
    for part in new:
        change[part.site] += part.share

    for source in old:
        for target in new:
            share = min(-change[source.site], change[target.site])
            if share > _LEAST_SHARE:
                change[source.site] += share
                change[target.site] -= share
                yield source, target, share
