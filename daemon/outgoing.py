"""What the daemon publishes. The JSON Schemas are generated from these types."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from datetime import UTC, datetime
from itertools import chain, takewhile
from typing import Literal, NamedTuple, NotRequired

from pydantic_core import to_json
from typing_extensions import TypedDict

from ..optimizer import Plan
from ..optimizer.fitting import GainEstimate, Score, TestAdvice, Verdict
from ..optimizer.units import Units
from .inputs.topics import Topics

State = Literal["online", "degraded", "offline"]


class Publication(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = True


def iso(time: float) -> str:
    return datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


@dataclass(frozen=True, slots=True, kw_only=True)
class PlanMessage(Plan):
    sequence: int
    time: str
    valid_until: str
    trigger: str
    trigger_detail: str
    gain_uncertainty: GainEstimate | None
    """The 90% interval of `gain` from doubt in the curves. It has nothing to do with the solver's gap."""


PLAN_KEYS = tuple(key.name for key in fields(Plan))


class Stamp(TypedDict):
    sequence: int
    time: str
    valid_until: str


class WellSetpoint(Stamp):
    on: bool
    injection: float
    unit: str
    outlet_pressure: NotRequired[float | None]
    """For a choked well: its wellhead pressure, or null while it is off."""
    pressure_unit: NotRequired[str]
    probe: NotRequired[bool]
    """There, and true, while the rate is a step made in order to learn."""


class NetworkSetpoint(Stamp):
    gas_import: float
    gas_export: float
    suction_pressure: float | None
    discharge_pressure: float | None
    units: Units


class ReadyWell(TypedDict):
    id: str
    on: bool
    injection: float
    outlet_pressure: float | None
    """For a choked well."""


class ReadyNetwork(TypedDict):
    id: str
    gas_import: float
    gas_export: float
    suction_pressure: float | None
    discharge_pressure: float | None
    wells: list[ReadyWell]


class ReadyPlan(Stamp):
    """What to do if `network` is left with that capacity. Networks that are not listed keep to plan `sequence`."""

    network: str
    compressor_capacity: float
    units: Units
    gas_sale: float
    shed_order: list[str]
    networks: list[ReadyNetwork]


class Status(TypedDict):
    state: State
    reasons: list[str]


class Rejection(TypedDict):
    topic: str
    reason: str


class VerdictMessage(TypedDict):
    time: str
    injection: float
    oil: float
    water: float
    status: Literal["accepted", "suspect", "rejected"]
    reason: str
    expected_liquid: float | None


class NextTests(TypedDict):
    time: str
    tests: list[TestAdvice]


class ReconciledWell(TypedDict):
    id: str
    oil: float
    water: float
    gas: float


class MeterFactor(TypedDict):
    unit: str
    signal: str
    allocation_factor: float
    """What it measures, over what its wells' fitted curves add up to."""
    believed: bool


class LearnedLine(TypedDict):
    id: str
    theta: float | None
    liquid_weight: float
    table_factor: float | None


class Reconciled(TypedDict):
    time: str
    test_bias: float | None
    meters: list[MeterFactor]
    wells: list[ReconciledWell]
    flowlines: list[LearnedLine]


class Outcome(TypedDict):
    """The change in a network's oil or liquid rate after a plan. `margin` is the meters' 90% interval."""

    sequence: int
    network: str
    signal: str
    promised: float
    measured: float
    margin: float


class ScoreMessage(TypedDict):
    time: str
    tests: Score | None
    test_noise: float
    wander: float
    gains: list[Outcome]


class ProbeReport(TypedDict):
    """`oil` is the volume that the step added, and `cost` the value lost once its gas is paid for.

    Slopes are oil for each unit of gas between the two rates, each with the half-width of its 90% interval.
    """

    well: str
    start: str
    end: str
    outcome: str
    home: float
    injection: float
    oil: float
    cost: float
    slope_before: float
    margin_before: float
    slope: float
    margin: float


def verdict_message(verdict: Verdict) -> VerdictMessage:
    test = verdict.test
    return VerdictMessage(
        time=iso(test.time),
        injection=test.injection,
        oil=test.oil,
        water=test.water,
        status=verdict.status,
        reason=verdict.reason,
        expected_liquid=verdict.expected,
    )


class Publisher:
    """Collects what is to be published, in order."""

    def __init__(self, topics: Topics) -> None:
        self.topics, self._waiting = topics, list[Iterable[Publication]]()

    def send(self, *levels: str, message: object, retain: bool = True) -> Publication:
        publication = Publication(self.topics.make(*levels), encode(message), retain)
        self._waiting.append([publication])
        return publication

    def send_all(self, publications: Iterable[Publication]) -> None:
        """An iterator is run only when it is taken."""
        self._waiting.append(publications)

    def take(self, ready_made: bool = False) -> list[Publication]:
        """With `ready_made`, stop at the first that has yet to be made."""
        count = len([*takewhile(lambda each: not (ready_made and isinstance(each, Iterator)), self._waiting)])
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        return [*chain.from_iterable(taken)]


def encode(message: object) -> bytes:
    return to_json(message, inf_nan_mode="null")
