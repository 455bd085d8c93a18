"""What the plant has told us: readings, limits, prices and overrides, each with its time."""

import json
from math import inf
from typing import Any, NamedTuple

from ...optimizer import Field, Override
from ...optimizer.fitting import SignalEvent, WellMonitor
from ...optimizer.fitting.meter_stream import Signal
from ..inputs.messages import Message, RejectedError
from ..inputs.sources import Source, Sources
from ..settings import FreshnessSettings
from ..storage.journal import Journal

LIMIT_KEYS = frozenset(
    {"liquid_capacity", "water_capacity", "gas_capacity", "compressor_capacity", "lift_gas_limit"}
)
_TICK = 1e-3
_CLOCKS_AGREE = 2.0


class WellReading(NamedTuple):
    """A well's latest levels, smoothed and without spikes. A dead meter gives None."""

    time: float
    on: bool | None = None
    injection: float | None = None
    outlet_pressure: float | None = None
    supply_pressure: float | None = None
    liquid: float | None = None


class Declared(NamedTuple):
    """A limit or price that the plant sent. It stands until the plant or the field file changes it."""

    value: float | None
    """None once the field file has changed it. The time is kept, so that the same message cannot return."""
    time: float
    written: float | None


class Order(NamedTuple):
    """The last override message for a well. One that has ended is kept, so that an older one cannot return."""

    time: float
    mode: str
    low: float = 0.0
    high: float | None = None
    reason: str = ""
    until: float | None = None

    def override(self, now: float) -> Override | None:
        if self.mode == "auto" or (self.until is not None and now >= self.until):
            return None
        high = inf if self.high is None else self.high
        return Override(mode=self.mode, low=self.low, high=high, reason=self.reason)  # type: ignore[arg-type]


class PlantState:
    def __init__(
        self, field: Field, sources: Sources, freshness: FreshnessSettings, journal: Journal
    ) -> None:
        self.field, self.sources, self._freshness, self._journal = field, sources, freshness, journal
        self.monitors: dict[str, WellMonitor] = {}
        self.readings: dict[str, WellReading] = {}
        self.flags: dict[str, frozenset[str]] = {}
        self.meters: dict[Source, dict[str, Signal]] = {}
        self.heard: dict[Source, float] = {}
        """When each source last sent a measurement."""
        self.vouched: dict[Source, bool] = {}
        """Sources whose life a protocol reports. Their silence is not staleness, and their death is."""
        self.declared: dict[tuple[Source, str], Declared] = {}
        self.orders: dict[str, Order] = {}
        self._key_times: dict[Source, dict[str, float]] = {}

    def restore(self, saved: Journal) -> None:
        self.orders = {well: Order(*order) for well, order in saved.of_kind("override").items()}
        for key, declared in saved.of_kind("limit").items():
            *source, name = json.loads(key)
            self.declared[Source(*source), name] = Declared(*declared)
        for well, reading in saved.facts.get(("plant", "readings"), {}).items():
            if well in self.sources.wells:
                self.readings[well] = WellReading(*reading)
                self.heard[self.sources.find("well", well)] = reading[0]
        self.adopt(self.field, self.sources)

    def adopt(self, field: Field, sources: Sources) -> None:
        """Take a new field file. Where it changes a limit or price, it is newer than what the plant sent."""
        self.field, self.sources = field, sources
        for (source, name), declared in list(self.declared.items()):
            key = "limit", json.dumps([*source, name])
            if source not in sources:
                del self.declared[source, name]
                self._journal.facts[key] = None
            elif (written := self._written(source, name)) != declared.written:
                self.declared[source, name] = self._journal.facts[key] = Declared(
                    None, declared.time + _TICK, written
                )
        for by_source in (self.meters, self.heard, self.vouched, self._key_times):
            for source in [source for source in by_source if source not in sources]:
                del by_source[source]
        for by_well in (self.monitors, self.readings, self.flags):
            for well in by_well.keys() - sources.wells.keys():
                del by_well[well]

    def _written(self, source: Source, name: str) -> float | None:
        holder: object = self.field if name == "sales_limit" else self.field.prices
        if source.kind != "market":
            holder = network = self.sources.networks[source.network]
            if source.kind == "separator":
                holder = next(unit for unit in network.all_separators if unit.id == source.id)
            elif name == "compressor_capacity":
                holder, name = network.compressor, "capacity"
        value: float = getattr(holder, name)
        return None if value == inf else value

    def time_of(self, message: Message, now: float) -> float | None:
        """The message's time: now for a live one without, and None for a retained one without."""
        if message.time is None:
            return None if message.retained else now
        if message.time > now + self._freshness.future_tolerance:
            raise RejectedError(f"time: {message.time - now:,.0f} s in the future; check the sender's clock")
        return message.time

    def _in_turn(self, message: Message, now: float, last: float | None) -> float | None:
        """As `time_of`, but a message that is of this moment comes after `last`, even if a fast clock set that."""
        time = self.time_of(message, now)
        if time is None or last is None or time > last or message.retained:
            return time
        current = message.time is None or (abs(time - now) <= _CLOCKS_AGREE < (last - now) / 2)
        return last + _TICK if current else time

    def take_telemetry(self, source: Source, message: Message, now: float) -> tuple[dict[str, Any], bool]:
        """Returns the measurements that were new, and whether a limit changed."""
        time = self.time_of(message, now)
        if time is None or (message.retained and now - time > self._freshness.stale_after):
            age = "of unknown age" if time is None else f"{now - time:,.0f} s old"
            raise RejectedError(f"a retained reading {age} is not live data")
        times, measured, limit_changed = self._key_times.setdefault(source, {}), {}, False
        if message.time is None:
            time = max(time, self.heard.get(source, time))
        for name, value in message.values.items():
            if name in LIMIT_KEYS:
                limit_changed |= self.declare(source, name, message, now)
            elif time > times.get(name, -inf) or (message.time is None and time == times[name]):
                times[name], measured[name] = time, value
        if measured:
            self.heard[source] = max(self.heard.get(source, -inf), time)
            if source.kind == "well":
                self._measure_well(source, time, measured)
            else:
                self._measure_unit(source, time, measured)
        return measured, limit_changed

    def _measure_well(self, source: Source, time: float, measured: dict[str, Any]) -> None:
        well = source.id
        monitor = self.monitors.get(well) or self.monitors.setdefault(well, WellMonitor(self.field.units))
        monitor.update(time, **measured)
        before, level = self.readings.get(well), monitor.value
        self.readings[well] = WellReading(
            self.heard[source],
            measured.get("on", before.on if before else None),
            level("injection"),
            level("outlet_pressure"),
            level("supply_pressure"),
            level("liquid"),
        )
        if monitor.flags:
            self.flags[well] = monitor.flags
        elif self.flags:
            self.flags.pop(well, None)

    def _measure_unit(self, source: Source, time: float, measured: dict[str, Any]) -> None:
        meters, ignored = self.meters.setdefault(source, {}), list[SignalEvent]()
        for name, value in measured.items():
            if name.endswith("pressure") and not value:
                continue  # no absolute pressure is zero
            if name in meters:
                meters[name].update(time, value, ignored)
            else:
                meters[name] = Signal(name, time, value, swing_share=0.1)

    def level(self, source: Source, name: str, now: float) -> float | None:
        """A manifold's, separator's or network's smoothed reading, if it is fresh and its meter lives."""
        meter = self.meters.get(source, {}).get(name)
        if (
            meter is None
            or meter.frozen
            or not self.vouched.get(source, now - meter.time <= self._freshness.stale_after)
        ):
            return None
        return meter.value

    def declare(self, source: Source, name: str, message: Message, now: float) -> bool:
        """Set a limit or price, unless a later value stands. Returns whether it changed."""
        before, written = self.declared.get((source, name)), self._written(source, name)
        value, time = message.values[name], self._in_turn(message, now, before.time if before else None)
        if before and (time is None or time < before.time):
            return False
        self.declared[source, name] = declared = Declared(value, time or 0.0, written)
        known = before.value if before else None
        changed = bool(value != (written if known is None else known))
        if changed or known is None:
            self._journal.facts["limit", json.dumps([*source, name])] = declared
        if changed:
            self._journal.audit.append((time or 0.0, "limit", {**source._asdict(), name: value}))
        return changed

    def take_override(self, message: Message, now: float) -> bool:
        values, before = message.values, self.orders.get(message.id)
        time = self._in_turn(message, now, before.time if before else None)
        low, high = (
            values.get("injection", values.get("min", 0.0)),
            values.get("injection", values.get("max")),
        )
        order = Order(time or 0.0, values["mode"], low, high, values.get("reason", ""), values.get("until"))
        if before and (time is None or time < before.time or order == before):
            return False
        self.orders[message.id] = self._journal.facts["override", message.id] = order
        self._journal.audit.append((now, "override", {"well": message.id, **order._asdict()}))
        return True

    def overrides(self, now: float) -> dict[str, Override]:
        standing = ((well, order.override(now)) for well, order in self.orders.items())
        return {well: override for well, override in standing if override and well in self.sources.wells}

    def stale(self, now: float) -> list[Source]:
        """Sources that have reported and then stopped. One that never reported is not stale."""
        oldest, vouched = now - self._freshness.stale_after, self.vouched
        if not vouched:
            return [source for source, time in self.heard.items() if time < oldest]
        return [source for source, time in self.heard.items() if not vouched.get(source, time >= oldest)]
