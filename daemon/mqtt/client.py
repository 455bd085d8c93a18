"""Opening a connection to a broker, leaving it, and coming back after a loss."""

import asyncio
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, nullcontext, suppress
from itertools import product
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ...optimizer import InputError
from ..config import MqttConfig, TlsConfig
from ..outgoing import Publication
from . import tuning
from .connection import BrokerError, Connection, Incoming, WillRefusedError

_NEVER_EXPIRES = 0xFFFF_FFFF


def tls_context(tls: TlsConfig) -> ssl.SSLContext:
    for key, path in tls:
        if path and not path.is_file():
            raise InputError(f"mqtt.tls.{key}: there is no file {path}")
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
        if tls.cert_file:
            context.load_cert_chain(tls.cert_file, tls.key_file, password=lambda: b"")
    except OSError as error:
        raise InputError(f"mqtt.tls: not usable PEM files, or the key is encrypted: {error}") from None
    return context


def _dial(
    config: MqttConfig, client_id: str, persistent: bool, will: Publication | None, qos: int
) -> paho.Client:
    """Blocks until the socket is open and CONNECT is sent."""
    five = config.protocol != "3.1.1"
    client = paho.Client(
        CallbackAPIVersion.VERSION2,
        client_id,
        clean_session=None if five else not persistent,
        protocol=paho.MQTTv5 if five else paho.MQTTv311,
        transport="websockets" if config.websocket else "tcp",
        reconnect_on_failure=False,
    )
    client.max_inflight_messages_set(0)  # the limit is known only after connecting, when paho's is fixed
    if config.websocket:
        client.ws_set_options(config.websocket)
    if config.username:
        password = config.password()
        client.username_pw_set(config.username, password.get_secret_value() if password else None)
    if config.tls:
        client.tls_set_context(tls_context(config.tls))
    if will:
        client.will_set(will.topic, will.payload, qos, will.retain)
    session: dict[str, Any] = {}
    if five:
        session = {"clean_start": not persistent, "properties": Properties(PacketTypes.CONNECT)}  # type: ignore[no-untyped-call]
        session["properties"].SessionExpiryInterval = _NEVER_EXPIRES if persistent else 0
    try:
        client.connect(config.host, config.port, config.keepalive, **session)
    except (OSError, ValueError) as error:
        raise BrokerError(str(error)) from None
    if client.socket() is None:
        raise BrokerError("the connection was closed")
    return client


@asynccontextmanager
async def open_connection(
    config: MqttConfig,
    client_id: str = "",
    persistent: bool = False,
    will: Publication | None = None,
    on_message: Callable[[Incoming], None] | None = None,
    has_room: Callable[[], bool] = lambda: True,
) -> AsyncIterator[Connection]:
    """With `on_message`, each message above QoS 0 must be acknowledged. Nothing is read unless `has_room`.

    The will is published unless the connection has `signed_off`. Raises `BrokerError`.
    """

    async def attempt(will: Publication | None, qos: int = 1) -> Connection:
        client = await asyncio.to_thread(_dial, config, client_id, persistent, will, qos)
        connection = Connection(config, client, on_message, has_room)
        try:
            await connection.open()
        except BaseException:
            connection.close(BrokerError())
            raise
        return connection

    async def with_a_will_that_it_takes() -> Connection:
        with suppress(WillRefusedError) if will else nullcontext():
            return await attempt(will)
        assert will
        # An MQTT 3.1.1 broker gives no reason. If it takes us without a will and refuses this one again, the will
        # is the cause, and the broker was not just starting.
        (await attempt(None)).close(BrokerError())
        for qos, retain in dict.fromkeys(product((1, 0), (will.retain, False))):
            with suppress(WillRefusedError):
                made = await attempt(will._replace(retain=retain), qos)
                made.limits = made.limits._replace(
                    qos=min(qos, made.limits.qos), retain=made.limits.retain and retain == will.retain
                )
                return made
        raise BrokerError("it refuses any connection that has a will")

    connection = await with_a_will_that_it_takes()
    try:
        yield connection
    finally:
        if will is None or connection.signed_off:
            # Sparkplug 3.0 wants this reason from an edge node, the one client whose will is never retained.
            connection.disconnect(with_will=bool(will and not will.retain))
        connection.close(BrokerError("the connection was closed"))


@asynccontextmanager
async def sign_off(connection: Connection, last_word: Publication) -> AsyncIterator[None]:
    """If cancelled, publish `last_word` in place of the will."""
    try:
        yield
    except asyncio.CancelledError:
        with suppress(BrokerError, TimeoutError):
            async with asyncio.timeout(tuning.GOODBYE_WITHIN):
                while connection.in_flight >= connection.limits.in_flight:
                    await asyncio.sleep(tuning.POLL)
                await connection.publish([last_word])
                connection.signed_off = True
        raise


async def keep_connected(session: Callable[[], Awaitable[None]], on_loss: Callable[[str], None]) -> None:
    """Run one session after another until cancelled, waiting longer while they keep failing at once."""
    delay, task = 0.0, asyncio.current_task()
    while task and not task.cancelling():
        started = time.monotonic()
        try:
            # A task of its own, because a task group that fails can leave its task marked as cancelling.
            await asyncio.ensure_future(session())
        except* (BrokerError, InputError) as errors:
            on_loss(str(errors.exceptions[0]))
        lasted = time.monotonic() > started + tuning.LAST_RETRY
        delay = min(max(0 if lasted else 2 * delay, tuning.FIRST_RETRY), tuning.LAST_RETRY)
        await asyncio.sleep(0 if task.cancelling() else delay)
