"""The believed readings, smoothed, and the age of each signal."""

from collections.abc import Iterable, Mapping, Set
from math import inf
from typing import Any

from ....optimizer.fitting import SignalEvent, WellMonitor
from ....optimizer.fitting.meter_stream import Signal
from ....optimizer.units import Units
from ...inputs.messages import quantity_of
from ...inputs.sources import Source, Sources
from ...settings import FreshnessSettings
from ...storage.journal import Journal
from ...storage.records import READINGS, WellReading
from ...tuning import FORGET_SIGNAL_AFTER, PRESSURE_RESOLUTION, SWEEP_EVERY, UNIT_SWING
from .belief import Belief, Ground

_KEYS = frozenset(WellReading._fields)
_MONITORED = WellReading._fields[2:]
"""The signals that a well's monitor judges together. Any other is only smoothed."""
_NO_MARKS: Mapping[str, bool] = {}


def _moved(new: float | None, old: float | None) -> bool:
    return new != old and (new is None or old is None or abs(new - old) > PRESSURE_RESOLUTION * new)


class Readings:
    def __init__(self, units: Units, freshness: FreshnessSettings, belief: Belief) -> None:
        self._units, self._freshness, self._belief = units, freshness, belief
        self.monitors: dict[str, WellMonitor] = {}
        self._wells: dict[str, WellReading] = {}
        self.unshown: set[Source] = set()
        """Wells with readings since their levels were last asked for. They come far more often than that."""
        self._reported: dict[str, WellReading] = {}
        self._changed: set[Source] = set()
        self.flags: dict[str, frozenset[str]] = {}
        self.heard: dict[Source, float] = {}
        """When each source last sent a measurement, believed or not."""
        self.vouched: dict[Source, dict[str, bool]] = {}
        """The signals whose life a protocol reports. Their silence is not staleness, and their death is."""
        self.heard_of: set[tuple[Source, str]] = set()
        """The limits that have come at least once."""
        self.silent: dict[Source, frozenset[str]] = {}
        """The stale signals of sources that still report others."""
        self._meters: dict[Source, dict[str, Signal]] = {}
        self._times: dict[Source, dict[str, float]] = {}
        self._swept, self._soonest = -inf, min(freshness.stale_after, belief.ranges.shortest_life)

    @property
    def wells(self) -> dict[str, WellReading]:
        while self.unshown:
            self._show(self.unshown.pop())
        return self._wells

    def restore(self, saved: Journal, sources: Sources) -> None:
        for well, reading in (saved.one(READINGS) or {}).items():
            if well in sources.wells:
                self._wells[well], self.heard[sources.find("well", well)] = reading, reading.time

    def adopt(self, sources: Sources) -> None:
        self.unshown, self._changed = {source for source in self.unshown if source in sources}, set()
        for by_source in (self._meters, self.heard, self.vouched, self.silent, self._times):
            for source in [source for source in by_source if source not in sources]:
                del by_source[source]
        for by_well in (self.monitors, self.wells, self.flags, self._reported):
            for well in by_well.keys() - sources.wells.keys():
                del by_well[well]

    def hear(self, source: Source, signals: Iterable[str], time: float, dated: bool) -> list[str]:
        """Note that these have come. Returns those that are newer than what is known."""
        times = self._times.get(source) or self._times.setdefault(source, {})
        new = []
        for name in signals:
            if not dated or time > times.get(name, -inf):
                times[name] = time
                new.append(name)
        if new:
            if time > self.heard.get(source, -inf):
                self.heard[source] = time
            if source in self.silent:
                self.silent[source] -= {*new}
        return new

    def take(self, source: Source, values: dict[str, Any], time: float) -> None:
        if source.kind == "well":
            well = source.id
            monitor = self.monitors.get(well) or self.monitors.setdefault(well, WellMonitor(self._units))
            plain = _KEYS.issuperset(values)
            others = {} if plain else {name: values.pop(name) for name in values.keys() - _KEYS}
            monitor.update(time, **values)
            self.unshown.add(source)
            if monitor.flags:
                self.flags[well] = monitor.flags
            elif self.flags:
                self.flags.pop(well, None)
            values = others
        for name, value in values.items():
            if not value and quantity_of(name) == "pressure":
                continue  # no absolute pressure is zero
            if meter := (meters := self._meters.setdefault(source, {})).get(name):
                meter.update(max(time, meter.time), value, list[SignalEvent]())
            else:
                meters[name] = Signal(name, time, value, UNIT_SWING)

    def _show(self, source: Source) -> None:
        well, monitor = source.id, self.monitors[source.id]
        levels = list(map(monitor.value, _MONITORED))
        if source in self._belief.doubts or source in self.silent:
            pairs = zip(_MONITORED, levels, strict=True)
            levels = [level if self._usable(source, name) else None for name, level in pairs]
        on = self._wells[well].on if monitor.on is None and well in self._wells else monitor.on
        new = self._wells[well] = WellReading(self.heard[source], on, *levels)
        old = self._reported.get(well)
        if (
            old is None
            or _moved(new.outlet_pressure, old.outlet_pressure)
            or _moved(new.supply_pressure, old.supply_pressure)
        ):
            self._reported[well] = new
            self._changed.add(source)

    def _usable(self, source: Source, name: str, but_for: Ground | None = None) -> bool:
        return name not in self.silent.get(source, ()) and not self._belief.doubted(source, name, but_for)

    def _streams(self, source: Source) -> Mapping[str, Signal]:
        meters = self._meters.get(source, {})
        monitor = self.monitors.get(source.id) if source.kind == "well" else None
        return meters if monitor is None else monitor.signals | meters if meters else monitor.signals

    def meter(self, source: Source, name: str, now: float, but_for: Ground | None = None) -> Signal | None:
        """A fresh, living and believed signal. Whoever disputes it on a ground can still see it."""
        meter = self._streams(source).get(name)
        if meter is None or meter.frozen or not self._usable(source, name, but_for):
            return None
        if (marks := self.vouched.get(source)) and name in marks:
            return meter if marks[name] else None
        return meter if now - meter.time <= self._stale_after(source, name) else None

    def last_heard(self, source: Source, now: float) -> float:
        """A signal that is vouched for speaks all the time, as long as it has a value."""
        doubts = self._belief.doubts.get(source, ())
        for name, alive in self.vouched.get(source, _NO_MARKS).items():
            if alive and (name, "value") not in doubts:
                return now
        return self.heard.get(source, -inf)

    def level(self, source: Source, name: str, now: float, but_for: Ground | None = None) -> float | None:
        return meter.value if (meter := self.meter(source, name, now, but_for)) else None

    def _stale_after(self, source: Source, name: str) -> float:
        setting = self._belief.ranges.setting(source, name)
        return (setting and setting.stale_after) or self._freshness.stale_after

    def stale(self, now: float) -> list[Source]:
        """Sources that have reported and then stopped. One that never reported is not stale."""
        oldest = now - self._freshness.stale_after
        quiet = (source for source, time in self.heard.items() if time < oldest)
        silent = [source for source in quiet if self.last_heard(source, now) < oldest]
        dead = [source for source, marks in self.vouched.items() if self._has_died(source, marks)]
        return [*dict.fromkeys([*silent, *dead])]

    def _has_died(self, source: Source, marks: Mapping[str, bool]) -> bool:
        if all(marks.values()):
            return False
        return source in self.heard or any((source, name) in self.heard_of for name in marks)

    def expect_moves(self, wells: Set[str], sources: Sources) -> None:
        """These wells have changed for a known cause, and their whole networks will feel it."""
        networks = {sources.network_of(name).id for name in wells & sources.wells.keys()}
        for source in (source for source in (self.heard if networks else ()) if source.network in networks):
            if source.kind == "well" and source.id in self.monitors:
                self.monitors[source.id].expect_move()
            for stream in self._streams(source).values():
                stream.expect_move(own=source.kind != "well" or source.id in wells)

    @property
    def news(self) -> bool:
        return bool(self.unshown or self._changed)

    def review(self, now: float) -> set[Source]:
        """Follow what changes without a message. Returns the sources whose levels have changed."""
        changed, self._belief.changed = self._belief.changed, set()
        if now - self._swept >= min(SWEEP_EVERY, self._freshness.stale_after / 4):
            self._swept = now
            changed.update(source for source in self.heard if self._sweep(source, now))
        self.unshown.update(each for each in changed if each.kind == "well" and each.id in self.monitors)
        while self.unshown:
            self._show(self.unshown.pop())
        changed, self._changed = changed | self._changed, set()
        return changed

    def _sweep(self, source: Source, now: float) -> bool:
        heard = self.heard[source]
        if heard > now + self._freshness.future_tolerance:
            heard = self.heard[source] = now  # stored before the host's clock was set back
        vouched = self.vouched.get(source, _NO_MARKS)
        if vouched:
            heard = self.last_heard(source, now)
        stepped, silent, soonest = False, set(), heard - self._soonest
        for stream in self._streams(source).values():
            stepped |= stream.stand(now)
        for name, time in self._times.get(source, {}).items():
            # `on` is a state, which most systems send only when it changes.
            old = time < soonest and name != "on" and name not in vouched
            if old and heard - time > self._stale_after(source, name):
                silent.add(name)
                self._belief.settle(source, name, "value")
        changed = silent != self.silent.pop(source, set())
        if silent:
            self.silent[source] = frozenset(silent)
        return changed or stepped

    def ever_heard(self, source: Source, signal: str) -> bool:
        return signal in self._times.get(source, ()) or (source, signal) in self.heard_of

    def lately_silent(self, now: float) -> Iterable[tuple[Source, str]]:
        """A tag that has been taken away is reported for a while, and not for ever."""
        for source, names in self.silent.items():
            yield from ((source, n) for n in names if now - self._times[source][n] < FORGET_SIGNAL_AFTER)
