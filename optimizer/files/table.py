"""A spreadsheet's table, with columns read as text, numbers or times."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from ..errors import InputError
from . import dates
from .grids import Cell, Row
from .measures import split_header
from .numbers import decimal_marks, is_ambiguous, read_number
from .tuning import MOST_BAD_ROWS, MOST_PROBLEMS, SAMPLE_ROWS

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_WORDS = re.compile(r"^[^\d.,+-].*[^\W\d]{3}|^[^\W\d]{3}")
_BLANKS = frozenset({"", "-", "--", "\u2013", "\u2014", "n/a", "na", "#n/a", "nan", "null", "none"})


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}" if isinstance(cell, float) else cell.isoformat()


@dataclass
class Slips:
    """Cells and rows that could not be used, each with its message, by line."""

    forgiven: bool = False
    cells: dict[int, list[str]] = field(default_factory=dict)
    rows: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Table:
    source: str
    header: tuple[str, ...]
    rows: Sequence[Row]
    separator: str
    guessed_encoding: bool
    numeric: tuple[int, ...] = ()
    """The columns that are read as numbers. Only these may show which mark is the decimal one."""
    above: Sequence[Sequence[str]] = ()
    """The rows above the header."""
    slips: Slips = field(default_factory=Slips)

    def forgive(self) -> None:
        """From now on a bad cell counts as empty, until `settle` reports it."""
        self.slips.forgiven = True

    def object_to(self, column: int, problems: Sequence[tuple[int, str]]) -> None:
        if problems and not self.slips.forgiven:
            raise self.error(column, problems)
        for line, cause in problems:
            if (text := f"{self.header[column]}: {cause}") not in self.slips.cells.setdefault(line, []):
                self.slips.cells[line].append(text)

    def drop(self, line: int, cause: str) -> None:
        """The row is not used. A bad cell in it is the better explanation."""
        self.slips.cells.setdefault(line, [cause])
        self.slips.rows.add(line)

    def settle(self, note: Callable[[str], None]) -> None:
        """A few slips are noted. Many mean that the file is misunderstood, and refuse it."""
        slips = sorted(self.slips.cells.items())
        said = [
            (line, f"{self.source}:{line}: {'; '.join(causes)}") for line, causes in slips[:MOST_PROBLEMS]
        ]
        more = [f"{self.source}: and {len(slips) - len(said)} more like these"] * (len(slips) > len(said))
        if len(slips) > MOST_BAD_ROWS * len({*self.lines, *self.slips.rows}):
            raise InputError([text for _, text in said] + more)
        for text in [
            f"{text}; the {'row' if line in self.slips.rows else 'cell'} is left out" for line, text in said
        ] + more:
            note(text)

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]

    def _cells(self, column: int) -> list[Cell]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def texts(self, column: int) -> list[str]:
        return [cell_text(cell) for cell in self._cells(column)]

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
            cell
            for _, cells in self.rows[:SAMPLE_ROWS]
            for column in self.numeric
            if column < len(cells) and isinstance(cell := cells[column], str)
        )

    def decimal_mark(self) -> str | None:
        """The one that the numeric columns show, if they agree."""
        return next(iter(self._marks)) if len(self._marks) == 1 else None

    def _decimal_mark(self, column: int, texts: list[tuple[int, str]], otherwise: str | None) -> str:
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
        if len(marks := marks or ({otherwise} if otherwise else self._marks)) == 1:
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

    def numbers(
        self, column: int, decimal: str | None = None, skip_text: bool = False, otherwise: str | None = None
    ) -> list[float | None]:
        """None for an empty cell, and with `skip_text` for one in words, such as `[-11059] No Good Data`.

        `45%` gives 0.45. `otherwise` is the decimal mark if these cells do not show one.
        """
        cells = list(zip(self.lines, self._cells(column), strict=True))
        mark = decimal or self._decimal_mark(
            column, [(line, cell) for line, cell in cells if isinstance(cell, str) and cell], otherwise
        )
        values: list[float | None] = []
        problems = []
        for line, cell in cells:
            value = cell if isinstance(cell, float) else read_number(text := cell_text(cell), mark)
            if (
                value is None
                and text.casefold() not in _BLANKS
                and not (skip_text and (_WORDS.search(text) or not any(map(str.isdigit, text))))
            ):
                problems.append((line, f"{text[:40]!r} is not a number"))
            values.append(value)
        self.object_to(column, problems)
        return values

    def times(
        self, column: int, date_order: str | None = None, zone: str | None = None, clock: int | None = None
    ) -> list[float | None]:
        """Unix seconds. `zone`, or else UTC, applies to times without one. `clock` is a column with the time of day."""
        cells, local = self._cells(column), dates.find_zone(zone)
        for header in (self.header[its] for its in (column, clock) if its is not None):
            # A zone in the header outranks the one given for times that name none.
            local = dates.stated_zone(split_header(header)[1] or header) or local
            date_order = date_order or dates.stated_order(header)
        if clock is not None:
            days = [
                cell.date().isoformat() if isinstance(cell, datetime) else cell_text(cell) for cell in cells
            ]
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
                f"{text!r} may be {' or '.join(_ORDERS[order] for order in sorted(orders))}"
                if orders
                else "some dates are day first and some month first"
            )
            choices = " or ".join(sorted(orders or ("dmy", "mdy")))
            raise self.error(column, [(line, f"{cause}; give the date order (--date-order {choices})")])
        order, times, problems = orders.pop(), list[float | None](), []
        for line, cell in zip(self.lines, cells, strict=True):
            moment = cell if isinstance(cell, datetime) else _moment(cell, order)
            if moment is None or not 1950 <= moment.year <= 2200:
                moment = None
                if cell_text(cell).casefold() not in _BLANKS:
                    problems.append((line, f"{cell_text(cell)[:40]!r} is not a date"))
            times.append(moment.replace(tzinfo=moment.tzinfo or local).timestamp() if moment else None)
        self.object_to(column, problems)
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
