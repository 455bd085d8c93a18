"""One well's fit: from the well as written and its tests, to a well that is ready for the solver."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import exp, isfinite
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..curves import GridCurve, TableCurve
from ..field import Field, PressureResponse, Well
from ..units import PASCALS_PER_BAR, TO_SI, Units
from .advised_curve import advised_curve
from .belief import Band, Belief
from .evidence import LiveReading, Verdict, WellTest, identity, in_order, significant, thin_readings
from .fluids import fit_gor, fit_water_cut
from .habits import USUAL, Habits, Lessons
from .kickoff import Kickoff, fit_kickoff
from .liquid import Measurement, fit_liquid
from .selection import misleading, most_telling, unusable, without_slips
from .shapes import Prior
from .tuning import (
    CUSHION,
    OIL_SHARE_SPREADS,
    REACH,
    REJECTED,
    SMALL_STEP_ODDS,
    UNSEEN_BIAS,
    WILD_TESTS,
    WRITTEN_DOUBTS,
)
from .verdicts import flow_verdict, no_flow_verdict

_SIDES = ("outlet", "supply")
_WRITTEN_CUT_VARIANCE = WRITTEN_DOUBTS[1] ** 2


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
    _cut_noise: float = field(default=OIL_SHARE_SPREADS[1], repr=False)
    _wild: float = field(default=USUAL.wild_tests, repr=False)
    _lessons: Lessons = field(default=Lessons(), repr=False)

    @property
    def last_test(self) -> float | None:
        """The time of the newest accepted test."""
        return max((each.test.time for each in self.verdicts if each.status == "accepted"), default=None)

    @property
    def measured(self) -> bool:
        """Whether its curve rests on any test or reading."""
        return self._belief is not None

    def doubts(self, injection: float | None) -> tuple[float, float, float]:
        """The variances of the logarithms of its liquid at this rate, its oil share, and its gas-oil ratio."""
        liquid, _, gor = (spread**2 for spread in WRITTEN_DOUBTS)
        if self._belief and injection is not None:
            liquid = float(np.interp(injection, self._belief.grid, np.diag(self._belief.covariance)[:-2]))
        return liquid, self._cut_variance, gor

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
            float(self.well.liquid_at(test.injection, *pressures))
            for pressures in (
                (outlet_pressure, supply_pressure),
                (test.outlet_pressure, test.supply_pressure),
            )
        )
        return test.liquid * min(now / then, 10.0) if now and then else test.liquid

    def band(
        self,
        rates: ArrayLike | None = None,
        outlet_pressure: float | None = None,
        supply_pressure: float | None = None,
        oil: bool = False,
        as_tested: bool = False,
    ) -> Band | None:
        """The true liquid or oil rate with its 90% interval, or None for a well without a curve.

        With `as_tested` the interval is for what a test would read, and so includes a test's noise.
        """
        if (belief := self.belief) is None:
            return None
        well = self.well_at(outlet_pressure, supply_pressure)
        at = belief.rates if rates is None else np.atleast_1d(np.asarray(rates, dtype=float))
        mean, covariance = belief.predict(at, well.outlet_pressure, well.supply_pressure)
        variance = np.maximum(np.diag(covariance), 0) + as_tested * (
            belief.noise**2 + oil * self._cut_noise**2
        )
        variance += (not as_tested) * UNSEEN_BIAS**2
        if oil:
            mean, variance = mean * (1 - (well.water_cut or 0.0)), variance + self._cut_variance
        # Wild tests, or steps that no test has shown yet, use up part of the tenth that may lie outside.
        wild = self._wild if as_tested else WILD_TESTS * SMALL_STEP_ODDS
        width = np.exp(NormalDist().inv_cdf(0.5 + 0.45 / (1 - wild)) * np.sqrt(variance).clip(max=5))
        return Band(at, mean, mean / width, mean * width)

    @cached_property
    def belief(self) -> Belief | None:
        """For a well without measurements this is the prior, worked out only when it is asked for."""
        if self._belief is not None or self.well.curve is None:
            return self._belief
        prior = _prior(self.well, self.units, (), ())
        belief = fit_liquid(prior, self.well, (), 0.0, USUAL).belief
        surface = self.well.curve if isinstance(self.well.curve, GridCurve) else None
        return replace(belief, liquid=prior.written(belief.rates), response=prior.response, surface=surface)


def learn_habits(fits: Iterable[WellFit]) -> Habits:
    """What these wells have in common. Fit them again with it, and each gains from the others' history."""
    return Habits.of(fit._lessons for fit in fits)


def fit_field(
    field: Field,
    tests: Iterable[WellTest],
    now: float | None = None,
    on_fit: Callable[[], object] = lambda: None,
) -> dict[str, WellFit]:
    """Fit each well twice: alone, and then with the habits that all have shown. `on_fit` is told of each."""
    by_well, habits, fits = defaultdict(list), USUAL, {}
    for test in tests:
        by_well[test.well].append(test)
    for _ in range(2):
        for well in field.wells():
            fits[well.id] = fit_well(well, by_well[well.id], field.units, now, habits=habits)
            on_fit()
        habits = learn_habits(fits.values())
    return fits


def fit_well(
    well: Well,
    tests: Iterable[WellTest],
    units: Units,
    now: float | None = None,
    live: Iterable[LiveReading] = (),
    habits: Habits = USUAL,
) -> WellFit:
    """Fit a well, as its field file describes it, to all its tests and steady readings.

    The result depends on neither their order nor repeats. It describes the well at `now`, in Unix
    seconds, which is never earlier than the newest measurement.
    """
    given = [(test, unusable(test)) for test in tests]
    ordered = in_order(test for test, fault in given if not fault)
    reasons = misleading(ordered, well.injection_range[1], now)
    chosen = most_telling([test for test in ordered if test not in reasons])
    cleaned, slips = without_slips(well, chosen)
    readings = thin_readings(
        (each for each in live if isfinite(each.time + each.injection + each.liquid)), now
    )
    if well.curve is None and not (any(t.liquid for t in cleaned) or any(r.liquid for r in readings)):
        readings = []  # a gauge alone gives no level
    fit = _fit(well, cleaned, readings, units, now, habits) if cleaned or readings else WellFit(well, units)

    verdicts = {test: replace(its, test=test) for test, its in zip(chosen, fit.verdicts, strict=True)}
    for i, reason in slips.items():
        if verdicts[chosen[i]].status != "rejected":
            verdicts[chosen[i]] = replace(verdicts[chosen[i]], status="suspect", reason=reason)
    verdicts |= {test: Verdict(test, "rejected", reason) for test, reason in reasons.items()}
    refused = {repr(test): Verdict(test, "rejected", fault) for test, fault in given if fault}
    spare = "not needed: other tests at this rate and time are used"
    judged = (verdicts.get(test) or Verdict(test, "accepted", spare) for test in ordered)
    return replace(fit, verdicts=(*(refused[key] for key in sorted(refused)), *judged))


def _running_pressure(well: Well, side: str, measured: Sequence[Measurement]) -> float | None:
    """The well's written pressure, as far as its last few measurements bear it out; or else the latest."""
    written = getattr(well, f"{side}_pressure")
    seen = [pressure for each in measured if (pressure := getattr(each, f"{side}_pressure"))][-6:]
    if seen:
        return significant(seen[-1] if written is None else min(max(written, min(seen)), max(seen)))
    reference: float | None = getattr(well.pressure_response, f"{side}_reference", None)
    if side == "outlet" and isinstance(well.curve, GridCurve):
        reference = well.curve.outlet_pressure[len(well.curve.rows) // 2]
    return reference if written is None else written


def _prior(well: Well, units: Units, tests: Sequence[WellTest], flowing: Sequence[Measurement]) -> Prior:
    low, high = well.injection_range
    rates, flows_from = [each.injection for each in flowing or tests], low
    if well.curve is None and well.kickoff is None:
        # The kick-off lies between the lowest rate that flowed and the highest below it that did not.
        flows_from = min(max(min(rates), well.min_stable_injection or 0.0), high)
        failed = max(
            (test.injection for test in tests if test.injection < flows_from and not test.liquid), default=0.0
        )
        low = max(significant((failed + flows_from) / 2), well.min_stable_injection or 0.0)
    span = 0.0
    if not isfinite(high):
        span = 2 * max(rates, default=low)
        high = max(significant(REACH * max(rates, default=low)), flows_from)
    if well.min_stable_injection is not None:
        low = min(low, well.min_stable_injection)

    written = well.pressure_response or PressureResponse()
    outlet, supply = (_running_pressure(well, side, flowing or tests) for side in _SIDES)
    factor = max(written.factor(outlet, supply), CUSHION)
    response = PressureResponse(
        outlet_reference=outlet,
        outlet_slope=written.outlet_slope / factor,
        supply_reference=supply,
        supply_slope=written.supply_slope / factor,
    )
    bar = TO_SI[units]["pressure"] / PASCALS_PER_BAR
    return Prior(low, high, flows_from, well.curve, response, bar, span, factor)


def _fit(
    well: Well,
    tests: Sequence[WellTest],
    readings: Sequence[LiveReading],
    units: Units,
    now: float | None,
    habits: Habits,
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
        liquid = fit_liquid(prior, well, measured, now, habits)
        trusted = [each for each in measured if liquid.doubts[each][0] <= REJECTED]
        fitted = _with_liquid(well, prior, liquid.belief, trusted)
        fit = WellFit(fitted, units, (), liquid.steps, liquid.decline, liquid.belief, _lessons=liquid.lessons)
    if flowing:
        cut, gor = fit_water_cut(well.water_cut, flowing, now, habits), fit_gor(well.gor, flowing, units, now)
        fitted = replace(fit.well, water_cut=cut.value, gor=gor.value if gor else well.gor)
        lessons = fit._lessons._replace(oil_share=cut.seen, wetting=cut.declines)
        fit = replace(
            fit,
            well=fitted,
            _cut_variance=cut.variance,
            _cut_noise=cut.noise,
            _wild=habits.wild_tests,
            _lessons=lessons,
        )
        alone = len(measured) == 1 and not prior.best_written
        for test in flowing:
            doubt, expected = liquid.doubts[test]
            verdicts[test] = flow_verdict(
                test, doubt, None if alone else expected, test.time >= latest, fit.steps, cut, gor
            )
    if fit.well.curve is not None and kickoff.dead:
        no_flow = TableCurve(tuple((rate, 0.0) for rate in sorted({prior.low, prior.high})))
        fit = replace(fit, well=replace(fit.well, curve=no_flow), _belief=None)
    elif fit.well.curve is not None and moving:
        fit = replace(
            fit, well=replace(fit.well, kickoff=moving.at(fit.well.outlet_pressure)), _kickoff=moving
        )
    return replace(fit, verdicts=tuple(verdicts[test] for test in tests))


def _fit_kickoff(
    well: Well, prior: Prior, tests: Sequence[WellTest]
) -> tuple[Kickoff, _MovingKickoff | None]:
    reference = prior.response.outlet_reference or 0.0
    standing = reference if well.outlet_pressure is None else well.outlet_pressure
    pressures = np.array(
        [standing if test.outlet_pressure is None else test.outlet_pressure for test in tests]
    )
    low = max(well.injection_range[0], prior.low)
    believed = max(well.kickoff_at(reference), prior.flows_from)
    kickoff = fit_kickoff(tests, (pressures - reference) * prior.bar, believed, prior.high)
    # A grid's own kick-off moves with pressure, and needs a floor only where a test failed above it.
    if kickoff.rate is None or (isinstance(well.curve, GridCurve) and kickoff.rate <= believed):
        return kickoff, None
    rise = kickoff.rise * prior.bar if prior.response.outlet_reference is not None else 0.0
    return kickoff, _MovingKickoff(kickoff.rate, reference, rise, low, prior.high)


def _with_liquid(well: Well, prior: Prior, belief: Belief, trusted: Sequence[Measurement]) -> Well:
    if not trusted:
        return well
    rates = [each.injection for each in trusted]
    changes: dict[str, Any] = {"curve": advised_curve(prior, belief, min(rates), max(rates))}
    written, response = well.pressure_response or PressureResponse(), belief.response
    for side in _SIDES:
        key, slope, reference = f"{side}_pressure", f"{side}_slope", f"{side}_reference"
        running, measured = getattr(response, reference), {getattr(each, key) for each in trusted} - {None, 0}
        if getattr(well, key) is None and measured:
            changes[key] = running
        # Where the pressure has never been other than it is, a fitted slope would be the prior's guess alone.
        pressures = (measured | {getattr(well, key), getattr(written, reference)}) - {None}
        if not measured or all(abs(p - running) <= 1e-3 * p for p in pressures):
            response = replace(response, **{slope: getattr(prior.response, slope)})
        if not getattr(response, slope):
            response = replace(response, **{reference: getattr(written, reference)})
    fitted = replace(well, pressure_response=response if response != PressureResponse() else None, **changes)
    # A table's first point is its default kick-off, which must not slip to the minimum stable rate.
    if well.kickoff is None and well.curve and fitted.injection_range[0] != well.injection_range[0]:
        return replace(fitted, kickoff=well.injection_range[0])
    return fitted
