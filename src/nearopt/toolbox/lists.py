"""Many short lists of positions in two flat arrays, and users' collections turned into them."""

from collections.abc import Iterable, Mapping
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.arrays import in_order_of, is_frame, is_series, is_sparse, read_only
from nearopt.base.checks import is_whole, plain
from nearopt.base.errors import InputError
from nearopt.base.ids import Ids
from nearopt.base.limits import require_memory
from nearopt.base.typing import Bools, Ints


class Lists(NamedTuple):
    """List `i` is `items[starts[i]:starts[i + 1]]`, sorted and without repeats."""

    starts: Ints
    items: Ints

    @classmethod
    def from_pairs(cls, owners: Any, items: Any, count: int) -> "Lists":
        owners, items = np.asarray(owners, dtype=np.int64), np.asarray(items, dtype=np.int64)
        width = int(items.max(initial=0)) + 1
        keys = owners * width + items
        if (keys[1:] <= keys[:-1]).any():
            keys = np.sort(keys)
            owners, items = np.divmod(keys[np.diff(keys, prepend=-1) != 0], width)
        return cls(starts_of(owners, count), items.copy())

    def sizes(self) -> Ints:
        return np.diff(self.starts)

    def owners(self) -> Ints:
        """The list that each item is in."""
        return np.repeat(np.arange(len(self.starts) - 1), self.sizes())

    def at(self, position: int) -> Ints:
        return self.items[self.starts[position] : self.starts[position + 1]]

    def find(self, owners: Ints, items: Ints) -> Ints:
        """The place of each item in its owner's list, or -1."""
        width = max(self.items.max(initial=0), items.max(initial=0)) + 1
        keys = np.append(self.owners() * width + self.items, np.iinfo(np.int64).max)
        places = np.searchsorted(keys, wanted := owners * width + items)
        return np.where(keys[places] == wanted, places, -1)

    def incidence(self, count: int) -> Bools:
        """A row for each list, and a column for each of `count` items."""
        marks = np.zeros((len(self.starts) - 1, count), dtype=bool)
        marks[self.owners(), self.items] = True
        return marks

    def as_lists(self) -> list[list[int]]:
        items, starts = self.items.tolist(), self.starts.tolist()
        return [items[start:end] for start, end in pairwise(starts)]

    def places(self, chosen: Any) -> Ints:
        """Where the items of some lists stand, one list after another."""
        chosen = np.asarray(chosen, dtype=np.int64)
        sizes = self.starts[chosen + 1] - self.starts[chosen]
        shifts = np.repeat(self.starts[chosen] - (np.cumsum(sizes) - sizes), sizes)
        return np.asarray(shifts + np.arange(len(shifts)))

    def only(self, chosen: Ints) -> "Lists":
        return Lists(np.append(0, np.cumsum(self.sizes()[chosen])), self.items[self.places(chosen)])

    def transposed(self, count: int) -> "Lists":
        """For each of `count` items, the lists that hold it."""
        places = grouped(self.items, count)
        return Lists(places.starts, self.owners()[places.items])


def starts_of(owners: Ints, count: int) -> Ints:
    return np.append(0, np.cumsum(np.bincount(owners, minlength=count)))


def grouped(values: Ints, count: int) -> Lists:
    """For each value below `count`, the places where it occurs."""
    if count <= 2**16:
        places = np.argsort(values.astype(np.uint16), kind="stable")  # numpy's radix sort
    else:  # a plain sort vectorizes, and a stable one does not
        bits = len(values).bit_length()
        places = np.sort(values.astype(np.int64) << bits | np.arange(len(values))) & (2**bits - 1)
    return Lists(starts_of(values, count), places)


class Family(NamedTuple):
    """Collections of members, such as sets of elements, with the ids of both."""

    lists: Lists
    owners: Ids
    members: Ids


def as_family(
    name: str,
    given: Any,
    kinds: tuple[str, str],
    owners: Any = None,
    members: Any = None,
    per_member: Any = None,
) -> Family:
    """From a list of collections of positions, a mapping of ids to ids, or an incidence matrix.

    `per_member` is another argument with a value for each member. It makes known the members that
    no collection holds.
    """
    shape: tuple[int, int | None]
    if is_frame(given):
        given = in_order_of(given, owners, members)
        owners = given.index if owners is None else owners
        members = given.columns if members is None else members
        given = _as_incidence(name, given.to_numpy())
    if isinstance(given, Lists):
        rows, items, shape = given.owners(), given.items, (len(given.starts) - 1, None)
    elif is_sparse(given) or (isinstance(given, np.ndarray) and given.dtype == bool):
        rows, items = _as_incidence(name, given).nonzero()
        shape = given.shape
    elif isinstance(given, Mapping) or is_series(given):
        owners, members, collections = _by_id(name, given, kinds, owners, members, per_member)
        (rows, items), shape = _flattened(collections), (len(collections), len(members))
    else:
        collections = [_members_of(name, at, part) for at, part in enumerate(_parts(name, given))]
        _check_positions(name, collections, kinds[1])
        (rows, items), shape = _flattened(collections), (len(collections), None)
    members = None if members is None else _parts(f"the {kinds[1]} ids", members)
    count = shape[1]
    if count is None:
        count = _member_count(name, kinds[1], int(items.max(initial=-1)) + 1, members, per_member)
    if not shape[0] or not count:
        raise InputError(f"{name} must hold at least one {kinds[0]} and one {kinds[1]}")
    lists = Lists.from_pairs(rows, items, shape[0])
    return Family(lists, Ids(kinds[0], owners, shape[0]), Ids(kinds[1], members, count))


def _parts(name: str, given: Any) -> list[Any]:
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be a list, not {type(given).__name__}")
    return list(given)


def _members_of(name: str, owner: Any, collection: Any) -> list[Any]:
    if isinstance(collection, str | bytes | Mapping) or not isinstance(collection, Iterable):
        raise InputError(f"{name}[{owner!r}] must be a collection, not {plain(collection)!r:.40}")
    if isinstance(collection, set | frozenset):  # their order changes from run to run
        return sorted(collection, key=lambda item: (0, item) if is_whole(item) else (1, repr(item)))
    return collection.tolist() if isinstance(collection, np.ndarray) else list(collection)


def _as_incidence(name: str, matrix: Any) -> Any:
    values = matrix.tocsr().data if hasattr(matrix, "tocsr") else matrix
    if matrix.ndim != 2 or not (values.dtype == bool or np.isin(values, (0, 1)).all()):
        raise InputError(f"as a matrix, {name} must have two dimensions and hold only 0 and 1")
    return matrix if hasattr(matrix, "tocsr") else matrix.astype(bool)


def _by_id(
    name: str, given: Any, kinds: tuple[str, str], owners: Any, members: Any, per_member: Any
) -> tuple[Any, Any, list[list[int]]]:
    labelled = {owner: _members_of(name, owner, part) for owner, part in given.items()}
    if members is None:
        keyed = isinstance(per_member, Mapping) or is_series(per_member)
        try:
            members = dict.fromkeys(chain(*labelled.values(), per_member.keys() if keyed else ()))
        except TypeError as error:
            raise InputError(f"{name}: an id must be text, a number or a tuple ({error})") from None
        if all(type(member) is int for member in members):
            members = sorted(members)
    owners, members = _parts("the ids", labelled if owners is None else owners), list(members)
    owner_ids, member_ids = Ids(kinds[0], owners, len(owners)), Ids(kinds[1], members, len(members))
    collections: list[list[int]] = [[] for _ in owners]
    for owner, part in labelled.items():
        place = f"{name}[{owner!r}]"
        collections[owner_ids.position(owner, name)] = [member_ids.position(m, place) for m in part]
    return owners, members, collections


def _check_positions(name: str, collections: list[list[Any]], kind: str) -> None:
    for owner, collection in enumerate(collections):
        for item in collection:
            if not (type(item) is int or is_whole(item)) or not 0 <= item < 2**40:
                raise InputError(
                    f"{name}[{owner}] holds {plain(item)!r:.40}, which is no {kind} position; "
                    "to use ids, give a mapping"
                )
    is_square = len(sizes := set(map(len, collections))) == 1 and sizes.pop() > 2
    if is_square and all(item <= 1 for collection in collections for item in collection):
        raise InputError(f"{name} looks like a 0/1 matrix; give that as a sparse or boolean array")


def _flattened(collections: list[list[int]]) -> tuple[Ints, Ints]:
    rows = np.repeat(np.arange(len(collections)), np.array([*map(len, collections)], dtype=int))
    return rows, read_only(np.fromiter(chain.from_iterable(collections), np.int64, len(rows)))


def _member_count(name: str, kind: str, used: int, members: Any, per_member: Any) -> int:
    if members is not None:
        count = len(members)
    elif isinstance(per_member, Mapping) or is_series(per_member):
        count = max(used, len(per_member))
    else:
        is_list = isinstance(per_member, list | tuple | range) or np.ndim(per_member) > 0
        count = len(per_member) if is_list else used
    if used > count:
        raise InputError(f"{name} holds the {kind} {used - 1}, but there are only {count} {kind}s")
    require_memory(
        200.0 * count, f"{count:,} {kind}s", "to use large numbers as ids, give a mapping"
    )
    return count
