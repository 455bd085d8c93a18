"""The MQTT client. Nothing else imports aiomqtt or paho."""

import asyncio
import logging
import select
import socket
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple, TypeVar

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ...optimizer import InputError
from ..config import MqttConfig, TlsConfig
from ..outgoing import Publication

BrokerError = aiomqtt.MqttError
T = TypeVar("T")

_NEVER_EXPIRES = 0xFFFF_FFFF
_TIMEOUT = 10.0
_AT_ONCE = 200
_IN_FLIGHT = 1_000
_READING_SLICE = 0.03
_FIRST_RETRY, _LAST_RETRY = 0.25, 4.0

# The client's own log would repeat, in its words, what the daemon reports.
_QUIET = logging.Logger("mqtt", logging.CRITICAL)


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False
    redelivered: bool = False
    receipt: tuple[int, int] | None = None
    """To be given to `acknowledge`, for a message above QoS 0."""


class _Client(aiomqtt.Client):
    async def _wait_for(self, fut: Awaitable[T], timeout: float | None) -> T:
        # On Python 3.11 `asyncio.wait_for` drops a cancellation that comes with the answer, and so a shutdown.
        try:
            async with asyncio.timeout(timeout or _TIMEOUT):
                return await fut
        except TimeoutError:
            raise BrokerError("Operation timed out") from None


class Connection:
    def __init__(self, client: aiomqtt.Client, on_message: Callable[[Incoming], None] | None) -> None:
        self._client, self._paho = client, client._client
        self._queue: asyncio.Queue[Incoming] = asyncio.Queue()
        deliver = on_message or self._queue.put_nowait

        def received(_client: Any, _data: Any, message: Any) -> None:
            topic = message._topic.decode(errors="replace")
            receipt = (message.mid, message.qos) if message.qos else None
            deliver(Incoming(topic, message.payload, bool(message.retain), bool(message.dup), receipt))

        # aiomqtt would acknowledge first, and queue without bound.
        self._paho.on_message = received
        self._paho.manual_ack_set(on_message is not None)
        self._read_one, self._paho.loop_read = self._paho.loop_read, self._read_many  # type: ignore[method-assign]

    def _read_many(self, max_packets: int = 1) -> Any:
        """paho reads one packet for each turn of the event loop, which a busy loop would leave far behind."""
        until = time.monotonic() + _READING_SLICE
        while (
            not (failure := self._read_one()) and time.monotonic() < until and (sock := self._paho.socket())
        ):
            if not select.select([sock], [], [], 0)[0]:
                break
        return failure

    async def subscribe(self, topic: str, qos: int = 1) -> bool:
        """Whether the broker granted it at that QoS."""
        return not await self.subscribe_all([(topic, qos)])

    async def subscribe_all(self, filters: Sequence[tuple[str, int]]) -> list[str]:
        """Returns the filters that the broker refused, or granted at a lower QoS."""
        refused = []
        for start in range(0, len(filters), _AT_ONCE):
            some = list(filters[start : start + _AT_ONCE])
            codes = [getattr(code, "value", code) for code in await self._client.subscribe(some)]
            refused += [
                topic for (topic, qos), code in zip(some, codes, strict=False) if not qos <= code < 0x80
            ]
        return refused

    async def unsubscribe(self, topic: str) -> None:
        await self._client.unsubscribe(topic)

    async def publish(self, topic: str, payload: bytes | str, retain: bool = False, qos: int = 1) -> None:
        await self._client.publish(topic, payload, qos, retain)

    async def publish_all(self, publications: Sequence[Publication]) -> None:
        """In order, without waiting between them. A broker acknowledges in order, so the last speaks for all."""
        for topic, payload, retain in publications[:-1]:
            self._paho.publish(topic, payload, 1, retain)
        await self.publish(*publications[-1])

    def acknowledge(self, receipt: tuple[int, int]) -> None:
        self._paho.ack(*receipt)

    def drop(self) -> None:
        with suppress(OSError, RuntimeError):
            self._paho._sock_close()

    async def closed(self) -> None:
        """Raises `BrokerError` when the connection is lost."""
        async for _ in self._client.messages:
            pass

    async def messages(self) -> AsyncIterator[Incoming]:
        """For a connection without `on_message`. Raises `BrokerError` when it is lost."""
        lost = asyncio.ensure_future(self.closed())
        try:
            while True:
                if self._queue.empty():
                    waiting = asyncio.ensure_future(self._queue.get())
                    try:
                        await asyncio.wait((waiting, lost), return_when=asyncio.FIRST_COMPLETED)
                    finally:
                        waiting.cancel()
                    if lost.done() and not waiting.done():
                        lost.result()
                    yield await waiting
                else:
                    yield self._queue.get_nowait()
        finally:
            lost.cancel()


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


@asynccontextmanager
async def open_connection(
    config: MqttConfig,
    client_id: str | None = None,
    persistent: bool = False,
    will: Publication | None = None,
    on_message: Callable[[Incoming], None] | None = None,
) -> AsyncIterator[Connection]:
    """With `on_message`, each message above QoS 0 must be acknowledged. Raises `BrokerError`."""
    session: dict[str, Any] = {
        "protocol": aiomqtt.ProtocolVersion.V311,
        "clean_session": not persistent,
        "max_inflight_messages": _IN_FLIGHT,
    }
    if config.protocol != "3.1.1":
        properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        properties.SessionExpiryInterval = _NEVER_EXPIRES if persistent else 0
        session = {
            "protocol": aiomqtt.ProtocolVersion.V5,
            "clean_start": not persistent,
            "properties": properties,
        }
    password = config.password()
    client = _Client(
        config.host,
        config.port,
        username=config.username,
        password=password.get_secret_value() if password else None,
        identifier=client_id,
        will=will and aiomqtt.Will(will.topic, will.payload, 1, will.retain),
        keepalive=config.keepalive,
        timeout=_TIMEOUT,
        tls_context=tls_context(config.tls) if config.tls else None,
        logger=_QUIET,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        **session,
    )
    connection = Connection(client, on_message)
    try:
        async with client:
            yield connection
    finally:
        # After a refusal or a time-out the socket would stay open, and its messages would keep coming.
        # The client may have queued calls on it, which must come first.
        asyncio.get_running_loop().call_soon(connection.drop)
        if client._disconnected.done() and not client._disconnected.cancelled():
            client._disconnected.exception()


@asynccontextmanager
async def connect(host: str, port: int) -> AsyncIterator[Connection]:
    """A plain connection with a clean session."""
    async with open_connection(MqttConfig(host=host, port=port)) as connection:
        yield connection


@asynccontextmanager
async def sign_off(goodbye: Callable[[], Awaitable[None]]) -> AsyncIterator[None]:
    """Say goodbye if cancelled. A clean disconnect fires no will."""
    try:
        yield
    except asyncio.CancelledError:
        with suppress(BrokerError, TimeoutError):
            async with asyncio.timeout(_TIMEOUT / 2):
                await goodbye()
        raise


async def keep_connected(session: Callable[[], Awaitable[None]], on_loss: Callable[[str], None]) -> None:
    """Run one session after another until cancelled, waiting longer while they keep failing at once."""
    delay, clock, task = _FIRST_RETRY, asyncio.get_running_loop().time, asyncio.current_task()
    while task and not task.cancelling():
        started = clock()
        try:
            # A task of its own, because a task group that fails can leave its task marked as cancelling.
            await asyncio.ensure_future(session())
        except* (BrokerError, InputError) as errors:
            on_loss(str(errors.exceptions[0]))
        delay = _FIRST_RETRY if clock() > started + _LAST_RETRY else min(2 * delay, _LAST_RETRY)
        await asyncio.sleep(0 if task.cancelling() else delay)
