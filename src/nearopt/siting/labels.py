"""What the label of a row or column in a matrix of costs says about it.

A margin is a row or column that holds no costs of travel, but one number for each client (its
weight) or for each site (its opening cost or capacity).
"""

import re
from collections.abc import Sequence
from typing import Literal

from nearopt.formats.layout import simplified, without_brackets, words_of
from nearopt.siting import headings

Kind = Literal["clients", "sites", "either"]

MARGINS = {
    "weight": (*headings.WEIGHT, "requirement", "bedarf", "nachfrage"),
    "opening_cost": (*headings.OPENING, "fixed", "fixedcharge", "fixkosten"),
    "capacity": (*headings.CAPACITY, "capacities", "supplies", "availability"),
}
"""The labels that each role's margin goes by."""

_QUALIFIERS = frozenset(
    {"annual", "yearly", "monthly", "weekly", "daily", "total", "max", "maximum", "per", "year"}
    | {"in", "unit", "units", "t", "kg", "tons", "eur", "usd", "site", "plant", "facility"}
    | {"depot", "warehouse", "client", "customer"}
)
"""Words that may stand beside the name of a margin, as in `Annual demand`."""
_YEAR = re.compile("(19|20)[0-9]{2}")
_MARGIN_HINT = re.compile(
    r"(?i)capacit|demand|suppl[yi]|weight|\bpop|inhabit|resident|requirement|availab|fix|cost"
    r"|kapazit|bedarf|nachfrage"
)
_MARGIN_WORDS = frozenset(
    {"capacity", "demand", "population", "weight", "fixed", "opening", "setup"}
)
_QUANTITIES = frozenset(
    {"volume", "quantity", "qty", "orders", "sales", "load", "count", "people", "households"}
    | {"cap", "limit", "size", "stock", "cost", "costs", "rent", "price", "investment"}
    | {"lat", "lon", "latitude", "longitude", "radius"}
)
_EXTREMES = ("min", "max", "median", "nearest", "all")

# A word is also looked up without its final s, which leaves "facilitie" of "facilities".
_WORDS_OF_KIND: dict[Kind, frozenset[str]] = {
    "clients": frozenset({"client", "customer", "demand", "market", "kunde"}),
    "sites": frozenset(
        {"site", "facility", "facilitie", "depot", "warehouse", "plant", "factory", "factorie"}
        | {"candidate", "dc", "supplier", "standort"}
    ),
    # These are sites in most studies, and clients in some.
    "either": frozenset(
        {"store", "shop", "hub", "hospital", "clinic", "school", "station", "destination", "to"}
        | {"centre", "center", "server", "branch", "lager"}
    ),
}
_AREA_WORDS = frozenset({"zone", "area", "region", "district", "tract", "source", "fromto"})
_AXIS_PAIRS = ({"x", "y"}, {"e", "n"}, {"east", "north"})
_OTHER_DIRECTIONS = frozenset({"west", "south", "w", "s"})
_SAMPLE_IDS = 200


def hints_at_margin(label: str) -> bool:
    """The quick test of whether a label could be that of a margin. Few ids pass it."""
    return bool(_MARGIN_HINT.search(label))


def margin_role(label: str, with_demands: bool = False) -> str | None:
    """The role that a label such as `Annual demand (t)` names, or None if it names none."""
    words = words_of(without_brackets(label))
    core = "".join(word for word in words if word not in _QUALIFIERS and not _YEAR.fullmatch(word))
    margins = {"demand": headings.DEMAND, **MARGINS} if with_demands else MARGINS
    for role, names in margins.items():
        if core in names or core.removesuffix("s") in names:
            return role
    return None


def mentions_margin(label: str) -> bool:
    """Whether a label has a margin's name among its words, as `Peak demand` has."""
    return not _MARGIN_WORDS.isdisjoint(words_of(label))


def is_quantity(label: str) -> bool:
    """Whether a label, such as `Rent`, is hardly that of a place, but names no margin either."""
    return label.lower() in _QUANTITIES


def last_if_extreme(ids: Sequence[str]) -> str | None:
    """The last id, if it is one such as `Min`. Anywhere else that is more likely a name."""
    if len(ids) > 2 and simplified(ids[-1]) in _EXTREMES:
        return ids[-1]
    return None


def kind_of(label: str) -> Kind | None:
    """What a label's first telling word stands for. In a corner `a/b`, only a is about the rows."""
    about_rows = re.split(r"[\\/]", label)[0]
    for word in words_of(about_rows):
        for kind, known in _WORDS_OF_KIND.items():
            if word in known or word.removesuffix("s") in known:
                return kind
    return None


def kind_of_ids(ids: Sequence[str]) -> Kind | None:
    """Whether ids such as `Depot 1` and `Depot 2` all say that they are clients, or sites."""
    kinds = {kind_of(label) for label in ids[:_SAMPLE_IDS]}
    if kinds in ({"clients"}, {"sites"}):
        return kinds.pop()
    return None


def names_areas(corner: str) -> bool:
    """Whether a corner cell is one such as `zone`, which heads ids of no particular kind."""
    return simplified(corner) in _AREA_WORDS


def names_rows(corner: str) -> bool:
    """Whether a corner cell says what the rows are, and so is hardly the id of a column."""
    is_kind = len(words_of(corner)) == 1 and kind_of(corner) is not None
    is_divided = "/" in corner or "\\" in corner
    return is_kind or is_divided or names_areas(corner)


def look_like_axes(ids: Sequence[str]) -> bool:
    """Whether two ids are such as `utm_x` and `utm_y`, with too few others to be many sites."""
    if len(ids) > 3 or any(map(kind_of, ids)):
        return False
    endings = last_words(ids)
    is_compass = not _OTHER_DIRECTIONS.isdisjoint(endings)
    return not is_compass and any(pair <= endings for pair in _AXIS_PAIRS)


def last_words(labels: Sequence[str]) -> set[str]:
    """The words that the labels end in."""
    return {words[-1] for words in map(words_of, labels) if words}
