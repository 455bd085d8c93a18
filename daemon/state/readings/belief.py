"""Whether a reading is believed. Every doubt about one is kept here, with its cause.

`admit` judges each value alone as it arrives. `gauges.py` and `wells/flow_check.py` compare it with its
neighbours later, and `dispute` it here. A signal in doubt has no level, and the status names it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import inf
from typing import Literal, NamedTuple

from ...inputs.messages import LIMIT_KEYS, RejectedError, quantity_of
from ...inputs.sources import Source, Sources
from ...tuning import (
    BELOW_ZERO,
    SENTINELS,
    UNIT_DOUBT_LASTS,
    UNIT_FACTORS,
    UNIT_MATCH,
    USUAL_PRESSURE_FACTOR,
    WIDE_JUMP,
)
from .ranges import Range, Ranges

Ground = Literal["value", "neighbours", "flow", "setpoint", "time"]


class Doubt(NamedTuple):
    text: str
    shown_from: float
    """A disagreement is often one gauge being ahead of another. It is reported only if it lasts."""


@dataclass(slots=True)
class _Gate:
    range: Range
    last: float | None = None
    """The last value that was believed."""
    unit_since: float = inf


class Belief:
    def __init__(self, ranges: Ranges) -> None:
        self.doubts: dict[Source, dict[tuple[str, Ground], Doubt]] = {}
        self.changed: set[Source] = set()
        """Sources with a doubt that has begun or ended, until the levels have followed."""
        self.ranges, self._gates = ranges, dict[Source, dict[str, _Gate]]()

    def adopt(self, sources: Sources, ranges: Ranges) -> None:
        self.ranges, self._gates = ranges, {}
        self.doubts = {source: its for source, its in self.doubts.items() if source in sources}

    def all_ordinary(self, source: Source, values: Mapping[str, float]) -> bool:
        """Nearly every message only repeats the last within noise, and needs no closer look."""
        gates = self._gates.get(source)
        if gates is None or source in self.doubts:
            return False
        for signal, value in values.items():
            if signal != "on":
                if (gate := gates.get(signal)) is None or not _is_ordinary(gate, value):
                    return False
                gate.last = value
        return True

    def admit(self, source: Source, signal: str, value: float, now: float, stopped: bool = False) -> float:
        """The value to use. Raises `RejectedError` with the cause if there is none."""
        gates = self._gates.get(source) or self._gates.setdefault(source, {})
        gate = gates.get(signal) or gates.setdefault(signal, _Gate(self.ranges.of(source, signal)))
        if not _is_ordinary(gate, value):
            if value > gate.range.high:
                gate.range = self.ranges.of(source, signal)  # tests may have raised the curve since
            value = _judge(gate, source, signal, value, now, stopped)
        gate.last, gate.unit_since = value, inf
        if source in self.doubts:
            self.settle(source, signal, "value")
        return value

    def dispute(self, source: Source, signal: str, ground: Ground, text: str, shown_from: float) -> bool:
        """Returns whether the doubt is new. One that stands keeps its words, so that the status is steady."""
        doubts = self.doubts.setdefault(source, {})
        if new := (signal, ground) not in doubts:
            doubts[signal, ground] = Doubt(text, shown_from)
            self.changed.add(source)
        return new

    def settle(self, source: Source, signal: str, ground: Ground) -> None:
        if (doubts := self.doubts.get(source)) and doubts.pop((signal, ground), None):
            self.changed.add(source)
            if not doubts:
                del self.doubts[source]

    def doubted(self, source: Source, signal: str, but_for: Ground | None = None) -> bool:
        doubts = self.doubts.get(source, ())
        return any(name == signal and ground != but_for for name, ground in doubts)

    def shown(self, now: float) -> Iterator[tuple[Source, str, str]]:
        for source, doubts in self.doubts.items():
            yield from ((source, key[0], its.text) for key, its in doubts.items() if now >= its.shown_from)


def _is_ordinary(gate: _Gate, value: float) -> bool:
    if (last := gate.last) is None or value in SENTINELS:
        return False
    return value == last or (
        last / WIDE_JUMP < value < last * WIDE_JUMP and gate.range[0] <= value <= gate.range[1]
    )


def _judge(gate: _Gate, source: Source, signal: str, value: float, now: float, stopped: bool) -> float:
    last, (low, high, size, configured) = gate.last, gate.range
    if -BELOW_ZERO * (size or last or 0.0) <= value < 0 and quantity_of(signal) != "pressure":
        value = 0.0
    if abs(value) in SENTINELS and not (last and abs(value / last - 1) < UNIT_MATCH):
        raise RejectedError(f"{value:.10g} is an instrument's code for no value")
    if value < low or value > high:
        side = f"below {low:.6g}" if value < low else f"above {high:.6g}"
        raise RejectedError(f"{value:.6g} is {side}, the end of its range; check the instrument and its unit")
    # A well's monitor judges the zero of a gauge at its head.
    at_wellhead = source.kind == "well" and signal != "bottomhole_pressure"
    if signal.endswith("pressure") and not value and not at_wellhead:
        raise RejectedError("no absolute pressure is 0")
    # A stopped well's pressures go where they will, and a limit is the plant's word.
    if configured or stopped or not value or signal in LIMIT_KEYS:
        return value
    # A flow that starts from next to nothing may grow by any factor.
    idle = (
        quantity_of(signal) != "pressure"
        and last is not None
        and last < min(value, BELOW_ZERO * (size or 0.0))
    )
    if last and not idle and _is_another_unit(value, last, signal, gate.unit_since < inf):
        gate.unit_since = min(gate.unit_since, now)
        if now - gate.unit_since < UNIT_DOUBT_LASTS:
            raise RejectedError(f"it went from {last:.6g} to {value:.6g} at once, as if its unit had changed")
    wellhead = source.kind == "well" and signal.endswith("pressure")
    if size and wellhead and max(value / size, size / value) > USUAL_PRESSURE_FACTOR:
        raise RejectedError(f"{value:.6g} is far from the field file's {size:.6g}; check its unit")
    return value


def _is_another_unit(value: float, last: float, signal: str, already: bool) -> bool:
    """Once that is suspected, the true value may move a good way without lifting the doubt."""
    jump, slack = max(value / last, last / value), WIDE_JUMP if already else 1 + UNIT_MATCH
    factors = UNIT_FACTORS[quantity_of(signal)]
    return jump >= WIDE_JUMP and any(factor / slack <= jump <= factor * slack for factor in factors)
