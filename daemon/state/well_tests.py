"""Every well's tests: those in use, those that wait for confirmation, and those corrected or withdrawn."""

from collections.abc import Iterator
from math import inf

from ...optimizer.fitting import Verdict, WellTest
from ...optimizer.fitting.selection import most_telling
from ..inputs.messages import RejectedError
from ..inputs.sources import Sources
from ..storage.journal import Journal
from ..storage.records import Standing
from ..tuning import FIRST_TEST_FACTOR, MOST_TESTS, RESENT_WITHIN, STRAYED, TESTS_AGREE, TICK
from .readings import Readings
from .readings.ranges import peak_liquid


def _rates(test: WellTest) -> tuple[float, float, float]:
    return test.injection, test.oil, test.water


class WellTests:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._known: dict[str, dict[WellTest, Standing]] = {}

    def restore(self, saved: Journal) -> None:
        for test, standing in saved.tests:
            self._known.setdefault(test.well, {})[test] = standing

    def used(self, well: str) -> list[WellTest]:
        return list(self._with(well, "used"))

    def _with(self, well: str, *standings: Standing) -> Iterator[WellTest]:
        return (test for test, its in list(self._known.get(well, {}).items()) if its in standings)

    def _set(self, test: WellTest, standing: Standing) -> None:
        known = self._known.setdefault(test.well, {})
        known[test] = standing
        self._journal.tests.append((test, standing))
        if len(known) > MOST_TESTS:
            kept = set(most_telling(sorted(known, key=lambda each: each.time), MOST_TESTS * 3 // 4)) | {test}
            self._known[test.well] = {each: its for each, its in known.items() if each in kept}

    def is_known(self, test: WellTest, dated: bool, repeated: bool) -> bool:
        """`repeated` is for a message that the broker kept or sends again, which cannot undo a correction."""
        within = 0.0 if dated else inf if repeated else RESENT_WITHIN
        earlier = (
            each for each, its in self._known.get(test.well, {}).items() if repeated or its != "withdrawn"
        )
        return any(_rates(each) == _rates(test) and abs(each.time - test.time) <= within for each in earlier)

    def free_time(self, well: str, time: float) -> float:
        """For a test without a time, which must not pass for the correction of another."""
        while any(each.time == time for each in self._known.get(well, ())):
            time += TICK
        return time

    def withdraw(self, well: str, time: float) -> list[WellTest]:
        found = [each for each in self._with(well, "used", "waiting") if abs(each.time - time) < TICK / 2]
        for test in found:
            self._set(test, "withdrawn")
        return found

    def check_withdrawal(self, well: str, time: float) -> None:
        if not any(abs(each.time - time) < TICK / 2 for each in self._known.get(well, ())):
            raise RejectedError("the well has no test at that time to withdraw")

    def take(
        self, test: WellTest, sources: Sources, readings: Readings, now: float
    ) -> list[WellTest] | Verdict:
        """A well has one test at one time. Returns the tests that come into use, or why this one waits."""
        self.withdraw(test.well, test.time)
        first = test.liquid > 0 and not any(each.liquid > 0 for each in self._with(test.well, "used"))
        doubt, curable = _doubt(test, sources, readings, now) if first else (None, True)
        alike = [
            each
            for each in self._with(test.well, "waiting")
            if abs(each.liquid - test.liquid) < TESTS_AGREE * test.liquid
        ]
        if doubt and not (alike and curable):
            self._set(test, "waiting")
            cure = "it waits for a second test that agrees" if curable else "it is not used"
            return Verdict(test, "suspect", f"liquid is {test.liquid:.6g}, {doubt}; check its unit: {cure}")
        for each in (*alike, test):
            self._set(each, "used")
        return [*alike, test]


def _doubt(test: WellTest, sources: Sources, readings: Readings, now: float) -> tuple[str | None, bool]:
    """What speaks against a first test, which the fit has nothing to hold against; and whether a second helps."""
    well, network = sources.wells[test.well], sources.network_of(test.well)
    liquid, written = test.liquid, float(well.liquid_at(test.injection, test.outlet_pressure))
    if written / FIRST_TEST_FACTOR <= liquid <= written * FIRST_TEST_FACTOR:
        return None, True
    separator, reading = sources.units_of(network, well)[1], readings.wells.get(well.id)
    meter, total = reading and reading.liquid, readings.level(separator, "liquid", now)
    same_gas = bool(
        reading and abs((reading.injection or 0.0) - test.injection) <= 3 * STRAYED * test.injection
    )
    if total and same_gas and liquid > (1 + TESTS_AGREE) * total:
        return f"and its whole separator measures {total:.6g}", False
    if meter and same_gas:
        far = not meter / FIRST_TEST_FACTOR <= liquid <= meter * FIRST_TEST_FACTOR
        return f"and the well's meter shows {meter:.6g}" if far else None, True
    if liquid > (capacity := sources.written(separator, "liquid_capacity") or inf):
        return f"and its separator takes at most {capacity:.6g}", True
    peaks = [peak for other in network.wells if (peak := peak_liquid(other)) < inf]
    if len(peaks) > 1 and liquid > 2 * FIRST_TEST_FACTOR * max(peaks):
        return f"and no curve in its network gives more than {max(peaks):.6g}", True
    if test.injection < STRAYED * well.injection_range[0]:
        return f"on gas far below the kick-off of {well.injection_range[0]:.6g}", True
    return None, True
