"""Finding the table in a spreadsheet: under its titles, with its units, and above its totals."""

from collections.abc import Callable, Sequence
from itertools import chain, islice, repeat
from pathlib import Path

from ..errors import InputError
from .grids import Cell, Grid, Row, read_grids
from .measures import is_unit, split_header
from .numbers import read_number
from .table import Slips, Table, cell_text
from .tuning import TITLE_ROWS

_FOOTERS = ("total", "grand total", "sum", "average", "mean")


class HeaderError(InputError):
    """No row of the file is the header that was looked for."""


def read_table(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    sheet: str | None = None,
    encoding: str | None = None,
    wanted: str = "the expected columns",
    as_text: bool = False,
) -> Table:
    """The table under the first row that `is_header` accepts, in a CSV, gzipped CSV or xlsx file.

    With `as_text` its cells are names and not numbers, so no row is taken for one of units.
    """
    found, first, widest, names = [], "", 0, []
    for grid in read_grids(path, encoding):
        names.append(grid.name)
        if sheet and grid.name and grid.name.casefold() != sheet.casefold():
            continue
        above: list[list[str]] = [[]]
        for _, cells in islice(grid.rows, TITLE_ROWS):
            header = [cell_text(cell) for cell in cells]
            if len(header) > widest:
                first, widest = ", ".join(header)[:200], len(header)
            if is_header(header):
                found.append((grid, header, above))
                break
            above.append(header)
        if found and not grid.name:
            break
    if len(found) > 1:
        raise InputError(
            f"{path}: the sheets {', '.join(grid.name for grid, *_ in found)} all have such a table; name one (--sheet)"
        )
    if not found:
        if sheet and any(names) and not first:
            raise InputError(
                f"{path}: there is no sheet {sheet!r} with data; the sheets are {', '.join(names)}"
            )
        raise HeaderError(
            f"{path}: no header row with {wanted}; its likeliest header is: {first}"
            if first
            else f"{path}: the file is empty"
        )
    return _table(path, *found[0], is_header, as_text)


def _is_units(texts: Sequence[str]) -> bool:
    """A row of units may hold a stray number, such as the 64 of a choke's size."""
    units = sum(map(is_unit, texts))
    numbers = sum(read_number(text, ".") is not None for text in texts)
    return units > numbers and (units > 1 or not numbers)


def _with_units(header: Sequence[str], units: Sequence[str]) -> list[str]:
    return [
        f"{name} ({unit})" if unit.strip("-") and split_header(name)[1] is None else name
        for name, unit in zip(header, chain(units, repeat("")), strict=False)
    ]


def _bare(cells: Sequence[Cell]) -> list[str]:
    return [cell_text(cell).strip("()[]") for cell in cells]


def _without_footer(rows: list[Row]) -> list[Row]:
    """Totals, with any lone remarks under them."""
    end = len(rows)
    for place in range(len(rows) - 1, -1, -1):
        filled = [text for text in map(cell_text, rows[place][1]) if text]
        if filled[0].casefold().rstrip(":s") in _FOOTERS:
            end = place
        elif len(filled) > 1:
            break
    return rows[:end]


def _table(
    path: Path,
    grid: Grid,
    header: list[str],
    above: list[list[str]],
    is_header: Callable[[Sequence[str]], bool],
    as_text: bool,
) -> Table:
    source = f"{path} [{grid.name}]" if grid.name else str(path)
    rows = [
        row for row in grid.rows if row[1] != header and not cell_text(row[1][0]).startswith(("# ", "```"))
    ]
    rows, units = _without_footer(rows), _bare(rows[0][1]) if rows else []
    if as_text:
        units = []
    elif units and (
        _is_units(units) or (not units[0] and all(read_number(text, ".") is None for text in units))
    ):
        del rows[0]
    else:
        units = _bare(above[-1])
        units = units if 2 * sum(map(is_unit, units)) > sum(map(bool, units)) else []
    slips = Slips()
    kept, folded = [], [text.casefold() for text in header]
    for line, cells in rows:
        if all(isinstance(cell, str) and not cell[:1].isdigit() for cell in cells):
            texts = [cell_text(cell) for cell in cells]
            if _bare(cells) == units or [text.casefold() for text in texts] == folded:
                continue
            if is_header(texts) or sum(map(is_unit, _bare(cells))) > 1:
                raise InputError(
                    f"{source}:{line}: a second header, with other columns or units; give each table a file"
                )
        # With commas as both separator and decimal mark, numbers would slide silently into other columns.
        if grid.separator == "," and len(cells) > len(header) and cell_text(cells[len(header)])[:1].isdigit():
            slips.cells[line] = [
                f"{len(cells)} cells under a header of {len(header)}; is a number's comma taken as a separator?"
            ]
            slips.rows.add(line)
        else:
            kept.append((line, cells))
    return Table(
        source,
        tuple(_with_units(header, units)),
        kept,
        grid.separator,
        grid.guessed_encoding,
        (),
        above,
        slips,
    )
