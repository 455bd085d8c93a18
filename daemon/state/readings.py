"""The plant's measurements, smoothed, each with its age."""

from math import inf
from typing import Any

from ...optimizer.fitting import SignalEvent, WellMonitor
from ...optimizer.fitting.meter_stream import Signal
from ...optimizer.units import Units
from ..inputs.sources import Source, Sources
from ..storage.journal import Journal
from ..storage.records import READINGS, WellReading
from ..tuning import UNIT_SWING


class Readings:
    def __init__(self, units: Units, stale_after: float) -> None:
        self._units, self._stale_after = units, stale_after
        self.monitors: dict[str, WellMonitor] = {}
        self.wells: dict[str, WellReading] = {}
        self.flags: dict[str, frozenset[str]] = {}
        self.vouched: dict[Source, bool] = {}
        """Sources whose life a protocol reports. Their silence is not staleness, and their death is."""
        self._meters: dict[Source, dict[str, Signal]] = {}
        self._heard: dict[Source, float] = {}
        self._key_times: dict[Source, dict[str, float]] = {}

    def restore(self, saved: Journal, sources: Sources) -> None:
        for well, reading in (saved.one(READINGS) or {}).items():
            if well in sources.wells:
                self.wells[well], self._heard[sources.find("well", well)] = reading, reading.time

    def adopt(self, sources: Sources) -> None:
        for by_source in (self._meters, self._heard, self.vouched, self._key_times):
            for source in [source for source in by_source if source not in sources]:
                del by_source[source]
        for by_well in (self.monitors, self.wells, self.flags):
            for well in by_well.keys() - sources.wells.keys():
                del by_well[well]

    def take(self, source: Source, values: dict[str, Any], time: float, dated: bool) -> dict[str, Any]:
        """Returns the measurements that were new."""
        times, heard = self._key_times.setdefault(source, {}), self._heard.get(source, -inf)
        time = time if dated else max(time, heard)
        new = {name: value for name, value in values.items() if not dated or time > times.get(name, -inf)}
        if new:
            times |= dict.fromkeys(new, time)
            self._heard[source] = max(heard, time)
            (self._measure_well if source.kind == "well" else self._measure_unit)(source, time, new)
        return new

    def _measure_well(self, source: Source, time: float, measured: dict[str, Any]) -> None:
        well = source.id
        monitor = self.monitors.get(well) or self.monitors.setdefault(well, WellMonitor(self._units))
        monitor.update(time, **measured)
        on = measured.get("on", before.on if (before := self.wells.get(well)) else None)
        self.wells[well] = WellReading(self._heard[source], on, *map(monitor.value, WellReading._fields[2:]))
        if monitor.flags:
            self.flags[well] = monitor.flags
        elif self.flags:
            self.flags.pop(well, None)

    def _measure_unit(self, source: Source, time: float, measured: dict[str, Any]) -> None:
        meters, ignored = self._meters.setdefault(source, {}), list[SignalEvent]()
        for name, value in measured.items():
            if name.endswith("pressure") and not value:
                continue  # no absolute pressure is zero
            if name in meters:
                meters[name].update(time, value, ignored)
            else:
                meters[name] = Signal(name, time, value, UNIT_SWING)

    def level(self, source: Source, name: str, now: float) -> float | None:
        """A manifold's, separator's or network's smoothed reading, if it is fresh and its meter lives."""
        meter = self._meters.get(source, {}).get(name)
        fresh = meter and not meter.frozen and self.vouched.get(source, now - meter.time <= self._stale_after)
        return meter.value if meter and fresh else None

    def stale(self, now: float) -> list[Source]:
        """Sources that have reported and then stopped. One that never reported is not stale."""
        oldest, vouched = now - self._stale_after, self.vouched
        return [source for source, time in self._heard.items() if not vouched.get(source, time >= oldest)]
