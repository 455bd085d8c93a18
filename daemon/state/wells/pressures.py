"""The pressures that each well is planned at. A pressure measured while it does not flow is never one."""

from math import inf
from typing import NamedTuple

from ....optimizer import Network, NetworkPlan, Well
from ...inputs.sources import Source, Sources
from ...storage.journal import Journal
from ...storage.records import PRESSURES, FlowingPressures
from ...tuning import (
    BLEED_DOWN,
    JUMP,
    LINE_OFFSET_RESOLUTION,
    PRESSURE_RESOLUTION,
    UPSET,
    USUAL_PRESSURE_MEMORY,
)
from ..readings import Readings
from ..readings.ranges import usual_pressure
from .flow_check import FlowCheck
from .positions import Positions
from .retries import retry_wait

_UNKNOWN = FlowingPressures()


class _Wellhead(NamedTuple):
    """A well's own gauge when it last flowed, and how far that was and usually is above the vessel's."""

    time: float
    pressure: float
    vessel: float | None
    usual: float
    high_since: float


def _near(new: FlowingPressures, old: FlowingPressures, size: float) -> bool:
    return all(
        a == b or (a is not None and b is not None and abs(a - b) <= max(size, PRESSURE_RESOLUTION * a))
        for a, b in zip(new, old, strict=True)
    )


class WellPressures:
    def __init__(self, readings: Readings, positions: Positions, flow: FlowCheck) -> None:
        self._readings, self._positions, self._flow = readings, positions, flow
        self.planned: dict[str, FlowingPressures] = {}
        self._stored: dict[str, FlowingPressures] = {}
        self._wellheads: dict[str, _Wellhead] = {}

    def restore(self, saved: Journal) -> None:
        self._stored = saved.one(PRESSURES) or {}

    def update(self, network: Network, well: Well, plan: NetworkPlan | None, now: float) -> None:
        name, readings = well.id, self._readings
        manifold, separator = Sources.units_of(network, well)
        behind = Source("flowline", network.id, well.flowline) if well.flowline else separator
        vessel, piped = readings.level(behind, "pressure", now), network.has_pressure_model
        if vessel is None and piped and plan and not well.flowline:
            vessel = next((unit.pressure for unit in plan.separators if unit.id == separator.id), None)
        old, reading = self.planned.get(name) or self._stored.pop(name, _UNKNOWN), readings.wells.get(name)
        flowing = (
            self._positions.running.get(name, True)
            and self._positions.since_switch(name, now) >= BLEED_DOWN
            and name not in self._flow.kept
            and "closed" not in readings.flags.get(name, ())
        )
        own = self._wellhead(name, reading.outlet_pressure if reading and flowing else None, vessel, now)
        supply = (reading and reading.supply_pressure) or readings.level(manifold, "pressure", now)
        if not flowing:
            # A shut-in casing says little. But a supply that failed, and has come back, must not keep it off.
            usual = usual_pressure(well, "supply_pressure") or 0.0
            failed = old.supply is not None and old.supply < (1 - JUMP) * usual
            back = min(max(supply or 0.0, readings.level(manifold, "pressure", now) or 0.0), usual)
            supply = old.supply and max(old.supply, back if failed else 0.0)
        supply = None if piped else supply or old.supply
        if name in self._flow.kept:
            own = self._flow.kept[name]
        if well.choke:
            new = FlowingPressures(None, supply)  # the plan sets its wellhead
        elif piped or well.flowline:
            offset = old.offset if own is None or vessel is None else own - vessel
            new = FlowingPressures(None if well.flowline else own or old.outlet, supply, offset)
        else:
            # Without a gauge of its own, its separator's serves whether it flows or not.
            shared = name not in self._flow.kept and (flowing or not self._has_gauge(name))
            new = FlowingPressures(own or (vessel if shared else None) or old.outlet, supply)
        size = (LINE_OFFSET_RESOLUTION if well.flowline else PRESSURE_RESOLUTION) * (own or new.outlet or 0.0)
        standing = old._replace(offset=old.offset or 0.0) if well.flowline and new.offset else old
        if name not in self.planned or not _near(new, standing, size):
            self.planned[name] = new

    def _has_gauge(self, name: str) -> bool:
        reading = self._readings.wells.get(name)
        return reading is not None and reading.outlet_pressure is not None

    def _wellhead(self, name: str, gauge: float | None, vessel: float | None, now: float) -> float | None:
        """Its own gauge while it flows. Otherwise what that last read, moved as the vessel has moved since."""
        last = self._wellheads.get(name)
        if gauge is not None:
            usual, high_since = gauge, inf
            if last:
                usual = last.usual + (vessel - last.vessel if vessel and last.vessel else 0.0)
                usual += (gauge - usual) * min((now - last.time) / USUAL_PRESSURE_MEMORY, UPSET)
                high_since = min(last.high_since, now) if gauge > (1 + UPSET) * usual else inf
            self._wellheads[name] = _Wellhead(now, gauge, vessel, usual, high_since)
            return gauge
        if last is None:
            return None
        # The rise may be why the advice stopped the well, and only a restart can show that it is over.
        retry = last.high_since < inf and now - last.time >= retry_wait(last.time - last.high_since)
        moved = vessel - last.vessel if vessel and last.vessel else 0.0
        return max((last.usual if retry else last.pressure) + moved, 0.0) or None
