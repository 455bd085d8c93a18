"""What a fit learns from, and what it says about each test. Values are in the field's units."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import floor, log
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .tuning import MOST_READINGS, READING_RATE_STEP

Array = NDArray[np.float64]
Status = Literal["accepted", "suspect", "rejected"]

YEAR = 365.25 * 86_400
MEASURES = ("gas", "outlet_pressure", "supply_pressure", "duration", "bottomhole_pressure")
"""What a test may leave out."""
_HOUR = 3_600.0


@dataclass(frozen=True, slots=True)
class WellTest:
    """One well test. `time` is in Unix seconds, `gas` is formation gas and `duration` is in hours."""

    well: str
    time: float
    injection: float
    oil: float
    water: float
    gas: float | None = None
    outlet_pressure: float | None = None
    supply_pressure: float | None = None
    duration: float | None = None
    bottomhole_pressure: float | None = None

    @property
    def liquid(self) -> float:
        return self.oil + self.water


@dataclass(frozen=True, slots=True)
class LiveReading:
    """The average of a well's own meters over a steady period. `liquid` is 0 if it has only a gauge."""

    time: float
    injection: float
    liquid: float
    outlet_pressure: float | None = None
    supply_pressure: float | None = None
    bottomhole_pressure: float | None = None


@dataclass(frozen=True, slots=True)
class Verdict:
    """What the fit made of a test. `expected` is the liquid rate that all the other evidence predicts."""

    test: WellTest
    status: Status
    reason: str
    expected: float | None = None


def in_order(tests: Iterable[WellTest]) -> list[WellTest]:
    """Tests by time, whatever order they came in. Of a test that came twice, the fuller copy is kept."""

    def rank(test: WellTest) -> tuple[float, ...]:
        extras = [getattr(test, key) for key in MEASURES]
        return (*identity(test), -extras.count(None), *(extra or 0.0 for extra in extras))

    return list({identity(test): test for test in sorted(tests, key=rank)}.values())


def identity(test: WellTest) -> tuple[float, float, float, float]:
    return test.time, test.injection, test.oil, test.water


def thin_readings(readings: Iterable[LiveReading], now: float | None = None) -> list[LiveReading]:
    """At most 24 of the readings, by time: the recent ones densely, and old ones once per age and rate.

    Each is the middle one by liquid of its group, so a stray reading drops out, and the result can be
    thinned again as more arrive.
    """
    usable = sorted(
        {
            reading
            for reading in readings
            if (reading.liquid > 0 or reading.bottomhole_pressure) and reading.injection >= 0
        },
        key=lambda r: (
            r.time,
            r.injection,
            r.liquid,
            r.outlet_pressure or 0.0,
            r.supply_pressure or 0.0,
            r.bottomhole_pressure or 0.0,
        ),
    )
    if len(usable) <= MOST_READINGS:
        return usable
    now = usable[-1].time if now is None else max(now, usable[-1].time)
    rate_step = READING_RATE_STEP * max(reading.injection for reading in usable) or 1.0
    coarseness = 1.0
    while True:
        groups = defaultdict(list)
        for reading in usable:
            # Groups lie on a fixed calendar that coarsens with age, so that survivors stay spread out.
            span = _HOUR * 2 ** floor(log(coarseness * (0.25 + 0.25 * (now - reading.time) / _HOUR), 2))
            groups[span, reading.time // span, reading.injection // rate_step, not reading.liquid].append(
                reading
            )
        if len(groups) <= MOST_READINGS:
            break
        coarseness *= 1.5
        rate_step *= 1.1
        if coarseness > 1e3:
            return usable[-MOST_READINGS:]
    middles = (
        sorted(group, key=lambda r: (r.liquid, r.bottomhole_pressure or 0.0))[len(group) // 2]
        for group in groups.values()
    )
    return sorted(middles, key=lambda r: (r.time, r.injection, r.liquid))


def significant(value: float) -> float:
    """Six digits: more than any test can tell, and the same whichever unit the tests were saved in."""
    return float(f"{value:.6g}")
