"""Recordings of MQTT traffic, format 1: a header line, then one JSON object for each message."""

import base64
import gzip
import io
import json
import logging
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..daemon.inputs.messages import Time
from ..optimizer import InputError
from ..optimizer.files.document import describe
from .traffic import Received
from .tuning import LONGEST_LINE

log = logging.getLogger(__name__)

_KIND = "gaslift-recording"


class _Header(BaseModel):
    format: Literal[1]
    kind: Literal["gaslift-recording"]


class _Line(BaseModel):
    model_config = ConfigDict(extra="forbid")

    time: Time
    topic: Annotated[str, Field(min_length=1)]
    payload: str = ""
    base64: str | None = None
    retained: bool = False


@contextmanager
def write_recording(path: str | PathLike[str]) -> Iterator[Callable[[Received], None]]:
    """Yields a function that adds a message. A name ending in `.gz` is compressed. No file is overwritten."""
    try:
        raw = Path(path).open("xb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    with raw, gzip.GzipFile(fileobj=raw, mode="wb", mtime=0) if str(path).endswith(".gz") else raw as file:

        def write_line(entry: dict[str, object]) -> None:
            file.write(json.dumps(entry, ensure_ascii=False).encode() + b"\n")
            file.flush()  # so that a recorder that is killed loses nothing

        def add(message: Received) -> None:
            entry: dict[str, object] = {"time": message.time, "topic": message.topic}
            try:
                entry["payload"] = message.payload.decode()
            except UnicodeDecodeError:
                entry["base64"] = base64.b64encode(message.payload).decode()
            write_line(entry | {"retained": True} if message.retained else entry)

        write_line({"format": 1, "kind": _KIND})
        yield add


def is_recording(path: Path) -> bool:
    return next((line for _, line in _lines(path)), "").startswith("{")


def read_recording(path: str | PathLike[str]) -> Iterator[Received]:
    """The messages, read as they are asked for. Raises `InputError` at a bad line."""
    lines = _lines(Path(path))
    number, line = next(lines, (1, ""))
    try:
        _Header.model_validate_json(line)
    except ValidationError:
        header = json.dumps({"format": 1, "kind": _KIND})
        raise InputError(
            f"{path}:{number}: a recording that this version reads starts with {header}"
        ) from None
    for number, line in lines:
        try:
            entry = _Line.model_validate_json(line)
            payload = (
                entry.payload.encode()
                if entry.base64 is None
                else base64.b64decode(entry.base64, validate=True)
            )
        except ValidationError as error:
            detail = error.errors()[0]
            if detail["type"] == "json_invalid" and not line.endswith("\n"):
                log.warning("%s:%d: the last line was cut short, and is left out", path, number)
                return
            if detail["type"] == "string_unicode":
                raise InputError(f"{path}:{number}: not UTF-8; save the file as UTF-8") from None
            key = "".join(f"{part}: " for part in detail["loc"])
            raise InputError(f"{path}:{number}: {key}{describe(detail)}") from None
        except ValueError as error:
            raise InputError(f"{path}:{number}: base64: {error}") from None
        yield Received(entry.time, entry.topic, payload, entry.retained)


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    number = 0
    try:
        with path.open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            with io.TextIOWrapper(file, json.detect_encoding(file.peek(4)[:4]), "surrogateescape") as text:
                while line := text.readline(LONGEST_LINE):
                    number += 1
                    if len(line) == LONGEST_LINE:
                        raise InputError(
                            f"{path}:{number}: longer than the limit of {LONGEST_LINE >> 20} MiB"
                        )
                    if line.strip():
                        yield number, line.lstrip()
    except EOFError:
        log.warning("%s: the compressed data ends early, after line %d", path, number)
    except (OSError, zlib.error, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from None
