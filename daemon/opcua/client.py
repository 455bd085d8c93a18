"""Staying connected to the plant's server. Nothing is ever written to it."""

import asyncio
import logging
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from asyncua import Client, ua
from asyncua.crypto import security_policies

from ..config import OpcUaConfig
from ..inputs.tag_reader import OPCUA_LOST
from . import tuning
from .certificates import Certificates, without_issuers
from .changes import Changes
from .subscriptions import Subscriptions

log = logging.getLogger(__name__)

_POLICIES = [
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
]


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
            Changes(deliver),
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
        if why := certificates.distrust(
            theirs, urlsplit(config.url).hostname if config.check_host_name else None
        ):
            raise ConnectionError(why)
        client.application_uri = certificates.uri
        await client.set_security(
            policy,
            certificates.own,
            certificates.key,
            server_certificate=without_issuers(theirs),
        )
    await client.connect()


async def _listen(
    client: Any,
    config: OpcUaConfig,
    nodes: Callable[[], Collection[str]],
    changes: Changes,
    report: Callable[[str | None], None],
) -> None:
    subscriptions = Subscriptions(client, config.interval, changes)
    await subscriptions.read_limits()
    log.info("Connected to the OPC UA server at %s", config.url)
    while changes.ended is None:
        await subscriptions.add(nodes())
        report(None)
        await asyncio.sleep(tuning.LOOK_EVERY)
        # A link or a subscription that has died in silence would look like a plant in which nothing changes.
        if (state := await client.nodes.server_state.read_value()) != ua.ServerState.Running:
            raise ConnectionError(f"its state is {ua.ServerState(state).name}")
        subscriptions.check()
    raise ConnectionError(changes.ended)
