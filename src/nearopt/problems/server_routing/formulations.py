"""The offline problem as a MIP: which request follows which, and when each is completed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.display import show
from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Keys, NotInModel
from nearopt.modeling.model import Model
from nearopt.problems.server_routing.routes import Routes, visit_times
from nearopt.problems.server_routing.spaces import Waypoint

if TYPE_CHECKING:
    from nearopt.problems.server_routing.problem import ServerRouting

_BYTES_PER_PAIR = 2000.0
_TIME_UNITS = 100
"""Times are rescaled so that the latest of the earliest completions is this, to suit solvers."""
_ROOM_FOR_ROUNDING = 1 + 1e-9
"""Beside late releases, short trips are rounded out of the horizon, which must still hold them."""
_NOBODY = -1


def sequence_model(problem: "ServerRouting") -> Model:
    """Build the model with big-M rows for the travel times.

    Args:
        problem: The instance to model.

    Returns:
        A model with the variables `first`, `follow`, `done`, `rank` and perhaps `makespan`.
    """
    ids, count = problem.ids, len(problem.ids)
    require_memory(_BYTES_PER_PAIR * count**2, f"a model of {count:,} requests", "use a policy")
    is_latency = problem.objective == "latency"

    requests = np.arange(count)
    before, after = np.nonzero(~np.eye(count, dtype=bool))
    pairs = np.arange(len(before))
    pair_keys = Keys((ids, before), (ids, after))

    distances = problem.distances
    travel = distances[before, after]
    earliest = np.maximum(problem.releases, distances[-1, :-1])
    unit = float(earliest.max()) / _TIME_UNITS or 1.0
    horizon = (earliest.max() + distances[:-1, :-1].max(axis=0).sum()) / unit
    horizon *= _ROOM_FOR_ROUNDING

    def decode(values: Mapping[str, Floats]) -> list[list[Waypoint]]:
        is_used = values["follow"] > 0.5
        successors = dict(zip(before[is_used].tolist(), after[is_used].tolist(), strict=True))
        paths = [[request] for request in np.flatnonzero(values["first"] > 0.5).tolist()]
        for path in paths:
            while path[-1] in successors:
                path.append(successors.pop(path[-1]))
        return problem.timed(paths)

    def encode(routes: Routes) -> dict[str, ArrayLike]:
        times, predecessors = _completions(problem, routes)
        times = np.maximum(times, earliest)  # they differ only by what `evaluate` forgives
        values: dict[str, ArrayLike] = {
            "first": predecessors == _NOBODY,
            "follow": predecessors[after] == before,
            "done": times / unit,
        }
        if not is_latency:
            values["makespan"] = [times.max() / unit]

        if times.max() / unit > horizon:
            raise NotInModel(
                f"the last request is completed at {show(times.max())}, "
                f"and the model's horizon is {show(horizon * unit)}",
                values,
            )
        return values

    model = Model(decode=decode, encode=encode)
    first = model.add_variables("first", ids, upper=1, integer=True)
    follow = model.add_variables("follow", pair_keys, upper=1, integer=True)
    done = model.add_variables(
        "done", ids, lower=earliest / unit, upper=horizon, cost=unit / count if is_latency else 0.0
    )

    model.add_rows("servers", ["total"], [(0, first, 1)], upper=min(problem.servers, count))
    model.add_rows("enter", ids, [(requests, first, 1), (after, follow, 1)], lower=1, upper=1)
    model.add_rows("leave", ids, [(before, follow, 1)], upper=1)

    big_m = horizon + (travel - earliest[after]) / unit
    model.add_rows(
        "travel",
        pair_keys,
        [(pairs, done[after], 1), (pairs, done[before], -1), (pairs, follow, -big_m)],
        lower=travel / unit - big_m,
    )

    # Travel times alone would let requests at one place follow each other in a ring.
    rank = model.add_variables("rank", ids, upper=count - 1)
    model.add_rows(
        "order",
        pair_keys,
        [(pairs, rank[after], 1), (pairs, rank[before], -1), (pairs, follow, -count)],
        lower=1 - count,
    )

    if not is_latency:
        makespan = model.add_variables("makespan", ["all"], upper=horizon, cost=unit)
        model.add_rows("end", ids, [(requests, makespan, 1), (requests, done, -1)], lower=0)
    return model.bind(problem, covers=f"routes that are finished by {show(horizon * unit)}")


def _completions(problem: "ServerRouting", routes: Routes) -> tuple[Floats, Ints]:
    """When each request is completed, and which one its server completed just before it."""
    visits = visit_times(problem, routes)
    times, servers = visits.min(axis=0), visits.argmin(axis=0)

    order = np.lexsort((times, servers))
    is_same_server = servers[order[1:]] == servers[order[:-1]]
    predecessors = np.full(len(times), _NOBODY)
    predecessors[order[1:][is_same_server]] = order[:-1][is_same_server]
    return times, predecessors
