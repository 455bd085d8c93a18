"""Every kind of fact that outlives the process, with its record.

A record is stored as JSON with its names, and validated when it is read. To store a new kind, add its record
and a `Fact` here. A new field needs a default; any other change needs a step in `migrations.py`.
"""

from dataclasses import dataclass
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from ...optimizer import Well
from ...optimizer.fitting import LiveReading, Prediction, WellTest
from ...optimizer.fitting.lines import LineFit
from ...optimizer.fitting.totals import Correction, TotalMeter
from ..inputs.sources import Source

Record = TypeVar("Record")


class WellReading(NamedTuple):
    """A well's latest levels, smoothed and without spikes. A dead meter gives None."""

    time: float
    on: bool | None = None
    injection: float | None = None
    outlet_pressure: float | None = None
    supply_pressure: float | None = None
    liquid: float | None = None


class FlowingPressures(NamedTuple):
    """The pressures that a well is planned at. `offset` is how far its wellhead is above its separator."""

    outlet: float | None = None
    supply: float | None = None
    offset: float | None = None


class SentValue(NamedTuple):
    """A limit or price that the plant sent. It stands until the plant or the field file changes it."""

    source: Source
    name: str
    value: float | None
    """None once the field file has changed it. The time is kept, so that the same message cannot return."""
    time: float
    written: float | None


class Order(NamedTuple):
    """The last override message for a well. One that has ended is kept, so that an older one cannot return."""

    time: float
    mode: str
    low: float = 0.0
    high: float | None = None
    reason: str = ""
    until: float | None = None


class MinimumTime(NamedTuple):
    """A well that started or stopped must stay so until then."""

    on: bool
    until: float


class RaisedKickoff(NamedTuple):
    """What a well needs after it failed to kick off. A rate of None means more than its maximum."""

    rate: float | None
    to_keep_flowing: bool
    time: float
    closed: bool = False
    """It is a closed valve, so no gas will do."""


Standing = Literal["used", "waiting", "withdrawn"]
"""Of a well test: in the fit, waiting for another to confirm it, or corrected or taken back."""


class KnownTest(NamedTuple):
    """A well test, and how it came. These have a table of their own."""

    test: WellTest
    standing: Standing
    gauged: tuple[str, ...] = ()
    """The pressures that were not sent with it, and may have been taken from the well's gauges."""
    last_sent: float | None = None
    """The time of its latest repeat."""


class Branch(NamedTuple):
    """The fall in squared pressure between the compressor and a unit, and the squared flows it was seen at."""

    source: Source
    drop: float
    flow: float
    trunk_flow: float


class StoredFit(NamedTuple):
    """A fitted well. It serves only for the same written well, known by its digest, and count of tests."""

    written: str
    tests: int
    well: Well


class Learned(NamedTuple):
    """A network's total meters, and its flowlines, each with the digest of the line as it was written."""

    meters: list[TotalMeter]
    lines: dict[str, tuple[str, LineFit]]


class Taught(NamedTuple):
    """What plans take from the total meters: factors by well, and by separator the water capacity left free."""

    corrections: dict[str, Correction]
    water_margins: dict[str, float]


class Trim(NamedTuple):
    """The share of a limit that plans may use, because its meter reads more than they predict."""

    source: Source
    name: str
    share: float


Witness = Literal["bottomhole_pressure", "liquid"]
"""The signals that a probe can be judged by, the better first."""


class Probe(NamedTuple):
    """A well that is stepped from `home` to `rate`, with the `reading` of its `signal` and its slope before."""

    well: str
    home: float
    rate: float
    start: float
    reading: float
    price: float
    slope: float
    margin: float
    signal: Witness


@dataclass(frozen=True)
class Fact(Generic[Record]):
    kind: str
    record: type[Record]


# One for each well, or for each limit and price
OVERRIDE = Fact("override", Order)
MINIMUM_TIME = Fact("lock", MinimumTime)
RAISED_KICKOFF = Fact("kickoff", RaisedKickoff)
FIT = Fact("fit", StoredFit)
METER_READINGS = Fact("live", list[LiveReading])
SENT_VALUE = Fact("limit", SentValue)
# One for each network
LEARNED = Fact("learned", Learned)
TAUGHT = Fact("taught", Taught)
# One for the field
PROBES = Fact("probes", list[Probe])
READINGS = Fact("readings", dict[str, WellReading])
PRESSURES = Fact("pressures", dict[str, FlowingPressures])
TRIMS = Fact("trims", list[Trim])
PIPES = Fact("pipes", list[Branch])
PREDICTIONS = Fact("predictions", list[Prediction])
NEWCOMERS = Fact("newcomers", list[str])
SEQUENCE = Fact("sequence", int)
PLAN: Fact[Any] = Fact("plan", object)
"""The `plan` message, which has a format and a reader of its own."""

FACTS: dict[str, Fact[Any]] = {fact.kind: fact for fact in list(globals().values()) if isinstance(fact, Fact)}
