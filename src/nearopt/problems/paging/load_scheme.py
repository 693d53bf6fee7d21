"""Alon, Azar, Woeginger and Yadid's scheme for load balancing, which pages a typical user."""

import math

import numpy as np

from nearopt.base.checks import number
from nearopt.base.run import Run
from nearopt.core.algorithm import Outcome
from nearopt.problems.paging.data import PagingProblem
from nearopt.problems.paging.ordered import plan_from
from nearopt.problems.paging.partition import Partition


def balanced_within(problem: PagingProblem, *, run: Run, epsilon: float = 0.1) -> Outcome:
    """Round the large cells up, replace the small by equal lumps, and partition those exactly.

    With L the mean load and a grain g, a lump is L/g and sizes are multiples of L/g^2. That raises
    the loads' norm by at most 3/g of the optimum's. Paging costs 1 plus the squared norm, halved.
    """
    promise = 1 + 1.999 * number("epsilon", epsilon, positive=True)
    grain = math.ceil(3 / (math.sqrt(promise) - 1))
    sizes, rounds = problem.shares[0], problem.useful_rounds
    order, round_of = np.argsort(-sizes, kind="stable"), np.zeros(len(sizes), dtype=np.int64)
    # A cell of at least the mean load has a round to itself in some optimum.
    later = np.cumsum(sizes[order[::-1]])[::-1]
    alone = next(
        (at for at in range(rounds - 1) if sizes[order[at]] * (rounds - at) < later[at]), rounds - 1
    )
    round_of[order[:alone]] = np.arange(rounds - 1, rounds - 1 - alone, -1)
    order, rounds = order[alone:], rounds - alone
    if rounds == 1:
        return Outcome(plan_from(round_of), details={"grain": grain, "rounded_sizes": 0})
    units = sizes[order] * (rounds * grain**2 / later[alone])
    large = int(np.count_nonzero(units > grain))
    rounded = np.append(
        np.ceil(units[:large]), np.full(math.ceil(units[large:].sum() / grain), grain)
    )
    search = Partition(rounded, rounds, run, lambda _: None)
    is_proven = search.solve()
    round_of[order[:large]] = search.part_of[:large]
    # Small cells fill each round's lumps in turn, and the last may stick out.
    room = grain * np.cumsum(np.bincount(search.part_of[large:], minlength=rounds))
    starts = np.cumsum(units[large:]) - units[large:]
    round_of[order[large:]] = np.minimum(np.searchsorted(room, starts, "right"), rounds - 1)
    details = {"grain": grain, "rounded_sizes": len(rounded)}
    reason = None if is_proven else "the rounded instance is too large to solve exactly"
    return Outcome(plan_from(round_of), reason=reason, unfinished=not is_proven, details=details)
