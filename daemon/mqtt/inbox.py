"""What has arrived and waits for the advisor. It is bounded, and never drops what must be kept."""

import time
from collections import deque
from math import inf
from typing import NamedTuple

from ..inputs.messages import LIMIT_KEYS, Message, Refusal
from . import tuning
from .connection import Receipt


class Taken(NamedTuple):
    receipt: Receipt
    must_be_stored: bool


def _is_of_a_limit(message: Message | Refusal) -> bool:
    """A bad value too, so that it keeps its place among the good ones."""
    if isinstance(message, Refusal):
        return message.about is not None and message.about[2] in LIMIT_KEYS
    return message.kind != "well" and not LIMIT_KEYS.isdisjoint((*message.values, *message.refused))


class Inbox:
    """Under overload, waiting telemetry shrinks to the newest value of each source's signals."""

    def __init__(self) -> None:
        self.durable: deque[tuple[list[Message | Refusal], Receipt | None]] = deque()
        """Tests, overrides, prices and limits, each with its receipt. They go first."""
        self.telemetry: deque[Message | Refusal] = deque()
        self.coalesced = 0
        self.owed: list[Taken] = []
        """What has been taken, and is not yet acknowledged."""
        self.last_taken = -inf
        """When a message with a receipt last was, on the monotonic clock."""
        self._most = tuning.MOST_READINGS

    def __bool__(self) -> bool:
        return bool(self.durable or self.telemetry)

    def has_room(self) -> bool:
        """Without it nothing more is read, and messages wait in the socket and at the broker."""
        return len(self.durable) < tuning.MOST_DURABLE

    def put(self, messages: list[Message | Refusal], receipt: Receipt | None) -> None:
        if receipt or (messages and messages[0].kind in ("test", "override", "market")):
            self.durable.append((messages, receipt))
            return
        for message in messages:
            if _is_of_a_limit(message):
                self.durable.append(([message], None))  # a trip must not wait behind readings
            else:
                self.telemetry.append(message)
        if len(self.telemetry) > self._most:
            self._coalesce()

    def take_durable(self) -> list[Message | Refusal]:
        """The next one's messages. Its receipt is then owed."""
        messages, receipt = self.durable.popleft()
        if receipt:
            self.owed.append(Taken(receipt, bool(messages)))
            self.last_taken = time.monotonic()
        return messages

    def acknowledge(self, count: int, stored: bool) -> None:
        """The first `count` that are owed. Unless what they brought is `stored`, the broker must go on keeping it."""
        withheld = []
        for taken in self.owed[:count]:
            if stored or not taken.must_be_stored:
                taken.receipt.acknowledge()
            elif not taken.receipt.connection.lost:
                withheld.append(taken)
        self.owed[:count] = withheld

    def _coalesce(self) -> None:
        newest: dict[tuple[object, ...], Message | Refusal] = {}
        for message in self.telemetry:
            if isinstance(message, Refusal):
                newest.pop((message.kind, message.about), None)
                newest[message.kind, message.about] = message
                continue
            key = (
                message.kind,
                message.id,
                message.retained,
                frozenset(message.values),
                frozenset(message.refused),
            )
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
