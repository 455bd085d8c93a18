"""What waits to be published, and in which order. It does no I/O and is given the time."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from itertools import count
from math import inf
from typing import NamedTuple

from pydantic_core import from_json

from ..inputs.topics import Topics
from ..outgoing import Publication
from . import tuning


class _Lane(IntEnum):
    ALARM = 0
    PLAN = 1
    RELEASE = 2
    TRANSFER = 3
    IN_TURN = 4
    READY = 5


class _Place(NamedTuple):
    lane: _Lane
    ticket: int
    since: float


class Outbox:
    """Messages leave in the order in which they came, as long as the link keeps up.

    When it does not, a retained message takes the place of the one on its topic that still waits, so every well's
    turn comes. Setpoints that release gas then go ahead, so that none is behind one that takes it.
    """

    def __init__(self, topics: Topics) -> None:
        self._plan, self._status = topics.make("plan"), topics.make("status")
        self._setpoint, self._well = (f"{topics.make('setpoint')}/{kind}" for kind in ("", "well/"))
        self._ready = f"{topics.make('ready')}/"
        self._waiting: dict[str | int, Publication] = {}
        """A retained message by its topic, and any other by a number."""
        self._places: dict[str | int, _Place] = {}
        self._sent: dict[str, bytes] = {}
        self._tickets, self._notes = count(), 0

    def __iter__(self) -> Iterator[tuple[str | int, Publication]]:
        """In order, each with the key for `done`."""
        return iter(self._waiting.items())

    def __bool__(self) -> bool:
        return bool(self._waiting)

    def __contains__(self, topic: str) -> bool:
        return topic in self._waiting

    def backlog(self, now: float) -> tuple[int, float]:
        """How many setpoints wait, and for how long the oldest has."""
        since = [self._places[key].since for key, each in self if each.topic.startswith(self._setpoint)]
        return len(since), now - min(since, default=now)

    def put(self, publications: Iterable[Publication], now: float) -> None:
        retained, behind, waited = False, False, 0.0
        for each in publications:
            key: str | int = each.topic
            if not each.retain:
                if self._notes >= tuning.MOST_NOTES:
                    continue
                key, self._notes = next(self._tickets), self._notes + 1
            elif not retained:
                retained, behind = True, any(str(its).startswith(self._setpoint) for its in self._places)
                waited = self.backlog(now)[1]
            place = self._places.get(key) or _Place(_Lane.IN_TURN, next(self._tickets), now)
            if each.topic == self._status:
                online = from_json(each.payload)["state"] == "online"
                place = _Place(
                    _Lane.IN_TURN if online or not behind else _Lane.ALARM, next(self._tickets), now
                )
            elif each.topic.startswith(self._ready):
                place = place._replace(lane=_Lane.READY)
            elif behind and each.retain:
                place = place._replace(lane=self._lane(each, place.lane, waited))
            self._waiting[key], self._places[key] = each, place
        if retained:
            self._waiting = dict(sorted(self._waiting.items(), key=lambda item: self._places[item[0]]))

    def _lane(self, new: Publication, lane: _Lane, waited: float) -> _Lane:
        if new.topic == self._plan:
            return _Lane.PLAN if waited < tuning.PLAN_FIRST_FOR else lane
        if not new.topic.startswith(self._well):
            return _Lane.TRANSFER if new.topic.startswith(self._setpoint) else lane
        if new.topic in self._sent:
            return _Lane.RELEASE if _gas(new.payload) < _gas(self._sent[new.topic]) else _Lane.IN_TURN
        old = self._waiting.get(new.topic, new)
        return _Lane.RELEASE if _gas(new.payload) < _gas(old.payload) else lane

    def leaving(self, publication: Publication) -> None:
        if publication.topic.startswith(self._well):
            self._sent[publication.topic] = publication.payload

    def done(self, key: str | int, publication: Publication, now: float) -> None:
        """The broker has answered. A newer message on its topic goes to the back of its lane."""
        if self._waiting.get(key, publication) is not publication:
            self._places[key] = _Place(self._places[key].lane, next(self._tickets), now)
            return
        self._waiting.pop(key, None)
        self._places.pop(key, None)
        self._notes -= not publication.retain

    def drop_retained(self) -> None:
        """They may be wrong by now. Each keeps its place for when it is put again."""
        self._places = {key: self._places[key] for key in self._waiting}
        self._waiting = {key: each for key, each in self if not each.retain}


def _gas(setpoint: bytes) -> float:
    return float(from_json(setpoint)["injection"]) if setpoint else inf
