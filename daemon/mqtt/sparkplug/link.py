"""The connection on which edge nodes are read. Sparkplug 3.0 wants a clean session for it, so it is its own."""

import asyncio
from collections.abc import Callable

from ...config import MqttConfig
from ...inputs.tag_reader import SPARKPLUG_LOST, TagReader
from ...outgoing import Publication
from .. import tuning
from ..client import keep_connected, open_connection
from ..connection import Incoming


async def read_nodes(
    mqtt: MqttConfig,
    client_id: str,
    reader: TagReader,
    receive: Callable[[Incoming], None],
    tick: Callable[[], None],
    report: Callable[[str | None], None],
    has_room: Callable[[], bool],
) -> None:
    """Until cancelled. It publishes nothing but the host's requests for a rebirth."""

    def lost(cause: str) -> None:
        report(f"the Sparkplug nodes cannot be read: {cause}")
        receive(Incoming(SPARKPLUG_LOST, b"lost"))

    async def session() -> None:
        host = reader.host
        assert host
        async with open_connection(mqtt, client_id, on_message=receive, has_room=has_room) as connection:
            while refused := await connection.subscribe([(topic, 0) for topic in host.filters()]):
                report(f"the broker refused the subscription to {', '.join(refused[:5])}")
                await asyncio.sleep(tuning.RETRY_REFUSED)
            report(None)
            while reader.host is host:  # a new field file may bring other nodes
                tick()
                requests, host.requests = host.requests, {}
                await connection.publish(
                    [Publication(*each, retain=False) for each in requests.items()], qos=0
                )
                await asyncio.sleep(tuning.POLL)
                if connection.lost:
                    raise connection.lost

    await keep_connected(session, lost)
