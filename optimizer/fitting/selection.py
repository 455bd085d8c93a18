"""Which tests enter a fit, and with which of their pressures."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf, isfinite
from statistics import median_low

import numpy as np

from ..curves import GridCurve
from ..field import Well
from ..values import LARGEST
from . import tuning
from .evidence import MEASURES, YEAR, WellTest

_LAST_DATE = 253_402_300_799


def unusable(test: WellTest) -> str | None:
    """Why a test cannot enter the fit at all."""
    if not abs(test.time) <= _LAST_DATE / 8:
        return f"its time, {test.time}, is not a date"
    for key in ("injection", "oil", "water", *MEASURES):
        value = getattr(test, key)
        if value is not None and not (isfinite(value) and 0 <= value <= LARGEST):
            return f"{key} is {value:g}, which is not possible"
    return None


def misleading(tests: Sequence[WellTest], most_injection: float, now: float | None) -> dict[WellTest, str]:
    """The tests, of these in order of time, that would mislead the fit, each with why."""
    rates = [test.injection for test in tests if test.injection]
    if isfinite(most_injection) and most_injection:
        ceiling, basis = tuning.OVER_MAXIMUM * most_injection, f"the well's maximum of {most_injection:.6g}"
    else:
        usual = median_low(rates) if len(rates) > 2 else inf
        ceiling, basis = tuning.OVER_USUAL * usual, f"the usual {usual:.6g}"
    reasons = {
        test: f"injection is {test.injection:.6g}, far above {basis}; check its unit"
        for test in tests
        if test.injection > ceiling
    }
    kept = [test for test in tests if test not in reasons]
    for test in kept:
        if kept[-1].time - test.time > tuning.OUTDATED * YEAR:
            reasons[test] = f"too old: over {tuning.OUTDATED} years before the newest test"
        elif now is not None and now - test.time > tuning.ANCIENT * YEAR:
            reasons[test] = f"too old: from over {tuning.ANCIENT} years ago; check its clock"
    return reasons


def most_telling(tests: Sequence[WellTest], count: int = tuning.MOST_TESTS) -> list[WellTest]:
    """Of tests in order of time: the newest, and then each time the one least like those chosen, in rate and age.

    So a step test keeps its place beside any number of rows at one rate.
    """
    if len(tests) <= count:
        return list(tests)
    times, rates = np.array([(test.time, test.injection) for test in tests]).T
    recent = times[-1] - times[-tuning.NEWEST_TESTS] or 1.0
    places = np.column_stack(
        [np.log(times[-1] - times + recent), np.sqrt(rates / (rates.max() or 1)) / tuning.RATE_APART]
    )
    distance, chosen = np.full(len(tests), inf), []
    for turn in range(count):
        chosen.append(len(tests) - 1 - (turn if turn < tuning.NEWEST_TESTS else int(distance[::-1].argmax())))
        distance = np.minimum(distance, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
        distance[chosen[-1]] = -1
    return [tests[i] for i in sorted(chosen)]


def without_slips(well: Well, tests: Sequence[WellTest]) -> tuple[list[WellTest], dict[int, str]]:
    """The tests without the pressures that must be in another unit, and by position what was wrong."""
    cleaned, reasons = list(tests), {}
    for side in ("outlet", "supply", "bottomhole"):
        key = f"{side}_pressure"
        if not (given := {i: value for i, test in enumerate(tests) if (value := getattr(test, key))}):
            continue
        written = getattr(well, key, None) or getattr(well.pressure_response, f"{side}_reference", None)
        low = high = written or median_low(given.values())
        if side == "outlet" and isinstance(well.curve, GridCurve):
            low, high = well.curve.outlet_pressure[0], well.curve.outlet_pressure[-1]
        for i, value in given.items():
            if not low / tuning.PRESSURE_SLIP <= value <= high * tuning.PRESSURE_SLIP:
                usual = low if value < low else high
                reasons[i] = (
                    f"its {key} of {value:.4g} is far from the well's {usual:.4g}, and is not used; check its unit"
                )
                cleaned[i] = replace(cleaned[i], **{key: None})  # type: ignore[arg-type]
    return cleaned, reasons
