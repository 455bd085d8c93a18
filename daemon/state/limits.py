"""The limits and prices that the plant has sent, which stand over those of the field file."""

import json
from math import inf

from ..inputs.sources import MARKET, Source, Sources
from ..storage.journal import Journal
from ..storage.records import SENT_VALUE, SentValue
from ..tuning import TICK
from .noisy_limit import NoisyLimit


class Limits:
    def __init__(self, sources: Sources, journal: Journal) -> None:
        self.sources, self._journal = sources, journal
        self._sent: dict[tuple[Source, str], SentValue] = {}
        self._noisy: dict[tuple[Source, str], NoisyLimit] = {}
        self.freed: tuple[Source, str] | None = None
        """A limit that has turned out to be exact, since the last plan left a margin under it."""

    def restore(self, saved: Journal) -> None:
        self._sent = {(sent.source, sent.name): sent for sent in saved.each(SENT_VALUE).values()}
        self.adopt(self.sources)

    def adopt(self, sources: Sources) -> None:
        """Take a new field file. Where it changes a limit or price, it is newer than what the plant sent."""
        self.sources, self._noisy = sources, {}
        for (source, name), sent in list(self._sent.items()):
            if source not in sources:
                del self._sent[source, name]
                self._store(source, name)
            elif (written := sources.written(source, name)) != sent.written:
                self._sent[source, name] = SentValue(source, name, None, sent.time + TICK, written)
                self._store(source, name)

    def _store(self, source: Source, name: str) -> None:
        self._journal.put(SENT_VALUE, self._sent.get((source, name)), json.dumps([*source, name]))

    def time(self, source: Source, name: str) -> float | None:
        return sent.time if (sent := self._sent.get((source, name))) else None

    def in_force(self, source: Source, name: str) -> float:
        sent = self._sent.get((source, name))
        value = sent.value if sent and sent.value is not None else self.sources.written(source, name)
        return inf if value is None else value

    def take(self, source: Source, name: str, value: float, time: float, now: float) -> bool:
        """Set a limit or price. Returns whether that is news."""
        if source == MARKET:
            return self._set(source, name, value, time)
        limit, standing = self._noisy.setdefault((source, name), NoisyLimit()), self.in_force(source, name)
        was_noisy, value = limit.noisy, limit.take(value, standing, now)
        if was_noisy and not limit.noisy and value > standing:
            self.freed = source, name
        return self._set(source, name, value, time)

    def _set(self, source: Source, name: str, value: float, time: float) -> bool:
        before, changed = self._sent.get((source, name)), value != self.in_force(source, name)
        self._sent[source, name] = SentValue(source, name, value, time, self.sources.written(source, name))
        if changed or before is None or before.value is None:
            self._store(source, name)
        if changed:
            self._journal.audit.append((time, "limit", {**source._asdict(), name: value}))
        return changed

    def review(self, now: float) -> set[Source]:
        """Returns the sources of limits that were taken for noise, and have since stood."""
        changed = set()
        for key, limit in self._noisy.items():
            if (word := limit.last_word(now)) is not None and self._set(*key, word, self._sent[key].time):
                self.freed = key
                changed.add(key[0])
        return changed
