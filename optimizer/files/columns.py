"""A table's columns by what they mean, in the field's units. Anything that had to be assumed is noted."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from statistics import median

from ..errors import InputError
from ..units import LABELS, PASCALS_PER_BAR, PASCALS_PER_PSI, TO_SI, Quantity, Units
from .layout import HeaderError as HeaderError
from .layout import read_table
from .measures import converter, is_unit, says_gauge_or_absolute, split_header
from .numbers import read_number
from .tuning import MOST_BAD_ROWS, OTHER_UNIT, USUAL_PRESSURES

_FILLER = re.compile(r"(rate|flowrate|flow|test|tested|measured|avg|average)")
_NOT_NUMBERS = ("well", "network", "manifold", "separator", "flowline", "choke", "date", "time")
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
    shared: bool = False
    """They are for several files, so a header that `columns` names may be in another."""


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
        is_wide: Callable[[list[str], list[str | None]], bool] | None = None,
    ) -> None:
        """`names` gives each meaning's usual headers, with commas between. A header has more than `required`.

        Or `is_wide` knows the header by its cells and their meanings, and the caller reads the other columns.
        """
        self._units, self._options = units, options
        self.note = note = cache(note)  # each thing is said once
        self._usual = {
            name_key(name): meaning
            for meaning, listed in names.items()
            for name in (meaning, *listed.split(","))
        }
        self._mapped = {
            name_key(header): split_header(meaning) for header, meaning in options.columns.items()
        }
        unknown = [meaning for meaning, _ in self._mapped.values() if meaning not in (*names, "ignore")]
        if unknown and not options.shared:
            raise InputError(
                f"--column: {unknown[0]!r} is not a meaning; they are {', '.join(names)} and ignore"
            )

        def is_header(cells: Sequence[str]) -> bool:
            if is_wide:
                return is_wide(list(cells), [self._meaning(cell)[0] for cell in cells])
            meanings = {self._meaning(cell)[0] for cell in cells} - {None}
            return meanings >= set(required) and (len(meanings) > len(required) or len(cells) == 1)

        self.table = table = read_table(
            path,
            is_header,
            options.sheet,
            options.encoding,
            f"a column for the {' and '.join(required) or 'lift gas, and others for the rates'} (see --column)",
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
        absent = [header for header in options.columns if name_key(header) not in keys]
        if absent and not options.shared:
            raise InputError(
                f"{table.source}: there is no column {absent[0]!r}; the columns are {', '.join(table.header)}"
            )
        numeric = tuple(index for meaning, (index, _) in self._found.items() if meaning not in _NOT_NUMBERS)
        self.table = replace(
            table, numeric=(*numeric, *filter(self.is_free, range(len(table.header) * bool(is_wide))))
        )
        if passed and not is_wide:
            note(f"{table.source}: columns not used: {', '.join(passed)}")

    def _meaning(self, header: str) -> tuple[str | None, str | None]:
        name, unit = split_header(header)
        unit = unit or (name if is_unit(name) else None)  # as in BOPD
        if mapped := self._mapped.get(name_key(header)) or self._mapped.get(name_key(name)):
            return mapped[0], mapped[1] or unit
        return self._usual.get(name_key(name)), unit

    def __contains__(self, meaning: str) -> bool:
        return meaning in self._found

    @property
    def title(self) -> str:
        return " ".join(cell for row in self.table.above for cell in row)

    def is_free(self, index: int) -> bool:
        """Whether the column has no meaning, and is not to be ignored."""
        return self._meaning(self.table.header[index])[0] is None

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
        if meaning not in self:
            return [None] * len(self.table.rows)
        own = self.header(meaning).casefold().replace(" ", "_") == meaning
        return self._read(self.index(meaning), self.header(meaning), quantity, self.unit(meaning), own)

    def column(self, index: int, quantity: Quantity, unit: str | None = None) -> list[float | None]:
        """A column without a meaning, in the unit of its header or else of the sheet's title."""
        unit = split_header(self.table.header[index])[1] if unit is None else unit
        if unit:
            return self._read(index, self.table.header[index], quantity, unit, False)
        return self._read(index, "the rates", quantity, self._title_unit(quantity), False)

    def in_header(self, index: int, quantity: Quantity) -> float | None:
        """The value of a header such as `400 (Mscf/d)`."""
        text, unit = split_header(self.table.header[index])
        convert = self._converter("the header", quantity, unit or self._title_unit(quantity), False)
        return (value := read_number(text, self._options.decimal or ".")) and convert(value)

    def _title_unit(self, quantity: Quantity) -> str | None:
        """Sm3/d may be of either, so it counts only where it is the title's one unit."""
        units = {
            word
            for word in re.split(r"[\s()\[\],;:]+", self.title)
            if "/" in word or word.isupper()
            if is_unit(word)
        }
        fitting = []
        for unit in sorted(units):
            with suppress(InputError):
                converter(unit, quantity, self._units)
                fitting.append(unit)
        if len(fitting) > 1:
            raise InputError(
                f"{self.table.source}: the title has the units {' and '.join(fitting)}; put them in the headers"
            )
        return fitting[0] if fitting else None

    def _converter(
        self, name: str, quantity: Quantity, unit: str | None, own: bool
    ) -> Callable[[float], float]:
        place = f"{self.table.source}: {name}"
        if not unit:
            if not own:
                self.note(
                    f"{place}: no unit is given, so taken as {LABELS[self._units][quantity]}"
                    + " absolute" * (quantity == "pressure")
                )
            return float
        try:
            convert = converter(unit, quantity, self._units)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if quantity == "pressure" and not says_gauge_or_absolute(unit):
            self.note(f"{place}: taken as absolute; for gauge pressure write {unit}g")
        return convert

    def _read(
        self, index: int, name: str, quantity: Quantity, unit: str | None, own: bool
    ) -> list[float | None]:
        table, values, problems = self.table, list[float | None](), []
        numbers = table.numbers(index, self._options.decimal)
        convert = self._converter(name, quantity, unit, own)
        for line, text, number in zip(table.lines, table.texts(index), numbers, strict=True):
            value = None if number is None else convert(number)
            if text.endswith("%") or (value and value < 0):
                problems.append(
                    (
                        line,
                        "a percentage is no measure of this"
                        if text.endswith("%")
                        else f"{value:g} is negative",
                    )
                )
                value = None
            values.append(value)
        table.object_to(index, problems)
        return values

    def pressures(self, kind: str, written: Sequence[float | None] = ()) -> list[float | None]:
        """A column that is plainly in bar for psi, or the other way, is refused unless it states its unit.

        That shows against what the field has `written` for each row's well, or else against what is usual.
        """
        meaning, metric = f"{kind}_pressure", self._units == "metric"
        values = self.measured(meaning, "pressure")
        if not (given := [value for value in values if value]):
            return values
        ratios = [
            value / its if metric else its / value
            for value, its in zip(values, written, strict=False)
            if value and its
        ]
        low, high = (bar * PASCALS_PER_BAR / TO_SI[self._units]["pressure"] for bar in USUAL_PRESSURES[kind])
        other = median(given) * (PASCALS_PER_PSI / PASCALS_PER_BAR) ** (1 if metric else -1)
        if (
            OTHER_UNIT[0] < median(ratios) < OTHER_UNIT[1]
            if ratios
            else low <= other <= high and not low <= median(given) <= high
        ):
            header, (ours, theirs) = self.header(meaning), ("bar", "psi") if metric else ("psi", "bar")
            doubt = f"{self.table.source}: {header}: pressures near {median(given):.4g} look like {theirs}, not {ours}"
            if not self.unit(meaning):
                raise InputError(f"{doubt}; give the unit, as in --column '{header}={meaning} ({theirs}a)'")
            self.note(doubt)
        return values

    def fractions(self, meaning: str) -> list[float | None]:
        """Percentages if the header or the cell says so, or if any bare value is above one."""
        values, signed = self.numbers(meaning), [text.endswith("%") for text in self.texts(meaning)]
        bare = [value for value, its in zip(values, signed, strict=True) if value is not None and not its]
        unit = (self.unit(meaning) or "").casefold()
        in_percent = any(word in unit for word in ("%", "pct", "percent"))
        stated = in_percent or _FRACTION.fullmatch(unit)
        above = sum(value > 1 for value in bare)
        percent = in_percent if stated else above > 0
        if not stated and 0 < above < MOST_BAD_ROWS * sum(0 < value <= 1 for value in bare):
            header = self.header(meaning)  # one slip must not make a hundredth of all the others
            raise InputError(
                f"{self.table.source}: {header}: most values look like fractions, and some like percent; "
                f"mend them, or give the unit, as in --column '{header}={meaning} (%)'"
            )
        if bare and (any(signed) or not (stated or (self.header(meaning) == meaning and not percent))):
            taken = "percent" if percent else "fractions of one"
            self.note(
                f"{self.table.source}: {self.header(meaning)}: numbers without a % sign are taken as {taken}"
            )
        values = [
            float(f"{value / 100:.15g}") if value and percent and not its else value
            for value, its in zip(values, signed, strict=True)
        ]
        outside = {
            line
            for line, value in zip(self.table.lines, values, strict=True)
            if value and not 0 <= value <= 1
        }
        if outside:
            self.table.object_to(
                self.index(meaning), [(line, "is outside 0 to 100%") for line in sorted(outside)]
            )
        return [
            None if line in outside else value for line, value in zip(self.table.lines, values, strict=True)
        ]


RATE_NAMES = {
    "injection": (
        "gas lift,lift gas,gas injection,injection gas,injected gas,gas lift injection,gas lift gas,"
        "inj gas,gl inj,gl injection,gl,gl gas,qgl,qgi,qinj,alq,gaz lift"
    ),
    "oil": "qo,qoil,net oil,oil production,bopd,huile",
    "water": "qw,qwater,wat,water production,bwpd,eau",
    "liquid": "ql,qliq,liq,gross,gross liquid,total liquid,fluid,total fluid,blpd,bfpd,liquide",
}
SHARED_NAMES = {
    "well": "well name,well id,id,name,wellbore,well no,well number,uwi,lease well,puits,pozo,poco,bronn",
    "water_cut": "wc,wct,wcut,bsw,bs&w,bs w",
    "gor": "gas oil ratio,formation gor,fgor",
    "outlet_pressure": "whp,thp,fthp,fwhp,ftp,wellhead pressure,tubing head pressure,tubing pressure,pression tete",
    "supply_pressure": "chp,csg,csg pressure,casing pressure,"
    "casing head pressure,injection pressure,gas lift pressure,annulus pressure",
}
