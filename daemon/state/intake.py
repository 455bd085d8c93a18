"""Messages into the plant's state. Each is counted, and each refusal is reported with its cause."""

from collections import Counter, deque
from collections.abc import Iterator
from math import inf

from ...optimizer.fitting import SignalEvent, WellTest
from ..inputs.messages import LIMIT_KEYS, Message, Refusal, RejectedError, decode
from ..inputs.sources import Source, Sources
from ..inputs.tags import TagMap
from ..outgoing import Publisher, Rejection, verdict_message
from ..settings import Settings
from ..storage.journal import Journal
from ..tuning import CLOCKS_AGREE, REJECTIONS_PER_SECOND, TEST_PRESSURES_WITHIN, TICK
from .plant_state import PlantState

_INPUTS = ("telemetry", "test", "override", "market")


def _text(value: str, most: int) -> str:
    return value[:most].encode(errors="replace").decode()


class Intake:
    def __init__(self, state: PlantState, settings: Settings, publisher: Publisher, journal: Journal) -> None:
        self._state, self._settings, self._publisher, self._journal = state, settings, publisher, journal
        self.tags = TagMap(settings.tags, state.sources.field.units, state.sources)
        self.verdicts: Counter[str] = Counter()
        self.counts: Counter[tuple[str, str]] = Counter()
        self.rejections: deque[Rejection] = deque(maxlen=20)
        self.events: deque[tuple[str, SignalEvent]] = deque(maxlen=100)
        self.last_news = -inf
        """When a test, limit, price or override last changed something."""
        self.news = False
        self._second, self._reported = 0, 0

    def adopt(self, sources: Sources) -> None:
        """Take a new field file. On `InputError` nothing has changed."""
        self.tags = TagMap(self._settings.tags, sources.field.units, sources)
        self._state.adopt(sources)
        self.news = True

    def decode(
        self, topic: str, payload: bytes, retained: bool = False, redelivered: bool = False
    ) -> Iterator[Message | Refusal]:
        if not payload:
            # This is how a retained message is cleared. It says nothing about the plant.
            self.counts["empty", "ignored"] += 1
        elif topic in self.tags.by_topic:
            yield from self.tags.decode(topic, payload, retained)
        elif (levels := self._publisher.topics.levels(topic)) and levels[0] in _INPUTS:
            yield from decode(topic, levels, payload, retained, redelivered)

    def take(self, message: Message | Refusal, now: float) -> None:
        if isinstance(message, Message):
            try:
                self.counts[message.kind, "accepted" if self._apply(message, now) else "duplicate"] += 1
                return
            except RejectedError as error:
                message = Refusal(message.topic, message.kind, str(error))
        self.counts[message.kind, "rejected"] += 1
        self._reported = self._reported + 1 if int(now) == self._second else 1
        self._second = int(now)
        if self._reported <= REJECTIONS_PER_SECOND:
            rejection = Rejection(topic=_text(message.topic, 500), reason=_text(message.reason, 1000))
            self.rejections.append(rejection)
            self._publisher.send("rejected", message=rejection, retain=False)

    def _apply(self, message: Message, now: float) -> bool:
        """Returns False for a message that is already known, or older than what is."""
        state, kind = self._state, message.kind
        source = state.sources.find("well" if kind in ("test", "override") else kind, message.id)
        if kind == "test":
            taken = news = self._test(message, now)
        elif kind == "override":
            time = self._in_turn(message, now, state.overrides.time(source.id))
            taken = news = state.overrides.take(source.id, message.values, time, now)
        elif kind == "market":
            taken = news = self._limits(source, message, list(message.values), now)
        else:
            taken, news = self._telemetry(source, message, now)
        if news:
            self.news, self.last_news = True, now
        return taken

    def _time_of(self, message: Message, now: float) -> float | None:
        """The message's time: now for a live one without, and None for a retained one without."""
        if message.time is None:
            return None if message.retained else now
        if message.time > now + self._settings.freshness.future_tolerance:
            raise RejectedError(f"time: {message.time - now:,.0f} s in the future; check the sender's clock")
        return message.time

    def _in_turn(self, message: Message, now: float, last: float | None) -> float | None:
        """As `_time_of`, but a message that is of this moment comes after `last`, even if a fast clock set that."""
        time = self._time_of(message, now)
        if time is None or last is None or time > last or message.retained:
            return time
        current = message.time is None or (abs(time - now) <= CLOCKS_AGREE < (last - now) / 2)
        return last + TICK if current else time

    def _limits(self, source: Source, message: Message, names: list[str], now: float) -> bool:
        limits, changed = self._state.limits, False
        for name in names:
            time = self._in_turn(message, now, limits.time(source, name))
            changed |= limits.take(source, name, message.values[name], time)
        if changed:
            self._state.live.touch(source)
        return changed

    def _telemetry(self, source: Source, message: Message, now: float) -> tuple[bool, bool]:
        state, well, time = self._state, source.id, self._time_of(message, now)
        if time is None or (message.retained and now - time > self._settings.freshness.stale_after):
            age = "of unknown age" if time is None else f"{now - time:,.0f} s old"
            raise RejectedError(f"a retained reading {age} is not live data")
        news = self._limits(source, message, [name for name in message.values if name in LIMIT_KEYS], now)
        values = {name: value for name, value in message.values.items() if name not in LIMIT_KEYS}
        before = state.readings.wells.get(well)
        if measured := state.readings.take(source, values, time, message.time is not None):
            state.live.touch(source, measured=True)
        if measured and source.kind == "well":
            if before and before.on is not None and measured.get("on", before.on) != before.on:
                state.positions.switched(well, not before.on, now)
            monitor, advised = state.readings.monitors[well], state.positions.advised.get(well)
            monitor.gas_expected = advised is None or advised.injection > 0
            self.events.extend((well, event) for event in monitor.take_events())
            if reading := monitor.take_reading():
                state.curves.add_reading(well, reading, now)
        return bool(measured) or news or not values, news

    def _test(self, message: Message, now: float) -> bool:
        time, values = self._time_of(message, now), dict(message.values)
        if time is None:
            raise RejectedError("a retained test needs a time")
        reading = self._state.readings.wells.get(message.id)
        if reading and abs(reading.time - time) <= TEST_PRESSURES_WITHIN:
            values.setdefault("outlet_pressure", reading.outlet_pressure)
            values.setdefault("supply_pressure", reading.supply_pressure)
        test = WellTest(message.id, time, **values)
        return self._state.curves.add_test(test, message.time is None and message.redelivered)

    def refit(self, now: float, most: int | None) -> bool:
        """Fit up to `most` wells, and publish the verdicts on their new tests. Returns whether a curve is new."""
        state = self._state
        fitted = state.curves.refit(now, most)
        for well, verdicts in fitted.items():
            state.live.touch(state.sources.find("well", well))
            for message in map(verdict_message, verdicts):
                self.verdicts[message["status"]] += 1
                self._journal.audit.append((now, "test", {"well": well, **message}))
                self._publisher.send("verdict", well, message=message, retain=False)
                self.news |= not state.curves.urgent
        return bool(fitted)
