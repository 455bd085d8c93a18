"""The demo: an embedded broker, a simulated plant and the daemon, on loopback."""

import asyncio
import socket
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from ..daemon import Config, Daemon, StartError
from ..daemon.config import HttpConfig, MqttConfig
from ..optimizer import Prices
from .live import drive
from .plant.events import BackPressure, Derate, Event, ExtraTest, PriceChange, Publish, Workover
from .plant.plant import Plant
from .plant.settings import PlantSettings
from .study.asset import draw_asset

LOOPBACK = "127.0.0.1"
_PRICES = Prices(oil=470.0, gas=0.11, water=2.5)
_PLANT = PlantSettings(seed=3, interval=1.0, settling=1.5, noise=0.002, test_interval=720.0, ageing=300.0)
_ROUND = 60.0
_ROUNDS = 1_440


@dataclass(frozen=True)
class Demo:
    daemon: Daemon
    plant: Plant
    started: asyncio.Event
    """Set when the first plan is out, and the plant's story begins."""


def free_port(wanted: int) -> int:
    """`wanted` if nothing listens there, else 0, which picks another."""
    try:
        with socket.create_server((LOOPBACK, wanted)):
            return wanted
    except OSError:
        return 0


def story(plant: Plant) -> Iterator[Event]:
    """A minute of trouble, told again for a day with other wells and networks."""
    process = plant.process
    surface, wells = process.surface, [process.well_ids[i] for i in process.oil.argsort()[::-1][:12]]
    for turn in range(_ROUNDS):
        at, network = turn * _ROUND, surface.network_ids[turn % len(surface.network_ids)]
        worked, misread, shut = (wells[(turn // 2 + 4 * role + 3) % len(wells)] for role in range(3))
        separator = surface.separator_ids[(turn + 3) % len(surface.separator_ids)]
        yield Derate(at=at + 6, network=network, share=0.65)
        yield Workover(at=at + 8, well=worked, factor=0.5 if turn % 2 else 2.0)
        yield from (ExtraTest(at=at + seconds, well=worked) for seconds in (12, 13))
        yield PriceChange(at=at + 16, prices=replace(_PRICES, oil=400.0, gas=0.3))
        yield ExtraTest(at=at + 19, well=misread, error=1.9)
        yield BackPressure(at=at + 21, separator=separator, factor=1.25)
        yield Derate(at=at + 28, network=network, share=1.0)
        yield Publish(
            at=at + 35, topic=f"override/{shut}", payload={"mode": "shut", "reason": "wireline job"}
        )
        yield PriceChange(at=at + 42, prices=_PRICES)
        yield BackPressure(at=at + 48, separator=separator, factor=0.8)
        yield Publish(at=at + 55, topic=f"override/{shut}", payload={"mode": "auto"})


@asynccontextmanager
async def running_demo(mqtt_port: int, http_port: int) -> AsyncIterator[Demo]:
    """Yields once the ports are open. A port of 0 is a free one. Raises `StartError` if one is taken."""
    asset = draw_asset(
        3, 12, _PLANT, time.time(), name="demo", prices=_PRICES, recovery=(0.95, 0.65, 0.9), flowlines=True
    )
    plant = asset.plant
    config = Config(
        format=1,
        field=Path(),
        mqtt=MqttConfig(host=LOOPBACK, port=mqtt_port, embedded=True),
        http=HttpConfig(host=LOOPBACK, port=http_port),
    )
    demo, stop = Demo(Daemon(config, asset.field), plant, asyncio.Event()), asyncio.Event()

    async def run_plant() -> None:
        while demo.daemon.snapshot.advice is None:
            if fault := demo.daemon.snapshot.faults.get("solver"):
                raise StartError(f"the demo has no plan: {fault}")
            await asyncio.sleep(0.05)
        plant.happened.append((time.time(), f"a year of well tests arrives: {len(asset.history)} tests"))
        plant.schedule((), time.time())
        demo.started.set()
        await drive(plant, MqttConfig(host=LOOPBACK, port=demo.daemon.mqtt_port), asset.history)

    async def tell_story() -> None:
        """Once the history is fitted, which takes a busy machine longer."""
        while sum(demo.daemon.snapshot.verdicts.values()) < len(asset.history):
            await asyncio.sleep(0.05)
        plant.schedule(story(plant), time.time())

    daemon = asyncio.create_task(demo.daemon.run(stop))
    ready = asyncio.create_task(demo.daemon.ready.wait())
    try:
        await asyncio.wait((daemon, ready), return_when=asyncio.FIRST_COMPLETED)
        if daemon.done():
            daemon.result()
        async with asyncio.TaskGroup() as group:
            # Shielded, so that the daemon signs off in its own time when the demo is cancelled.
            jobs = [group.create_task(job) for job in (run_plant(), tell_story(), _watch(daemon))]
            yield demo
            for job in jobs:
                job.cancel()
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
    finally:
        ready.cancel()
        stop.set()
        await asyncio.wait([daemon])


async def _watch(task: asyncio.Task[None]) -> None:
    await asyncio.shield(task)
