"""Each test's verdict, in words that say what to look at."""

from collections.abc import Sequence
from datetime import UTC, datetime
from math import inf, isfinite
from statistics import median_low

from ..values import LARGEST
from .evidence import YEAR, Status, Verdict, WellTest
from .fluids import Ratio

MOST_TESTS = 60
_OUTDATED, _ANCIENT = 5, 20
_LAST_DATE = 253_402_300_799


def unusable(test: WellTest) -> str | None:
    """Why a test cannot enter the fit at all."""
    if not abs(test.time) <= _LAST_DATE / 8:
        return f"its time, {test.time}, is not a date"
    for key in ("injection", "oil", "water", "gas", "outlet_pressure", "supply_pressure", "duration"):
        value = getattr(test, key)
        if value is not None and not (isfinite(value) and 0 <= value <= LARGEST):
            return f"{key} is {value:g}, which is not possible"
    return None


def left_out(tests: Sequence[WellTest], most_injection: float, now: float | None) -> dict[WellTest, str]:
    """The tests, of these in order of time, that would mislead the fit or teach it nothing, each with why."""
    rates = [test.injection for test in tests if test.injection]
    if isfinite(most_injection) and most_injection:
        ceiling, basis = 3 * most_injection, f"the well's maximum of {most_injection:.6g}"
    else:
        usual = median_low(rates) if len(rates) > 2 else inf
        ceiling, basis = 20 * usual, f"the usual {usual:.6g}"
    reasons = {
        test: f"injection is {test.injection:.6g}, far above {basis}; check its unit"
        for test in tests
        if test.injection > ceiling
    }
    kept = [test for test in tests if test not in reasons]
    for place, test in enumerate(reversed(kept)):
        if place >= MOST_TESTS:
            reasons[test] = f"too old: the newest {MOST_TESTS} tests are used"
        elif kept[-1].time - test.time > _OUTDATED * YEAR:
            reasons[test] = f"too old: over {_OUTDATED} years before the newest test"
        elif now is not None and now - test.time > _ANCIENT * YEAR:
            reasons[test] = f"too old: from over {_ANCIENT} years ago; check its clock"
    return reasons


def no_flow_verdict(test: WellTest, believed: bool, is_latest: bool) -> Verdict:
    if believed:
        return Verdict(test, "accepted", f"no flow: {test.injection:.6g} of gas was below the kick-off")
    cause = f"no flow at {test.injection:.6g} of gas, where the well should flow"
    if is_latest:
        return Verdict(test, "suspect", f"{cause}; a second such test would confirm it")
    return Verdict(test, "rejected", f"{cause}, and later tests did not confirm it")


def flow_verdict(
    test: WellTest,
    error_probability: float,
    expected: float | None,
    is_latest: bool,
    steps: Sequence[float],
    cut: Ratio,
    gor: Ratio | None,
) -> Verdict:
    """`expected` is None for a test that nothing else can be held against."""
    if expected is None:
        return Verdict(test, "accepted", "the only evidence so far")
    ratio = test.liquid / expected
    distance = (
        f"{ratio:.3g} times" if ratio >= 2 else f"{abs(ratio - 1):.0%} {'above' if ratio > 1 else 'below'}"
    )
    cause = f"liquid is {distance} the expected {expected:.4g}"
    status: Status = "suspect"
    if error_probability > 0.9 and not is_latest:
        status, reason = "rejected", f"{cause}, and the other tests do not bear it out"
    elif error_probability > 0.9:
        reason = f"{cause}; not followed until a second test confirms it"
    elif error_probability > 0.35:
        reason = f"{cause}; it counts for {1 - error_probability:.0%} of a test"
    elif test in cut.doubted:
        reason = "water cut is {:.1%} against an expected {:.1%}".format(*cut.doubted[test])
    elif gor and test in gor.doubted:
        reason = "GOR is {:.4g} against an expected {:.4g}".format(*gor.doubted[test])
    elif test.time in steps:
        day = datetime.fromtimestamp(max(test.time, 0), UTC).date()
        status, reason = "accepted", f"first test after a confirmed step change, on {day}"
    else:
        status, reason = "accepted", cause if abs(ratio - 1) >= 0.005 else "liquid is as expected"
    return Verdict(test, status, reason, expected)
