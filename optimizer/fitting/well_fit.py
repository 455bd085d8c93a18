"""One well's fit: from the well as written and its tests, to a well that is ready for the solver."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import exp, isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..curves import TableCurve
from ..field import PressureResponse, Well
from ..units import PASCALS_PER_BAR, TO_SI, Units
from .advised_curve import REACH, advised_curve
from .belief import Z90, Band, Belief
from .evidence import (
    LiveReading,
    Verdict,
    WellTest,
    identity,
    in_order,
    mean_of_known,
    significant,
    thin_readings,
)
from .fluids import fit_gor, fit_water_cut
from .kickoff import Kickoff, fit_kickoff
from .liquid import Measurement, fit_liquid
from .shapes import Prior
from .verdicts import flow_verdict, left_out, no_flow_verdict, unusable

_WRITTEN_CUT_VARIANCE = 0.05**2


@dataclass(frozen=True, slots=True)
class _MovingKickoff:
    rate: float
    reference: float
    rise: float
    """Relative, per unit of outlet pressure."""
    low: float
    high: float

    def at(self, outlet: float | None) -> float:
        above = 0.0 if outlet is None else outlet - self.reference
        return min(max(significant(self.rate * exp(min(self.rise * above, 5))), self.low), self.high)


@dataclass(frozen=True, eq=False)
class WellFit:
    """`well` is ready for the solver. `decline` is the share of its liquid that the well loses in a year."""

    well: Well
    units: Units
    verdicts: tuple[Verdict, ...] = ()
    steps: tuple[float, ...] = ()
    """The times at which confirmed step changes first showed."""
    decline: float = 0.0
    _belief: Belief | None = field(default=None, repr=False)
    _cut_variance: float = field(default=_WRITTEN_CUT_VARIANCE, repr=False)
    _kickoff: _MovingKickoff | None = field(default=None, repr=False)

    @property
    def last_test(self) -> float | None:
        """The time of the newest accepted test."""
        return max((each.test.time for each in self.verdicts if each.status == "accepted"), default=None)

    def verdict_of(self, test: WellTest) -> Verdict:
        """Raises `KeyError` for a test that was not given to the fit."""
        for verdict in reversed(self.verdicts):
            if verdict.test is test or identity(verdict.test) == identity(test):
                return verdict
        raise KeyError(test)

    def well_at(self, outlet_pressure: float | None = None, supply_pressure: float | None = None) -> Well:
        """The well at these pressures, with its kick-off moved to suit. None keeps the written pressure."""
        well = self.well
        outlet = well.outlet_pressure if outlet_pressure is None else outlet_pressure
        supply = well.supply_pressure if supply_pressure is None else supply_pressure
        if (outlet, supply) == (well.outlet_pressure, well.supply_pressure):
            return well
        kickoff = self._kickoff.at(outlet) if self._kickoff else well.kickoff
        return replace(well, outlet_pressure=outlet, supply_pressure=supply, kickoff=kickoff)

    def comparable_liquid(
        self, test: WellTest, outlet_pressure: float | None = None, supply_pressure: float | None = None
    ) -> float:
        """What the test would have given at these pressures, so that it can be drawn beside the band."""
        now, then = (
            self.well_at(outlet_pressure, supply_pressure),
            self.well_at(test.outlet_pressure, test.supply_pressure),
        )
        response = self.well.pressure_response or PressureResponse()
        factors = [
            max(response.factor(well.outlet_pressure, well.supply_pressure), 0.1) for well in (now, then)
        ]
        return test.liquid * factors[0] / factors[1]

    def band(
        self,
        rates: ArrayLike | None = None,
        outlet_pressure: float | None = None,
        supply_pressure: float | None = None,
        oil: bool = False,
    ) -> Band | None:
        """The true liquid or oil rate with its 90% interval, or None for a well without a curve."""
        if (belief := self.belief) is None:
            return None
        well = self.well_at(outlet_pressure, supply_pressure)
        at = belief.rates if rates is None else np.atleast_1d(np.asarray(rates, dtype=float))
        mean, covariance = belief.predict(at, well.outlet_pressure, well.supply_pressure)
        variance = np.maximum(np.diag(covariance), 0)
        if oil:
            mean, variance = mean * (1 - (well.water_cut or 0.0)), variance + self._cut_variance
        width = np.exp(Z90 * np.sqrt(variance).clip(max=5))
        return Band(at, mean, mean / width, mean * width)

    @cached_property
    def belief(self) -> Belief | None:
        """For a well without measurements this is the prior, worked out only when it is asked for."""
        if self._belief is not None or self.well.curve is None:
            return self._belief
        prior = _prior(self.well, self.units, (), ())
        belief = fit_liquid(prior, (), None, None, 0.0).belief
        return replace(belief, liquid=prior.written(belief.rates), response=prior.response)


def fit_well(
    well: Well,
    tests: Iterable[WellTest],
    units: Units,
    now: float | None = None,
    live: Iterable[LiveReading] = (),
) -> WellFit:
    """Fit a well, as its field file describes it, to all its tests and steady meter readings.

    The result depends on neither their order nor repeats. It describes the well at `now`, in Unix
    seconds, which is never earlier than the newest measurement.
    """
    given = [(test, unusable(test)) for test in tests]
    ordered = in_order(test for test, fault in given if not fault)
    reasons = left_out(ordered, well.injection_range[1], now)
    recent = [test for test in ordered if test not in reasons]
    readings = thin_readings(
        (each for each in live if isfinite(each.time + each.injection + each.liquid)), now
    )
    fit = _fit(well, recent, readings, units, now) if recent or readings else WellFit(well, units)
    refused = {repr(test): Verdict(test, "rejected", fault) for test, fault in given if fault}
    faded = [Verdict(test, "rejected", reasons[test]) for test in ordered if test in reasons]
    if refused or faded:
        return replace(fit, verdicts=(*(refused[key] for key in sorted(refused)), *faded, *fit.verdicts))
    return fit


def _prior(well: Well, units: Units, tests: Sequence[WellTest], flowing: Sequence[Measurement]) -> Prior:
    low, high = well.injection_range
    rates = [each.injection for each in flowing] or [each.injection for each in tests]
    if well.curve is None and well.kickoff is None:
        low = min(max(min(rates), well.min_stable_injection or 0.0), high)
    span = 0.0
    if not isfinite(high):
        span = 2 * max(rates, default=low)
        high = max(significant(REACH * max(rates, default=low)), low)
    flows_from = low if well.kickoff or well.curve else 0.8 * low
    if well.min_stable_injection is not None:
        low = min(low, well.min_stable_injection)

    response, sample = well.pressure_response or PressureResponse(), flowing or tests
    references: dict[str, Any] = {}
    for side in ("outlet", "supply"):
        known = (
            getattr(response, f"{side}_reference"),
            getattr(well, f"{side}_pressure"),
            mean_of_known([getattr(each, f"{side}_pressure") for each in sample]),
        )
        references[f"{side}_reference"] = next((significant(p) for p in known if p is not None), None)
    bar = TO_SI[units]["pressure"] / PASCALS_PER_BAR
    return Prior(low, high, flows_from, well.curve, replace(response, **references), bar, span)


def _fit(
    well: Well, tests: Sequence[WellTest], readings: Sequence[LiveReading], units: Units, now: float | None
) -> WellFit:
    flowing = [test for test in tests if test.liquid > 0]
    measured: list[Measurement] = sorted([*flowing, *readings], key=lambda each: each.time)
    newest = max([test.time for test in tests] + [reading.time for reading in readings])
    now = newest if now is None else max(now, newest)
    prior = _prior(well, units, tests, measured)
    kickoff, moving = _fit_kickoff(well, prior, tests)
    latest = max((test.time for test in flowing), default=-np.inf)
    verdicts = {
        test: no_flow_verdict(test, seen, test.time >= latest) for test, seen in kickoff.believed.items()
    }

    fit = WellFit(well, units)
    if measured:
        liquid = fit_liquid(prior, measured, well.outlet_pressure, well.supply_pressure, now)
        doubts = dict(zip(measured, zip(liquid.error_probability, liquid.expected, strict=True), strict=True))
        trusted = [each for each in measured if doubts[each][0] <= 0.9]
        fitted = _with_liquid(well, prior, liquid.belief, trusted)
        fit = WellFit(fitted, units, (), liquid.steps, liquid.decline, liquid.belief)
    if flowing:
        cut, gor = fit_water_cut(well.water_cut, flowing, now), fit_gor(well.gor, flowing, units, now)
        fitted = replace(fit.well, water_cut=cut.value, gor=gor.value if gor else well.gor)
        fit = replace(fit, well=fitted, _cut_variance=cut.variance)
        alone = len(measured) == 1 and not prior.best_written()
        for test in flowing:
            doubt, expected = map(float, doubts[test])
            verdicts[test] = flow_verdict(
                test, doubt, None if alone else expected, test.time >= latest, fit.steps, cut, gor
            )
    if fit.well.curve is not None and kickoff.dead:
        no_flow = TableCurve(tuple((rate, 0.0) for rate in sorted({prior.low, prior.high})))
        fit = replace(fit, well=replace(fit.well, curve=no_flow), _belief=None)
    elif fit.well.curve is not None and moving:
        fit = replace(fit, well=replace(fit.well, kickoff=moving.at(well.outlet_pressure)), _kickoff=moving)
    return replace(fit, verdicts=tuple(verdicts[test] for test in tests))


def _fit_kickoff(
    well: Well, prior: Prior, tests: Sequence[WellTest]
) -> tuple[Kickoff, _MovingKickoff | None]:
    reference = prior.response.outlet_reference or 0.0
    standing = reference if well.outlet_pressure is None else well.outlet_pressure
    pressures = np.array(
        [standing if test.outlet_pressure is None else test.outlet_pressure for test in tests]
    )
    written = well.injection_range[0]
    low = max(written, prior.low)
    kickoff = fit_kickoff(tests, (pressures - reference) * prior.bar, low, prior.high)
    if kickoff.rate is None:
        return kickoff, None
    rise = kickoff.rise * prior.bar if prior.response.outlet_reference is not None else 0.0
    return kickoff, _MovingKickoff(kickoff.rate, reference, rise, low, prior.high)


def _with_liquid(well: Well, prior: Prior, belief: Belief, trusted: Sequence[Measurement]) -> Well:
    if not trusted:
        return well
    rates = [each.injection for each in trusted]
    curve = advised_curve(prior, belief, min(rates), max(rates))

    written, response = well.pressure_response or PressureResponse(), belief.response
    for side in ("outlet", "supply"):
        reference = getattr(response, f"{side}_reference")
        pressures = {getattr(each, f"{side}_pressure") for each in trusted} - {None}
        # Where no measurement left the reference, a fitted slope would be the prior's guess alone.
        if not getattr(response, f"{side}_slope") or all(abs(p - reference) <= 1e-3 * p for p in pressures):
            keys = (f"{side}_reference", f"{side}_slope")
            response = replace(response, **{key: getattr(written, key) for key in keys})
    fitted = replace(
        well, curve=curve, pressure_response=response if response != PressureResponse() else None
    )
    # A table's first point is its default kick-off, which must not slip to the minimum stable rate.
    if well.kickoff is None and well.curve and fitted.injection_range[0] != well.injection_range[0]:
        return replace(fitted, kickoff=well.injection_range[0])
    return fitted
