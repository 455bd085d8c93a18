"""Water cut and gas-oil ratio: slowly moving ratios, with the same care for gross errors and steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..units import Units, gor_scale
from .evidence import YEAR, Array, WellTest, significant
from .regression import Series, possible_steps, regress

_LEAST_OIL_SHARE = 1e-3


@dataclass(frozen=True, slots=True)
class Ratio:
    value: float
    variance: float
    """Of the logarithm of the oil share, or of the gas-oil ratio."""
    doubted: dict[WellTest, tuple[float, float]]
    """The tests that are likely wrong about it, each with the value it gave and the value expected."""


def fit_water_cut(written: float | None, tests: Sequence[WellTest], now: float) -> Ratio:
    """Fitted as the logarithm of the oil share, because that is what an error costs."""
    cuts = np.array([test.water / test.liquid for test in tests])
    # A given error in either stream moves the oil share in proportion to the water cut.
    spread = float(np.median(cuts)) + 0.08
    logs = np.log(np.maximum(1 - cuts, _LEAST_OIL_SHARE))
    prior = None if written is None else float(np.log(max(1 - written, _LEAST_OIL_SHARE)))
    value, variance, doubts = _follow(tests, logs, prior, 0.2, 0.05 * spread, 0.25 * spread, now)
    cut = 1.0 if cuts.min() == 1 and not doubts else float(np.clip(-np.expm1(min(value, 0)), 0, 1))
    doubted = {tests[i]: (float(cuts[i]), float(-np.expm1(min(other, 0)))) for i, other in doubts.items()}
    return Ratio(round(cut, 6) + 0.0, variance, doubted)


def fit_gor(written: float | None, tests: Sequence[WellTest], units: Units, now: float) -> Ratio | None:
    tests = [test for test in tests if test.gas is not None and test.oil > 0]
    if not tests:
        return None
    ratios = np.array([(test.gas or 0.0) / test.oil / gor_scale(units) for test in tests])
    if not ratios.any():
        # Exports often hold zero for "not measured", so zeros alone do not overrule a written ratio.
        return None if written else Ratio(0.0, 0.0, {})
    tests, ratios = [test for test in tests if test.gas], ratios[ratios > 0]
    prior = float(np.log(written)) if written else None
    value, variance, doubts = _follow(tests, np.log(ratios), prior, 0.35, 0.08, 0.3, now)
    doubted = {tests[i]: (float(ratios[i]), float(np.exp(other))) for i, other in doubts.items()}
    return Ratio(significant(np.exp(value)), variance, doubted)


def _follow(
    tests: Sequence[WellTest],
    values: Array,
    prior: float | None,
    prior_spread: float,
    noise: float,
    drift: float,
    now: float,
) -> tuple[float, float, dict[int, float]]:
    """The series' value now, its variance, and what was expected in place of each likely error.

    `drift` is the usual change in a year, part trend and part random walk.
    """
    count = len(tests)
    years = (np.array([*(test.time for test in tests), now]) - tests[0].time) / YEAR
    centre, level = (float(np.median(values)), 3.0) if prior is None else (prior, prior_spread)
    trend = np.minimum(years, years[-2] + 0.25)
    kernel = level**2 + drift**2 * (np.outer(trend, trend) + 0.1 * np.minimum.outer(years, years))
    _, steps, odds = possible_steps(years[:count], first=prior is not None)
    residuals = values - centre
    fit = regress(
        Series(residuals[None], np.zeros(1), kernel[:count, :count], np.full(count, noise), steps, odds)
    )
    cross = kernel[:count, count] + steps @ fit.step_variances
    gain = fit.precision @ cross
    variance = kernel[count, count] + fit.step_variances.sum() - cross @ gain
    doubts = {int(i): float(values[i] - fit.surprise[i]) for i in np.flatnonzero(fit.error_probability > 0.5)}
    return centre + float(residuals @ gain), max(float(variance), 0.0), doubts
