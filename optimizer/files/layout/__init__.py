"""Finding the table in a spreadsheet: under its titles, with its units, and above its totals."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ..grids import Grid, Row, read_grids
from ..measures import is_unit
from ..table import Table, cell_text
from ..tuning import HEADING_ROWS, TITLE_ROWS
from .heading import Heading, bare, read_heading
from .influx import without_annotations
from .totals import without_footer

log = logging.getLogger(__name__)


class HeaderError(InputError):
    """No row of the file is the header that was looked for."""


def read_table(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    sheet: str | None = None,
    encoding: str | None = None,
    wanted: str = "the expected columns",
    as_text: bool = False,
    note: Callable[[str], None] = log.warning,
) -> Table:
    """The table under the first row that `is_header` accepts, in a CSV, gzipped CSV or xlsx file.

    With `as_text` its cells are names and not numbers, so no row is taken for one of units.
    """
    found, first, widest, names = [], "", 0, []
    for grid in read_grids(path, encoding):
        names.append(grid.name)
        if sheet and grid.name and grid.name.casefold() != sheet.casefold():
            continue
        grid = grid._replace(rows=without_annotations(grid.rows))
        above: list[list[str]] = []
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
    return _table(path, *found[0], is_header, as_text, cache(note))  # each thing is said once


def _table(
    path: Path,
    grid: Grid,
    header: list[str],
    above: list[list[str]],
    is_header: Callable[[Sequence[str]], bool],
    as_text: bool,
    note: Callable[[str], None],
) -> Table:
    source = f"{path} [{grid.name}]" if grid.name else str(path)
    rows = [
        row for row in grid.rows if row[1] != header and not cell_text(row[1][0]).startswith(("# ", "```"))
    ]
    below = [[cell_text(cell) for cell in cells] for _, cells in rows[:HEADING_ROWS]]
    heading = Heading(header, above) if as_text else read_heading(header, above, below, is_header)
    for (line, _), texts in zip(rows, heading.below, strict=False):
        if texts in heading.descriptions:
            note(f"{source}:{line}: taken as a description of the columns")
    table = Table(
        source,
        tuple(heading.names),
        rows[len(heading.below) :],
        grid.separator,
        grid.guessed_encoding,
        note,
        above=heading.above,
        descriptions=heading.descriptions,
    )
    table = without_footer(table)
    repeats = {_folded(texts) for texts in (header, *above[-1:], *heading.below)}
    rows = [row for row in table.rows if not _is_heading(source, row, repeats, is_header)]
    table = _without_slid_rows(replace(table, rows=rows))
    width = max((len(cells) for _, cells in table.rows), default=0)
    return replace(table, header=table.header + ("",) * (width - len(table.header)))


def _folded(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(text.casefold() for text in bare(texts))


def _is_heading(
    source: str, row: Row, repeats: set[tuple[str, ...]], is_header: Callable[[Sequence[str]], bool]
) -> bool:
    """Whether the row repeats a part of the heading, as on each page of a report. Another heading is refused."""
    line, cells = row
    if not all(isinstance(cell, str) and not cell[:1].isdigit() for cell in cells):
        return False
    texts = [cell_text(cell) for cell in cells]
    if _folded(texts) in repeats and len(texts) > 1:
        return True
    if is_header(texts) or sum(map(is_unit, bare(texts))) > 1:
        raise InputError(
            f"{source}:{line}: a second header, with other columns or units; give each table a file"
        )
    return False


def _without_slid_rows(table: Table) -> Table:
    """With commas as both separator and decimal mark, numbers would slide silently into other columns."""
    width = len(table.header)
    for line, cells in table.rows if table.separator == "," else ():
        if len(cells) > width and cell_text(cells[width])[:1].isdigit():
            table.drop(
                line,
                f"{len(cells)} cells under a header of {width}; is a number's comma taken as a separator?",
            )
    return replace(table, rows=[row for row in table.rows if row[0] not in table.slips.rows])
