"""What a header says of a column's well and its rates, in one row or in two."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ..columns import Columns
from ..layout.heading import joined, owners_of, repeated, rows_of_names
from ..meanings import Column, Meanings, halves
from ..measures import split_header
from ..table import Table
from .points import Rates

Owners = dict[int, tuple[str, Column]]
"""For each column that stands under a well's name, that name and the column's meaning."""


def well_and_meaning(header: str, index: int, meanings: Meanings) -> tuple[str, Column]:
    """`W1 oil (STB/d)` and `Oil W1` both give the well and the column's meaning. `W1` gives no meaning."""
    name, unit = split_header(header)
    for well, words in halves(name):
        column = meanings.of(words, index)
        if column.meaning not in (None, "well"):
            return well, _in_unit(column, unit)
    return name, Column(index, None, unit)


def _in_unit(column: Column, unit: str | None) -> Column:
    return column if column.mapped and column.unit else column._replace(unit=unit or column.unit)


def under_wells(table: Table, meanings: Meanings) -> tuple[Table, Owners]:
    """Where a row of wells stands over pairs such as gas and oil, the table with both rows in its header."""
    header, owners = list(table.header), Owners()
    for index, (well, name) in enumerate(_pairs(table, meanings)):
        if well and name:
            header[index] = joined(well, name)
            column = _in_unit(meanings.of(name, index), split_header(header[index])[1])
            owners[index] = split_header(well)[0], column
    return replace(table, header=tuple(header)), owners


def _pairs(table: Table, meanings: Meanings) -> list[tuple[str, str]]:
    """Each column's well and measure, if the header repeats itself. Either may be in the upper row."""
    above, again = rows_of_names(table.above), repeated(table.header)
    if not (above and again) or any(column.meaning == "well" for column in meanings.in_row(table.header)):
        return []
    candidates = [owners_of(table.header, _without_label(row, meanings)) for row in above]
    # A row of descriptions may stand between, but it does not tell the repeats apart.
    upper = next(
        (row for row in candidates if not repeated([*map(joined, row, table.header)])), candidates[0]
    )
    for wells, measures in ((upper, table.header), (table.header, upper)):
        if any(meanings.of(measures[index], index).meaning for index in again):
            return list(zip(wells, measures, strict=True))
    return []


def _without_label(row: Sequence[str], meanings: Meanings) -> list[str]:
    """A row of wells may start with the word `Well`."""
    return ["" if meanings.of(cell, index).meaning == "well" else cell for index, cell in enumerate(row)]


def rates_in(columns: Columns, index: int, rates: str | None) -> Rates:
    """What a column holds whose header does not say."""
    description = " ".join(row[index] for row in columns.table.descriptions if index < len(row))
    for text in (rates or "", description, columns.title):
        if re.search(r"\boil\b", text, re.IGNORECASE):
            return "oil"
        if re.search(r"\bliquid\b", text, re.IGNORECASE):
            return "liquid"
    columns.note(
        f"{columns.table.source}: the rates are taken as oil; if they are liquid, give --curve-rates liquid"
    )
    return "oil"
