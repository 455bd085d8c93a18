"""The daemon's standing connection to its broker: subscribe, publish, and come back after a loss."""

import asyncio
import logging
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from ..config import MqttConfig
from ..core import Core
from ..inputs.messages import Message, Refusal
from ..outgoing import Publication, Status, encode
from . import tuning
from .client import Connection, Incoming, keep_connected, open_connection, sign_off
from .delivery import Delivery
from .inbox import Inbox

if TYPE_CHECKING:
    from .sparkplug.host import Host

log = logging.getLogger(__name__)


class Link:
    def __init__(self, config: MqttConfig, core: Core, wake: Callable[[], None]) -> None:
        self._config, self._core, self._wake = config, core, wake
        self._client_id = config.client_id or f"gaslift-{core.state.sources.field.name}"
        silent = config.protocol == "3.1.1" and not config.embedded
        self.inbox, self.delivery = (
            Inbox(),
            Delivery(core.topics, silent, partial(core.set_fault, "delivery")),
        )
        self.connection: Connection | None = None
        self.subscribed, self.tried = asyncio.Event(), asyncio.Event()
        self._plan_topic = core.topics.make("plan")
        core.set_fault("broker", "the broker is not connected yet")

    async def run(self) -> None:
        await keep_connected(self._session, self._lost)

    async def read_nodes(self, host: "Host") -> None:
        from .sparkplug.link import read_nodes

        def deliver(messages: list[Message | Refusal]) -> None:
            state = self._core.state
            state.readings.vouched |= {
                state.sources.find(*key): alive for key, alive in host.liveness.items()
            }
            host.liveness.clear()
            self._take(messages, None)

        report = partial(self._core.set_fault, "nodes")
        await read_nodes(self._config, f"{self._client_id}-host", host, deliver, report, self.inbox.has_room)

    def _take(self, messages: list[Message | Refusal], receipt: tuple[int, int] | None) -> None:
        self.inbox.put(messages, receipt)
        self._wake()

    def _receive(self, incoming: Incoming) -> None:
        topic, payload, retained, redelivered, receipt = incoming
        if topic == self._plan_topic and retained and not self.subscribed.is_set():
            self._core.issued.found_on_broker(payload)
        if receipt or not self.delivery.heard(incoming):
            self._take(list(self._core.intake.decode(topic, payload, retained, redelivered)), receipt)

    def _offline(self, reason: str) -> Publication:
        return Publication(
            self._core.topics.make("status"), encode(Status(state="offline", reasons=[reason]))
        )

    def _lost(self, cause: str) -> None:
        config = self._config
        self._core.set_fault("broker", f"the broker at {config.host}:{config.port} is not connected: {cause}")
        self.connection = None
        # A receipt means nothing to the next connection. The broker sends those messages again.
        self.inbox.forget_receipts()
        self.tried.set()

    async def _session(self) -> None:
        config, core, will = self._config, self._core, self._offline("the daemon's connection was lost")
        async with (
            open_connection(
                config, self._client_id, not config.embedded, will, self._receive, self.inbox.has_room
            ) as connection,
            sign_off(connection, self._offline("the daemon was stopped")),
            asyncio.TaskGroup() as group,
        ):
            self.connection = connection
            group.create_task(connection.closed())
            if not self.subscribed.is_set():
                await connection.subscribe([(self._plan_topic, 0)])
                await connection.unsubscribe(self._plan_topic)
            if not await self._subscribe(connection):
                group.create_task(self._keep_subscribing(connection))
            log.info("Connected to the broker at %s:%d", config.host, config.port)
            core.set_fault("broker", None)
            self.delivery.connected(connection)
            core.repeat()
            self.subscribed.set()
            self.tried.set()
            self._wake()
            await self.delivery.run(connection)

    async def _subscribe(self, connection: Connection) -> bool:
        core = self._core
        own = [(topic, 0) for topic in core.intake.tags.by_topic]
        refused = await connection.subscribe([*core.topics.subscriptions(), *own])
        core.set_fault(
            "subscription",
            f"the broker refused the subscription to {', '.join(refused[:5])}" if refused else None,
        )
        return not refused

    async def _keep_subscribing(self, connection: Connection) -> None:
        while True:
            await asyncio.sleep(tuning.RETRY_REFUSED)
            if await self._subscribe(connection):
                return
