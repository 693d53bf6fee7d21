"""The entry point: errors and Ctrl-C become messages and exit statuses."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from nearopt.base.errors import NearoptError
from nearopt.cli.arguments import parse

BAD_INPUT, INTERRUPTED = 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    shown, warnings.formatwarning = warnings.formatwarning, _as_message
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        # Only now, so that --help needs no numpy.
        is_study = arguments.command in ("stress", "sweep", "check")
        commands = import_module("nearopt.cli.studies" if is_study else "nearopt.cli.commands")
        status: int = getattr(commands, f"run_{arguments.command}")(arguments)
        sys.stdout.flush()
    except NearoptError as error:
        from nearopt.base.display import printable

        print(f"nearopt: {printable(error)}", file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("nearopt: this instance does not fit in memory", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("nearopt: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as after `| head`; Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        warnings.formatwarning = shown
    return status


def _as_message(message: object, *_: object, **__: object) -> str:
    from nearopt.base.display import printable

    return f"nearopt: warning: {printable(message)}\n"
