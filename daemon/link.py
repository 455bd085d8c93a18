"""The daemon's standing connection to its broker: subscribe, publish, and come back after a loss."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from ..optimizer import InputError
from .config import MqttConfig
from .core import Core
from .mqtt import BrokerError, Connection, Incoming, open_connection
from .outgoing import Publication, Status, encode
from .queues import Inbox, Outbox

log = logging.getLogger(__name__)

_FIRST_RETRY, _LAST_RETRY = 0.25, 5.0
_RESUBSCRIBE_EVERY = 10.0
_AT_ONCE = 200


class Link:
    def __init__(self, config: MqttConfig, core: Core, wake: Callable[[], None]) -> None:
        self._config, self._core, self._wake = config, core, wake
        self.inbox, self._outbox, self._to_send = Inbox(), Outbox(), asyncio.Event()
        self.connection: Connection | None = None
        self.subscribed, self.tried = asyncio.Event(), asyncio.Event()
        self._refused = False
        self._plan_topic, self._status_topic = core.topics.make("plan"), core.topics.make("status")
        core.set_fault("broker", "the broker is not connected yet")

    def send(self, publications: list[Publication]) -> None:
        if publications:
            self._outbox.put(publications)
            self._to_send.set()

    def _receive(self, incoming: Incoming) -> None:
        if incoming.topic == self._plan_topic and incoming.retained and not self.subscribed.is_set():
            self._core.desk.found_on_broker(incoming.payload)
        self.inbox.put(list(self._core.intake.decode(*incoming[:4])), incoming.receipt)
        self._wake()

    def _offline(self, reason: str) -> Publication:
        return Publication(self._status_topic, encode(Status(state="offline", reasons=[reason])))

    async def run(self) -> None:
        """Until cancelled. It then says that it is offline, because a clean disconnect fires no will."""
        config, delay = self._config, _FIRST_RETRY
        client_id = config.client_id or f"gaslift-{self._core.state.field.name}"
        will = self._offline("the daemon's connection was lost")
        while True:
            try:
                async with open_connection(
                    config, client_id, not config.embedded, will, self._receive
                ) as connection:
                    self.connection = connection
                    try:
                        async with asyncio.TaskGroup() as group:
                            group.create_task(connection.closed())
                            await self._open(connection)
                            delay = _FIRST_RETRY
                            group.create_task(self._keep_subscribing(connection))
                            await self._send_all(connection)
                    except asyncio.CancelledError:
                        with suppress(BrokerError, TimeoutError):
                            await asyncio.wait_for(self._sign_off(connection), 3)
                        raise
            except* (BrokerError, InputError) as errors:
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError from None
                cause = errors.exceptions[0]
                self._core.set_fault(
                    "broker", f"the broker at {config.host}:{config.port} is not connected: {cause}"
                )
            finally:
                self.connection = None
                # A receipt means nothing to the next connection. The broker sends those messages again.
                self.inbox.forget_receipts()
            self.tried.set()
            await asyncio.sleep(delay)
            delay = min(2 * delay, _LAST_RETRY)

    async def _open(self, connection: Connection) -> None:
        first = not self.subscribed.is_set()
        if first:
            await connection.subscribe(self._plan_topic, qos=0)
        await self._subscribe(connection)
        if first:
            await connection.unsubscribe(self._plan_topic)
        log.info("Connected to the broker at %s:%d", self._config.host, self._config.port)
        self._core.set_fault("broker", None)
        self._outbox.drop_retained()
        self._core.repeat()
        self.subscribed.set()
        self.tried.set()
        self._wake()

    async def _subscribe(self, connection: Connection) -> None:
        core = self._core
        refused = await connection.subscribe_all(
            [*core.topics.subscriptions(), *((topic, 0) for topic in core.intake.tags.by_topic)]
        )
        core.set_fault(
            "subscription",
            f"the broker refused the subscription to {', '.join(refused[:5])}" if refused else None,
        )
        self._refused = bool(refused)

    async def _keep_subscribing(self, connection: Connection) -> None:
        while self._refused:
            await asyncio.sleep(_RESUBSCRIBE_EVERY)
            await self._subscribe(connection)

    async def _send_all(self, connection: Connection) -> None:
        while True:
            self._to_send.clear()
            await self._drain(connection)
            await self._to_send.wait()

    async def _drain(self, connection: Connection) -> None:
        while self._outbox:
            await connection.publish_all(self._outbox.take(_AT_ONCE))

    async def _sign_off(self, connection: Connection) -> None:
        self._outbox.put([self._offline("the daemon was stopped")])
        await self._drain(connection)
