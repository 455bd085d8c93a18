"""A spreadsheet's table, with columns read as text, numbers or times."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache, cached_property
from itertools import pairwise

from ..errors import InputError
from . import dates
from .grids import Cell, Row
from .measures import Convert, is_amount, split_header, unit_of_cell
from .numbers import decimal_marks, is_ambiguous, read_number, split_suffix
from .tuning import MOST_BAD_ROWS, MOST_PROBLEMS, SAMPLE_ROWS

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_WORDS = re.compile(r"^[^\d.,+-].*[^\W\d]{3}|^[^\W\d]{3}")
_BLANKS = frozenset({"", "-", "--", "\u2013", "\u2014", "n/a", "na", "#n/a", "nan", "null", "none"})


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}" if isinstance(cell, float) else cell.isoformat()


def listed(names: Sequence[str]) -> str:
    more = len(names) - MOST_PROBLEMS
    return ", ".join(names[:MOST_PROBLEMS]) + f" and {more} more" * (more > 0)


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
    note: Callable[[str], None]
    """Is told of all that is assumed or passed over."""
    numeric: tuple[int, ...] = ()
    """The columns that are read as numbers. Only these may show which mark is the decimal one."""
    above: Sequence[Sequence[str]] = ()
    """The rows above the header."""
    descriptions: Sequence[Sequence[str]] = ()
    """The rows under the header that describe its columns."""
    slips: Slips = field(default_factory=Slips)

    def forgive(self) -> None:
        """From now on a bad cell counts as empty, until `settle` reports it."""
        self.slips.forgiven = True

    def object_to(self, column: int, problems: Sequence[tuple[int, str]]) -> None:
        if problems and not self.slips.forgiven:
            raise self.error(column, problems)
        for line, cause in problems:
            if (text := f"{self.label(column)}: {cause}") not in self.slips.cells.setdefault(line, []):
                self.slips.cells[line].append(text)

    def drop(self, line: int, cause: str) -> None:
        """The row is not used. A bad cell in it is the better explanation."""
        self.slips.cells.setdefault(line, [cause])
        self.slips.rows.add(line)

    def settle(self) -> None:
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
            self.note(text)

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]

    def _cells(self, column: int) -> Iterator[Cell]:
        return (cells[column] if column < len(cells) else "" for _, cells in self.rows)

    def texts(self, column: int) -> list[str]:
        return [cell_text(cell) for cell in self._cells(column)]

    def with_texts(self, column: int, texts: Sequence[str]) -> "Table":
        rows = [
            (
                line,
                [*cells[:column], *[""] * (column - len(cells)), text, *cells[column + 1 :]]
                if text
                else cells,
            )
            for (line, cells), text in zip(self.rows, texts, strict=True)
        ]
        return replace(self, rows=rows)

    def label(self, column: int) -> str:
        """What to call it in a message, and in `--column`."""
        return self.header[column] or f"column {column + 1}"

    def is_filled(self, column: int) -> bool:
        return any(cell != "" for cell in self._cells(column))

    def holds_numbers(self, column: int) -> bool:
        return any(is_amount(cell_text(cell)) for cell in self._cells(column) if cell != "")

    def holds_names(self, column: int) -> bool:
        first = next((cell_text(cell) for cell in self._cells(column) if cell != ""), "")
        return bool(first) and not is_amount(first) and not dates.looks_like_time(first)

    def names_each_row(self, column: int) -> bool:
        return self.holds_names(column) and all(self.texts(column))

    def counts_rows(self, column: int) -> bool:
        """Whether it runs 0, 1, 2 or 1, 2, 3, perhaps starting again for each well."""
        counts = [int(text) for text in self.texts(column) if re.fullmatch("[0-9]{1,9}", text)]
        if counts[:3] not in ([0, 1, 2], [1, 2, 3]) or 2 * len(counts) < len(self.rows):
            return False
        return all(after in (before + 1, counts[0]) for before, after in pairwise(counts))

    def error(self, column: int, problems: Sequence[tuple[int, str]]) -> InputError:
        """Each problem is a line and its cause."""
        lines = [
            f"{self.source}:{line}: {self.label(column)}: {cause}" for line, cause in problems[:MOST_PROBLEMS]
        ]
        more = len(problems) - MOST_PROBLEMS
        return InputError(lines + [f"{self.source}: and {more} more like these"] * (more > 0))

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(
            split_suffix(cell)[0]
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

    def numbers(self, column: int, decimal: str | None = None) -> list[float | None]:
        """None for an empty cell. `45%` gives 0.45."""
        return self.converted(column, _no_unit, None, decimal)

    def converted(
        self,
        column: int,
        converter: Callable[[str | None], Convert],
        unit: str | None,
        decimal: str | None = None,
        *,
        skip_text: bool = False,
        otherwise: str | None = None,
    ) -> list[float | None]:
        """Each number through the `converter` for the unit in its cell, or else for the column's `unit`.

        With `skip_text` a cell in words, such as `[-11059] No Good Data`, counts as empty.
        `otherwise` is the decimal mark if these cells do not show one.
        """
        amounts = self._amounts(column, decimal, skip_text, otherwise)
        suffixes = Counter(suffix for number, suffix in amounts if number is not None)

        @cache
        def reading(suffix: str) -> tuple[float, Convert]:
            size, own = unit_of_cell(suffix, unit, suffixes)
            return size, converter(own)

        with_units = sum(count for suffix, count in suffixes.items() if unit_of_cell(suffix, None, ())[1])
        needs_unit = not unit and 2 * with_units > suffixes.total()
        values: list[float | None] = [None] * len(amounts)
        problems = []
        for row, (number, suffix) in enumerate(amounts):
            if number is None:
                continue
            if needs_unit and not suffix:
                problems += [(row, "has no unit, as the others have")] if number else []
                values[row] = None if number else 0.0
                continue
            try:
                size, convert = reading(suffix)
            except InputError as error:
                if not suffix:
                    raise InputError(f"{self.source}: {self.label(column)}: {error}") from None
                problems.append((row, f"cannot be read: {error}"))
            else:
                values[row] = convert(number if size == 1 else float(f"{number * size:.15g}"))
        lines, texts = (self.lines, self.texts(column)) if problems else ([], [])
        self.object_to(column, [(lines[row], f"{texts[row][:40]!r} {cause}") for row, cause in problems])
        return values

    def _amounts(
        self, column: int, decimal: str | None, skip_text: bool, otherwise: str | None
    ) -> list[tuple[float | None, str]]:
        """Each cell's number, and the text that follows it."""
        cells = [
            (line, cell, "") if isinstance(cell, float) else (line, *split_suffix(cell_text(cell)))
            for line, cell in zip(self.lines, self._cells(column), strict=True)
        ]
        typed = [(line, cell) for line, cell, _ in cells if isinstance(cell, str) and cell]
        mark = decimal or self._decimal_mark(column, typed, otherwise)
        amounts, problems = [], []
        for line, cell, suffix in cells:
            number = cell if isinstance(cell, float) else read_number(cell, mark)
            if number is None and not _is_blank(text := f"{cell} {suffix}".strip(), skip_text):
                problems.append((line, f"{text[:40]!r} is not a number"))
            amounts.append((number, suffix))
        self.object_to(column, problems)
        return amounts

    def times(
        self, column: int, date_order: str | None = None, zone: str | None = None, clock: int | None = None
    ) -> list[float | None]:
        """Unix seconds. `zone`, or else UTC, applies to times without one. `clock` is a column with the time of day."""
        cells, local = list(self._cells(column)), dates.find_zone(zone)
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
        if months := dates.months_among(map(cell_text, cells)):
            self.note(
                f"{self.source}: {self.label(column)}: a month, such as {min(months)}, is taken as its first day"
            )
        for line, cell in zip(self.lines, cells, strict=True):
            moment = (
                cell if isinstance(cell, datetime) else months.get(cell_text(cell)) or _moment(cell, order)
            )
            if moment is None or not 1950 <= moment.year <= 2200:
                moment = None
                if cell_text(cell).casefold() not in _BLANKS:
                    problems.append((line, f"{cell_text(cell)[:40]!r} is not a date"))
            times.append(moment.replace(tzinfo=moment.tzinfo or local).timestamp() if moment else None)
        self.object_to(column, problems)
        return times


def _no_unit(unit: str | None) -> Convert:
    if unit:
        raise InputError("it should be a plain number")
    return float


def _is_blank(text: str, or_words: bool) -> bool:
    return text.casefold() in _BLANKS or (
        or_words and bool(_WORDS.search(text) or not re.search(r"\d", text))
    )


def _moment(cell: str | float, order: str) -> datetime | None:
    number = (
        cell
        if isinstance(cell, float)
        else read_number(cell.replace(",", "."), ".")
        if ":" not in cell
        else None
    )
    return dates.from_text(str(cell), order) if number is None else dates.from_number(number)
