"""On a real broker and the real clock: drive a plant, or record what the daemon would hear."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence

from ..daemon import Publication
from ..daemon.config import MqttConfig
from ..daemon.errors import StartError
from ..daemon.mqtt.client import BrokerError, Connection, open_connection
from .plant.plant import Plant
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


async def record(
    mqtt: MqttConfig,
    filters: Sequence[tuple[str, int]],
    add: Callable[[Received], None],
    listening: Callable[[], None],
) -> None:
    """Pass on every message under `filters`, with its time of arrival. Runs until cancelled."""

    async def job(connection: Connection) -> None:
        await _subscribe(connection, filters)
        listening()
        async for message in connection.messages():
            add(Received(round(time.time(), 3), message.topic, message.payload, message.retained))

    await _stay_connected(mqtt, job)
