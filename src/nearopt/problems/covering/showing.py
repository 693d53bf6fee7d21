"""The tables and the pictures of both covering problems."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.display import show
from nearopt.base.tables import rows_of
from nearopt.base.typing import Bools, Ints, Tables
from nearopt.problems.covering.data import Copies, SetProblem, is_counted, times_covered
from nearopt.siting.distances import Distances
from nearopt.siting.maps import Map
from nearopt.toolbox.figures import stacked_bars

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nearopt.problems.covering.max_coverage import MaxCoverage
    from nearopt.problems.covering.set_multicover import SetMulticover


def multicover_tables(problem: SetMulticover, copies: Copies) -> Tables:
    """The tables "sets" and "elements", for these `copies` of the sets of the `problem`."""
    sets = rows_of(
        set=[problem.set_ids[position] for position in copies],
        copies=copies.values(),
        size=[len(problem.members.at(position)) for position in copies],
        cost=[float(problem.costs[position] * count) for position, count in copies.items()],
    )
    elements = rows_of(
        element=problem.elements,
        demand=problem.demands,
        covered=times_covered(problem, copies).astype(np.int64),
    )
    return {"sets": sets, "elements": elements}


def coverage_tables(problem: MaxCoverage, chosen: tuple[int, ...]) -> Tables:
    """The tables "sets" and "elements", for the `chosen` sets of the `problem`."""
    members = [problem.members.at(position) for position in chosen]
    times = times_covered(problem, dict.fromkeys(chosen, 1))
    sets = rows_of(
        set=[problem.set_ids[position] for position in chosen],
        size=[len(held) for held in members],
        weight=[float(problem.weights[held].sum()) for held in members],
        cost=problem.costs[list(chosen)],
        alone=[float(problem.weights[held[times[held] == 1]].sum()) for held in members],
    )
    names = [*problem.set_ids, None]
    elements = rows_of(
        element=problem.elements,
        weight=problem.weights,
        counted=is_counted(times, unique=problem.unique),
        set=[names[position] for position in _holding_sets(problem, chosen).tolist()],
    )
    return {"sets": sets, "elements": elements}


def _holding_sets(problem: MaxCoverage, chosen: tuple[int, ...]) -> Ints:
    """For each element, the first of the nearest chosen sets that hold it, or else -1."""
    holding = np.full(len(problem.weights), -1)
    least = np.full(len(problem.weights), np.inf)
    for position in chosen:
        held = problem.members.at(position)
        distances = np.zeros(len(held))
        if isinstance(problem.distances, Distances):
            distances = problem.distances.block(held, np.array([position]))[:, 0]
        elif problem.distances is not None:
            distances = problem.distances[held, position]
        is_nearer = distances < least[held]
        holding[held[is_nearer]] = position
        least[held[is_nearer]] = distances[is_nearer]
    return holding


def plot_multicover(problem: SetMulticover, copies: Copies, ax: Axes | None) -> Figure:
    """Draw these `copies` of the sets of the `problem`, on `ax` or else on a new figure."""
    title = f"{problem.describe()}\ncost {show(problem.evaluate(copies))}"
    return _draw(problem, copies, times_covered(problem, copies) > 0, title, ax)


def plot_coverage(problem: MaxCoverage, chosen: tuple[int, ...], ax: Axes | None) -> Figure:
    """Draw the `chosen` sets of the `problem`, on `ax` or else on a new figure."""
    weight = problem.evaluate(chosen)
    title = f"{problem.describe()}\nweight {show(weight)} of {show(float(problem.weights.sum()))}"
    copies = dict.fromkeys(chosen, 1)
    counts = is_counted(times_covered(problem, copies), unique=problem.unique)
    return _draw(problem, copies, counts, title, ax)


def _draw(
    problem: SetProblem, copies: Copies, is_met: Bools, title: str, ax: Axes | None
) -> Figure:
    if problem.positions is None or not Map.can_show(problem.positions):
        return _draw_bars(problem, copies, title, ax)
    return _draw_map(problem, problem.positions, copies, is_met, title, ax)


def _draw_bars(problem: SetProblem, copies: Copies, title: str, ax: Axes | None) -> Figure:
    """For each chosen set, how many of its elements it alone covers and how many it shares."""
    times = times_covered(problem, copies)
    alone = [
        np.sum(times[problem.members.at(position)] == count) for position, count in copies.items()
    ]
    parts = {
        "in no other chosen set": alone,
        "shared": problem.members.sizes()[list(copies)] - alone,
    }
    names = [problem.set_ids[position] for position in copies]
    figure: Figure = stacked_bars(names, parts, ("elements", "chosen set"), title, ax)
    return figure


def _draw_map(
    problem: SetProblem,
    positions: Distances,
    copies: Copies,
    is_met: Bools,
    title: str,
    ax: Axes | None,
) -> Figure:
    """Each chosen site, with a line to every point that it covers."""
    page = Map(positions, ax)
    members = problem.members
    entries = members.places(list(copies))
    page.link(members.items[entries], members.owners()[entries], "tab:blue")
    page.mark_clients(is_met, "covered", "tab:blue")
    missed = "not covered exactly once" if getattr(problem, "unique", False) else "not covered"
    page.mark_clients(~is_met, missed, "tab:red", marker="x")

    labels = {}
    for position, count in copies.items():
        name = problem.set_ids[position]
        labels[position] = f"{name} ({count})" if count > 1 else f"{name}"
    page.mark_sites(labels, "site")
    figure: Figure = page.finish(title)
    return figure
