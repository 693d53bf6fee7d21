"""What has been established about a minimization."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nearopt.base.tolerance import beats, meets, round_bound
from nearopt.base.typing import Floats
from nearopt.modeling.numerics.doubts import Doubt
from nearopt.modeling.program import Settings
from nearopt.modeling.solvers.options import absolute_gap_in


@dataclass
class Findings:
    """The best solution and bound, and how the search for them ended.

    Attributes:
        values: The best solution. It has passed the recheck.
        objective: That solution's objective.
        bound: A lower bound on the optimum.
        duals: For an LP, the multipliers behind the bound.
        infeasible: There is no solution.
        ray: The objective can fall without end, if there is any solution at all.
        stopped: A limit ended the search.
        doubt: Why a solver's word on the optimum was not, or should not be, taken.
        message: The solver's own last word.
        confirmation: For a doubtful model, how its status was confirmed.
        obstacle: Any other cause for which it is not settled.
    """

    values: Floats | None = None
    objective: float = np.inf
    bound: float = -np.inf
    duals: Floats | None = None
    infeasible: bool = False
    ray: bool = False
    stopped: bool = False
    doubt: Doubt | None = None
    message: str = ""
    confirmation: str = ""
    obstacle: str = ""

    def is_settled(self, step: float) -> bool:
        """Whether nothing is left to find, for an objective that moves in this step."""
        if self.infeasible or self.ray:
            return True
        return meets(round_bound(self.bound, step), self.objective, step)

    def is_near_enough(self, settings: Settings, step: float) -> bool:
        """Whether it is settled, or within the gap that the settings allow."""
        if self.is_settled(step):
            return True
        if self.values is None:
            return False
        allowed = max(settings.gap * abs(self.objective), absolute_gap_in(settings.options))
        return self.objective - round_bound(self.bound, step) <= allowed

    def is_refuted_by(self, objective: float, step: float) -> bool:
        """Whether a solution with this objective shows the claims here to be false."""
        if not np.isfinite(objective):
            return False
        return self.infeasible or beats(objective, self.bound, "min", step)


Watcher = Callable[[Findings], None]
