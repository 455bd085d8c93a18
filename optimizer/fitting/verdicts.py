"""Each test's verdict, in words that say what to look at."""

from collections.abc import Sequence
from datetime import UTC, datetime

from .evidence import Status, Verdict, WellTest
from .fluids import Ratio
from .tuning import REJECTED, SUSPECT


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
    if error_probability > REJECTED and not is_latest:
        status, reason = "rejected", f"{cause}, and the other tests do not bear it out"
    elif error_probability > REJECTED:
        reason = f"{cause}; not followed until a second test confirms it"
    elif error_probability > SUSPECT:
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
