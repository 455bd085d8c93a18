"""Paths into a JSON payload, such as `data.values[0].v`, or `values[id=PT-101].v` to pick from a list by a key.

A key that holds a dot or a bracket goes in quotes: `values['PT101.PV']`.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from ...optimizer import InputError

Step = str | int | tuple[str, str]
_STEP = re.compile(
    r"""  \.? (?P<key> [^.\[\]]+ )
        | \.? \[ (?P<quoted> '[^']*' | "[^"]*" ) \]
        | \[ (?P<index> \d{1,6} ) \]
        | \[ (?P<by> [^=\[\]]+ ) = (?: '([^']*)' | "([^"]*)" | ([^\]]*) ) \]""",
    re.VERBOSE,
)


@lru_cache(maxsize=1024)
def parse_path(path: str) -> tuple[Step, ...]:
    path = path.removeprefix("$")
    if _STEP.sub("", path):
        raise InputError(
            f"{path!r} is not a path like data.values[0].v, values[id=PT-101].v or values['PT.PV']"
        )
    return tuple(_step(*found) for found in _STEP.findall(path))


def _step(key: str, quoted: str, index: str, by: str, *wanted: str) -> Step:
    if by:
        return by.strip(), "".join(wanted).strip()
    return int(index) if index else key or quoted[1:-1]


class MissingError(Exception):
    """A payload has nothing at a path. `dotted` is a key of its that the path may have meant."""

    def __init__(self, dotted: str | None = None) -> None:
        self.dotted = dotted


class Payload:
    def __init__(self, data: Any) -> None:
        self._data = data
        self._indexes: dict[tuple[int, str], dict[str, list[Any]]] = {}

    def find(self, steps: tuple[Step, ...]) -> Iterator[tuple[Any, Any]]:
        """Each value at the path, with what holds it. A list may have an id several times, or not at all.

        Raises `MissingError` if the payload has another shape.
        """
        return self._walk(None, self._data, steps)

    def _walk(self, holder: Any, data: Any, steps: tuple[Step, ...]) -> Iterator[tuple[Any, Any]]:
        if not steps:
            yield holder, data
        elif isinstance(step := steps[0], tuple):
            for item in self._by(step[0], data).get(step[1], ()):
                yield from self._walk(data, item, steps[1:])
        elif (
            step in data
            if isinstance(data, dict)
            else isinstance(data, list) and isinstance(step, int) and step < len(data)
        ):
            yield from self._walk(data, data[step], steps[1:])
        else:
            keys = data if isinstance(data, dict) else ()
            raise MissingError(next((key for key in keys if key.startswith(f"{step}.")), None))

    def _by(self, key: str, items: Any) -> dict[str, list[Any]]:
        """A list is indexed once, however many tags pick from it."""
        if not isinstance(items, list | dict):
            raise MissingError
        if (index := self._indexes.get((id(items), key))) is None:
            index = self._indexes[id(items), key] = {}
            for item in items if isinstance(items, list) else [items]:
                if isinstance(item, dict) and key in item:
                    index.setdefault(str(item[key]), []).append(item)
        return index
