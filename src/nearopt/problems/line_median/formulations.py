"""The model of medians on a line, which is that of the general k-median problem."""

from typing import TYPE_CHECKING

from nearopt.base.limits import require_memory
from nearopt.modeling.model import Model
from nearopt.problems.line_median.terms import as_k_median

if TYPE_CHECKING:
    from nearopt.problems.line_median.problem import LineMedian

_BYTES_PER_PAIR = 900.0
"""For the model, and the copies of it that a solver makes."""


def assignment(problem: "LineMedian") -> Model:
    """Build k-median's assignment model, with every point as a client and as a site.

    Args:
        problem: The instance.

    Returns:
        A model with the variables "open" and "assign". On a directed line, a point has no
        variable for a server to its right.
    """
    count = len(problem.positions)
    require_memory(_BYTES_PER_PAIR * count**2, f"a model of {count:,} points", "use exact")

    general = as_k_median(problem)
    return general.model("assignment").bind(problem, whole=["assign"])
