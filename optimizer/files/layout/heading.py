"""The rows around a header: names of wells over groups of columns, descriptions, and units."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from ..dates import looks_like_time
from ..measures import is_amount, is_unit, split_header
from ..names import carried_on

Texts = Sequence[str]

_UNITS_LABEL = re.compile(r"(eng(ineering|\.)? ?)?units?( of measure)?:?|(uom|eu):?", re.IGNORECASE)
_DESCRIPTION_LABEL = re.compile(r"(tag )?desc(\.|ription|riptor)?:?", re.IGNORECASE)
_PHRASE = re.compile(r"[^\W\d_]{2} [^\W\d_]{3}")
_UNNAMED = re.compile(r"Unnamed: \d+\w*")


class Heading(NamedTuple):
    names: Texts
    """Of the columns, with their units."""
    above: Sequence[Texts]
    below: Sequence[Texts] = ()
    """The rows under the header that are not data."""
    descriptions: Sequence[Texts] = ()


def bare(texts: Texts) -> list[str]:
    return [text.strip("()[]") for text in texts]


def read_heading(
    header: Texts, above: Sequence[Texts], below: Sequence[Texts], is_header: Callable[[Texts], bool]
) -> Heading:
    """`below` are the first rows under the header."""
    second = []
    if below and _spans(header, below[0]):
        second, below = [below[0]], below[1:]
        pairs = list(zip_longest(map(_named, header), map(_named, second[0]), fillvalue=""))
        above = [*above, [upper if lower else "" for upper, lower in pairs]]
        header = [lower or upper for upper, lower in pairs]
    elif below and len(below[0]) > len(header) and is_header(below[0]) and not holds_data(below[0]):
        second, below = [below[0]], below[1:]
        above, header = [*above, header], second[0]  # the first was a title
    first = next((index for index, name in enumerate(header) if name), 0)
    units_at = _row_of_units(below)
    count = 0 if units_at is None else units_at + 1
    while count < len(below) and _is_remark(below[count], first, is_header):
        count += 1
    below = below[:count]
    if units_at is None:  # they may be units that we do not know, which must not pass for the field's
        units_at = next((at for at, row in enumerate(below) if not _describes(row, first, is_header)), None)
    descriptions = [row for at, row in enumerate(below) if at != units_at]
    names = _with_units(header, _units_above(above) if units_at is None else _unlabelled(below[units_at]))
    for row in descriptions:
        units = [split_header(text)[1] or "" for text in row]
        names = _with_units(names, [unit if is_unit(unit) else "" for unit in units])
    return Heading(names, above, [*second, *below], descriptions)


def _named(text: str) -> str:
    return "" if _UNNAMED.fullmatch(text) else text


def holds_data(row: Texts) -> bool:
    return any(is_amount(text) or looks_like_time(text) for text in row)


def _unlabelled(row: Texts) -> list[str]:
    return ["" if _UNITS_LABEL.fullmatch(text) else text for text in bare(row)]


def _is_units(row: Texts) -> bool:
    """A row of units may hold a stray number, such as the 64 of a choke's size."""
    units = sum(map(is_unit, bare(row)))
    data = sum(holds_data([text]) for text in bare(row))
    return units > data and (units > 1 or not data)


def _row_of_units(below: Sequence[Texts]) -> int | None:
    """Only words may stand between it and the header."""
    for at, row in enumerate(below):
        units = list(filter(is_unit, bare(row)))
        may_be_a_name = at > 0 and len(units) == 1 and units[0].isalpha() and units[0].isupper()  # as `PA`
        if _is_units(row) and not may_be_a_name:
            return at
        if holds_data(row):
            break
    return None


def _is_remark(row: Texts, first: int, is_header: Callable[[Texts], bool]) -> bool:
    label = "".join(_unlabelled(row)[first : first + 1])
    return not holds_data(row) and bool(not label or _DESCRIPTION_LABEL.fullmatch(label) or is_header(row))


def _describes(row: Texts, first: int, is_header: Callable[[Texts], bool]) -> bool:
    if any(map(_DESCRIPTION_LABEL.fullmatch, row[first : first + 1])) or is_header(row):
        return True
    return not any(map(_UNITS_LABEL.fullmatch, row)) and any(map(_PHRASE.search, row))


def _mostly_units(row: Texts) -> bool:
    texts = _unlabelled(row)
    return 2 * sum(map(is_unit, texts)) > sum(map(bool, texts))


def _units_above(above: Sequence[Texts]) -> Texts:
    labelled = [row for row in above if _UNITS_LABEL.fullmatch(row[0]) and len(row) > 2]
    return next((_unlabelled(row) for row in (*above[-1:], *labelled) if _mostly_units(row)), ())


def _with_units(header: Texts, units: Texts) -> list[str]:
    return [
        f"{name} ({unit})" if name and unit.strip("-") and split_header(name)[1] is None else name
        for name, unit in zip_longest(header, units, fillvalue="")
    ]


def _keys(header: Texts) -> list[str]:
    return [split_header(_named(name))[0].casefold() for name in header]


def repeated(header: Texts) -> list[int]:
    """The columns whose name another has too."""
    keys = _keys(header)
    counts = Counter(keys)
    return [index for index, key in enumerate(keys) if key and counts[key] > 1]


def _spans(upper: Texts, lower: Texts) -> bool:
    """Whether each name in the upper row stands over several columns, as a merged cell does."""
    if holds_data(lower) or _is_units(lower):
        return False
    names = [*map(_named, upper), *[""] * len(lower)]
    return any(not names[index] or names[index] == names[index - 1] for index in repeated(lower))


def rows_of_names(above: Sequence[Texts]) -> list[Texts]:
    """The rows that may name groups of columns, the nearest first."""
    return [row for row in reversed(above) if any(row) and not _mostly_units(row)]


def owners_of(header: Texts, upper: Texts) -> list[str]:
    """For each column, the name in the upper row that it stands under, or the empty text."""
    names = [*map(_named, upper), *[""] * len(header)][: len(header)]
    owners = carried_on(names)
    again = repeated(header)
    if all(owners[index] for index in again):
        return owners
    # The names are not over their groups' first columns, so the groups must show in the header itself.
    keys = _keys(header)
    starts = [index for index in again if keys[index] == keys[again[0]]]
    grouped = [""] * starts[0]
    for start, end in pairwise([*starts, len(header)]):
        grouped += [next(filter(None, names[start:end]), "")] * (end - start)
    return grouped if all(grouped[index] for index in again) else owners


def joined(owner: str, name: str) -> str:
    """`W1` over `Oil (STB/d)` gives `W1 Oil (STB/d)`."""
    (owner, outer), (name, inner) = split_header(owner), split_header(name)
    return in_unit(f"{owner} {name}".strip(), inner or outer)


def in_unit(header: str, unit: str | None) -> str:
    """The header with this unit in place of any that it has."""
    return f"{split_header(header)[0]} ({unit})" if unit else header
