"""The plant's own topics and Sparkplug metrics, mapped to our signals."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ...optimizer import InputError
from ...optimizer.files.measures import converter
from ...optimizer.units import Units
from ..settings import Tag
from .messages import (
    LARGEST_MESSAGE,
    Message,
    Refusal,
    RejectedError,
    causes,
    check_depth,
    parse_json,
    quantity_of,
    signals_of,
    validate,
)
from .sources import Sources

_STEP = re.compile(r"\.?([^.\[\]]+)|\[(\d{1,6})\]")
_WORDS = dict.fromkeys(("on", "true", "open", "running"), True)
_WORDS |= dict.fromkeys(("off", "false", "closed", "stopped"), False)


class Mapped(NamedTuple):
    tag: Tag
    convert: Callable[[float], float] | None

    def message(self, topic: str, value: Any, time: Any, retained: bool = False) -> Message:
        tag = self.tag
        if isinstance(value, str):
            try:
                value = _WORDS[word] if (word := value.strip().lower()) in _WORDS else float(value)
            except ValueError:
                raise RejectedError(f"{tag.signal}: should be a number, got {value[:60]!r}") from None
        if value is None:
            raise RejectedError(f"{tag.signal}: the value is null")
        if (
            self.convert
            and isinstance(value, int | float)
            and not isinstance(value, bool)
            and abs(value) < 1e30
        ):
            value = self.convert(value)
        message = validate(topic, tag.kind, tag.id, {"time": time, tag.signal: value}, retained)
        if not message.values:
            raise RejectedError(causes(message.refused))
        return message


def _steps(path: str) -> list[str | int]:
    path = path.removeprefix("$")
    if _STEP.sub("", path):
        raise InputError(f"{path!r} is not a path like data.values[0].v")
    return [key or int(index) for key, index in _STEP.findall(path)]


def _pick(data: Any, path: str) -> Any:
    for step in _steps(path):
        if not (
            step in data
            if isinstance(data, dict)
            else isinstance(data, list) and isinstance(step, int) and step < len(data)
        ):
            raise RejectedError(f"the payload has nothing at {path}")
        data = data[step]
    return data


def _map(tag: Tag, units: Units, sources: Sources) -> Mapped:
    signals = signals_of(tag.kind)
    if (tag.topic is None) == (tag.sparkplug is None) or (tag.sparkplug is None) != (tag.metric is None):
        raise InputError("needs either `topic`, or `sparkplug` with `metric`")
    if tag.sparkplug and (tag.sparkplug.count("/") not in (1, 2) or "" in tag.sparkplug.split("/")):
        raise InputError("`sparkplug` should be group/node or group/node/device")
    if tag.signal not in signals:
        raise InputError(f"a {tag.kind} has no signal {tag.signal!r}; it has {', '.join(signals)}")
    if tag.signal == "on" and tag.unit:
        raise InputError("`on` takes no unit")
    try:
        sources.find(tag.kind, tag.id)
    except RejectedError as error:
        raise InputError(str(error)) from None
    for path in (tag.path, tag.time_path):
        _steps(path or "")
    return Mapped(tag, converter(tag.unit, quantity_of(tag.signal), units) if tag.unit else None)


class TagMap:
    def __init__(self, tags: Sequence[Tag], units: Units, sources: Sources) -> None:
        """Raises `InputError`, naming each tag that does not fit the field."""
        self.by_topic: dict[str, list[Mapped]] = defaultdict(list)
        self.by_metric: dict[str, dict[str, list[Mapped]]] = defaultdict(dict)
        """By Sparkplug node or device, then by metric name."""
        problems = []
        for index, tag in enumerate(tags):
            try:
                mapped = _map(tag, units, sources)
            except InputError as error:
                problems.append(f"tags[{index}] ({tag.topic or tag.metric}): {error}")
                continue
            if tag.topic:
                self.by_topic[tag.topic].append(mapped)
            else:
                self.by_metric[tag.sparkplug or ""].setdefault(tag.metric or "", []).append(mapped)
        if problems:
            raise InputError(problems)

    def decode(self, topic: str, payload: bytes, retained: bool) -> Iterator[Message | Refusal]:
        try:
            data = parse_json(payload, LARGEST_MESSAGE)
            check_depth(data)
        except RejectedError as error:
            if len(payload) > 64 or any(mapped.tag.path for mapped in self.by_topic[topic]):
                yield Refusal(topic, "tag", str(error))
                return
            data = payload.decode(errors="replace")
        for mapped in self.by_topic[topic]:
            path, time_path = mapped.tag.path, mapped.tag.time_path
            try:
                yield mapped.message(
                    topic, _pick(data, path or ""), _pick(data, time_path) if time_path else None, retained
                )
            except RejectedError as error:
                yield Refusal(topic, "tag", str(error))
