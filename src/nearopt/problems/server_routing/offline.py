"""The best routes, by dynamic programs over the sets of requests."""

from collections.abc import Iterator

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.compiled import SLICE, compiled_in_place

MOST_REQUESTS = 20

# A label is one way to serve a set: when it ends, its cost, its last request and its parent label.
TIME, COST, LAST, PARENT = range(4)


class Subsets:
    """The least cost of every set of requests for so many servers, from the origin at time 0.

    The cost is the last completion time, or with `adds` their sum. `apart` has the origin last.
    """

    def __init__(self, apart: Floats, releases: Floats, servers: int, adds: bool, run: Run) -> None:
        sets, self._adds, self._run = 1 << len(releases), adds, run
        self._labels = np.zeros((sets * max(1, len(releases)) // 2 + 1000, 4))
        self._labels[0, LAST] = len(releases)
        self._starts, done = np.minimum(np.arange(sets + 1), 1), 1
        self._alone = np.zeros(sets)
        while done < sets:
            done, is_full = _label(
                apart, releases, adds, self._labels, self._starts, self._alone, done
            )
            if is_full:
                require_memory(
                    3.0 * self._labels.nbytes, "the ways to serve these requests", "use mip"
                )
                self._labels = np.concatenate([self._labels, np.zeros_like(self._labels)])
            if done > 4096:
                run.check()
        # The table for all the servers is needed only where it is asked for.
        self._tables = [self._alone]
        for _ in range(min(servers, len(releases)) - 2):
            self._tables.append(self._with_one_more())
        self._is_single = min(servers, len(releases)) <= 1

    def costs(self) -> Floats:
        return self._alone if self._is_single else self._with_one_more()

    def _with_one_more(self) -> Floats:
        table, done = np.zeros(len(self._alone)), 1
        while (done := _split(self._alone, self._tables[-1], self._adds, table, done)) < len(table):
            self._run.check()
        return table

    def paths(self, chosen: int) -> tuple[list[list[int]], float]:
        """Each server's requests in order, for a set given as bits; and the cost."""
        parts, everything = [], np.arange(len(self._alone))
        join = np.add if self._adds else np.maximum
        for table in [] if self._is_single else self._tables[::-1]:
            own = everything[everything & ~chosen == 0]
            parts.append(int(own[np.argmin(join(self._alone[own], table[chosen ^ own]))]))
            chosen ^= parts[-1]
        parts.append(chosen)
        return [[*self._backwards(part)][::-1] for part in parts], float(
            join.reduce(self._alone[parts])
        )

    def _backwards(self, chosen: int) -> Iterator[int]:
        first, end = self._starts[chosen : chosen + 2]
        label = first + int(np.argmin(self._labels[first:end, COST]))
        while label:
            yield int(self._labels[label, LAST])
            label = int(self._labels[label, PARENT])


@compiled_in_place
def _label(
    apart: Floats,
    releases: Floats,
    adds: bool,
    labels: Floats,
    starts: Ints,
    alone: Floats,
    first: int,
) -> tuple[int, bool]:
    """Label some more sets. Gives the next one, and whether the labels have run out of room."""
    for chosen in range(first, min(first + 4096, len(alone))):
        used, left, alone[chosen] = starts[chosen], 0, np.inf
        for request in range(len(releases)):
            left += adds and not chosen >> request & 1
        for last in range(len(releases)):
            if not chosen >> last & 1:
                continue
            own, before = used, chosen ^ (1 << last)
            for parent in range(starts[before], starts[before + 1]):
                time = max(
                    labels[parent, TIME] + apart[int(labels[parent, LAST]), last], releases[last]
                )
                cost = time + adds * labels[parent, COST]
                used, is_beaten = _without_beaten(labels, own, used, time, cost, left)
                if used == len(labels):
                    return chosen, True
                if not is_beaten:
                    labels[used, TIME], labels[used, COST] = time, cost
                    labels[used, LAST], labels[used, PARENT] = last, parent
                    used, alone[chosen] = used + 1, min(alone[chosen], cost)
        starts[chosen + 1] = used
    return min(first + 4096, len(alone)), False


@compiled_in_place
def _without_beaten(
    labels: Floats, first: int, end: int, time: float, cost: float, left: int
) -> tuple[int, bool]:
    """Being later by t costs at most t for each request that is left."""
    for label in range(end - 1, first - 1, -1):
        later = labels[label, TIME] - time
        if labels[label, COST] + left * max(later, 0.0) <= cost:
            return end, True
        if cost + left * max(-later, 0.0) <= labels[label, COST]:
            end -= 1
            for column in range(4):
                labels[label, column] = labels[end, column]
    return end, False


@compiled_in_place
def _split(alone: Floats, others: Floats, adds: bool, table: Floats, chosen: int) -> int:
    """One server takes the set's lowest request and any more, and the others take the rest."""
    steps = 0
    while chosen < len(table) and steps < SLICE:
        free = rest = chosen & (chosen - 1)
        best = alone[chosen]
        while rest:
            one, other = alone[chosen ^ rest], others[rest]
            best = min(best, one + other if adds else max(one, other))
            rest, steps = (rest - 1) & free, steps + 1
        table[chosen], chosen = best, chosen + 1
    return chosen


def soonest_first(apart: Floats, releases: Floats, servers: int) -> list[list[int]]:
    """Again and again, the request that some server can complete soonest."""
    paths: list[list[int]] = [[] for _ in range(min(servers, len(releases)))]
    due, times = releases.copy(), np.zeros(len(paths))
    at = np.full(len(paths), len(releases))
    for _ in releases:
        ends = np.maximum(times[:, None] + apart[at, :-1], due)
        server, request = divmod(int(np.argmin(ends)), len(releases))
        times[server], at[server], due[request] = ends[server, request], request, np.inf
        paths[server].append(request)
    return paths
