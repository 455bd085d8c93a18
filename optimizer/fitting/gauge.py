"""A bottom-hole gauge as a rate meter: liquid is in proportion to drawdown, the reservoir's pressure less the
gauge's. The proportion is left to the fit. This finds the reservoir's pressure.
"""

from collections.abc import Sequence

import numpy as np

from . import tuning
from .evidence import YEAR, Array, LiveReading, WellTest


def drawdowns(gauged: Sequence[WellTest | LiveReading], written: float | None) -> tuple[Array, float]:
    """Each measurement's drawdown, and the spread of the usual one.

    Without a written pressure, only tests at different rates can tell how large a change in the gauge is.
    Its direction, and so the peak, shows regardless.
    """
    pressures = np.array([each.bottomhole_pressure for each in gauged], dtype=float)
    usual = float(np.median(pressures))
    if written and written > usual:
        centre, spread = written - usual, min(tuning.RESERVOIR_SPREAD * written / (written - usual), 1.0)
    else:
        centre, spread = tuning.USUAL_DRAWDOWN * usual, tuning.DRAWDOWN_SPREAD
    deviations = np.linspace(-3, 3, 25)
    tried = (centre * np.exp(spread * deviations))[:, None] + usual - pressures
    logs = -0.5 * deviations**2
    tests = [i for i, each in enumerate(gauged) if isinstance(each, WellTest)]
    if len(tests) > 3:
        years = np.array([gauged[i].time for i in tests]) / YEAR
        misses = np.log([gauged[i].liquid for i in tests]) - np.log(
            tried[:, tests].clip(tuning.DEAD * centre)
        )
        misses -= np.median(misses, axis=1, keepdims=True)
        years -= years.mean()
        trend = misses @ years / (years @ years + (tuning.TEST_NOISE / tuning.GAUGE_TREND) ** 2)
        # Student's t, so that a gross error does not decide it.
        logs -= 2.5 * np.log1p(((misses - np.outer(trend, years)) / tuning.TEST_NOISE) ** 2 / 4).sum(axis=1)
    weights = np.exp(logs - logs.max())
    weights /= weights.sum()
    mean = weights @ deviations
    drawdown = centre * np.exp(spread * mean)
    doubt = spread * np.sqrt(weights @ (deviations - mean) ** 2)
    return np.maximum(drawdown + usual - pressures, tuning.DEAD * drawdown), float(doubt)


def gauge_noise(gauged: Sequence[WellTest | LiveReading], drawdown: Array) -> float:
    """The scatter between readings that follow each other at one rate."""
    rates = np.array([each.injection for each in gauged])
    steady = np.array([isinstance(each, LiveReading) for each in gauged[1:]], dtype=bool)
    changes = np.diff(np.log(drawdown))[steady & (abs(np.diff(rates)) <= tuning.SAME_RATE * rates[1:])]
    return max(tuning.GAUGE_NOISE, float(np.median(abs(changes))) if len(changes) > 2 else 0.0)
