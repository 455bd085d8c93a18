"""A table's columns by what they mean, in the field's units. Anything that had to be assumed is noted."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..errors import InputError
from ..units import LABELS, Quantity, Units
from .layout import read_table
from .measures import converter, is_unit, says_gauge_or_absolute, split_header

_FILLER = re.compile(r"(rate|flowrate|flow|test|tested|measured|avg|average)")
_NOT_NUMBERS = ("well", "network", "manifold", "separator", "date", "time")
_FRACTION = re.compile(r"frac(tion)?|0 ?- ?1|(\w+)/\2")


@dataclass(frozen=True, kw_only=True)
class SheetOptions:
    """What a file may leave open."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """From a header to its meaning, which may carry a unit as in `oil (bbl/d)`, or to `ignore`."""
    date_order: str | None = None
    decimal: str | None = None
    zone: str | None = None
    sheet: str | None = None
    encoding: str | None = None


def name_key(name: str) -> str:
    """A header without case, accents, punctuation, or words such as `rate` that say nothing."""
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).casefold()
    words = re.findall(r"\w+", "".join(c for c in plain if not unicodedata.combining(c)).replace("_", " "))
    return "".join(word for word in words if not _FILLER.fullmatch(word)) or "".join(words)


class Columns:
    def __init__(
        self,
        path: Path,
        names: Mapping[str, str],
        required: Sequence[str],
        units: Units,
        options: SheetOptions,
        note: Callable[[str], None],
    ) -> None:
        """`names` gives each meaning's usual headers, with commas between. A header has more than `required`."""
        self._units, self._options, self.note = units, options, note
        self._usual = {
            name_key(name): meaning
            for meaning, listed in names.items()
            for name in (meaning, *listed.split(","))
        }
        self._mapped = {
            name_key(header): split_header(meaning) for header, meaning in options.columns.items()
        }
        if unknown := [meaning for meaning, _ in self._mapped.values() if meaning not in (*names, "ignore")]:
            raise InputError(
                f"--column: {unknown[0]!r} is not a meaning; they are {', '.join(names)} and ignore"
            )

        def is_header(cells: Sequence[str]) -> bool:
            meanings = {self._meaning(cell)[0] for cell in cells} - {None}
            return meanings >= set(required) and (len(meanings) > len(required) or len(cells) == 1)

        self.table = table = read_table(
            path,
            is_header,
            options.sheet,
            options.encoding,
            f"a column for the {' and '.join(required)} (see --column)",
        )
        self._found: dict[str, tuple[int, str | None]] = {}
        passed = []
        for index, header in enumerate(table.header):
            meaning, unit = self._meaning(header)
            if meaning == "ignore" or not any(table.texts(index)):
                continue
            if meaning in self._found:
                other = table.header[self._found[meaning][0]]
                raise InputError(
                    f"{table.source}: both {other!r} and {header!r} could be the {meaning}; set "
                    f"one aside with --column '{header}=ignore'"
                )
            if meaning:
                self._found[meaning] = (index, unit)
            elif header:
                passed.append(header)
        keys = {name_key(name) for header in table.header for name in (header, split_header(header)[0])}
        if absent := [header for header in options.columns if name_key(header) not in keys]:
            raise InputError(
                f"{table.source}: there is no column {absent[0]!r}; the columns are {', '.join(table.header)}"
            )
        numeric = tuple(index for meaning, (index, _) in self._found.items() if meaning not in _NOT_NUMBERS)
        self.table = replace(table, numeric=numeric)
        if passed:
            note(f"{table.source}: columns not used: {', '.join(passed)}")

    def _meaning(self, header: str) -> tuple[str | None, str | None]:
        name, unit = split_header(header)
        unit = unit or (name if is_unit(name) else None)  # as in BOPD
        if mapped := self._mapped.get(name_key(header)) or self._mapped.get(name_key(name)):
            return mapped[0], mapped[1] or unit
        return self._usual.get(name_key(name)), unit

    def __contains__(self, meaning: str) -> bool:
        return meaning in self._found

    def index(self, meaning: str) -> int:
        return self._found[meaning][0]

    def header(self, meaning: str) -> str:
        return self.table.header[self.index(meaning)]

    def unit(self, meaning: str) -> str | None:
        return self._found[meaning][1] if meaning in self else None

    def is_vague(self, meaning: str) -> bool:
        """Whether its header is our name with a word such as `rate` added, and the user has not said what it is."""
        name = split_header(self.header(meaning))[0]
        mapped = {name_key(name), name_key(self.header(meaning))} & self._mapped.keys()
        return not mapped and name_key(name) == meaning != name.casefold()

    def texts(self, meaning: str) -> list[str]:
        return self.table.texts(self.index(meaning)) if meaning in self else [""] * len(self.table.rows)

    def numbers(self, meaning: str) -> list[float | None]:
        return (
            self.table.numbers(self.index(meaning), self._options.decimal)
            if meaning in self
            else [None] * len(self.table.rows)
        )

    def measured(self, meaning: str, quantity: Quantity) -> list[float | None]:
        """Under one of our own names a column without a unit is in the field's. Under any other, that is noted."""
        values, unit = self.numbers(meaning), self.unit(meaning)
        if meaning not in self:
            return values
        place, convert = f"{self.table.source}: {self.header(meaning)}", float
        lines = zip(self.table.lines, self.texts(meaning), strict=True)
        if shares := [
            (line, "a percentage is no measure of this") for line, text in lines if text.endswith("%")
        ]:
            raise self.table.error(self.index(meaning), shares)
        if unit:
            try:
                convert = converter(unit, quantity, self._units)  # type: ignore[assignment]
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
            if quantity == "pressure" and not says_gauge_or_absolute(unit):
                self.note(f"{place}: taken as absolute; for gauge pressure write {unit}g")
        elif self.header(meaning).casefold().replace(" ", "_") != meaning:
            self.note(
                f"{place}: no unit is given, so taken as "
                f"{LABELS[self._units][quantity]}{' absolute' * (quantity == 'pressure')}"
            )
        converted = [None if value is None else convert(value) for value in values]
        if negative := [
            (line, f"{value:g} is negative")
            for line, value in zip(self.table.lines, converted, strict=True)
            if value and value < 0
        ]:
            raise self.table.error(self.index(meaning), negative)
        return converted

    def fractions(self, meaning: str) -> list[float | None]:
        """Percentages if the header or the cell says so, or if any bare value is above one."""
        values, signed = self.numbers(meaning), [text.endswith("%") for text in self.texts(meaning)]
        bare = [value for value, its in zip(values, signed, strict=True) if value is not None and not its]
        unit = (self.unit(meaning) or "").casefold()
        in_percent = any(word in unit for word in ("%", "pct", "percent"))
        stated = in_percent or _FRACTION.fullmatch(unit)
        percent = in_percent if stated else any(value > 1 for value in bare)
        if bare and (any(signed) or not (stated or (self.header(meaning) == meaning and not percent))):
            taken = "percent" if percent else "fractions of one"
            self.note(
                f"{self.table.source}: {self.header(meaning)}: numbers without a % sign are taken as {taken}"
            )
        values = [
            float(f"{value / 100:.15g}") if value and percent and not its else value
            for value, its in zip(values, signed, strict=True)
        ]
        if outside := [
            (line, "is outside 0 to 100%")
            for line, value in zip(self.table.lines, values, strict=True)
            if value and not 0 <= value <= 1
        ]:
            raise self.table.error(self.index(meaning), outside)
        return values


SHARED_NAMES = {
    "well": "well name,well id,id,name,wellbore,well no,well number,uwi,puits,pozo,poco,bronn",
    "water_cut": "wc,wct,wcut,bsw,bs&w,bs w",
    "gor": "gas oil ratio,formation gor,fgor",
    "outlet_pressure": "whp,thp,fthp,fwhp,ftp,wellhead pressure,tubing head pressure,tubing pressure,pression tete",
    "supply_pressure": "chp,casing pressure,casing head pressure,injection pressure,gas lift pressure,annulus pressure",
}
