"""`gaslift run`: the daemon."""

import asyncio
import gc
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from .until_stopped import run_loop


def run(
    config: Annotated[Path, typer.Argument(help="The daemon's config file.")],
    json_logs: Annotated[bool, typer.Option("--json-logs", help="Log one JSON object a line.")] = False,
) -> None:
    """Run the daemon. SIGTERM or Ctrl-C stops it, and SIGHUP reads the field file again."""
    from ..daemon import Daemon, load_config
    from ..daemon.logs import start_logging

    settings = load_config(config)
    start_logging(settings.log.model_copy(update={"format": "json"}) if json_logs else settings.log)

    async def serve() -> None:
        daemon, stop, reload, loop = (
            Daemon(settings),
            asyncio.Event(),
            asyncio.Event(),
            asyncio.get_running_loop(),
        )
        # The field is many objects that live for ever. Collecting among them would stall intake again and again.
        gc.freeze()
        gc.set_threshold(50_000, 20, 20)
        # The store and scrapes run on threads, which would otherwise wait 5 ms for each turn under load.
        sys.setswitchinterval(0.001)
        for name, event in (("SIGTERM", stop), ("SIGINT", stop), ("SIGHUP", reload)):
            if hasattr(signal, name):
                signal.signal(
                    getattr(signal, name), lambda *_, event=event: loop.call_soon_threadsafe(event.set)
                )
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])

        async def reload_when_asked() -> None:
            while await reload.wait():
                reload.clear()
                await daemon.reload()

        reloader = asyncio.create_task(reload_when_asked())
        try:
            await daemon.run(stop)
        finally:
            reloader.cancel()

    run_loop(serve())
