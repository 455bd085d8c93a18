"""Every well's tests: those in use, those that wait for confirmation, and those corrected or withdrawn."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import Any

from ...optimizer.fitting import Verdict, WellTest
from ...optimizer.fitting.selection import most_telling
from ..inputs.messages import RejectedError
from ..inputs.sources import Sources
from ..storage.journal import Journal
from ..storage.records import KnownTest, Standing
from ..tuning import FIRST_TEST_FACTOR, MOST_TESTS, RESENT_WITHIN, STRAYED, TESTS_AGREE, TICK
from .readings import Readings
from .readings.ranges import peak_liquid


def _rates(test: WellTest) -> tuple[float, float, float]:
    return test.injection, test.oil, test.water


def _has_the_values(known: KnownTest, sent: WellTest) -> bool:
    """Whatever the time, and whatever the gauges gave for a pressure that neither message had."""
    unsent: dict[str, Any] = {name: None for name in known.gauged if getattr(sent, name) is None}
    return replace(known.test, time=sent.time, **unsent) == sent


def _is_dated(known: KnownTest, time: float) -> bool:
    return any(its is not None and abs(its - time) < TICK / 2 for its in (known.test.time, known.last_sent))


def _is_near(known: KnownTest, time: float) -> bool:
    """Too soon for another test. It counts from the last repeat, so that a gateway may go on for ever."""
    return known.test.time - RESENT_WITHIN <= time <= (known.last_sent or known.test.time) + RESENT_WITHIN


class WellTests:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._known: dict[str, dict[WellTest, KnownTest]] = {}

    def restore(self, saved: Journal) -> None:
        for known in saved.tests:
            self._known.setdefault(known.test.well, {})[known.test] = known

    def used(self, well: str) -> list[WellTest]:
        return [known.test for known in self._with(well, "used")]

    def _with(self, well: str, *standings: Standing) -> Iterator[KnownTest]:
        return (known for known in list(self._known.get(well, {}).values()) if known.standing in standings)

    def _keep(self, known: KnownTest) -> None:
        test, tests = known.test, self._known.setdefault(known.test.well, {})
        tests[test] = known
        self._journal.tests.append(known)
        if len(tests) > MOST_TESTS:
            kept = set(most_telling(sorted(tests, key=lambda each: each.time), MOST_TESTS * 3 // 4)) | {test}
            self._known[test.well] = {each: its for each, its in tests.items() if each in kept}

    def repeats(self, sent: WellTest, dated: bool, replayed: bool) -> WellTest | None:
        """The known test of which this message is only a repeat.

        `replayed` is for a message that the broker kept or sends again. That cannot undo a correction, and without
        a time it may be of any age.
        """
        standings: list[Standing] = ["used", "waiting", "withdrawn"] if replayed else ["used", "waiting"]
        for known in self._with(sent.well, *standings):
            recent = _is_near(known, sent.time)
            if (recent or (replayed and not dated)) and _has_the_values(known, sent):
                if recent and sent.time > (known.last_sent or known.test.time):
                    self._keep(known._replace(last_sent=sent.time))
                return known.test
        return None

    def free_time(self, well: str, time: float) -> float:
        """For a test without a time, which must not pass for the correction of another."""
        while any(_is_dated(known, time) for known in self._known.get(well, {}).values()):
            time += TICK
        return time

    def withdraw(self, well: str, time: float) -> list[WellTest]:
        """Raises `RejectedError` if the well never had a test at that time."""
        found = [known for known in self._known.get(well, {}).values() if _is_dated(known, time)]
        if not found:
            raise RejectedError("the well has no test at that time to withdraw")
        standing = [known for known in found if known.standing != "withdrawn"]
        for known in standing:
            self._keep(known._replace(standing="withdrawn"))
        return [known.test for known in standing]

    def take(
        self, test: WellTest, gauged: tuple[str, ...], sources: Sources, readings: Readings, now: float
    ) -> list[WellTest] | Verdict:
        """Returns the tests that come into use, or why this one waits.

        It corrects a test of the same time, and one near it with the very same rates.
        """
        for known in self._with(test.well, "used", "waiting"):
            if _is_dated(known, test.time) or (
                _is_near(known, test.time) and _rates(known.test) == _rates(test)
            ):
                self._keep(known._replace(standing="withdrawn"))
        first = test.liquid > 0 and not any(each.liquid > 0 for each in self.used(test.well))
        doubt, curable = _doubt(test, sources, readings, now) if first else (None, True)
        alike = [
            known
            for known in self._with(test.well, "waiting")
            if abs(known.test.liquid - test.liquid) < TESTS_AGREE * test.liquid
        ]
        if doubt and not (alike and curable):
            self._keep(KnownTest(test, "waiting", gauged))
            cure = "it waits for a second test that agrees" if curable else "it is not used"
            return Verdict(test, "suspect", f"liquid is {test.liquid:.6g}, {doubt}; check its unit: {cure}")
        taken = [*(known._replace(standing="used") for known in alike), KnownTest(test, "used", gauged)]
        for known in taken:
            self._keep(known)
        return [known.test for known in taken]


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
