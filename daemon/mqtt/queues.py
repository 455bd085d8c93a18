"""The queues between the broker and the advisor. Neither grows without bound, or drops what must be kept."""

from collections import deque
from itertools import count, islice

from ..inputs.messages import LIMIT_KEYS, Message, Refusal
from ..outgoing import Publication

MOST_WAITING = 50_000
_MOST_NOTES = 2_000


class Inbox:
    """Under overload, waiting telemetry shrinks to the newest value of each source's signals."""

    def __init__(self) -> None:
        self.durable: deque[tuple[list[Message | Refusal], tuple[int, int] | None]] = deque()
        """Tests, overrides, prices and limits, each with its receipt. They go first."""
        self.telemetry: deque[Message | Refusal] = deque()
        self.coalesced = 0
        self._receipts: list[tuple[int, int]] = []
        self._most = MOST_WAITING

    def __bool__(self) -> bool:
        return bool(self.durable or self.telemetry)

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
        self._most = max(MOST_WAITING, 2 * len(newest))


class Outbox:
    """A retained message that still waits is replaced by a newer one on its topic, at the back of the queue."""

    def __init__(self) -> None:
        self._waiting: dict[str | int, Publication] = {}
        self._numbers, self._notes = count(), 0

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def put(self, publications: list[Publication]) -> None:
        for publication in publications:
            if publication.retain:
                self._waiting.pop(publication.topic, None)
                self._waiting[publication.topic] = publication
            elif self._notes < _MOST_NOTES:
                self._waiting[next(self._numbers)] = publication
                self._notes += 1

    def take(self, most: int) -> list[Publication]:
        taken = [self._waiting.pop(key) for key in list(islice(self._waiting, most))]
        self._notes -= sum(not publication.retain for publication in taken)
        return taken

    def drop_retained(self) -> None:
        self._waiting = {key: waiting for key, waiting in self._waiting.items() if not waiting.retain}
