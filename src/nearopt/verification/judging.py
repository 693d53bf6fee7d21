"""From objectives and what is known of the optimum to ratios and a verdict."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from nearopt.base.tolerance import ROUNDING
from nearopt.core.guarantee import Promise, ratio
from nearopt.verification.report import Verdict

RISK = 1e-4
"""The chance, each time a sample is looked at, that its interval misses on one side."""

Interval = tuple[float, float]


@dataclass(frozen=True)
class Optimum:
    """The optimum lies in [low, high]. They are equal when it is proven."""

    sense: str
    low: float
    high: float
    is_whole: bool = False

    @property
    def has_ratios(self) -> bool:
        """Ratios mean something only where the optimum cannot be negative."""
        return self.low >= 0 or (self.sense == "min" and self.high >= 0)

    def ratio_bounds(self, objectives: Interval) -> Interval:
        low = ratio(objectives[0], self.high)
        high = ratio(objectives[1], self.low) if self.low >= 0 else math.inf
        return (
            (max(low, 1.0), max(high, 1.0))
            if self.sense == "min"
            else (min(low, 1.0), min(high, 1.0))
        )

    def verdict(self, objectives: Interval, promise: Promise) -> Verdict:
        """Whether an objective in this interval keeps the promise, whatever the optimum is."""
        best, worst = objectives if self.sense == "min" else objectives[::-1]
        hardest, easiest = (self.low, self.high) if self.sense == "min" else (self.high, self.low)
        if self._keeps(worst, hardest, promise):
            return Verdict.HOLDS
        return Verdict.UNDECIDED if self._keeps(best, easiest, promise) else Verdict.VIOLATED

    def _keeps(self, objective: float, optimum: float, promise: Promise) -> bool:
        sign = 1 if self.sense == "min" else -1
        limit = (promise.ratio * optimum if promise.ratio else 0.0) + sign * promise.additive
        if math.isinf(limit):
            return sign * limit > 0
        # Whole numbers are exact, so there only the ratio itself has been rounded.
        slack = (2.0**-51 if self.is_whole else ROUNDING) * abs(limit)
        return sign * (objective - limit) <= slack


def mean_interval(objectives: Sequence[float]) -> Interval:
    """Where the expectation lies, by Student's t."""
    from scipy.special import stdtrit

    if len(objectives) < 2:
        return -math.inf, math.inf
    mean, count = statistics.mean(objectives), len(objectives)
    margin = stdtrit(count - 1, 1 - RISK) * statistics.stdev(objectives) / math.sqrt(count)
    return mean - float(margin), mean + float(margin)


def frequency_verdict(
    verdicts: Sequence[Verdict], allowed: float, are_all: bool = False
) -> Verdict:
    """Whether runs fail at most so often, by binomial tails unless they are all the outcomes."""
    from scipy.special import bdtr, bdtrc

    count, certain = len(verdicts), verdicts.count(Verdict.VIOLATED)
    possible = count - verdicts.count(Verdict.HOLDS)
    if are_all:
        if possible <= allowed * count:
            return Verdict.HOLDS
        return Verdict.VIOLATED if certain > allowed * count else Verdict.UNDECIDED
    if allowed >= 1 or bdtr(possible, count, allowed) < RISK:
        return Verdict.HOLDS
    if certain and bdtrc(certain - 1, count, allowed) < RISK:
        return Verdict.VIOLATED
    return Verdict.UNDECIDED
