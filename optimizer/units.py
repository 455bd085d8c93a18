"""The two unit systems, and their factors to SI."""

from typing import Literal

Units = Literal["metric", "field"]
Quantity = Literal["gas", "liquid", "pressure", "gor"]

SECONDS_PER_DAY = 86_400.0
CUBIC_METERS_PER_BARREL = 0.158987294928
CUBIC_METERS_PER_MSCF = 28.316846592
PASCALS_PER_BAR = 1e5
PASCALS_PER_PSI = 6_894.757293168
ATMOSPHERE_PASCALS = 101_325.0

LABELS: dict[Units, dict[Quantity, str]] = {
    "metric": {"gas": "Sm3/d", "liquid": "Sm3/d", "pressure": "bar", "gor": "Sm3/Sm3"},
    "field": {"gas": "Mscf/d", "liquid": "STB/d", "pressure": "psi", "gor": "scf/STB"},
}

# One unit of each quantity in m³/s, Pa or m³/m³. Standard volumes convert by geometry alone.
TO_SI: dict[Units, dict[Quantity, float]] = {
    "metric": {
        "gas": 1 / SECONDS_PER_DAY,
        "liquid": 1 / SECONDS_PER_DAY,
        "pressure": PASCALS_PER_BAR,
        "gor": 1.0,
    },
    "field": {
        "gas": CUBIC_METERS_PER_MSCF / SECONDS_PER_DAY,
        "liquid": CUBIC_METERS_PER_BARREL / SECONDS_PER_DAY,
        "pressure": PASCALS_PER_PSI,
        "gor": CUBIC_METERS_PER_MSCF / 1000 / CUBIC_METERS_PER_BARREL,
    },
}


def gor_scale(units: Units) -> float:
    """Gas rate per unit of `gor` times oil rate: field GOR is in scf, but gas rates are in Mscf."""
    return 1e-3 if units == "field" else 1.0
