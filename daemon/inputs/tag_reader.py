"""The traffic of mapped tags, to messages. A recording holds this traffic as it came, so a replay reads it alike.

OPC UA has no topics, so its values are given ones that no broker would send, as is the loss of a connection.
"""

from collections.abc import Collection, Iterator
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ...optimizer import InputError
from .json_path import MissingError, Payload, parse_path
from .messages import LARGEST_BATCH, LARGEST_MESSAGE, Message, Refusal, RejectedError, check_depth, parse_json
from .quality import code_of, is_good, is_opc_good, is_ua_fault
from .tags import Mapped, TagMap

if TYPE_CHECKING:
    from .sparkplug.host import Host

NODE, OPCUA_LOST, SPARKPLUG_LOST = "$opcua/", "$lost/opcua", "$lost/sparkplug"
_STATUSES = ("StatusCode", "Status")
_MARKS = (*_STATUSES, "quality", "Quality", "q")


def require(module: str, extra: str, what: str) -> None:
    if not (find_spec(module.partition(".")[0]) and find_spec(module)):
        raise InputError(f"{what} needs {module}: install the package with its `{extra}` extra")


class TagReader:
    def __init__(self, tags: TagMap) -> None:
        self.liveness: dict[tuple[str, str, str], bool] = {}
        """What has changed since it was last cleared: by kind, id and signal, whether a protocol vouches for it."""
        self.host: Host | None = None
        self._speak_opc: set[str] = set()
        self.adopt(tags)

    def adopt(self, tags: TagMap) -> None:
        if tags.by_metric and (self.host is None or self.host.tags != tags.by_metric):
            require("google.protobuf", "sparkplug", "Sparkplug")
            from .sparkplug.host import Host

            self.host = Host(tags.by_metric, self.liveness)
        self.tags = tags

    def decode(
        self, topic: str, payload: bytes, retained: bool, now: float
    ) -> Iterator[Message | Refusal] | None:
        """None for a topic that is no tag's."""
        if listed := self.tags.on_topic(topic):
            return self._json(listed, topic, payload, retained)
        if self.host and topic.startswith("spBv1.0/"):
            return self.host.decode(topic, payload, retained, now)
        if topic.startswith(NODE):
            return self._node(topic, payload)
        if topic == OPCUA_LOST:
            self.liveness.update((each.signal, False) for each in self.tags.all if each.tag.node)
        elif topic == SPARKPLUG_LOST and self.host:
            self.host.lost()
        return None

    def _node(self, topic: str, payload: bytes) -> Iterator[Message | Refusal]:
        for mapped in self.tags.by_node.get(topic.removeprefix(NODE), ()):
            try:
                data = parse_json(payload, LARGEST_MESSAGE)
                status, value, time = str(data["status"])[:60], data["value"], data["time"]
            except (RejectedError, KeyError, TypeError):
                yield mapped.refusal(topic, "should hold a status, a value and a time")
                continue
            # A server sends only changes, and says so if it loses a value. So silence is no staleness.
            self.liveness[mapped.signal] = True
            good = is_good({"Symbol": status, "Code": data.get("code")}, mapped.tag.good)
            yield (
                mapped.read(topic, value, time) if good else mapped.not_good(topic, f"its status is {status}")
            )

    def _json(
        self, listed: list[Mapped], topic: str, payload: bytes, retained: bool
    ) -> Iterator[Message | Refusal]:
        try:
            data = parse_json(
                payload, LARGEST_BATCH if any(each.path for each in listed) else LARGEST_MESSAGE
            )
            check_depth(data)
        except RejectedError as error:
            if len(payload) > 64 or any(each.path for each in listed):
                yield listed[0].refusal(topic, str(error), of_value=not listed[0].path)
                return
            data = payload.decode(errors="replace")
        whole = Payload(data)
        for mapped in listed:
            path = mapped.tag.path
            try:
                for holder, value in whole.find(mapped.path):
                    time = _beside(whole, holder, path := mapped.tag.time_path)
                    path = mapped.tag.quality_path
                    if why := self._fault(mapped, whole, holder):
                        yield mapped.not_good(topic, why)
                    else:
                        yield mapped.read(topic, value, time, retained)
                    path = mapped.tag.path
            except MissingError as error:
                yield self._without_value(mapped, whole, topic) or _missing(mapped, topic, path, error)

    def _without_value(self, mapped: Mapped, whole: Payload, topic: str) -> Message | None:
        """A bad status often comes in place of the value."""
        with suppress(MissingError):
            for _, holder in whole.find(mapped.path[:-1]):
                if why := self._fault(mapped, whole, holder):
                    return mapped.not_good(topic, why)
        return None

    def _fault(self, mapped: Mapped, whole: Payload, holder: Any) -> str | None:
        """What its mark of quality says against a value. OPC UA sends a status only when it is not good."""
        path, good = mapped.tag.quality_path, mapped.tag.good
        if not path:
            return self._unasked_fault(mapped, holder)
        is_status = "status" in path.casefold()
        may_be_absent = is_status or None in good or "null" in good
        try:
            mark = _beside(whole, holder, path)
        except MissingError:
            if not may_be_absent:
                raise
            mark = None
        if mark is None and may_be_absent:
            return self._unasked_fault(mapped, holder)
        return _unless_good(mark, good, is_status)

    def _unasked_fault(self, mapped: Mapped, holder: Any) -> str | None:
        """A mark beside the value is honoured unasked. A `quality` of 0 is bad only once it has shown OPC's 192."""
        if not (isinstance(holder, dict) and mapped.path) or mapped.path[-1] in _MARKS:
            return None
        good = mapped.tag.good
        if statuses := [holder[key] for key in _STATUSES if key in holder and is_ua_fault(holder[key])]:
            return _unless_good(statuses[0], good, zero_is_good=True)
        mark = holder.get(
            "quality", holder.get("Quality", holder["q"] if isinstance(holder.get("q"), bool) else None)
        )
        if (code := code_of(mark)) is not None and not good:
            self._speak_opc |= {mapped.address} if is_opc_good(code) else set()
            if mapped.address not in self._speak_opc:
                return None
        return None if mark is None else _unless_good(mark, good, zero_is_good=False)


def _unless_good(mark: Any, good: Collection[object], zero_is_good: bool) -> str | None:
    if is_good(mark, good, zero_is_good):
        return None
    said = mark.get("Symbol", mark.get("Code", mark)) if isinstance(mark, dict) else mark
    return f"its quality is {str(said)[:40]}"


def _missing(mapped: Mapped, topic: str, path: str | None, error: MissingError) -> Refusal:
    reason = f"the payload has nothing at {path}"
    if error.dotted:
        reason += f"; a key with a dot is written as in ['{error.dotted[:60]}']"
    elif path and path == mapped.tag.quality_path:
        reason += "; if a mark is sent only when it is bad, put null in `good`"
    return mapped.refusal(topic, reason)


def _beside(whole: Payload, holder: Any, path: str | None) -> Any:
    """A path that starts with a dot counts from what holds the value, if that has it."""
    if not path:
        return None
    steps = parse_path(path)
    near = path.startswith(".") and isinstance(holder, dict) and steps[0] in holder
    return next((Payload(holder) if near else whole).find(steps), (None, None))[1]
