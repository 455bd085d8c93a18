"""The connections that tags need beside the broker's: to Sparkplug nodes, and to an OPC UA server."""

from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from ..optimizer import InputError
from .config import MqttConfig, OpcUaConfig
from .inputs.tag_reader import TagReader, require
from .mqtt.connection import Incoming
from .mqtt.sparkplug.link import read_nodes


def check_opcua(config: OpcUaConfig | None, reader: TagReader) -> None:
    """Raises `InputError` for what is wrong without connecting."""
    if reader.tags.by_node and config is None:
        raise InputError("opcua.url: is required for tags with a `node`")
    if config:
        require("asyncua", "opcua", "OPC UA")
        from .opcua.certificates import Certificates

        config.password()
        if config.tls:
            Certificates(config.tls, "opcua")


def tag_links(
    mqtt: MqttConfig,
    client_id: str,
    opcua: OpcUaConfig | None,
    reader: TagReader,
    receive: Callable[[Incoming], None],
    tick: Callable[[], None],
    set_fault: Callable[[str, str | None], None],
    has_room: Callable[[], bool] = lambda: True,
) -> list[Coroutine[Any, Any, None]]:
    """Jobs that run until cancelled, and hand all that they hear to `receive`."""
    jobs = []
    if reader.host:
        jobs.append(read_nodes(mqtt, client_id, reader, receive, tick, partial(set_fault, "nodes"), has_room))
    if opcua:
        from .opcua.client import read_server

        jobs.append(
            read_server(
                opcua,
                lambda: reader.tags.by_node,
                lambda *message: receive(Incoming(*message)),
                partial(set_fault, "opcua"),
            )
        )
    return jobs
