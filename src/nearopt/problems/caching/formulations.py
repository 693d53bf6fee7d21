"""The interval model: a page is kept from one request to its next, or is loaded again."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term
from nearopt.problems.caching.data import NO_PAGE, Evictions

if TYPE_CHECKING:
    from nearopt.problems.caching.problem import Caching

_BYTES_PER_REQUEST = 2000.0


def interval_model(problem: "Caching") -> Model:
    """`keep[t]` holds request t's page until its next; `held[t]` counts the other pages at t."""
    requests = problem.numbers
    count = len(requests)
    require_memory(_BYTES_PER_REQUEST * count, f"a model of {count:,} requests", "use exact")

    # An interval runs from a request to the next one for the same page.
    by_page = np.argsort(requests, kind="stable")
    is_same_page = requests[by_page[1:]] == requests[by_page[:-1]]
    starts = by_page[:-1][is_same_page]
    ends = by_page[1:][is_same_page]
    is_repeat = ends == starts + 1  # there is no request between at which to evict the page

    def decode(values: Mapping[str, Floats]) -> Evictions:
        kept = set(starts[values["keep"] > 0.5].tolist())
        evictions = problem.named(_evictions_that_keep(kept, requests, problem.size))
        is_dropped = (values["keep"] <= 0.5) & ~is_repeat
        return _with_faults_at(ends[is_dropped], evictions, problem)

    def encode(evictions: Evictions) -> dict[str, ArrayLike]:
        is_kept = ~problem.faults(evictions)[ends]
        changes = np.zeros(count)
        changes[starts[is_kept] + 1] += 1
        changes[ends[is_kept]] -= 1
        return {"keep": is_kept, "held": np.cumsum(changes)}

    # Every request is a fault, except at the end of an interval that is kept.
    model = Model(offset=count, decode=decode, encode=encode)
    keep = model.add_variables(
        "keep", starts.tolist(), lower=is_repeat, upper=1, integer=True, cost=-1
    )
    held = model.add_variables("held", count, upper=min(problem.size, count) - 1)

    times = np.arange(count)
    terms: list[Term] = [
        (times, held, 1),
        (times[1:], held[:-1], -1),
        (starts + 1, keep, -1),
        (ends, keep, 1),
    ]
    model.add_rows("balance", count, terms, lower=0, upper=0)
    return model.bind(problem, whole=["held"])


def _evictions_that_keep(kept: set[int], requests: Ints, size: int) -> Ints:
    """Evictions that spare the pages of the `kept` requests until they are next asked for."""
    evicted = np.full(len(requests), NO_PAGE)
    cached: set[int] = set()
    evictable: dict[int, None] = {}  # a set that keeps its order
    for at, page in enumerate(requests.tolist()):
        evictable.pop(page, None)
        if page not in cached and len(cached) == size:
            victim, _ = evictable.popitem()
            cached.remove(victim)
            evicted[at] = victim

        cached.add(page)
        if at not in kept:
            evictable[page] = None
    return evicted


def _with_faults_at(times: Ints, evictions: Evictions, problem: "Caching") -> Evictions:
    """A page that would still be cached at one of these requests is evicted at the one before."""
    entries = list(evictions)
    hits = times[~problem.faults(evictions)[times]]
    for at in hits.tolist():
        page, victim = problem.requests[at], entries[at - 1]
        entries[at - 1] = page if victim is None else frozenset({victim, page})
    return tuple(entries)
