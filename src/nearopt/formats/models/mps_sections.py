"""The sections of an MPS file, and the fields of their lines in the fixed and the free layout."""

import re
from collections.abc import Iterator, Mapping
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearopt.base.typing import Bools, Ints
from nearopt.formats.models.remarks import Fault, Remarks, refusal

Words = NDArray[Any]
"""An array of strings."""
UNKNOWN = -1
"""The number of a name that has none."""

_REFUSED = {
    **dict.fromkeys(["QUADOBJ", "QMATRIX", "QSECTION", "QUADS", "HESSIAN"], "quadratic terms"),
    "QCMATRIX": "quadratic constraints",
    "CSECTION": "conic constraints",
    **dict.fromkeys(["SOS", "SETS"], "special ordered sets (SOS)"),
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    **dict.fromkeys(["PWLOBJ", "PWLNAM", "PWLCON"], "piecewise-linear (PWL) terms"),
    **dict.fromkeys(["USERCUTS", "MODELCUTS"], "user cuts"),
    "SCENARIOS": "scenarios",
}
_SYNONYMS = {"OBJSENS": "OBJSENSE", "DELAYEDROWS": "LAZYCONS"}
_WITH_ARGUMENT = frozenset(
    ["NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "QSECTION", "QCMATRIX", "CSECTION", "SCENARIOS"]
)
HEADINGS = frozenset(
    {"ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
    | {*_WITH_ARGUMENT, *_SYNONYMS, *_REFUSED}
)

_COMMENT_LINE = re.compile(r"\n(?:\*|[ \t]++\* ).*")
_NAME_WITH_DOLLAR = re.compile(r"\n[ \t]*(?:[NELG][ \t]+)?\$\S")
_POSSIBLE_HEADING = re.compile(r"\n(?:\S.*|[ \t]++\S++[ \t]*+(?=\n))")
"""A line that is not indented, or that has one word."""
_SPACE_IN_FIRST_NAME = re.compile(r"\n .{3}\S.{0,5} \S")
_FIXED_LINE = re.compile(r" (..) (.{8})  (.{8})  +(\S*) *")
_FIXED_LINE_WITH_TWO_PAIRS = re.compile(r" (..) (.{8})  (.{8})  (.{14}) (.{8}) +(\S*) *")
_CARD_WIDTH = 80
_CARD_NUMBER = slice(72, _CARD_WIDTH)
_BEFORE_CARD_NUMBER = slice(61, 72)

_END_OF_LINE = "\0"
_CHARACTERS_AT_ONCE = 2**20


class Section(NamedTuple):
    """A heading, and the lines up to the next one.

    Attributes:
        heading: Its keyword, in upper case.
        argument: The rest of the heading's line.
        body: The lines below it, with comments made blank.
        line: The number of the heading's line.
    """

    heading: str
    argument: str
    body: str
    line: int


class Fields(NamedTuple):
    """The fields of many lines that are not blank, in arrays.

    Attributes:
        words: The fields of all the lines.
        firsts: Where each line's fields begin among them.
        counts: How many fields each line has.
        lines: Each line's number.
    """

    words: Words
    firsts: Ints
    counts: Ints
    lines: Ints

    def require(self, is_right: Bools, cause: str) -> None:
        """Raise a `Fault` at the first line that is not right."""
        if not is_right.all():
            raise Fault(cause, int(self.lines[is_right.argmin()]))


def looked_up(names: Words, numbers: Mapping[str, int]) -> Ints:
    """The number of each name, or `UNKNOWN`."""
    return np.fromiter(map(numbers.get, names.tolist(), repeat(UNKNOWN)), np.int64, len(names))


def sections_of(text: str, remarks: Remarks) -> list[Section]:
    """The sections before ENDATA.

    Raises:
        Fault: If a section is unknown or is not supported, or the file is cut off.
    """
    text = _without_comments(f"\n{text}\n")
    headings = list(_headings(text))
    first_start = headings[0].start() if headings else len(text)
    if stray := text[:first_start].lstrip():
        line = text.count("\n", 0, first_start - len(stray))
        raise Fault(f"expected NAME or ROWS, not {stray.splitlines()[0]!r:.40}", line)

    sections = []
    line = text.count("\n", 0, first_start) + 1
    ends = [*(match.start() for match in headings), len(text)][1:]
    for match, end in zip(headings, ends, strict=True):
        word, *argument = match[0].split(maxsplit=1)
        heading = _SYNONYMS.get(word.upper(), word.upper())
        body = text[match.end() + 1 : end]
        if heading in _REFUSED and body.strip():
            raise Fault(refusal(f"{_REFUSED[heading]}, in the section {heading},"), line)
        sections.append(Section(heading, "".join(argument).strip(), body, line))
        line += text.count("\n", match.start(), end)
    return _before_the_end(sections, text, remarks)


def _before_the_end(sections: list[Section], text: str, remarks: Remarks) -> list[Section]:
    headings = [section.heading for section in sections]
    if "ENDATA" not in headings:
        last_line = max(1, text.rstrip().count("\n"))
        raise Fault("the file ends with no ENDATA, so it may be cut off", last_line)

    end = headings.index("ENDATA")
    later = [section for section in sections[end:] if section.heading != "ENDATA"]
    if later:
        raise Fault(f"the section {later[0].heading} stands after ENDATA", later[0].line)
    if sections[end].body.strip():
        remarks.add("the text after {} is left out", "ENDATA", sections[end].line)
    for needed in ("ROWS", "COLUMNS"):
        if needed not in headings:
            raise Fault(f"there is no section {needed} before ENDATA", sections[end].line)
    return sections[:end]


def _without_comments(text: str) -> str:
    """A star starts a line of comment. A dollar sign starts a comment too, unless names do."""
    if "*" in text:
        text = _COMMENT_LINE.sub("\n", text)
    if "$" not in text:
        return text
    if _NAME_WITH_DOLLAR.search(text):
        return re.sub(r"[ \t]\$[ \t].*", "", text)
    return re.sub(r"[ \t]\$.*", "", text)


def _headings(text: str) -> Iterator[re.Match[str]]:
    """Free files need not indent their data, so a line such as `RHS limit 4` is no heading."""
    heading = ""
    for match in _POSSIBLE_HEADING.finditer(text):
        words = match[0].upper().split() or [""]
        is_alone = len(words) == 1
        is_value = heading in ("OBJSENSE", "OBJSENS", "OBJNAME", "ENDATA", "", *_REFUSED)
        if words[0] in HEADINGS and (is_alone or words[0] in _WITH_ARGUMENT):
            heading = words[0]
            yield match
        elif is_alone and not is_value and not match[0][1].isspace():
            line = text.count("\n", 0, match.end())
            raise Fault(f"unknown section {match[0].strip()!r:.40}", line)


def may_have_spaces_in_names(sections: list[Section]) -> bool:
    """Whether a name would have a space in it, if the file were in the fixed layout."""
    return any(_SPACE_IN_FIRST_NAME.search(f"\n{section.body}") for section in sections)


def lines_of(section: Section, *, fixed: bool) -> Iterator[tuple[int, list[str]]]:
    """The number and the fields of each line that is not blank."""
    name = ""
    for line, text in enumerate(section.body.split("\n"), start=section.line + 1):
        words = text.split()
        if words and fixed:
            fields = _fixed_fields(text, line)
            if section.heading == "COLUMNS":
                name = fields[1] = fields[1] or name  # a blank name continues the column
            words = [field for field in fields if field]
        if words:
            yield line, words


def _fixed_fields(text: str, line: int) -> list[str]:
    card = text.ljust(_CARD_WIDTH)
    if card[_BEFORE_CARD_NUMBER].isspace() and len(card) == _CARD_WIDTH:
        card = card[: _CARD_NUMBER.start]
    match = _FIXED_LINE.fullmatch(card) or _FIXED_LINE_WITH_TWO_PAIRS.fullmatch(card)
    if match is None or "\t" in card:
        raise Fault("the fields are not in the columns of fixed MPS, as those above are", line)
    return [field.strip() for field in match.groups()]


def fields_of(section: Section, *, fixed: bool) -> Iterator[Fields]:
    """As `lines_of`, for many lines at a time. A free file is split with no loop over its lines."""
    if fixed:
        numbered = list(lines_of(section, fixed=True))
        words = np.array([word for _, fields in numbered for word in fields], dtype=object)
        counts = np.array([len(fields) for _, fields in numbered], dtype=np.int64)
        lines = np.array([line for line, _ in numbered], dtype=np.int64)
        if numbered:
            yield Fields(words, np.cumsum(counts) - counts, counts, lines)
        return

    body, start, line = f"{section.body}\n", 0, section.line + 1
    while start < len(body):
        stop = body.find("\n", start + _CHARACTERS_AT_ONCE) + 1 or len(body)
        marked = body[start:stop].replace("\n", f" {_END_OF_LINE} ")
        words = np.array(marked.split(), dtype=object)
        ends = np.flatnonzero(words == np.array(_END_OF_LINE, dtype=object))
        counts = np.diff(ends, prepend=-1) - 1
        filled = np.flatnonzero(counts)
        if len(filled):
            yield Fields(words, (ends - counts)[filled], counts[filled], line + filled)
        start, line = stop, line + len(ends)
