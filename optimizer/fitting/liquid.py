"""The fit of a well's liquid rate to its tests and meter readings.

    log liquid = a curve of the prior + level + decline + wander + steps + a smooth bend + noise

The curves are weighed by how well they explain the data. All else is Gaussian and has a closed form.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..curves import TableCurve
from ..field import PressureResponse
from .belief import Belief
from .evidence import YEAR, Array, LiveReading, WellTest, significant
from .regression import Regression, Series, possible_steps, regress
from .shapes import Conditions, Prior, shapes

# Standard deviations are of the logarithm of liquid, and times are in years.
TEST_NOISE = 0.045
METER_NOISE = 0.02
METER_BIAS = 0.08
METER_DRIFT = 0.05
WRITTEN_LEVEL = 0.15
UNKNOWN_LEVEL = 3.0
USUAL_DECLINE = 0.1
DECLINE_SPREAD = 0.2
WANDER = 0.05
BEND = 0.025
BEND_LENGTH = 0.25
SHAPE_MEMORY = 2.0
BEND_AT_STEP = 0.06
NOISE_DOUBLES_AFTER = 2.0
DECLINE_HORIZON = 0.4
PRESSURE_ELASTICITY = 0.12
GRID = 21

Measurement = WellTest | LiveReading


@dataclass(frozen=True, slots=True)
class LiquidFit:
    belief: Belief
    error_probability: Array
    """For each measurement, in the order given."""
    expected: Array
    steps: tuple[float, ...]
    decline: float


@dataclass(frozen=True, slots=True)
class _Points:
    """The measurements, followed by the places where the belief is wanted."""

    at: Conditions
    years: Array
    metered: Array


def fit_liquid(
    prior: Prior, measured: Sequence[Measurement], outlet: float | None, supply: float | None, now: float
) -> LiquidFit:
    """`measured` is in order of time and all of it flows. `outlet` and `supply` fill missing pressures."""
    count = len(measured)
    grid = (
        prior.low + (prior.high - prior.low) * np.linspace(0, 1, GRID if prior.high > prior.low else 1) ** 1.4
    )
    points, nudges = _points(prior, measured, grid, outlet, supply, now)
    liquid = np.array([each.liquid for each in measured])
    typical = float(np.median(liquid)) if count else 1.0
    curves = shapes(prior, points.at, typical)

    # Decline is carried only so far past the last measurement: a silent well is doubted, not written off.
    last = points.years[count - 1] if count else 0.0
    ahead = DECLINE_HORIZON * -np.expm1(-np.maximum(points.years - last, 0) / DECLINE_HORIZON)
    trend = np.minimum(points.years, last) + ahead
    means = curves.log_liquid - USUAL_DECLINE * trend
    kernel = _kernel(prior, points, trend)

    if not count:
        weights = np.exp(curves.log_prior) / np.exp(curves.log_prior).sum()
        belief = _belief(prior, grid, nudges, weights, means, curves.flowing, kernel, TEST_NOISE)
        return LiquidFit(belief, np.zeros(0), np.zeros(0), (), 0.0)

    residuals = np.log(liquid) - means[:, :count]
    regression, kernel, steps = _regress(
        prior, points, measured, residuals, curves.log_prior, kernel, typical
    )
    gain = regression.precision @ kernel[:count, count:]
    belief = _belief(
        prior,
        grid,
        nudges,
        regression.weights,
        means[:, count:] + residuals @ gain,
        curves.flowing[:, count:],
        kernel[count:, count:] - kernel[count:, :count] @ gain,
        TEST_NOISE * regression.noise_scale,
    )
    slope = DECLINE_SPREAD**2 * trend[:count] @ regression.precision @ (regression.weights @ residuals)
    return LiquidFit(
        belief,
        regression.error_probability,
        liquid * np.exp(-np.clip(regression.surprise, -50, 50)),
        tuple(measured[index].time for index in steps),
        float(-np.expm1(min(slope - USUAL_DECLINE, 50))),
    )


def _points(
    prior: Prior,
    measured: Sequence[Measurement],
    grid: Array,
    outlet: float | None,
    supply: float | None,
    now: float,
) -> tuple[_Points, Array]:
    """After the grid come three probes at the usual rate: as is, and with each pressure nudged."""
    rates = np.array([each.injection for each in measured])
    usual = float(np.clip(np.median(rates[-6:]), prior.low, prior.high)) if measured else grid[len(grid) // 2]
    sides = (
        ([each.outlet_pressure for each in measured], outlet, prior.response.outlet_reference),
        ([each.supply_pressure for each in measured], supply, prior.response.supply_reference),
    )
    offsets, nudges = np.zeros((2, len(measured) + len(grid) + 3)), np.ones(2)
    for side, (pressures, standing, reference) in enumerate(sides):
        if reference is None:
            continue
        missing = reference if standing is None else standing
        seen = np.array([missing if pressure is None else pressure for pressure in pressures]) - reference
        # A secant to where the well really runs serves better than the tangent at the reference.
        small = 0.03 * reference or 0.1 / prior.bar
        distance = float(np.median(seen[-6:])) if measured else 0.0
        nudges[side] = distance if abs(distance) > small else small
        offsets[side, : len(measured)], offsets[side, side - 2] = seen, nudges[side]
    wanted = len(grid) + 3
    times = np.array([*(each.time for each in measured), *[now] * wanted])
    metered = np.array(
        [*(isinstance(each, LiveReading) for each in measured), *[False] * wanted], dtype=float
    )
    at = Conditions(np.concatenate([rates, grid, [usual] * 3]), *offsets)
    return _Points(at, (times - times[0]) / YEAR, metered), nudges


def _bend(prior: Prior, at: Conditions) -> Array:
    # Curves turn fastest at low rates, so distance is measured in the root of the rate.
    root = np.sqrt(at.injection / prior.scale) / BEND_LENGTH
    return np.asarray(np.exp(-0.5 * np.subtract.outer(root, root) ** 2))


def _kernel(prior: Prior, points: _Points, trend: Array) -> Array:
    years, at, response = points.years, points.at, prior.response
    bar = 1 / prior.bar
    straight = np.array(
        [
            np.full(len(years), WRITTEN_LEVEL if prior.best_written() else UNKNOWN_LEVEL),
            DECLINE_SPREAD * trend,
            PRESSURE_ELASTICITY * at.outlet / max(response.outlet_reference or 0.0, bar),
            PRESSURE_ELASTICITY * at.supply / max(response.supply_reference or 0.0, bar),
            METER_BIAS * points.metered,
        ]
    )
    together = np.minimum.outer(years, years)
    memory = np.exp(-np.abs(np.subtract.outer(years, years)) / SHAPE_MEMORY)
    kernel = straight.T @ straight + WANDER**2 * together + BEND**2 * _bend(prior, at) * memory
    if points.metered.any():
        kernel += METER_DRIFT**2 * together * np.outer(points.metered, points.metered)
        kernel += np.diag(METER_NOISE**2 * points.metered)
    return np.asarray(kernel)


def _regress(
    prior: Prior,
    points: _Points,
    measured: Sequence[Measurement],
    residuals: Array,
    log_prior: Array,
    kernel: Array,
    typical: float,
) -> tuple[Regression, Array, list[int]]:
    """The regression, the kernel with the steps it found, and the first measurement after each step."""
    count = len(measured)
    years, metered = points.years[:count], points.metered[:count]
    hours = np.array([getattr(each, "duration", None) or np.inf for each in measured])
    liquid = np.array([each.liquid for each in measured])
    noise = (TEST_NOISE * (1 - metered) + 1e-4) * np.sqrt(
        np.clip(4 / hours, 1, 16)  # a short test has not settled
        * (1 + 3 * ((years[-1] - years) / NOISE_DOUBLES_AFTER).clip(max=30) ** 2)
        * (1 + (0.15 * typical / liquid).clip(max=2) ** 2)  # meters are poor at the foot of their range
    )
    starts, steps, odds = possible_steps(years, first=prior.best_written() > 0)
    of_well = len(starts)
    if metered.any():
        # The meter alone may jump too. Only a test can tell the two apart.
        steps, odds = np.hstack([steps, steps * metered[:, None]]), np.concatenate([odds, 0.5 * odds])
    series = Series(residuals, log_prior, kernel[:count, :count], noise, steps, odds)
    regression = regress(series)

    happened = np.flatnonzero(regression.step_variances[:of_well])
    if len(happened):
        # A workover changes the curve's shape as well as its level.
        bend = BEND_AT_STEP**2 * _bend(prior, points.at)
        for start in starts[happened]:
            kernel = kernel + bend * np.outer(points.years < start, points.years < start)
        regression = regress(replace(series, covariance=kernel[:count, :count]))
    after = (points.years[:, None] >= starts).astype(float)
    variances = regression.step_variances[:of_well]
    firsts = np.searchsorted(years, starts[variances > 0])
    return regression, kernel + (after * variances) @ after.T, [int(index) for index in firsts if index]


def _belief(
    prior: Prior,
    grid: Array,
    nudges: Array,
    weights: Array,
    means: Array,
    flowing: Array,
    covariance: Array,
    noise: float,
) -> Belief:
    size = len(grid)
    mean = weights @ means
    apart = means - mean
    covariance = covariance + (apart.T * weights) @ apart
    to_slopes = np.eye(size + 3)[[*range(size), size + 1, size + 2]]
    to_slopes[size:, size] = -1
    to_slopes[size:] /= nudges[:, None]
    covariance = to_slopes @ covariance @ to_slopes.T
    slopes = np.expm1(np.clip(mean[size + 1 :] - mean[size], -50, 50)) / nudges

    rates, liquid = grid, np.exp(mean[:size]) * (weights @ flowing[:, :size])
    if isinstance(prior.curve, TableCurve) and (best := prior.best_written()):
        # The written table's own corners stay sharp: only the ratio to it is interpolated.
        corners = np.array([gas for gas, _ in prior.curve.points if prior.low < gas < prior.high])
        rates, cushion = np.union1d(grid, corners), 0.05 * best
        ratio = (liquid + cushion) / (prior.written(grid) + cushion)
        liquid = np.maximum(np.interp(rates, grid, ratio) * (prior.written(rates) + cushion) - cushion, 0)
    response = _response(prior.response, slopes, float(np.sqrt(max(covariance[-1, -1], 0))))
    return Belief(rates, liquid, response, grid, covariance, noise)


def _response(written: PressureResponse, slopes: Array, supply_error: float) -> PressureResponse:
    outlet, supply = (significant(slope) for slope in slopes)
    # Back-pressure never helps. Supply pressure seldom matters, so its effect must stand out to count.
    if written.outlet_slope <= 0:
        outlet = min(outlet, 0.0)
    if not written.supply_slope and abs(supply) < 2 * supply_error:
        supply = 0.0
    return replace(written, outlet_slope=outlet, supply_slope=supply)
