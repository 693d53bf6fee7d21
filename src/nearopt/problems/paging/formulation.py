"""The MIP of paging.

`paged[cell, round]` says that the cell's turn has come by that round. `waits[i, j]` is 1 unless
cell i is paged before cell j, so that a user in i leaves j to be paid for.
"""

from collections.abc import Mapping

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term
from nearopt.problems.paging.data import PagingProblem
from nearopt.problems.paging.ordered import Plan, plan_from


def precedence_model(problem: PagingProblem) -> Model:
    cells, count, rounds = problem.cells, len(problem.costs), problem.useful_rounds
    size = count**2 * (rounds + 3 * len(problem.shares) * problem.needed)
    require_memory(600.0 * size, f"a model of {size:,} rows", "use exact")

    def decode(values: Mapping[str, Floats]) -> Plan:
        return plan_from((values["paged"].reshape(count, rounds) < 0.5).sum(axis=1))

    model, numbers = Model(decode=decode), range(1, rounds + 1)
    cell, turn = np.indices((count, rounds)).reshape(2, -1)
    keys = Keys((cells, cell), (numbers, turn))
    paged = model.add_variables("paged", keys, lower=turn == rounds - 1, upper=1, integer=True)
    early = np.flatnonzero(turn < rounds - 1)
    rows, keys = np.arange(len(early)), Keys((cells, cell[early]), (numbers, turn[early]))
    model.add_rows("stays", keys, [(rows, paged[early], 1), (rows, paged[early + 1], -1)], upper=0)
    paged = paged.reshape(count, rounds)

    here, there = np.indices((count, count)).reshape(2, -1)
    pairs, is_single = Keys((cells, here), (cells, there)), len(problem.shares) == 1
    cost = problem.shares[0, here] * problem.costs[there] * is_single
    waits = model.add_variables("waits", pairs, lower=here == there, upper=1, cost=cost).reshape(
        count, count
    )
    here, there, turn = np.nonzero(
        np.broadcast_to(~np.eye(count, dtype=bool)[..., None], (count, count, rounds))
    )
    rows, later = np.arange(len(turn)), turn > 0
    terms: list[Term] = [(rows, waits[here, there], 1), (rows, paged[there, turn], -1)]
    terms.append((rows[later], paged[here[later], turn[later] - 1], 1))
    model.add_rows("order", Keys((cells, here), (cells, there), (numbers, turn)), terms, lower=0)
    here, there = np.triu_indices(count, 1)
    rows, keys = np.arange(len(here)), Keys((cells, here), (cells, there))
    model.add_rows(
        "either", keys, [(rows, waits[here, there], 1), (rows, waits[there, here], 1)], lower=1
    )
    if not is_single:
        _add_products(model, problem, waits, pairs)
    return model.bind(problem)


def _add_products(model: Model, problem: PagingProblem, waits: Ints, pairs: Keys) -> None:
    """`at most t of m[j]` is the chance that so few of the first m users are found before cell j.

    Given the cell i that user m is in, it is that for t of m - 1 if i waits, and else for t - 1.
    """
    users, need, count = len(problem.shares), problem.needed, len(problem.costs)
    rows, earlier = np.arange(count * count).reshape(count, count), dict[int, Ints]()
    for user, shares in enumerate(problem.shares, 1):
        latest = {}
        for found in range(max(0, need - 1 - users + user), min(need, user)):
            name = f"at most {found} of {user}"
            given = model.add_variables(f"{name} given", pairs, upper=1).reshape(count, count)
            same: list[Term] = [(rows, earlier[found], -1)] if found in earlier else []
            model.add_rows(
                f"{name} if it waits",
                pairs,
                [(rows, given, 1), (rows, waits, -1), *same],
                lower=-len(same),
            )
            if found:
                model.add_rows(
                    f"{name} if not",
                    pairs,
                    [(rows, given, 1), (rows, earlier[found - 1], -1)],
                    lower=0,
                )
            latest[found] = model.add_variables(
                name, problem.cells, upper=1, cost=problem.costs * (user == users)
            )
            mean: list[Term] = [(rows[0], latest[found], 1), (rows[0], given, -shares[:, None])]
            model.add_rows(f"{name} mean", problem.cells, mean, lower=0)
        earlier = latest
