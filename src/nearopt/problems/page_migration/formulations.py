"""Page migration as one unit of flow through the steps."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term

if TYPE_CHECKING:
    from nearopt.problems.page_migration.problem import PageMigration

_BYTES_PER_VARIABLE = 500.0


def flow_model(problem: "PageMigration") -> Model:
    """`move[step, a, b]` says that a serves the step's request, and b holds the page after it."""
    positions = problem.positions
    steps, nodes, _ = positions.shape
    require_memory(
        _BYTES_PER_VARIABLE * steps * nodes**2, f"a flow of {steps:,} steps", "use exact"
    )

    step, source, target = np.indices((steps, nodes, nodes))
    distances = np.linalg.norm(positions[:, :, None] - positions[:, None], axis=3)
    reaching = (distances + 1) * (source != target)
    costs = reaching[step, source, problem.requests[step]] + problem.page_size * reaching

    def decode(values: Mapping[str, Floats]) -> list[int]:
        chosen_pairs = values["move"].reshape(steps, -1).argmax(axis=1)
        return [int(node) for node in chosen_pairs % nodes]

    def encode(holders: Sequence[int]) -> dict[str, ArrayLike]:
        moves = np.zeros((steps, nodes, nodes))
        moves[np.arange(steps), [0, *holders[:-1]], list(holders)] = 1
        return {"move": moves.ravel()}

    model = Model(decode=decode, encode=encode)
    times = range(steps)
    names = problem.nodes
    keys = Keys((times, step.ravel()), (names, source.ravel()), (names, target.ravel()))
    move = model.add_variables("move", keys, upper=1, integer=True, cost=costs.ravel())
    move = move.reshape(step.shape)

    # What leaves a node at a step is what came to it at the step before. Node 0 starts with it.
    leaving: Term = (step * nodes + source, move, 1)
    arrived: Term = ((step * nodes + target)[1:], move[:-1], -1)
    supply = np.arange(steps * nodes) == 0
    keys = Keys((times, step[..., 0].ravel()), (names, source[..., 0].ravel()))
    model.add_rows("balance", keys, [leaving, arrived], lower=supply, upper=supply)
    return model.bind(problem)
