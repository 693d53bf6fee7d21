"""Bar-Noy, Cheilaris, Feng and Levin's approximation scheme, for any fixed number of rounds D.

Guess each round's cost W and chance F, with guessed cost C = sum of W F. A cell is large in round d
if its probability times W(2) + ... + W(d) is above a share s of C. Enumerate where cells are large,
and let an LP place the rest. A basic solution splits at most 2D - 1 cells, and moving each to the
last of its rounds adds at most s C. So the first guess that works is within (1 + growth)^2 *
(1 + (2D - 1) s) of the optimum.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nearopt.base.checks import number
from nearopt.base.errors import SolverError
from nearopt.base.result import Status
from nearopt.base.run import OutOfTime, Run
from nearopt.base.typing import Bools, Floats
from nearopt.core.algorithm import Outcome
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.problems.paging.data import PagingProblem
from nearopt.problems.paging.guesses import SLACK, Guess, by_rising_cost
from nearopt.problems.paging.ordered import Plan, by_ratio, plan_from
from nearopt.problems.paging.placings import placings

_SOME = 1e-9
"""The least part of a cell that counts as being in a round."""


def approximate(problem: PagingProblem, *, run: Run, epsilon: float = 0.25) -> Outcome:
    promise, rounds = 1 + 0.999 * number("epsilon", epsilon, positive=True), problem.useful_rounds
    growth, share = promise**0.35 - 1, (promise**0.3 - 1) / (2 * rounds - 1)
    shares, costs = problem.shares[0], problem.costs
    details: dict[str, Any] = {"guesses": 0, "lps": 0, "most_fractional": 0}
    if not costs.any():
        return Outcome([range(len(costs))], details=details)
    order = by_ratio(shares, costs)
    for guess in by_rising_cost(shares, costs, problem.curve(order), rounds, growth, run):
        details["guesses"] += 1
        run.check()
        is_large = (
            np.outer(shares, np.cumsum(guess.round_costs) - guess.round_costs[0])
            > share * guess.cost
        )
        for allowed in placings(shares[order], costs[order], guess, is_large[order], run):
            allowed = allowed[np.argsort(order)]
            result = guess_lp(problem, guess, allowed).solve(run=run.part())
            details["lps"] += 1
            if result.status == Status.INFEASIBLE:
                continue
            if result.status != Status.OPTIMAL and run.expired:
                raise OutOfTime
            assert result.values is not None
            parts = np.array(list(result.values["assign"].values())).reshape(allowed.shape)
            details["most_fractional"] = int(((parts > _SOME).sum(axis=1) > 1).sum())
            rounds_of = [(np.flatnonzero(row) + 1).tolist() for row in allowed]
            details["guess"] = {name: values.tolist() for name, values in guess._asdict().items()}
            details["guess"]["allowed"] = rounds_of
            return Outcome(result.solution, details=details)
    raise SolverError("no guess gave a feasible LP, though one must; try units nearer to 1")


def guess_lp(problem: PagingProblem, guess: Guess, allowed: Bools) -> Model:
    """`assign[cell, round]` within the guessed costs and chances. Its solution is rounded."""
    shares, costs, (count, rounds) = problem.shares[0], problem.costs, allowed.shape

    def decode(values: Mapping[str, Floats]) -> Plan:
        return plan_from(
            rounds - 1 - np.argmax(values["assign"].reshape(count, rounds)[:, ::-1] > _SOME, axis=1)
        )

    model = Model(decode=decode)
    numbers = range(1, rounds + 1)
    cell, turn = np.indices(allowed.shape)
    keys = Keys((problem.cells, cell.ravel()), (numbers, turn.ravel()))
    paid = np.outer(shares, np.cumsum(guess.round_costs))
    assign = model.add_variables("assign", keys, upper=allowed, cost=paid * allowed).reshape(
        allowed.shape
    )
    model.add_rows("once", problem.cells, [(cell, assign, 1)], lower=1, upper=1)
    model.add_rows(
        "cost", numbers, [(turn, assign, costs[:, None] * allowed)], upper=guess.round_costs * SLACK
    )
    later = [
        (at - 1, assign[:, at:], (shares[:, None] * allowed)[:, at:]) for at in range(1, rounds)
    ]
    model.add_rows("chance", numbers[1:], later, upper=guess.chances[1:] * SLACK)
    return model
