"""How a simulated plant behaves, as scenario files and the commands describe it."""

import re
from dataclasses import dataclass
from typing import Annotated

import pydantic
from pydantic import BeforeValidator, with_config

from ...optimizer.values import CLOSED, Fraction

HOUR = 3600.0
DAY = 24 * HOUR
YEAR = 365.25 * DAY
LONGEST = 100 * YEAR
_SECONDS_IN = {"s": 1.0, "m": 60.0, "min": 60.0, "h": HOUR, "d": DAY}


def to_seconds(value: object) -> object:
    """`90`, `90s`, `15m`, `6h` or `30d`."""
    if not isinstance(value, str):
        return value
    match = re.fullmatch(r"\s*([0-9]{1,12}(?:\.[0-9]{1,12})?)\s*(s|m|min|h|d)?\s*", value.lower())
    if not match:
        raise ValueError("should be seconds, or a number with s, m, h or d, such as 15m")
    return float(match[1]) * _SECONDS_IN[match[2] or "s"]


Seconds = Annotated[
    float, pydantic.Field(strict=True, allow_inf_nan=False, ge=0, le=LONGEST), BeforeValidator(to_seconds)
]
Period = Annotated[
    float, pydantic.Field(strict=True, allow_inf_nan=False, ge=0.01, le=LONGEST), BeforeValidator(to_seconds)
]
Spread = Annotated[float, pydantic.Field(strict=True, allow_inf_nan=False, ge=0, le=0.5)]


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class PlantSettings:
    """Noise, bias and mismatch are relative standard deviations."""

    seed: Annotated[int, pydantic.Field(strict=True, ge=0)] = 0
    interval: Period = 10.0
    """Between rounds of telemetry."""
    settling: Seconds = 1200.0
    """A typical well's time constant. Its gas valve is ten times as quick."""
    mismatch: Spread = 0.05
    """Between a well's true level and its written curve."""
    noise: Spread = 0.004
    meter_bias: Spread = 0.03
    """Of the lift-gas meters. Liquid meters are twice as far off."""
    metered: Fraction = 0.0
    """The share of wells that have a liquid meter."""
    gauged: Fraction = 0.0
    """The share of wells that have a bottom-hole gauge."""
    oil_meters: Annotated[bool, pydantic.Field(strict=True)] = False
    """Whether separators measure oil and water too."""
    test_bias: Annotated[float, pydantic.Field(strict=True, ge=-0.5, le=0.5)] = 0.0
    """The share by which every test reads too much."""
    test_interval: Period | None = 30 * DAY
    """Between one well's tests. None runs no tests."""
    test_noise: Spread = 0.04
    gross_errors: Fraction = 0.05
    """The share of tests that are far off."""
    decline: Fraction = 0.15
    """A typical well's loss in a year."""
    wander: Spread = 0.08
    """Of a well's inflow, over a year."""
    workovers: Annotated[float, pydantic.Field(strict=True, ge=0, le=12)] = 0.15
    """Sudden gains or losses of inflow, for each well in a year."""
    ageing: Annotated[float, pydantic.Field(strict=True, ge=0, le=1e7)] = 1.0
    """How many times as fast as the clock the reservoir ages."""
