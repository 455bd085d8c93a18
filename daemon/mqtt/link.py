"""The daemon's standing connection to its broker: subscribe, publish, and come back after a loss."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial

from ..config import MqttConfig
from ..core import Core
from ..inputs.messages import Message, Refusal
from ..outgoing import Publication, Status, encode
from . import tuning
from .client import keep_connected, open_connection, sign_off
from .connection import Connection, Incoming, Receipt
from .delivery import Delivery
from .inbox import Inbox
from .intake_watch import IntakeWatch

log = logging.getLogger(__name__)


class Link:
    def __init__(self, config: MqttConfig, core: Core, wake: Callable[[], None], wanted: bool = True) -> None:
        """Unless a broker is `wanted`, only the inbox is used."""
        self._config, self._core, self._wake = config, core, wake
        self.client_id = config.client_id or f"gaslift-{core.state.sources.field.name}"
        silent = config.protocol == "3.1.1" and not config.embedded
        self.inbox, self.delivery = (
            Inbox(),
            Delivery(core.topics, silent, partial(core.set_fault, "delivery")),
        )
        self._watch = IntakeWatch(core.topics, self.inbox, self.delivery, partial(core.set_fault, "intake"))
        self.connection: Connection | None = None
        self.subscribed, self.tried = asyncio.Event(), asyncio.Event()
        self._plan_topic, self._status_topic = core.topics.make("plan"), core.topics.make("status")
        self._wanted = wanted
        core.set_fault("broker", "the broker is not connected yet" if wanted else None)

    async def run(self) -> None:
        if not self._wanted:
            self.subscribed.set()
            self.tried.set()
            return
        await keep_connected(self._session, self._lost)

    def tick(self) -> None:
        if overdue := self._core.intake.overdue(time.time()):
            self._take([*overdue], None)

    def _take(self, messages: list[Message | Refusal], receipt: Receipt | None) -> None:
        if messages or receipt:
            self.inbox.put(messages, receipt)
            self._wake()

    def receive(self, incoming: Incoming, from_nodes: bool = False) -> None:
        topic, payload, retained, redelivered, receipt = incoming
        intake = self._core.intake
        if topic == self._plan_topic and retained and not self.subscribed.is_set():
            self._core.issued.found_on_broker(payload)
        if topic == self._status_topic:
            self._watch.heard(incoming)
        # An earlier release subscribed to Sparkplug's topics on the persistent session.
        unwanted = (
            topic.startswith("spBv1.0/") and not from_nodes and topic not in intake.reader.tags.by_topic
        )
        if unwanted or self.delivery.heard(incoming):
            self._take([], receipt)
        else:
            self._take(list(intake.decode(topic, payload, retained, redelivered)), receipt)

    def _offline(self, reason: str) -> Publication:
        return Publication(self._status_topic, encode(Status(state="offline", reasons=[reason])))

    def _lost(self, cause: str) -> None:
        config = self._config
        self._core.set_fault("broker", f"the broker at {config.host}:{config.port} is not connected: {cause}")
        self.connection = None
        self.tried.set()

    async def _session(self) -> None:
        config, core, will = self._config, self._core, self._offline("the daemon's connection was lost")
        async with (
            open_connection(
                config, self.client_id, not config.embedded, will, self.receive, self.inbox.has_room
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
            group.create_task(self._watch.run(connection))
            core.repeat()
            self.subscribed.set()
            self.tried.set()
            self._wake()
            await self.delivery.run(connection)

    async def _subscribe(self, connection: Connection) -> bool:
        core = self._core
        own = [(topic, 0) for topic in core.intake.reader.tags.filters]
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
