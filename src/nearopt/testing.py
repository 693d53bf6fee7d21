"""For your own test suite."""

from typing import Any

from nearopt.core.guarantee import Guarantee
from nearopt.core.problem import Problem
from nearopt.core.solve import AlgorithmLike
from nearopt.verification.stress.hunt import stress
from nearopt.verification.stress.worst import Worst


def assert_guarantee(
    problem_type: type[Problem],
    algorithm: AlgorithmLike,
    ratio: float | Guarantee | None = None,
    *,
    size: int = 5,
    time_limit: float | None = 10,
    evaluations: int | None = None,
    seed: int = 0,
    **options: Any,
) -> Worst:
    """Hunt for an instance that breaks the ratio, and fail with the smallest one found.

    By default the ratio is the algorithm's own. For a test that does the same on every machine, set
    `evaluations` and no time limit. It also fails if the guarantee applied to no instance.
    """
    __tracebackhide__ = True
    worst = stress(
        problem_type,
        algorithm,
        size=size,
        time_limit=time_limit,
        evaluations=evaluations,
        seed=seed,
        guarantee=ratio,
        until="violated",
        **options,
    )
    if worst.check.verdict == "no-guarantee":
        raise AssertionError(f"nothing was tested: {worst.check.note}")
    if worst.check.verdict in ("violated", "invalid"):
        raise AssertionError(f"found a counterexample\n\n{worst}")
    return worst
