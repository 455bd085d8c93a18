"""Units as people write them in headers and tag maps, and their conversion to a field's units."""

import re
import unicodedata
from collections.abc import Callable

from ..errors import InputError
from ..units import (
    ATMOSPHERE_PASCALS,
    CUBIC_METERS_PER_BARREL,
    CUBIC_METERS_PER_MSCF,
    PASCALS_PER_BAR,
    PASCALS_PER_PSI,
    SECONDS_PER_DAY,
    TO_SI,
    Quantity,
    Units,
)


def _spelled(table: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in table.items() for word in words.split()}


_GAS = _spelled(
    {
        "sm3 m3 scm stdm3": 1.0,
        "nm3": 288.15 / 273.15,
        "ksm3 km3 kscm e3m3 e3sm3 1000sm3 1000m3 103m3 103sm3": 1e3,
        "mmsm3 mmscm e6m3 e6sm3 106m3 106sm3": 1e6,
        "scf cf ft3": CUBIC_METERS_PER_MSCF / 1e3,
        "mscf mcf kscf": CUBIC_METERS_PER_MSCF,
        "mmscf mmcf": CUBIC_METERS_PER_MSCF * 1e3,
        "sl l": 1e-3,
    }
)
_LIQUID = _spelled({"sm3 m3 scm": 1.0, "stb bbl bbls b bo bw bl bf": CUBIC_METERS_PER_BARREL, "l": 1e-3})
_PERIODS = _spelled({"d day j jour dia tag": SECONDS_PER_DAY, "h hr hour": 3600.0, "min": 60.0, "s sec": 1.0})
_PRESSURES = _spelled(
    {"bar": PASCALS_PER_BAR, "mbar": 100.0, "psi": PASCALS_PER_PSI, "pa": 1.0, "kpa": 1e3, "mpa": 1e6}
    | {"kg/cm2 kgf/cm2": 98_066.5, "atm": ATMOSPHERE_PASCALS}
)
_EXAMPLES = {
    "gas": "Sm3/d, kSm3/d, MMSm3/d, Mscf/d or MMscf/d",
    "liquid": "Sm3/d, m3/h or STB/d",
    "pressure": "bara, barg, psia, psig, kPa or MPa",
    "gor": "Sm3/Sm3 or scf/STB",
}


def split_header(header: str) -> tuple[str, str | None]:
    """`WHP (barg)` is `WHP` in `barg`. The unit may also stand in square brackets or after a comma."""
    header = " ".join(header[:300].split())
    found = re.fullmatch(r"([^(\[]*)[(\[](.*)[)\]]", header) or re.fullmatch(r"(.*), (\S+)", header)
    return (found[1].strip(), found[2].strip() or None) if found else (header, None)


def si_scale(unit: str, quantity: Quantity) -> tuple[float, float] | None:
    """The factor and offset that take the unit to SI, or None if it is not one of that quantity's."""
    word = re.sub(r"[\s^*.()\[\]_]", "", unicodedata.normalize("NFKC", unit).lower().replace(" per ", "/"))
    if quantity == "pressure":
        if word in _PRESSURES:
            return _PRESSURES[word], 0.0
        found = re.fullmatch(r"(.+?)(a|abs|g|gauge)", word)
        if not found or found[1] not in _PRESSURES:
            return None
        return _PRESSURES[found[1]], ATMOSPHERE_PASCALS * found[2].startswith("g")
    if "/" not in word:
        word = re.sub(r"p?([dh])$", r"/\1", word)
    top, _, bottom = word.partition("/")
    volumes, per = _LIQUID if quantity == "liquid" else _GAS, _LIQUID if quantity == "gor" else _PERIODS
    return (volumes[top] / per[bottom], 0.0) if top in volumes and bottom in per else None


def converter(unit: str, quantity: Quantity, units: Units) -> Callable[[float], float]:
    """From `unit` to the field's unit. A pressure is absolute unless its unit says gauge."""
    if (scale := si_scale(unit, quantity)) is None:
        # M is a thousand before scf, but a thousand or a million before Sm3, depending on the country.
        cause = (
            "is ambiguous" if unit.lower().startswith(("msm", "mm3")) else f"is not a known {quantity} unit"
        )
        raise InputError(f"{unit!r} {cause}; use one such as {_EXAMPLES[quantity]}")
    factor, offset = (part / TO_SI[units][quantity] for part in scale)
    return lambda value: float(f"{value * factor + offset:.12g}")
