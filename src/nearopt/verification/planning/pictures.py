"""The picture of each answer. What is not proven never looks like what is."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from nearopt.base.display import show
from nearopt.siting.distances import Distances
from nearopt.siting.maps import Map
from nearopt.siting.terms import SiteTerms
from nearopt.toolbox.figures import MOST_LABELS, canvas, label
from nearopt.verification.planning.answer import rounded
from nearopt.verification.planning.figures import Travel, weights_of
from nearopt.verification.planning.plan import SitePlan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches.
_SIZE = (7.5, 4.6)
_HEIGHT_WITHOUT_BARS = 2.0
_HEIGHT_PER_BAR = 0.24

_LONGEST_TITLE = 90
_MOST_STEPS = 2000
"""A longer staircase is drawn through this many of its corners."""


def draw_curve(
    plans: Mapping[float, SitePlan], across: str, title: str, ax: "Axes | None"
) -> "Figure":
    """Draw the objective of the `plans` against their values, which the label `across` names."""
    from matplotlib.ticker import MaxNLocator

    figure, chart = canvas(ax, _SIZE)
    values = np.array(list(plans), dtype=float)
    statuses = np.array([plan.status for plan in plans.values()])
    objectives = np.array([plan.objective for plan in plans.values()], dtype=float)
    bounds = np.array([plan.bound for plan in plans.values()], dtype=float)

    def mark(chosen: Any, heights: Any, name: str, **style: Any) -> None:
        if chosen.any():
            chart.plot(values[chosen], heights[chosen], linestyle="", label=name, **style)

    chart.plot(values, objectives, color="tab:blue", linewidth=1)
    mark(statuses == "optimal", objectives, "proven optimum", marker="o", color="tab:blue")
    mark(statuses == "feasible", objectives, "best found", marker="o", c="tab:blue", mfc="white")
    is_open = (statuses != "optimal") & ~np.isnan(bounds)
    chart.vlines(values[is_open], bounds[is_open], objectives[is_open], "grey", ":", zorder=1)
    mark(is_open, bounds, "bound", marker="_", markersize=12, color="grey")

    # These have no objective, so they stand on the axis.
    floor = np.zeros(len(values))
    on_axis = {"transform": chart.get_xaxis_transform(), "clip_on": False, "markersize": 8}
    mark(statuses == "infeasible", floor, "infeasible", marker="X", color="tab:red", **on_axis)
    mark(statuses == "unknown", floor, "no solution found", marker="$?$", color="k", **on_axis)

    margin = 0.05 * (np.ptp(values) or 10)
    chart.set(xlabel=across, ylabel="objective", xlim=(values[0] - margin, values[-1] + margin))
    if (values == np.rint(values)).all():
        chart.xaxis.set_major_locator(MaxNLocator(integer=True))
    chart.grid(alpha=0.3)
    _write_in_full(chart.yaxis)
    return _finish(figure, chart, title)


def draw_comparison(
    plans: Mapping[str, SitePlan],
    terms: SiteTerms,
    positions: Distances | None,
    next_sites: Sequence[Hashable],
    title: str,
    ax: "Axes | None",
) -> "Figure":
    """Draw the plans "present" and "best" on a map, or with no coordinates all the `plans` as bars.

    Args:
        plans: Each plan under its name.
        terms: The clients and the sites.
        positions: Where they lie, if that is known.
        next_sites: The ids of the best sites to add.
        title: The text above the picture.
        ax: The axes to draw on, or None for new ones.
    """
    if positions is None or not Map.can_show(positions):
        figure, chart = canvas(ax, _size_for_bars(1.5 * len(plans)))
        _draw_bars(chart, list(plans.values()), 0.0, np.arange(len(plans)), 0.7, "tab:blue")
        _name_bars(chart, list(plans), "objective")
        return _finish(figure, chart, title)

    present, best = plans["present"], plans["best"]
    page = Map(positions, ax)
    page.mark_clients(slice(None), "client", "silver")
    best_name = "optimum" if best.status == "optimal" else "best found"
    next_name = "best next site" if next_sites and plans["add 1"].is_settled else "next site found"
    groups: list[tuple[str, Sequence[int], dict[str, Any]]] = [
        ("present", present.positions, {"marker": "s", "s": 45, "c": "black"}),
        (best_name, best.positions, {"s": 200, "c": "none", "edgecolors": "tab:blue", "lw": 2}),
        (next_name, terms.site_ids.positions(next_sites, ""), {"marker": "P", "c": "tab:green"}),
    ]
    named: dict[int, Hashable] = {}
    for name, sites, style in groups:
        if sites:
            points = page.sites[list(sites)]
            page.ax.scatter(*points.T, label=name, zorder=3, **{"s": 80} | style)
            named |= {site: terms.site_ids.labels[site] for site in sites}
    if len(named) <= MOST_LABELS:
        page._write_names(named)

    if best.objective is None:
        best_name = "best"
    size = " with as many sites" if "any size" in plans else ""
    objectives = f"present {_brief(present)}, {best_name}{size} {_brief(best)}"
    return page.finish(f"{label(title, _LONGEST_TITLE)}\n{objectives}")


def draw_service(
    plan: SitePlan, terms: SiteTerms, within: Mapping[float, float], title: str, ax: "Axes | None"
) -> "Figure":
    """Draw the share of the weight by the length of its trip, and mark the shares `within`."""
    travel = None if plan.trips is None else Travel.of(plan.trips, terms)
    if travel is None or not len(travel.costs):
        return _draw_served(plan, terms, title, ax)

    figure, chart = canvas(ax, _SIZE)
    shares = 100 * np.cumsum(travel.weights) / travel.total
    corners = np.unique(np.linspace(0, len(shares) - 1, _MOST_STEPS).astype(int))
    chart.step([0, *travel.costs[corners]], [0, *shares[corners]], where="post")

    marks = [
        ("mean", travel.mean(), "tab:green"),
        ("90th percentile", travel.percentile(90), "tab:orange"),
        ("worst", travel.worst(), "tab:red"),
    ]
    for name, trip, colour in marks:
        text = f"{name} {show(rounded(cast(float, trip)))}"
        chart.axvline(trip, color=colour, linestyle="--", linewidth=1, label=text)
    for distance, share in within.items():
        chart.plot(distance, 100 * share, "o", color="tab:blue")
        place = {"xytext": (-5, 4), "textcoords": "offset points", "ha": "right", "fontsize": 9}
        chart.annotate(f"{share:.1%}", (distance, 100 * share), **place)

    chart.set(xlabel="trip", ylabel="share of the weight within it (%)", ylim=(0, 107))
    chart.grid(alpha=0.3)
    _write_in_full(chart.xaxis)
    return _finish(figure, chart, title)


def _draw_served(plan: SitePlan, terms: SiteTerms, title: str, ax: "Axes | None") -> "Figure":
    """Where no trip is known, only the weight that is served and the weight that is not."""
    figure, chart = canvas(ax, _size_for_bars(3))
    if plan.trips is None:
        chart.text(0.5, 0.5, plan.status, ha="center", transform=chart.transAxes)
        chart.set_axis_off()
    else:
        weights, is_served = weights_of(plan.trips, terms), plan.trips.is_served
        totals = [weights[is_served].sum(), weights[~is_served].sum()]
        chart.barh([0, 1], totals, color=["tab:blue", "tab:red"])
        _name_bars(chart, ["served", "not served"], "weight")
    return _finish(figure, chart, title)


def draw_closures(
    plan: SitePlan,
    closed: Mapping[Hashable, SitePlan],
    replaced: Mapping[Hashable, SitePlan],
    title: str,
    ax: "Axes | None",
) -> "Figure":
    """Draw how the objective of a `plan` changes with each site `closed` or `replaced`."""
    from matplotlib.patches import Patch

    sites = list(closed)[:MOST_LABELS]
    series = [("no replacement", closed, "tab:red")]
    if replaced:
        series.append(("replacement", replaced, "tab:blue"))

    figure, chart = canvas(ax, _size_for_bars(len(series) * len(sites)))
    thickness = 0.8 / len(series)
    for at, (_, plans, colour) in enumerate(series):
        rows = np.arange(len(sites)) - 0.4 + thickness * (at + 0.5)
        shown = [plans[site] for site in sites]
        _draw_bars(chart, shown, plan.objective or 0.0, rows, thickness, colour)

    across = "objective" if plan.objective is None else f"change from the objective {_brief(plan)}"
    _name_bars(chart, sites, across)
    cut = f" (the worst {len(sites)} of {len(closed):,})" if len(sites) < len(closed) else ""
    chart.set_ylabel(f"closed site{cut}")
    handles = [Patch(color=colour, label=name) for name, _, colour in series]
    return _finish(figure, chart, title, handles)


def _draw_bars(
    chart: Any, plans: Sequence[SitePlan], base: float, rows: Any, thickness: float, colour: str
) -> None:
    """A bar for each objective less the `base`. One that is missing or not proven says so."""
    for plan, row in zip(plans, rows, strict=True):
        length = 0.0 if plan.objective is None else plan.objective - base
        chart.barh(row, length, thickness, color=colour, alpha=1 if plan.is_settled else 0.4)
        if not plan.is_settled:
            words = {"feasible": "not proven", "unknown": "no solution found"}
            text = f" {words.get(plan.status, plan.status)}"
            chart.text(0, row, text, va="center", fontsize=9)
    chart.axvline(0, color="black", linewidth=0.8)


def _name_bars(chart: Any, names: Sequence[object], across: str) -> None:
    chart.set_yticks(range(len(names)), [label(name) for name in names])
    chart.set(xlabel=across, ylim=(max(len(names), 1) - 0.5, -0.5))
    chart.locator_params(axis="x", nbins=5)
    _write_in_full(chart.xaxis)


def _size_for_bars(count: float) -> tuple[float, float]:
    return _SIZE[0], min(_HEIGHT_WITHOUT_BARS + _HEIGHT_PER_BAR * count, 2 * _SIZE[1])


def _brief(plan: SitePlan) -> str:
    return plan.status if plan.objective is None else f"{plan.objective:,.10g}"


def _write_in_full(axis: Any) -> None:
    """Numbers with commas, in place of a factor in the corner that is easily missed."""
    axis.set_major_formatter(lambda value, _: f"{value + 0.0:,.10g}")


def _finish(figure: Any, chart: Any, title: str, handles: Any = None) -> "Figure":
    chart.set_title(label(title, _LONGEST_TITLE), fontsize=11)
    handles = handles or chart.get_legend_handles_labels()[0]
    if handles:
        chart.legend(handles=handles, framealpha=0.9, edgecolor="none")
    return cast("Figure", figure)
