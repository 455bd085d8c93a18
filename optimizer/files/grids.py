"""A CSV or xlsx file as rows of cells, before anything is known about its columns."""

import codecs
import csv
import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .measures import is_unit
from .text import decode_loosely, read_bytes
from .tuning import LARGEST_TABLE, MOST_COLUMNS, MOST_ROWS

Cell = str | float | datetime
Row = tuple[int, list[Cell]]
"""A line number and its cells. An empty cell is the empty text."""

_SEPARATORS = "\t;,|"


class Grid(NamedTuple):
    """One way to read the file: a sheet, or the text cut at one separator."""

    name: str
    rows: Iterator[Row]
    separator: str = ""
    guessed_encoding: bool = False


def read_grids(path: Path, encoding: str | None) -> Iterator[Grid]:
    data = read_bytes(path, LARGEST_TABLE)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_TABLE + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path}: a damaged gzip file") from None
        if len(data) > LARGEST_TABLE:
            raise InputError(f"{path}: unpacks to more than the limit of {LARGEST_TABLE >> 20} MiB")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old .xls or an encrypted workbook; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        yield from _sheets(path, data)
        return
    text, guessed = _text(path, data, encoding)
    hinted = text[4] if text[:4].lower() == "sep=" and text[5:6] == "\n" and text[4] in _SEPARATORS else ""
    sample = text[:20_000]
    for separator in hinted or sorted(_SEPARATORS, key=lambda its: its not in sample):
        yield Grid("", _limited(path, _lines(path, text, separator)), separator, guessed)


def _text(path: Path, data: bytes, encoding: str | None) -> tuple[str, bool]:
    if encoding:
        try:
            data = data.decode(codecs.lookup(encoding).name).encode()
        except (LookupError, ValueError) as error:
            raise InputError(f"{path}: cannot be read as {encoding}: {error}") from None
    text, guessed = decode_loosely(data, str(path))
    return text.rstrip("\x1a\0"), guessed


def _lines(path: Path, text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        for cells in reader:
            yield reader.line_num, [_clean(cell) for cell in cells]
    except csv.Error as error:
        raise InputError(
            f"{path}:{reader.line_num}: not valid CSV ({error}); is a quote left open?"
        ) from None


def _clean(text: str) -> str:
    text = text.strip().strip("\ufeff\u200b")
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _limited(path: Path, rows: Iterator[Row]) -> Iterator[Row]:
    for line, cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
        if line > MOST_ROWS or len(cells) > MOST_COLUMNS:
            raise InputError(
                f"{path}:{line}: past the limit of {MOST_ROWS:,} rows and {MOST_COLUMNS:,} columns"
            )
        if cells:
            yield line, cells


def _sheets(path: Path, data: bytes) -> Iterator[Grid]:
    import openpyxl

    def rows(sheet: "openpyxl.worksheet.worksheet.Worksheet") -> Iterator[Row]:
        try:
            sheet.reset_dimensions()
            for line, cells in enumerate(sheet.iter_rows(), 1):
                yield line, [_cell(cell.value, cell.number_format or "") for cell in cells]
        except Exception as error:  # a damaged workbook can fail anywhere in the XML
            raise InputError(f"{path}: a damaged workbook: {error}") from None

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        with warnings.catch_warnings(action="ignore"):
            book = (
                None
                if unpacked > 4 * LARGEST_TABLE
                else openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            )
    except Exception as error:
        raise InputError(f"{path}: not a readable .xlsx workbook: {error}") from None
    if book is None:
        raise InputError(f"{path}: unpacks to more than the limit of {4 * LARGEST_TABLE >> 20} MiB")
    for sheet in book.worksheets:
        yield Grid(sheet.title, _limited(path, rows(sheet)))


def _cell(value: object, number_format: str) -> Cell:
    if isinstance(value, datetime):
        return value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "%" not in number_format:
            unit = _shown_unit(number_format)
            return f"{_without_point(value)} {unit}" if unit else float(value)
        # As the sheet shows it, so that a percentage is known to be one.
        # A sign in quotes or after a backslash is only printed, and does not multiply by a hundred.
        scale = 100 if "%" in re.sub(r'"[^"]*"|\\.', "", number_format) else 1
        return f"{value * scale:.10e}%"
    return "" if value is None else _clean(str(value))


@lru_cache
def _shown_unit(number_format: str) -> str | None:
    """The unit in a format such as `0.0 "psi"`."""
    found = re.fullmatch(r'(?:General|[#0,.]*[#0])\\? ?"([^"]+)"', number_format.partition(";")[0])
    return found[1].strip() if found and is_unit(found[1]) else None


def _without_point(value: float) -> str:
    """As `2908e-1`, which reads the same under either decimal mark."""
    sign, digits, exponent = Decimal(str(value)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
