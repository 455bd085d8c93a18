"""What a header means: by the names that the trade uses, by a guess, or as the user says."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..errors import InputError
from .measures import is_unit, split_header
from .table import Table

RATE_NAMES = {
    "injection": (
        "gas lift,lift gas,gas injection,injection gas,injected gas,gas lift injection,gas lift gas,"
        "lift gas injection,gl injection,gl,gl gas,glir,wglir,qgl,qgi,qinj,qginj,alq,gaz lift"
    ),
    "oil": "qo,qoil,net oil,oil production,produced oil,oil produced,bopd,huile",
    "water": "qw,qwater,wat,water production,produced water,water produced,bwpd,eau",
    "liquid": "ql,qliq,liq,gross,gross liquid,total liquid,fluid,total fluid,blpd,bfpd,liquide",
}
SHARED_NAMES = {
    "well": "well name,well id,wellbore,well no,well number,uwi,lease well,puits,pozo,poco,bronn",
    "water_cut": "wc,wct,wcut,bsw,bs&w,bs w",
    "gor": "gas oil ratio,formation gor,fgor",
    "outlet_pressure": "whp,thp,fthp,fwhp,ftp,wellhead pressure,wh pressure,tubing head pressure,tubing pressure,"
    "flowing tubing pressure,flowing tubing head pressure,flowing wellhead pressure,tbgpress,pression tete",
    "supply_pressure": "chp,csg,csgpress,casing pressure,"
    "casing head pressure,injection pressure,gas lift pressure,annulus pressure",
}
BOTTOMHOLE_NAMES = {
    "bottomhole_pressure": "bhp,fbhp,pwf,bottom hole pressure,downhole pressure,flowing bottomhole pressure"
}
WELL_GUESSES = {"well": "id,name,wellbore name,well code,wellbore code"}

_FILLER = re.compile(r"(rate|flowrate|flow|test|tested|measured|avg|average)")
_SHORTENED = {"tbg": "tubing", "csg": "casing", "inj": "injection"} | dict.fromkeys(
    ("press", "pres", "prs"), "pressure"
)
_ROW_NUMBER = re.compile(
    r"(row|line|point|case|step|run)?(no|nr|num|number)?|(s|sl|sr)no|sn|index|idx|item|seq|level0|unnamed\d+\w*"
)
_PLACE = re.compile(
    r"(.*field|fld|champ|campo|felt|asset|region|concession|lease|licen[cs]e|block|area|site|installation"
    r"|platform|pad|network|string)(name|id|code)?|api(no|number|\d+)"
)


def words_of(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).casefold()
    return re.findall(r"\w+", "".join(c for c in plain if not unicodedata.combining(c)).replace("_", " "))


def name_key(name: str) -> str:
    """A header without case, accents, punctuation, or words such as `rate` that say nothing."""
    words = words_of(name)
    if len(words) > 1:  # alone, `Tbg` may be a size, and `Pres` is the reservoir's
        words = [_SHORTENED.get(word, word) for word in words]
    return "".join(word for word in words if not _FILLER.fullmatch(word)) or "".join(words)


def by_key(names: Mapping[str, str]) -> dict[str, str]:
    """From each header's key to its meaning. `names` gives each meaning's headers, with commas between."""
    return {
        name_key(name): meaning for meaning, listed in names.items() for name in (meaning, *listed.split(","))
    }


USUAL_SIGNALS = by_key(
    {key: RATE_NAMES[key] for key in ("injection", "liquid")}
    | {key: SHARED_NAMES[key] for key in ("outlet_pressure", "supply_pressure")}
    | BOTTOMHOLE_NAMES
)


def halves(name: str) -> Iterator[tuple[str, str]]:
    """Each way to read `W1 lift gas` or `Lift gas W1` as a well and what is measured."""
    cuts = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\s:_,./|-]+", name)]
    return (pair for pair in [*cuts, *(pair[::-1] for pair in reversed(cuts))] if all(pair))


def is_row_number(table: Table, index: int) -> bool:
    name, unit = split_header(table.header[index])
    if unit and is_unit(unit):
        return False
    return bool(name and _ROW_NUMBER.fullmatch(name_key(name))) or table.counts_rows(index)


def names_a_place(header: str) -> bool:
    """Whether it heads a column of fields, pads or the like, each of which may have a well of one name."""
    return bool(_PLACE.fullmatch(name_key(header))) and not header.startswith("_")  # as InfluxDB's `_field`


class Column(NamedTuple):
    at: int
    meaning: str | None
    unit: str | None
    guessed: bool = False
    mapped: bool = False
    """The user has said what it is."""


class Meanings:
    def __init__(
        self, names: Mapping[str, str], guesses: Mapping[str, str], mapped: Mapping[str, str], shared: bool
    ) -> None:
        """`names` and `guesses` give each meaning's headers, with commas between. `mapped` is the user's word.

        If that is `shared` with other files, it may hold their headers and meanings too.
        """
        self._usual, self._guesses = by_key(names), by_key(guesses)
        self._needed = () if shared else tuple(mapped)
        self._mapped = {name_key(header) or header: split_header(its) for header, its in mapped.items()}
        known = (*names, "ignore")
        unknown = [meaning for meaning, _ in self._mapped.values() if meaning not in known]
        if unknown and not shared:
            raise InputError(
                f"--column: {unknown[0]!r} is not a meaning; they are {', '.join(names)} and ignore"
            )

    def of(self, header: str, at: int) -> Column:
        name, unit = split_header(header)
        unit = unit or (name if is_unit(name) else None)  # as in BOPD
        key = name_key(name)
        for its in (f"column{at + 1}", name_key(header) or header, key or name):
            if mapped := self._mapped.get(its):
                return Column(at, mapped[0], mapped[1] or unit, mapped=True)
        if key in self._usual or key not in self._guesses:
            return Column(at, self._usual.get(key), unit)
        return Column(at, self._guesses[key], unit, guessed=True)

    def in_row(self, cells: Sequence[str]) -> list[Column]:
        return [self.of(cell, at) for at, cell in enumerate(cells)]

    def is_header(self, cells: Sequence[str], required: set[str]) -> bool:
        """It has more than the `required` meanings, unless it is a lone column."""
        meanings = {column.meaning for column in self.in_row(cells)} - {None}
        return meanings >= required and (len(meanings) > len(required) or len(cells) == 1)

    def require_mapped(self, table: Table) -> None:
        names = [split_header(header)[0] for header in table.header]
        parts = [part for name in names for _, part in halves(name)]
        places = [f"column {at + 1}" for at in range(len(names))]
        keys = {name_key(name) for name in (*table.header, *names, *parts, *places)}
        if absent := [header for header in self._needed if name_key(header) not in keys]:
            raise InputError(
                f"{table.source}: there is no column {absent[0]!r}; the columns are {', '.join(table.header)}"
            )


def one_for_each_meaning(table: Table, columns: Iterable[Column], whose: str = "") -> dict[str, Column]:
    """A guess gives way to a column that is known. Two that are alike are refused."""
    found: dict[str, Column] = {}
    for column in sorted(columns, key=lambda column: column.guessed):
        if column.meaning in (None, "ignore"):
            continue
        first = found.setdefault(column.meaning or "", column)
        if first != column and first.guessed == column.guessed:
            one, other = table.label(first.at), table.label(column.at)
            aside = f"column {column.at + 1}" if name_key(one) == name_key(other) else other
            raise InputError(
                f"{table.source}: both {one!r} and {other!r} could be the {column.meaning}{whose}; set "
                f"one aside with --column '{aside}=ignore'"
            )
    return found


def confirm_guess(table: Table, column: Column, what: str, rivals: Sequence[int]) -> None:
    """Says the guess aloud, or refuses it if other columns could be the same thing."""
    header = table.label(column.at)
    if rivals:
        other = table.label(rivals[0])
        raise InputError(
            f"{table.source}: both {header!r} and {other!r} could be the {what}; say which with "
            f"--column '{header}={column.meaning}' or '{other}={column.meaning}'"
        )
    table.note(f"{table.source}: {header!r} is taken as the {what}; if it is not, name that with --column")
