"""What variables and rows are called in a file.

A model that came from a file or another library keeps its names, as far as the format allows. Any
other member's name joins its block's name and its key.
"""

import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from nearopt.base.typing import FilePath
from nearopt.formats.models.arrays import distinct_names
from nearopt.modeling.blocks import plain_name

LONGEST_NAME = 99
"""CBC's LP reader takes 100 characters, and drops all names if one is longer."""

Members = Mapping[str, Iterable[Any]]
"""The keys of each block, by the block's name."""

_IMPORTED_BLOCKS = ("variables", "constraints")

_NOT_IN_LP = re.compile(r"""[^A-Za-z0-9!"#$%&(),.;?@_`'{}~]""")
_BAD_START_IN_LP = re.compile(
    r"(?i)[0-9.,;]|(?:inf(?:inity)?|nan|free|end|s\.t\.|st\.?|subject|such|bounds?|sos[12]?"
    r"|(?:min|max)(?:imi[sz]e|imum)?|bin(?:ary|aries)?|gen(?:erals?)?|int(?:egers?|s)?|semis?)$"
)
_BRACKETS_AS_PARENTHESES = str.maketrans("[]", "()")
_BAD_START_IN_MPS = re.compile(r"(?i)[$*]|(?:name|objsense?|[qc]section|qcmatrix|'marker')$")


def _in_lp(name: str) -> str:
    name = _NOT_IN_LP.sub("_", name.translate(_BRACKETS_AS_PARENTHESES))
    if _BAD_START_IN_LP.match(name):
        name = f"_{name}"
    return name[:LONGEST_NAME]


def _in_mps(name: str) -> str:
    name = _printable(name).replace(" ", "_")
    if _BAD_START_IN_MPS.match(name):
        name = f"_{name}"
    return name.encode()[:LONGEST_NAME].decode(errors="ignore")


def _in_sol(name: str) -> str:
    """Spaces inside a name stay, so that the file still fits a model from a fixed MPS file."""
    return _printable(name).strip()


def _printable(name: str) -> str:
    if name.isprintable():
        return name
    return "".join(letter if letter.isprintable() else "_" for letter in name)


_SPELLINGS: dict[str, Callable[[str], str]] = {".lp": _in_lp, ".mps": _in_mps, ".sol": _in_sol}


def names_in_file(members: Members, ending: str, path: FilePath) -> list[str]:
    """A distinct name for each member. A warning says if one of the user's own had to change.

    Args:
        members: The variables, or else the rows.
        ending: The format: ".lp", ".mps" or ".sol".
        path: The file, for the warning.
    """
    spell = _SPELLINGS[ending]
    names: list[str] = []
    own: dict[int, str] = {}
    for block, keys in members.items():
        for key in keys:
            if block in _IMPORTED_BLOCKS and isinstance(key, str):
                own[len(names)] = key
                names.append(spell(key))
            else:
                names.append(_joined_name(block, key))

    unchanged = [position for position, name in own.items() if names[position] == name]
    names = distinct_keeping(names, unchanged)
    changed = [position for position, name in own.items() if names[position] != name]
    if changed:
        example = f"{own[changed[0]]!r:.60} is written as {names[changed[0]]!r:.60}"
        others = f", and {len(changed) - 1} more are changed" if len(changed) > 1 else ""
        warnings.warn(f"{path}: the format cannot hold every name; {example}{others}", stacklevel=4)
    return names


def _joined_name(block: str, key: Any) -> str:
    """No keyword has an underscore."""
    name = plain_name(block, key)
    return name if "_" in name else f"{name}._"


def distinct_keeping(names: list[str], kept: Iterable[int]) -> list[str]:
    """Distinct names, where those at the positions `kept` are the last to be given a number."""
    if len(set(names)) == len(names) and all(names):
        return names
    order = list(dict.fromkeys([*kept, *range(len(names))]))
    renamed = distinct_names([names[position] for position in order], "_")
    by_position = dict(zip(order, renamed, strict=True))
    return [by_position[position] for position in range(len(names))]


def unused_name(wanted: str, taken: Iterable[str]) -> str:
    """The wanted name, with a number after it if it is taken."""
    return distinct_names([*taken, wanted], "_")[-1]
