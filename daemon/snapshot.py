"""Everything that the metrics and the status page show, frozen at one moment."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

from ..optimizer import Field, Override
from ..optimizer.fitting import SignalEvent, TestAdvice, WellFit
from .advice.advice import Advice
from .advice.drift import Drift
from .advice.issued_advice import PlanRecord
from .advice.reports import Findings
from .advice.solve_counts import Durations
from .inputs.sources import Source
from .outgoing import Rejection, State
from .storage.records import WellReading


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
    """What is wrong with the daemon's own parts, by part, such as broker, intake, store or solver."""
    messages: Mapping[tuple[str, str], int]
    """By kind and outcome."""
    solves: Mapping[tuple[str, str, str], int]
    """By start, trigger and status."""
    durations: Mapping[str, Durations]
    verdicts: Mapping[str, int]
    fallbacks: Mapping[str, int] = dataclasses.field(default_factory=dict)
    not_following: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """The wells that do not do as they are advised, each with how."""
    doubts: tuple[tuple[Source, str, str], ...] = ()
    """What was sent and is not believed: its source, its signal and the cause."""
    over_limit: tuple[tuple[Source, str], ...] = ()
    """The limits that the meters show to be exceeded."""
    learned: Findings = dataclasses.field(default_factory=Findings)
    ready_plans: int = 0
    """How many losses have a plan ready, made from the standing one."""
    ready_plans_used: int = 0
