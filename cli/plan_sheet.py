"""A plan's setpoints as a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..optimizer import Plan
from ..optimizer.files.text import write_bytes, write_text
from ..optimizer.units import LABELS

_Row = list[str | bool | float]


def write_plan_sheet(plan: Plan, path: Path) -> None:
    """A workbook, or text with tabs or commas, by the path's suffix."""
    suffix = path.suffix.lower()
    if suffix == ".xlsx":
        write_bytes(path, _workbook(_rows(plan)))
    else:
        write_text(path, _delimited(_rows(plan), "\t" if suffix == ".tsv" else ","))


def _rows(plan: Plan) -> Iterator[_Row]:
    gas, liquid = LABELS[plan.units]["gas"], LABELS[plan.units]["liquid"]
    rates = f"injection ({gas})", f"oil ({liquid})", f"water ({liquid})", f"formation gas ({gas})"
    yield ["network", "well", "on", *rates]
    for network in plan.networks:
        for well in network.wells:
            yield [network.id, well.id, well.on, well.injection, well.oil, well.water, well.gas]


def _delimited(rows: Iterable[_Row], separator: str) -> str:
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator="\n").writerows(map(_text, row) for row in rows)
    # Without the byte-order mark, Excel reads names in the machine's legacy code page.
    return "\ufeff" * (not out.getvalue().isascii()) + out.getvalue()


def _text(value: str | bool | float) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return str(value).lower() if isinstance(value, bool) else f"{value:.10g}"


def _workbook(rows: Iterable[_Row]) -> bytes:
    import openpyxl

    book, out = openpyxl.Workbook(), io.BytesIO()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "Plan", "A2"
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(line, column, value)
            if isinstance(value, str):  # or a name such as `=1+1` would be a formula, and `#N/A` an error
                cell.data_type, cell.quotePrefix = "s", True
    for letter in "ABCDEFG":
        sheet.column_dimensions[letter].width = 22
    book.save(out)
    return out.getvalue()
