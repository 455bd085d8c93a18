"""VFPPROD lift tables, in a field's units."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import prod
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...units import ATMOSPHERE_PASCALS, TO_SI, Quantity, Units
from ..tuning import MOST_VALUES
from .keywords import UNIT_SYSTEMS, read_keywords
from .records import Keyword

log = logging.getLogger(__name__)

Array = NDArray[np.float64]
AXES = ("rate", "tubing-head pressure", "water fraction", "gas fraction", "lift gas")
_HEADER = (
    ("rate", ("LIQ", "OIL")),
    ("water fraction", ("WCT", "WOR")),
    ("gas fraction", ("GOR", "GLR")),
    ("pressure", ("THP",)),
    ("lift", ("GRAT", "IGLR", "TGLR")),
    ("unit", UNIT_SYSTEMS),
    ("value", ("BHP",)),
)


@dataclass(frozen=True)
class LiftTable:
    """Bottom-hole pressure by tubing-head pressure, water and gas fraction, lift quantity and rate."""

    kinds: tuple[str, str, str]
    rates: Array
    axes: tuple[Array, Array, Array, Array]
    pressures: Array
    lift: str = "GRAT"
    """A gas rate (GRAT), or the injected (IGLR) or total (TGLR) gas over the liquid, in the unit of a GOR."""


def deck_factor(system: str, quantity: Quantity, units: Units) -> float:
    """From a deck's unit to the field's. FIELD has gas ratios in Mscf/STB, and LAB has rates in cm³ an hour."""
    size = TO_SI["field" if system == "FIELD" else "metric"][quantity]
    if quantity == "pressure":
        size = ATMOSPHERE_PASCALS if system in ("LAB", "PVT-M") else size
    elif quantity == "gor":
        size *= 1000 if system == "FIELD" else 1
    elif system == "LAB":
        size *= 24e-6
    return size / TO_SI[units][quantity]


class LiftTables(Mapping[int, LiftTable]):
    """Tables by number. One is read when it is asked for, so that a table that nothing uses can refuse nothing."""

    def __init__(self, units: Units, note: Callable[[str], None]) -> None:
        self._units, self._note = units, note
        self._keywords: dict[int, list[tuple[Path, Keyword]]] = {}
        self._read: dict[int, LiftTable] = {}

    def add(self, deck: Path, keywords: Iterable[Keyword]) -> None:
        for keyword in keywords:
            first = (
                keyword.body[0].text.replace(",", " ").replace("/", " ").split()[:1] if keyword.body else []
            )
            if not (first and first[0].isdecimal() and len(first[0]) < 10):
                raise InputError(f"{keyword.place}: VFPPROD should go on with a table number")
            self._keywords.setdefault(int(first[0]), []).append((deck, keyword))

    def deck_of(self, number: int) -> Path:
        """The file in which a field can name this table: its own if that says enough, or else its deck."""
        deck, keyword = self._keywords[number][-1]
        return keyword.path if len(self._keywords[number]) == 1 and next(keyword.records()).item(8) else deck

    def lifts_by_gas_rate(self, number: int) -> bool:
        """By its first record alone, so that a table of a kind that we cannot read refuses nothing."""
        _, keyword = self._keywords[number][-1]
        return next(keyword.records()).item(7).upper() in ("", "GRAT")

    def __iter__(self) -> Iterator[int]:
        return iter(self._keywords)

    def __len__(self) -> int:
        return len(self._keywords)

    def __contains__(self, number: object) -> bool:
        return number in self._keywords

    def __getitem__(self, number: int) -> LiftTable:
        if number not in self._read:
            *earlier, (deck, last) = self._keywords[number]
            for its_deck, other in earlier:
                if [line.text for line in other.body] != [line.text for line in last.body]:
                    both = f"two tables have the number {number}: {other.place} and {last.place}"
                    if its_deck != deck:
                        raise InputError(f"{both}; give one of them another number")
                    self._note(f"{both}; the later one is used, as in a simulator")
            # Where the same table came in its deck and as a loose file, the deck knows its units.
            last = next((its for _, its in earlier if its.units and its.body == last.body), last)
            self._read[number] = _read_table(last, self._units, self._note)
        return self._read[number]


def load_lift_tables(
    path: Path, units: Units, note: Callable[[str], None] = log.warning, into: LiftTables | None = None
) -> LiftTables:
    """Every VFPPROD table in a deck or an include file."""
    tables = LiftTables(units, note) if into is None else into
    found = []
    for keyword in read_keywords(path, note):
        if keyword.name == "VFPPROD" and keyword.in_action:
            note(f"{keyword.place}: VFPPROD is inside an action, and is not used")
        elif keyword.name == "VFPPROD":
            found.append(keyword)
    if not found:
        raise InputError(f"{path}: holds no VFPPROD keyword")
    tables.add(path, found)
    return tables


def _read_table(keyword: Keyword, units: Units, note: Callable[[str], None]) -> LiftTable:
    records = keyword.records()

    def numbers(what: str) -> tuple[str, Array]:
        if (record := next(records, None)) is None:
            raise InputError(f"{keyword.place}: the table ends before its {what}")
        try:
            values = np.array([float(item.upper().replace("D", "E")) for item in record.items])
        except ValueError as error:
            raise InputError(f"{record.place}: in the {what}: {error}") from None
        if not len(values) or not (abs(values) < 1e30).all():
            raise InputError(f"{record.place}: the {what} are missing or not finite")
        return record.place, values

    header = next(records)
    defaults = ("", "", "", "THP", "GRAT", keyword.units, "BHP")
    kinds = [header.item(number).upper() or default for number, default in enumerate(defaults, 3)]
    for (what, allowed), kind in zip(_HEADER, kinds, strict=True):
        if kind not in allowed:
            hint = ". Give the deck that includes it, or put METRIC or FIELD on a line above it" * (
                what == "unit"
            )
            raise InputError(
                f"{header.place}: the {what} type is {kind[:20] or 'not given'}; allowed: {', '.join(allowed)}{hint}"
            )
    if keyword.units and kinds[5] != keyword.units:
        note(
            f"{header.place}: the table says {kinds[5]} in a deck that says {keyword.units}; it is read as {kinds[5]}"
        )
    axes = []
    for name in AXES:
        place, axis = numbers(f"{name} values")
        if any(after <= before for before, after in pairwise(axis)) or (name == "rate" and len(axis) < 2):
            raise InputError(f"{place}: the {name} values must rise")
        axes.append(axis)
    if len(axes[4]) > 1 and not header.item(7):
        note(
            f"{header.place}: the table does not say what its lift quantity is; it is taken as a gas rate (GRAT)"
        )
    shape = [len(axis) for axis in (*axes[1:], axes[0])]
    if prod(shape) > MOST_VALUES:
        raise InputError(f"{place}: a table of {prod(shape):,} values; the limit is {MOST_VALUES:,}")
    pressures = np.full(shape, np.nan)
    for _ in range(prod(shape[:4])):
        place, row = numbers("rows of bottom-hole pressure")
        index = tuple(int(each) - 1 for each in row[:4])
        inside = len(row) == 4 + shape[4] and all(
            0 <= i < size for i, size in zip(index, shape, strict=False)
        )
        if not (inside and np.isnan(pressures[index][0])):
            raise InputError(
                f"{place}: a row should be four indices, not used before, and {shape[4]} pressures"
            )
        pressures[index] = row[4:]
    if extra := next((record for record in records if record.items), None):
        raise InputError(f"{extra.place}: the table has more rows than its axes call for")

    def factor(quantity: Quantity) -> float:
        return deck_factor(kinds[5], quantity, units)

    lifts = axes[4] * factor("gas" if kinds[4] == "GRAT" else "gor")
    converted = (axes[1] * factor("pressure"), axes[2], axes[3] * factor("gor"), lifts)
    return LiftTable(
        (kinds[0], kinds[1], kinds[2]),
        axes[0] * factor("liquid"),
        converted,
        pressures * factor("pressure"),
        kinds[4],
    )
