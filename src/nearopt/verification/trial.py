"""The runs of one algorithm on one instance, and the check that they come to."""

import math
import statistics
from dataclasses import replace

from nearopt.base.errors import InvalidSolution
from nearopt.base.result import Result, Status
from nearopt.base.run import Run, Watcher
from nearopt.core.algorithm import Algorithm
from nearopt.core.guarantee import Promise, ratio
from nearopt.core.problem import Problem
from nearopt.core.solve import solve
from nearopt.verification.judging import Optimum, frequency_verdict, mean_interval
from nearopt.verification.report import NO_PROMISE, Check, Verdict

_FIRST_SAMPLE = 200
_LARGEST_SAMPLE = 3200
_FEWEST_RUNS = 30
"""With fewer, a sample decides nothing."""
_SAMPLING_SECONDS = 30.0


class Trial:
    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm,
        name: str,
        time_limit: float | None,
        seed: int,
        progress: bool | Watcher,
    ) -> None:
        self.problem, self.algorithm, self.name = problem, algorithm, name
        self.time_limit, self.seed, self.progress = time_limit, seed, progress
        self.outcomes = algorithm.outcomes
        self.results: list[Result] = []
        self.fault: str | None = None
        self.obstacle = algorithm.obstacle(problem)
        guarantee = algorithm.guarantee
        self.promise: Promise | str = self.obstacle or (
            guarantee.on(problem, algorithm.settings) if guarantee else NO_PROMISE
        )

    @property
    def is_sampled(self) -> bool:
        return isinstance(self.promise, Promise) and self.promise.kind != "worst-case"

    def run(self, optimum: Optimum) -> None:
        """Run once; or, for a guarantee about chance, until the sample decides or time is up."""
        if self.obstacle:
            return
        self._run_once()
        if self.outcomes:
            while len(self.results) < self.outcomes and self._last_run_counts():
                self._run_once()
            return
        clock, wanted = Run(_SAMPLING_SECONDS), _FIRST_SAMPLE
        while self.is_sampled and self._last_run_counts():
            if len(self.results) >= wanted:
                if wanted == _LARGEST_SAMPLE or self.check(optimum).verdict != Verdict.UNDECIDED:
                    return
                wanted *= 2
            if clock.expired and len(self.results) >= _FEWEST_RUNS:
                return
            self._run_once()

    def _run_once(self) -> None:
        seed = self.seed + len(self.results)
        which = f" with seed {seed}" if self.results else ""
        try:
            self.results.append(
                solve(
                    self.problem,
                    self.algorithm,
                    time_limit=self.time_limit,
                    seed=seed,
                    progress=self.progress,
                )
            )
        except InvalidSolution as error:
            self.fault = f"invalid solution{which}: {error}"
        except (Exception, SystemExit) as error:
            self.fault = f"raised {type(error).__name__}{which}: {error}"

    def _last_run_counts(self) -> bool:
        if self.fault:
            return False
        last = self.results[-1]
        return last.objective is not None and not last.details.get("unfinished")

    def check(self, optimum: Optimum | None) -> Check:
        """`optimum` is None where the instance is infeasible."""
        check = Check(self.name, Verdict.NO_GUARANTEE, runs=len(self.results))
        if self.results:
            seconds = statistics.fmean(result.seconds for result in self.results)
            check = replace(check, seconds=seconds, result=self.results[0])
        if optimum is None:
            return replace(check, note="the instance is infeasible")
        if self.obstacle:
            return replace(check, note=f"not run, as it {self.obstacle}")
        promise = self.promise
        if isinstance(promise, Promise):
            check = replace(check, guarantee=promise.ratio, additive=promise.additive)
        if self.fault:
            return replace(check, verdict=Verdict.INVALID, note=self.fault)
        last = self.results[-1]
        if last.objective is None:
            return self._without_solution(check, last, optimum)
        check = self._measured(check, optimum)
        if isinstance(promise, str):
            remark = last.details.get("note") if promise == NO_PROMISE else None
            return replace(check, note=str(remark or promise))
        if last.details.get("unfinished"):
            note = f"{last.reason or 'it did not finish'}, and its guarantee is for a finished run"
            return replace(check, guarantee=None, additive=0.0, note=note)
        for withdrawn in filter(None, (r.details.get("withdrawn") for r in self.results)):
            return replace(check, guarantee=None, additive=0.0, note=f"withdrawn, as {withdrawn}")
        if optimum.high < 0:
            note = "a ratio needs an optimum that is not negative"
            return replace(check, guarantee=None, additive=0.0, note=note)
        return self._judged(check, promise, optimum)

    def _without_solution(self, check: Check, last: Result, optimum: Optimum) -> Check:
        is_feasible = math.isfinite(optimum.high if optimum.sense == "min" else optimum.low)
        if last.status == Status.INFEASIBLE and is_feasible:
            note = "it called the instance infeasible, but there is a solution"
            return replace(check, verdict=Verdict.INVALID, note=note)
        verdict = Verdict.NO_GUARANTEE if check.guarantee is None else Verdict.UNDECIDED
        return replace(
            check, verdict=verdict, note=f"no solution: {last.reason or 'none was found'}"
        )

    def _objectives(self) -> list[float]:
        return [result.objective for result in self.results if result.objective is not None]

    def _span(self) -> tuple[float, float]:
        """Where the objective that the guarantee speaks of lies."""
        objectives = self._objectives()
        kind = self.promise.kind if isinstance(self.promise, Promise) else "expectation"
        if kind == "expectation" and self.outcomes:
            return (statistics.mean(objectives),) * 2
        if kind == "expectation" and self.is_sampled:
            return mean_interval(objectives)
        if kind == "worst-case":
            return ((max if self.problem.sense == "min" else min)(objectives),) * 2
        return min(objectives), max(objectives)

    def _measured(self, check: Check, optimum: Optimum) -> Check:
        objectives = self._objectives()
        low, high = self._span()
        objective = low if low == high else statistics.mean(objectives)
        check = replace(check, objective=objective)
        if not optimum.has_ratios:
            return check
        proven = ratio(objective, optimum.low) if optimum.low == optimum.high else None
        return replace(check, ratio=proven, ratio_bounds=optimum.ratio_bounds(self._span()))

    def _judged(self, check: Check, promise: Promise, optimum: Optimum) -> Check:
        notes = [] if promise.standing == "proven" else [f"the guarantee is {promise.standing}"]
        if promise.kind == "high-probability":
            each = [optimum.verdict((value, value), promise) for value in self._objectives()]
            verdict = frequency_verdict(each, promise.failure_probability, bool(self.outcomes))
            notes.append(
                f"missed on {each.count(Verdict.VIOLATED)} of {len(each)} seeds, "
                f"where a share of {promise.failure_probability:.3g} may miss"
            )
        else:
            verdict = optimum.verdict(self._span(), promise)
            if self.outcomes:
                what = "exact expectation" if promise.kind == "expectation" else "worst"
                notes.append(f"the {what} of all {check.runs} outcomes")
            elif promise.kind == "expectation":
                notes.append(f"in expectation, judged on the mean of {check.runs} seeds")
        if remark := self.results[0].details.get("note"):
            notes.append(str(remark))
        if verdict == Verdict.VIOLATED and optimum.sense == "min" and promise.ratio < 1:
            notes.append("this problem minimizes, so even the optimum has the ratio 1")
        if verdict == Verdict.UNDECIDED and optimum.low != optimum.high:
            notes.append("the optimum is not proven, and the bound leaves both answers open")
        return replace(check, verdict=verdict, note="; ".join(notes))
