"""Incoming messages: from bytes to validated values, or to a reason for refusing them."""

import json
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import cache
from types import MappingProxyType
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, ConfigDict, Field, ValidationError, WithJsonSchema, model_validator

from ...optimizer.files.document import describe
from ...optimizer.units import Quantity
from ...optimizer.values import NonNegative, Number, Positive
from ..settings import Section

LARGEST_BATCH = 4 << 20
LARGEST_MESSAGE = 64 << 10
MOST_BATCH_ITEMS = 20_000
DEEPEST = 16
_MILLISECONDS = 1e11
_EARLIEST, _LATEST = 0.0, 32_503_680_000.0


class RejectedError(Exception):
    """A message that is not taken. Its text is the reason."""


def unix_time(value: object) -> float:
    if isinstance(value, str):
        try:
            moment = datetime.fromisoformat(value)
        except ValueError:
            raise ValueError("should be ISO 8601 with a zone, or Unix seconds or milliseconds") from None
        if moment.tzinfo is None:
            raise ValueError("needs a zone, such as Z or +01:00")
        value = moment.timestamp()
    elif isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("should be ISO 8601 with a zone, or Unix seconds or milliseconds")
    elif _MILLISECONDS < value < 1e20:
        value /= 1000
    if not _EARLIEST <= value <= _LATEST:
        raise ValueError("is outside the years 1970 to 2999")
    return float(value)


def _switch(value: object) -> object:
    return bool(value) if value in (0, 1) else value


Time = Annotated[float, BeforeValidator(unix_time), WithJsonSchema({"type": ["string", "number"]})]
Switch = Annotated[
    bool, Field(strict=True), BeforeValidator(_switch), WithJsonSchema({"enum": [True, False, 0, 1]})
]


class Timed(Section):
    time: Time | None = None
    """ISO 8601 with a zone, or Unix seconds or milliseconds."""


# An idle meter reads a little below zero. How far is too far depends on the field, so it is judged later.
Reading = Annotated[Number, WithJsonSchema({"type": "number", "minimum": 0})]


class WellTelemetry(Timed):
    on: Switch | None = None
    injection: Reading | None = None
    outlet_pressure: Reading | None = None
    supply_pressure: Reading | None = None
    liquid: Reading | None = None
    bottomhole_pressure: Reading | None = None


class ManifoldTelemetry(Timed):
    pressure: Reading | None = None
    gas: Reading | None = None


class FlowlineTelemetry(ManifoldTelemetry):
    liquid: Reading | None = None


class SeparatorTelemetry(FlowlineTelemetry):
    oil: Reading | None = None
    water: Reading | None = None
    liquid_capacity: Reading | None = None
    water_capacity: Reading | None = None
    gas_capacity: Reading | None = None


class NetworkTelemetry(Timed):
    suction_pressure: Reading | None = None
    discharge_pressure: Reading | None = None
    gas_import: Reading | None = None
    gas_export: Reading | None = None
    fuel: Reading | None = None
    compressor_capacity: Reading | None = None
    lift_gas_limit: Reading | None = None


class GroupTelemetry(Timed):
    oil_limit: Reading | None = None
    liquid_limit: Reading | None = None
    water_limit: Reading | None = None
    gas_limit: Reading | None = None
    lift_gas_limit: Reading | None = None


class TestWithdrawal(Section):
    """Takes back the well's test of that time."""

    model_config = ConfigDict(extra="ignore")
    time: Time
    withdrawn: Literal[True]


class WellTestMessage(Timed):
    injection: NonNegative
    oil: NonNegative
    water: NonNegative
    gas: NonNegative | None = None
    """Formation gas."""
    outlet_pressure: Positive | None = None
    supply_pressure: Positive | None = None
    bottomhole_pressure: Positive | None = None
    duration: Positive | None = None
    """Hours."""


class PriceUpdate(Section):
    oil: Number | None = None
    gas: Number | None = None
    water: Number | None = None
    lift_gas: Number | None = None
    flare: Number | None = None


class MarketMessage(Timed):
    prices: PriceUpdate = PriceUpdate()
    sales_limit: NonNegative | None = None


class OverrideMessage(Timed):
    mode: Literal["auto", "shut", "fixed", "range"]
    injection: NonNegative | None = None
    min: NonNegative | None = None
    max: NonNegative | None = None
    reason: Annotated[str, Field(strict=True, max_length=500)] | None = None
    until: Time | None = None

    @model_validator(mode="after")
    def _keys_suit_the_mode(self) -> Self:
        if (self.mode == "fixed") != (self.injection is not None):
            raise ValueError("`injection` goes with the mode `fixed`, which needs it")
        if (self.mode == "range") != (self.min is not None or self.max is not None):
            raise ValueError("`min` and `max` go with the mode `range`, which needs at least one")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min, {self.min:g}, is above max, {self.max:g}")
        return self


TELEMETRY: dict[str, type[Timed]] = {
    "well": WellTelemetry,
    "manifold": ManifoldTelemetry,
    "separator": SeparatorTelemetry,
    "network": NetworkTelemetry,
    "flowline": FlowlineTelemetry,
    "group": GroupTelemetry,
}
MODELS: dict[str, type[Section]] = {
    **TELEMETRY,
    "test-withdrawal": TestWithdrawal,
    "test": WellTestMessage,
    "market": MarketMessage,
    "override": OverrideMessage,
}
LIMIT_KEYS = frozenset(
    key for model in TELEMETRY.values() for key in model.model_fields if key.endswith(("_capacity", "_limit"))
)


def signals_of(kind: str) -> list[str]:
    return [name for name in TELEMETRY[kind].model_fields if name != "time"]


def limits_of(kind: str) -> list[str]:
    return [name for name in signals_of(kind) if name in LIMIT_KEYS]


_QUANTITIES: dict[str, Quantity] = {
    "pressure": "pressure",
    **dict.fromkeys(("liquid", "oil", "water"), "liquid"),
    **dict.fromkeys(("gas", "injection", "fuel", "compressor", "import", "export", "sales", "flare"), "gas"),
}


@cache
def quantity_of(signal: str) -> Quantity:
    """By the words of its name. Raises `KeyError` for a signal that has none, so that it cannot pass for a rate."""
    for word in reversed(signal.split("_")):
        if word in _QUANTITIES:
            return _QUANTITIES[word]
    raise KeyError(signal)


_NONE_REFUSED: Mapping[str, str] = MappingProxyType({})


class Message(NamedTuple):
    """A valid message about one thing. `values` holds only the keys that were sent."""

    topic: str
    kind: str
    id: str
    time: float | None
    values: dict[str, Any]
    retained: bool = False
    redelivered: bool = False
    refused: Mapping[str, str] = _NONE_REFUSED
    """The keys that were bad and are left out, each with the cause."""
    place: str = ""
    """Where it is in a batch."""


class Refusal(NamedTuple):
    topic: str
    kind: str
    reason: str
    about: tuple[str, str, str] | None = None
    """For a tag: the kind, id and signal that it is mapped to."""
    of_value: bool = False
    """The tag has a new value, which cannot be used. So its last one no longer stands."""


def parse_json(payload: bytes, limit: int) -> Any:
    if len(payload) > limit:
        raise RejectedError(f"the payload has {len(payload):,} bytes; the limit is {limit:,}")
    try:
        # From bytes, this takes UTF-8, -16 and -32, with or without a byte-order mark.
        data = json.loads(payload)
    except RecursionError:
        raise RejectedError(f"nested deeper than the limit of {DEEPEST} levels") from None
    except ValueError as error:
        raise RejectedError(f"not valid JSON: {error}") from None
    return data


def check_depth(data: Any, depth: int = 0) -> None:
    if isinstance(data, dict | list):
        if depth >= DEEPEST:
            raise RejectedError(f"nested deeper than the limit of {DEEPEST} levels")
        for item in data.values() if isinstance(data, dict) else data:
            check_depth(item, depth + 1)


def causes(refused: Mapping[str, str]) -> str:
    return "; ".join(f"{key}: {cause}" for key, cause in list(refused.items())[:5])


def _without(data: dict[str, Any], places: list[tuple[Any, ...]]) -> dict[str, Any]:
    gone, inner = {place[0] for place in places if len(place) == 1}, [p for p in places if len(p) > 1]
    kept = {key: value for key, value in data.items() if key not in gone}
    for key in {place[0] for place in inner}:
        kept[key] = _without(kept[key], [place[1:] for place in inner if place[0] == key])
    return kept


def validate(
    topic: str,
    kind: str,
    name: str,
    data: Any,
    retained: bool = False,
    redelivered: bool = False,
    place: str = "",
) -> Message:
    """A bad key costs only that key, unless the message would then say something else."""
    withdraws = kind == "test" and isinstance(data, dict) and data.get("withdrawn") is True
    checker, refused = MODELS["test-withdrawal" if withdraws else kind].__pydantic_validator__, _NONE_REFUSED
    try:
        model = checker.validate_python(data)
    except ValidationError as error:
        check_depth(data)
        places = [each["loc"] for each in error.errors()]
        refused = {".".join(map(str, e["loc"]))[:60] or "payload": describe(e) for e in error.errors()}
        vital = {"time", "injection", "oil", "water"} if kind == "test" else set()
        if kind == "override" or any(not each or each[0] in vital for each in places):
            raise RejectedError(causes(refused)) from None
        try:
            model = checker.validate_python(_without(data, places))
        except ValidationError:
            raise RejectedError(causes(refused)) from None
    values = {key: value for key, value in model.__dict__.items() if value is not None}
    if kind == "market":
        values |= values.pop("prices").model_dump(exclude_none=True)
    return Message(topic, kind, name, values.pop("time", None), values, retained, redelivered, refused, place)


def decode(
    topic: str, levels: list[str], payload: bytes, retained: bool, redelivered: bool
) -> Iterator[Message | Refusal]:
    """A payload's messages. One bad item of a batch does not cost the others."""
    kind = "unknown"
    try:
        match levels:
            case ["telemetry", "batch"]:
                kind = "batch"
                yield from _batch(topic, parse_json(payload, LARGEST_BATCH), retained)
                return
            case ["telemetry", known, name] if known in TELEMETRY:
                kind = known
            case ["test" | "override" as known, name]:
                kind = known
            case ["market"]:
                kind, name = "market", ""
            case _:
                raise RejectedError("not a topic that the daemon reads; a / in a name is written %2F")
        yield validate(topic, kind, name, parse_json(payload, LARGEST_MESSAGE), retained, redelivered)
    except RejectedError as error:
        yield Refusal(topic, kind, str(error))


def _batch(topic: str, items: Any, retained: bool) -> Iterator[Message | Refusal]:
    if not isinstance(items, list):
        raise RejectedError("a batch should be a list")
    if len(items) > MOST_BATCH_ITEMS:
        raise RejectedError(f"the batch has {len(items):,} items; the limit is {MOST_BATCH_ITEMS:,}")
    for index, item in enumerate(items):
        try:
            kind, name = (
                (item.pop("kind", None), item.pop("id", None)) if isinstance(item, dict) else (None, None)
            )
            if not (isinstance(kind, str) and kind in TELEMETRY and isinstance(name, str)):
                raise RejectedError(f"needs an `id` as text, and a `kind` among {', '.join(TELEMETRY)}")
            yield validate(topic, kind, name, item, retained, place=f"item {index}: ")
        except RejectedError as error:
            yield Refusal(topic, "batch", f"item {index}: {error}")
