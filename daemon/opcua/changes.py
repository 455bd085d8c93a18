"""What the plant's server reports, as topics and payloads."""

import json
import time
from collections.abc import Callable
from typing import Any

from asyncua import ua

from ..inputs.tag_reader import NODE
from . import tuning

_MEANING = 0xFFFF_0000
"""Of a status code. The other bits are flags, such as "at its high limit"."""


class Changes:
    """Hands on each change as a topic and a payload."""

    def __init__(self, deliver: Callable[[str, bytes], None]) -> None:
        self._deliver, self._last = deliver, dict[str, float]()
        self.names: dict[Any, list[str]] = {}
        self.ended: str | None = None

    def datachange_notification(self, node: Any, value: Any, data: Any) -> None:
        change = data.monitored_item.Value
        for name in self.names.get(node.nodeid, ()) if self.ended is None else ():
            self.send(name, change.StatusCode.value, value, self._time(name, change))

    def status_change_notification(self, notice: Any) -> None:
        self.ended = f"the subscription ended: {notice.Status.name}"

    def _time(self, name: str, change: Any) -> float:
        """The source time, on our clock. A node's first value is its present one, however long it has stood."""
        source, server, now = change.SourceTimestamp, change.ServerTimestamp, time.time()
        age = (
            ((server.timestamp() if server else now) - source.timestamp())
            if source and name in self._last
            else 0.0
        )
        # A server reports in order, so a later value is never dated before an earlier one.
        self._last[name] = max(
            now - age * (0 < age < tuning.OLDEST_CHANGE), min(self._last.get(name, 0.0) + 0.002, now + 1)
        )
        return self._last[name]

    def send(self, name: str, code: int, value: Any, when: float | None) -> None:
        plain = value if isinstance(value, bool | int | float | None) else str(value)[:200]
        status = ua.StatusCode(code & _MEANING).name
        self._deliver(
            NODE + name, json.dumps({"status": status, "code": code, "value": plain, "time": when}).encode()
        )
