"""Units as people write them in headers and tags, and their conversion to a field's."""

import re
import unicodedata
from collections.abc import Callable, Collection

from ..errors import InputError
from ..units import (
    ATMOSPHERE_PASCALS,
    CUBIC_METERS_PER_BARREL,
    CUBIC_METERS_PER_MSCF,
    PASCALS_PER_PSI,
    TO_SI,
    Quantity,
    Units,
)
from .numbers import read_number, split_suffix

Convert = Callable[[float], float]

_SCF = CUBIC_METERS_PER_MSCF / 1000
_NORMAL_TO_STANDARD = 288.15 / 273.15
_SECONDS = (
    dict.fromkeys(("d", "day", "j", "jour", "dia", "tag"), 86_400.0)
    | dict.fromkeys(("h", "hr", "hour"), 3_600.0)
    | {"min": 60.0, "s": 1.0, "sec": 1.0}
)
_CUBIC = dict.fromkeys(("m3", "sm3", "stm3", "scm"), 1.0)
_VOLUMES: dict[str, dict[str, float]] = {
    "liquid": _CUBIC
    | dict.fromkeys(("stb", "bbl", "bbls", "b", "bo", "bw", "bl", "bf", "stbo"), CUBIC_METERS_PER_BARREL)
    | {"l": 1e-3},
    "gas": _CUBIC
    | {f"{prefix}{name}": 1e3 for prefix in ("k", "e3", "1000", "103") for name in _CUBIC}
    | {f"{prefix}{name}": 1e6 for prefix in ("mm", "e6", "106") for name in _CUBIC}
    | {
        f"{prefix}{name}": size * _SCF
        for prefix, size in (("", 1), ("m", 1e3), ("k", 1e3), ("mm", 1e6))
        for name in ("scf", "cf")
    }
    | {"nm3": _NORMAL_TO_STANDARD, "knm3": 1e3 * _NORMAL_TO_STANDARD, "sl": 1e-3},
}
_PASCALS = {
    "pa": 1.0,
    "hpa": 100.0,
    "kpa": 1e3,
    "mpa": 1e6,
    "mbar": 100.0,
    "bar": 1e5,
    "psi": PASCALS_PER_PSI,
    "ksi": 1e3 * PASCALS_PER_PSI,
    "atm": ATMOSPHERE_PASCALS,
}
_PASCALS |= dict.fromkeys(("kg/cm2", "kgf/cm2"), 98_066.5)
_EXAMPLES = {
    "gas": "Sm3/d, kSm3/d, Mscf/d or MMscf/d",
    "liquid": "Sm3/d, m3/h or STB/d",
    "pressure": "bara, barg, psia, psig or kPag",
    "gor": "Sm3/Sm3 or scf/STB",
}
_PRESSURE = re.compile(f"({'|'.join(_PASCALS)})(a|abs|absolute|g|gauge)?")
_MULTIPLIERS = {"k": 1e3, "K": 1e3, "MM": 1e6, "Mil": 1e6, "Bil": 1e9}
_UNCLEAR_M = re.compile(r"M( ?[Ss]?m[3\u00b3].*)?")
_BRACKETED = re.compile(r"(.*?\S)\s*[(\[](.*)[)\]]")


def _plain(unit: str) -> str:
    return re.sub(r"[\s^()\[\].*_]", "", unicodedata.normalize("NFKC", unit).casefold())


def _rate(text: str, quantity: str) -> float | None:
    """In m³/s. `bopd`, `Mscfd` and `scfm` are rates without a stroke."""
    short = re.fullmatch(r"(.+?)p?([dh])", text) if "/" not in text else None
    volume, _, period = (short[1], "", short[2]) if short else text.replace("scfm", "scf/min").partition("/")
    size, seconds = _VOLUMES[quantity].get(volume), _SECONDS.get(period)
    return size / seconds if size and seconds else None


def _to_si(text: str, quantity: Quantity) -> tuple[float, float] | None:
    if quantity == "pressure":
        found = _PRESSURE.fullmatch(text)
        return found and (_PASCALS[found[1]], ATMOSPHERE_PASCALS * (found[2] or "").startswith("g"))
    if quantity == "gor":
        gas, _, liquid = text.partition("/")
        sizes = _VOLUMES["gas"].get(gas), _VOLUMES["liquid"].get(liquid)
        return (sizes[0] / sizes[1], 0.0) if sizes[0] and sizes[1] else None
    return (factor, 0.0) if (factor := _rate(text, quantity)) else None


def converter(unit: str, quantity: Quantity, units: Units) -> Convert:
    """From values in `unit` to the field's. A pressure is absolute unless its unit says gauge."""
    text = _plain(unit)
    if quantity == "gas" and text.startswith(("msm3", "mm3")):
        raise InputError(f"in {unit!r} the M may mean a thousand or a million; write kSm3/d or MMSm3/d")
    if (found := _to_si(text, quantity)) is None:
        raise InputError(f"{unit!r} is not a known unit of {quantity}; use one such as {_EXAMPLES[quantity]}")
    factor, offset = (part / TO_SI[units][quantity] for part in found)
    # Rounding takes out the conversion's own noise, so that the same figure in two units gives the same plan.
    return lambda value: float(f"{value * factor + offset:.12g}")


def _pressure_zero(unit: str) -> str:
    found = _PRESSURE.fullmatch(_plain(unit))
    return (found and found[2]) or ""


def says_gauge_or_absolute(unit: str) -> bool:
    return bool(_pressure_zero(unit))


def is_unit_of(text: str, quantity: Quantity) -> bool:
    return _to_si(_plain(text), quantity) is not None


def is_unit(text: str) -> bool:
    plain = _plain(text)
    quantities: tuple[Quantity, ...] = ("gas", "liquid", "pressure", "gor")
    return plain in ("%", "fraction") or any(_to_si(plain, quantity) for quantity in quantities)


def is_amount(text: str) -> bool:
    """Whether it is a number, bare or as in `290.8 psi` or `30 K`."""
    number, suffix = split_suffix(text)
    if all(read_number(number, mark) is None for mark in ".,"):
        return False
    unit = _without_multiplier(suffix)[1]
    return not unit or is_unit(unit)


def _without_multiplier(suffix: str) -> tuple[float, str]:
    for word, size in _MULTIPLIERS.items():
        rest = suffix.removeprefix(word).strip()
        if suffix.startswith(word) and (not rest or is_unit(rest)):
            return size, rest
    return 1.0, suffix


def unit_of_cell(suffix: str, stated: str | None, others: Collection[str]) -> tuple[float, str | None]:
    """The multiplier and unit of a cell that ends in `suffix`, among `others`, under the unit `stated`."""
    if _UNCLEAR_M.fullmatch(suffix):  # a million beside thousands, as dashboards scale them
        rest = _plain(suffix[1:])
        if f"k{rest}" in map(_plain, others):
            suffix = f"M{suffix}"
        elif _plain(stated or "") in (f"k{rest}", f"mm{rest}"):
            suffix = ""
    size, unit = _without_multiplier(suffix)
    gauge_above = stated and _pressure_zero(stated).startswith("g")
    if gauge_above and is_unit_of(unit, "pressure") and not says_gauge_or_absolute(unit):
        unit += "g"
    return size, unit or stated


def split_header(header: str) -> tuple[str, str | None]:
    """`WHP (barg)`, `WHP [barg]`, `WHP, barg` and `WHP_barg` all give `WHP` and `barg`."""
    header = " ".join(unicodedata.normalize("NFKC", header[:200]).split())
    if found := _BRACKETED.fullmatch(header):
        return found[1], found[2].strip() or None
    for gap in re.finditer(r"[ ,_]+|(?=%)", header):
        name, rest = header[: gap.start()], header[gap.end() :]
        for unit in (rest, rest.replace("_", "/")):
            if name and is_unit(unit):
                return name, unit
    return header, None
