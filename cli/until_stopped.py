"""Running a job until Ctrl-C, SIGTERM or the end of its duration, any of which is a clean stop."""

import asyncio
import signal
import sys
from collections.abc import Coroutine
from contextlib import suppress
from math import isfinite
from typing import Any

import typer

from ..optimizer import InputError


def seconds_of(text: str | None, option: str) -> float | None:
    from ..simulators.plant.settings import to_seconds

    try:
        seconds = to_seconds(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}, got {text!r}") from None
    return seconds if isinstance(seconds, float) and isfinite(seconds) else None


def run_until_stopped(job: Coroutine[Any, Any, None], duration: float | None = None) -> None:
    async def main() -> None:
        task, loop = asyncio.ensure_future(job), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
        if duration is not None:
            loop.call_later(duration, task.cancel)
        with suppress(asyncio.CancelledError):
            await task

    run_loop(main())


def run_loop(main: Coroutine[Any, Any, None]) -> None:
    from ..daemon.errors import StartError

    try:
        # paho needs a selector loop, which is not the default on Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(main)
    except StartError as error:
        print(error, file=sys.stderr)
        raise typer.Exit(1) from None
