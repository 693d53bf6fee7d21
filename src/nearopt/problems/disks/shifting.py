"""de Berg, Cabello and Har-Peled's scheme: stand-ins, shifted grids, and a program across cells.

Points in crowded squares move to the middles of a fine grid, and merge. A disk that is wider by the
longest move holds all that the true one does, so the stand-in's optimum is a bound. The answer is
measured against that bound on the true points, and the grid is refined until it is near enough.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.problems.disks.circles import Scene, best_centres
from nearopt.problems.disks.covers import Cover, best_cover, scene_of
from nearopt.toolbox.lists import grouped


def shifted_cover(
    points: Floats,
    weights: Floats,
    radius: float,
    hair: float,
    disks: int,
    epsilon: float,
    weigh: Callable[[Floats], float],
    run: Run,
) -> Cover:
    best, fineness = Cover(points[:1], weigh(points[:1]), np.inf), 4
    while best.weight < (1 - epsilon) * best.bound and not run.expired:
        places, masses, move = _stand_in(points, weights, radius, fineness)
        found = _over_all_shifts(
            scene_of(places, masses, radius + move, hair), disks, epsilon / 2, run
        )
        if (weight := weigh(found.centres)) >= best.weight:
            best = best._replace(centres=found.centres, weight=weight)
        best = best._replace(bound=min(best.bound, max(found.bound, best.weight)))
        fineness = 2 * fineness
        if not move:
            break
    return best


def _squares(points: Floats, side: float, shift: tuple[float, float] = (0, 0)) -> Ints:
    """A number, from 0, for the square that each point is in."""
    cells = np.floor((points - points.min(axis=0) + shift) / side)
    if cells.max() < 2**30:
        return np.unique(
            cells[:, 0].astype(np.int64) << 31 | cells[:, 1].astype(np.int64), return_inverse=True
        )[1]
    return np.unique(cells, axis=0, return_inverse=True)[1]


def _stand_in(
    points: Floats, weights: Floats, radius: float, fineness: int
) -> tuple[Floats, Floats, float]:
    """Its points and weights, and the longest move."""
    squares = _squares(points, radius)
    is_crowded = np.bincount(squares)[squares] > 2 * fineness**2
    if not is_crowded.any():
        return points, weights, 0.0
    crowd, fine = points[is_crowded], _squares(points[is_crowded], radius / fineness)
    middles = (
        np.column_stack([np.bincount(fine, axis) for axis in crowd.T]) / np.bincount(fine)[:, None]
    )
    move = float(np.hypot(*(crowd - middles[fine]).T).max())
    return (
        np.concatenate([points[~is_crowded], middles]),
        np.append(weights[~is_crowded], np.bincount(fine, weights[is_crowded])),
        move * (1 + 1e-9),
    )


def _over_all_shifts(scene: Scene, disks: int, gap: float, run: Run) -> Cover:
    """Each disk meets at most one line in each direction, so one of the shifts cuts none."""
    alone, _ = best_centres(scene, np.arange(len(scene.points)), run)
    width, best, bound = 2.001 * scene.reach, Cover(scene.points[:1], 0.0, 0.0), 0.0
    solved: dict[tuple[bytes, int], Cover] = {}
    for shift in product(width * np.arange(disks + 1), repeat=2):
        if best.weight >= (1 - gap) * disks * alone.max():
            return best._replace(bound=disks * float(alone.max()))
        cells = _squares(scene.points, width * (disks + 1), shift)
        members, tops = grouped(cells, int(cells.max()) + 1), np.zeros(cells.max() + 1)
        np.maximum.at(tops, cells, alone)
        bounds = np.minimum(
            np.outer(tops, np.arange(disks + 1)), np.bincount(cells, scene.weights)[:, None]
        )
        known: dict[tuple[int, int], Cover] = {}
        # A cell is solved only once the program, run on upper bounds, wants disks in it.
        while wanted := [share for share in _across_cells(bounds) if share not in known]:
            for cell, count in wanted:
                own = members.at(cell)
                if (key := (own.tobytes(), count)) not in solved:
                    part = Scene.of(scene.points[own], scene.weights[own], scene.orbit, scene.reach)
                    solved[key] = best_cover(part, count, gap, run)
                known[cell, count], bounds[cell, count] = solved[key], solved[key].bound
                run.check()
        parts = [known[share] for share in _across_cells(bounds)]
        bound = max(bound, sum(part.bound for part in parts))
        weight = sum(part.weight for part in parts)
        if weight > best.weight:
            best = Cover(np.concatenate([part.centres for part in parts]), weight, 0.0)
    return best._replace(bound=bound)


def _across_cells(values: Floats) -> list[tuple[int, int]]:
    """The cells that get disks, and how many, for the greatest sum of `values[cell, disks]`."""
    disks = values.shape[1] - 1
    rivals = np.unique(
        np.argpartition(-values, min(disks, len(values) - 1), axis=0)[: disks + 1, 1:]
    )
    best: list[tuple[float, list[tuple[int, int]]]] = [(0.0, [])] * (disks + 1)
    for cell in rivals.tolist():
        best = [
            max(
                [
                    best[total],
                    *(
                        (best[total - n][0] + values[cell, n], [*best[total - n][1], (cell, n)])
                        for n in range(1, total + 1)
                    ),
                ],
                key=lambda option: option[0],
            )
            for total in range(disks + 1)
        ]
    return best[-1][1]
