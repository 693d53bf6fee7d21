"""A layer of a map file, in the one form that all formats are read into."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from nearopt.base.errors import listed, unknown
from nearopt.formats.grid import Cell
from nearopt.formats.layout import simplified
from nearopt.formats.source import Source

WGS84 = "EPSG:4326"
"""The coordinate system of GPS and of GeoJSON."""


class Layer(NamedTuple):
    """Features, each with a shape and some attributes.

    Attributes:
        columns: For each attribute, its value in each feature.
        shapes: Each feature's shapely geometry or None. A table of attributes alone has no list.
        crs: The coordinate reference system as pyproj takes it, or None if the file names none.
        feature_ids: The ids that the format itself gives the features, if it does.
        longest_heading: The length to which the format cuts the names of attributes, if it does.
    """

    columns: dict[str, list[Cell]]
    shapes: Sequence[Any] | None
    crs: str | None
    feature_ids: list[str] | None = None
    longest_heading: int | None = None

    def as_table(self) -> tuple[list[str], list[list[Cell]]]:
        """The headings, and a row for each feature. Attributes that no feature has are left out."""
        filled = {
            heading: cells
            for heading, cells in self.columns.items()
            if any(cell != "" for cell in cells)
        }
        if not filled and self.shapes is not None:
            return [], [[] for _ in self.shapes]
        return list(filled), [list(row) for row in zip(*filled.values(), strict=True)]

    def shortened(self, names: Sequence[str]) -> list[str]:
        """The attributes, simplified, that are one of these `names` cut short by the format."""
        cut = [simplified(text) for text in self.columns if len(text) == self.longest_heading]
        return [start for start in cut if any(name.startswith(start) for name in names)]


def as_cell(value: object) -> Cell:
    """An attribute as a table holds it. An integer is text, so that a long id keeps its digits."""
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    return str(value).strip()


def layer_of_frame(source: Source) -> Layer:
    """The GeoDataFrame of a `source`. Its index gives the ids, unless a column does."""
    frame = source.frame
    if frame.active_geometry_name not in frame.columns:
        raise source.error("it has no column of shapes; choose one with set_geometry()")

    attributes = frame.select_dtypes(exclude="geometry")
    if frame.index.name is not None and frame.index.name not in attributes.columns:
        attributes = attributes.reset_index()
    attributes = attributes.astype(object).where(attributes.notna(), None)
    columns = {str(name): list(map(as_cell, values)) for name, values in attributes.items()}

    crs = None if frame.crs is None else frame.crs.to_string()
    labels = [str(label) for label in frame.index] if frame.index.is_unique else None
    return Layer(columns, list(frame.geometry), crs, labels)


def chosen_layer(source: Source, names: Sequence[str], wanted: str | None) -> str:
    """The layer that the user names, or else the only one among the `names` in a file."""
    if wanted is not None:
        if wanted not in names:
            raise unknown("layer", wanted, names, source.name)
        return wanted
    if not names:
        raise source.error("it holds no layer")
    if len(names) > 1:
        raise source.error(
            f"it has several layers; give the one to read, as FILE:NAME, from {listed(names)}"
        )
    return names[0]
