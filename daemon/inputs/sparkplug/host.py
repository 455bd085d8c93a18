"""Reading edge nodes: births, aliases, quality, deaths and gaps. It does no I/O and is given the time."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from ..messages import Message, Refusal, RejectedError
from ..tags import Mapped
from . import codec, tuning
from .codec import NAMESPACE, REBIRTH, Type

log = logging.getLogger(__name__)


@dataclass
class _Node:
    born: bool = False
    session: int | None = None
    sequence: int = 0
    asked: float = -inf
    aliases: dict[str, dict[int, str]] = field(default_factory=dict)
    types: dict[str, dict[str, int]] = field(default_factory=dict)
    """By living node or device, then by metric name."""
    early: dict[int, "_Arrival"] = field(default_factory=dict)
    """By sequence number, the messages that wait for one before them."""
    clock_is_off: bool = False


class _Arrival(NamedTuple):
    topic: str
    verb: str
    owner: str
    payload: Any
    time: float


class Host:
    """The only thing that it ever publishes is a node's rebirth request."""

    def __init__(
        self, tags: dict[str, dict[str, list[Mapped]]], liveness: dict[tuple[str, str, str], bool]
    ) -> None:
        self.tags = tags
        self._nodes = {"/".join(owner.split("/")[:2]): _Node() for owner in tags}
        self.liveness = liveness
        """By kind, id and signal, whether its metric is alive and good."""
        self.requests: dict[str, bytes] = {}
        """By topic."""

    def filters(self) -> list[str]:
        return [f"{NAMESPACE}/{name.replace('/', '/+/')}/#" for name in self._nodes]

    def lost(self) -> None:
        """The connection is gone, so anything may have been missed."""
        for name, node in self._nodes.items():
            self._bury(node, name)
            node.asked = -inf

    def tick(self, now: float) -> Iterator[Refusal]:
        """Give up on lost messages, and ask for missing births."""
        for name, node in self._nodes.items():
            first = next(iter(node.early.values()), None)
            if first and abs(now - first.time) > tuning.REORDER_WINDOW:
                yield self._start_over(
                    node, name, first.topic, f"message {(node.sequence + 1) % 256} was lost", now
                )
            if not node.born and now >= node.asked + (tuning.REBIRTH_EVERY if node.session is None else inf):
                self._ask_rebirth(node, name, now)

    def _start_over(self, node: _Node, name: str, topic: str, why: str, now: float) -> Refusal:
        self._bury(node, name)
        self._ask_rebirth(node, name, now)
        return Refusal(topic, "sparkplug", f"{why}; asking for a rebirth")

    def _ask_rebirth(self, node: _Node, name: str, now: float) -> None:
        if now >= node.asked + tuning.REBIRTH_EVERY:
            node.asked = now
            topic = f"{NAMESPACE}/{name.replace('/', '/NCMD/')}"
            self.requests[topic] = codec.encode([(REBIRTH, Type.BOOLEAN, True)], now)

    def _mark(self, owner: str, metric: str, good: bool) -> None:
        self.liveness.update((mapped.signal, good) for mapped in self.tags[owner][metric])

    def _bury(self, node: _Node, owner: str) -> None:
        for dead in [its for its in node.types if its == owner or its.startswith(f"{owner}/")]:
            del node.types[dead]
            for metric in self.tags.get(dead, ()):
                self._mark(dead, metric, False)
        if owner in self._nodes:
            node.born, node.session = False, None
            node.aliases.clear()
            node.early.clear()

    def decode(self, topic: str, data: bytes, retained: bool, now: float) -> Iterator[Message | Refusal]:
        _, group, verb, node_id, *device = (*topic.split("/"), "", "", "")[: max(topic.count("/") + 1, 4)]
        name = f"{group}/{node_id}"
        node, owner = self._nodes.get(name), "/".join([name, *device])
        if (
            node is None
            or retained
            or verb not in (("DBIRTH", "DDATA", "DDEATH") if device else ("NBIRTH", "NDATA", "NDEATH"))
        ):
            return
        try:
            payload = codec.decode(data)
        except RejectedError as error:
            yield Refusal(topic, "sparkplug", str(error))
            return
        session = next((codec.value_of(m, m.datatype) for m in payload.metrics if m.name == "bdSeq"), None)
        if verb == "NDEATH":
            # The will of an earlier connection can arrive after the birth of the next.
            if node.born and node.session in (session, None):
                self._bury(node, name)
                node.session = -1
            return
        if verb == "NBIRTH":
            self._bury(node, name)
            node.born, node.session, node.sequence = True, session, (payload.seq - 1) % 256
        if not node.born:
            self._ask_rebirth(node, name, now)
            return
        self._mind_clock(node, name, payload, now)
        if node.early:
            yield from self.tick(now)  # a replay has no other ticks
            if not node.born:
                return
        node.early[payload.seq] = _Arrival(topic, verb, owner, payload, now)
        if (
            len(node.early) >= 128
        ):  # past half of the numbers, a late message cannot be told from an early one
            yield self._start_over(node, name, topic, f"message {(node.sequence + 1) % 256} was lost", now)
        while arrival := node.early.pop((node.sequence + 1) % 256, None):
            node.sequence = arrival.payload.seq
            yield from self._take(node, name, arrival, now)

    def _mind_clock(self, node: _Node, name: str, payload: Any, now: float) -> None:
        error = payload.timestamp / 1000 - now if payload.timestamp else 0.0
        was, node.clock_is_off = node.clock_is_off, abs(error) > tuning.CLOCK_ERROR
        if node.clock_is_off and not was:
            log.warning(
                "The clock of the Sparkplug node %s is off by %+.0f s; its values are still used", name, error
            )

    def _take(self, node: _Node, name: str, arrival: _Arrival, now: float) -> Iterator[Message | Refusal]:
        """A value that is in sequence and not historical is the current one, whatever the node's clock says."""
        topic, verb, owner, payload, _ = arrival
        if verb == "DDEATH":
            self._bury(node, owner)
            return
        metrics = list(codec.members(payload.metrics, node.aliases.get(owner, {})))
        if verb.endswith("BIRTH"):
            node.types[owner] = {key: metric.datatype for key, metric in metrics}
            node.aliases[owner] = {metric.alias: key for key, metric in metrics if metric.HasField("alias")}
            for missing in sorted(self.tags.get(owner, {}).keys() - node.types[owner].keys()):
                yield self.tags[owner][missing][0].refusal(topic, f"the birth has no metric {missing!r}")
        for key, metric in sorted(metrics, key=lambda its: its[1].timestamp or payload.timestamp):
            if key not in node.types.get(owner, ()):
                yield self._start_over(node, name, topic, "a metric was not in a birth", now)
                return
            if metric.is_historical or key not in self.tags.get(owner, ()):
                continue
            value, quality = codec.value_of(metric, node.types[owner][key]), codec.bad_quality(metric)
            why = f"{key}: it is null, or its quality is not good" + f" ({quality})" * bool(quality)
            found = [
                mapped.refusal(topic, why) if value is None or quality else mapped.read(topic, value)
                for mapped in self.tags[owner][key]
            ]
            self._mark(owner, key, all(isinstance(each, Message) for each in found))
            yield from found
