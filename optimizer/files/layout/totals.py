"""Totals and averages, which are not wells."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from ..grids import Row
from ..measures import split_header
from ..names import loose_name
from ..table import Table, cell_text, listed

_FOOTERS = ("total", "grand total", "sum", "average", "mean")
_WORD = (
    "(sub)?totals?|tot|sums?|averages?|avg|mean|overall|combined|total[ei]|totaal|summe|gesamt|somme|moyenne"
)
_ALONE = "field|all|(all|whole|entire) (wells|field)|median|min|max|minimum|maximum|std|count|\u03c3|\u2211"
_TOTAL = re.compile(rf"(.* )?({_WORD})|({_WORD}) (\D+|(of|for) .*)|{_ALONE}")


def says_total(name: str) -> bool:
    """As `Field Total`, `W1 average` and `Sum of oil` do, and a well named `Total 2H` does not."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_:*.-]", " ", split_header(name)[0])
    return bool(_TOTAL.fullmatch(" ".join(spaced.casefold().split())))


def without_footer(table: Table) -> Table:
    """Totals at the foot, with any lone remarks under them."""
    end = len(table.rows)
    for place in reversed(range(end)):
        if _label(table.rows[place]).casefold().rstrip(":s") in _FOOTERS:
            end = place
        elif sum(cell != "" for cell in table.rows[place][1]) > 1:
            break
    footer = table.rows[end:] if end else []  # in every row, it is a name such as an operator's
    return _without(table, {row[0]: _label(row) for row in footer})


def without_totals(table: Table, keys: Sequence[int], wells: Collection[str]) -> Table:
    """Totals anywhere. `keys` are the columns that say what a row is about, such as its well and date.

    `wells` are loose names that are known to be no totals.
    """
    labels = [table.texts(key) for key in keys]
    for_each_row = [
        texts if all(texts) else (*texts, _label(row))
        for row, *texts in zip(table.rows, *labels, strict=True)
    ]
    # Dates and numbers are left out, since there may be a million of them.
    names = {text for texts in for_each_row for text in texts if text[:1].isalpha() or text[-1:].isalpha()}
    totals = {name for name in names if _is_total(name, names) and loose_name(name) not in wells}
    rows = zip(table.lines, for_each_row, strict=True)
    return _without(table, {line: text for line, texts in rows for text in texts if text in totals})


def _is_total(name: str, others: Collection[str]) -> bool:
    """`Total W1` is one where there is a `W1`."""
    first, _, rest = name.partition(" ")
    return says_total(name) or (rest in others and says_total(first))


def _label(row: Row) -> str:
    return next(filter(None, map(cell_text, row[1])), "")


def _without(table: Table, labels: dict[int, str]) -> Table:
    if not labels:
        return table
    said = [f"{label[:40]} (line {line})" for line, label in labels.items()]
    table.note(f"{table.source}: rows not used, as totals or remarks: {listed(said)}")
    return replace(table, rows=[row for row in table.rows if row[0] not in labels])
