"""Results and reports on the terminal."""

import json
import re
import sys

from nearopt.base.checks import choice
from nearopt.base.display import printable, text_table
from nearopt.base.result import Result
from nearopt.output.facts import facts_as_lines, facts_of_result
from nearopt.output.files import has_several_blocks, rows_of_all_blocks
from nearopt.output.report import Report

_MOST_ROWS = 30
_VERDICT_STYLES = {
    "holds": "green",
    "violated": "bold red",
    "invalid": "bold red",
    "undecided": "yellow",
}


def print_json(data: object) -> None:
    """Print plain data as strict JSON, on one line."""
    print(json.dumps(data, allow_nan=False))


def print_remark(text: str) -> None:
    """Print a line of the command's own on standard error."""
    print(f"nearopt: {printable(text)}", file=sys.stderr)


def print_result(result: Result, title: str, table: str | None) -> None:
    """Print a result under a title, with all of the named table, or else the top of its first."""
    print(printable(title))
    print("\n".join(facts_as_lines(facts_of_result(result))))
    tables = result.tables()
    if not tables:
        return

    if table:
        print(f"\n{text_table(tables[choice('table', table, tables)])}")
        return
    name, rows = next(iter(tables.items()))
    remedy = f"--table {name} shows all"
    if has_several_blocks(result, tables):
        rows, remedy = rows_of_all_blocks(tables), "--table BLOCK shows all of a block"
    print(f"\n{text_table(rows[:_MOST_ROWS])}")
    if len(rows) > _MOST_ROWS:
        print(f"... and {len(rows) - _MOST_ROWS:,} more; {remedy}")


def print_report(report: Report) -> None:
    """Print a report, with its verdicts in colour on a terminal."""
    if not sys.stdout.isatty():
        print(report)
        return

    from rich.console import Console
    from rich.text import Text

    text = Text(str(report))  # Text, so that brackets in an id are not taken for markup
    for verdict, style in _VERDICT_STYLES.items():
        whole_cell = re.compile(f"(?<=  ){verdict}(?=  )")
        text.highlight_regex(whole_cell, style)
    Console().print(text, soft_wrap=True)
