"""A table's columns by what they mean: their usual names, a user's mapping, and their units."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike

from ..errors import InputError
from ..units import Quantity, Units
from .measures import converter, si_scale, split_header
from .table import Table, read_table

Meanings = Mapping[str, tuple[Quantity | None, str]]
"""By key: the quantity, and the other usual headers, without spaces or punctuation."""

WELL = (None, "wellname wellid id name wellbore uwi puits pozo poco")
OUTLET = "whp thp fthp ftp fwhp wellheadpressure tubingheadpressure tubingpressure"
SUPPLY = "chp casingpressure casingheadpressure injectionpressure gasliftpressure"
CUT = "wc wct wcut bsw"
_QUANTITIES: tuple[Quantity, ...] = ("gas", "liquid", "pressure", "gor")


@dataclass(frozen=True, slots=True, kw_only=True)
class TableOptions:
    """What a file cannot say for itself. `columns` and `units` are by key, such as `injection`."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    zone: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    encoding: str | None = None


def plain(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def _is_unit(text: str) -> bool:
    return text in ("%", "h", "hours") or any(si_scale(text, quantity) for quantity in _QUANTITIES)


def _name_and_unit(header: str) -> tuple[str, str | None]:
    name, unit = split_header(header)
    if unit is None and (found := re.fullmatch(r"(.+)[ _](\S+)", name)) and _is_unit(found[2]):
        name, unit = found[1], found[2]
    return plain(name), unit


class Columns:
    def __init__(
        self, path: str | PathLike[str], meanings: Meanings, units: Units, options: TableOptions, least: int
    ) -> None:
        """The header is the first row that names at least `least` of the meanings."""
        if unknown := sorted({*options.columns, *options.units} - set(meanings)):
            raise InputError(f"{unknown[0]!r} is not a column key; allowed: {', '.join(meanings)}")
        self._meanings, self._units, self._options = meanings, units, options
        self._usual = {
            name: key
            for key, (_, names) in meanings.items()
            for name in (plain(key), *names.split())
            if key not in options.columns
        }
        wanted = f"a header with columns such as {', '.join(list(meanings)[:5])}; see --column"
        table = read_table(
            path,
            lambda cells: len(set(map(self._key, cells)) - {None}) >= least,
            options.sheet,
            options.encoding,
            wanted,
        )
        self.table = _with_unit_row(table)
        self.index: dict[str, int] = {}
        self.unused: list[str] = []
        for position, header in enumerate(self.table.header):
            key, filled = self._key(header), any(self.table.texts(position))
            if key and filled and key in self.index:
                both = f"{self.table.header[self.index[key]]!r} and {header!r}"
                raise InputError(f"{path}: {both} both give {key}; choose with --column {key}=HEADER")
            if key and filled:
                self.index[key] = position
            elif filled:
                self.unused.append(header)
        for key, header in options.columns.items():
            if key not in self.index:
                raise InputError(f"{path}: there is no column {header!r} with values, for {key}")

    def _key(self, header: str) -> str | None:
        name = _name_and_unit(header)[0]
        mapped = (key for key, own in self._options.columns.items() if plain(own) in (name, plain(header)))
        return next(mapped, None) or self._usual.get(name)

    def require(self, *keys: str) -> None:
        if missing := [key for key in keys if key not in self.index]:
            raise InputError(
                f"{self.table.source}: no column gives {key}; name it with --column {key}=HEADER"
                for key in missing
            )

    def texts(self, key: str) -> list[str]:
        return self.table.texts(self.index[key]) if key in self.index else [""] * len(self.table.rows)

    def unit(self, key: str) -> str | None:
        return self._options.units.get(key) or _name_and_unit(self.table.header[self.index[key]])[1]

    def numbers(self, key: str) -> Sequence[float | None]:
        """In the field's units, which only a column with our own key for a header may leave unsaid."""
        if key not in self.index:
            return [None] * len(self.table.rows)
        column, quantity, unit = self.index[key], self._meanings[key][0], self.unit(key)
        if key == "water_cut":
            return self._fractions(column, unit)
        values, header = self.table.numbers(column, self._options.decimal), self.table.header[column]
        if quantity is None or (unit is None and plain(header) == plain(key)):
            return values
        fix = f"write it in the header, or give --unit {key}=UNIT"
        if unit is None:
            raise InputError(f"{self.table.source}: {header!r} has no unit; {fix}")
        try:
            convert = converter(unit, quantity, self._units)
        except InputError as error:
            raise InputError(f"{self.table.source}: {header!r}: {error}; {fix}") from None
        if unit.lower() in ("bar", "psi") and _name_and_unit(header)[0] != plain(key):
            cause = f"may be gauge or absolute; give --unit {key}={unit}g or {unit}a"
            raise InputError(f"{self.table.source}: {header!r} {cause}")
        return [None if value is None else convert(value) for value in values]

    def _fractions(self, column: int, unit: str | None) -> list[float | None]:
        values = self.table.numbers(column, self._options.decimal, suffix="%")
        percent = bool(unit and re.search("%|pct|percent", unit.lower()))
        shares = [
            value / 100 if value is not None and (percent or text.endswith("%")) else value
            for value, text in zip(values, self.table.texts(column), strict=True)
        ]
        cause = "is not a share from 0 to 1; for percentages give --unit water_cut=%"
        self.table.refuse(
            column, [(i, f"{v:g} {cause}") for i, v in enumerate(shares) if v and not 0 <= v <= 1]
        )
        return shares


def _with_unit_row(table: Table) -> Table:
    """Units may have a row of their own under the names."""
    units = [str(cell).strip("()[] ") for cell in table.rows[0]] if table.rows else []
    if sum(map(_is_unit, units)) < 2:
        return table
    units += [""] * len(table.header)
    header = tuple(
        f"{name} ({unit})" if unit else name for name, unit in zip(table.header, units, strict=False)
    )
    return replace(table, header=header, lines=table.lines[1:], rows=table.rows[1:])
