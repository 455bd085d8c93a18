"""Wells reconciled with the meters that measure their sum.

Each meter's excess over the fitted curves is followed through time. That excess is then shared out: to a bias
that all the tests have in common, and to each well in proportion to the doubt about it. The fits themselves
are never changed, so a meter that fails can do no lasting harm.
"""

from collections.abc import Container, Mapping
from dataclasses import replace
from math import exp, inf, log, sqrt
from typing import NamedTuple, assert_never

import numpy as np

from ..curves import Curve, GridCurve, LogQuadraticCurve, TableCurve
from ..field import Network, Well
from ..units import SECONDS_PER_DAY, Units
from . import tuning
from .evidence import Array
from .samples import Running, Sample, upstream, well_flows
from .tracking import Estimate
from .well_fit import WellFit

SIGNALS = {"liquid": (1, 1, 0, 0), "oil": (1, 0, 0, 0), "water": (0, 1, 0, 0), "gas": (0, 0, 1, 1)}
"""What each kind of meter counts of a well's `well_flows`."""


class Correction(NamedTuple):
    """Factors on a fitted well."""

    liquid: float = 1.0
    oil_share: float = 1.0
    gor: float = 1.0


class TotalMeter(NamedTuple):
    """What is known of one meter. `excess` is the logarithm of its reading over the fitted curves' sum."""

    unit: str
    signal: str
    time: float
    excess: Estimate
    noise: float = tuning.TOTAL_NOISE
    last: float = 0.0
    """The excess in its newest sample, whether or not that was believed."""
    doubted: int = 0
    """How many samples in a row were not."""

    @property
    def failed(self) -> bool:
        return self.doubted >= tuning.TOTAL_STRIKES

    @property
    def reads(self) -> float:
        """Its newest sample, as a share of what was expected."""
        return exp(self.last - self.excess.mean)

    @property
    def factor(self) -> float:
        """The allocation factor: measured over what the tests add up to."""
        return exp(self.excess.mean)


def corrected(well: Well, by: Correction) -> Well:
    if well.curve is None or by == Correction():
        return well
    cut = (
        None
        if well.water_cut is None and by.oil_share >= 1
        else max(1 - (1 - (well.water_cut or 0.0)) * by.oil_share, 0.0)
    )
    return replace(
        well, curve=scaled(well.curve, by.liquid), water_cut=cut, gor=well.gor and well.gor * by.gor
    )


def scaled(curve: Curve, factor: float) -> Curve:
    if isinstance(curve, TableCurve):
        return TableCurve(tuple((gas, liquid * factor) for gas, liquid in curve.points))
    if isinstance(curve, GridCurve):
        return replace(curve, rows=tuple(tuple(liquid * factor for liquid in row) for row in curve.rows))
    if isinstance(curve, LogQuadraticCurve):
        c0, c1, c2, c3 = (value * factor for value in curve.coefficients)
        return replace(curve, coefficients=(c0, c1, c2, c3))
    assert_never(curve)


class Reconciliation:
    """One network's. Give it samples in order of time."""

    def __init__(
        self,
        network: Network,
        units: Units,
        meters: Mapping[tuple[str, str], TotalMeter],
        corrections: Mapping[str, Correction] | None = None,
    ) -> None:
        """`meters` and `corrections` are where an earlier one left off."""
        self._network, self._units, self.upstream = network, units, upstream(network)
        self.meters = {key: meter for key, meter in meters.items() if meter.unit in self.upstream}
        self.bias = Estimate(0.0, tuning.SHARED_BIAS[0] ** 2)
        """The logarithm of true liquid over tested, for all its wells."""
        count = len(network.wells)
        self._factors, self._applied = np.ones((2, count, 3))
        for i, well in enumerate(network.wells):
            self._factors[i] = self._applied[i] = (corrections or {}).get(well.id, Correction())
        self._flows = np.zeros((count, 4))
        self._undropped: dict[tuple[str, str], float] = {}
        """When each meter was last known to be no lower than the plan has it."""
        self._known = np.ones(count, dtype=bool)
        self._doubts = np.zeros((count, 3))
        self._basis: list[tuple[WellFit, Running | None] | None] = [None] * count
        self._began, self._rescaled = inf, -inf
        self._time, self._unsettled = -inf, dict.fromkeys(self.upstream, 0.0)

    @property
    def corrections(self) -> dict[str, Correction]:
        """What plans should use. They change only when a total would otherwise be clearly off."""
        pairs = zip(self._network.wells, self._applied.tolist(), strict=True)
        return {well.id: Correction(*factors) for well, factors in pairs}

    @property
    def flows(self) -> Array:
        """Each well's `well_flows` in the last sample, reconciled."""
        return self._flows_with(self._factors)

    def _flows_with(self, factors: Array) -> Array:
        (oil, water, gas, lift), (liquid, share, gor) = self._flows.T, factors.T
        new_oil = liquid * np.minimum(oil * share, oil + water)
        return np.column_stack([new_oil, liquid * (oil + water) - new_oil, gas * liquid * share * gor, lift])

    @property
    def settled(self) -> bool:
        """Its first hours, in which each sample teaches much, are over."""
        return self._time - self._began >= tuning.TOTALS_LEARN_FOR

    @property
    def measures_liquid(self) -> bool:
        return any(meter.signal != "gas" for meter in self.meters.values())

    @property
    def test_bias(self) -> float | None:
        """The share by which the tests, taken together, read too much liquid."""
        return exp(-self.bias.mean) - 1 if self.measures_liquid else None

    def water_margin(self, unit: str) -> float:
        """The share of a water capacity to leave free, where only liquid is measured.

        Water over the limit is lost oil, while room under it costs only the wettest well's, so it pays to err low.
        """
        measured = {meter.signal for meter in self.meters.values() if meter.unit == unit}
        oil, water = (self.flows[:, :2] * self.upstream[unit][:, None]).T
        if measured - {"gas"} != {"liquid"} or not water.any():
            return 0.0
        wetter = water - (oil + water) * water.sum() / (oil + water).sum()
        doubt = sqrt(oil**2 @ self._doubts[:, 1] + wetter**2 @ self._doubts[:, 0]) / water.sum()
        return min(tuning.WATER_MARGIN * float(doubt), tuning.MOST_WATER_MARGIN)

    def knows(self, unit: str) -> bool:
        """Whether each well that flows through it has a curve."""
        return bool(self._known[self.upstream[unit] > 0].all())

    def unsettled(self, unit: str) -> float:
        """The share by which its flow may still lag behind the last moves."""
        return self._unsettled[unit]

    def update(self, sample: Sample, fits: Mapping[str, WellFit], limited: Container[str] = ()) -> None:
        """`limited` are the signals on which a limit binds, or nearly so. Plans need those exactly."""
        before, refitted = self._follow_wells(sample, fits)
        self._known = known = np.isfinite((self._flows + before + refitted).sum(axis=1))
        self._flows[~known] = before[~known] = refitted[~known] = 0
        fading = exp(-max(sample.time - self._time, 0) / tuning.SETTLING_SECONDS)
        self._time, steps, throttled = sample.time, {}, self._throttled(sample)
        for unit, members in self.upstream.items():
            liquid, change = (
                members @ (flows[:, 0] + flows[:, 1]) for flows in (self._flows, self._flows - refitted)
            )
            self._unsettled[unit] = float(self._unsettled[unit] + abs(change) / (liquid or inf)) * fading
            for signal, counted in SIGNALS.items() if self.knows(unit) else ():
                now, old, anew = (members * (flows @ counted) for flows in (self._flows, before, refitted))
                if now.sum() > tuning.LEAST_STREAM * liquid > 0:
                    self._carry_on(unit, signal, now, old, anew)
                    if (
                        reading := sample.meters.get(unit, {}).get(signal)
                    ) is not None and unit not in throttled:
                        steps[unit, signal] = self._read(unit, signal, reading, now)
        # Meters do not fail together. Two that jump the same way have seen the wells change.
        for key, step in steps.items():
            if step and sum(step * other > 0 for other in steps.values()) > 1:
                meter = self.meters[key]
                self.meters[key] = meter._replace(excess=Estimate(meter.last, meter.noise**2), doubted=0)
        self._share_out(limited)
        rescaled = False
        if self._began == inf or (before != refitted).any():
            self._began, self._rescaled = min(self._began, sample.time), -inf
        for parts in ([0, 1], [2]):
            its = (meter for meter in self.meters.values() if (meter.signal == "gas") == (parts == [2]))
            if sum(self._is_off(meter, limited) for meter in its):
                self._applied[:, parts], rescaled = self._factors[:, parts], True
        if rescaled:
            self._rescaled = sample.time

    def _throttled(self, sample: Sample) -> set[str]:
        """A plant holds a separator at its capacity by choking the wells. Its meters then say nothing of them."""
        units, flows = set(), self.flows
        for vessel in sample.separators:
            totals = {
                signal: self.upstream[vessel.id] @ flows @ counted for signal, counted in SIGNALS.items()
            }
            room = min(
                getattr(vessel, f"{key}_capacity") / (totals[key] or 1e-9)
                for key in ("liquid", "water", "gas")
            )
            read = sample.meters.get(vessel.id, {})
            shares = [read[key] / totals[key] for key in read.keys() & totals.keys() if totals[key]]
            if room < 1 - tuning.THROTTLED and any(abs(share - room) <= tuning.THROTTLED for share in shares):
                units |= {
                    unit for unit, members in self.upstream.items() if members @ self.upstream[vessel.id]
                }
        return units

    def _is_off(self, meter: TotalMeter, limited: Container[str]) -> bool:
        """Whether the corrections in use give this meter's total clearly wrong."""
        applied, best = (self._total(meter, self._flows_with(its)) for its in (self._applied, self._factors))
        # Water is mostly measured as liquid, so a limit on either needs both.
        exact = meter.signal in limited or (
            meter.signal != "gas" and any(s in limited for s in ("liquid", "water"))
        )
        doubt, key = sqrt(meter.excess.variance) * (not meter.failed), (meter.unit, meter.signal)
        fitted = self._total(meter, self._flows)
        if min(best, fitted * exp(meter.last)) >= (1 - tuning.THROTTLED) * min(applied, fitted):
            if doubt <= tuning.TOTAL_RESOLUTION:
                self._undropped[key] = self._time
        elif exact and self._time - self._undropped.get(key, -inf) < tuning.DROP_LASTS:
            # If the room were filled and the flow came back, the plant would throttle, and the meter not show it.
            return False
        least = (
            max(tuning.LIMITED_RESOLUTION, doubt)
            if exact
            else max(tuning.TOTAL_RESOLUTION, tuning.PLAUSIBLE * doubt)
        )
        # Each rescaling shifts the best rates a little. So, like a refit, a small one waits for its day.
        if self.settled and not exact and self._time - self._rescaled < SECONDS_PER_DAY:
            least = max(least, tuning.TOTAL_AT_ONCE)
        return abs(applied - best) > least * best

    def _follow_wells(self, sample: Sample, fits: Mapping[str, WellFit]) -> tuple[Array, Array]:
        """Brings the flows up to date. Returns those of the last sample: by the old fits, and by the new."""
        before, refitted = self._flows.copy(), self._flows.copy()
        for i, well in enumerate(self._network.wells):
            fit, at, basis = fits[well.id], sample.wells.get(well.id), self._basis[i]
            self._flows[i] = well_flows(self._network, fit.well, at, self._units)
            if basis is None:
                before[i] = refitted[i] = self._flows[i]
            elif basis[0] is not fit:
                refitted[i] = well_flows(self._network, fit.well, basis[1], self._units)
            self._doubts[i] = fit.doubts(at.injection if at else None)
            self._basis[i] = fit, at
        return before, refitted

    def _carry_on(self, unit: str, signal: str, now: Array, old: Array, anew: Array) -> None:
        """A refit changes no flow, so the excess takes up the difference. A move is only roughly foreseen."""
        if (meter := self.meters.get((unit, signal))) is not None:
            shift = log(old.sum() / anew.sum()) if old.sum() and anew.sum() else 0.0
            moves = (now - anew) / max(now.sum(), anew.sum())
            doubt = tuning.MOVE_ERROR**2 * (moves @ moves + moves.sum() ** 2) + shift**2 / 4
            self.meters[unit, signal] = meter._replace(
                excess=meter.excess.after(float(doubt), shift), last=meter.last + shift
            )

    def _read(self, unit: str, signal: str, reading: float, flows: Array) -> float:
        """Returns the size of a lasting and possible step that nothing has borne out yet, or 0."""
        shares, seen = flows / flows.sum(), log(max(reading / flows.sum(), tuning.DEAD))
        prior = tuning.SHARED_BIAS[0] ** 2 + shares**2 @ self._doubts[:, 0]
        prior = float(prior) * tuning.LOOSE_STREAMS.get(signal, 1) ** 2
        meter = self.meters.get((unit, signal)) or TotalMeter(
            unit, signal, self._time, Estimate(0.0, prior), last=seen
        )
        excess = meter.excess.after(tuning.TOTAL_WANDER**2 * abs(self._time - meter.time) / SECONDS_PER_DAY)
        miss, jitter = seen - excess.mean, abs(seen - meter.last)
        # A flow that still lagged behind a move would have changed since the last sample.
        lag = min(self._unsettled[unit], jitter * tuning.SETTLING_SECONDS / max(self._time - meter.time, 1.0))
        noise = meter.noise**2 + (lag if self._time > meter.time else self._unsettled[unit]) ** 2
        meter = meter._replace(time=self._time, excess=excess, last=seen)
        possible = abs(seen) <= tuning.PLAUSIBLE * sqrt(prior + noise)
        jumped = abs(miss) > max(tuning.TOTAL_STEP, tuning.PLAUSIBLE * sqrt(excess.variance + noise))
        if jumped and possible and meter.failed and abs(seen) < abs(excess.mean):
            meter = meter._replace(excess=Estimate(seen, noise), doubted=0)  # it has come back to the tests
        elif jumped or not possible:
            meter = meter._replace(doubted=meter.doubted + 1)
            crept = not possible and abs(miss) < 2 * tuning.TOTAL_STEP and miss * excess.mean > 0
            if meter.doubted == tuning.TOTAL_STRIKES and crept:  # then what it taught is void
                meter = meter._replace(excess=Estimate(0.0, prior))
        else:
            spread = meter.noise + tuning.NOISE_WEIGHT * (min(0.89 * jitter, 3 * meter.noise) - meter.noise)
            meter = meter._replace(
                excess=excess.given(seen, noise), noise=max(spread, tuning.LEAST_TOTAL_NOISE), doubted=0
            )
        self.meters[unit, signal] = meter
        return miss if meter.failed and possible else 0.0

    def _share_out(self, limited: Container[str]) -> None:
        """Least squares, twice, since the factors multiply. A gas meter speaks only for the gas-oil ratios."""
        self._factors[:] = 1
        count, lines = len(self._flows), {line.id for line in self._network.flowlines}
        for parts in ([0, 1], [2]):
            meters = [
                meter
                for meter in self.meters.values()
                if (meter.signal == "gas") == (parts == [2]) and self._total(meter, self._flows) > 0
            ]
            if not meters:
                continue
            targets = np.array([self._total(meter, self._flows) * meter.factor for meter in meters])
            noise = [
                meter.excess.variance + (meter.unit in lines) * tuning.LINE_METER_BIAS**2 for meter in meters
            ]
            if parts == [2] and "gas" not in limited:
                # Most of it is lift gas, whose meters have a bias of their own. That is no news of the wells.
                lift = np.array([self.upstream[meter.unit] @ self._flows[:, 3] for meter in meters])
                noise = (noise + (tuning.LINE_METER_BIAS * lift / targets) ** 2).tolist()
            shared, doubts = np.square(tuning.SHARED_BIAS)[parts], self._doubts[:, parts]
            for _ in range(2):
                flows, logs = self.flows, np.log(self._factors[:, parts])
                totals = np.array([self._total(meter, flows) for meter in meters]).clip(1e-9)
                slopes = (
                    np.array([self._slopes(meter, flows)[:, parts] for meter in meters])
                    / totals[:, None, None]
                )
                answers = slopes * doubts + (slopes.sum(axis=1) * shared)[:, None]
                covariance = slopes.reshape(len(meters), -1) @ answers.reshape(len(meters), -1).T + np.diag(
                    noise
                )
                misses = np.log(targets / totals) + (slopes * logs).sum(axis=(1, 2))
                pulls = np.linalg.solve(covariance, misses)
                logs = (pulls @ answers.reshape(len(meters), -1)).reshape(count, -1)
                self._factors[:, parts] = np.exp(logs).clip(
                    1 / tuning.MOST_CORRECTION, tuning.MOST_CORRECTION
                )
            if parts[0] == 0:
                reach = slopes[:, :, 0].sum(axis=1) * shared[0]
                self.bias = Estimate(
                    float(reach @ pulls), float(shared[0] - reach @ np.linalg.solve(covariance, reach))
                )

    def _total(self, meter: TotalMeter, flows: Array) -> float:
        return float(self.upstream[meter.unit] @ flows @ SIGNALS[meter.signal])

    def _slopes(self, meter: TotalMeter, flows: Array) -> Array:
        """How its reading answers to the logarithm of each well's three factors."""
        oil, water, gas, _ = flows.T
        none = 0 * oil
        slopes = {
            "liquid": (oil + water, none, none),
            "oil": (oil, oil, none),
            "water": (water, -oil, none),
            "gas": (gas, gas, gas),
        }
        return np.asarray(np.column_stack(slopes[meter.signal]) * self.upstream[meter.unit][:, None])
