"""Each algorithm's entry function, with its guarantee, running time and source."""

from typing import TYPE_CHECKING

from nearopt.base.checks import number
from nearopt.base.run import Run
from nearopt.core.algorithm import Outcome
from nearopt.problems.capacitated.exact import solve_exactly

if TYPE_CHECKING:
    from nearopt.problems.capacitated.problem import CapacitatedLocation


def exact(problem: "CapacitatedLocation", *, run: Run, seed: int = 0, gap: float = 0) -> Outcome:
    """Find the optimum. The time is exponential at worst.

    Args:
        problem: The instance.
        run: The clock, and where progress is reported.
        seed: For any randomness.
        gap: The search stops once its solution is proven to be within this share of the optimum.

    Returns:
        The best solution and a lower bound, or the proof that there is no solution.
    """
    return solve_exactly(problem, run=run, seed=seed, gap=min(number("gap", gap), 1))
