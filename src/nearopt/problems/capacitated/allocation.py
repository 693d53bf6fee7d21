"""A solution of capacitated location, and the forms in which it may be given."""

from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.arrays import is_sparse, solution_numbers
from nearopt.base.checks import is_number, plain
from nearopt.base.errors import InvalidSolution
from nearopt.base.ids import Ids
from nearopt.base.typing import Floats, Ints, Matrix, Positions

_MATRIX = 2


class Allocation(NamedTuple):
    """A solution of capacitated location: the open sites, and who is served where.

    Attributes:
        sites: The positions of the open sites, in rising order.
        shares: For each pair of positions (client, site) that is used, the share of the client
            that the site serves. A client's shares add up to 1.
    """

    sites: tuple[int, ...]
    shares: Mapping[tuple[int, int], float]


SharesLike = Mapping[tuple[int, int], float] | Mapping[int, int] | Matrix | Positions
"""Each pair's share, in a mapping or a matrix, or each client's site, in a mapping or a list."""

AllocationLike = tuple[Positions, SharesLike] | SharesLike
"""A pair of the open sites and the shares, or else the shares alone."""


class Service(NamedTuple):
    """An allocation as arrays, with an entry for each pair that is used, sorted by client."""

    opened: Ints
    clients: Ints
    sites: Ints
    shares: Floats

    def main_sites(self) -> Ints:
        """For each client, the site that has its largest share."""
        by_share = np.lexsort((self.shares, self.clients))
        is_last = np.append(np.diff(self.clients[by_share]) != 0, True)
        sites: Ints = self.sites[by_share[is_last]]
        return sites

    def allocation(self) -> Allocation:
        """The same in plain Python values."""
        pairs = zip(self.clients.tolist(), self.sites.tolist(), strict=True)
        shares = dict(zip(pairs, self.shares.tolist(), strict=True))
        return Allocation(tuple(self.opened.tolist()), shares)


def service_of(opened: Positions, clients: Ints, sites: Ints, shares: Floats) -> Service:
    """Sort the open sites and the pairs, and leave out the pairs whose share is 0."""
    order = np.lexsort((sites, clients))
    order = order[shares[order] > 0]
    open_sites = np.array(sorted(opened), dtype=np.int64)
    return Service(open_sites, clients[order], sites[order], shares[order])


def whole_service(opened: Positions, served_by: Ints) -> Service:
    """The service in which each client has the one site that `served_by` gives it."""
    return service_of(opened, np.arange(len(served_by)), served_by, np.ones(len(served_by)))


def as_service(solution: Any, clients: Ids, sites: Ids, required: list[int]) -> Service:
    """Check the form of a solution, and put it into arrays.

    Args:
        solution: What should be an `AllocationLike`.
        clients: The problem's clients.
        sites: The problem's sites.
        required: The sites that count as open if the solution only gives the shares.

    Returns:
        The solution. Whether it keeps the problem's rules has not been checked.

    Raises:
        InvalidSolution: It has another form, an unknown position or an impossible share.
    """
    is_pair = isinstance(solution, tuple | list) and len(solution) == 2
    if is_pair and isinstance(solution[0], Iterable):
        opened, shares = solution
        return service_of(sites.chosen(opened), *_entries(shares, clients, sites))

    takers, givers, values = _entries_alone(solution, clients, sites)
    return service_of({*givers[values > 0].tolist(), *required}, takers, givers, values)


def _entries_alone(solution: Any, clients: Ids, sites: Ids) -> tuple[Ints, Ints, Floats]:
    """As `_entries`, for a solution that does not list its open sites."""
    if isinstance(solution, Mapping) or getattr(solution, "ndim", 1) == _MATRIX:
        return _entries(solution, clients, sites)
    return np.arange(len(clients)), _site_for_each(solution, clients, sites), np.ones(len(clients))


def _site_for_each(given: object, clients: Ids, sites: Ids) -> Ints:
    if isinstance(given, Set):
        raise InvalidSolution("a set of sites does not say who is served where; list each client's")
    served_by = sites.chosen(given, repeats=True)
    if len(served_by) != len(clients):
        raise InvalidSolution(
            f"expected a pair of the open sites and the shares, or a site for each of the "
            f"{len(clients)} clients, but there are {len(served_by)} sites in the list"
        )
    return np.array(served_by, dtype=np.int64)


def _entries(shares: Any, clients: Ids, sites: Ids) -> tuple[Ints, Ints, Floats]:
    """The client, the site and the share of each entry in a mapping, a matrix or a flat list."""
    if not isinstance(shares, Mapping):
        if is_sparse(shares):
            shares = shares.toarray()
        table = solution_numbers("the shares", shares, None)
        if table.ndim == 1:
            served_by = _site_for_each(shares, clients, sites)
            return np.arange(len(clients)), served_by, np.ones(len(clients))
        table = solution_numbers("the shares", table, (len(clients), len(sites)))
        shares = {(row, column): table[row, column] for row, column in np.argwhere(table).tolist()}

    if not any(isinstance(key, tuple) for key in shares):  # it maps each client to its site
        given = sites.chosen(list(shares.values()), repeats=True)
        shares = dict.fromkeys(zip(shares, given, strict=True), 1.0)
    if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in shares):
        raise InvalidSolution("the keys of the shares must be (client, site) pairs")
    takers = clients.chosen([client for client, _ in shares], repeats=True)
    givers = sites.chosen([site for _, site in shares], repeats=True)
    for client, site, share in zip(takers, givers, shares.values(), strict=True):
        is_numeric = type(share) is float or is_number(share)  # the first test is only quicker
        if not is_numeric or not 0 <= share < np.inf:
            raise InvalidSolution(
                f"{clients.name(client)} cannot have the share {plain(share)!r} "
                f"at {sites.name(site)}"
            )
    values = np.array(list(shares.values()), dtype=float)
    return np.array(takers, dtype=np.int64), np.array(givers, dtype=np.int64), values
