"""The daemon's standing connection to its broker: subscribe, publish, and come back after a loss."""

import asyncio
import logging
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from ..config import MqttConfig
from ..core import Core
from ..outgoing import Publication, Status, encode
from .client import Connection, Incoming, keep_connected, open_connection, sign_off
from .queues import Inbox, Outbox

if TYPE_CHECKING:
    from .sparkplug.host import Host

log = logging.getLogger(__name__)

_RESUBSCRIBE_EVERY = 10.0
_AT_ONCE = 1_000


class Link:
    def __init__(
        self, config: MqttConfig, core: Core, sparkplug: "Host | None", wake: Callable[[], None]
    ) -> None:
        self._config, self._core, self._sparkplug, self._wake = config, core, sparkplug, wake
        self.inbox, self._outbox, self._to_send = Inbox(), Outbox(), asyncio.Event()
        self.connection: Connection | None = None
        self.subscribed, self.tried = asyncio.Event(), asyncio.Event()
        self._plan_topic = core.topics.make("plan")
        core.set_fault("broker", "the broker is not connected yet")

    def send(self, publications: list[Publication]) -> None:
        if publications:
            self._outbox.put(publications)
            self._to_send.set()

    async def run(self) -> None:
        await keep_connected(self._session, self._lost)

    def _receive(self, incoming: Incoming) -> None:
        topic, payload, retained, redelivered, receipt = incoming
        if topic == self._plan_topic and retained and not self.subscribed.is_set():
            self._core.issued.found_on_broker(payload)
        if self._sparkplug and topic.startswith("spBv1.0/"):
            messages = self._sparkplug.decode(topic, payload, retained, time.time())
        else:
            messages = self._core.intake.decode(topic, payload, retained, redelivered)
        self.inbox.put(list(messages), receipt)
        self._wake()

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
        if self._sparkplug:
            self._sparkplug.lost()
            self._hand_over(self._sparkplug)
        self.tried.set()

    async def _session(self) -> None:
        config, core = self._config, self._core
        client_id, will = (
            config.client_id or f"gaslift-{core.state.sources.field.name}",
            self._offline("the daemon's connection was lost"),
        )
        async with (
            open_connection(config, client_id, not config.embedded, will, self._receive) as connection,
            sign_off(lambda: self._say_goodbye(connection)),
            asyncio.TaskGroup() as group,
        ):
            self.connection = connection
            group.create_task(connection.closed())
            if not self.subscribed.is_set():
                await connection.subscribe(self._plan_topic, qos=0)
                await connection.unsubscribe(self._plan_topic)
            if not await self._subscribe(connection):
                group.create_task(self._keep_subscribing(connection))
            if self._sparkplug:
                group.create_task(self._tend(self._sparkplug, connection))
            log.info("Connected to the broker at %s:%d", config.host, config.port)
            core.set_fault("broker", None)
            self._outbox.drop_retained()
            core.repeat()
            self.subscribed.set()
            self.tried.set()
            self._wake()
            while True:
                self._to_send.clear()
                await self._drain(connection)
                await self._to_send.wait()

    async def _subscribe(self, connection: Connection) -> bool:
        core = self._core
        own = [*core.intake.tags.by_topic, *(self._sparkplug.filters() if self._sparkplug else ())]
        refused = await connection.subscribe_all(
            [*core.topics.subscriptions(), *((topic, 0) for topic in own)]
        )
        core.set_fault(
            "subscription",
            f"the broker refused the subscription to {', '.join(refused[:5])}" if refused else None,
        )
        return not refused

    async def _keep_subscribing(self, connection: Connection) -> None:
        while True:
            await asyncio.sleep(_RESUBSCRIBE_EVERY)
            if await self._subscribe(connection):
                return

    async def _tend(self, host: "Host", connection: Connection) -> None:
        while True:
            self.inbox.put(list(host.tick(time.time())), None)
            self._hand_over(host)
            while host.requests:
                await connection.publish(*host.requests.pop(), qos=0)
            await asyncio.sleep(0.2)

    def _hand_over(self, host: "Host") -> None:
        state = self._core.state
        state.readings.vouched |= {
            state.sources.find(*source): alive for source, alive in host.liveness.items()
        }
        host.liveness.clear()

    async def _drain(self, connection: Connection) -> None:
        while self._outbox:
            await connection.publish_all(self._outbox.take(_AT_ONCE))

    async def _say_goodbye(self, connection: Connection) -> None:
        self._outbox.put([self._offline("the daemon was stopped")])
        await self._drain(connection)
