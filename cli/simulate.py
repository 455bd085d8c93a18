"""`gaslift simulate`: a simulated plant on a broker."""

import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import InputError
from .broker_options import Duration, Host, Port, broker_of
from .until_stopped import run_until_stopped, seconds_of


def simulate(
    file: Annotated[Path, typer.Argument(help="A daemon's config, a field, or a scenario with a `plant`.")],
    host: Host = None,
    port: Port = None,
    duration: Duration = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The same seed gives the same plant.")] = None,
    interval: Annotated[str | None, typer.Option(help="Between rounds of telemetry. By default 2s.")] = None,
) -> None:
    """Drive a broker with a simulated plant that reports, runs well tests and follows the setpoints.

    It publishes on the field's real topics, so keep it away from a broker that serves a real plant.
    """
    from ..optimizer.files.document import read_document
    from ..simulators.live import drive
    from ..simulators.plant.events import Event, routine_events
    from ..simulators.plant.plant import Plant
    from ..simulators.plant.process import Process
    from ..simulators.plant.settings import PlantSettings
    from ..simulators.scenario import load_scenario, load_site

    seconds, data = seconds_of(duration, "--duration"), read_document(file).data
    events: tuple[Event, ...]
    if isinstance(data, dict) and "plant" in data:
        scenario, site = load_scenario(file)
        settings, events = scenario.plant or PlantSettings(), scenario.events
        seconds = scenario.duration if seconds is None else seconds
    else:
        site = load_site(file)
        # Quick enough to watch: a test somewhere every ten seconds, and a day's decline in five minutes.
        wells = sum(1 for _ in site.field.wells())
        settings = PlantSettings(interval=2.0, settling=5.0, test_interval=10.0 * max(wells, 1), ageing=288.0)
        events = tuple(routine_events(site.field))
    every = seconds_of(interval, "--interval")
    if every is not None and every < 0.01:
        raise InputError(f"--interval: {interval} is below the least, 0.01 s")
    settings = replace(
        settings, seed=settings.seed if seed is None else seed, interval=every or settings.interval
    )
    plant = Plant(Process(site.field, settings, time.time()), events, site.settings.prefix)
    mqtt = broker_of(site.mqtt, host, port)
    print(f"Simulating {plant.topics.root}/ on {mqtt.host}:{mqtt.port}", file=sys.stderr)
    plant.on_event = lambda text: print(text, file=sys.stderr)
    run_until_stopped(drive(plant, mqtt), seconds)
