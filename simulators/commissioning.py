"""What the daemon would hear, and make of it, signal by signal. It neither solves nor publishes advice."""

from typing import NamedTuple

from ..daemon import Settings
from ..daemon.core import Core
from ..daemon.inputs.messages import TELEMETRY, Message, RejectedError
from ..daemon.inputs.sources import Source
from ..optimizer import Field
from .traffic import Received

Signal = tuple[str, str, str]
"""Kind, id and name."""


class Heard(NamedTuple):
    address: str
    signal: Signal
    value: float | None = None
    """In the field's units."""
    time: float | None = None
    """None if nothing was heard."""
    doubt: str | None = None


class Hearing:
    def __init__(self, field: Field, settings: Settings) -> None:
        self.core, self._stale_after = Core(field, settings), settings.freshness.stale_after
        self._heard: dict[Signal, Heard] = {}
        self.strays: dict[str, str] = {}
        """By topic, why a message could not be put down to any signal."""

    def receive(self, received: Received) -> None:
        intake, now, topic = self.core.intake, received.time, received.topic
        messages = list(intake.decode(topic, received.payload, received.retained))
        known = intake.reader.tags.on_topic(topic) or topic.startswith(("spBv1.0/", "$"))
        if not (messages or known) and received.payload:
            self.strays[topic] = "no tag maps it; is the name in it a well of the field?"
        for message in messages:
            intake.take(message, now)
            if isinstance(message, Message):
                self._note(message, now)
            elif message.about:
                self._heard[message.about] = Heard(topic, message.about, None, now, message.reason)
            else:
                self.strays[topic] = message.reason

    def _source(self, kind: str, name: str) -> Source:
        return self.core.state.sources.find(kind, name)

    def _note(self, message: Message, now: float) -> None:
        try:
            self._source(message.kind if message.kind in (*TELEMETRY, "market") else "well", message.id)
        except RejectedError as error:
            self.strays[message.topic] = str(error)
            return
        old = message.retained and now - (message.time or 0.0) > self._stale_after
        for name in (*message.values, *message.refused) if message.kind in TELEMETRY else ():
            signal, why = (message.kind, message.id, name), message.refused.get(name)
            why = why or ("it was retained, and is old or has no time" if old else None)
            self._heard[signal] = Heard(
                message.topic, signal, message.values.get(name), message.time or now, why
            )

    def review(self, now: float) -> None:
        """Compare the gauges with each other, as the daemon does between messages."""
        self.core.work(now, None)
        self.core.publisher.take()
        self.core.journal.take()

    def signals(self) -> list[Heard]:
        """Every mapped tag, and then every signal that came on the daemon's own topics."""
        state, tags = self.core.state, self.core.intake.reader.tags.all
        mapped = {each.signal for each in tags}
        found = [
            self._heard.get(each.signal, Heard("", each.signal))._replace(address=each.address)
            for each in tags
        ]
        found += [each for signal, each in sorted(self._heard.items()) if signal not in mapped]
        stale = set(state.readings.stale(state.clock.steady))
        for place, each in enumerate(found):
            if each.time is not None and not each.doubt:
                source = self._source(*each.signal[:2])
                name, flags = (
                    each.signal[2],
                    state.readings.flags.get(source.id, ()) if source.kind == "well" else (),
                )
                doubts = [
                    its.text for (key, _), its in state.belief.doubts.get(source, {}).items() if key == name
                ]
                doubts += [
                    f"the meter is {flag.partition(':')[0]}" for flag in flags if flag.endswith(f":{name}")
                ]
                doubts += ["its source is stale"] * (source in stale)
                found[place] = each._replace(doubt=doubts[0] if doubts else None)
        return found

    def silent_wells(self) -> list[str]:
        """Those that have neither a tag nor a message."""
        named = {each.signal[1] for each in self.signals() if each.signal[0] == "well"}
        return [well for well in self.core.state.sources.wells if well not in named]
