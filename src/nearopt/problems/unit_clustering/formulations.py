"""The offline problem as a set cover."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import NotInModel
from nearopt.modeling.model import Model
from nearopt.problems.unit_clustering.boxes import clusters_from, full_boxes
from nearopt.problems.unit_clustering.widths import Axis
from nearopt.toolbox.lists import Lists, grouped

if TYPE_CHECKING:
    from nearopt.problems.unit_clustering.problem import UnitClustering


def covering_model(problem: "UnitClustering") -> Model:
    """Build the model that covers the points with the fewest full boxes.

    Args:
        problem: The instance to model.

    Returns:
        A model with the variables `take`, keyed by each box's lowest corner, and the rows `cover`.
    """
    axes = [Axis(coordinates) for coordinates in problem.points.T]
    boxes = full_boxes(axes, as_written=True)
    corners = [tuple(problem.points[members].min(axis=0).tolist()) for members in boxes.as_lists()]

    def decode(values: Mapping[str, Floats]) -> Ints:
        return clusters_from(boxes, np.flatnonzero(values["take"] > 0.5), axes)

    def encode(clusters: Sequence[int]) -> dict[str, ArrayLike]:
        return {"take": _boxes_taken(clusters, problem.points, boxes, corners)}

    model = Model(decode=decode, encode=encode)
    take = model.add_variables("take", corners, upper=1, integer=True, cost=1)
    model.add_rows("cover", problem.ids, [(boxes.items, take[boxes.owners()], 1)], lower=1)
    return model.bind(problem, covers="clusters that are made from full boxes")


def _boxes_taken(
    clusters: Sequence[int], points: Floats, boxes: Lists, corners: list[tuple[float, ...]]
) -> Floats:
    """A cluster stands for the full box with its lowest corner, or else for any that holds it.

    Where that leaves a choice, the boxes get NaN. Each cluster needs a point that lies in no box
    of another cluster, since fewer boxes might otherwise do, which would be another solution.
    """
    names, cluster_of = np.unique(clusters, return_inverse=True)
    boxes_at = boxes.transposed(len(points))

    taken = np.zeros(len(corners))
    claims = np.zeros(len(points), dtype=np.int64)  # how many clusters' boxes hold each point
    for members in grouped(cluster_of, len(names)).as_lists():
        around, shared_points = np.unique(
            boxes_at.only(np.array(members)).items, return_counts=True
        )
        choices = around[shared_points == len(members)].tolist()
        corner = tuple(points[members].min(axis=0).tolist())
        choices = [box for box in choices if corners[box] == corner] or choices

        taken[choices] = 1 if len(choices) == 1 else np.nan
        claims[np.unique(boxes.items[boxes.places(choices)])] += 1

    without_own_point = np.setdiff1d(cluster_of, cluster_of[claims == 1])
    if len(without_own_point):
        raise NotInModel(
            f"the model has only full boxes, and those around the other clusters hold all of "
            f"cluster {names[without_own_point[0]]}"
        )
    return taken
