"""The eviction rules, compiled. Each reads numbered requests in order, and may be resumed.

They write the page evicted at each request: -1 for none, and FLUSH for all.
"""

import numpy as np

from nearopt.base.typing import Ints
from nearopt.toolbox.compiled import compiled, compiled_in_place

FLUSH = -2
_LATE = 1 << 32
"""Later than any request."""

# The columns of a page's row. LRU-K keeps the times of its last requests from TIMES on.
PLACE, OLDER, NEWER = 0, 1, 2
KEY, COUNT, TIMES = 1, 2, 3


@compiled_in_place
def by_queue(requests: Ints, size: int, renews: bool, pages: Ints, state: Ints, out: Ints) -> None:
    """A ring of the cached pages through row 0, oldest first. `state` is their number."""
    for at in range(len(requests)):
        page, out[at] = requests[at] + 1, -1
        if pages[page, PLACE] and not renews:
            continue
        leaving = page if pages[page, PLACE] else pages[0, NEWER] * (state[0] == size)
        if leaving:
            older, newer = pages[leaving, OLDER], pages[leaving, NEWER]
            pages[older, NEWER], pages[newer, OLDER], pages[leaving, PLACE] = newer, older, 0
            out[at] = -1 if leaving == page else leaving - 1
        else:
            state[0] += 1
        newest = pages[0, OLDER]
        pages[page, PLACE], pages[page, OLDER], pages[page, NEWER] = 1, newest, 0
        pages[newest, NEWER] = pages[0, OLDER] = page


@compiled_in_place
def by_flushing(requests: Ints, size: int, pages: Ints, state: Ints, out: Ints) -> None:
    """`state` is the number of cached pages, and of flushes."""
    for at in range(len(requests)):
        page, out[at] = requests[at], -1
        if pages[page, PLACE] <= state[1]:
            if state[0] == size:
                out[at], state[0], state[1] = FLUSH, 0, state[1] + 1
            pages[page, PLACE], state[0] = state[1] + 1, state[0] + 1


@compiled_in_place
def by_history(
    requests: Ints, size: int, history: int, pages: Ints, heap: Ints, state: Ints, out: Ints
) -> None:
    """LRU-K for K = `history`, or LFU for 0.

    `state` is the number of cached pages, and the time.
    """
    for at in range(len(requests)):
        page, now = requests[at], state[1]
        count = pages[page, COUNT] + 1
        pages[page, COUNT], state[1], key = count, now + 1, count * _LATE + now
        if history:
            pages[page, TIMES + (count - 1) % history] = now
            key = now if count < history else _LATE + pages[page, TIMES + count % history]
        out[at] = _admit(page, key, size, pages, heap, state)


@compiled
def furthest_in_future(requests: Ints, count: int, size: int) -> Ints:
    """Belady's rule."""
    out, coming = np.empty(len(requests), dtype=np.int64), np.full(count, _LATE)
    for at in range(len(requests) - 1, -1, -1):
        out[at], coming[requests[at]] = coming[requests[at]], at
    pages, state = np.zeros((count, 2), dtype=np.int64), np.zeros(1, dtype=np.int64)
    heap = np.zeros((min(size, count) + 2, 2), dtype=np.int64)
    for at in range(len(requests)):
        out[at] = _admit(requests[at], -out[at], size, pages, heap, state)
    return out


@compiled_in_place
def _admit(page: int, key: int, size: int, pages: Ints, heap: Ints, state: Ints) -> int:
    """Give the page this key in a heap of (key, page) from row 1. The least goes if it is full."""
    at, evicted = pages[page, PLACE], -1
    if not at and state[0] == size:
        at, evicted = 1, heap[1, 1]
        pages[evicted, PLACE] = 0
    elif not at:
        at = state[0] = state[0] + 1
    while True:
        other = 2 * at + (2 * at < state[0] and heap[2 * at + 1, 0] < heap[2 * at, 0])
        if at > 1 and key < heap[at // 2, 0]:
            other = at // 2
        elif other > state[0] or heap[other, 0] >= key:
            break
        heap[at, 0], heap[at, 1] = heap[other, 0], heap[other, 1]
        pages[heap[at, 1], PLACE], at = at, other
    heap[at, 0], heap[at, 1], pages[page, PLACE] = key, page, at
    return int(evicted)
