"""`gaslift record`: save what a daemon would hear."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import InputError
from .broker_options import Duration, Host, Port, broker_of
from .outputs import check_recording_name
from .sheet_options import note
from .until_stopped import run_until_stopped, seconds_of


def record(
    file: Annotated[Path, typer.Argument(help="A daemon's config, or a field.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A new file. A name ending in .gz is compressed.")
    ],
    host: Host = None,
    port: Port = None,
    duration: Duration = None,
) -> None:
    """Save every input that the daemon would get, for `gaslift replay`: MQTT, Sparkplug and OPC UA."""
    from ..daemon.core import Core
    from ..simulators.live import listen
    from ..simulators.recording import write_recording
    from ..simulators.scenario import load_site
    from ..simulators.traffic import Received

    check_recording_name(output)
    seconds, site = seconds_of(duration, "--duration"), load_site(file)
    site = replace(site, mqtt=broker_of(site.mqtt, host, port))
    core, faults, count, listened = Core(site.field, site.settings), dict[str, str | None](), 0, False

    def listening() -> None:
        nonlocal listened
        listened = True
        print(f"Recording {core.topics.root}/ to {output}", file=sys.stderr, flush=True)

    def set_fault(part: str, text: str | None) -> None:
        if text and faults.get(part) != text and not text.endswith("yet"):
            note(text)
        faults[part] = text

    with write_recording(output) as write:

        def add(message: Received) -> None:
            nonlocal count
            write(message)
            count += 1
            if message.topic.startswith(("spBv1.0/", "$")):  # so that missing births are asked for
                list(core.intake.decode(message.topic, message.payload, message.retained))

        try:
            run_until_stopped(listen(site, add, listening, set_fault, core.intake), seconds)
        except (typer.Exit, InputError):
            if not listened:
                output.unlink()
            raise
    print(f"Recorded {count:,} messages", file=sys.stderr)
