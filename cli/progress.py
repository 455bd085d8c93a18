"""Signs of life on standard error during long work."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..optimizer import prepare
from .tuning import QUIET_SECONDS


def load_solver() -> None:
    """Load the solver, and say why if that takes long."""
    message = "Compiling the solver for this machine. This happens once, and takes about a minute."
    notice = threading.Timer(2 * QUIET_SECONDS, print, [message], {"file": sys.stderr})
    notice.start()
    try:
        prepare()
    finally:
        notice.cancel()
        notice.join()


class _Progress(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._started = self._shown = time.monotonic()
        self._latest: dict[str, float] = {}

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            print(record.getMessage(), file=sys.stderr)
        self._latest |= getattr(record, "progress", {})
        if self._latest and (now := time.monotonic()) > self._shown + QUIET_SECONDS:
            self._shown = now
            figures = ", ".join(f"{name} {value:,.0f}" for name, value in self._latest.items())
            print(f"{now - self._started:5.0f} s  {figures}", file=sys.stderr)


@contextmanager
def solver_progress() -> Iterator[None]:
    """Show the best plan and bound every few seconds. A quick solve shows nothing."""
    log, handler = logging.getLogger("gaslift.optimizer.solver"), _Progress()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
