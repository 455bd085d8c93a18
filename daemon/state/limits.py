"""The limits and prices that the plant has sent, which stand over those of the field file."""

import json
from math import inf

from ..inputs.sources import Source, Sources
from ..storage.journal import Journal
from ..storage.records import SENT_VALUE, SentValue
from ..tuning import TICK


class Limits:
    def __init__(self, sources: Sources, journal: Journal) -> None:
        self._sources, self._journal = sources, journal
        self._sent: dict[tuple[Source, str], SentValue] = {}

    def restore(self, saved: Journal) -> None:
        self._sent = {(sent.source, sent.name): sent for sent in saved.each(SENT_VALUE).values()}
        self.adopt(self._sources)

    def adopt(self, sources: Sources) -> None:
        """Take a new field file. Where it changes a limit or price, it is newer than what the plant sent."""
        self._sources = sources
        for (source, name), sent in list(self._sent.items()):
            if source not in sources:
                del self._sent[source, name]
                self._store(source, name)
            elif (written := self._written(source, name)) != sent.written:
                self._sent[source, name] = SentValue(source, name, None, sent.time + TICK, written)
                self._store(source, name)

    def _store(self, source: Source, name: str) -> None:
        self._journal.put(SENT_VALUE, self._sent.get((source, name)), json.dumps([*source, name]))

    def _written(self, source: Source, name: str) -> float | None:
        field = self._sources.field
        holder: object = field if name == "sales_limit" else field.prices
        if source.kind != "market":
            holder = network = self._sources.networks[source.network]
            if source.kind == "separator":
                holder = next(unit for unit in network.all_separators if unit.id == source.id)
            elif name == "compressor_capacity":
                holder, name = network.compressor, "capacity"
        value: float = getattr(holder, name)
        return None if value == inf else value

    def time(self, source: Source, name: str) -> float | None:
        return sent.time if (sent := self._sent.get((source, name))) else None

    def take(self, source: Source, name: str, value: float, time: float | None) -> bool:
        """Set a limit or price, unless a later value stands. Returns whether it changed."""
        before, written = self._sent.get((source, name)), self._written(source, name)
        if before and (time is None or time < before.time):
            return False
        self._sent[source, name] = SentValue(source, name, value, time or 0.0, written)
        known = before.value if before else None
        changed = value != (written if known is None else known)
        if changed or known is None:
            self._store(source, name)
        if changed:
            self._journal.audit.append((time or 0.0, "limit", {**source._asdict(), name: value}))
        return changed

    def sent(self, source: Source, *names: str) -> dict[str, float]:
        found = (self._sent.get((source, name)) for name in names)
        return {its.name: its.value for its in found if its and its.value is not None}
