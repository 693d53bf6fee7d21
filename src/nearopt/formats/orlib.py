"""OR-Library's p-median and warehouse files, and UflLib's simple format."""

import re
from typing import NamedTuple

import numpy as np

from nearopt.base.arrays import LARGEST_VALUE
from nearopt.base.typing import Floats
from nearopt.formats.source import Source
from nearopt.formats.tokens import Tokens
from nearopt.toolbox.graphs import Arcs

_RECORDS_CHECKED = 12
"""So many records must each begin a line, for the lines to show a layout."""
_HEADER_WORDS = 3
"""The numbers at the start of a p-median file, and of one in the simple format."""


class MedianGraph(NamedTuple):
    """The content of a p-median file.

    Attributes:
        nodes: How many nodes there are.
        arcs: The length of each edge, both ways.
        medians: How many of the nodes are to be chosen.
    """

    nodes: int
    arcs: Arcs
    medians: int


class Warehouses(NamedTuple):
    """The content of a facility location file.

    Attributes:
        costs: A row for each customer, and a column for each facility.
        opening_costs: The fixed cost of each facility.
        capacities: What each facility can supply, if the format says.
        demands: What each customer needs, if the format says.
        format: The layout that the file was read in: "warehouse", "holmberg" or "ufllib".
    """

    costs: Floats
    opening_costs: Floats
    capacities: Floats | None = None
    demands: Floats | None = None
    format: str = "ufllib"


def read_pmed(source: Source) -> MedianGraph:
    """Read a p-median file: `nodes edges p`, and then `from to length` for each edge."""
    tokens = Tokens(source)
    nodes = tokens.count("the number of nodes")
    count = tokens.count("the number of edges", least=0)
    medians = tokens.count("the number of medians")
    edges = tokens.numbers(3 * count, f"the {count:,} edges").reshape(count, 3)
    tokens.finish()

    first_words = _HEADER_WORDS + 3 * np.arange(count)
    tails = tokens.positions(edges[:, 0], nodes, "node", first_words).tolist()
    heads = tokens.positions(edges[:, 1], nodes, "node", first_words + 1).tolist()
    arcs: Arcs = {}
    # Of repeated edges the last counts: the published optima depend on it.
    for tail, head, length in zip(tails, heads, edges[:, 2].tolist(), strict=True):
        arcs[tail, head] = arcs[head, tail] = length
    return MedianGraph(nodes, arcs, medians)


def read_warehouses(source: Source, layout: str | None = None) -> Warehouses:
    """Read a warehouse file.

    It has `facilities customers`, then each facility's capacity and opening cost, and then each
    customer's demand and costs. A cost is for the whole demand. Where a capacity is the word
    `capacity`, there is no limit.

    Args:
        source: The file.
        layout: "warehouse", or "holmberg" for a file that has all the demands first, and then a
            row of costs for each facility. Both have as many numbers, so by default the line
            breaks tell them apart.

    Returns:
        The costs, opening costs, capacities and demands.
    """
    tokens = Tokens(source, re.sub(r"(?i)\bcapacity\b", str(LARGEST_VALUE), source.text))
    facilities, customers = _sizes(tokens)
    sites = tokens.numbers(2 * facilities, f"the {facilities:,} facilities").reshape(-1, 2)
    start = tokens.position
    rows = tokens.numbers(customers * (facilities + 1), f"the {customers:,} customers")
    tokens.finish()

    if layout is None:
        layout = _layout_by_lines(source, tokens, start, facilities, customers)
    if layout == "holmberg":
        rows = rows.reshape(-1, customers).T
    rows = rows.reshape(customers, -1)
    return Warehouses(
        costs=rows[:, 1:],
        opening_costs=sites[:, 1],
        capacities=sites[:, 0],
        demands=rows[:, 0],
        format=layout,
    )


def _layout_by_lines(
    source: Source, tokens: Tokens, start: int, facilities: int, customers: int
) -> str:
    """The layout whose records each begin a line, from the word at `start` on."""
    by_customer = range(start, tokens.position, facilities + 1)
    by_facility = range(start, tokens.position, customers)
    if tokens.begin_lines(by_customer[:_RECORDS_CHECKED]):
        return "warehouse"
    if not tokens.begin_lines(by_facility[:_RECORDS_CHECKED]):
        return "warehouse"
    source.warn(
        "its lines are laid out as in Holmberg's files, with a row of costs for each facility, "
        "and it is read so; say which it is, with --format holmberg or --format warehouse"
    )
    return "holmberg"


def read_simple(source: Source) -> Warehouses:
    """Read a file in UflLib's simple format.

    It has `FILE: name`, then `facilities customers 0`, and then each facility's number, opening
    cost and costs.
    """
    tokens = Tokens(source, re.sub(r"(?i)\A(\s*)FILE\s*:.*", r"\1", source.text))
    facilities, customers = _sizes(tokens)
    tokens.numbers(1, "the header")
    row_length = customers + 2
    rows = tokens.numbers(facilities * row_length, f"the {facilities:,} facilities")
    tokens.finish()

    rows = rows.reshape(facilities, row_length)
    is_misnumbered = rows[:, 0] != np.arange(1, facilities + 1)
    if is_misnumbered.any():
        at = int(np.argmax(is_misnumbered))
        cause = f"expected the row of facility {at + 1}, and found {rows[at, 0]:g}"
        raise tokens.error(cause, _HEADER_WORDS + at * row_length)
    return Warehouses(costs=rows[:, 2:].T, opening_costs=rows[:, 1])


def _sizes(tokens: Tokens) -> tuple[int, int]:
    return tokens.count("the number of facilities"), tokens.count("the number of customers")
