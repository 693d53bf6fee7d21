"""What the search knows: the best sites, and an upper bound."""

import math

from nearopt.base.run import Run
from nearopt.problems.dispersion.data import Gaps
from nearopt.siting.choices import Choices


class Bracket:
    """The two ends between which the optimum lies.

    Args:
        gaps: The costs between the sites.
        choices: The rules about the sites.
        run: Where each better solution and bound is reported.
        gap: The share of the objective by which the two ends may differ when the search stops.

    Attributes:
        best: The best open sites so far, or None.
        lower: Their objective, or minus infinity.
        upper: A proven bound on the optimum, which is minus infinity if there is no solution.
    """

    def __init__(self, gaps: Gaps, choices: Choices, run: Run, gap: float) -> None:
        self.gaps = gaps
        self.choices = choices
        self.run = run
        self.best: list[int] | None = None
        self.lower = -math.inf
        self.upper = math.inf
        self._gap = gap

    @property
    def is_closed(self) -> bool:
        """Whether the search may stop."""
        if self.upper <= self.lower:
            return True
        if self.best is None:
            return False
        return self._gap == math.inf or self.upper - self.lower <= self._gap * self.lower

    def offer(self, sites: list[int]) -> bool:
        """Keep these k sites if they are the best so far, and say whether they are."""
        spacing = self.gaps.least(sites)
        if spacing <= self.lower or not self.choices.keeps_added_rows(sites):
            return False
        self.best, self.lower = sites, spacing
        self.run.report(sites, spacing)
        return True

    def cap(self, bound: float) -> None:
        """Take note of a proven bound."""
        if bound < self.upper:
            self.upper = bound
            self.run.report(bound=bound)
