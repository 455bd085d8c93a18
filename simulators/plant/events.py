"""What can happen to a plant. `at` is in seconds from the start."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import pydantic
from pydantic import with_config

from ...daemon.inputs.topics import Topics
from ...optimizer import Field, Prices
from ...optimizer.values import CLOSED, Fraction, Name
from ..traffic import Received
from .settings import Seconds

Factor = Annotated[float, pydantic.Field(strict=True, ge=0.01, le=100)]


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Derate:
    """The network is left with this share of its written gas supply. 1 restores it."""

    at: Seconds
    network: Name
    share: Fraction
    kind: Literal["derate"] = "derate"

    def __str__(self) -> str:
        if self.share == 1:
            return f"compressor {self.network} is back at full capacity"
        return f"compressor {self.network} derated to {self.share:.0%}"


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class PriceChange:
    at: Seconds
    prices: Prices
    kind: Literal["prices"] = "prices"

    def __str__(self) -> str:
        return f"prices moved: oil {self.prices.oil:.4g}, gas {self.prices.gas:.3g}"


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Workover:
    """The well's inflow is multiplied by `factor`, which is below 1 for damage. Only a test reveals it."""

    at: Seconds
    well: Name
    factor: Factor
    kind: Literal["workover"] = "workover"

    def __str__(self) -> str:
        return f"{self.well} {'worked over' if self.factor > 1 else 'damaged'}: inflow {self.factor - 1:+.0%}"


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class BackPressure:
    """The separator's pressure rises by about `factor`, as when its gas line fouls."""

    at: Seconds
    separator: Name
    factor: Factor
    kind: Literal["back-pressure"] = "back-pressure"

    def __str__(self) -> str:
        return f"back-pressure on {self.separator} {self.factor - 1:+.0%}"


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class ExtraTest:
    """A well test out of turn. `error` multiplies its rates, and it has no other gross error."""

    at: Seconds
    well: Name
    error: Factor = 1.0
    kind: Literal["test"] = "test"

    def __str__(self) -> str:
        return f"{self.well} tested" + (f", misread by {self.error - 1:+.0%}" if self.error != 1 else "")


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Silence:
    """The well's instruments send nothing for a while."""

    at: Seconds
    well: Name
    duration: Seconds
    kind: Literal["silence"] = "silence"

    def __str__(self) -> str:
        return f"{self.well} stopped reporting"


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class Publish:
    """Any message, such as an override. `topic` is what follows the field's prefix."""

    at: Seconds
    topic: Annotated[str, pydantic.Field(strict=True, pattern=r"^[^#+\x00]{1,1000}$")]
    payload: pydantic.JsonValue
    kind: Literal["publish"] = "publish"

    def __str__(self) -> str:
        return f"{self.topic}: {json.dumps(self.payload)}"

    def message(self, topics: Topics, time: float) -> Received:
        return Received(time, f"{topics.root}/{self.topic}", json.dumps(self.payload).encode())


Event = Annotated[
    Derate | PriceChange | Workover | BackPressure | ExtraTest | Silence | Publish,
    pydantic.Field(discriminator="kind"),
]


def routine_events(field: Field) -> Iterator[Event]:
    """For a day, every four minutes: a derate of each network in turn, and a swing in the oil price."""
    for turn in range(360):
        at, network = 240.0 * turn, field.networks[turn % len(field.networks)].id
        yield Derate(at=at + 30, network=network, share=0.7)
        yield PriceChange(at=at + 90, prices=replace(field.prices, oil=0.85 * field.prices.oil))
        yield Derate(at=at + 150, network=network, share=1.0)
        yield PriceChange(at=at + 210, prices=field.prices)


def unknown_names(item: Any, field: Field) -> Iterator[tuple[str, str]]:
    """The keys of an event or an expectation that name something the field lacks, each with the cause."""
    known = {
        "network": (network.id for network in field.networks),
        "separator": (unit.id for network in field.networks for unit in network.all_separators),
        "well": (well.id for well in field.wells()),
    }
    for key, names in known.items():
        if (name := getattr(item, key, None)) is not None and name not in names:
            yield key, f"the field has no {key} {name!r}"
