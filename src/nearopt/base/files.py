"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nearopt.base.checks import choice
from nearopt.base.errors import InputError
from nearopt.base.typing import FilePath


def check_target(path: FilePath, endings: tuple[str, ...]) -> str:
    """The file's ending. Call it before long work, so that the work is not lost to a typo."""
    target = Path(path)
    ending = choice("file ending", target.suffix.lower(), endings)
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: there is no folder {target.parent}")
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write {target}: its folder is read-only")
    return ending


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` if the block ends without an error."""
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".nearopt-{secrets.token_hex(6)}{Path(path).suffix.lower()}")
    try:
        scratch.touch(exist_ok=False)
        with suppress(FileNotFoundError):
            scratch.chmod(target.stat().st_mode)
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: FilePath, text: str, encoding: str = "utf-8") -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode(encoding, errors="backslashreplace"))
