"""One connection to a broker: paho, driven by the event loop.

aiomqtt wraps the same client, but hides a broker's limits and refusals, and acknowledges before we have stored.
"""

import asyncio
import socket
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from math import inf
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from ..config import MqttConfig
from ..outgoing import Publication
from . import tuning

_HEADERS = 10
"""The most bytes that a PUBLISH adds to its topic and payload."""


class BrokerError(Exception):
    """The connection could not be made, or is lost."""


class WillRefusedError(BrokerError):
    """The broker turned us away as it would if it could not retain the will, or had no QoS 1."""


class Receipt(NamedTuple):
    """What the broker is owed for a message above QoS 0. Its number means nothing to another connection."""

    connection: "Connection"
    number: int
    qos: int

    def acknowledge(self) -> None:
        """If the connection is lost, the broker sends the message again on the next."""
        if not self.connection.lost:
            self.connection._paho.ack(self.number, self.qos)


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool = False
    redelivered: bool = False
    receipt: Receipt | None = None


class Limits(NamedTuple):
    """What the broker allows. Only MQTT 5 announces it."""

    packet: float = inf
    in_flight: int = tuning.LARGEST_WINDOW
    qos: int = 1
    retain: bool = True


class Connection:
    """Every wait raises `BrokerError` once the connection is lost."""

    def __init__(
        self,
        config: MqttConfig,
        client: paho.Client,
        on_message: Callable[[Incoming], None] | None,
        has_room: Callable[[], bool],
    ) -> None:
        self.limits, self.signed_off = Limits(), False
        self._config, self._paho, self._has_room = config, client, has_room
        self._loop, self._queue = asyncio.get_running_loop(), asyncio.Queue[Incoming | None]()
        self._deliver = on_message or self._queue.put_nowait
        self._awaited: dict[int, asyncio.Future[Any]] = {}
        """By packet number. The answer to CONNECT has 0."""
        self._socket: Any = client.socket()
        self.lost: BrokerError | None = None
        self._ended, self._packets, self._answered = asyncio.Event(), 0, time.monotonic()
        client.manual_ack_set(on_message is not None)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_subscribe = client.on_unsubscribe = client.on_publish = self._on_answer
        client.on_message = self._on_message

    async def open(self) -> None:
        """Take over a client whose CONNECT is on its way."""
        client: Any = self._paho
        loop = self._loop
        number = self._socket.fileno()
        if self._config.websocket:
            self._socket.send = _blocked_if_unfinished(self._socket.send)
        else:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_socket_register_write = lambda *_: loop.add_writer(number, self._step, client.loop_write)
        client.on_socket_unregister_write = lambda *_: loop.remove_writer(number)
        client.on_socket_close = lambda *_: loop.remove_reader(number)
        loop.add_reader(number, self._read)
        self._awaited[0] = answer = loop.create_future()
        self._step(client.loop_write)
        self._tick()
        await self._result(answer)

    def _step(self, step: Callable[[], object]) -> None:
        try:
            step()
        except Exception as error:  # paho raises many kinds on a malformed packet
            self.close(BrokerError(f"{type(error).__name__}: {error}"))

    def _read(self) -> None:
        """paho reads one packet at a call. One for each turn of a busy event loop would fall far behind."""
        until, before = time.monotonic() + tuning.READING_SLICE, -1
        while not self.lost and self._packets != before and time.monotonic() < until and self._has_room():
            before = self._packets
            self._step(self._paho.loop_read)
        if not self.lost and getattr(self._socket, "pending", bool)():
            self._loop.call_soon(self._read)  # TLS holds bytes that the selector cannot see

    def _tick(self) -> None:
        patience = tuning.CONNECT_WITHIN if 0 in self._awaited else 2 * self._config.keepalive
        if self._awaited and time.monotonic() > self._answered + patience:
            self.close(BrokerError(f"no answer in {patience:g} s"))
        if not self.lost:
            self._step(self._paho.loop_misc)
            self._loop.call_later(1, self._tick)

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, offer: Any) -> None:
        if reason.is_failure:
            kind = (
                WillRefusedError if reason in ("Retain not supported", "QoS not supported") else BrokerError
            )
            self.lost = kind(f"it refused the connection: {reason}")
            return
        self.limits = Limits(
            getattr(offer, "MaximumPacketSize", inf),
            min(getattr(offer, "ReceiveMaximum", tuning.LARGEST_WINDOW), tuning.LARGEST_WINDOW),
            min(getattr(offer, "MaximumQoS", 1), 1),
            bool(getattr(offer, "RetainAvailable", True)),
        )
        self._on_answer(None, None, 0, None, None)

    def _on_disconnect(self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, _more: Any) -> None:
        why = f": {reason}" if reason.is_failure and reason != "Unspecified error" else ""
        self.close(
            (WillRefusedError if 0 in self._awaited else BrokerError)(f"the connection was closed{why}")
        )

    def _on_answer(self, _client: Any, _data: Any, number: int, answer: Any, _more: Any) -> None:
        self._packets, self._answered = self._packets + 1, time.monotonic()
        if (future := self._awaited.pop(number, None)) and not future.done():
            future.set_result(answer)

    def _on_message(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        self._packets += 1
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""  # no topic of ours, but it must be acknowledged
        receipt = Receipt(self, message.mid, message.qos) if message.qos else None
        self._deliver(
            Incoming(topic, bytes(message.payload), bool(message.retain), bool(message.dup), receipt)
        )

    def close(self, why: BrokerError) -> None:
        """Without a DISCONNECT, so that the broker publishes the will."""
        self.lost = self.lost or why
        if self._ended.is_set():
            return
        self._ended.set()
        self._queue.put_nowait(None)
        for future in self._awaited.values():
            future.cancel()
        client = self._paho
        client.on_socket_register_write = client.on_socket_unregister_write = client.on_socket_close = None
        if (number := self._socket.fileno()) >= 0:
            self._loop.remove_reader(number)
            self._loop.remove_writer(number)
            self._socket.close()

    def _expect(self, request: Callable[[], int | None]) -> asyncio.Future[Any]:
        if self.lost:
            raise self.lost
        if not self._awaited:
            self._answered = time.monotonic()
        self._awaited[request() or 0] = future = self._loop.create_future()
        return future

    async def _result(self, future: asyncio.Future[Any]) -> Any:
        if not future.done():
            await asyncio.wait([future])
        if future.cancelled():
            await self.closed()
        return future.result()

    @property
    def in_flight(self) -> int:
        return len(self._awaited)

    async def closed(self) -> None:
        await self._ended.wait()
        raise self.lost or BrokerError

    async def subscribe(self, filters: Sequence[tuple[str, int]]) -> list[str]:
        """Returns the filters that the broker refused, or granted at a lower QoS."""
        size, refused = tuning.FILTERS_AT_ONCE, []
        parts = [list(filters[start : start + size]) for start in range(0, len(filters), size)]
        answers = [self._expect(lambda part=part: self._paho.subscribe(part)[1]) for part in parts]  # type: ignore[misc]
        for part, answer in zip(parts, answers, strict=True):
            codes = zip(part, await self._result(answer), strict=False)
            refused += [topic for (topic, qos), code in codes if code.is_failure or code.value < qos]
        return refused

    async def unsubscribe(self, topic: str) -> None:
        await self._result(self._expect(lambda: self._paho.unsubscribe(topic)[1]))

    async def catch_up(self, below: str) -> None:
        """Returns once all that the broker has sent so far has arrived: its answer to a request comes after that."""
        await self.unsubscribe(f"{below}/nothing")

    def too_large(self, publication: Publication) -> str | None:
        size = len(publication.topic.encode()) + len(publication.payload) + _HEADERS
        return (
            f"it has {size:,} bytes, and the broker's limit is {self.limits.packet:,}"
            if size > self.limits.packet
            else None
        )

    def send(self, publication: Publication, qos: int = 1) -> Awaitable[str | None]:
        """Sends at once. Awaiting gives the broker's reason if it refused. The caller keeps to `limits`."""
        topic, payload, retain = publication
        qos, retain = min(qos, self.limits.qos), retain and self.limits.retain
        return _Outcome(self, self._expect(lambda: self._paho.publish(topic, payload, qos, retain).mid))

    async def publish(self, publications: Sequence[Publication], qos: int = 1) -> None:
        """In order, within the broker's limits. A refusal raises `BrokerError` too."""
        for start in range(0, len(publications), self.limits.in_flight):
            batch = publications[start : start + self.limits.in_flight]
            outcomes = [self.too_large(each) or self.send(each, qos) for each in batch]
            for each, outcome in zip(batch, outcomes, strict=True):
                if refusal := outcome if isinstance(outcome, str) else await outcome:
                    raise BrokerError(f"it did not take {each.topic}: {refusal}")

    async def messages(self) -> AsyncIterator[Incoming]:
        """For a connection without `on_message`."""
        while message := await self._queue.get():
            yield message
        await self.closed()

    def disconnect(self, with_will: bool) -> None:
        if not self.lost:
            name = "Disconnect with will message" if with_will else "Normal disconnection"
            self._paho.disconnect(ReasonCode(PacketTypes.DISCONNECT, name))
            self._step(self._paho.loop_write)


class _Outcome(NamedTuple):
    """Unlike a coroutine, it may be dropped without being awaited."""

    connection: Connection
    answer: asyncio.Future[Any]

    def __await__(self) -> Any:
        reason = yield from self.connection._result(self.answer).__await__()
        return str(reason) if reason.is_failure else None


def _blocked_if_unfinished(send: Callable[[bytes], int]) -> Callable[[bytes], int]:
    """paho's WebSocket returns 0 for a frame that is half sent, and its client then forgets the packet."""

    def whole(data: bytes) -> int:
        if sent := send(data):
            return sent
        raise BlockingIOError

    return whole
