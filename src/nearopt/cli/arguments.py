"""The command line's grammar. A problem's own options come from its class."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from nearopt import __version__
from nearopt.base.errors import InputError, unknown
from nearopt.problems.catalog import CATALOG, problem_type

_COMMANDS = {
    "list": "show the problems, or one problem's algorithms and guarantees",
    "solve": "run one algorithm, by default the exact one",
    "verify": "check algorithms against the optimum and their guarantees",
    "export": "write the LP or MIP as an .mps or .lp file",
}
_EXITS = (
    "exit status: 0 done; 1 a violated or invalid check; 2 bad input; "
    "3 infeasible or no solution; 130 interrupted"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def parse(words: Sequence[str]) -> argparse.Namespace:
    if words and words[0] in _COMMANDS:
        named = next((word for word in words[1:] if word in CATALOG), None)
        parser = _command_parser(words[0], named)
        arguments, extra = parser.parse_known_intermixed_args(words[1:])
        if (
            arguments.problem is not None
            and arguments.problem not in CATALOG
            and ":" not in arguments.problem
        ):
            raise unknown("problem", arguments.problem, CATALOG)
        if extra and extra[0].startswith("-"):
            raise unknown("option", extra[0].partition("=")[0], _long_options(parser))
        if extra:
            parser.error(f"unexpected argument {extra[0]!r}")
        return arguments
    parser = _Parser(
        prog="nearopt",
        description="How far from optimal is this answer, and does the algorithm keep its promise?",
        epilog=f"problems: {', '.join(CATALOG)}. {_EXITS}",
    )
    parser.add_argument("--version", action="version", version=f"nearopt {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", title="commands")
    for name, summary in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    parser.parse_args(words)
    parser.print_help()
    raise SystemExit(0)


def _long_options(parser: argparse.ArgumentParser) -> list[str]:
    return [action.option_strings[-1] for action in parser._actions if action.option_strings]


def _command_parser(command: str, problem: str | None) -> argparse.ArgumentParser:
    parser = _Parser(
        prog=f"nearopt {command}",
        usage=f"%(prog)s {'[PROBLEM]' if command == 'list' else 'PROBLEM [FILE] [options]'}",
        description=_COMMANDS[command],
        epilog=_EXITS if problem else f"With a PROBLEM, --help shows its options too. {_EXITS}",
        allow_abbrev=False,
    )
    parser.set_defaults(command=command)
    add = parser.add_argument
    problems = f"one of {', '.join(CATALOG)}; or your own, as FILE.py:CLASS"
    if command == "list":
        add("problem", metavar="PROBLEM", nargs="?", help=problems)
        add("--json", action="store_true", help="print one JSON object")
        return parser
    add("problem", metavar="PROBLEM", help=problems)
    add("file", metavar="FILE", nargs="?", help="- for standard input; by default, the example")
    if command == "export":
        add("-o", "--output", required=True, metavar="OUT", help="an .mps or .lp file")
        add("--formulation", help="see nearopt list PROBLEM")
        add("--relax", action="store_true", help="write the LP relaxation")
    else:
        _add_run_options(parser, command)
    if problem:
        group = parser.add_argument_group(f"options of {problem}")
        for option in problem_type(problem).options:
            _add_problem_option(group, option)
    return parser


def _add_run_options(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument
    several = "; may be repeated" if command == "verify" else ""
    add(
        "-a",
        "--algorithm",
        action="append",
        default=[],
        metavar="NAME",
        help=f"a name, or FILE.py:FUNCTION{several}",
    )
    add("--option", action="append", default=[], metavar="NAME=VALUE", help="an algorithm's option")
    if command == "verify":
        add("--guarantee", metavar="R", help="the ratio to check, such as 2 or 8/7")
        add(
            "--in-expectation",
            action="store_true",
            help="judge --guarantee on the mean of many seeds",
        )
    add("--time-limit", type=float, metavar="S", help="in seconds, for each run")
    add("--seed", type=int, default=0, metavar="N")
    add("--json", action="store_true", help="print one JSON object")
    add(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="OUT",
        help="a .json, .csv, .png, .svg or .html file; may be repeated",
    )
    if command == "solve":
        add("--table", metavar="NAME", help="the table to print in full, and to write as .csv")
    add("-q", "--quiet", action="store_true", help="show no progress")


def _add_problem_option(group: Any, option: Any) -> None:
    flag = "--" + option.name.replace("_", "-")
    flags = [f"-{option.name}", flag] if len(option.name) == 1 else [flag]
    if option.alias:
        flags.insert(0, f"--{option.alias}")
    settings: dict[str, dict[str, Any]] = {
        "text": {"metavar": option.name.upper()},
        "file": {"metavar": "FILE"},
        "integer": {"type": int, "metavar": "N"},
        "number": {"type": float, "metavar": "X"},
        "flag": {"action": "store_const", "const": True},
        "ids": {"action": "append", "metavar": "ID,ID"},
        "pairs": {"action": "append", "metavar": "ROLE=NAME"},
    }
    if option.kind == "pairs":
        flags = [flag.removesuffix("s")]
    group.add_argument(
        *flags, dest=f"problem_{option.name}", help=option.help, **settings[option.kind]
    )
