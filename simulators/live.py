"""On a real broker and the real clock: drive a plant, or record what the daemon would hear."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence

from ..daemon import Publication
from ..daemon.config import MqttConfig
from ..daemon.errors import StartError
from ..daemon.inputs.topics import Topics
from ..daemon.mqtt.client import open_connection
from ..daemon.mqtt.connection import BrokerError, Connection, Incoming
from ..daemon.state.intake import Intake
from ..daemon.tag_links import check_opcua, tag_links
from .plant.plant import Plant
from .scenario import Site
from .traffic import Received
from .tuning import RETRY

log = logging.getLogger(__name__)


async def _stay_connected(mqtt: MqttConfig, job: Callable[[Connection], Awaitable[None]]) -> None:
    """Until cancelled. Raises `StartError` if the broker cannot be reached at first."""
    reached = False
    while True:
        cause = None
        try:
            async with open_connection(mqtt) as connection:
                if reached:
                    log.warning("Connected to the broker again")
                reached = True
                await job(connection)
        except* BrokerError as errors:
            cause = errors.exceptions[0]
        if not reached:
            raise StartError(f"cannot connect to the broker at {mqtt.host}:{mqtt.port}: {cause}")
        log.warning("No connection to the broker (%s); trying again", cause)
        await asyncio.sleep(RETRY)


async def _subscribe(connection: Connection, filters: Sequence[tuple[str, int]]) -> None:
    if refused := await connection.subscribe(filters):
        log.warning("The broker refused the subscription to %s", ", ".join(refused))


async def drive(plant: Plant, mqtt: MqttConfig, history: Sequence[Received] = ()) -> None:
    """Publish `history`, then the plant's traffic, and follow the setpoints. Runs until cancelled."""
    unsent = list(history)

    async def follow(connection: Connection) -> None:
        async for message in connection.messages():
            plant.follow(message.topic, message.payload)

    async def job(connection: Connection) -> None:
        await _subscribe(connection, [(f"{plant.topics.root}/setpoint/#", 1)])
        async with asyncio.TaskGroup() as group:
            group.create_task(follow(connection))
            while True:
                began = time.monotonic()
                unsent.extend(plant.advance(time.time()))
                await connection.publish([Publication(each.topic, each.payload, False) for each in unsent])
                unsent.clear()
                await asyncio.sleep(began + plant.process.settings.interval - time.monotonic())

    await _stay_connected(mqtt, job)


async def listen(
    site: Site,
    add: Callable[[Received], None],
    listening: Callable[[], None],
    set_fault: Callable[[str, str | None], None],
    intake: Intake,
) -> None:
    """Pass on all that the daemon would hear, until cancelled. `add` must have `intake` decode Sparkplug's part."""
    check_opcua(site.opcua, intake.reader)
    topics = Topics(site.settings.prefix, site.field.name)
    filters = [*topics.subscriptions(), *((topic, 0) for topic in intake.reader.tags.filters)]

    def receive(message: Incoming) -> None:
        add(Received(round(time.time(), 3), message.topic, message.payload, message.retained))

    def tick() -> None:
        intake.overdue(time.time())

    async def job(connection: Connection) -> None:
        await _subscribe(connection, filters)
        listening()
        async for message in connection.messages():
            receive(message)

    # No client id, so that a daemon on the same broker keeps its session.
    jobs = tag_links(site.mqtt, "", site.opcua, intake.reader, receive, tick, set_fault)
    if site.has_broker:
        jobs.append(_stay_connected(site.mqtt, job))
    else:
        listening()
    try:
        async with asyncio.TaskGroup() as group:
            for each in jobs:
                group.create_task(each)
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
