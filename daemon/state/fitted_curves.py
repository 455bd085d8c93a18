"""Every well's tests, steady meter readings and fitted curve.

A test is fitted at once. Meter readings and the passing of time are fitted in one round a day, for all wells
together: each refit shifts the best rates a little, and a plant should not be sent back and forth by that.
"""

from collections import deque
from hashlib import sha256
from itertools import islice
from math import inf

from ...optimizer import Well
from ...optimizer.fitting import (
    LiveReading,
    Prediction,
    Verdict,
    WellFit,
    WellTest,
    fit_well,
    learn_habits,
    thin_readings,
)
from ...optimizer.fitting.backtest import predict_test
from ...optimizer.units import Units
from ..storage.journal import Journal
from ..storage.records import FIT, METER_READINGS, PREDICTIONS, StoredFit
from ..tuning import (
    FIRST_ROUND,
    GAUGE_NEWS,
    GAUGE_SPAN,
    HABITS_AFTER,
    MOST_PREDICTIONS,
    REFIT_AFTER,
    ROUND_EVERY,
    SAME_GAS,
    SURPRISE,
    SURPRISES,
)
from .well_tests import WellTests


def digest(written: object) -> str:
    return sha256(repr(written).encode()).hexdigest()[:16]


def _share_of_curve(fit: WellFit, reading: LiveReading) -> float:
    well = fit.well_at(reading.outlet_pressure, reading.supply_pressure)
    expected = float(well.liquid_at(reading.injection))
    return reading.liquid / max(expected, 1e-3 * reading.liquid, 1e-9)


def _has_news(live: list[LiveReading], fitted: float) -> bool:
    """A gauge that reads as it did, at the same gas, can wait for the fit to age."""
    last = next((each for each in reversed(live) if each.time <= fitted - GAUGE_SPAN), live[0])
    return any(
        each.liquid
        or last.time > fitted
        or abs(each.injection - last.injection) > SAME_GAS * last.injection
        or abs((each.bottomhole_pressure or 0.0) / (last.bottomhole_pressure or inf) - 1) > GAUGE_NEWS
        for each in live
        if each.time > (fitted if each.liquid else last.time)
    )


class FittedCurves:
    def __init__(self, wells: dict[str, Well], units: Units, tests: WellTests, journal: Journal) -> None:
        self._wells, self._units, self._journal = wells, units, journal
        self._tests = tests
        self.fits = {name: WellFit(well, units) for name, well in wells.items()}
        self._live: dict[str, list[LiveReading]] = {}
        self._fitted_at: dict[str, float] = {}
        self.urgent: dict[str, list[WellTest]] = {}
        """Wells that a solve should wait for, each with its tests that have had no verdict yet."""
        self._routine: dict[str, None] = {}
        self._staged: dict[str, WellFit] = {}
        """Routine fits, kept back until the last is done."""
        self._next_round = inf
        self._meter_share: dict[str, float] = {}
        self._surprises: dict[str, int] = {}
        self.habits, self._new_tests = learn_habits(()), 0
        self.predictions: deque[Prediction] = deque(maxlen=MOST_PREDICTIONS)
        """Each new test, beside what the curve in use had said of it."""

    def restore(self, saved: Journal) -> None:
        """A stored curve serves until its well has been fitted again, which spreads that work out."""
        self._live, stored = saved.each(METER_READINGS), saved.each(FIT)
        self.predictions.extend(saved.one(PREDICTIONS) or ())
        for name in sorted(name for name in self._wells if self._tests.used(name) or name in self._live):
            fit, count = stored.get(name), len(self._tests.used(name))
            if fit and (fit.written, fit.tests) == (digest(self._wells[name]), count):
                self.fits[name], self._routine[name] = WellFit(fit.well, self._units), None
                self._new_tests += count
            else:
                self.urgent[name] = []

    def adopt(self, wells: dict[str, Well]) -> None:
        before, self._wells, fits = self._wells, wells, {}
        for name, well in wells.items():
            fits[name] = self.fits[name] if before.get(name) == well else WellFit(well, self._units)
            if before.get(name) != well and (self._tests.used(name) or name in self._live):
                self.urgent.setdefault(name, [])
        self.fits.clear()  # others hold this very mapping
        self.fits |= fits
        self._routine |= dict.fromkeys(self._staged)
        self._staged.clear()
        for queue in (self.urgent, self._routine, self._fitted_at):
            for name in queue.keys() - wells.keys():
                del queue[name]

    def tests_changed(self, well: str, new: list[WellTest]) -> None:
        self._new_tests += len(new)
        self._journal.put(FIT, None, well)  # a correction leaves the count of tests as it was
        if well not in self.urgent:
            self.predictions.extend(its for test in new if (its := predict_test(self.fits[well], test)))
        self.urgent.setdefault(well, []).extend(new)

    def save(self) -> None:
        self._journal.put(PREDICTIONS, list(self.predictions))

    def add_reading(self, well: str, reading: LiveReading, now: float) -> None:
        first = not self._live
        self._live[well] = list(thin_readings([*self._live.get(well, ()), reading], now))
        if first:
            self._next_round = min(self._next_round, now + FIRST_ROUND)
        if not reading.liquid:
            return
        usual = self._meter_share.get(well, 1.0)
        surprising = abs(_share_of_curve(self.fits[well], reading) - usual) > SURPRISE * usual
        self._surprises[well] = (self._surprises.get(well, 0) + 1) * surprising
        if self._surprises[well] >= SURPRISES:
            self._routine[well] = None

    def schedule(self, now: float) -> None:
        """Wells decline and tests fade, so a fit ages even without news."""
        if now >= self._next_round:
            self._next_round = now + ROUND_EVERY
            for name in self._wells:
                fitted, live = self._fitted_at.get(name), self._live.get(name)
                if (live and _has_news(live, fitted or -inf)) or (fitted and now - fitted >= REFIT_AFTER):
                    self._routine[name] = None

    @property
    def busy(self) -> bool:
        return bool(self.urgent or self._routine)

    def refit(self, now: float, most: int | None) -> dict[str, list[Verdict]]:
        """Fit up to `most` wells. Returns those whose fits are now in use, each with the verdicts on its new tests."""
        done, urgent = dict[str, list[Verdict]](), bool(self.urgent)
        for name in list(islice(self.urgent or self._routine, most)):
            new, tests, live = self.urgent.pop(name, []), self._tests.used(name), self._live.get(name, [])
            self._routine.pop(name, None)
            fit = self._staged[name] = fit_well(self._wells[name], tests, self._units, now, live, self.habits)
            self._fitted_at[name] = now
            self._next_round = min(self._next_round, now + ROUND_EVERY)
            if urgent:
                done[name] = [fit.verdict_of(test) for test in new if test in tests]
            self._journal.put(FIT, StoredFit(digest(self._wells[name]), len(tests), fit.well), name)
            if live:
                self._journal.put(METER_READINGS, live, name)
        if not self.busy:
            self._review_habits()
        if not self._routine:
            done = {name: [] for name in self._staged} | done
        for name in done:
            fit = self.fits[name] = self._staged.pop(name)
            if live := [each for each in self._live.get(name, ()) if each.liquid]:
                self._meter_share[name], self._surprises[name] = _share_of_curve(fit, live[-1]), 0
        return done

    def _review_habits(self) -> None:
        """What the field's tests have in common is learned anew as they come. If it has changed, all are refitted."""
        if self._new_tests >= HABITS_AFTER * len(self._wells):
            self._new_tests, habits = 0, learn_habits((self.fits | self._staged).values())
            if habits.differ_from(self.habits):
                self.habits = habits
                self._routine |= dict.fromkeys(self._fitted_at)
