"""matplotlib figures that need no pyplot, no screen and no global state."""

import io
from functools import cache
from typing import Any

from nearopt.base.display import printable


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
