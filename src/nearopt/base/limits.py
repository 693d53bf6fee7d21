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
    """The bytes that one array or model may take: most of what this process may have."""
    total = 16.0 * 2**30
    with suppress(AttributeError, ValueError, OSError):
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(ValueError, OSError):
        total = min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError):
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            total = min(total, cap) if (cap := resource.getrlimit(kind)[0]) > 0 else total
    return 0.6 * total


def require_memory(size: float, what: str, advice: str) -> None:
    if size > memory_budget():
        raise InputError(
            f"{what} would take about {size / 2**30:,.1f} GB of memory, and the limit here "
            f"is {memory_budget() / 2**30:,.1f} GB; {advice}"
        )
