"""A table's columns by what they mean, in the field's units. Anything that had to be assumed is noted."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median

from ..errors import InputError
from ..field import Field
from ..units import LABELS, PASCALS_PER_BAR, PASCALS_PER_PSI, TO_SI, Quantity
from .layout import read_table
from .layout.totals import without_totals
from .meanings import (
    WELL_GUESSES,
    Column,
    Meanings,
    confirm_guess,
    is_row_number,
    name_key,
    names_a_place,
    one_for_each_meaning,
)
from .measures import Convert, converter, is_unit_of, says_gauge_or_absolute, split_header
from .names import loose_name, told_apart
from .numbers import read_number, split_suffix
from .table import Table, listed
from .tuning import MOST_BAD_ROWS, OTHER_UNIT, USUAL_PRESSURES

_WELL_LIKE = re.compile(r".*(well|bore|hole|completion|producer)(name|id|code|no|number|alias|label)?")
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


def find_table(
    path: Path,
    is_header: Callable[[Sequence[str]], bool],
    wanted: str,
    options: SheetOptions,
    note: Callable[[str], None],
) -> Table:
    wanted = f"a column for {wanted} (see --column)"
    return read_table(path, is_header, options.sheet, options.encoding, wanted, note=note)


def read_columns(
    path: Path,
    names: Mapping[str, str],
    field: Field,
    options: SheetOptions,
    note: Callable[[str], None],
    guesses: Mapping[str, str] = WELL_GUESSES,
    row_for_each_well: bool = False,
) -> "Columns":
    """A sheet with a column of wells. `names` and `guesses` are as in `Meanings`."""
    meanings = Meanings(names, guesses, options.columns, options.shared)
    table = find_table(path, lambda cells: meanings.is_header(cells, {"well"}), "the well", options, note)
    columns = Columns(table, meanings, field, options.decimal, row_for_each_well)
    if "well" not in columns and columns.table.rows:
        raise InputError(
            f"{table.source}: no column names the wells, and row numbers are not taken for them. Name it with "
            f"--column 'HEADER=well'. The columns are {', '.join(table.header)}"
        )
    columns.note_unused()
    return columns


class Columns:
    """The rows are without totals, and no two wells have one name."""

    def __init__(
        self, table: Table, meanings: Meanings, field: Field, decimal: str | None, row_for_each_well: bool
    ) -> None:
        """Only in a sheet with a `row_for_each_well` may new wells be named 1, 2, 3."""
        meanings.require_mapped(table)
        self.table, self.note, self.meanings = table, table.note, meanings
        self._units, self._decimal = field.units, decimal
        self._wells = {loose_name(well.id) for well in field.wells()}
        self._filled = [each for each in meanings.in_row(table.header) if table.is_filled(each.at)]
        self.found = one_for_each_meaning(table, self._without_counts(row_for_each_well))
        if "time" in self and "date" in self and self.found["date"].guessed:
            del self.found["date"]  # a month beside a timestamp
        self._used = {column.at for column in self.found.values()}
        keys = [self.index(key) for key in ("well", "date", "time") if key in self]
        keys = keys or [column.at for column in self._filled[:1]]
        self.table = without_totals(table, keys, self._wells)
        if "well" in self:
            self._confirm_wells()
            self._tell_wells_apart(field)
        self._join_year_and_month()
        numeric = [column.at for meaning, column in self.found.items() if meaning not in _NOT_NUMBERS]
        self.table = replace(self.table, numeric=tuple(numeric))

    def _without_counts(self, row_for_each_well: bool) -> list[Column]:
        """An `ID` that numbers the rows is not the well."""
        guesses = [each for each in self._filled if each.guessed and each.meaning == "well"]
        if row_for_each_well and len(guesses) == 1:
            return self._filled
        counts = [each for each in guesses if self._numbers_rows(each.at)]
        return [each for each in self._filled if each not in counts]

    def _numbers_rows(self, index: int) -> bool:
        texts = [loose_name(text) for text in self.table.texts(index) if text]
        unique = len(set(texts)) == len(texts)
        return unique and self.table.counts_rows(index) and not self._wells.issuperset(texts)

    def _confirm_wells(self) -> None:
        if not self.found["well"].guessed:
            return
        rivals = [index for index in self.unused() if self._could_be_wells(index)]
        confirm_guess(self.table, self.found["well"], "well", rivals)

    def _could_be_wells(self, index: int) -> bool:
        """Against mere row numbers, any column of names could."""
        if _WELL_LIKE.fullmatch(name_key(self.table.header[index])):
            return True
        if not self.table.holds_names(index):
            return False
        return self._numbers_rows(self.index("well")) or any(map(self.is_well, self.table.texts(index)))

    def _tell_wells_apart(self, field: Field) -> None:
        for column in self._filled:
            header = self.table.header[column.at]
            if column.meaning == "network" or (column.meaning is None and names_a_place(header)):
                self.table = wells_told_apart(self.table, self.index("well"), column.at, field)

    def _join_year_and_month(self) -> None:
        years = [index for index in self.unused() if name_key(self.table.header[index]) == "year"]
        if years and "date" in self and name_key(self.header("date")) == "month":
            pairs = zip(self.table.texts(years[0]), self.texts("date"), strict=True)
            months = [
                f"{year}-{month}" if re.fullmatch(r"\d\d?|\D+", month) else month for year, month in pairs
            ]
            self.table = self.table.with_texts(self.index("date"), months)
            self._used.add(years[0])

    def is_well(self, name: str) -> bool:
        """Whether the field has it already."""
        return loose_name(name) in self._wells

    def unused(self) -> list[int]:
        """The filled columns that nothing reads, and that are not to be ignored."""
        return [each.at for each in self._filled if each.at not in self._used and each.meaning != "ignore"]

    def note_unused(self) -> None:
        table = self.table
        said = [index for index in self.unused() if table.header[index] or not is_row_number(table, index)]
        if said:
            self.note(f"{table.source}: columns not used: {listed([table.label(index) for index in said])}")

    def use(self, indexes: Collection[int]) -> None:
        """These, and no others, are the columns that are read."""
        self._used = set(indexes)
        texts = {self.index(meaning) for meaning in _NOT_NUMBERS if meaning in self}
        self.table = replace(self.table, numeric=tuple(self._used - texts))

    def part(self, found: Mapping[str, Column]) -> "Columns":
        """The same table with other columns for the meanings, such as one well's."""
        part = copy(self)
        part.found = dict(found)
        return part

    def __contains__(self, meaning: str) -> bool:
        return meaning in self.found

    @property
    def title(self) -> str:
        return " ".join(cell for row in self.table.above for cell in row)

    def index(self, meaning: str) -> int:
        return self.found[meaning].at

    def header(self, meaning: str) -> str:
        return self.table.label(self.index(meaning))

    def unit(self, meaning: str) -> str | None:
        return self.found[meaning].unit if meaning in self else None

    def is_vague(self, meaning: str) -> bool:
        """Whether its header is our name with a word such as `rate` added, and the user has not said what it is."""
        name = split_header(self.header(meaning))[0]
        return not self.found[meaning].mapped and name_key(name) == meaning != name.casefold()

    def texts(self, meaning: str) -> list[str]:
        return self.table.texts(self.index(meaning)) if meaning in self else [""] * len(self.table.rows)

    def numbers(self, meaning: str) -> list[float | None]:
        if meaning not in self:
            return [None] * len(self.table.rows)
        return self.table.numbers(self.index(meaning), self._decimal)

    def converted(self, meaning: str, converter: Callable[[str | None], Convert]) -> list[float | None]:
        if meaning not in self:
            return [None] * len(self.table.rows)
        return self.table.converted(self.index(meaning), converter, self.unit(meaning), self._decimal)

    def measured(self, meaning: str, quantity: Quantity) -> list[float | None]:
        """In the field's units. Percentages and negative values are objected to."""
        values = self.converted(meaning, lambda unit: self._converter(meaning, quantity, unit))
        for row, (line, text) in enumerate(zip(self.table.lines, self.texts(meaning), strict=True)):
            if text.endswith("%") or (values[row] or 0.0) < 0:
                cause = (
                    "a percentage is no measure of this"
                    if text.endswith("%")
                    else f"{values[row]:g} is negative"
                )
                self.table.object_to(self.index(meaning), [(line, cause)])
                values[row] = None
        return values

    def in_header(self, index: int, quantity: Quantity) -> float | None:
        """The value of a header such as `400 (Mscf/d)`."""
        text, unit = split_header(self.table.header[index])
        try:
            convert = self._noted("the header", quantity, unit or self.title_unit(quantity))
        except InputError as error:
            raise InputError(f"{self.table.source}: the header: {error}") from None
        value = read_number(text, self._decimal or ".")
        return None if value is None else convert(value)

    def title_unit(self, quantity: Quantity) -> str | None:
        """Sm3/d may be of either, so it counts only where it is the title's one unit."""
        words = set(re.split(r"[\s()\[\],;:]+", self.title))
        fitting = sorted(
            word for word in words if ("/" in word or word.isupper()) and is_unit_of(word, quantity)
        )
        if len(fitting) > 1:
            raise InputError(
                f"{self.table.source}: the title has the units {' and '.join(fitting)}; put them in the headers"
            )
        return fitting[0] if fitting else None

    def _converter(self, meaning: str, quantity: Quantity, unit: str | None) -> Convert:
        """Under one of our own names a column without a unit is in the field's. Under any other, that is noted."""
        header = self.header(meaning)
        if not unit and header.casefold().replace(" ", "_") == meaning:
            return float
        one_of_many = not unit and self.meanings.of(header, self.index(meaning)).meaning is None
        return self._noted(f"the wells' {quantity}" if one_of_many else header, quantity, unit)

    def _noted(self, name: str, quantity: Quantity, unit: str | None) -> Convert:
        place = f"{self.table.source}: {name}"
        if not unit:
            taken = LABELS[self._units][quantity] + " absolute" * (quantity == "pressure")
            self.note(f"{place}: no unit is given, so taken as {taken}")
            return float
        convert = converter(unit, quantity, self._units)
        if quantity == "pressure" and not says_gauge_or_absolute(unit):
            self.note(f"{place}: taken as absolute; for gauge pressure write {unit}g")
        return convert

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
            if not (self.unit(meaning) or any(split_suffix(text)[1] for text in self.texts(meaning))):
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


def wells_told_apart(table: Table, wells: int, places: int, field: Field) -> Table:
    """The table in which wells of one name, in different places, have a name each."""
    names = table.texts(wells)
    try:
        apart = told_apart(
            names,
            table.texts(places),
            table.label(places),
            field,
            lambda text: table.note(f"{table.source}: {text}"),
        )
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    return table if apart == names else table.with_texts(wells, apart)
