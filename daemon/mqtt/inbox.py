"""What has arrived and waits for the advisor. It is bounded, and never drops what must be kept."""

from collections import deque

from ..inputs.messages import LIMIT_KEYS, Message, Refusal
from . import tuning


class Inbox:
    """Under overload, waiting telemetry shrinks to the newest value of each source's signals."""

    def __init__(self) -> None:
        self.durable: deque[tuple[list[Message | Refusal], tuple[int, int] | None]] = deque()
        """Tests, overrides, prices and limits, each with its receipt. They go first."""
        self.telemetry: deque[Message | Refusal] = deque()
        self.coalesced = 0
        self._receipts: list[tuple[int, int]] = []
        self._most = tuning.MOST_READINGS

    def __bool__(self) -> bool:
        return bool(self.durable or self.telemetry)

    def has_room(self) -> bool:
        """Without it nothing more is read, and messages wait in the socket and at the broker."""
        return len(self.durable) < tuning.MOST_DURABLE

    def put(self, messages: list[Message | Refusal], receipt: tuple[int, int] | None) -> None:
        if receipt or (messages and messages[0].kind in ("test", "override", "market")):
            self.durable.append((messages, receipt))
            return
        for message in messages:
            if (
                isinstance(message, Message)
                and message.kind != "well"
                and not LIMIT_KEYS.isdisjoint(message.values)
            ):
                self.durable.append(([message], None))  # a trip must not wait behind readings
            else:
                self.telemetry.append(message)
        if len(self.telemetry) > self._most:
            self._coalesce()

    def take_durable(self) -> list[Message | Refusal]:
        """The next one's messages. Its receipt is then among those that `take_receipts` gives."""
        messages, receipt = self.durable.popleft()
        self._receipts += [receipt] if receipt else []
        return messages

    def take_receipts(self) -> list[tuple[int, int]]:
        taken, self._receipts = self._receipts, []
        return taken

    def return_receipts(self, receipts: list[tuple[int, int]]) -> None:
        self._receipts[:0] = receipts

    def forget_receipts(self) -> None:
        self._receipts = []
        self.durable = deque((messages, None) for messages, _ in self.durable)

    def _coalesce(self) -> None:
        newest: dict[tuple[object, ...], Message | Refusal] = {}
        for message in self.telemetry:
            if isinstance(message, Refusal):
                newest[message.kind,] = message
                continue
            key = (message.kind, message.id, message.retained, *sorted(message.values))
            known = newest.pop(key, message)
            late = (
                isinstance(known, Message)
                and known.time is not None
                and message.time is not None
                and message.time < known.time
            )
            newest[key] = known if late else message
        self.coalesced += len(self.telemetry) - len(newest)
        self.telemetry = deque(newest.values())
        self._most = max(tuning.MOST_READINGS, 2 * len(newest))
