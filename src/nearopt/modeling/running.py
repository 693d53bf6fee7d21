"""One call of `Model.solve`, from its arguments to its result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from nearopt.base.checks import whole_number
from nearopt.base.result import Instance, Interrupted, Result
from nearopt.base.run import Run
from nearopt.modeling.lookup import Lookup
from nearopt.modeling.program import Program, Settings
from nearopt.modeling.pulp_bridge import Registry
from nearopt.modeling.reading import Decoder, Reading
from nearopt.modeling.solving import minimize
from nearopt.modeling.store import Store


@dataclass(frozen=True)
class Task:
    """A model as it stands when it is solved.

    Attributes:
        store: All its blocks.
        program: Their arrays.
        registry: Which column each PuLP variable stands for.
        decode: From the values to a solution, if they stand for one.
        problem: The instance that it is a model of, if any.
        is_altered: Whether it says anything other than that problem's own formulation.
        own_rows: How many of the rows came with that formulation.
    """

    store: Store
    program: Program
    registry: Registry
    decode: Decoder | None
    problem: Instance | None
    is_altered: bool
    own_rows: int


def solve_task(
    task: Task,
    run: Run,
    *,
    solver: str,
    seed: int,
    threads: int,
    start: Mapping[str, ArrayLike] | None,
) -> Result:
    """Solve a model within a run's time. `Model.solve` explains the other arguments."""
    settings = Settings(
        solver,
        whole_number("seed", seed),
        whole_number("threads", threads, 1),
        start=None if start is None else task.store.flatten(start),
    )
    reading = Reading(
        store=task.store,
        program=task.program,
        decode=task.decode,
        problem=task.problem,
        altered=task.is_altered,
        own_rows=task.own_rows,
        solver=solver,
        run=run,
        lookup=Lookup(task.registry),
    )

    try:
        found = minimize(task.program.minimizing(), settings, run, reading.watch)
        return reading.result(found)
    except KeyboardInterrupt:
        so_far = replace(reading.result(reading.latest), reason="interrupted")
        raise Interrupted(so_far) from None
