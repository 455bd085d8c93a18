"""The traffic of mapped tags, to messages. A recording holds this traffic as it came, so a replay reads it alike.

OPC UA has no topics, so its values are given ones that no broker would send, as is the loss of a connection.
"""

from collections.abc import Iterator
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from ...optimizer import InputError
from .json_path import Payload, parse_path
from .messages import LARGEST_BATCH, LARGEST_MESSAGE, Message, Refusal, RejectedError, check_depth, parse_json
from .quality import code_of, is_good, is_opc_good
from .tags import Mapped, TagMap

if TYPE_CHECKING:
    from .sparkplug.host import Host

NODE, OPCUA_LOST, SPARKPLUG_LOST = "$opcua/", "$lost/opcua", "$lost/sparkplug"


def require(module: str, extra: str, what: str) -> None:
    if not (find_spec(module.partition(".")[0]) and find_spec(module)):
        raise InputError(f"{what} needs {module}: install the package with its `{extra}` extra")


class TagReader:
    def __init__(self, tags: TagMap) -> None:
        self.liveness: dict[tuple[str, str], bool] = {}
        """What has changed since it was last cleared: by kind and id, whether a protocol vouches for its values."""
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
            self.liveness.update((each.signal[:2], False) for each in self.tags.all if each.tag.node)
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
            self.liveness[mapped.signal[:2]] = True
            good = is_good(status, mapped.tag.good)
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
                yield listed[0].refusal(topic, str(error))
                return
            data = payload.decode(errors="replace")
        whole = Payload(data)
        for mapped in listed:
            path = mapped.tag.path
            try:
                for holder, value in whole.find(mapped.path):
                    time = _beside(whole, holder, path := mapped.tag.time_path)
                    mark = _beside(whole, holder, path := mapped.tag.quality_path)
                    if why := self._fault(mapped, holder, mark):
                        yield mapped.not_good(topic, why)
                    else:
                        yield mapped.read(topic, value, time, retained)
                    path = mapped.tag.path
            except KeyError:
                yield mapped.refusal(topic, f"the payload has nothing at {path}")

    def _fault(self, mapped: Mapped, holder: Any, mark: Any) -> str | None:
        """A `quality` beside the value is honoured unasked. Its 0 is then bad only once it has shown OPC's 192."""
        tag = mapped.tag
        if tag.quality_path:
            zero_is_good = "status" in tag.quality_path.casefold()
        else:
            near = holder if isinstance(holder, dict) else {}
            mark = near.get(
                "quality", near.get("Quality", near["q"] if isinstance(near.get("q"), bool) else None)
            )
            if mark is None or mapped.path[-1] in ("quality", "Quality", "q"):
                return None
            if (code := code_of(mark)) is not None and not tag.good:
                self._speak_opc |= {mapped.address} if is_opc_good(code) else set()
                if mapped.address not in self._speak_opc:
                    return None
            zero_is_good = False
        return None if is_good(mark, tag.good, zero_is_good) else f"its quality is {str(mark)[:40]}"


def _beside(whole: Payload, holder: Any, path: str | None) -> Any:
    """A path that starts with a dot counts from what holds the value, if that has it."""
    if not path:
        return None
    steps = parse_path(path)
    near = path.startswith(".") and isinstance(holder, dict) and steps[0] in holder
    return next((Payload(holder) if near else whole).find(steps), (None, None))[1]
