"""Libraries that come with an extra, and so may be absent."""

from importlib import import_module
from typing import Any

from nearopt.base.errors import InputError


def geo_library(name: str, purpose: str) -> Any:
    """Import one of the libraries of the extra `geo`.

    Args:
        name: The module, such as "pyproj".
        purpose: What it is needed for, in words that can start the message.

    Raises:
        InputError: If it is not installed. The message says how to install it.
    """
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"{purpose} needs the extra geo; install it with: pip install 'nearopt[geo]'"
        ) from None
