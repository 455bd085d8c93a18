"""InfluxDB's annotated CSV: several tables, each under its own annotations and header, as one."""

from collections.abc import Iterator
from itertools import chain, islice

from ..grids import Cell, Row
from ..table import cell_text

_ANNOTATIONS = ("#group", "#datatype", "#default")
_BOOKKEEPING = ("", "result", "table", "_start", "_stop")


def without_annotations(rows: Iterator[Row]) -> Iterator[Row]:
    """Any other file's rows pass unchanged."""
    first = list(islice(rows, 1))
    annotated = first and _annotation(first[0][1])
    yield from _merged(chain(first, rows)) if annotated else chain(first, rows)


def _annotation(cells: list[Cell]) -> str | None:
    word = cell_text(cells[0]).partition(" ")[0]
    return word if word in _ANNOTATIONS else None


def _merged(rows: Iterator[Row]) -> Iterator[Row]:
    header: list[str] = []
    defaults: list[Cell] = []
    columns: dict[str, None] = {}
    records: list[tuple[int, dict[str, Cell]]] = []
    for line, cells in rows:
        if word := _annotation(cells):
            if header:
                header, defaults = [], []
            if word == "#default":
                defaults = [cell_text(cells[0]).removeprefix(word).strip(), *cells[1:]]
        elif not header:
            header = [cell_text(cell) for cell in cells]
            columns |= dict.fromkeys(name for name in header if name not in _BOOKKEEPING)
        else:
            given = {name: cell for name, cell in zip(header, cells, strict=False) if cell != ""}
            records.append((line, dict(zip(header, defaults, strict=False)) | given))
    if columns:
        yield 1, list(columns)
        yield from ((line, [record.get(name, "") for name in columns]) for line, record in records)
