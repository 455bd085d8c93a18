"""Messages into the plant's state. Each is counted, and each refusal is reported with its cause."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from math import inf

from ...optimizer.fitting import SignalEvent, WellTest
from ..inputs.messages import Message, Refusal, RejectedError, decode
from ..inputs.sources import Source
from ..inputs.tags import TagMap
from ..inputs.topics import Topics
from ..outgoing import Publication, Rejection, encode
from .fitted_curves import FittedCurves
from .live_field import LiveField
from .plant_state import PlantState
from .positions import Positions

REJECTIONS_PER_SECOND = 50
_SAME_CONDITIONS = 6 * 3600.0


def _text(value: str, most: int) -> str:
    return value[:most].encode(errors="replace").decode()


class Intake:
    def __init__(
        self,
        topics: Topics,
        tags: TagMap,
        state: PlantState,
        curves: FittedCurves,
        live: LiveField,
        positions: Positions,
        publish: Callable[[Publication], None],
    ) -> None:
        self.topics, self.tags, self._publish = topics, tags, publish
        self._state, self._curves, self._live, self._positions = state, curves, live, positions
        self.counts: Counter[tuple[str, str]] = Counter()
        self.rejections: deque[Rejection] = deque(maxlen=20)
        self.events: deque[tuple[str, SignalEvent]] = deque(maxlen=100)
        self.last_news = -inf
        """When a test, limit, price or override last changed something."""
        self.news = False
        self._second, self._reported = 0, 0

    def decode(
        self, topic: str, payload: bytes, retained: bool = False, redelivered: bool = False
    ) -> Iterator[Message | Refusal]:
        if not payload:
            # This is how a retained message is cleared. It says nothing about the plant.
            self.counts["empty", "ignored"] += 1
        elif topic in self.tags.by_topic:
            yield from self.tags.decode(topic, payload, retained)
        elif (levels := self.topics.levels(topic)) and levels[0] in (
            "telemetry",
            "test",
            "override",
            "market",
        ):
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
            self._publish(Publication(self.topics.make("rejected"), encode(rejection), retain=False))

    def _apply(self, message: Message, now: float) -> bool:
        """Returns False for a message that is already known, or older than what is."""
        state, kind = self._state, message.kind
        source = state.sources.find("well" if kind in ("test", "override") else kind, message.id)
        if kind == "test":
            taken = news = self._test(message, now)
        elif kind == "override":
            taken = news = state.take_override(message, now)
        elif kind == "market":
            taken = news = sum(state.declare(source, name, message, now) for name in message.values) > 0
            self._live.touch(source)
        else:
            taken, news = self._telemetry(source, message, now)
        if news:
            self.news, self.last_news = True, now
        return taken

    def _telemetry(self, source: Source, message: Message, now: float) -> tuple[bool, bool]:
        state, well = self._state, source.id
        before = state.readings.get(well) if source.kind == "well" else None
        measured, news = state.take_telemetry(source, message, now)
        if measured or news:
            self._live.touch(source, bool(measured))
        if measured and source.kind == "well":
            if before and before.on is not None and measured.get("on", before.on) != before.on:
                self._positions.switched(well, not before.on, now)
            monitor, advised = state.monitors[well], self._positions.advised.get(well)
            monitor.gas_expected = advised is None or advised.injection > 0
            self.events.extend((well, event) for event in monitor.take_events())
            if reading := monitor.take_reading():
                self._curves.add_reading(well, reading, now)
        limits_only = not measured and all(key.endswith(("capacity", "limit")) for key in message.values)
        return bool(measured) or news or limits_only, news

    def _test(self, message: Message, now: float) -> bool:
        time, values = self._state.time_of(message, now), dict(message.values)
        if time is None:
            raise RejectedError("a retained test needs a time")
        reading = self._state.readings.get(message.id)
        if reading and abs(reading.time - time) <= _SAME_CONDITIONS:
            values.setdefault("outlet_pressure", reading.outlet_pressure)
            values.setdefault("supply_pressure", reading.supply_pressure)
        return self._curves.add_test(
            WellTest(message.id, time, **values), message.time is None and message.redelivered
        )
