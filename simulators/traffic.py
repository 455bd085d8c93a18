"""A message as the daemon gets it."""

from typing import NamedTuple


class Received(NamedTuple):
    time: float
    topic: str
    payload: bytes
    retained: bool = False
