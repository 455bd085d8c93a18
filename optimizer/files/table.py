"""A spreadsheet's table, wherever its header stands, with columns read as text, numbers or times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from ..errors import InputError
from . import dates
from .grids import Cell, Grid, Row, read_grids
from .measures import is_unit, split_header
from .numbers import decimal_marks, is_ambiguous, read_number

MOST_PROBLEMS = 20
_TITLE_ROWS = 50
_FOOTERS = ("total", "grand total", "sum", "average", "mean")
_BLANKS = frozenset({"", "-", "--", "\u2013", "\u2014", "n/a", "na", "#n/a", "nan", "null", "none"})


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}" if isinstance(cell, float) else cell.isoformat()


@dataclass(frozen=True)
class Table:
    source: str
    header: tuple[str, ...]
    rows: Sequence[Row]
    separator: str
    guessed_encoding: bool

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]

    def _cells(self, column: int) -> list[Cell]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def texts(self, column: int) -> list[str]:
        return [_text(cell) for cell in self._cells(column)]

    def error(self, column: int, problems: Sequence[tuple[int, str]]) -> InputError:
        """Each problem is a line and its cause."""
        lines = [
            f"{self.source}:{line}: {self.header[column]}: {cause}"
            for line, cause in problems[:MOST_PROBLEMS]
        ]
        more = len(problems) - MOST_PROBLEMS
        return InputError(lines + [f"{self.source}: and {more} more like these"] * (more > 0))

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(
            cell for _, cells in self.rows[:2_000] for cell in cells if isinstance(cell, str)
        )

    def _decimal_mark(self, column: int, texts: list[tuple[int, str]]) -> str:
        marks = decimal_marks(text for _, text in texts[:20_000])
        if len(marks) == 2:
            comma, point = (
                next(pair for pair in texts if decimal_marks([pair[1]]) == {mark}) for mark in ",."
            )
            raise self.error(
                column,
                [
                    (
                        comma[0],
                        f"{comma[1]!r} has a decimal comma, but {point[1]!r} on line {point[0]} has a point",
                    )
                ],
            )
        if len(marks := marks or self._marks) == 1:
            return next(iter(marks))
        for line, text in texts:
            if is_ambiguous(text) and not (self.separator == "," and "." in text):
                raise self.error(
                    column,
                    [
                        (
                            line,
                            f"{text!r} may be about one or about a thousand; give the decimal mark (--decimal)",
                        )
                    ],
                )
        return "."

    def numbers(self, column: int, decimal: str | None = None, skip_text: bool = False) -> list[float | None]:
        """None for an empty cell, and with `skip_text` for one without a digit. `45%` gives 0.45."""
        cells = list(zip(self.lines, self._cells(column), strict=True))
        mark = decimal or self._decimal_mark(
            column, [(line, cell) for line, cell in cells if isinstance(cell, str) and cell]
        )
        values: list[float | None] = []
        problems = []
        for line, cell in cells:
            value = cell if isinstance(cell, float) else read_number(text := _text(cell), mark)
            if (
                value is None
                and text.casefold() not in _BLANKS
                and not (skip_text and not any(map(str.isdigit, text)))
            ):
                problems.append((line, f"{text[:40]!r} is not a number"))
            values.append(value)
        if problems:
            raise self.error(column, problems)
        return values

    def times(
        self, column: int, date_order: str | None = None, zone: str | None = None, clock: int | None = None
    ) -> list[float | None]:
        """Unix seconds. `zone`, or else UTC, applies to times without one. `clock` is a column with the time of day."""
        cells, local = self._cells(column), dates.find_zone(zone)
        if clock is not None:
            days = [cell.date().isoformat() if isinstance(cell, datetime) else _text(cell) for cell in cells]
            cells = [
                f"{day} {hour}".strip() if day else ""
                for day, hour in zip(days, self.texts(clock), strict=True)
            ]
        texts = [cell for cell in cells if isinstance(cell, str)]
        orders = {date_order} if date_order else dates.possible_orders(texts)
        if len(orders) != 1:
            line, text = next(
                (n, c)
                for n, c in zip(self.lines, cells, strict=True)
                if isinstance(c, str) and dates.possible_orders([c]) != {"dmy"}
            )
            cause = (
                f"{text!r} may be day first or month first"
                if orders
                else "some dates are day first and some month first"
            )
            raise self.error(column, [(line, f"{cause}; give the date order (--date-order dmy or mdy)")])
        order, times, problems = orders.pop(), list[float | None](), []
        for line, cell in zip(self.lines, cells, strict=True):
            moment = cell if isinstance(cell, datetime) else _moment(cell, order)
            if moment is None or not 1950 <= moment.year <= 2200:
                moment = None
                if _text(cell).casefold() not in _BLANKS:
                    problems.append((line, f"{_text(cell)[:40]!r} is not a date"))
            times.append(moment.replace(tzinfo=moment.tzinfo or local).timestamp() if moment else None)
        if problems:
            raise self.error(column, problems)
        return times


def _moment(cell: str | float, order: str) -> datetime | None:
    number = (
        cell
        if isinstance(cell, float)
        else read_number(cell.replace(",", "."), ".")
        if ":" not in cell
        else None
    )
    return dates.from_text(str(cell), order) if number is None else dates.from_number(number)


def read_table(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    sheet: str | None = None,
    encoding: str | None = None,
    wanted: str = "the expected columns",
) -> Table:
    """The table under the first row that `is_header` accepts, in a CSV, gzipped CSV or xlsx file."""
    found, first, names = [], "", []
    for grid in read_grids(path, encoding):
        names.append(grid.name)
        if sheet and grid.name and grid.name.casefold() != sheet.casefold():
            continue
        for _, cells in islice(grid.rows, _TITLE_ROWS):
            header = [_text(cell) for cell in cells]
            first = first or ", ".join(header)[:200]
            if is_header(header):
                found.append((grid, header))
                break
        if found and not grid.name:
            break
    if len(found) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(grid.name for grid, _ in found)} all have such a table; name one (--sheet)"
        )
    if not found:
        if sheet and any(names) and not first:
            raise InputError(
                f"{path}: there is no sheet {sheet!r} with data; the sheets are {', '.join(names)}"
            )
        raise InputError(
            f"{path}: no header row with {wanted}; the file starts with: {first}"
            if first
            else f"{path}: the file is empty"
        )
    return _table(path, *found[0])


def _table(path: Path, grid: Grid, header: list[str]) -> Table:
    rows = [row for row in grid.rows if row[1] != header and not _text(row[1][0]).startswith(("# ", "```"))]
    if rows and next(filter(None, map(_text, rows[-1][1])), "").casefold().rstrip(":s") in _FOOTERS:
        del rows[-1]
    under = [_text(cell).strip("()[]") for cell in rows[0][1]] if rows else []
    if (
        under
        and (any(map(is_unit, under)) or not under[0])
        and all(read_number(text, ".") is None for text in under)
    ):
        header = [
            f"{name} ({unit})" if unit.strip("-") and split_header(name)[1] is None else name
            for name, unit in zip(header, chain(under, [""] * len(header)), strict=False)
        ]
        del rows[0]
    source = f"{path} [{grid.name}]" if grid.name else str(path)
    for line, cells in rows:
        # With commas as both separator and decimal mark, numbers would slide silently into other columns.
        if grid.separator == "," and len(cells) > len(header) and _text(cells[len(header)])[:1].isdigit():
            raise InputError(
                f"{source}:{line}: {len(cells)} cells under a header of {len(header)}; is a "
                "number's comma taken as a separator?"
            )
    return Table(source, tuple(header), rows, grid.separator, grid.guessed_encoding)
