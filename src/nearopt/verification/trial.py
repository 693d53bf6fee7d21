"""The runs of one algorithm on one instance: how many are needed, and on which seeds."""

from dataclasses import replace
from functools import cached_property

from nearopt.base.errors import InvalidSolution
from nearopt.base.result import Result
from nearopt.base.run import Run, Watcher
from nearopt.core import chance
from nearopt.core.algorithm import Algorithm
from nearopt.core.guarantee import Promise
from nearopt.core.problem import Problem
from nearopt.core.solve import solve
from nearopt.core.views.routes import by_solver
from nearopt.core.views.unaware import SKIPPED, Unaware
from nearopt.modeling.probing import NeedsEncoder
from nearopt.output.report import NO_PROMISE, Sample, Verdict
from nearopt.verification import notes
from nearopt.verification.judging import Optimum, exemption, judge, objectives_of
from nearopt.verification.worst_objective import Assumption, assumed_worst, worst_in_model

FIRST_SAMPLE = 200
LARGEST_SAMPLE = 3200
"""A guarantee about chance gets the first sample, which doubles while it decides nothing."""
WORST_CASE_SAMPLE = 1000
"""The seeds on which a randomized algorithm must keep a worst-case guarantee."""

_FEWEST_RUNS = 30
_SAMPLING_SECONDS = 30.0
"""After this long, a sample ends as soon as it has the fewest runs."""
_WORST_CASE_SECONDS = 3.0
"""After this long, a worst-case guarantee makes do with the first sample, or with as many further
runs as fit in one time limit."""


class Trial:
    """One algorithm on one instance. After `run`, `conclusion.check_of` gives its check.

    Args:
        problem: The instance.
        algorithm: What to run, with the guarantee to test.
        name: What the report calls the algorithm.
        time_limit: The seconds for each run, or None for no limit.
        seed: The first run's. Further runs take the next seeds.
        progress: As for `solve`.
        patient: Whether to take the whole sample, however long that is.

    Attributes:
        obstacle: Why the algorithm cannot run on this instance, if it cannot.
        promise: What is guaranteed on this instance, or the reason why nothing is.
        results: One for each run that ended with no fault.
        fault: What went wrong, if a run raised an error or gave an invalid solution.
        is_complete: Whether the results are all of the algorithm's outcomes, and not a sample.
    """

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm,
        name: str,
        *,
        time_limit: float | None,
        seed: int,
        progress: bool | Watcher = False,
        patient: bool = False,
    ) -> None:
        self.problem = problem
        self.algorithm = algorithm
        self.name = name
        self.time_limit = time_limit
        self.seed = seed
        self.progress = progress
        self.patient = patient

        self.obstacle = algorithm.obstacle(problem)
        self.promise: Promise | str = self.obstacle or NO_PROMISE
        if algorithm.guarantee and not self.obstacle:
            self.promise = algorithm.guarantee.on(problem, algorithm.settings)

        self.results: list[Result] = []
        self.fault: str | None = None
        self.is_complete = True
        self._dice = chance.Dice()

    def run(self, optimum: Optimum) -> None:
        """Run once, and on more seeds if the verdict against this optimum could depend on them."""
        if self.obstacle:
            return
        if self.algorithm.is_built_in:
            self._run_once()
            self._run_further(optimum)
            return

        with chance.global_generators_kept():
            with self._dice.watching(self.seed):
                self._run_once()
            self._run_further(optimum)

    @property
    def why_skipped(self) -> str | None:
        """Why the solution of an algorithm that knows nothing of a model's changes was not used."""
        if not isinstance(self.algorithm, Unaware) or not self.results:
            return None
        return self.results[-1].details.get(SKIPPED)

    def sample(self, optimum: Optimum | None) -> Sample:
        """The runs so far, as a report keeps them. `optimum` is None if there is no solution."""
        objectives = tuple(result.objective for result in self.results)
        if isinstance(self.promise, str):
            return Sample(objectives, "expectation")

        sample = Sample(objectives, self.promise.kind, self.is_complete)
        if sample.kind == "high-probability":
            return replace(sample, failure_probability=self.promise.failure_probability)
        is_estimated = sample.kind == "expectation" and not sample.is_complete
        if is_estimated and optimum is not None and self._last_run_counts():
            return replace(sample, worst_objective=self.assumption(optimum).objective)
        return sample

    def assumption(self, optimum: Optimum) -> Assumption:
        """How bad a run is taken to be at worst, in the light of the runs so far."""
        stated = self.promise.worst_objective if isinstance(self.promise, Promise) else None
        objectives = objectives_of(self.results)
        return assumed_worst(stated, lambda: self._worst_in_model, objectives, optimum)

    @cached_property
    def _worst_in_model(self) -> float | None:
        return worst_in_model(self.problem, None if self.patient else _SAMPLING_SECONDS)

    def _run_once(self) -> None:
        seed = self.seed + len(self.results)
        if self._dice.drew_globally:
            chance.seed_global_generators(seed)

        with_seed = f" with seed {seed}" if self.results else ""
        try:
            result = solve(
                self.problem,
                self.algorithm,
                time_limit=self.time_limit,
                seed=seed,
                progress=self.progress,
            )
        except NeedsEncoder:
            raise
        except InvalidSolution as error:
            self.fault = f"{notes.INVALID_SOLUTION}{with_seed}: {error}"
        except (Exception, SystemExit) as error:
            self.fault = f"{notes.RAISED}{type(error).__name__}{with_seed}: {error}"
        else:
            self.results.append(result)

    def _last_run_counts(self) -> bool:
        """Whether it gave a solution that a guarantee covers. If not, more runs are of no use."""
        if self.fault:
            return False
        last = self.results[-1]
        return last.objective is not None and exemption(last) is None

    def _run_further(self, optimum: Optimum) -> None:
        if self.algorithm.outcomes and not self._has_unlisted_randomness():
            self._run_every_outcome()
        elif isinstance(self.promise, str):
            return
        elif self.promise.kind != "worst-case":
            self._sample_for_chance(self.promise, optimum)
        elif self._is_random() and not self._is_proven_for_every_seed(self.promise):
            self._sample_for_worst_case(self.promise, optimum)

    def _run_every_outcome(self) -> None:
        """Consecutive seeds go through all the values of an algorithm's random bits."""
        while len(self.results) < self.algorithm.outcomes and self._last_run_counts():
            self._run_once()

    def _sample_for_worst_case(self, promise: Promise, optimum: Optimum) -> None:
        """Look for a seed that breaks the promise."""
        self.is_complete = False
        clock = Run()
        while len(self.results) < WORST_CASE_SAMPLE and self._last_run_counts():
            [objective] = objectives_of(self.results[-1:])
            if optimum.verdict_on(objective, promise) == Verdict.VIOLATED:
                return
            if self._has_looked_long_enough(clock):
                return
            self._run_once()

    def _has_looked_long_enough(self, clock: Run) -> bool:
        if self.patient or clock.seconds <= _WORST_CASE_SECONDS:
            return False
        if len(self.results) >= FIRST_SAMPLE or self._is_out_of_time(clock):
            return True
        # A function may use all of its time limit on every seed.
        return self.time_limit is not None and clock.seconds > self.time_limit

    def _sample_for_chance(self, promise: Promise, optimum: Optimum) -> None:
        """Double the sample until it decides a guarantee about chance."""
        self.is_complete = False
        clock = Run()
        size = FIRST_SAMPLE
        while self._grow_sample(size, clock):
            if size >= LARGEST_SAMPLE or self._is_decided(promise, optimum):
                break
            size *= 2

        runs_agree = len(set(objectives_of(self.results))) == 1
        if runs_agree and not self._is_random():
            self.is_complete = True

    def _grow_sample(self, size: int, clock: Run) -> bool:
        """Run until there are so many results, and say whether they are there and all count."""
        while self._last_run_counts():
            if len(self.results) >= size:
                return True
            if self._is_out_of_time(clock):
                return False
            self._run_once()
        return False

    def _is_out_of_time(self, clock: Run) -> bool:
        if self.patient or len(self.results) < _FEWEST_RUNS:
            return False
        return clock.seconds > _SAMPLING_SECONDS

    def _is_decided(self, promise: Promise, optimum: Optimum) -> bool:
        verdict = judge(self.sample(optimum), promise, optimum).verdict
        if verdict == Verdict.HOLDS and promise.kind == "expectation":
            return not self.assumption(optimum).is_guess  # more runs may refute a guess
        return verdict != Verdict.UNDECIDED

    def _is_random(self) -> bool:
        """Whether another seed could give another solution."""
        algorithm = self.algorithm
        if algorithm.is_built_in:
            is_listed = algorithm.name in self.problem.algorithms or algorithm.function is by_solver
            is_seeded = algorithm.takes_seed or algorithm.takes_rng
            return algorithm.randomized or (is_seeded and not is_listed)

        if algorithm.takes_seed or algorithm.random_bits or self._has_unlisted_randomness():
            return True
        # A run that drew nothing from its generator is the same for every seed.
        return algorithm.randomized or (algorithm.takes_rng and self._dice.drew_from_rng)

    def _has_unlisted_randomness(self) -> bool:
        """Whether it has a source of chance that its parameters do not show."""
        if self.algorithm.is_built_in:
            return False
        return self._dice.drew_globally or chance.has_own_generator(self.algorithm.function)

    def _is_proven_for_every_seed(self, promise: Promise) -> bool:
        """Whether this is a built-in algorithm with its own, proven guarantee."""
        if not self.algorithm.is_built_in or promise.standing != "proven":
            return False
        listed = self.problem.algorithms.get(self.algorithm.name)
        if listed is None or listed.guarantee is None:
            return False
        if listed.guarantee is self.algorithm.guarantee:
            return True
        # In a sweep, the algorithm has come through a pickle.
        return listed.guarantee.on(self.problem, self.algorithm.settings) == promise
