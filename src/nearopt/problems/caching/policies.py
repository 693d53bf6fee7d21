"""The eviction policies. `step(page)` gives the page to evict, a frozenset of them, or None."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from nearopt.base.checks import whole_number
from nearopt.base.limits import require_memory
from nearopt.base.typing import Ints
from nearopt.core.policy import Policy
from nearopt.problems.caching import rules


@dataclass(frozen=True)
class Setting:
    size: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", whole_number("size", self.size, 1))


class Rule(Policy):
    """One compiled rule serves both single steps and whole traces."""

    _columns = 3

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.size, self.faults = min(setting.size, 2**62), 0
        self.cached: set[Hashable] = set()
        self._numbers: dict[Hashable, int] = {}
        self._names: list[Hashable] = []
        self._state = np.zeros(2, dtype=np.int64)
        self._pages, self._heap = (np.zeros((0, n), dtype=np.int64) for n in (self._columns, 2))

    def step(self, request: Hashable) -> Hashable:
        if request not in self._numbers:
            self._numbers[request] = len(self._names)
            self._names.append(request)
        evicted = int(self.serve(np.array([self._numbers[request]]), len(self._names))[0])
        self.faults += request not in self.cached
        if evicted == rules.FLUSH:
            flushed, self.cached = frozenset(self.cached), {request}
            return flushed
        self.cached.add(request)
        if evicted < 0:
            return None
        self.cached.remove(self._names[evicted])
        return self._names[evicted]

    def serve(self, requests: Ints, pages: int) -> Ints:
        """The evictions for further requests, to pages numbered below `pages`."""
        if len(self._pages) < pages + 2:
            rows = max(pages + 2, 2 * len(self._pages))
            require_memory(8.0 * rows * self._columns, "the pages' histories", "keep less history")
            self._pages, self._heap = (_grown(table, rows) for table in (self._pages, self._heap))
        self._apply(requests, out := np.empty(len(requests), dtype=np.int64))
        return out

    @abstractmethod
    def _apply(self, requests: Ints, out: Ints) -> None: ...


def _grown(table: Ints, rows: int) -> Ints:
    grown = np.zeros((rows, table.shape[1]), dtype=np.int64)
    grown[: len(table)] = table
    return grown


class LeastRecentlyUsed(Rule):
    def _apply(self, requests: Ints, out: Ints) -> None:
        rules.by_queue(requests, self.size, True, self._pages, self._state, out)


class FirstInFirstOut(Rule):
    def _apply(self, requests: Ints, out: Ints) -> None:
        rules.by_queue(requests, self.size, False, self._pages, self._state, out)


class FlushWhenFull(Rule):
    def _apply(self, requests: Ints, out: Ints) -> None:
        rules.by_flushing(requests, self.size, self._pages, self._state, out)


class LeastFrequentlyUsed(Rule):
    _history = 0

    def _apply(self, requests: Ints, out: Ints) -> None:
        rules.by_history(
            requests, self.size, self._history, self._pages, self._heap, self._state, out
        )


class LruK(LeastFrequentlyUsed):
    """A page's history outlives its eviction."""

    def __init__(self, setting: Setting, history: int = 3) -> None:
        self._history = whole_number("history", history, 1)
        self._columns = rules.TIMES + self._history
        super().__init__(setting)


class Lru2(LruK):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, 2)
