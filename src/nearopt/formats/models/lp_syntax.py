"""The patterns of the CPLEX LP format."""

import re

_NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?+[0-9]++)?+"
_IN_BRACKETS = r"\[[^\s\]]*+\]"
"""Gurobi and OR-Tools write names such as `x[north,-1]`."""
_NAME = (
    rf"(?:[^-+*^<>=:\s\[\]0-9.,/]|(?<![0-9.])\.(?=[.A-Za-z]))(?:[^-+*^<>=:\s\[]++|{_IN_BRACKETS})*+"
)
_LIMIT = rf"(?:[-+]\s*+)?+(?:{_NUMBER}|(?i:inf(?:inity)?+)(?![^\s<>=]))"
_RELATION = r"(?:<=|=<|>=|=>|==|[<>=])"
_LABEL = rf"(?:[^\s:<>=\[]++|{_IN_BRACKETS})++"

LABEL = re.compile(rf"\s*+({_LABEL})[ \t]*+:")
TERM = re.compile(rf"\s*+(?=\S)([-+][-+\s]*+)?+({_NUMBER})?+(?:\s*+({_NAME})|(?(2)|\S*+))")
"""Signs, a number and a name. Whatever is no term matches too, with no number and no name."""
ROW = re.compile(
    rf"""
    (?:(?P<label>{_LABEL})[ \t]*+:)?+\s*+
    (?:(?P<left>{_LIMIT})\s*+(?P<left_relation>(?>{_RELATION}))(?!\s*+{_LIMIT}[ \t]*+\n))?
    (?P<terms>(?:[^<>=:\[]++|{_IN_BRACKETS})*+)
    (?P<relation>{_RELATION})\s*+(?P<right>{_LIMIT})
    (?=[ \t]*+(?:\n|$)|[ \t]++{_LABEL}[ \t]*+:)\s*+
    """,
    re.VERBOSE,
)
"""A row ends its line, unless a label follows. So `x >= 2 y` is not taken for `x >= 2`."""
BOUND = re.compile(
    rf"""
    (?:(?P<left>{_LIMIT})\s*+(?P<left_relation>{_RELATION})\s*+)?+
    (?P<name>{_NAME})
    (?:[ \t]++(?P<free>(?i:free))|\s*+(?P<relation>{_RELATION})\s*+(?P<right>{_LIMIT}))?+
    (?:\s++|$)
    """,
    re.VERBOSE,
)
NAME = re.compile(_NAME)

OBJECTIVE = re.compile(r"(?i)\s*+(min|max)(?:imi[sz]e|imum)?+(?![^\s:+-])(?:[ \t]*+:)?+")
ROWS, BOUNDS, GENERALS, BINARIES, END = "rows", "bounds", "generals", "binaries", "end"
SECTIONS = {
    ROWS: r"(?:subject\s+to|such\s+that|s\.t\.|st\.?)(?:[ \t]*:(?=[ \t]*\n))?"
    r"|lazy[ \t]+constraints(?:[ \t]+[123](?=[ \t]*\n))?",
    BOUNDS: r"bounds?",
    "general constraints": r"gen(?:eral)?[ \t]+con(?:straint|str)?s?|gencons|g\.c\.",
    GENERALS: r"gen(?:erals?)?|int(?:egers?|s)?",
    BINARIES: r"bin(?:ary|aries)?",
    END: r"end",
    "semi-integer variables": r"semi-integers?",
    "semi-continuous variables": r"semi(?:s|-continuous|[ \t]continuous)?",
    "special ordered sets (SOS)": r"sos[12]?",
    "piecewise-linear (PWL) terms": r"pwl(?:obj)?",
    "user cuts": r"user[ \t]+cuts",
    "scenarios": r"scenario",
    "multiple objectives": r"(?:min|max)imi[sz]e",
}
"""The headings of each section. The sections that are not supported have the name to refuse."""
HEADING = re.compile(
    r"\n[ \t]*+(?=[a-z])(?:" + "|".join(f"({words})" for words in SECTIONS.values()) + r")(?=\s)"
    r"(?![ \t]*+(?:[-+:<>=]|free\s)|\s*+[<>=])",
    re.IGNORECASE,
)
"""A keyword that begins a line, unless what follows shows it to be a variable or a label."""
HEADING_OF_ROWS = re.compile(r"(?i)\s(?:subject\s+to|such\s+that|s\.t\.)(?=\s)")
"""These words are no names, so they end the objective wherever they stand."""

SIGNS_OF_REFUSED_PARTS = {
    "indicator constraints": re.compile(r"->|=\s*[01]\s*<-"),
    "special ordered sets (SOS)": re.compile(r"(?i)\bS[12]\s*::"),
    "quadratic terms": re.compile(r"(?<![^\s:+-])\[|\^|[^\s0-9.]\s*\*|[A-Za-z_]\w*\s*\*"),
    "general constraints": re.compile(r"=\s*(?:MAX|MIN|ABS|AND|OR|NORM|PWL)\s*\("),
}
