"""Does each well give what its gauges suggest? The liquid meters are the witnesses.

A well is compared with how it last ran calmly, its anchor. One whose pressure has jumped, whose meter has
changed, or that is starting, is a suspect. Each suspect makes a claim about lost liquid, and the
separator's meter says how much of those claims is true. From that:

| Its instruments say        | The witness says | So                                    |
|----------------------------|------------------|---------------------------------------|
| pressure jumped            | flow followed    | the pressure is believed              |
| pressure jumped            | flow is the same | the gauge is disputed                 |
| liquid changed or stopped  | total is the same| the meter is disputed                 |
| anything                   | flow has stopped | it is closed, or it has not kicked off|
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

from ....optimizer import Well
from ....optimizer.fitting import WellFit
from ...inputs.sources import Source, Sources
from ...tuning import (
    ANCHOR_EVERY,
    BORNE_OUT,
    CLOSED_WELL_WAIT,
    DISAGREEMENT_SHOWN_AFTER,
    FLOW_LAG,
    JUMP,
    JUMP_SETTLES,
    METER_CHANGE,
    NO_FLOW,
    TOTAL_RESOLUTION,
    TRACKING,
    UNWITNESSED_JUMP_LASTS,
    UPSET,
)
from ..readings import Belief, Readings
from .kickoffs import Kickoffs
from .positions import Positions


class _Anchor(NamedTuple):
    time: float
    rate: float
    outlet: float | None
    meter: float | None
    """Its liquid meter over its curve."""
    liquid: float | None
    gauge: tuple[Source, str]


class _Total(NamedTuple):
    """A separator when it was last calm: its meter over its wells' liquid, and each well's part in that."""

    time: float
    scale: float
    wells: dict[str, float]


class Dry(NamedTuple):
    """A well that takes gas and gives nothing."""

    cause: Literal["closed", "starting", "stalled"]
    since: float
    rate: float


@dataclass
class _Seen:
    """One running well. `before` is its curve's liquid at its anchor's pressure. Shares are of that."""

    well: Well
    source: Source
    rate: float
    gauged_by: tuple[Source, str]
    gauge: float | None
    anchor: _Anchor | None
    before: float
    by_gauge: float
    liquid: float | None
    by_meter: float | None
    starting: bool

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


class FlowCheck:
    def __init__(
        self,
        kickoff_time: float,
        positions: Positions,
        readings: Readings,
        belief: Belief,
        kickoffs: Kickoffs,
    ) -> None:
        self._kickoff_time, self._positions, self._kickoffs = kickoff_time, positions, kickoffs
        self._readings, self._belief = readings, belief
        self._anchors: dict[str, _Anchor] = {}
        self._totals: dict[Source, _Total] = {}
        self._ratios: dict[Source, float] = {}
        self.starting: set[str] = set()
        self.shown_to_flow: set[str] = set()
        """Suspects that a meter has seen flowing."""
        self.released: set[str] = set()
        """Wells that were suspects until the last survey."""
        self.suspects: dict[str, float] = {}
        self.dry: dict[str, Dry] = {}
        self.kept: dict[str, float | None] = {}
        """Wells whose gauge is not taken, each with the pressure that stands in."""
        self.capped: dict[str, float] = {}
        """Wells that get no more gas than this, until a rise in pressure is shown not to be a closed valve."""

    def adopt(self, sources: Sources) -> None:
        for name in (self._anchors.keys() | self.suspects.keys()) - sources.wells.keys():
            self._calm(name)

    def is_odd(self, name: str, now: float) -> bool:
        """A quick look at a new reading, to decide whether its separator needs a survey now."""
        if name in self.suspects or not self._positions.running.get(name):
            return name in self.suspects
        if (anchor := self._anchors.get(name)) is None or name in self.starting:
            return True
        outlet, monitor = self._readings.level(*anchor.gauge, now), self._readings.monitors.get(name)
        if outlet and abs(outlet / (anchor.outlet or inf) - 1) > UPSET:
            return True
        liquid = monitor.signals.get("liquid") if monitor else None
        return bool(liquid and anchor.liquid and liquid.last < NO_FLOW * anchor.liquid)

    def survey(self, separator: Source, sources: Sources, fits: Mapping[str, WellFit], now: float) -> None:
        members = (self._see(fits[name].well, separator, now) for name in sources.members[separator])
        running = [seen for seen in members if seen]
        suspects = [seen for seen in running if seen.suspect]
        share = self._witness(separator, running, suspects, now)
        gauged = [seen for seen in running if seen.gauge and seen.gauged_by[0] == seen.source]
        for seen in running:
            if seen.suspect:
                alike = [
                    each for each in gauged if (each.by_gauge - 1) / (seen.by_gauge - 1 or inf) > BORNE_OUT
                ]
                self._judge(seen, share, len(alike) > max(len(gauged) / 2, 1), now)
            else:
                self._anchor(seen, now)

    def _see(self, well: Well, separator: Source, now: float) -> _Seen | None:
        name, readings, position = well.id, self._readings, self._positions.position(well)
        source, anchor = Source("well", separator.network, name), self._anchors.get(name)
        least = well.injection_range[0] if well.min_stable_injection is None else well.min_stable_injection
        if position is None or well.curve is None or not position.on or position.rate < least:
            self._calm(name, source)
            if position and well.curve:
                self.starting.add(name)
            return None
        monitor = readings.monitors.get(name)
        own = well.flowline or well.choke or (monitor and "outlet_pressure" in monitor.signals)
        gauged_by = (source, "outlet_pressure") if own else (separator, "pressure")
        if anchor and anchor.gauge != gauged_by:
            del self._anchors[name]
            anchor = None
        gauge = readings.level(*gauged_by, now, but_for="flow") or (anchor and anchor.outlet)
        after = float(well.liquid_at(position.rate, gauge))
        before = float(well.liquid_at(position.rate, anchor and anchor.outlet))
        if anchor is None and after >= NO_FLOW * before:
            before = after
        if before <= 0:
            self._calm(name, source)
            return None
        meter = readings.meter(source, "liquid", now, but_for="flow")
        scale = before * ((anchor and anchor.meter) or 1.0)
        liquid = None if meter is None else meter.last if meter.last < NO_FLOW * scale else meter.value
        by_meter = None if liquid is None else liquid / scale
        if by_meter and by_meter >= NO_FLOW and not (anchor and anchor.meter):
            by_meter = (
                after / before if anchor else 1.0
            )  # how far the meter is from the curve is not known yet
        starting = name in self.starting
        return _Seen(
            well,
            source,
            position.rate,
            gauged_by,
            gauge,
            anchor,
            before,
            after / before,
            liquid,
            by_meter,
            starting,
        )

    def _witness(
        self, separator: Source, running: list[_Seen], suspects: list[_Seen], now: float
    ) -> float | None:
        """The share of the suspects' claims that the separator's meter bears out, if it can tell."""
        meter = self._readings.meter(separator, "liquid", now, but_for="flow")
        expected = sum(seen.before for seen in running)
        if meter is None or not expected:
            self._belief.settle(separator, "liquid", "flow")
            return None
        total, claimed = self._totals.get(separator), sum(seen.claim for seen in suspects)
        calm = {seen.well.id: seen.before - seen.claim for seen in running if not seen.suspect}
        if not suspects:
            metered = all(seen.by_meter is not None for seen in running)
            self._calibrate(separator, meter.value / sum(calm.values()), calm, metered, now)
            return None
        if total is None or self._belief.doubted(separator, "liquid"):
            return None
        gone = total.wells.keys() - {seen.well.id for seen in running}
        if any(self._positions.since_switch(name, now) < FLOW_LAG for name in gone):
            return None  # a stopped well is still draining
        # The curves must explain what the other wells have done since, and they are not exact.
        moved = sum(abs(calm.get(name, 0.0) - total.wells.get(name, 0.0)) for name in calm.keys() | gone)
        if abs(claimed) < TOTAL_RESOLUTION * expected + METER_CHANGE * moved:
            return None
        # The level trails a step by a few readings, and the suspects' own meters may not.
        measured = (meter.last if meter.odd_count else meter.value) / total.scale
        return (sum(calm.values()) + sum(seen.before for seen in suspects) - measured) / claimed

    def _calibrate(
        self, separator: Source, ratio: float, wells: dict[str, float], metered: bool, now: float
    ) -> None:
        total, before = self._totals.get(separator), self._ratios.get(separator, inf)
        self._ratios[separator] = ratio
        if metered and total and abs(ratio / total.scale - 1) > METER_CHANGE:
            text = "it has changed, and the meters of its wells have not"
            self._belief.dispute(separator, "liquid", "flow", text, now + FLOW_LAG)
            if now - total.time < UNWITNESSED_JUMP_LASTS:
                return
        self._belief.settle(separator, "liquid", "flow")
        settled = abs(ratio - before) < TOTAL_RESOLUTION * ratio and all(
            self._positions.since_switch(name, now) >= FLOW_LAG
            for name in {*wells, *(total.wells if total else ())}
        )
        if settled and (total is None or now - total.time >= ANCHOR_EVERY):
            self._totals[separator] = _Total(now, ratio, wells)

    def _judge(self, seen: _Seen, share: float | None, others_agree: bool, now: float) -> None:
        name, belief = seen.well.id, self._belief
        since = self.suspects.setdefault(name, now)
        # A fall in pressure is never a sign that the well has stopped.
        by_total = (
            None
            if share is None
            else 1 - (share if seen.claim > 0 else max(share, 0.0)) * seen.claim / seen.before
        )
        flow = by_total if seen.by_meter is None else seen.by_meter
        if (
            seen.meter_changed
            and share is not None
            and share < BORNE_OUT
            and not self._just_started(seen, now)
        ):
            text = "it has changed, and its separator's meter has not"
            belief.dispute(seen.source, "liquid", "flow", text, now + DISAGREEMENT_SHOWN_AFTER)
            flow = by_total
        else:
            belief.settle(seen.source, "liquid", "flow")
        if flow is None and seen.jumped and name in self.dry:
            flow = 0.0  # nothing new is known, and its pressure still says so
        flows = others_agree if flow is None else flow >= NO_FLOW
        (self.shown_to_flow.add if flows else self.shown_to_flow.discard)(name)
        if flow is None or flow >= NO_FLOW:
            self.dry.pop(name, None)
        elif self._stopped(seen, share is not None, now):
            self.kept[name] = seen.anchor and seen.anchor.outlet
            self.capped.pop(name, None)
            belief.settle(seen.source, "outlet_pressure", "flow")
            return
        else:
            flow = None
        if seen.starting and (now - since >= self._kickoff_time or (flow or 0.0) >= 1 - METER_CHANGE):
            self.starting.discard(name)
        believed = not seen.jumped or self._pressure_holds(seen, flow, others_agree, now - since, now)
        if believed:
            self.kept.pop(name, None)
            belief.settle(seen.source, "outlet_pressure", "flow")
        else:
            self.kept[name] = seen.anchor and seen.anchor.outlet
        risen = seen.jumped and seen.by_gauge < 1 and not (others_agree or seen.starting)
        if risen and (believed or flow is None or now - since < FLOW_LAG):
            self.capped.setdefault(name, seen.anchor.rate if seen.anchor else seen.rate)
        else:
            self.capped.pop(name, None)
        wait = UNWITNESSED_JUMP_LASTS if risen and flow is None else JUMP_SETTLES
        if believed and now - since >= wait and not belief.doubted(seen.source, "liquid"):
            self._anchor(seen, now)

    def _just_started(self, seen: _Seen, now: float) -> bool:
        return seen.starting and now - self.suspects[seen.well.id] < FLOW_LAG

    def _pressure_holds(
        self, seen: _Seen, flow: float | None, others_agree: bool, lasted: float, now: float
    ) -> bool:
        if seen.starting and lasted < FLOW_LAG:
            return False  # it is still bleeding down from shut-in
        if seen.by_gauge < NO_FLOW:
            text = "the well could not flow against it" + (", and yet does" if flow else "")
        elif flow is None or others_agree or (1 - flow) / (1 - seen.by_gauge) >= BORNE_OUT:
            return True
        else:
            text = "it has jumped, and the well's flow has not changed"
        self._belief.dispute(seen.source, "outlet_pressure", "flow", text, now + FLOW_LAG)
        return False

    def _stopped(self, seen: _Seen, witnessed: bool, now: float) -> bool:
        """Its meters show no flow. False if nothing else does, so that a meter may simply have died."""
        name, anchor, dry = seen.well.id, seen.anchor, self.dry.get(seen.well.id)
        rise = seen.gauge / anchor.outlet - 1 if seen.gauge and anchor and anchor.outlet else 0.0
        turned_down = anchor is not None and seen.rate < (1 - TRACKING) * anchor.rate
        if not (witnessed or abs(rise) > UPSET or seen.starting or turned_down or dry):
            return False
        # More gas is the cure only where the advice may be the cause, and nothing says that a valve is shut.
        was_closed = name in self._kickoffs.were_closed or (dry is not None and dry.cause == "closed")
        if rise > UPSET or was_closed or not (seen.starting or turned_down):
            if seen.starting and now - self.suspects[name] < FLOW_LAG:
                return True
            dry = self.dry[name] = Dry(
                "closed", dry.since if dry and dry.cause == "closed" else now, seen.rate
            )
            given_up = name in self._kickoffs.raised and self._kickoffs.raised[name].closed
            if not given_up and now - dry.since >= (FLOW_LAG if seen.starting else CLOSED_WELL_WAIT):
                self._kickoffs.closed(name, now)
            return True
        if dry is None or seen.rate > (1 + TRACKING) * dry.rate:
            dry = self.dry[name] = Dry(
                "stalled" if dry and dry.cause == "stalled" else "starting", now, seen.rate
            )
        retried = dry.cause == "stalled"
        if now - dry.since >= (self._kickoff_time if seen.starting or retried else FLOW_LAG):
            self._kickoffs.failed(seen.well, seen.rate, not (seen.starting or retried), now)
            self.dry[name] = Dry("stalled", now, seen.rate)
            self.starting.add(name)
        return True

    def _anchor(self, seen: _Seen, now: float) -> None:
        name, old = seen.well.id, seen.anchor
        if (
            old is None
            or name in self.suspects
            or now - old.time >= ANCHOR_EVERY
            or (seen.liquid and not old.meter)
        ):
            curve = seen.before * seen.by_gauge
            meter = seen.liquid / curve if seen.liquid and curve else None
            self._anchors[name] = _Anchor(now, seen.rate, seen.gauge, meter, seen.liquid, seen.gauged_by)
        elif seen.gauge and old.outlet is None:
            self._anchors[name] = old._replace(outlet=seen.gauge)
        self._kickoffs.flowed(name)
        self._calm(name, seen.source)

    def _calm(self, name: str, source: Source | None = None) -> None:
        self.starting.discard(name)
        self.released.discard(name)
        if self.suspects.pop(name, None) is not None:
            self.released.add(name)
            self.shown_to_flow.discard(name)
            for by_well in (self.dry, self.kept, self.capped):
                by_well.pop(name, None)
            if source:
                self._belief.settle(source, "liquid", "flow")
                self._belief.settle(source, "outlet_pressure", "flow")
