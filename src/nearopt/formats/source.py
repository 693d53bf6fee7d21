"""A file's bytes and text, however it was packed and encoded."""

import codecs
import gzip
import io
import re
import sys
import warnings
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from nearopt.base.errors import InputError, InputWarning
from nearopt.base.limits import LARGEST_FILE, require_memory
from nearopt.formats.code_pages import WESTERN, latin_code_page

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949"]
_UTF16_SAMPLE = 4096
_SAMPLE = 2**16
"""The bytes that are looked at to tell a code page."""
_END_OF_FILE = "\x1a"
"""DOS programs end a text with this."""

FRAME_NAME = "the GeoDataFrame"
"""What messages call one that is read in place of a file."""

_GZIP_MARK = b"\x1f\x8b"
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
"""The first bytes of a zip archive, and of Excel's older binary format."""
_BOOK_AND_SHEET = re.compile(r"(?i)(.+\.(?:xls[xmb]?|ods)):([^/\\]+)")
_FILE_AND_LAYER = re.compile(r"(?i)(.+\.(?:gpkg|zip|graphml|graphml\.gz)):(.+)")

_LARGEST_EXPANSION = 200
_ALWAYS_UNPACKED = 2**26
"""A file may unpack to `_LARGEST_EXPANSION` times its size, or to this many bytes if more."""
_UNPACKED_AT_ONCE = 2**22
_BYTES_FOR_EACH = 12.0
"""About the least memory that a byte of a file takes, once it is text and cells."""


@dataclass(frozen=True)
class Source:
    """The content of a file, and the way to word a message about it.

    Attributes:
        name: What messages call the file.
        data: Its bytes, unpacked.
        encoding: The encoding that the user gives, or None to detect it.
        sheet: The part that its path names, such as a workbook's sheet or a GeoPackage's layer.
        path: Where it lies, if it was opened by its path.
        row_name: What messages call one of its rows.
        frame: A GeoDataFrame that stands in for a map file. There are then no bytes.
    """

    name: str
    data: bytes
    encoding: str | None = None
    sheet: str | None = None
    path: Path | None = None
    row_name: str = "line"
    frame: Any = None

    @classmethod
    def open(cls, path: object, encoding: str | None = None) -> "Source":
        """Read a file in full, and unpack it if it is gzip.

        Args:
            path: A path, "-" for standard input, or an open file. `book.xlsx:Sites` is one sheet
                of a workbook, and `city.gpkg:clinics` one layer of a map file. It may also be a
                GeoDataFrame.
            encoding: The encoding of its text, or None to detect it.

        Returns:
            The content.

        Raises:
            InputError: If the file cannot be read, or is too large.
        """
        if isinstance(path, str | PathLike):
            file, part = split_path(str(path))
            if part is not None:
                return replace(cls.open(file, encoding), name=str(path), sheet=part)

        if is_geo_frame(path):
            return cls(FRAME_NAME, b"", frame=path)

        on_disk = None
        if hasattr(path, "read"):
            name = str(getattr(path, "name", "the input"))
            data = path.read()
            if isinstance(data, str):
                data = data.encode(errors="surrogatepass")
                encoding = "utf-8"
        elif not isinstance(path, str | PathLike):
            raise InputError(f"expected the path of a file, not {type(path).__name__}")
        elif path == "-":
            name = "standard input"
            data = sys.stdin.buffer.read(LARGEST_FILE + 1)
        else:
            name = str(path)
            on_disk = Path(path)
            data = _read(on_disk)

        if data.startswith(_GZIP_MARK):
            data = _unpack(name, data)
        if len(data) > LARGEST_FILE:
            raise _too_large(name)
        _check_memory(name, len(data))
        return cls(name, data, encoding, path=on_disk)

    def as_layer(self) -> "Source":
        """The same file, with messages that count features and not lines."""
        return replace(self, row_name="feature")

    @property
    def is_workbook(self) -> bool:
        """Whether the file is a spreadsheet program's own, and so has no `text`."""
        return self.data.startswith(_WORKBOOK_MARKS)

    @cached_property
    def text(self) -> str:
        """The text, with every kind of line end as "\\n"."""
        encoding = self.encoding or self._detected_encoding()
        try:
            text = self.data.decode(encoding)
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise self.error(
                f"this is not {encoding} text; give the right one with --encoding", line
            ) from None

        text = text.lstrip("\ufeff").rstrip(_END_OF_FILE).replace("\r\r\n", "\n")
        if text.endswith("\0") and "\0" not in text.rstrip("\0"):
            self.warn("it ends in NUL bytes, which are left out; check that it is not cut off")
            text = text.rstrip("\0").rstrip(_END_OF_FILE)
        if "\0" in text:
            raise self.error("this is not a text file")
        if not text.strip():
            raise self.error("the file is empty")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def error(self, cause: str, line: int | None = None) -> InputError:
        """The error for a fault in this file, at a `line` from 1 if one is given."""
        return InputError(self._located(cause, line))

    def warn(self, cause: str, line: int | None = None) -> None:
        """Say that the file was read, but perhaps not as it was meant."""
        warnings.warn(self._located(cause, line), InputWarning, stacklevel=2)

    def _located(self, cause: str, line: int | None) -> str:
        if line:
            return f"{self.name}, {self.row_name} {line}: {cause}"
        return f"{self.name}: {cause}"

    def _detected_encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.data.startswith(mark):
                return encoding
        if encoding_without_mark := _utf16_without_mark(self.data[:_UTF16_SAMPLE]):
            return encoding_without_mark

        try:
            self.data.decode("utf-8")
        except UnicodeDecodeError as error:
            # Mostly UTF-8 is damaged UTF-8, and decoding it will name the line.
            if not _is_mostly_utf8(self.data[: error.start + _SAMPLE]):
                return self._code_page(error.start)
        return "utf-8"

    def _code_page(self, first_odd_byte: int) -> str:
        """Code pages carry no mark. A wrong guess could garble ids, but never a number."""
        if b"\0" in self.data:
            return self._code_page_by_statistics()

        line_start = self.data.rfind(b"\n", 0, first_odd_byte) + 1
        latin = latin_code_page(self.data[line_start : line_start + _SAMPLE])
        if latin is not None:
            if latin.rival:
                self.warn(
                    f"its encoding is taken to be {latin.encoding}, but could be {latin.rival}; "
                    "if names come out wrong, give --encoding"
                )
            return latin.encoding

        # Western text has its accented letters one or two at a time, among plain ones.
        if not re.search(rb"[\x80-\xff]{3}", self.data[first_odd_byte : first_odd_byte + _SAMPLE]):
            return WESTERN
        return self._code_page_by_statistics()

    def _code_page_by_statistics(self) -> str:
        from charset_normalizer import from_bytes

        guess = from_bytes(self.data, cp_isolation=_CODE_PAGES).best()
        if guess is None:
            raise self.error("this is not text in a known encoding; if it is, give --encoding")
        if guess.encoding != WESTERN:
            self.warn(
                f"its encoding is taken to be {guess.encoding}; "
                "if names come out wrong, give --encoding"
            )
        return guess.encoding


def is_geo_frame(given: object) -> bool:
    """Whether this is a GeoDataFrame, found without importing geopandas."""
    return hasattr(given, "active_geometry_name")


def split_path(path: str) -> tuple[str, str | None]:
    """The file in a path such as `book.xlsx:Sites`, and the part of it that is named, if any."""
    match = _BOOK_AND_SHEET.fullmatch(path) or _FILE_AND_LAYER.fullmatch(path)
    return (path, None) if match is None else (match[1], match[2])


def _utf16_without_mark(start: bytes) -> str | None:
    """The kind of UTF-16, if the start of a file has mostly zeros in every other byte."""
    many = len(start) / 4
    zeros_at_even = start[0::2].count(0)
    zeros_at_odd = start[1::2].count(0)
    if zeros_at_odd > many > zeros_at_even:
        return "utf-16-le"
    if zeros_at_even > many > zeros_at_odd:
        return "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """Whether at most a third of the characters beyond ASCII fail to decode."""
    text = data.decode("utf-8", errors="replace")
    failed = text.count("\N{REPLACEMENT CHARACTER}")
    beyond_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return beyond_ascii >= 3 * failed


def _read(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_FILE:
            raise _too_large(str(path))
        with path.open("rb") as file:
            # A pipe or a device has no size, and may have no end.
            return file.read() if path.is_file() else file.read(LARGEST_FILE + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def _unpack(name: str, data: bytes) -> bytes:
    packed = gzip.GzipFile(fileobj=io.BytesIO(data))
    parts = []
    size = 0
    try:
        while part := packed.read(_UNPACKED_AT_ONCE):
            size += len(part)
            check_unpacked(name, size, len(data))
            parts.append(part)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip data is damaged or cut off ({error})") from None
    return b"".join(parts)


def check_unpacked(name: str, size: int, packed_size: int) -> None:
    """Refuse a packed file that grows too large.

    Args:
        name: What messages call the file.
        size: The bytes that it unpacks to, or has unpacked to so far.
        packed_size: The bytes that it has on disk.

    Raises:
        InputError: If it grows beyond all proportion, or would not fit in memory.
    """
    limit = min(LARGEST_FILE, max(_ALWAYS_UNPACKED, _LARGEST_EXPANSION * packed_size))
    if size > limit:
        raise InputError(f"{name}: it unpacks to over {limit >> 20} MB; save it as plain text")
    _check_memory(name, size)


def _check_memory(name: str, size: int) -> None:
    require_memory(_BYTES_FOR_EACH * size, f"{name}: reading it", "use a smaller file")


def _too_large(name: str) -> InputError:
    return InputError(f"{name}: files are limited to {LARGEST_FILE >> 20} MB")
