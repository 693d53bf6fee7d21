"""Opening a model's file, whatever its packing and its format."""

import bz2
import io
import lzma
import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from nearopt.base.typing import InputFile
from nearopt.formats.models.arrays import ModelArrays
from nearopt.formats.models.lp import read_lp
from nearopt.formats.models.mps import read_mps
from nearopt.formats.source import Source, check_unpacked

_BZIP2_MARK = re.compile(rb"BZh[1-9]1AY&SY")
_XZ_MARK = b"\xfd7zXZ\0"
_UNPACKED_AT_ONCE = 2**22

_START_OF_MPS = re.compile(r"(?i)\s*(?:\*|(?:NAME|ROWS|OBJSENSE?|OBJNAME)\s)")
_START_OF_LP = re.compile(r"(?i)\s*(?:\\|(?:min|max)(?:imi[sz]e|imum)?\b)")
_ENDING = re.compile(r"(?i)\.(mps|lp)(?:\.(?:gz|bz2|xz))?$")


def open_source(path: InputFile) -> Source:
    """Read a file in full, and unpack it if it is gzip, bzip2 or xz."""
    source = Source.open(path)
    opener: Callable[[io.BytesIO], io.BufferedIOBase]
    if _BZIP2_MARK.match(source.data):
        opener = bz2.BZ2File
    elif source.data.startswith(_XZ_MARK):
        opener = lzma.LZMAFile
    else:
        return source

    unpacked = bytearray()
    try:
        with opener(io.BytesIO(source.data)) as packed:
            while part := packed.read(_UNPACKED_AT_ONCE):
                unpacked += part
                check_unpacked(source.name, len(unpacked), len(source.data))
    except (OSError, EOFError, lzma.LZMAError) as error:
        raise source.error(f"the packed data is damaged or cut off ({error})") from None
    return replace(source, data=bytes(unpacked))


def read_arrays(source: Source) -> ModelArrays:
    """Read an MPS or LP file. Its first word tells which it is, or else its ending.

    Raises:
        InputError: If the file is neither, is malformed, or has a part that is not linear.
    """
    model = _read_in_its_format(source)
    if not source.text.isascii():
        _warn_of_lookalikes(source, model.names)
    return model


def _warn_of_lookalikes(source: Source, names: list[str]) -> None:
    """An accented letter is one character or two, depending on the program that typed it."""
    counts = Counter(unicodedata.normalize("NFC", name) for name in names)
    if len(counts) < len(names):
        [(name, _)] = counts.most_common(1)
        source.warn(f"{name!r} is encoded in different ways, which count as different variables")


def _read_in_its_format(source: Source) -> ModelArrays:
    if _START_OF_MPS.match(source.text):
        return read_mps(source)
    if _START_OF_LP.match(source.text):
        return read_lp(source)

    ending = _ENDING.search(source.name)
    if ending is None:
        raise source.error(
            "this is neither an MPS file, which begins with NAME or ROWS, "
            "nor an LP file, which begins with Minimize or Maximize",
            line=1,
        )
    return read_mps(source) if ending[1].lower() == "mps" else read_lp(source)
