"""The plant's own topics, Sparkplug metrics and OPC UA nodes, mapped to our signals."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ...optimizer import InputError
from ...optimizer.files.measures import converter
from ..settings import Tag
from .json_path import Step, parse_path
from .messages import Message, Refusal, RejectedError, causes, quantity_of, signals_of, validate
from .sources import Sources

_WORDS = dict.fromkeys(("on", "true", "open", "running"), True)
_WORDS |= dict.fromkeys(("off", "false", "closed", "stopped"), False)
_NAMING = ("topic", "path", "time_path", "quality_path", "sparkplug", "metric", "node")
_NODE = re.compile(r"(ns=\d{1,5};|nsu=[^;]+;)?(i=\d{1,10}|s=.+|g=[0-9A-Fa-f-]{36}|b=[A-Za-z0-9+/=]+)")


class Mapped(NamedTuple):
    """A tag, for one well or unit."""

    tag: Tag
    id: str
    convert: Callable[[float], float] | None
    path: tuple[Step, ...]
    entry: int
    """Its place in the config's list. The wells of a wildcard share it."""

    @property
    def signal(self) -> tuple[str, str, str]:
        return self.tag.kind, self.id, self.tag.signal

    @property
    def address(self) -> str:
        tag = self.tag
        return " ".join(filter(None, (tag.topic, tag.path, tag.sparkplug, tag.metric, tag.node)))

    def read(self, topic: str, value: Any, time: Any = None, retained: bool = False) -> Message | Refusal:
        tag = self.tag
        try:
            if isinstance(value, str):
                try:
                    value = _WORDS[word] if (word := value.strip().lower()) in _WORDS else float(value)
                except ValueError:
                    raise RejectedError(f"{tag.signal}: should be a number, got {value[:60]!r}") from None
            if value is None:
                raise RejectedError(f"{tag.signal}: the value is null")
            if self.convert and type(value) in (int, float) and abs(value) < 1e30:
                value = self.convert(value)
            message = validate(topic, tag.kind, self.id, {"time": time, tag.signal: value}, retained)
            if not message.values:
                raise RejectedError(causes(message.refused))
        except RejectedError as error:
            return self.refusal(topic, str(error), of_value=True)
        return message

    def refusal(self, topic: str, reason: str, of_value: bool = False) -> Refusal:
        return Refusal(topic, "sparkplug" if self.tag.sparkplug else "tag", reason, self.signal, of_value)

    def not_good(self, topic: str, why: str) -> Message:
        """Its signal is then not believed, until a good value comes."""
        return Message(topic, self.tag.kind, self.id, None, {}, refused={self.tag.signal: why})


def _check(tag: Tag) -> None:
    if sum(its is not None for its in (tag.topic, tag.sparkplug, tag.node)) != 1 or (
        tag.sparkplug is None
    ) != (tag.metric is None):
        raise InputError("needs either `topic`, or `node`, or `sparkplug` with `metric`")
    if tag.sparkplug and (tag.sparkplug.count("/") not in (1, 2) or "" in tag.sparkplug.split("/")):
        raise InputError("`sparkplug` should be group/node or group/node/device")
    if tag.node and not _NODE.fullmatch(tag.node):
        raise InputError("`node` should be like ns=2;s=Pad.PT101, ns=2;i=1001 or nsu=urn:plant;s=Pad.PT101")
    if tag.signal not in (signals := signals_of(tag.kind)):
        raise InputError(f"a {tag.kind} has no signal {tag.signal!r}; it has {', '.join(signals)}")
    if tag.signal == "on" and tag.unit:
        raise InputError("`on` takes no unit")
    if "#" in (tag.topic or "") or (tag.topic or "").count("+") > (tag.id is None):
        raise InputError(
            "the only wildcard is one +, for the name of the well or unit, in a tag without `id`"
        )
    for path in (tag.time_path, tag.quality_path):
        parse_path(path or "")


def _each(tag: Tag, sources: Sources) -> Iterator[tuple[str, Tag]]:
    """A tag without an id stands for every well or unit of its kind."""
    if tag.id is not None:
        try:
            sources.find(tag.kind, tag.id)
        except RejectedError as error:
            raise InputError(str(error)) from None
        yield tag.id, tag
        return
    texts = {key: text for key in _NAMING if (text := getattr(tag, key))}
    texts |= {"topic": texts["topic"].replace("+", "{id}")} if tag.topic else {}
    if not any("{id}" in texts.get(key, "") for key in _NAMING if not key.endswith("_path")):
        raise InputError("needs an `id`, or {id} where its address has the name of the well or unit")
    for name in sources.names(tag.kind):
        level = re.sub(r" *[#+/] *", "_", name)  # no level of a topic can hold these
        filled = {key: text.replace("{id}", level if key == "topic" else name) for key, text in texts.items()}
        yield name, tag.model_copy(update=filled)


def _loose(topic: str) -> str:
    """The same for `SMITH_1H` and `Smith 1H`, but not for `W1-1` and `W11`."""
    return re.sub(r"[\s_.#-]+", " ", topic.casefold())


class TagMap:
    def __init__(self, tags: Sequence[Tag], sources: Sources) -> None:
        """Raises `InputError`, naming each tag that does not fit the field."""
        self.all: list[Mapped] = []
        problems = []
        for index, tag in enumerate(tags):
            try:
                _check(tag)
                convert = (
                    converter(tag.unit, quantity_of(tag.signal), sources.field.units) if tag.unit else None
                )
                self.all += [
                    Mapped(its, name, convert, parse_path(its.path or ""), index)
                    for name, its in _each(tag, sources)
                ]
            except InputError as error:
                problems.append(f"tags[{index}] ({tag.topic or tag.metric or tag.node}): {error}")
        if problems:
            raise InputError(problems)
        levels = (tag.topic.split("/") for tag in tags if tag.topic and tag.id is None)
        wide = {
            "/".join("+" if "{id}" in its or "+" in its else its for its in topic): None for topic in levels
        }
        self.filters = [*wide | {tag.topic: None for tag in tags if tag.topic and tag.id is not None}]
        """What to subscribe to."""
        self.by_topic: dict[str, list[Mapped]] = {}
        self.by_node: dict[str, list[Mapped]] = {}
        self.by_metric: dict[str, dict[str, list[Mapped]]] = {}
        """By Sparkplug node or device, then by metric name."""
        for mapped in self.all:
            tag = mapped.tag
            group = (
                self.by_metric.setdefault(tag.sparkplug, {})
                if tag.sparkplug
                else self.by_topic
                if tag.topic
                else self.by_node
            )
            group.setdefault(tag.topic or tag.node or tag.metric or "", []).append(mapped)
        spellings: dict[str, set[str]] = {}
        for mapped in self.all:
            if mapped.tag.topic and mapped.tag.id is None:
                spellings.setdefault(_loose(mapped.tag.topic), set()).add(mapped.tag.topic)
        self._loosely = {key: topics.pop() for key, topics in spellings.items() if len(topics) == 1}

    def on_topic(self, topic: str) -> list[Mapped]:
        """Under a wildcard, a name may differ in case and separators, as long as only one well fits."""
        if topic not in self.by_topic and self._loosely:
            topic = self._loosely.get(_loose(topic), topic)
        return self.by_topic.get(topic, [])
