"""A separator's liquid meter, as the witness of what its wells' instruments claim."""

from math import inf
from typing import NamedTuple

from ...inputs.sources import Source
from ...tuning import (
    ANCHOR_EVERY,
    FLOW_LAG,
    METER_CHANGE,
    TOTAL_RESOLUTION,
    UNWITNESSED_JUMP_LASTS,
)
from ..readings import Belief, Readings
from .evidence import Seen
from .positions import Positions


class _Total(NamedTuple):
    """A separator when it was last calm: its meter over its wells' liquid, and each well's part in that."""

    time: float
    scale: float
    wells: dict[str, float]


class SeparatorWitness:
    def __init__(self, positions: Positions, readings: Readings, belief: Belief) -> None:
        self._positions, self._readings, self._belief = positions, readings, belief
        self._totals: dict[Source, _Total] = {}
        self._ratios: dict[Source, float] = {}

    def share(self, separator: Source, running: list[Seen], now: float) -> float | None:
        """The share of the suspects' claims that the separator's meter bears out, if it can tell."""
        meter = self._readings.meter(separator, "liquid", now, but_for="flow")
        suspects = [seen for seen in running if seen.suspect]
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
