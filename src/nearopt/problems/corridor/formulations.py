"""The flow model: from one corner of a room, a unit flows along chosen walls to each other room."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.limits import require_memory
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term
from nearopt.problems.corridor.walls import CorridorSolution

if TYPE_CHECKING:
    from nearopt.problems.corridor.problem import Corridor

_BYTES_PER_ROOM_AND_WALL = 2000.0


def flow_model(
    problem: "Corridor", root_corners: Sequence[int] | None = None, is_useful: Bools | None = None
) -> Model:
    """Build the directed multicommodity flow model, with a commodity for each room.

    Args:
        problem: The plan.
        root_corners: The corners where the flow may start. By default, those of one room.
        is_useful: Which of `problem.walls.arcs` may carry flow. By default, all.

    Returns:
        A model with the variables `build`, `root`, `lead` and `flow`. With the defaults it is open
        to added rows: it also has `feed`, and only trees can be built.
    """
    walls, points = problem.walls, problem.walls.points
    rooms = len(walls.on_room)
    require_memory(
        _BYTES_PER_ROOM_AND_WALL * rooms * len(walls.ends),
        f"a model of {rooms:,} rooms",
        "use connect",
    )

    roots = np.array(root_corners or min(walls.on_room, key=len))
    kept_arcs = np.arange(len(walls.arcs)) if is_useful is None else np.flatnonzero(is_useful)
    tails, heads = walls.arcs[kept_arcs].T
    kept_walls, wall_of_arc = np.unique(kept_arcs % len(walls.ends), return_inverse=True)

    def decode(values: Mapping[str, Floats]) -> CorridorSolution:
        built = kept_walls[values["build"] > 0.5].tolist()
        chosen_root = int(roots[np.argmax(values["root"])])
        return problem.as_solution(walls.tree_in(chosen_root, built))

    def encode(corridor: CorridorSolution) -> dict[str, ArrayLike]:
        corner, used = problem.tree_of(corridor)
        is_on_tree = np.isin(roots, np.append(walls.ends[used], corner))
        return {"build": np.isin(kept_walls, used), "root": np.where(is_on_tree, np.nan, 0)}

    is_complete = root_corners is None and is_useful is None
    model = Model(decode=decode, encode=encode if is_complete else None)
    wall_keys = Keys((points, walls.ends[kept_walls, 0]), (points, walls.ends[kept_walls, 1]))
    build = model.add_variables(
        "build", wall_keys, upper=1, integer=True, cost=walls.lengths[kept_walls]
    )
    root = model.add_variables("root", [points[corner] for corner in roots], upper=1, integer=True)
    lead = model.add_variables("lead", Keys((points, tails), (points, heads)), upper=1)

    model.add_rows("one root", ["total"], [(0, root, 1)], lower=1, upper=1)
    led_less_built: list[Term] = [(wall_of_arc, lead, 1), (range(len(build)), build, -1)]
    model.add_rows("one way", wall_keys, led_less_built, lower=0 if is_complete else None, upper=0)
    flow = _add_flows(model, problem, tails, heads, lead)

    # What comes to a corner goes on, except at the room's own corners, where it may stay.
    may_stay = np.zeros((rooms, len(points)), dtype=bool)
    for room, corners in enumerate(walls.on_room):
        may_stay[room, corners] = True
    first_rows = np.arange(rooms)[:, None] * len(points)
    net_inflow: list[Term] = [
        (first_rows + heads, flow, 1),
        (first_rows + tails, flow, -1),
        (first_rows + roots, root, 1),
    ]
    room_of_row, corner_of_row = np.indices(may_stay.shape).reshape(2, -1)
    keys = Keys((problem.ids, room_of_row), (points, corner_of_row))
    model.add_rows("balance", keys, net_inflow, lower=0, upper=may_stay)
    if is_complete:
        _add_tree_rows(model, problem, roots)
    return model.bind(problem)


def _add_tree_rows(model: Model, problem: "Corridor", roots: Ints) -> None:
    """Rule out cycles and loose walls. No optimum has them, until a row asks for some wall."""
    points = problem.walls.points
    tails, heads = problem.walls.arcs.T
    lead, root = model.columns("lead"), model.columns("root")
    model.add_rows("one way in", points, [(heads, lead, 1), (roots, root, 1)], upper=1)

    # A further flow from the root leaves an equal share at each corner that a wall leads to.
    keys = Keys((points, tails), (points, heads))
    feed = model.add_variables("feed", keys, upper=1)
    arcs = np.arange(len(feed))
    model.add_rows("feed along", keys, [(arcs, feed, 1), (arcs, lead, -1)], upper=0)
    surplus: list[Term] = [
        (roots, root, 1),
        (heads, feed, 1),
        (tails, feed, -1),
        (heads, lead, -1 / len(points)),
    ]
    model.add_rows("fed", points, surplus, lower=0)


def _add_flows(model: Model, problem: "Corridor", tails: Ints, heads: Ints, lead: Ints) -> Ints:
    """Add a flow for each room and arc, which may only go the way that the corridor leads."""
    points = problem.walls.points
    shape = len(problem.ids), len(tails)
    room, arc = np.indices(shape).reshape(2, -1)
    keys = Keys((problem.ids, room), (points, tails[arc]), (points, heads[arc]))
    flow = model.add_variables("flow", keys, upper=1).reshape(shape)

    rows = np.arange(flow.size).reshape(shape)
    model.add_rows("along", keys, [(rows, flow, 1), (rows, lead, -1)], upper=0)
    return flow
