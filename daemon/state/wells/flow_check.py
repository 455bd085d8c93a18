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
    JUMP_SETTLES,
    METER_CHANGE,
    NO_FLOW,
    TRACKING,
    UNWITNESSED_JUMP_LASTS,
    UPSET,
)
from ..readings import Belief, Readings
from .evidence import Anchor, Seen, look_at
from .kickoffs import Kickoffs
from .positions import Positions
from .separator_witness import SeparatorWitness


class Dry(NamedTuple):
    """A well that takes gas and gives nothing."""

    cause: Literal["closed", "starting", "stalled"]
    since: float
    rate: float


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
        self._anchors: dict[str, Anchor] = {}
        self._witness = SeparatorWitness(positions, readings, belief)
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
        share = self._witness.share(separator, running, now)
        gauged = [seen for seen in running if seen.gauge and seen.gauged_by[0] == seen.source]
        for seen in running:
            if seen.suspect:
                alike = [
                    each for each in gauged if (each.by_gauge - 1) / (seen.by_gauge - 1 or inf) > BORNE_OUT
                ]
                self._judge(seen, share, seen.with_vessel or len(alike) > max(len(gauged) / 2, 1), now)
            else:
                self._anchor(seen, now)

    def _see(self, well: Well, separator: Source, now: float) -> Seen | None:
        name, position = well.id, self._positions.position(well)
        source = Source("well", separator.network, name)
        least = well.injection_range[0] if well.min_stable_injection is None else well.min_stable_injection
        if position is None or well.curve is None or not position.on or position.rate < least:
            self._calm(name, source)
            if position and well.curve:
                self.starting.add(name)
            return None
        seen = look_at(
            well,
            position.rate,
            separator,
            self._anchors.get(name),
            name in self.starting,
            self._readings,
            now,
        )
        if seen is None:
            self._calm(name, source)
        return seen

    def _judge(self, seen: Seen, share: float | None, others_agree: bool, now: float) -> None:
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
        if believed and now - since >= (
            UNWITNESSED_JUMP_LASTS if belief.doubted(seen.source, "liquid") else wait
        ):
            self._anchor(seen, now)

    def _just_started(self, seen: Seen, now: float) -> bool:
        return seen.starting and now - self.suspects[seen.well.id] < FLOW_LAG

    def _pressure_holds(
        self, seen: Seen, flow: float | None, others_agree: bool, lasted: float, now: float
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

    def _stopped(self, seen: Seen, witnessed: bool, now: float) -> bool:
        """Its meters show no flow. False if nothing else does, so that a meter may simply have died."""
        name, anchor, dry = seen.well.id, seen.anchor, self.dry.get(seen.well.id)
        rise = seen.gauge / anchor.outlet - 1 if seen.gauge and anchor and anchor.outlet else 0.0
        turned_down = anchor is not None and seen.rate < (1 - TRACKING) * anchor.rate
        if not (witnessed or abs(rise) > UPSET or seen.starting or turned_down or dry):
            return False
        # More gas is the cure only where the advice may be the cause, and nothing says that a valve is shut.
        was_closed = (name in self._kickoffs.were_closed and not seen.gauge) or (
            dry and dry.cause == "closed"
        )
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

    def _anchor(self, seen: Seen, now: float) -> None:
        name, old = seen.well.id, seen.anchor
        if (
            old is None
            or name in self.suspects
            or now - old.time >= ANCHOR_EVERY
            or (seen.liquid and not old.meter)
        ):
            curve = seen.before * seen.by_gauge
            liquid = old.liquid if old and seen.liquid is None else seen.liquid
            meter = seen.liquid / curve if seen.liquid and curve else None
            self._anchors[name] = Anchor(
                now, seen.rate, seen.gauge, meter, liquid, seen.gauged_by, seen.vessel
            )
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
