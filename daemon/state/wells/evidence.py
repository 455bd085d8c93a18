"""What one running well's own instruments say of its flow, against how it last ran calmly."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from ....optimizer import Well
from ...inputs.sources import Source
from ...tuning import (
    BORNE_OUT,
    JUMP,
    METER_CHANGE,
    NO_FLOW,
)
from ..readings import Readings


class Anchor(NamedTuple):
    """How a well last ran calmly."""

    time: float
    rate: float
    outlet: float | None
    meter: float | None
    """Its liquid meter over its curve."""
    liquid: float | None
    gauge: tuple[Source, str]
    vessel: float | None


@dataclass
class Seen:
    """One running well. `before` is its curve's liquid at its anchor's pressure. Shares are of that."""

    well: Well
    source: Source
    rate: float
    gauged_by: tuple[Source, str]
    gauge: float | None
    anchor: Anchor | None
    before: float
    by_gauge: float
    liquid: float | None
    by_meter: float | None
    starting: bool
    vessel: float | None

    @property
    def with_vessel(self) -> bool:
        """Its own gauge has moved as its separator's has."""
        anchor = self.anchor
        if not (anchor and anchor.outlet and anchor.vessel and self.gauge and self.vessel):
            return False
        own = self.gauged_by[0] == self.source
        return own and (self.vessel - anchor.vessel) / (self.gauge - anchor.outlet or inf) > 1 - BORNE_OUT

    @property
    def jumped(self) -> bool:
        return abs(self.by_gauge - 1) > JUMP and (self.anchor is not None or self.by_gauge < NO_FLOW)

    @property
    def meter_changed(self) -> bool:
        """By more than its pressure explains."""
        ends = (1.0, self.by_gauge)
        return self.by_meter is not None and not (
            min(ends) - METER_CHANGE <= self.by_meter <= max(ends) + METER_CHANGE and self.by_meter >= NO_FLOW
        )

    @property
    def suspect(self) -> bool:
        return self.starting or self.jumped or self.meter_changed

    @property
    def claim(self) -> float:
        """The liquid that its own instruments say it has lost."""
        unmetered = 0.0 if self.starting else self.by_gauge
        return self.before * (1 - (unmetered if self.by_meter is None else self.by_meter))


def look_at(
    well: Well,
    rate: float,
    separator: Source,
    anchor: Anchor | None,
    starting: bool,
    readings: Readings,
    now: float,
) -> Seen | None:
    """None where its curve gives nothing to compare with."""
    source = Source("well", separator.network, well.id)
    monitor = readings.monitors.get(well.id)
    own = well.flowline or well.choke or (monitor and "outlet_pressure" in monitor.signals)
    gauged_by = (source, "outlet_pressure") if own else (separator, "pressure")
    if anchor and anchor.gauge != gauged_by:
        anchor = None
    gauge = readings.level(*gauged_by, now, but_for="flow") or (anchor and anchor.outlet)
    after = float(well.liquid_at(rate, gauge))
    before = float(well.liquid_at(rate, anchor and anchor.outlet))
    if anchor is None and after >= NO_FLOW * before:
        before = after
    if before <= 0:
        return None
    meter = readings.meter(source, "liquid", now, but_for="flow")
    scale = before * ((anchor and anchor.meter) or 1.0)
    liquid = None if meter is None else meter.last if meter.last < NO_FLOW * scale else meter.value
    if anchor and anchor.liquid == 0 and not liquid:
        liquid = None  # a dead meter, which the monitor reports
    by_meter = None if liquid is None else liquid / scale
    if by_meter and by_meter >= NO_FLOW and not (anchor and anchor.meter):
        # How far the meter is from the curve is not known yet.
        by_meter = after / before if anchor else 1.0
    by_gauge, vessel = after / before, readings.level(separator, "pressure", now)
    return Seen(
        well, source, rate, gauged_by, gauge, anchor, before, by_gauge, liquid, by_meter, starting, vessel
    )
