"""Messages into the plant's state. Each is counted, and each refusal is reported with its cause."""

from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Any

from ...optimizer.fitting import SignalEvent, Verdict, WellTest
from ..inputs.messages import TELEMETRY, Message, Refusal, RejectedError, causes, decode
from ..inputs.sources import MARKET, Sources
from ..inputs.tag_reader import TagReader
from ..inputs.tags import TagMap
from ..outgoing import Publisher, Rejection, iso, verdict_message
from ..settings import Settings
from ..storage.journal import Journal
from ..tuning import REJECTIONS_PER_SECOND, TEST_PRESSURES_WITHIN
from .plant_state import PlantState
from .telemetry import Telemetry, in_turn

_INPUTS = ("telemetry", "test", "override", "market")
_OUT_OF_TURN = "its time is before that of the one in force; check the sender's clock"


def _text(value: str, most: int) -> str:
    return value[:most].encode(errors="replace").decode()


class Intake:
    def __init__(self, state: PlantState, settings: Settings, publisher: Publisher, journal: Journal) -> None:
        self._state, self._settings, self._publisher, self._journal = state, settings, publisher, journal
        self.reader = TagReader(TagMap(settings.tags, state.sources))
        self.verdicts: Counter[str] = Counter()
        self.counts: Counter[tuple[str, str]] = Counter()
        self.rejections: deque[Rejection] = deque(maxlen=20)
        self.events: deque[tuple[str, SignalEvent]] = deque(maxlen=100)
        self.last_news = -inf
        """When a test, limit, price or override last changed something."""
        self.news = False
        self._second, self._reported = 0, 0
        self._telemetry = Telemetry(state, settings.freshness, self._refuse, self.events.append)

    def adopt(self, sources: Sources) -> None:
        """Take a new field file. On `InputError` nothing has changed."""
        tags = TagMap(self._settings.tags, sources)
        self._state.adopt(sources)
        self.reader.adopt(tags)
        self.news = True

    def decode(
        self, topic: str, payload: bytes, retained: bool = False, redelivered: bool = False
    ) -> Iterator[Message | Refusal]:
        if not payload:
            # This is how a retained message is cleared. It says nothing about the plant.
            self.counts["empty", "ignored"] += 1
        elif tagged := self.reader.decode(topic, payload, retained, self._state.clock.wall):
            yield from tagged
        elif (levels := self._publisher.topics.levels(topic)) and levels[0] in _INPUTS:
            yield from decode(topic, levels, payload, retained, redelivered)
        if self.reader.liveness:
            self._vouch()

    def overdue(self, now: float) -> list[Refusal]:
        """What a Sparkplug node has left unsent for too long."""
        self._state.clock.read(now)
        found = list(self.reader.host.tick(self._state.clock.wall)) if self.reader.host else []
        self._vouch()
        return found

    def _vouch(self) -> None:
        state, liveness = self._state, self.reader.liveness
        for (kind, name, signal), alive in liveness.items():
            state.readings.vouched.setdefault(state.sources.find(kind, name), {})[signal] = alive
        liveness.clear()

    def take(self, message: Message | Refusal, now: float) -> None:
        now = self._state.clock.read(now)
        if isinstance(message, Refusal):
            self.counts[message.kind, "rejected"] += 1
            self._refuse(message, message.reason)
            self._doubt(message, now)
            return
        try:
            outcome, news = self._apply(message, now)
            if message.refused:
                self._refuse(message, causes(message.refused))
        except RejectedError as error:
            outcome, news = "rejected", False
            self._refuse(message, str(error))
        self.counts[message.kind, outcome] += 1
        if news:
            self.news, self.last_news = True, now

    def _doubt(self, refusal: Refusal, now: float) -> None:
        if refusal.about and refusal.of_value:
            kind, name, signal = refusal.about
            with suppress(RejectedError):  # it may have left the field while this waited
                source, why = self._state.sources.find(kind, name), refusal.reason.removeprefix(f"{signal}: ")
                self._state.belief.dispute(source, signal, "value", why, now)

    def _refuse(self, message: Message | Refusal, reason: str) -> None:
        second = int(self._state.clock.steady)
        self._reported, self._second = self._reported + 1 if second == self._second else 1, second
        if self._reported <= REJECTIONS_PER_SECOND:
            reason = message.place + reason if isinstance(message, Message) else reason
            rejection = Rejection(topic=_text(message.topic, 500), reason=_text(reason, 1000))
            self.rejections.append(rejection)
            self._publisher.send("rejected", message=rejection, retain=False)

    def _apply(self, message: Message, now: float) -> tuple[str, bool]:
        """The message's outcome, and whether it is news that may call for a plan."""
        state, kind = self._state, message.kind
        if kind in TELEMETRY:
            return self._telemetry.take(state.sources.find(kind, message.id), message, now)
        if not message.values:
            return "rejected" if message.refused else "duplicate", False
        news = {"test": self._test, "override": self._override, "market": self._market}[kind](message, now)
        return "accepted" if news else "duplicate", news

    def _not_ahead(self, message: Message) -> None:
        ahead = (message.time or 0.0) - self._state.clock.wall
        if ahead > self._settings.freshness.future_tolerance:
            raise RejectedError(f"time: {ahead:,.0f} s in the future; check the sender's clock")

    def _market(self, message: Message, now: float) -> bool:
        state, changed = self._state, False
        self._not_ahead(message)
        for name, value in message.values.items():
            last = state.limits.time(MARKET, name)
            time = in_turn(message, state.clock.wall, last)
            if last is None or (time is not None and time >= last):
                changed |= state.limits.take(MARKET, name, value, time or 0.0, now)
                state.belief.settle(MARKET, name, "time")
            elif (
                name == "sales_limit" and value < state.limits.in_force(MARKET, name) and not message.retained
            ):
                state.belief.dispute(MARKET, name, "time", f"a lower one was not used: {_OUT_OF_TURN}", now)
        state.live.touch(MARKET)
        return changed

    def _override(self, message: Message, now: float) -> bool:
        state, well, mode = self._state, message.id, message.values["mode"]
        last = state.overrides.time(well)
        time = in_turn(message, state.clock.wall, last)
        if mode == "auto" and well not in state.sources.wells and last is not None:
            return state.overrides.take(well, message.values, time, state.clock.wall)  # ends an orphan
        source, live = state.sources.find("well", well), not (message.retained or message.redelivered)
        try:
            self._not_ahead(message)
        except RejectedError as error:
            state.belief.dispute(source, "override", "time", f"one was not used: {error}", now)
            raise
        if taken := state.overrides.take(well, message.values, time, state.clock.wall):
            state.belief.settle(source, "override", "time")
            state.wells.following.offer_now(well)
        elif live and time is not None and last is not None and time < last:
            state.belief.dispute(
                source, "override", "time", f"one for {mode} was not used: {_OUT_OF_TURN}", now
            )
        return taken

    def _test(self, message: Message, now: float) -> bool:
        state, well, values = self._state, message.id, message.values
        state.sources.find("well", well)
        if message.time is None and message.retained:
            raise RejectedError("a retained test needs a time")
        self._not_ahead(message)
        time = state.tests.free_time(well, state.clock.wall) if message.time is None else message.time
        if values.get("withdrawn"):
            for test in (gone := state.tests.withdraw(well, time)):
                self._tell(Verdict(test, "rejected", "it was withdrawn"))
                state.curves.tests_changed(well, [])
            return bool(gone)
        test, dated = WellTest(well, time, **values), message.time is not None
        if earlier := state.tests.repeats(test, dated, message.retained or message.redelivered):
            if dated and earlier.time != time:
                self._refuse(
                    message, f"its values are those of the test of {iso(earlier.time)}, which counts once"
                )
            return False
        gauges = {name: value for name, value in self._gauges_at(well, time).items() if name not in values}
        outcome = state.tests.take(replace(test, **gauges), tuple(gauges), state.sources, state.readings, now)
        if isinstance(outcome, Verdict):
            self._tell(outcome)
        state.curves.tests_changed(well, [] if isinstance(outcome, Verdict) else outcome)
        return True

    def _gauges_at(self, well: str, time: float) -> dict[str, Any]:
        reading = self._state.readings.wells.get(well)
        if reading and self._state.wells.flows(well) and abs(reading.time - time) <= TEST_PRESSURES_WITHIN:
            return {"outlet_pressure": reading.outlet_pressure, "supply_pressure": reading.supply_pressure}
        return {}

    def _tell(self, verdict: Verdict) -> None:
        well, message = verdict.test.well, verdict_message(verdict)
        self.verdicts[verdict.status] += 1
        self._journal.audit.append((self._state.clock.wall, "test", {"well": well, **message}))
        self._publisher.send("verdict", well, message=message, retain=False)

    def refit(self, most: int | None) -> bool:
        """Fit up to `most` wells, and publish the verdicts on their new tests. Returns whether a curve is new."""
        state = self._state
        fitted = state.curves.refit(state.clock.steady, most)
        for well, verdicts in fitted.items():
            state.live.touch(source := state.sources.find("well", well))
            state.learning.refitted(source.network)
            for verdict in verdicts:
                self._tell(verdict)
            self.news |= bool(verdicts) and not state.curves.urgent
        return bool(fitted)
