"""Everything that the metrics and the status page show, frozen at one moment."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..optimizer import Field, Override
from ..optimizer.fitting import SignalEvent, TestAdvice, WellFit
from .advice.advice import Advice
from .advice.drift import Drift
from .inputs.sources import Source
from .outgoing import Rejection, State
from .state.plant_state import WellReading

DURATION_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0, 30.0, 60.0)


class PlanRecord(NamedTuple):
    time: float
    sequence: int
    value: float
    gain: float | None
    gap: float | None
    seconds: float
    start: str
    trigger: str
    detail: str


class Durations(NamedTuple):
    """A histogram: cumulative counts for `DURATION_BUCKETS` and for infinity."""

    counts: tuple[int, ...] = (0,) * (len(DURATION_BUCKETS) + 1)
    total: float = 0.0

    def plus(self, seconds: float) -> "Durations":
        edges = (*DURATION_BUCKETS, seconds)
        return Durations(
            tuple(n + (seconds <= edge) for n, edge in zip(self.counts, edges, strict=True)),
            self.total + seconds,
        )


@dataclass(frozen=True)
class Snapshot:
    time: float
    field: Field
    """With fitted curves, live pressures, limits and prices."""
    advice: Advice | None
    state: State
    reasons: tuple[str, ...]
    drift: Drift
    fits: Mapping[str, WellFit]
    readings: Mapping[str, WellReading]
    flags: Mapping[str, frozenset[str]]
    stale: tuple[Source, ...]
    overrides: Mapping[str, Override]
    next_tests: tuple[TestAdvice, ...]
    history: tuple[PlanRecord, ...]
    events: tuple[tuple[str, SignalEvent], ...]
    """The latest steps, spikes and gaps, each with its well."""
    rejections: tuple[Rejection, ...]
    faults: Mapping[str, str]
    """What is wrong with the daemon's own parts, by part: broker, subscription, store, solver, field, sparkplug."""
    messages: Mapping[tuple[str, str], int]
    """By kind and outcome."""
    solves: Mapping[tuple[str, str, str], int]
    """By start, trigger and status."""
    durations: Mapping[str, Durations]
    verdicts: Mapping[str, int]
