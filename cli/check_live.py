"""`gaslift check CONFIG --live`: listen for a while, and list what was heard."""

import asyncio
import sys
import time
from contextlib import AsyncExitStack

from rich.console import Console
from rich.table import Column, Table

from ..daemon import Config
from ..daemon.inputs.messages import quantity_of
from ..daemon.mqtt.embedded_broker import embedded_broker
from ..optimizer import Field
from ..optimizer.units import LABELS
from ..simulators.commissioning import Heard, Hearing
from ..simulators.demo import free_port
from ..simulators.live import listen
from ..simulators.scenario import Site
from .tuning import MOST_NAMES
from .until_stopped import run_until_stopped

_CONTROL = dict.fromkeys((*range(32), *range(127, 160)), " ")


def check_live(config: Config, field: Field, seconds: float) -> bool:
    """Returns whether every tag was heard, and all that was heard is believed."""
    hearing, faults = Hearing(field, config), dict[str, str | None]()

    async def run() -> None:
        async with AsyncExitStack() as stack:
            if config.mqtt.embedded and free_port(config.mqtt.port):  # else the daemon's is running
                await stack.enter_async_context(embedded_broker(config.mqtt.host, config.mqtt.port))
            job = asyncio.ensure_future(
                listen(
                    Site.of(config, field), hearing.receive, started, faults.__setitem__, hearing.core.intake
                )
            )
            stack.callback(job.cancel)
            while not (await asyncio.wait([job], timeout=1))[0]:
                hearing.review(time.time())
            job.result()

    def started() -> None:
        print(f"Listening for {seconds:g} s. Ctrl-C ends it sooner.", file=sys.stderr, flush=True)

    run_until_stopped(run(), seconds)
    hearing.review(now := time.time())
    signals = hearing.signals()
    heard, unheard = (
        [each for each in signals if each.time is not None],
        [each for each in signals if each.time is None],
    )
    doubted, problems = sum(bool(each.doubt) for each in heard), [text for text in faults.values() if text]
    console = Console(highlight=False, markup=False, emoji=False, width=None if sys.stdout.isatty() else 400)
    if heard:
        console.print(_table(heard, field, now))
    _section("Never heard", [f"{each.address} ({_name(each)})" for each in unheard])
    _section("Not used", [f"{topic}: {why}" for topic, why in sorted(hearing.strays.items())][:MOST_NAMES])
    _section("Connections", problems)
    if silent := hearing.silent_wells():
        more = f" and {len(silent) - MOST_NAMES:,} more" * (len(silent) > MOST_NAMES)
        _section("Wells with no tag and no telemetry", [", ".join(silent[:MOST_NAMES]) + more])
    print(f"\n{len(heard) - doubted:,} believed, {doubted:,} not believed, {len(unheard):,} never heard.")
    return bool(heard) and not (doubted or unheard or problems)


def _name(heard: Heard) -> str:
    kind, name, signal = heard.signal
    return f"{signal} of {kind} {name}"


def _table(heard: list[Heard], field: Field, now: float) -> Table:
    columns = [
        Column(name, overflow="fold", justify="right" if name in ("Last value", "Age") else "left")
        for name in ("Tag", "Signal", "Last value", "Age", "Believed")
    ]
    table = Table(*columns, box=None, pad_edge=False, header_style="bold")
    for each in heard:
        value = "-" if each.value is None else "on" if each.value else "off"
        if each.value is not None and each.signal[2] != "on":
            quantity = quantity_of(each.signal[2])
            value = f"{each.value:,.6g} {LABELS[field.units][quantity]}{'a' * (quantity == 'pressure')}"
        cells = (
            each.address,
            _name(each),
            value,
            f"{now - (each.time or now):,.0f} s",
            f"no: {each.doubt}" if each.doubt else "yes",
        )
        table.add_row(*(cell.translate(_CONTROL) for cell in cells))
    return table


def _section(title: str, lines: list[str]) -> None:
    if lines:
        print(f"\n{title}:", *(f"  {line.translate(_CONTROL)}" for line in lines), sep="\n")
