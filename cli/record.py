"""`gaslift record`: save what a daemon would hear."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from .broker_options import Duration, Host, Port, broker_of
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
    """Save the field's telemetry, tests, prices, overrides and mapped tags, for `gaslift replay`."""
    from ..daemon.inputs.topics import Topics
    from ..simulators import live
    from ..simulators.recording import write_recording
    from ..simulators.scenario import load_site
    from ..simulators.traffic import Received

    seconds, site = seconds_of(duration, "--duration"), load_site(file)
    topics, count, listened = Topics(site.settings.prefix, site.field.name), 0, False
    tags = sorted({tag.topic for tag in site.settings.tags if tag.topic})
    filters = [*topics.subscriptions(), *((topic, 0) for topic in tags)]

    def listening() -> None:
        nonlocal listened
        listened = True
        print(f"Recording {topics.root}/ to {output}", file=sys.stderr, flush=True)

    with write_recording(output) as write:

        def add(message: Received) -> None:
            nonlocal count
            count += 1
            write(message)

        try:
            run_until_stopped(live.record(broker_of(site.mqtt, host, port), filters, add, listening), seconds)
        except typer.Exit:
            if not listened:
                output.unlink()
            raise
    print(f"Recorded {count:,} messages", file=sys.stderr)
