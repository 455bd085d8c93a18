"""The notes on what a deck says and its field does not hold: one for each keyword or item."""

from collections.abc import Iterator


class LeftOut:
    def __init__(self) -> None:
        self._notes: dict[tuple[str, str], tuple[str, dict[str, None]]] = {}

    def add(self, place: str, what: str, name: str = "", why: str = "") -> None:
        """`name` is the well or group concerned. A schedule repeats itself, so only the first place is kept."""
        _, names = self._notes.setdefault((what, why), (place, {}))
        if name:
            names[name] = None

    def notes(self) -> Iterator[str]:
        for (what, why), (place, names) in self._notes.items():
            concerned = f" for {', '.join(names)}" if names else ""
            yield f"{place}: {what}{concerned}{': ' if why else ''}{why}"
