"""Disks that hold the most weight: greedily, and exactly."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.core.solve import solve
from nearopt.problems.covering.max_coverage import MaxCoverage
from nearopt.problems.disks.candidates import crossing_points, held_by
from nearopt.problems.disks.circles import Scene, best_centres
from nearopt.toolbox.lists import Lists
from nearopt.toolbox.maximal import maximal


class Cover(NamedTuple):
    centres: Floats
    weight: float
    bound: float


def scene_of(points: Floats, weights: Floats, radius: float, hair: float) -> Scene:
    return Scene.of(points, weights, radius + hair / 4, radius + hair / 2)


def greedy_cover(scene: Scene, disks: int, run: Run) -> tuple[Cover, Floats]:
    """Also gives the most that a disk on each point's circle holds."""
    scene = scene._replace(weights=scene.weights.copy())
    alone, places = best_centres(scene, np.arange(len(scene.points)), run)
    gains, weight = alone.copy(), 0.0
    centres: list[Floats] = []
    while len(centres) < disks and (not centres or scene.weights.any()):
        centres.append(places[np.argmax(gains)].copy())
        apart = np.hypot(*(scene.points - centres[-1]).T)
        is_held = apart <= 1.5 * scene.reach - 0.5 * scene.orbit
        weight, scene.weights[is_held] = weight + float(scene.weights[is_held].sum()), 0.0
        near = np.flatnonzero(apart <= 3.01 * scene.reach)
        gains[near], places[near] = best_centres(scene, near, run)
    bound = min(disks * float(alone.max()), weight + float(scene.weights.sum()))
    return Cover(np.array(centres), weight, max(bound, weight)), alone


def useful_disks(
    points: Floats, orbit: float, reach: float, rim_points: Floats
) -> tuple[Floats, Lists]:
    """The centres on the circles around `rim_points` whose points no other's include."""
    centres = np.concatenate([rim_points, crossing_points(rim_points, orbit)])
    sets = held_by(centres, points, reach)
    kept = maximal(sets, len(points))
    return centres[kept], sets.only(kept)


def best_cover(
    scene: Scene, disks: int, gap: float, run: Run, report: Callable[[Cover], None] = lambda _: None
) -> Cover:
    """A cover within a share `gap` of its bound, unless time runs out."""
    known, alone = greedy_cover(scene, disks, run)
    report(known)
    if known.weight >= known.bound * (1 - gap) or run.expired:
        return known
    # A disk that holds too little cannot be in a better cover, even beside the best there are.
    rims = scene.points[alone + (disks - 1) * alone.max() >= known.weight * (1 - 1e-9)]
    centres, sets = useful_disks(scene.points, scene.orbit, scene.reach, rims)
    choice = MaxCoverage(sets, disks, weights=scene.weights)
    result = solve(choice, time_limit=run.remaining, progress=lambda _: run.report())
    bound = (
        known.bound if result.bound is None else min(known.bound, max(result.bound, known.weight))
    )
    if result.objective is None or result.objective <= known.weight:
        return known._replace(bound=bound)
    return Cover(centres[list(result.solution)], result.objective, bound)
