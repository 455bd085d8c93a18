"""The config keys that shape the advice. A replay takes these alone."""

from math import inf
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from ..optimizer import MoveLimits, SolveOptions
from ..optimizer.options import MOST_WORKERS
from ..optimizer.plan import Method
from ..optimizer.values import Name, NonNegative, Positive

Share = Annotated[float, Field(strict=True, gt=0, lt=1)]
SourceKind = Literal["well", "manifold", "separator", "network", "flowline", "group"]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


def _no_wildcards(topic: str) -> str:
    if "+" in topic or "#" in topic:
        raise ValueError("must not hold the wildcards + or #")
    return topic


Address = Annotated[str, Field(strict=True, min_length=1, max_length=1000, pattern=r"^[^\x00-\x1f]+$")]
Topic = Annotated[Address, AfterValidator(_no_wildcards)]


class SolverSettings(Section):
    method: Method = "tr"
    gap: Annotated[float, Field(strict=True, ge=0, lt=1)] = 1e-4
    time_limit: Annotated[Positive, Field(le=86_400)] = 20.0
    """Seconds. A solver that has not answered after twice this, plus five seconds, is restarted."""
    workers: Annotated[int, Field(strict=True, ge=1, le=MOST_WORKERS)] = 1
    cluster: str | None = None
    """A Dask scheduler's address, or `local`."""
    prove: Annotated[bool, Field(strict=True)] = False
    """Spend the time limit on a bound that assumes nothing."""

    def options(self) -> SolveOptions:
        return SolveOptions(**self.model_dump())


class DriftSettings(Section):
    threshold: Share = 0.02
    """The relative change in one well, limit or price that leads to a solve. A quarter of it, field-wide, does too."""
    settle: NonNegative = 1.0
    """Seconds without a new test, limit, price or override before solving, so that a burst is one solve."""


class MoveSettings(Section):
    max_step: NonNegative | None = None
    """The most that one plan changes a flowing well's injection."""
    deadband: NonNegative = 0.0
    """The least that it changes it, if at all."""
    start_cost: NonNegative = 0.0
    """The gain per day that starting a well must bring."""
    stop_cost: NonNegative = 0.0
    min_on_time: NonNegative = 0.0
    """Seconds."""
    min_off_time: NonNegative = 0.0
    max_moves: Annotated[int, Field(strict=True, ge=0)] | None = None
    """Wells moved by one plan."""
    interval: Positive = 600.0
    """Seconds until the next plan, when `max_step` or `max_moves` held the last one back."""
    confidence: Annotated[float, Field(strict=True, ge=0, lt=1)] = 0.8
    """How likely a plan must be to be truly better, where no limit is at stake. With 0 every plan is advised."""

    def limits(self) -> MoveLimits:
        return MoveLimits(
            max_step=inf if self.max_step is None else self.max_step,
            deadband=self.deadband,
            start_cost=self.start_cost,
            stop_cost=self.stop_cost,
            max_moves=self.max_moves,
        )


class FreshnessSettings(Section):
    stale_after: Positive = 900.0
    """Seconds after its last reading at which a source is stale."""
    advice_valid_for: Positive = 900.0
    """Seconds. Advice that still holds is renewed when half of this is left."""
    future_tolerance: NonNegative = 120.0
    """Seconds by which a message's time may be ahead of the daemon's clock."""


class ProbingSettings(Section):
    step: Annotated[float, Field(strict=True, ge=0.05, le=0.5)] = 0.15
    """The most that a probe changes a well's gas, as a share of it."""
    wells: Annotated[int, Field(strict=True, ge=1)] = 4
    """Wells probed at one time."""
    hold: Annotated[float, Field(strict=True, ge=7_200, le=30 * 86_400)] = 43_200.0
    """Seconds that a step is held. The first hour is left for the well to settle."""


class FollowingSettings(Section):
    patience: Positive | None = 600.0
    """Seconds that a well may stay away from its setpoint. With null, setpoints are not compared with the plant."""
    kickoff_time: Positive = 1800.0
    """Seconds that a started well may take to give liquid."""


class SignalSettings(Section):
    """What one signal can read, in the field's units, in place of what the field file suggests."""

    kind: SourceKind = "well"
    id: Name | None = None
    """Without it, this holds for every source of the kind."""
    signal: Name
    min: NonNegative | None = None
    max: NonNegative | None = None
    stale_after: Positive | None = None
    """Seconds; for a signal that is sent only when it changes, or seldom."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min, {self.min:g}, is above max, {self.max:g}")
        return self


class Tag(Section):
    """One of the plant's own tags, and the signal that it is."""

    topic: Address | None = None
    path: Address | Literal[""] | None = None
    """Where the value is in a JSON payload, as in `values[id=PT-101].v`. Without it the payload is a bare value."""
    time_path: Address | Literal[""] | None = None
    """From the top of the payload, or with a leading dot from beside the value. Likewise `quality_path`."""
    quality_path: Address | None = None
    good: tuple[str | int | bool | None, ...] = ()
    """More marks of good quality, beside the usual ones. With null, a value that has no mark is good."""
    node: Address | None = None
    """In place of `topic`: an OPC UA node, as in `ns=2;s=Pad.PT101`."""
    sparkplug: Topic | None = None
    """In place of `topic`: `group/node` or `group/node/device`."""
    metric: Annotated[str, Field(strict=True, min_length=1, max_length=1000)] | None = None
    kind: SourceKind = "well"
    id: Name | None = None
    """Without it the tag is for every well or unit, whose name stands in place of `{id}`, or of + in a topic."""
    signal: Name
    unit: Name | None = None
    """Such as `barg`, `kPa` or `MMscf/d`. Without it the value is in the field's units."""


class Loss(Section):
    """A loss of compression that a plan is kept ready for."""

    network: Name | None = None
    """Without it, each network in turn."""
    share: Annotated[float, Field(strict=True, ge=0, lt=1)]
    """Of its capacity that is left."""


class Settings(Section):
    prefix: Topic = "gaslift"
    """Topics are under `<prefix>/<field name>/`."""
    solver: SolverSettings = SolverSettings()
    drift: DriftSettings = DriftSettings()
    moves: MoveSettings = MoveSettings()
    freshness: FreshnessSettings = FreshnessSettings()
    tags: tuple[Tag, ...] = ()
    signals: tuple[SignalSettings, ...] = ()
    following: FollowingSettings = FollowingSettings()
    probing: ProbingSettings | None = None
    ready_plans: Annotated[tuple[Loss, ...], Field(max_length=10_000)] = (Loss(share=0.5), Loss(share=0.0))
