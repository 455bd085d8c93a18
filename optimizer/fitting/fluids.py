"""Water cut and gas-oil ratio: slowly moving ratios, with the same care for gross errors and steps."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..units import Units, gor_scale
from . import tuning
from .evidence import YEAR, Array, WellTest, significant
from .habits import USUAL, Habits, Temper, TemperSeen, decline_seen, mean_and_spread
from .regression import Series, possible_steps, regress, walk


@dataclass(frozen=True, slots=True)
class Ratio:
    value: float
    variance: float
    """Of the logarithm of the oil share, or of the gas-oil ratio."""
    noise: float = 0.0
    """The spread of one test, likewise."""
    doubted: dict[WellTest, tuple[float, float]] = field(default_factory=dict)
    """The tests that are likely wrong about it, each with the value it gave and the value expected."""
    seen: TemperSeen | None = None
    declines: Array | None = None


def fit_water_cut(written: float | None, tests: Sequence[WellTest], now: float, habits: Habits) -> Ratio:
    """Fitted as the logarithm of the oil share, because that is what an error costs."""
    cuts = np.array([test.water / test.liquid for test in tests])
    logs = np.log(np.maximum(1 - cuts, tuning.LEAST_OIL_SHARE))
    prior = None if written is None else float(np.log(max(1 - written, tuning.LEAST_OIL_SHARE)))
    # An error in either stream, or in a sample of the cut, moves the oil share the more the wetter the well.
    usual = float(np.median(cuts))
    wetness = (usual + tuning.CUSHION) / np.sqrt(max(1 - usual, tuning.CUSHION))
    level, noise, wander = tuning.OIL_SHARE_SPREADS
    spreads, wetting = (level, noise * wetness, wander * wetness), (*mean_and_spread(habits.wetting), wetness)
    found = _follow(tests, logs, prior, spreads, wetting, now, habits.oil_share)
    cut = (
        1.0 if cuts.min() == 1 and not found.doubted else float(np.clip(-np.expm1(min(found.value, 0)), 0, 1))
    )
    doubted = {
        test: (test.water / test.liquid, float(-np.expm1(min(pair[1], 0))))
        for test, pair in found.doubted.items()
    }
    return replace(found, value=round(cut, 6) + 0.0, doubted=doubted)


def fit_gor(written: float | None, tests: Sequence[WellTest], units: Units, now: float) -> Ratio | None:
    tests = [test for test in tests if test.gas is not None and test.oil > 0]
    if not tests:
        return None
    ratios = np.array([(test.gas or 0.0) / test.oil / gor_scale(units) for test in tests])
    if not ratios.any():
        # Exports often hold zero for "not measured", so zeros alone do not overrule a written ratio.
        return None if written else Ratio(0.0, 0.0)
    tests, ratios = [test for test in tests if test.gas], ratios[ratios > 0]
    prior = float(np.log(written)) if written else None
    found = _follow(
        tests, np.log(ratios), prior, tuning.GOR_SPREADS, (0, tuning.GOR_TREND, 1), now, USUAL.oil_share
    )
    doubted = {
        test: (float(np.exp(given)), float(np.exp(other))) for test, (given, other) in found.doubted.items()
    }
    return replace(found, value=significant(np.exp(found.value)), doubted=doubted)


def _follow(
    tests: Sequence[WellTest],
    values: Array,
    prior: float | None,
    spreads: Sequence[float],
    decline: Sequence[float],
    now: float,
    temper: Temper,
) -> Ratio:
    """A series of logarithms, carried to `now`. `spreads` are of the prior, of one test, and of a year's wander.

    `decline` is the mean and the spread of the yearly fall, and the factor by which this well feels it.
    """
    count, (level, noise, wander), (fall, spread, felt) = len(tests), spreads, decline
    years = (np.array([*(test.time for test in tests), now]) - tests[0].time) / YEAR
    centre, level = (float(np.median(values)), tuning.UNKNOWN_LEVEL) if prior is None else (prior, level)
    trend = np.minimum(years, years[-2] + tuning.DECLINE_HORIZON)
    trend = felt * (trend - trend[-1])
    kernel = level**2 + spread**2 * np.outer(trend, trend)
    _, steps, odds = possible_steps(years[:count], first=prior is not None)
    residuals, noises = values - centre + fall * trend[:count], np.full(count, noise)
    fit = regress(
        Series(
            residuals[None],
            np.zeros(1),
            kernel[:count, :count],
            years[:count],
            noises,
            wander,
            temper,
            steps,
            odds,
        )
    )
    kernel = kernel + walk(years, fit.wander)
    cross = kernel[:count, count] + steps @ fit.step_variances
    gain = fit.precision @ cross
    variance = kernel[count, count] + fit.step_variances.sum() - cross @ gain
    doubted = {
        tests[i]: (float(values[i]), float(values[i] - fit.surprise[i]))
        for i in np.flatnonzero(fit.error_probability > 0.5).tolist()
    }
    return Ratio(
        centre + float(residuals @ gain),
        max(float(variance), 0.0),
        noise * fit.noise_scale,
        doubted,
        fit.seen,
        decline_seen((fall, spread), trend[:count], fit.precision, residuals)[1],
    )
