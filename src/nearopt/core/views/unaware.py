"""An algorithm of the original problem, run for a model with changes that it knows nothing of."""

from dataclasses import dataclass, fields, replace
from typing import Any

from nearopt.base.errors import InvalidSolution
from nearopt.base.run import OutOfTime, Run
from nearopt.core.algorithm import Algorithm, Outcome, as_outcome

NO_GUARANTEE = "built-in guarantees do not carry over to a changed model"
CANNOT_RESPECT = "cannot respect the added rows"
SKIPPED = "skipped"
"""The key in a result's details that says why the algorithm's solution could not be used."""


@dataclass(frozen=True)
class Unaware(Algorithm):
    """It runs on the original instance. Its solution counts only if it keeps the added rules."""

    @classmethod
    def of_original(cls, algorithm: Algorithm) -> "Unaware":
        """The same algorithm, without the guarantee that was proven for the original problem."""
        parts = {field.name: getattr(algorithm, field.name) for field in fields(algorithm)}
        return replace(cls(**parts), guarantee=None)

    def obstacle(self, problem: Any) -> str | None:
        """Find why the algorithm cannot run on the original instance.

        Args:
            problem: The changed model's problem.
        """
        return super().obstacle(problem.original)

    def call(self, problem: Any, seed: int, run: Run) -> Outcome:
        """Run the algorithm, and hold its solution against the added rules.

        Args:
            problem: The changed model's problem.
            seed: For its randomness.
            run: Its clock.
        """
        if problem._changes.are_none:
            return as_outcome(super().call(problem.original, seed, run))

        own_run = run.part()  # its objectives and bounds are the original problem's
        try:
            outcome = as_outcome(super().call(problem.original, seed, own_run))
        except OutOfTime:
            outcome = Outcome.timed_out(own_run.solution)
        outcome = replace(outcome, bound=None, details={**outcome.details, "note": NO_GUARANTEE})
        if outcome.solution is None:
            return outcome

        problem.original.evaluate(outcome.solution)  # a fault of its own is still a fault
        try:
            problem.evaluate(outcome.solution)
        except InvalidSolution as error:
            why = f"{CANNOT_RESPECT}: {error}"
            return Outcome(reason=f"{self.name} {why}", details={SKIPPED: why})
        return outcome
