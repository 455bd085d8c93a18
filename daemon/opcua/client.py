"""Subscribing to the plant's server. Nothing is ever written to it."""

import asyncio
import json
import logging
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies

from ..config import OpcUaConfig
from ..inputs.tag_reader import NODE, OPCUA_LOST
from . import tuning
from .certificates import Certificates

log = logging.getLogger(__name__)

_POLICIES = [
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
]


class _Changes:
    """Hands on each change as a topic and a payload."""

    def __init__(self, deliver: Callable[[str, bytes], None]) -> None:
        self._deliver, self._last = deliver, dict[str, float]()
        self.names: dict[Any, list[str]] = {}
        self.ended: str | None = None

    def datachange_notification(self, node: Any, value: Any, data: Any) -> None:
        change = data.monitored_item.Value
        for name in self.names.get(node.nodeid, ()) if self.ended is None else ():
            self.send(name, change.StatusCode.name, value, self._time(name, change))

    def status_change_notification(self, notice: Any) -> None:
        self.ended = f"the subscription ended: {notice.Status.name}"

    def _time(self, name: str, change: Any) -> float:
        """The source time, on our clock. A node's first value is its present one, however long it has stood."""
        source, server, now = change.SourceTimestamp, change.ServerTimestamp, time.time()
        age = (
            ((server.timestamp() if server else now) - source.timestamp())
            if source and name in self._last
            else 0.0
        )
        # A server reports in order, so a later value is never dated before an earlier one.
        self._last[name] = max(
            now - age * (0 < age < tuning.OLDEST_CHANGE), min(self._last.get(name, 0.0) + 0.002, now + 1)
        )
        return self._last[name]

    def send(self, name: str, status: str, value: Any, when: float | None) -> None:
        plain = value if isinstance(value, bool | int | float | None) else str(value)[:200]
        self._deliver(NODE + name, json.dumps({"status": status, "value": plain, "time": when}).encode())


async def read_server(
    config: OpcUaConfig,
    nodes: Callable[[], Collection[str]],
    deliver: Callable[[str, bytes], None],
    report: Callable[[str | None], None],
) -> None:
    """Until cancelled. `report` is told what is wrong with the connection, and None when it works."""
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)  # it would repeat, in its words, what is reported
    task = asyncio.current_task()
    report(f"the OPC UA server at {config.url} is not connected yet")
    while task and not task.cancelling():
        client, changes = (
            Client(config.url, timeout=tuning.ANSWER_WITHIN, watchdog_intervall=tuning.ANSWER_WITHIN),
            _Changes(deliver),
        )
        try:
            await _connect(client, config)
            await _listen(client, config, nodes, changes, report)
        except Exception as error:  # asyncua raises many kinds, and no server may stop the daemon
            report(
                f"the OPC UA server at {config.url} is not connected: {str(error) or type(error).__name__}"
            )
            deliver(OPCUA_LOST, b"lost")
        finally:
            changes.ended = "closed"
            with suppress(Exception):
                async with asyncio.timeout(tuning.RETRY):
                    await client.disconnect()
            client.disconnect_socket()
        await asyncio.sleep(0 if task.cancelling() else tuning.RETRY)


async def _connect(client: Any, config: OpcUaConfig) -> None:
    client.name = client.description = "gaslift"
    client.session_timeout = 60_000  # ms; a server holds a lost session, of which it has few, for this long
    if config.username:
        password = config.password()
        client.set_user(config.username)
        client.set_password(password.get_secret_value() if password else "")
    if config.tls:
        certificates, endpoints = (
            Certificates(config.tls, "opcua"),
            await client.connect_and_get_server_endpoints(),
        )
        encrypted = {
            its.SecurityPolicyUri: its
            for its in endpoints
            if its.SecurityMode == ua.MessageSecurityMode.SignAndEncrypt
        }
        if (policy := next((its for its in _POLICIES if its.URI in encrypted), None)) is None:
            raise ConnectionError("it offers no encrypted endpoint with SHA-256")
        theirs = encrypted[policy.URI].ServerCertificate or b""
        if why := certificates.distrust(theirs):
            raise ConnectionError(why)
        client.application_uri = certificates.uri
        await client.set_security(
            policy,
            certificates.own,
            certificates.key,
            server_certificate=theirs[: 4 + int.from_bytes(theirs[2:4])],
        )
    await client.connect()


async def _listen(
    client: Any,
    config: OpcUaConfig,
    nodes: Callable[[], Collection[str]],
    changes: _Changes,
    report: Callable[[str | None], None],
) -> None:
    subscription = await client.create_subscription(1000 * config.interval, changes)
    log.info("Connected to the OPC UA server at %s", config.url)
    taken, tried = set[str](), dict[str, float]()
    while changes.ended is None:
        now = time.monotonic()
        due = [name for name in nodes() if name not in taken and now > tried.get(name, 0.0)]
        spaces = await client.get_namespace_array() if due else []
        for start in range(0, len(due), tuning.NODES_AT_ONCE):
            ids = {name: _node_id(name, spaces) for name in due[start : start + tuning.NODES_AT_ONCE]}
            for name, node in ids.items():
                changes.names[node] = [*{*changes.names.get(node, ()), name}]
            answers = await subscription.subscribe_data_change(
                [client.get_node(node) for node in ids.values()],
                queuesize=tuning.QUEUE,
                sampling_interval=1000 * config.interval,
            )
            for name, answer in zip(ids, answers, strict=True):
                if not isinstance(answer, ua.StatusCode):
                    taken.add(name)
                elif name not in tried:
                    changes.send(name, answer.name, None, None)
                tried[name] = now + tuning.RETRY_NODES
        report(None)
        await asyncio.sleep(1)
        # A link that has died in silence would look like a plant in which nothing changes.
        if (state := await client.nodes.server_state.read_value()) != ua.ServerState.Running:
            raise ConnectionError(f"its state is {ua.ServerState(state).name}")
    raise ConnectionError(changes.ended)


def _node_id(name: str, spaces: list[str]) -> Any:
    """A namespace's number may change when the server restarts. Its URI does not. No server has the last number."""
    space, _, rest = name.partition(";") if name.startswith(("ns=", "nsu=")) else ("ns=0", "", name)
    key, _, value = space.partition("=")
    index = int(value) if key == "ns" else spaces.index(value) if value in spaces else 0xFFFF
    return (
        ua.NodeId(rest[2:], index, ua.NodeIdType.String)
        if rest.startswith("s=")
        else ua.NodeId.from_string(f"ns={index};{rest}")
    )
