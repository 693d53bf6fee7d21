"""Checking a list of evictions by playing it through."""

from typing import Any

import numpy as np

from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.ids import Ids
from nearopt.base.typing import Bools, Ints
from nearopt.toolbox.compiled import compiled_in_place


def evictions_in(solution: Any, pages: Ids) -> tuple[Ints, Ints]:
    """The request and the page of each."""
    entries = np.fromiter(solution, object, len(solution))
    times = _not_none(entries)
    evicted = entries[times].tolist()
    if set(map(type, evicted)) & {frozenset, set, list}:
        groups = [e if isinstance(e, frozenset | set | list) else [e] for e in evicted]
        times, evicted = np.repeat(times, [*map(len, groups)]), [p for g in groups for p in g]
    try:
        return times, pages.places(evicted, "an eviction")
    except InputError as error:
        raise InvalidSolution(str(error)) from None


def faults_of(requests: Ints, pages: Ids, size: int, times: Ints, victims: Ints) -> Bools:
    faults, cached = np.zeros(len(requests), dtype=bool), np.zeros(len(pages), dtype=bool)
    at, wrong = _replay(requests, min(size, len(pages)), times, victims, cached, faults)
    if at >= 0:
        cause = "the cache is full, and no page is evicted"
        if wrong >= 0:
            state = "is the one requested" if wrong == requests[at] else "is not in the cache"
            cause = f"the evicted {pages.name(wrong)} {state}"
        raise InvalidSolution(f"at request {at}, for {pages.name(requests[at])}, {cause}")
    return faults


def _not_none(entries: Any) -> Ints:
    try:
        return np.flatnonzero(np.not_equal(entries, np.array(None)))
    except ValueError:
        raise InvalidSolution("an eviction must be a page, a set of pages, or None") from None


@compiled_in_place
def _replay(
    requests: Ints, size: int, times: Ints, victims: Ints, cached: Bools, faults: Bools
) -> tuple[int, int]:
    """The first request at which a rule is broken, and the page wrongly evicted; or -1."""
    held, done = 0, 0
    for at in range(len(requests)):
        while done < len(times) and times[done] == at:
            if not cached[victims[done]] or victims[done] == requests[at]:
                return at, victims[done]
            cached[victims[done]], held, done = False, held - 1, done + 1
        faults[at], cached[requests[at]] = not cached[requests[at]], True
        held += faults[at]
        if held > size:
            return at, -1
    return -1, -1
