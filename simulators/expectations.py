"""What a scenario expects of a replay. `after` and `before` are in seconds from its start."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf
from typing import Annotated, Literal

import pydantic
from pydantic import with_config

from ..optimizer.values import CLOSED, Name, NonNegative
from .plant.settings import Seconds
from .playback import Replay
from .tuning import SMALLEST_MOVE

Count = Annotated[int, pydantic.Field(strict=True, ge=0)]

Trigger = Literal[
    "start", "infeasible", "curve", "pressure", "capacity", "price", "override", "hold", "moves"
]

_SIGNALS = ("injection", "outlet_pressure", "supply_pressure", "liquid")
_WORDS = {
    "status": ("online", "degraded"),
    "verdict": ("accepted", "suspect", "rejected"),
    "flag": ("slugging", "closed", *(f"{how}:{each}" for how in ("frozen", "zeroed") for each in _SIGNALS)),
    "signal": tuple(f"step:{each}" for each in _SIGNALS),
}


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class _Window:
    after: Seconds = 0.0
    before: Seconds = inf

    def holds(self, result: Replay, time: float) -> bool:
        return self.after <= time - result.start < self.before

    @property
    def when(self) -> str:
        return f"from {self.after:g} s to {'the end' if self.before == inf else f'{self.before:g} s'}"


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class _Counted(_Window):
    """With neither bound, at least one is expected."""

    at_least: Count | None = None
    at_most: Count | None = None

    def __post_init__(self) -> None:
        if self.at_most is not None and (self.at_least or 0) > self.at_most:
            raise ValueError("at_least is above at_most")

    def judge(self, count: int, what: str) -> str | None:
        least = int(self.at_most is None) if self.at_least is None else self.at_least
        if count < least:
            return f"expected at least {least} {what} {self.when}, but there were {count}"
        if self.at_most is not None and count > self.at_most:
            return f"expected at most {self.at_most} {what} {self.when}, but there were {count}"
        return None


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Plans(_Counted):
    kind: Literal["plans"]
    trigger: Trigger | None = None
    start: Literal["cold", "warm"] | None = None

    def fault(self, result: Replay) -> str | None:
        count = sum(
            self.holds(result, each.time)
            and self.trigger in (None, each.trigger)
            and self.start in (None, each.plan.start)
            for each in result.advice
        )
        words = (self.start, "plans", self.trigger and f"triggered by {self.trigger}")
        return self.judge(count, " ".join(filter(None, words)))


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Findings(_Counted):
    kind: Literal["status", "verdict", "flag", "signal", "rejected"]
    well: Name | None = None
    what: Name | None = None

    def __post_init__(self) -> None:
        # A word that can match nothing would pass any `at_most`.
        _Counted.__post_init__(self)
        if self.what and self.kind in _WORDS and self.what not in _WORDS[self.kind]:
            raise ValueError(f"what: {self.what!r} should be one of {', '.join(_WORDS[self.kind])}")
        if self.well and self.kind in ("status", "rejected"):
            raise ValueError(f"a report of the kind {self.kind} names no well")

    def fault(self, result: Replay) -> str | None:
        count = sum(
            self.holds(result, each.time)
            and each.kind == self.kind
            and self.well in (None, each.well)
            and self.what in (None, each.what)
            for each in result.findings
        )
        words = (f"{self.kind} reports", self.what and f"of {self.what}", self.well and f"on {self.well}")
        return self.judge(count, " ".join(filter(None, words)))


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Reversals(_Counted):
    """Moves of more than 1% that go against a well's move before."""

    kind: Literal["reversals"]
    well: Name | None = None

    def fault(self, result: Replay) -> str | None:
        rates: dict[str, list[float]] = {}
        for advice in result.advice:
            for well in advice.plan.wells() if self.holds(result, advice.time) else ():
                seen = rates.setdefault(well.id, [well.injection])
                if self.well in (None, well.id) and abs(well.injection - seen[-1]) > SMALLEST_MOVE * seen[-1]:
                    seen.append(well.injection)
        rises = ([after > before for before, after in pairwise(seen)] for seen in rates.values())
        return self.judge(sum(one != other for each in rises for one, other in pairwise(each)), "reversals")


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Setpoint(_Window):
    """What all advice that stands within the window must say."""

    kind: Literal["setpoint"]
    well: Name
    on: pydantic.StrictBool | None = None
    min: NonNegative = 0.0
    max: NonNegative = inf

    def fault(self, result: Replay) -> str | None:
        standing = [each for each in result.advice if each.time - result.start <= self.after][-1:]
        standing += [each for each in result.advice if self.holds(result, each.time)]
        if not standing:
            return f"expected a setpoint for {self.well} {self.when}, but there was no advice"
        for advice in standing:
            well = next(well for well in advice.plan.wells() if well.id == self.well)
            within = self.min * (1 - 1e-6) <= well.injection <= self.max * (1 + 1e-6)
            if not (within and self.on in (None, well.on)):
                wanted = (
                    "off" if self.on is False else f"{'on ' * bool(self.on)}at {self.min:g} to {self.max:g}"
                )
                found = f"at {well.injection:g}" if well.on else "off"
                return f"expected {self.well} {wanted} {self.when}, but plan {advice.sequence} has it {found}"
        return None


Expectation = Annotated[Plans | Findings | Reversals | Setpoint, pydantic.Field(discriminator="kind")]
