"""Conflicts between pairs of sites, merged into cliques.

Three sites that conflict in pairs can each be half open in the LP. One row for all three says the
same of whole solutions, and leaves the LP no such room.
"""

from collections import defaultdict
from collections.abc import Iterator


def covering_cliques(groups: list[list[int]]) -> list[list[int]]:
    """Grow groups of conflicting sites into maximal cliques, and drop those that others contain.

    Args:
        groups: Sets of sites, of each of which at most one may open.

    Returns:
        Other such sets, which forbid the same pairs.
    """
    # Sets of sites are the bits of whole numbers.
    masks = [sum(1 << site for site in group) for group in groups]
    rivals: dict[int, int] = defaultdict(int)
    for group, mask in zip(groups, masks, strict=True):
        for site in group:
            rivals[site] |= mask ^ (1 << site)

    uncovered = dict(rivals)
    cliques = []
    for group, mask in sorted(zip(groups, masks, strict=True), key=lambda pair: -len(pair[0])):
        if len(group) == 2 and not uncovered[group[0]] & mask:
            continue
        clique = _grown(mask, rivals, preferred=uncovered[group[0]] | uncovered[group[1]])
        members = list(_members(clique))
        for site in members:
            uncovered[site] &= ~clique
        cliques.append(members)
    return cliques


def _grown(clique: int, rivals: dict[int, int], preferred: int) -> int:
    """A maximal clique that holds this one, with preferred sites where there is a choice."""
    candidates = -1
    for site in _members(clique):
        candidates &= rivals[site]

    while candidates:
        site = ((candidates & preferred) or candidates).bit_length() - 1
        clique |= 1 << site
        candidates &= rivals[site]
    return clique


def _members(mask: int) -> Iterator[int]:
    while mask:
        site = mask.bit_length() - 1
        yield site
        mask ^= 1 << site
