"""How badly an algorithm does on one instance, as quickly as that can be known."""

import math
import statistics
from typing import NamedTuple

from nearopt.base.errors import InputError
from nearopt.base.result import Status
from nearopt.base.run import Run
from nearopt.core.algorithm import Algorithm
from nearopt.core.guarantee import Promise, ratio
from nearopt.core.problem import Problem
from nearopt.core.solve import solve
from nearopt.verification.judging import Optimum
from nearopt.verification.report import Verdict

_SECONDS_EACH = 2.0
_SAMPLE = 24


class Measure(NamedTuple):
    """Later is worse for the algorithm."""

    fault: int
    """2 for an invalid answer, 1 for a broken guarantee, and otherwise 0."""
    badness: float
    """The ratio; when maximizing, its inverse."""
    excess: float
    """How much of the guarantee is used up."""


class Gauge:
    def __init__(self, algorithm: Algorithm, clock: Run, most: float) -> None:
        self.algorithm, self.clock, self.count, self.most = algorithm, clock, 0, most
        self.keeps_conditions = algorithm.guarantee is not None
        self._settings = algorithm.settings

    @property
    def is_spent(self) -> bool:
        return self.count >= self.most or self.clock.expired

    def measure(self, problem: Problem, seed: int) -> Measure | None:
        """None if the instance does not count: outside the conditions, infeasible or too slow."""
        self.count += 1
        algorithm, limit = self.algorithm, min(_SECONDS_EACH, self.clock.remaining + 0.1)
        if algorithm.obstacle(problem):
            return None
        promise = algorithm.guarantee.on(problem, self._settings) if algorithm.guarantee else ""
        if self.keeps_conditions and isinstance(promise, str):
            return None
        best = solve(problem, time_limit=limit)
        if best.status != Status.OPTIMAL or best.objective is None or best.objective < 0:
            return None
        is_sampled = isinstance(promise, Promise) and promise.kind != "worst-case"
        is_mean = not isinstance(promise, Promise) or promise.kind == "expectation"
        runs = _SAMPLE if is_sampled else 1
        if algorithm.outcomes and is_mean:
            runs, is_sampled = algorithm.outcomes, False
        try:
            results = [
                solve(problem, algorithm, time_limit=limit, seed=seed + at) for at in range(runs)
            ]
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError) and algorithm.options:
                raise
            return Measure(2, math.inf, math.inf)
        if any(result.status == Status.INFEASIBLE for result in results):
            return Measure(2, math.inf, math.inf)
        objectives = [
            r.objective
            for r in results
            if r.objective is not None and not r.details.keys() & {"unfinished", "withdrawn"}
        ]
        if len(objectives) < len(results):
            return None
        objective = statistics.fmean(objectives)
        badness = (
            ratio(objective, best.objective)
            if problem.sense == "min"
            else ratio(best.objective, objective)
        )
        if isinstance(promise, str):
            return Measure(0, badness, badness)
        optimum = Optimum(problem.sense, best.objective, best.objective)
        is_broken = (
            not is_sampled and optimum.verdict((objective, objective), promise) == Verdict.VIOLATED
        )
        allowed = (
            promise.ratio * best.objective
            + (1 if problem.sense == "min" else -1) * promise.additive
        )
        excess = ratio(objective, allowed) if problem.sense == "min" else ratio(allowed, objective)
        return Measure(int(is_broken), badness, excess)
