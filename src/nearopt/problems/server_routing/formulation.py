"""A MIP: which request follows which, and when each is completed."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from nearopt.base.typing import Floats
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term


def sequence_model(
    apart: Floats,
    releases: Floats,
    servers: int,
    adds: bool,
    names: Sequence[Hashable],
    as_solution: Callable[[list[list[int]]], Any],
) -> Model:
    count, each = len(releases), np.arange(len(releases))
    one, other = np.nonzero(~np.eye(count, dtype=bool))
    earliest = np.maximum(releases, apart[-1, :-1])
    unit = float(earliest.max()) / 100 or 1.0
    horizon = (earliest.max() + apart[:-1, :-1].max(axis=0).sum()) / unit

    def decode(values: Mapping[str, Floats]) -> Any:
        used = values["follow"] > 0.5
        following = dict(zip(one[used].tolist(), other[used].tolist(), strict=True))
        paths = [[request] for request in np.flatnonzero(values["first"] > 0.5).tolist()]
        for path in paths:
            while path[-1] in following:
                path.append(following.pop(path[-1]))
        return as_solution(paths)

    model = Model(decode=decode)
    pairs = np.arange(len(one))
    keys = Keys((names, one), (names, other))
    first = model.add_variables("first", names, upper=1, integer=True)
    follow = model.add_variables("follow", keys, upper=1, integer=True)
    done = model.add_variables(
        "done", names, lower=earliest / unit, upper=horizon, cost=adds * unit / count
    )
    model.add_rows("servers", ["total"], [(0, first, 1)], upper=min(servers, count))
    model.add_rows("enter", names, [(each, first, 1), (other, follow, 1)], lower=1, upper=1)
    model.add_rows("leave", names, [(one, follow, 1)], upper=1)
    slack = horizon + (apart[one, other] - earliest[other]) / unit
    terms: list[Term] = [(pairs, done[other], 1), (pairs, done[one], -1), (pairs, follow, -slack)]
    model.add_rows("travel", keys, terms, lower=apart[one, other] / unit - slack)
    # Travel times alone would let requests at one place follow each other in a ring.
    rank = model.add_variables("rank", names, upper=count - 1)
    terms = [(pairs, rank[other], 1), (pairs, rank[one], -1), (pairs, follow, -count)]
    model.add_rows("order", keys, terms, lower=1 - count)
    if not adds:
        end = model.add_variables("makespan", ["all"], upper=horizon, cost=unit)
        model.add_rows("end", names, [(each, end, 1), (each, done, -1)], lower=0)
    return model
