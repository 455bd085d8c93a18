"""The daemon's log, on standard error, as text or as one JSON object a line."""

import json
import logging

from .config import LogConfig
from .outgoing import iso

_ONE_LINE = {code: f"\\x{code:02x}" for code in (*range(0x20), *range(0x7F, 0xA0))}


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        # A sender's text must not be able to start a line of its own, or steer a terminal.
        line = f"{iso(record.created)} {record.levelname:<7} {record.getMessage().translate(_ONE_LINE)}"
        return f"{line}\n{self.formatException(record.exc_info)}" if record.exc_info else line


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": iso(record.created),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry | {key: getattr(record, key) for key in ("plan",) if hasattr(record, key)})


def start_logging(config: LogConfig) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Json() if config.format == "json" else _Text())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("gaslift").setLevel(config.level.upper())
