"""Refusing at once what would not fit in memory."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from nearopt.base.errors import InputError

LARGEST_FILE = 2**30
"""In bytes, after unpacking."""


@cache
def memory_budget() -> float:
    """The bytes that one array or model may take: most of the machine's or container's memory."""
    total = 16.0 * 2**30
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return 0.6 * total


def require_memory(size: float, what: str, advice: str) -> None:
    if size > memory_budget():
        raise InputError(
            f"{what} would take about {size / 2**30:,.1f} GB of memory, and the limit on this "
            f"machine is {memory_budget() / 2**30:,.1f} GB; {advice}"
        )
