"""Noticing that tests, overrides and prices no longer come through, which looks just like a quiet plant.

The daemon repeats its status, and subscribes to it at QoS 1. The status then comes back on their road: through the
broker's queue for our session, its window of unacknowledged messages, and the inbox.
"""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from math import inf

from ..inputs.topics import Topics
from . import tuning
from .connection import BrokerError, Connection, Incoming
from .delivery import Delivery
from .inbox import Inbox

log = logging.getLogger(__name__)

_STALLED = "tests, overrides and prices may not be arriving: the daemon's own status does not come back from the broker"


class IntakeWatch:
    def __init__(
        self, topics: Topics, inbox: Inbox, delivery: Delivery, report: Callable[[str | None], None]
    ) -> None:
        self._status, self._inbox, self._delivery, self._report = (
            topics.make("status"),
            inbox,
            delivery,
            report,
        )
        self._readable = asyncio.Event()
        self._reconnected = -inf

    def heard(self, status: Incoming) -> None:
        """A broker keeps the order, so once the newest status is back, all that waited before it has come."""
        self._readable.set()
        if status.receipt and not status.retained and status.payload == self._delivery.last_status:
            self._report(None)

    async def run(self, connection: Connection) -> None:
        """Raises `BrokerError` at a stall, since on a new connection the broker sends again what is unacknowledged."""
        if not await self._subscribe(connection):
            return
        judged, misses = time.monotonic(), 0
        while True:
            await asyncio.sleep(tuning.POLL)
            if (sent := self._delivery.status_sent) <= judged:
                continue
            misses = misses + 1 if await self._nothing_since(sent, connection) else 0
            judged = time.monotonic() if misses else sent
            if misses:
                self._report(_STALLED)
            # By the second, the status has told of the first.
            if misses > 1 and self._is_worth_a_new_connection():
                self._reconnected = time.monotonic()
                raise BrokerError("it has stopped passing messages on")

    def _is_worth_a_new_connection(self) -> bool:
        """While the disk is full it is we who hold the window shut."""
        return not self._inbox.owed and time.monotonic() > self._reconnected + tuning.RECONNECT_STALLED

    async def _subscribe(self, connection: Connection) -> bool:
        """An ACL may hide the status from us. QoS 0 passes a full window, and so tells that from a stall."""
        if not self._readable.is_set():
            await connection.subscribe([(self._status, 0)])
            with suppress(TimeoutError):
                async with asyncio.timeout(tuning.REPEAT_STATUS + tuning.STALLED_AFTER):
                    await self._readable.wait()
        if not self._readable.is_set():
            self._warn()
            await self._readable.wait()
        await connection.unsubscribe(self._status)  # some brokers keep the QoS of a standing subscription
        if connection.limits.qos and not await connection.subscribe([(self._status, 1)]):
            return True
        self._warn()
        return False

    def _warn(self) -> None:
        log.warning("The daemon cannot read %s at QoS 1, so it cannot notice a stalled intake", self._status)

    async def _nothing_since(self, sent: float, connection: Connection) -> bool:
        if self._inbox.last_taken < sent:
            await asyncio.sleep(tuning.STALLED_AFTER)
        if self._inbox.last_taken < sent:
            await connection.catch_up(self._status)  # a slow link is no stall
            await asyncio.sleep(tuning.ECHO_WITHIN)
        return self._inbox.last_taken < sent
