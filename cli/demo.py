"""`gaslift demo`: the whole loop on one machine."""

import asyncio
import logging
import sys
import time
from typing import Annotated

import typer

from .tuning import SLOW_START
from .until_stopped import run_until_stopped

_USUAL_PORTS = {"MQTT": 1883, "HTTP": 9464}


def demo(
    duration: Annotated[
        float | None,
        typer.Option(min=0, help="Stop this many seconds after the first plan. Else Ctrl-C stops it."),
    ] = None,
    mqtt_port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="By default 1883, or a free one.")
    ] = None,
    http_port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="By default 9464, or a free one.")
    ] = None,
) -> None:
    """Watch the advisor run a simulated plant, with an embedded broker, all on loopback."""
    # The view tells what the daemon's log would.
    logging.getLogger("gaslift").setLevel(logging.ERROR)
    run_until_stopped(_run(duration, _port("MQTT", mqtt_port), _port("HTTP", http_port)))


def _port(name: str, asked: int | None) -> int:
    from ..simulators.demo import free_port

    if asked is not None:
        return asked
    if not (port := free_port(_USUAL_PORTS[name])):
        print(f"Port {_USUAL_PORTS[name]} is taken, so {name} uses a free one.", file=sys.stderr)
    return port


async def _run(duration: float | None, mqtt_port: int, http_port: int) -> None:
    from ..simulators.demo import running_demo
    from .demo_view import DemoView

    async with running_demo(mqtt_port, http_port) as running:
        view = DemoView(running)
        view.introduce()
        try:
            async with asyncio.timeout(SLOW_START):
                await running.started.wait()
        except TimeoutError:
            print("Loading the solver. Its first use compiles it, which can take a minute.", file=sys.stderr)
            await running.started.wait()
        began = time.monotonic()
        with view:
            view.refresh()
            while duration is None or time.monotonic() - began < duration:
                await asyncio.sleep(0.25)
                view.refresh()
