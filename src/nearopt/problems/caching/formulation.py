"""The interval model: a page is kept from one request to its next, or is loaded again."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term


def interval_model(requests: Ints, size: int, named: Callable[[Ints], Any]) -> Model:
    """`keep[t]` holds request t's page until its next; `held[t]` counts the other pages at t."""
    count = len(requests)
    require_memory(2000.0 * count, f"a model of {count:,} requests", "use exact")
    order = np.argsort(requests, kind="stable")
    again = requests[order[1:]] == requests[order[:-1]]
    starts, ends = order[:-1][again], order[1:][again]

    def decode(values: Mapping[str, Floats]) -> Any:
        kept, evicted = set(starts[values["keep"] > 0.5].tolist()), np.full(count, -1)
        cached: set[int] = set()
        spare: dict[int, None] = {}
        for at, page in enumerate(requests.tolist()):
            spare.pop(page, None)
            if page not in cached and len(cached) == size:
                cached.remove(victim := spare.popitem()[0])
                evicted[at] = victim
            cached.add(page)
            if at not in kept:
                spare[page] = None
        return named(evicted)

    model, times = Model(offset=count, decode=decode), np.arange(count)
    keep = model.add_variables("keep", starts.tolist(), upper=1, integer=True, cost=-1)
    held = model.add_variables("held", count, upper=min(size, count) - 1)
    terms: list[Term] = [(times, held, 1), (times[1:], held[:-1], -1)]
    terms += [(starts + 1, keep, -1), (ends, keep, 1)]
    model.add_rows("balance", count, terms, lower=0, upper=0)
    return model
