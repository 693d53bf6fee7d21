"""The MIP of paging, for one user or several.

`paged[cell, round]` says that the cell's turn has come by that round. `waits[i, j]` is 1 unless
cell i is paged before cell j, so that a user in i leaves j to be paid for.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term
from nearopt.problems.paging.plans import Plan, plan_from_rounds

if TYPE_CHECKING:
    from nearopt.problems.paging.data import PagingProblem

_BYTES_PER_ROW = 600.0


def precedence_model(problem: "PagingProblem") -> Model:
    """The model that decides, for each pair of cells, whether one is paged before the other."""
    cell_count = len(problem.costs)
    rounds = problem.useful_rounds
    size = cell_count**2 * (rounds + 3 * len(problem.shares) * problem.needed)
    require_memory(_BYTES_PER_ROW * size, f"a model of {size:,} rows", "use exact")

    def decode(values: Mapping[str, Floats]) -> Plan:
        is_unpaged = values["paged"].reshape(cell_count, rounds) < 0.5
        return plan_from_rounds(is_unpaged.sum(axis=1))

    def encode(plan: Plan) -> dict[str, ArrayLike]:
        round_of = np.zeros(cell_count, dtype=np.int64)
        for turn, cells in enumerate(plan):
            round_of[list(cells)] = turn
        is_paged = round_of[:, None] <= np.arange(rounds)
        does_wait = round_of[:, None] >= round_of
        return {"paged": is_paged.ravel(), "waits": does_wait.ravel()}

    model = Model(decode=decode, encode=encode)
    paged = _add_paged(model, problem)
    _rule_out_gaps(model, paged)
    waits = _add_waits(model, problem)
    _add_order(model, problem, paged, waits)
    if len(problem.shares) > 1:
        _add_chances_of_going_on(model, problem, waits)
    return model.bind(problem)


def _add_paged(model: Model, problem: "PagingProblem") -> Ints:
    """Every cell has been paged by the last round, and one that has been paged stays so."""
    rounds = problem.useful_rounds
    numbers = range(1, rounds + 1)
    cell, turn = np.indices((len(problem.costs), rounds)).reshape(2, -1)
    is_last = turn == rounds - 1
    keys = Keys((problem.cells, cell), (numbers, turn))
    paged = model.add_variables("paged", keys, lower=is_last, upper=1, integer=True)

    early = np.flatnonzero(~is_last)
    rows = np.arange(len(early))
    keys = Keys((problem.cells, cell[early]), (numbers, turn[early]))
    model.add_rows("stays", keys, [(rows, paged[early], 1), (rows, paged[early + 1], -1)], upper=0)
    return paged.reshape(-1, rounds)


def _rule_out_gaps(model: Model, paged: Ints) -> None:
    """A round is empty only once every cell has been paged.

    A plan drops its empty rounds, so a gap would move a cell out of the round that a row asks for.
    """
    cell_count, rounds = paged.shape
    turns = np.arange(rounds - 1)
    terms: list[Term] = [
        (turns, paged[:, :-1], cell_count),
        (turns[1:], paged[:, :-2], 1 - cell_count),
    ]
    model.add_rows("no gap", range(1, rounds), terms, lower=cell_count)


def _add_waits(model: Model, problem: "PagingProblem") -> Ints:
    """For one user these carry the objective: the probability of i times the cost of j."""
    cell_count = len(problem.costs)
    if len(problem.shares) == 1:
        cost = np.outer(problem.shares[0], problem.costs).ravel()
    else:
        cost = np.zeros(cell_count**2)
    is_same_cell = np.eye(cell_count, dtype=bool).ravel()
    waits = model.add_variables("waits", _pairs(problem), lower=is_same_cell, upper=1, cost=cost)
    return waits.reshape(cell_count, cell_count)


def _add_order(model: Model, problem: "PagingProblem", paged: Ints, waits: Ints) -> None:
    """Cell i waits for j if j is paged by some round, and i is not paged by the one before."""
    cells = problem.cells
    cell_count, rounds = paged.shape

    differ = ~np.eye(cell_count, dtype=bool)
    here, there, turn = np.nonzero(np.repeat(differ[:, :, None], rounds, axis=2))
    rows = np.arange(len(turn))
    later = turn > 0
    terms: list[Term] = [
        (rows, waits[here, there], 1),
        (rows, paged[there, turn], -1),
        (rows[later], paged[here[later], turn[later] - 1], 1),
    ]
    keys = Keys((cells, here), (cells, there), (range(1, rounds + 1), turn))
    model.add_rows("order", keys, terms, lower=0)

    # Two cells cannot each come before the other. These rows only tighten the LP.
    here, there = np.triu_indices(cell_count, 1)
    rows = np.arange(len(here))
    terms = [(rows, waits[here, there], 1), (rows, waits[there, here], 1)]
    model.add_rows("either", Keys((cells, here), (cells, there)), terms, lower=1)


def _add_chances_of_going_on(model: Model, problem: "PagingProblem", waits: Ints) -> None:
    """The objective for several users, whose products are linearized one user at a time.

    `at most t of m[j]` is the chance that at most t of the first m users are found before cell j.
    Given the cell i that user m is in, it is that for t of m - 1 if i waits, and else for t - 1.
    """
    users = len(problem.shares)
    pairs = _pairs(problem)
    pair_rows = np.arange(waits.size).reshape(waits.shape)
    cell_rows = np.arange(len(waits))

    before: dict[int, Ints] = {}  # for each t, the variables of the users before this one
    for user, shares in enumerate(problem.shares, 1):
        # Only those counts matter from which the other users can still lead to one too few.
        fewest = max(0, problem.needed - 1 - (users - user))
        now = {}
        for found in range(fewest, min(problem.needed, user)):
            name = f"at most {found} of {user}"
            given = model.add_variables(f"{name} given", pairs, upper=1).reshape(waits.shape)

            terms: list[Term] = [(pair_rows, given, 1), (pair_rows, waits, -1)]
            lower = 0
            if found in before:  # otherwise there are no more than `found` users before this one
                terms.append((pair_rows, before[found], -1))
                lower = -1
            model.add_rows(f"{name} if it waits", pairs, terms, lower=lower)

            if found > 0:
                terms = [(pair_rows, given, 1), (pair_rows, before[found - 1], -1)]
                model.add_rows(f"{name} if not", pairs, terms, lower=0)

            cost = problem.costs if user == users else 0.0
            now[found] = model.add_variables(name, problem.cells, upper=1, cost=cost)
            terms = [(cell_rows, now[found], 1), (cell_rows, given, -shares[:, None])]
            model.add_rows(f"{name} mean", problem.cells, terms, lower=0)
        before = now


def _pairs(problem: "PagingProblem") -> Keys:
    """A key for each ordered pair of cells."""
    here, there = np.indices((len(problem.costs), len(problem.costs))).reshape(2, -1)
    return Keys((problem.cells, here), (problem.cells, there))
