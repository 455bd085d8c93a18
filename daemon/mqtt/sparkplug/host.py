"""Reading edge nodes: births, aliases, quality, deaths and gaps. It does no I/O and is given the time."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from typing import Any

from ...inputs.messages import Message, Refusal, RejectedError
from ...inputs.tags import Mapped
from ...outgoing import Publication
from . import codec
from .codec import NAMESPACE, REBIRTH, Type

_REBIRTH_EVERY = 5.0
_ECHOES, _ECHO_EVERY = 5, 2.0


@dataclass
class _Node:
    born: bool = False
    session: int | None = None
    sequence: int = 0
    asked: float = -inf
    aliases: dict[tuple[str, int], str] = field(default_factory=dict)
    types: dict[str, dict[str, int]] = field(default_factory=dict)
    """By living node or device, then by metric name."""


class Host:
    """The only thing that it ever publishes is a node's rebirth request."""

    def __init__(self, tags: dict[str, dict[str, list[Mapped]]]) -> None:
        self._tags = tags
        self._nodes = {"/".join(owner.split("/")[:2]): _Node() for owner in tags}
        self._good: dict[tuple[str, str], dict[tuple[str, str], bool]] = {}
        self._echoes: dict[tuple[str, str], tuple[int, float, list[Message]]] = {}
        self.liveness: dict[tuple[str, str], bool] = {}
        """What has changed since it was last cleared: by kind and id, whether all its metrics are good."""
        self.requests: list[Publication] = []

    def filters(self) -> list[str]:
        return [f"{NAMESPACE}/{name.replace('/', '/+/')}/#" for name in self._nodes]

    def lost(self) -> None:
        """The connection is gone, so anything may have been missed."""
        for name, node in self._nodes.items():
            self._bury(node, name)
            node.asked = -inf

    def tick(self, now: float) -> Iterator[Message]:
        """Ask for missing births, and repeat each change a few times.

        A change is reported once, and then holds. The smoothing would take a single reading for a spike.
        """
        for name, node in self._nodes.items():
            if not node.born and now >= node.asked + (_REBIRTH_EVERY if node.session is None else inf):
                self._ask_rebirth(node, name, now)
        for key, (left, due, messages) in list(self._echoes.items()):
            if now >= due:
                self._echoes[key] = (left - 1, now + _ECHO_EVERY, messages)
                if left == 1:
                    del self._echoes[key]
                # Just after the original, so that a later change is never taken for an older one.
                yield from (m._replace(time=(m.time or now) + 1e-4 * (_ECHOES + 1 - left)) for m in messages)

    def _ask_rebirth(self, node: _Node, name: str, now: float) -> None:
        if now >= node.asked + _REBIRTH_EVERY:
            node.asked = now
            topic = f"{NAMESPACE}/{name.replace('/', '/NCMD/')}"
            self.requests.append(
                Publication(topic, codec.encode([(REBIRTH, Type.BOOLEAN, True)], now), retain=False)
            )

    def _mark(self, owner: str, metric: str, good: bool) -> None:
        for mapped in self._tags[owner][metric]:
            source = (mapped.tag.kind, mapped.tag.id)
            marks = self._good.setdefault(source, {})
            marks[owner, metric] = good
            self.liveness[source] = all(marks.values())
        if not good:
            self._echoes.pop((owner, metric), None)

    def _bury(self, node: _Node, owner: str) -> None:
        for dead in [its for its in node.types if its == owner or its.startswith(f"{owner}/")]:
            del node.types[dead]
            for metric in self._tags.get(dead, ()):
                self._mark(dead, metric, False)
        if owner in self._nodes:
            node.born, node.session = False, None
            node.aliases.clear()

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
            node.born, node.session = True, session
        elif (
            not node.born
            or payload.seq != (node.sequence + 1) % 256
            or (verb == "DDATA" and owner not in node.types)
        ):
            if node.born:
                yield Refusal(
                    topic,
                    "sparkplug",
                    f"message {payload.seq} is out of sequence or has no birth; asking for a rebirth",
                )
            self._bury(node, name)
            self._ask_rebirth(node, name, now)
            return
        node.sequence = payload.seq
        if verb == "DDEATH":
            self._bury(node, owner)
            return
        if verb.endswith("BIRTH"):
            node.types[owner] = {metric.name: metric.datatype for metric in payload.metrics}
            node.aliases |= {(owner, m.alias): m.name for m in payload.metrics if m.HasField("alias")}
            for missing in self._tags.get(owner, {}).keys() - node.types[owner].keys():
                yield Refusal(topic, "sparkplug", f"the birth has no metric {missing!r}")
        yield from self._metrics(topic, node, name, owner, payload, now)

    def _metrics(
        self, topic: str, node: _Node, name: str, owner: str, payload: Any, now: float
    ) -> Iterator[Message | Refusal]:
        for metric in payload.metrics:
            key = metric.name or node.aliases.get((owner, metric.alias))
            if key not in node.types[owner]:
                yield Refusal(topic, "sparkplug", "a metric was not in the birth; asking for a rebirth")
                self._bury(node, name)
                self._ask_rebirth(node, name, now)
                return
            if metric.is_historical or key not in self._tags.get(owner, ()):
                continue
            value, stamp = (
                codec.value_of(metric, node.types[owner][key]),
                metric.timestamp or payload.timestamp,
            )
            try:
                if value is None or not codec.is_good(metric):
                    raise RejectedError("it is null, or its quality is not good")
                messages = [
                    mapped.message(topic, value, stamp / 1000 if stamp else now)
                    for mapped in self._tags[owner][key]
                ]
            except RejectedError as error:
                self._mark(owner, key, False)
                yield Refusal(topic, "sparkplug", f"{key}: {error}")
            else:
                self._mark(owner, key, True)
                self._echoes[owner, key] = (_ECHOES, now + _ECHO_EVERY, messages)
                yield from messages
