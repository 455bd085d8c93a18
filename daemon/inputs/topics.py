"""Topic names. A name from the field is always exactly one level of a topic."""

import re

_ESCAPES = {"%": "%25", "/": "%2F", "+": "%2B", "#": "%23"}
_ESCAPE = str.maketrans(_ESCAPES)
_ESCAPED = re.compile("|".join(_ESCAPES.values()), re.IGNORECASE)


def escape(name: str) -> str:
    return name.translate(_ESCAPE)


def unescape(level: str) -> str:
    return _ESCAPED.sub(lambda found: chr(int(found[0][1:], 16)), level) if "%" in level else level


class Topics:
    def __init__(self, prefix: str, field_name: str) -> None:
        self.root = f"{prefix.rstrip('/')}/{escape(field_name)}"
        self._made: dict[tuple[str, ...], str] = {}

    def make(self, *levels: str) -> str:
        if (topic := self._made.get(levels)) is None:
            topic = self._made[levels] = "/".join([self.root, *map(escape, levels)])
        return topic

    def levels(self, topic: str) -> list[str] | None:
        """The levels below the root, or None for a topic that is not under it."""
        if not topic.startswith(f"{self.root}/"):
            return None
        return [unescape(level) for level in topic[len(self.root) + 1 :].split("/")]

    def is_advice(self, topic: str) -> bool:
        return topic == f"{self.root}/plan" or topic.startswith(f"{self.root}/setpoint/")

    def subscriptions(self) -> list[tuple[str, int]]:
        """Filters with their QoS.

        Telemetry is at QoS 0: while the daemon is away it must not fill the broker's queue for our session,
        and so push out tests and overrides.
        """
        durable = [(f"{self.root}/{topic}", 1) for topic in ("test/#", "override/#", "market")]
        return [*durable, (f"{self.root}/telemetry/#", 0)]
