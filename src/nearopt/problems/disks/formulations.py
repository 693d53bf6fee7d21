"""The models of both problems. Each chooses among the corners of the arrangement of circles."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.run import Run
from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Bools, Floats, Ints, Points
from nearopt.modeling.blocks import NotInModel
from nearopt.modeling.model import Model
from nearopt.problems.disks.centring import centred
from nearopt.problems.disks.cover_search import WIDE, scene_of
from nearopt.problems.disks.covers import useful_disks
from nearopt.problems.disks.geometry.arrangement import crossing_points, edge_crossings, held_by
from nearopt.problems.disks.lightest import CLEAR, Lightest, out_of_doubt
from nearopt.toolbox.lists import Lists

if TYPE_CHECKING:
    from nearopt.problems.disks.avoidance import DiskAvoidance
    from nearopt.problems.disks.cover import DiskCover

_SAME_PLACE_HAIRS = 2000
"""A centre this near to a candidate is at it: `out_of_doubt` moves a centre up to half as far."""


def cover_model(problem: "DiskCover") -> Model:
    """Build maximum coverage over the candidate centres that no other dominates.

    Args:
        problem: The instance to model.

    Returns:
        A model with the variables `place` and `covered`, and the rows `disks` and `cover`.
    """
    scene = scene_of(problem)
    candidates, _ = useful_disks(scene, is_rim=np.ones(len(scene.points), dtype=bool))

    # The scene has its points in an order of its own, so list each candidate's points afresh.
    weighted_points, _ = problem.weighted
    middles, orbits = problem.surface.circles(weighted_points, problem.radius + WIDE * problem.hair)
    held = held_by(candidates, middles, orbits + scene.margin)
    positions = np.flatnonzero(problem.weights) if problem.weights.any() else np.zeros(1, int)

    def decode(values: Mapping[str, Floats]) -> Floats:
        return centred(problem, candidates[values["place"] > 0.5]).centres

    places = problem.surface.from_map(candidates)
    points_of = Lists(held.starts, positions[held.items])
    model = Model("max", decode=decode, encode=partial(_encode_cover, problem, places, points_of))
    keys = map(tuple, places.tolist())
    place = model.add_variables("place", keys, upper=1, integer=True)
    covered = model.add_variables("covered", problem.ids, upper=1, cost=problem.weights)
    model.add_rows("disks", ["total"], [(0, place, 1)], upper=problem.disks)
    model.add_rows(
        "cover",
        problem.ids,
        [(range(len(covered)), covered, 1), (positions[held.items], place[held.owners()], -1)],
        upper=0,
    )
    covers = "disks at the candidate centres"
    if not problem.weights.all():
        covers += ", with no point of weight 0 counted as covered"
    return model.bind(problem, whole=["covered"], covers=covers)


def _encode_cover(
    problem: "DiskCover", places: Floats, points_of: Lists, solution: Points
) -> dict[str, ArrayLike]:
    """A disk stands for a candidate that holds its points, and no point that is left uncovered.

    Where several do, and the centre is at none of them, they get NaN.
    """
    centres = problem.centres(solution)
    has_weight = problem.weights > 0
    is_covered = problem.held(centres) & has_weight

    def count_in_each(is_marked: Bools) -> Ints:
        return np.bincount(points_of.owners()[is_marked[points_of.items]], minlength=len(places))

    adds_nothing = count_in_each(has_weight & ~is_covered) == 0
    placed = np.zeros(len(places))
    for centre in centres:
        is_own = problem.held(centre[None]) & has_weight
        if not is_own.any():
            continue

        fits = adds_nothing & (count_in_each(is_own) == is_own.sum())
        if not fits.any():
            raise NotInModel(
                f"the model has only candidate centres, and each that holds the points of the "
                f"disk at {tuple(centre.tolist())} also holds a point that is left uncovered",
                {"covered": is_covered},
            )

        is_here = fits & (places == centre).all(axis=1)
        choices = is_here if is_here.any() else fits
        if choices.sum() == 1:
            placed[choices] = 1
        else:
            placed[choices & (placed == 0)] = np.nan
    return {"place": placed, "covered": is_covered}


def avoidance_model(problem: "DiskAvoidance") -> Model:
    """Build the choice of one candidate centre, at the cost of the weight that its disk holds.

    Args:
        problem: The instance to model.

    Returns:
        A model with the variables `place` and the row `disks`.
    """
    centres, costs = _weighed_corners(problem)

    # A gap may be too narrow for any of these. Then a candidate stands for it, at its bound.
    search = Lightest(problem, problem.weights[problem.nearby])
    search.prove(Run())
    if search.bound < costs.min() * (1 - ROUNDING):
        is_other = (centres != search.centre).any(axis=1)
        centres = np.vstack([centres[is_other], search.centre])
        costs = np.append(costs[is_other], search.bound)

    def decode(values: Mapping[str, Floats]) -> Floats:
        chosen = centres[np.argmax(values["place"])]
        centre, _ = out_of_doubt(problem, problem.points[problem.nearby], chosen)
        return centre

    model = Model(decode=decode, encode=partial(_encode_centre, problem, centres, costs))
    keys = map(tuple, centres.tolist())
    place = model.add_variables("place", keys, upper=1, integer=True, cost=costs)
    model.add_rows("disks", ["total"], [(0, place, 1)], lower=1, upper=1)
    return model.bind(problem, covers="disks at the candidate centres")


def _encode_centre(
    problem: "DiskAvoidance", candidates: Floats, costs: Floats, solution: Points
) -> dict[str, ArrayLike]:
    """A candidate elsewhere may hold the same points, but a row on `place` is about the place."""
    [centre] = problem.centres(solution)
    distances = problem.surface.distances(candidates, centre)
    weighs_the_same = np.isclose(costs, problem.evaluate(solution), rtol=ROUNDING, atol=0)
    distances = np.where(weighs_the_same, distances, np.inf)

    if distances.min() > _SAME_PLACE_HAIRS * problem.hair:
        raise NotInModel(f"the centre {tuple(centre.tolist())} is none of the model's candidates")
    return {"place": np.arange(len(candidates)) == distances.argmin()}


def _weighed_corners(problem: "DiskAvoidance") -> tuple[Floats, Floats]:
    """The corners of the arrangement of the circles and the region's edges, and their weights."""
    surface, area, hair = problem.surface, problem.area, problem.hair
    middles, orbits = surface.circles(problem.points[problem.nearby], problem.radius)
    clear_orbits = orbits + CLEAR * hair
    on_map = [
        crossing_points(middles, clear_orbits),
        middles + np.outer(clear_orbits, [1, 0]),  # for the circles that cross nothing
        edge_crossings(area.inner_fence(hair), middles, clear_orbits),
    ]
    centres = np.concatenate([problem.region, surface.from_map(np.concatenate(on_map))])
    centres = np.unique(centres[area.contains(centres)], axis=0)

    held = held_by(surface.to_map(centres), middles, orbits + hair)
    weights = problem.weights[problem.nearby][held.items]
    return centres, np.asarray(np.bincount(held.owners(), weights, minlength=len(centres)))
