"""The embedded broker, for demos and trials."""

import asyncio
import logging
import socket
import warnings
from collections.abc import AsyncIterator
from concurrent.futures import Future
from contextlib import asynccontextmanager
from typing import Any

from ..errors import StartError


@asynccontextmanager
async def embedded_broker(host: str, port: int) -> AsyncIterator[int]:
    """Yields the port, which is a free one if `port` is 0.

    It has a thread of its own. A message takes it many turns of its event loop, and the daemon's turns are long.
    """
    opened, stop = Future[int](), Future[None]()

    async def serve() -> None:
        async with _broker(host, port) as its_port:
            opened.set_result(its_port)
            await asyncio.wrap_future(stop)

    thread = asyncio.ensure_future(asyncio.to_thread(asyncio.run, serve()))
    try:
        either: list[asyncio.Future[Any]] = [thread, asyncio.wrap_future(opened)]
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        if thread.done():
            thread.result()
        yield opened.result()
    finally:
        stop.set_result(None)
        await asyncio.wait([thread])


@asynccontextmanager
async def _broker(host: str, port: int) -> AsyncIterator[int]:
    from amqtt.broker import Broker

    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        with socket.create_server((host, port)) as probe:
            port = probe.getsockname()[1]
    except OSError as error:
        raise StartError(f"the embedded broker cannot listen on {host}:{port}: {error.strerror}") from None
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        broker = Broker(
            {"listeners": {"default": {"type": "tcp", "bind": f"{host}:{port}"}}, "plugins": plugins}
        )
    send_retained = broker._publish_retained_messages_for_subscription

    async def send_retained_if_subscribed(subscription: tuple[str, int], session: Any) -> None:
        # amqtt sends a new client what is retained under everyone's subscriptions. A client that only
        # publishes and leaves, as `mosquitto_pub` does, can lose its message meanwhile. amqtt has no
        # setting or plugin hook for this, so its private method is wrapped, and its minor version pinned.
        if any(its is session for its, _ in broker._subscriptions.get(subscription[0], ())):
            await send_retained(subscription, session)

    broker._publish_retained_messages_for_subscription = send_retained_if_subscribed
    await broker.start()
    try:
        yield port
    finally:
        await broker.shutdown()
