"""matplotlib figures that need no pyplot, no screen and no global state."""

import io
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from nearopt.base.display import printable

MOST_LABELS = 30


def canvas(ax: Any = None, size: tuple[float, float] = (7.5, 6.0)) -> tuple[Any, Any]:
    """The figure and axes to draw on: the user's, or new ones."""
    if ax is not None:
        return ax.figure, ax
    figure = _figure_type()(figsize=size, dpi=120, layout="constrained")
    return figure, figure.add_subplot()


def label(text: object, longest: int = 28) -> str:
    """A user's text, shortened, in a form that matplotlib will not read as mathematics."""
    shown = printable(text)
    if len(shown) > longest:
        shown = shown[: longest - 1] + "…"
    return shown.replace("$", r"\$")


def legend_beside(ax: Any, *entries: Any) -> None:
    ax.legend(*entries, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def stacked_bars(
    names: Sequence[object], parts: Mapping[str, Any], axes: tuple[str, str], title: str, ax: Any
) -> Any:
    """A bar for each name, made of the parts, with the longest on top."""
    figure, ax = canvas(ax, (7.5, min(6.5, 2.2 + 0.3 * len(names))))
    lengths = np.array(list(parts.values()), dtype=float)
    order = np.argsort(lengths.sum(axis=0), kind="stable")
    rows, left = np.arange(len(names)), np.zeros(len(names))
    for part, length in zip(parts, lengths[:, order], strict=True):
        ax.barh(rows, length, left=left, label=part)
        left = left + length
    if len(parts) > 1 and len(names):
        legend_beside(ax)
    named = order if len(names) <= MOST_LABELS else order[:0]
    ax.set_yticks(rows[: len(named)], [label(names[at]) for at in named])
    ax.set(xlabel=axes[0], ylabel=axes[1])
    ax.set_title(title, fontsize=11)
    return figure


def image(figure: Any, kind: str = "png") -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind)
    return buffer.getvalue()


@cache
def _figure_type() -> type:
    from matplotlib.figure import Figure

    class NotebookFigure(Figure):
        """Shows itself in a notebook even if pyplot was never imported."""

        def _repr_png_(self) -> bytes:
            return image(self)

    return NotebookFigure
