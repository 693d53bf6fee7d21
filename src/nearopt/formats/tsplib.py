"""TSPLIB files: points with a rule for distances, or an explicit matrix."""

import re
from typing import NamedTuple

import numpy as np

from nearopt.base.errors import listed
from nearopt.base.typing import Floats
from nearopt.formats.source import Source
from nearopt.formats.tokens import Tokens

_KEYWORD_LINE = re.compile(r"(?m)^[ \t]*([A-Za-z][A-Za-z_]+)[ \t]*:?[ \t]*(.*)$")
_DISTANCES = {
    "EUC_2D": "round",
    "EUC_3D": "round",
    "CEIL_2D": "ceil",
    "ATT": "att",
    "GEO": "geo",
}
_TRIANGLES = {  # the layout: whether it is the upper triangle by rows, and has the diagonal
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}


class Cities(NamedTuple):
    numbers: list[int]
    points: Floats | None
    distance: str | None
    """The file's rule, if it is one that `Distances` knows."""
    matrix: Floats | None


def is_tsplib(source: Source) -> bool:
    return bool(re.search(r"(?im)^\s*(DIMENSION|EDGE_WEIGHT_TYPE)\s*:", source.text[:20_000]))


def read_tsplib(source: Source, own_distance: bool = False) -> Cities:
    """With `own_distance`, the caller has a rule for the points, so the file's may be any."""
    values, sections = _parts(source)
    size = values.get("DIMENSION", "")
    if not re.fullmatch(r"[0-9]{1,12}", size) or int(size) < 1:
        raise source.error(f"DIMENSION must be a whole number, at least 1, not {size!r}")
    count, rule = int(size), values.get("EDGE_WEIGHT_TYPE", "").upper()
    needed = "EDGE_WEIGHT_SECTION" if rule == "EXPLICIT" else "NODE_COORD_SECTION"
    if needed not in sections:
        raise source.error(f"there is no {needed}")
    tokens = sections[needed]
    if rule == "EXPLICIT":
        matrix = _matrix(tokens, count, values.get("EDGE_WEIGHT_FORMAT", "").upper())
        return Cities(list(range(1, count + 1)), None, None, matrix)
    if rule not in _DISTANCES and not own_distance:
        raise source.error(
            f"EDGE_WEIGHT_TYPE {rule!r} is not one of EXPLICIT, {listed(_DISTANCES)}; "
            "give a distance to use the points all the same"
        )
    width = 4 if rule.endswith("3D") else 3
    rows = tokens.numbers(count * width, f"the {count:,} nodes", negative=True).reshape(count, -1)
    tokens.finish()
    seen: set[float] = set()
    for at, number in enumerate(rows[:, 0].tolist()):
        if number in seen or not number.is_integer():
            raise tokens.error(f"the node number {number:g} is repeated or not whole", at * width)
        seen.add(number)
    return Cities([int(number) for number in rows[:, 0]], rows[:, 1:], _DISTANCES.get(rule), None)


def _parts(source: Source) -> tuple[dict[str, str], dict[str, Tokens]]:
    values, sections = {}, {}
    text, line, counted = source.text, 1, 0
    matches = list(_KEYWORD_LINE.finditer(text))
    for match, following in zip(matches, [*matches[1:], None], strict=False):
        keyword = match[1].upper()
        line, counted = line + text.count("\n", counted, match.start()), match.start()
        if keyword.endswith("_SECTION"):
            if keyword in sections:
                raise source.error(f"there is a second {keyword}", line)
            body = text[match.start(2) : following.start() if following else None]
            sections[keyword] = Tokens(source, body, line)
        else:
            values[keyword] = match[2].strip()
    return values, sections


def _matrix(tokens: Tokens, count: int, layout: str) -> Floats:
    if layout == "FULL_MATRIX":
        matrix = tokens.numbers(count * count, "the matrix").reshape(count, count)
    elif layout in _TRIANGLES:
        upper, diagonal = _TRIANGLES[layout]
        values = tokens.numbers(count * (count + (1 if diagonal else -1)) // 2, "the matrix")
        offset = 0 if diagonal else 1
        rows, columns = np.triu_indices(count, offset) if upper else np.tril_indices(count, -offset)
        matrix = np.zeros((count, count))
        matrix[rows, columns] = matrix[columns, rows] = values
    else:
        raise tokens.error(
            f"EDGE_WEIGHT_FORMAT {layout!r} is not one of FULL_MATRIX, {listed(_TRIANGLES)}"
        )
    tokens.finish()
    np.fill_diagonal(matrix, 0.0)  # asymmetric files put a huge number there, to rule out loops
    return matrix
