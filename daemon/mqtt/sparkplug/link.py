"""The connection on which edge nodes are read. Sparkplug 3.0 wants a clean session for it, so it is its own."""

import asyncio
import time
from collections.abc import Callable

from ...config import MqttConfig
from ...inputs.messages import Message, Refusal
from .. import tuning
from ..client import Incoming, keep_connected, open_connection
from .host import Host


async def read_nodes(
    mqtt: MqttConfig,
    client_id: str,
    host: Host,
    deliver: Callable[[list[Message | Refusal]], None],
    report: Callable[[str | None], None],
    has_room: Callable[[], bool],
) -> None:
    """Until cancelled. `deliver` is also called when only `host.liveness` has changed."""

    def receive(incoming: Incoming) -> None:
        deliver(list(host.decode(incoming.topic, incoming.payload, incoming.retained, time.time())))

    def lost(cause: str) -> None:
        report(f"the Sparkplug nodes cannot be read: {cause}")
        host.lost()
        deliver([])

    async def session() -> None:
        async with open_connection(mqtt, client_id, on_message=receive, has_room=has_room) as connection:
            while refused := await connection.subscribe([(topic, 0) for topic in host.filters()]):
                report(f"the broker refused the subscription to {', '.join(refused[:5])}")
                await asyncio.sleep(tuning.RETRY_REFUSED)
            report(None)
            while not connection.lost:
                deliver(list(host.tick(time.time())))
                requests, host.requests = host.requests, []
                await connection.publish(requests, qos=0)
                await asyncio.sleep(tuning.POLL)
            await connection.closed()

    await keep_connected(session, lost)
