"""A table from a CSV or xlsx file, as people really save them."""

import csv
import gzip
import io
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import islice
from os import PathLike
from pathlib import Path

from ..errors import InputError
from .cells import MISSING, Cell, decimal_marks, moment, number, time_zone
from .text import decode, read_bytes

LARGEST_TABLE = 128 << 20
MOST_ROWS = 1_000_000
MOST_CELLS = 20_000_000
MOST_COLUMNS = 2_000
_TITLE_ROWS = 50
_MOST_PROBLEMS = 20

Rows = Iterable[tuple[int, Sequence[Cell]]]
IsHeader = Callable[[Sequence[str]], bool]


@dataclass(frozen=True)
class Table:
    """The rows under a header. A column is named by its position or its header."""

    source: str
    header: tuple[str, ...]
    lines: tuple[int, ...]
    rows: tuple[Sequence[Cell], ...]
    separator: str = ""

    def cells(self, column: int | str) -> list[Cell]:
        index = self._index(column)
        return [row[index] if index < len(row) else "" for row in self.rows]

    def texts(self, column: int | str) -> list[str]:
        return [_text(cell) for cell in self.cells(column)]

    def numbers(
        self, column: int | str, decimal: str | None = None, skip_text: bool = False, suffix: str = ""
    ) -> list[float | None]:
        """With `skip_text`, a cell without a digit is missing, as a historian's `Bad` is."""
        cells = [c.removesuffix(suffix).strip() if isinstance(c, str) else c for c in self.cells(column)]
        if decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is {decimal!r}; allowed: '.' or ','")
        marks = {decimal} if decimal else decimal_marks(cells) or self._marks
        if not marks and self.separator == ",":
            marks = {"."}
        values: list[float | None] = []
        problems = []
        for row, cell in enumerate(cells):
            text = "" if isinstance(cell, float) else str(cell)
            if text.lower() in MISSING or (skip_text and not any(map(str.isdigit, text))):
                values.append(cell if isinstance(cell, float) else None)
                continue
            readings = {number(text, mark) for mark in marks or ".,"} - {None}
            if len(readings) != 1:
                cause = (
                    "can be read two ways; give the decimal mark (--decimal)"
                    if readings
                    else "is not a number"
                )
                problems.append((row, f"{text[:60]!r} {cause}"))
            values.append(next(iter(readings), None))
        self.refuse(column, problems)
        return values

    def times(
        self, column: int | str, date_order: str | None = None, zone: str | None = None
    ) -> list[float | None]:
        """Unix seconds. A time without a zone is in `zone`, else in UTC."""
        if date_order not in (None, "dmy", "mdy"):
            raise InputError(f"the date order is {date_order!r}; allowed: dmy or mdy")
        cells, local = self.cells(column), time_zone(zone)
        orders = [date_order] if date_order else ["dmy", "mdy"]
        readings = [[moment(cell, order, local) for cell in cells] for order in orders]
        readings.sort(key=lambda times: times.count(None))
        best, other = readings[0], readings[-1]
        self.refuse(
            column,
            [
                (row, f"{_text(cell)[:60]!r} is not a date like the others, or like 2026-09-30 08:00")
                for row, cell in enumerate(cells)
                if best[row] is None and _text(cell).lower() not in MISSING
            ],
        )
        if best != other and best.count(None) == other.count(None):
            row = next(row for row in range(len(cells)) if best[row] != other[row])
            self.refuse(
                column, [(row, f"{cells[row]!r} may be day or month first; give --date-order dmy or mdy")]
            )
        return best

    def refuse(self, column: int | str, problems: Sequence[tuple[int, str]]) -> None:
        """Raise the problems of a column's rows, if there are any."""
        name = self.header[self._index(column)]
        lines = [
            f"{self.source}:{self.lines[row]}: {name!r}: {cause}" for row, cause in problems[:_MOST_PROBLEMS]
        ]
        if len(problems) > _MOST_PROBLEMS:
            lines.append(f"{self.source}: {name!r}: and {len(problems) - _MOST_PROBLEMS} more problems")
        if lines:
            raise InputError(lines)

    def _index(self, column: int | str) -> int:
        if isinstance(column, str) and column not in self.header:
            raise InputError(f"{self.source}: there is no column {column!r}")
        return column if isinstance(column, int) else self.header.index(column)

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks([cell for row in self.rows[:2000] for cell in row])


def read_table(
    path: str | PathLike[str],
    is_header: IsHeader = lambda cells: sum(map(bool, cells)) > 1,
    sheet: str | None = None,
    encoding: str | None = None,
    wanted: str = "a header",
) -> Table:
    """The table under the first row that `is_header` accepts. `wanted` describes that row in an error."""
    source, data = str(path), read_bytes(Path(path), LARGEST_TABLE)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_TABLE + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{source}: not a whole gzip file: {error}") from None
        _check_size(len(data), source)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: an old or password-protected workbook; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        table = _workbook(data, source, is_header, sheet)
    else:
        table = _delimited(_decode(data, source, encoding), source, is_header)
    if table is None:
        raise InputError(f"{source}: none of the first {_TITLE_ROWS} rows is {wanted}")
    return table


def _check_size(size: int, source: str) -> None:
    if size > LARGEST_TABLE:
        raise InputError(f"{source}: unpacks to more than the limit of {LARGEST_TABLE >> 20} MiB")


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _decode(data: bytes, source: str, encoding: str | None) -> str:
    try:
        return data.decode(encoding).removeprefix("\ufeff") if encoding else decode(data, source)
    except InputError:
        # Digits and separators are the same in every legacy code page, so no value can be misread.
        return data.decode("cp1252", errors="replace")
    except (LookupError, ValueError) as error:
        raise InputError(f"{source}: cannot be read as {encoding}: {error}") from None


def _delimited(text: str, source: str, is_header: IsHeader) -> Table | None:
    def rows(separator: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
        try:
            for row in reader:
                if any(cell.count("\n") > 1 and cell.count(separator) >= 2 * len(row) for cell in row):
                    raise csv.Error("a quote is never closed")
                yield reader.line_num, [cell.strip() for cell in row]
        except csv.Error as error:
            raise InputError(f"{source}:{reader.line_num}: not valid CSV: {error}") from None

    text = text.rstrip("\x1a\0")
    head = text[:200_000].splitlines()[:_TITLE_ROWS]
    for separator in sorted("\t;,|", key=lambda mark: -sum(mark in line for line in head)):
        if table := _under_header(rows(separator), source, is_header, separator):
            return table
    return None


def _under_header(rows: Rows, source: str, is_header: IsHeader, separator: str = "") -> Table | None:
    rows = iter(rows)
    titles = (tuple(_text(cell) for cell in row[:MOST_COLUMNS]) for _, row in islice(rows, _TITLE_ROWS))
    if (header := next((cells for cells in titles if is_header(cells)), None)) is None:
        return None
    lines, body, cells = [], [], 0
    for line, row in rows:
        cells += len(row)
        if line > MOST_ROWS or cells > MOST_CELLS:
            raise InputError(f"{source}: more than the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells")
        if separator and any(row[len(header) :]):
            raise InputError(f"{source}:{line}: {len(row)} cells under a header of {len(header)}")
        if any(cell != "" for cell in row) and tuple(row) != header and not str(row[0]).startswith("# "):
            lines.append(line)
            body.append(row)
    return Table(source, header, tuple(lines), tuple(body), separator)


def _workbook(data: bytes, source: str, is_header: IsHeader, sheet: str | None) -> Table | None:
    import openpyxl

    def rows(page: "openpyxl.worksheet.worksheet.Worksheet") -> Rows:
        page.reset_dimensions()  # many writers state them wrongly
        for line, row in enumerate(page.iter_rows(), 1):
            yield line, [_workbook_cell(cell.value, cell.number_format or "") for cell in row]

    try:
        _check_size(sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()), source)
        with warnings.catch_warnings(action="ignore"):
            pages = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            if sheet is not None and sheet not in [page.title for page in pages]:
                raise InputError(f"{source}: no sheet {sheet!r}; it has {[page.title for page in pages]}")
            tables = {
                page.title: table
                for page in pages
                if sheet in (None, page.title) and (table := _under_header(rows(page), source, is_header))
            }
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise
        raise InputError(f"{source}: not a readable xlsx workbook: {error}") from None
    if len(tables) > 1:
        raise InputError(f"{source}: the sheets {list(tables)} all fit; choose one with --sheet")
    return next(iter(tables.values()), None)


def _workbook_cell(value: object, shown_as: str) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value * 100:.15e}%" if "%" in shown_as else float(value)
    return value if isinstance(value, datetime) else "" if value is None else str(value).strip()
