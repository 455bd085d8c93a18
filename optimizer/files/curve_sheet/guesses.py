"""Which columns of a sheet of curves could be a well or the lift gas, where no header says so."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence

from ...errors import InputError
from ..layout.totals import says_total
from ..meanings import Column, confirm_guess, is_row_number, words_of
from ..measures import is_unit, is_unit_of, split_header
from ..numbers import split_suffix
from ..table import Table
from ..tuning import ROUNDING
from .points import Point

_LIFT = {"lift", "inj", "injected", "injection", "gl", "gaslift"}
_PRODUCED = {"produced", "formation", "associated", "sales", "export", "flare", "fuel", "total"}
_OTHER_MEASURES = {
    *(
        "pressure",
        "press",
        "bhp",
        "fbhp",
        "pwf",
        "chp",
        "temperature",
        "temp",
        "choke",
        "depth",
        "date",
        "time",
    ),
    *("glr", "ratio", "gradient", "slope", "gain", "incremental", "cum", "cumulative", "efficiency"),
    *("price", "cost", "profit", "revenue"),
}


def _unit(table: Table, index: int) -> str | None:
    """The known unit in its header or its first cell."""
    first = next(filter(None, table.texts(index)), "")
    units = split_header(table.header[index])[1], split_suffix(first)[1]
    return next((unit for unit in units if unit and is_unit(unit)), None)


def could_be_a_well(table: Table, index: int) -> bool:
    """Whether a column that is headed only by a name could be the rates of a well of that name."""
    name, unit = split_header(table.header[index])[0], _unit(table, index)
    if not name or says_total(name) or _names_a_measure(words_of(name)):
        return False
    return not is_row_number(table, index) and (unit is None or is_unit_of(unit, "liquid"))


def _names_a_measure(words: Sequence[str]) -> bool:
    """As `BHP`, `Sales` and `W1 temp` do, and `Price 1H` does not."""
    numbered = bool(words) and words[-1][0].isdigit()
    return set(words) <= _PRODUCED or (
        not numbered and not {"gas", *_LIFT, *_OTHER_MEASURES}.isdisjoint(words)
    )


def could_be_lift_gas(table: Table, index: int) -> bool:
    words, unit = set(words_of(split_header(table.header[index])[0])), _unit(table, index)
    if words & _OTHER_MEASURES or (words & _PRODUCED and not words & _LIFT):
        return False
    fits = unit is None or is_unit_of(unit, "gas")
    return fits and table.holds_numbers(index) and not is_row_number(table, index)


def confirm_lift_gas(table: Table, gas: Column, others: Iterable[int], points: Sequence[Point]) -> None:
    """A column headed only `Gas` may be the produced gas. `others` are the columns that are not used."""
    header = table.label(gas.at)
    if _follows_the_rate(points):
        raise InputError(
            f"{table.source}: {header!r} rises in step with the rate, as produced gas does; name the lift gas "
            f"with --column 'HEADER=injection'. The columns are {', '.join(table.header)}"
        )
    confirm_guess(table, gas, "lift gas", [index for index in others if could_be_lift_gas(table, index)])


def _follows_the_rate(points: Sequence[Point]) -> bool:
    by_well: dict[str, list[Point]] = {}
    for point in points:
        by_well.setdefault(point.well, []).append(point)
    for own in by_well.values():
        ratios = [point.gas / point.rate for point in own if point.rate]
        if len(ratios) > 2 and max(ratios) - min(ratios) < ROUNDING * max(ratios):
            return True
    return False


def sums_among(curves: Mapping[str, Sequence[Point]], known: Collection[str], by_row: bool) -> list[str]:
    """The names whose rates are the sum of those before them, or after them, or since the last such sum.

    Rates add up `by_row` where wells stand side by side, and otherwise by lift gas and pressure.
    """
    rates: dict[str, dict[Hashable, float]] = {
        name: {each.line if by_row else (each.gas, each.pressure): each.rate for each in own}
        for name, own in curves.items()
    }
    sums: list[str] = []
    for order in (list(rates), list(reversed(rates))):
        everyone, group = _Sum(), _Sum()
        for name in order:
            adds_up = group.equals(rates[name]) or everyone.equals(rates[name])
            if name in sums or (adds_up and name not in known):
                sums.append(name)
                group = _Sum()
            else:
                everyone.add(rates[name])
                group.add(rates[name])
    return list(dict.fromkeys(sums))


class _Sum:
    """Of wells' rates, point by point."""

    def __init__(self) -> None:
        self._rates: dict[Hashable, float] = {}
        self._wells = 0

    def add(self, rates: Mapping[Hashable, float]) -> None:
        self._wells += 1
        for key, rate in rates.items():
            self._rates[key] = self._rates.get(key, 0.0) + rate

    def equals(self, rates: Mapping[Hashable, float]) -> bool:
        slack = ROUNDING * max(rates.values())
        return self._wells > 1 and all(
            abs(self._rates.get(key, 0.0) - rate) < slack for key, rate in rates.items()
        )
