"""The fit of a well's liquid rate to its tests, its meter and its bottom-hole gauge.

    log liquid = a curve of the prior + level + decline + wander + steps + a smooth bend + noise

The curves are weighed by how well they explain the data. All else is Gaussian and has a closed form. A meter
or a gauge has an unknown bias that drifts, so it teaches shape and change, while tests set the level.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..curves import GridCurve, TableCurve
from ..field import PressureResponse, Well
from . import tuning
from .belief import Belief
from .evidence import YEAR, Array, LiveReading, WellTest, significant
from .gauge import drawdowns, gauge_noise
from .habits import Habits, Lessons, decline_seen, mean_and_spread
from .regression import Regression, Series, possible_steps, regress, walk
from .shapes import Conditions, Prior, Shapes, shapes

Measurement = WellTest | LiveReading
_TEST, _METER, _GAUGE = range(3)


@dataclass(frozen=True, slots=True)
class LiquidFit:
    belief: Belief
    doubts: dict[Measurement, tuple[float, float]]
    """For each measurement, the chance that it is wrong, and the liquid that all the others predict."""
    lessons: Lessons
    steps: tuple[float, ...] = ()
    decline: float = 0.0


class _Seen(NamedTuple):
    """What was measured, in order of time. A test with a bottom-hole pressure stands twice."""

    measured: list[Measurement]
    liquid: Array
    stream: Array
    typical: float
    gauge_noise: float
    gauge_doubt: float


class _Points(NamedTuple):
    """The measurements, and then the places where the belief is wanted."""

    at: Conditions
    years: Array
    stream: Array
    trend: Array


def fit_liquid(
    prior: Prior, well: Well, measured: Sequence[Measurement], now: float, habits: Habits
) -> LiquidFit:
    """`measured` is in order of time, and none of it is a test without flow."""
    seen = _streams(prior, well, measured)
    count, size = len(seen.measured), tuning.GRID if prior.high > prior.low else 1
    grid = prior.low + (prior.high - prior.low) * np.linspace(0, 1, size) ** tuning.GRID_CROWDING
    points, nudges = _points(prior, well, seen, grid, now)
    curves = shapes(prior, points.at, seen.typical)
    if prior.best_written and count:
        # A wrong level is no sign of a wrong shape, so generic curves start from the written one's level.
        levels, generic = curves.log_liquid[:, :count].mean(axis=1), curves.kind == curves.kind[-1]
        curves.log_liquid[generic] += (levels[curves.kind == 0].mean() - levels[generic])[:, None]
    trust = habits.trust if prior.best_written else np.ones(1)
    weights = trust[curves.kind] * curves.weight
    decline, spread = mean_and_spread(habits.decline)
    means = curves.log_liquid - decline * points.trend
    kernel = _kernel(prior, points, seen, spread, weights @ means)
    if not count:
        return LiquidFit(
            _belief(prior, grid, nudges, weights, curves, kernel, habits.test_noise), {}, Lessons()
        )

    residuals = np.log(seen.liquid) - means[:, :count]
    # A curve that is dead where the well flowed is flat there, and must not pass for one that fits.
    log_prior = np.log(weights) + np.log(curves.flowing[:, :count].clip(tuning.FLOW_BELOW_KICKOFF)).sum(
        axis=1
    )
    found, kernel, steps = _regress(prior, points, seen, residuals, log_prior, kernel, habits)
    gain = found.precision @ kernel[:count, count:]
    posterior = curves._replace(
        log_liquid=means[:, count:] + residuals @ gain, flowing=curves.flowing[:, count:]
    )
    covariance = kernel[count:, count:] - kernel[count:, :count] @ gain
    belief = _belief(
        prior, grid, nudges, found.weights, posterior, covariance, tuning.TEST_NOISE * found.noise_scale
    )

    own, declines = decline_seen(
        (decline, spread), points.trend[:count], found.precision, found.weights @ residuals
    )
    lessons = Lessons(
        liquid=found.seen,
        trust=np.bincount(curves.kind, found.weights) / trust if prior.best_written else None,
        decline=declines,
    )
    expected = seen.liquid * np.exp(-np.clip(found.surprise, -50, 50))
    doubts = {
        seen.measured[i]: (float(found.error_probability[i]), float(expected[i]))
        for i in np.argsort(-seen.stream, kind="stable")  # a test's own liquid has the last word
    }
    times = tuple(time for index in steps if (time := seen.measured[index].time) < measured[-1].time)
    return LiquidFit(belief, doubts, lessons, times, float(-np.expm1(min(-own, 50))))


def _streams(prior: Prior, well: Well, measured: Sequence[Measurement]) -> _Seen:
    rows = [
        (each, each.liquid, _TEST if isinstance(each, WellTest) else _METER)
        for each in measured
        if each.liquid
    ]
    typical = float(np.median([row[1] for row in rows])) if rows else prior.best_written or 1.0
    noise = doubt = 0.0
    if gauged := [each for each in measured if each.bottomhole_pressure]:
        drawdown, doubt = drawdowns(gauged, well.reservoir_pressure)
        noise = gauge_noise(gauged, drawdown)
        rates = (typical * drawdown / np.median(drawdown)).tolist()
        rows += [(each, rate, _GAUGE) for each, rate in zip(gauged, rates, strict=True)]
    rows.sort(key=lambda row: row[0].time)
    liquid, stream = np.array([row[1] for row in rows]), np.array([row[2] for row in rows], dtype=int)
    return _Seen([row[0] for row in rows], liquid, stream, typical, noise, doubt)


def _points(prior: Prior, well: Well, seen: _Seen, grid: Array, now: float) -> tuple[_Points, Array]:
    """After the grid come three probes at the usual rate: as is, and with each pressure nudged. Last come
    the nodes of a written grid.
    """
    measured, count = seen.measured, len(seen.measured)
    rates = np.array([each.injection for each in measured])
    usual = float(np.clip(np.median(rates[-6:]), prior.low, prior.high)) if count else grid[len(grid) // 2]
    offsets, nudges = np.zeros((2, count + len(grid) + 3)), np.ones(2)
    for side, name in enumerate(("outlet", "supply")):
        if (reference := getattr(prior.response, f"{name}_reference")) is None:
            continue
        # A measurement without a pressure was taken at the well's written one.
        written = getattr(well, f"{name}_pressure") or getattr(
            well.pressure_response, f"{name}_reference", None
        )
        pressures = [getattr(each, f"{name}_pressure") or written or reference for each in measured]
        # A secant to where the well is to be planned serves better than the tangent.
        distance = (getattr(well, f"{name}_pressure") or reference) - reference
        small = tuning.PRESSURE_NUDGE * max(reference, 1 / prior.bar)
        nudges[side] = distance if abs(distance) > small else small
        offsets[side, :count], offsets[side, side - 2] = np.subtract(pressures, reference), nudges[side]
    at = np.vstack([np.concatenate([rates, grid, [usual] * 3]), offsets])
    if isinstance(prior.curve, GridCurve):
        gas, outlet = np.meshgrid(prior.curve.gas, prior.curve.outlet_pressure)
        nodes = [gas.ravel(), outlet.ravel() - (prior.response.outlet_reference or 0.0), np.zeros(gas.size)]
        at = np.hstack([at, nodes])
    wanted = at.shape[1] - count
    times = np.array([*(each.time for each in measured), *[now] * wanted])
    years = (times - times[0]) / YEAR
    last, horizon = years[count - 1] if count else 0.0, tuning.DECLINE_HORIZON
    trend = np.minimum(years, last) - horizon * np.expm1(-np.maximum(years - last, 0) / horizon)
    # A written curve describes the well as it is now, unless its tests say otherwise.
    return _Points(Conditions(*at), years, np.pad(seen.stream, (0, wanted)), trend - trend[-1]), nudges


def _bend(prior: Prior, at: Conditions) -> Array:
    # Curves turn fastest at low rates, so distance is measured in the root of the rate.
    root = np.sqrt(at.injection / prior.scale) / tuning.BEND_LENGTH
    return np.asarray(np.exp(-0.5 * np.subtract.outer(root, root) ** 2))


def _kernel(prior: Prior, points: _Points, seen: _Seen, decline_spread: float, expected: Array) -> Array:
    at, years, response, bar = points.at, points.years, prior.response, 1 / prior.bar
    meter, gauge = points.stream == _METER, points.stream == _GAUGE
    # A wrong reservoir pressure adds the same to every drawdown, which matters most to the small ones.
    smallness = np.exp(np.clip(np.median(expected[gauge]) - expected, -1, 1)) if gauge.any() else 0.0
    straight = np.array(
        [
            np.full(len(years), tuning.WRITTEN_LEVEL if prior.best_written else tuning.UNKNOWN_LEVEL),
            decline_spread * points.trend,
            tuning.PRESSURE_ELASTICITY * at.outlet / max(response.outlet_reference or 0.0, bar),
            tuning.PRESSURE_ELASTICITY * at.supply / max(response.supply_reference or 0.0, bar),
            tuning.METER_BIAS * meter,
            tuning.UNKNOWN_LEVEL * gauge,
            tuning.GAUGE_TREND * years * gauge,
            seen.gauge_doubt * smallness * gauge,
        ]
    )
    memory = np.exp(-np.abs(np.subtract.outer(years, years)) / tuning.SHAPE_MEMORY)
    kernel = straight.T @ straight + tuning.BEND**2 * _bend(prior, at) * memory
    for its, drift, noise in (
        (meter, tuning.METER_DRIFT, tuning.METER_NOISE),
        (gauge, tuning.GAUGE_DRIFT, seen.gauge_noise),
    ):
        if its.any():
            kernel += walk(years, drift) * np.outer(its, its) + np.diag(noise**2 * its)
    return np.asarray(kernel)


def _regress(
    prior: Prior,
    points: _Points,
    seen: _Seen,
    residuals: Array,
    log_prior: Array,
    kernel: Array,
    habits: Habits,
) -> tuple[Regression, Array, list[int]]:
    """The regression, the kernel with the wander and steps it found, and the first measurement after each step."""
    count = len(seen.measured)
    years = points.years[:count]
    hours = np.array([getattr(each, "duration", None) or np.inf for each in seen.measured])
    noise = (tuning.TEST_NOISE * (seen.stream == _TEST)) * np.sqrt(
        np.clip(tuning.SETTLED_TEST / hours, 1, tuning.SHORT_TEST_NOISE**2)
        * (1 + (tuning.METER_FOOT * seen.typical / seen.liquid).clip(max=2) ** 2)
    )
    starts, of_well, odds = possible_steps(years, first=prior.best_written > 0)
    # A meter or gauge alone may jump too. Only a test can tell the two apart.
    alone = [of_well * (seen.stream == its)[:, None] for its in (_METER, _GAUGE) if its in seen.stream]
    steps, odds = np.hstack([of_well, *alone]), np.concatenate([odds, *[0.5 * odds] * len(alone)])
    series = Series(
        residuals, log_prior, kernel[:count, :count], years, noise, tuning.WANDER, habits.liquid, steps, odds
    )
    found = regress(series)
    if len(happened := np.flatnonzero(found.step_variances[: len(starts)])):
        bend = tuning.BEND_AT_STEP**2 * _bend(prior, points.at)
        for start in starts[happened]:
            kernel = kernel + bend * np.outer(points.years < start, points.years < start)
        found = regress(replace(series, covariance=kernel[:count, :count]))
    after = (points.years[:, None] >= starts).astype(float)
    variances = found.step_variances[: len(starts)]
    kernel = kernel + walk(points.years, found.wander) + (after * variances) @ after.T
    return found, kernel, [int(index) for index in np.searchsorted(years, starts[variances > 0]) if index]


def _belief(
    prior: Prior, grid: Array, nudges: Array, weights: Array, curves: Shapes, covariance: Array, noise: float
) -> Belief:
    size = len(grid)
    mean, alive = weights @ curves.log_liquid, weights @ curves.flowing
    apart = (curves.log_liquid - mean)[:, : size + 3]
    # A few far-off curves would swell a variance that is meant to give a 90% interval.
    for _ in range(2):
        limit = tuning.FAR_OFF * np.sqrt(weights @ apart**2)
        apart = apart.clip(-limit, limit)
    covariance = covariance[: size + 3, : size + 3] + (apart.T * weights) @ apart
    to_slopes = np.eye(size + 3)[[*range(size), size + 1, size + 2]]
    to_slopes[size:, size] = -1
    to_slopes[size:] /= nudges[:, None]
    covariance = to_slopes @ covariance @ to_slopes.T
    slopes = np.expm1(np.clip(mean[size + 1 : size + 3] - mean[size], -50, 50)) / nudges
    response = _response(prior.response, slopes, float(np.sqrt(max(covariance[-1, -1], 0))))

    rates, liquid, curve = grid, np.exp(mean[:size]) * alive[:size], prior.curve
    if isinstance(curve, GridCurve):
        rows = (np.exp(mean) * alive * (alive > 0.5))[size + 3 :].reshape(len(curve.rows), -1)
        if (np.diff(curve.rows, axis=0) <= 0).all():  # back-pressure never helps
            rows = np.minimum.accumulate(rows)
        surface = replace(curve, rows=tuple(tuple(map(significant, row)) for row in rows.tolist()))
        liquid = surface.liquid(grid, response.outlet_reference)
        return Belief(grid, liquid, replace(response, outlet_slope=0.0), grid, covariance, noise, surface)
    if isinstance(curve, TableCurve) and prior.best_written:
        # The written table's own corners stay sharp: only the ratio to it is interpolated.
        corners = np.array([gas for gas, _ in curve.points if prior.low < gas < prior.high])
        rates, cushion = np.union1d(grid, corners), tuning.DEAD * prior.best_written
        ratio = (liquid + cushion) / (prior.written(grid) + cushion)
        liquid = np.maximum(np.interp(rates, grid, ratio) * (prior.written(rates) + cushion) - cushion, 0)
    return Belief(rates, liquid, response, grid, covariance, noise)


def _response(written: PressureResponse, slopes: Array, supply_error: float) -> PressureResponse:
    outlet, supply = (significant(slope) for slope in slopes)
    if written.outlet_slope <= 0:
        outlet = min(outlet, 0.0)
    if not written.supply_slope and abs(supply) < tuning.SUPPLY_STANDS_OUT * supply_error:
        supply = 0.0
    return replace(written, outlet_slope=outlet, supply_slope=supply)
