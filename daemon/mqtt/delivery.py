"""Getting the outbox through a broker, and knowing what did not get through.

An MQTT 5 broker announces its limits and says what it refuses. An MQTT 3.1.1 broker does neither: it hangs up,
or acknowledges a message and drops it. The first is learned from what was in flight, the second by reading back.
"""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import islice, takewhile
from math import inf
from typing import NamedTuple

from ..inputs.topics import Topics
from ..outgoing import Publication, Status, encode
from . import tuning
from .connection import BrokerError, Connection, Incoming
from .echoes import Echoes
from .outbox import Outbox

log = logging.getLogger(__name__)

_DROPPED = "it was acknowledged, but not passed on; see the broker's ACL and its limit on message size"


class _StandIn(Publication):
    """Sent in place of a message that the broker did not take."""


class _Refused(NamedTuple):
    publication: Publication
    why: str
    retry_at: float
    fatal_above: int | None = None
    """A payload of at least this size would cost the connection, and is not tried before `retry_at`."""


class Delivery:
    def __init__(self, topics: Topics, read_back: bool, report: Callable[[str | None], None]) -> None:
        self._topics, self._report = topics, report
        self._plan, self._status = topics.make("plan"), topics.make("status")
        self._outbox, self._news = Outbox(topics), asyncio.Event()
        self._echoes = Echoes(topics) if read_back else None
        self._refused: dict[str, _Refused] = {}
        self._hang_ups: Counter[str] = Counter()
        """By topic, the connections lost in a row with it as the oldest message in flight."""
        self._window, self._ceiling, self._ceiling_until = tuning.FIRST_WINDOW, tuning.LARGEST_WINDOW, 0.0
        self._retains: bool | None = None
        self._newest: dict[str, Publication] = {}
        self._plan_on_broker = self._slow = False
        self.last_status = b""
        """The last that has left."""
        self.status_sent = -inf
        """When the last status that the broker took had left, on the monotonic clock."""

    def put(self, publications: list[Publication]) -> None:
        self._newest |= {
            each.topic: each for each in publications if each.retain and not isinstance(each, _StandIn)
        }
        self._outbox.put(publications, time.monotonic())
        self._news.set()

    def heard(self, incoming: Incoming) -> bool:
        """Whether the message is our own."""
        if not (self._topics.is_advice(incoming.topic) or incoming.topic == self._status):
            return False
        self._plan_on_broker |= incoming.topic == self._plan and bool(incoming.payload)
        if self._echoes and self._echoes.heard(incoming):
            self._refused.pop(incoming.topic, None)
        return True

    def connected(self, connection: Connection) -> None:
        """Forget what waits, since it is about to be put again."""
        self._outbox.drop_retained()
        self._newest.clear()
        if self._echoes:
            self._echoes.awaited.clear()
        self._refused = {topic: its for topic, its in self._refused.items() if its.fatal_above is not None}
        if self._retains is False:
            connection.limits = connection.limits._replace(retain=False)
        if not connection.limits.retain:
            log.warning("The broker does not retain messages, so a new subscriber waits for the next renewal")

    async def run(self, connection: Connection) -> None:
        """Until the connection is lost."""
        async with asyncio.TaskGroup() as group:
            group.create_task(self._tend(connection))
            if self._echoes:
                group.create_task(self._read_back(self._echoes, connection))
            while True:
                self._news.clear()
                while self._outbox:
                    await self._send_window(connection)
                await self._news.wait()

    async def plan_sent(self) -> None:
        """Give the plan a moment to leave, before the event loop turns to long work."""
        with suppress(TimeoutError):
            async with asyncio.timeout(tuning.PLAN_HEAD_START):
                while self._plan in self._outbox:
                    await asyncio.sleep(tuning.PLAN_HEAD_START / 100)

    async def finish(self) -> None:
        """Before a stop, give what waits a moment to leave."""
        with suppress(TimeoutError):
            async with asyncio.timeout(tuning.GOODBYE_WITHIN / 2):
                while self._outbox:
                    await asyncio.sleep(tuning.POLL)

    def _next_window(self, connection: Connection) -> list[tuple[str | int, Publication]]:
        def is_plain(item: tuple[str | int, Publication]) -> bool:
            return len(item[1].payload) <= tuning.LARGE and item[1].topic not in self._hang_ups

        size = min(self._window, self._ceiling, connection.limits.in_flight)
        return list(takewhile(is_plain, islice(self._outbox, size))) or list(islice(self._outbox, 1))

    def _bar(self, each: Publication) -> _Refused | None:
        """While one message is too large, no other large one is worth the connection, unless it is advice."""
        if len(each.payload) > tuning.LARGE and not (
            self._topics.is_advice(each.topic) or each.topic == self._status
        ):
            for its in self._refused.values():
                if its.fatal_above and its.retry_at > time.monotonic():
                    return its._replace(why="it may be too large, as another was", fatal_above=tuning.LARGE)
        return self._refused.get(each.topic)

    async def _send_window(self, connection: Connection) -> None:
        began, flying = time.monotonic(), []
        for key, each in self._next_window(connection):
            barred = self._bar(each)
            if why := connection.too_large(each):
                self._refuse(_Refused(each, why, began + tuning.RETRY_REFUSED), key)
            elif (
                barred
                and barred.fatal_above is not None
                and len(each.payload) >= barred.fatal_above
                and began < barred.retry_at
            ):
                self._refuse(barred._replace(publication=each), key)
            else:
                self._outbox.leaving(each)
                if each.topic == self._status:
                    self.last_status = each.payload
                flying.append((key, each, connection.send(each)))
                if self._echoes:
                    self._echoes.expect(each)
        for key, each, outcome in flying:
            try:
                refusal = await outcome
            except BrokerError:
                self._hung_up(each, len(flying), connection)
                raise
            except asyncio.CancelledError:
                if connection.lost:  # another task saw the loss first
                    self._hung_up(each, len(flying), connection)
                raise
            self._hang_ups.pop(each.topic, None)
            if refusal:
                self._refuse(_Refused(each, refusal, began + tuning.RETRY_REFUSED), key)
            else:
                self._taken(key, each, connection)
                if each.topic == self._status:
                    self.status_sent = began
        took = time.monotonic() - began
        if len(flying) == 1 and flying[0][1].topic == self._plan:
            self._slow = took > tuning.SLOW_LINK
        elif len(flying) >= self._window or took > tuning.WINDOW_TIME:
            fitting = int(len(flying) * tuning.WINDOW_TIME / max(took, 1e-3))
            self._window = min(max(fitting, tuning.FIRST_WINDOW), 2 * self._window, tuning.LARGEST_WINDOW)

    def _taken(self, key: str | int, each: Publication, connection: Connection) -> None:
        self._outbox.done(key, each, time.monotonic())
        if each.retain and connection.limits.retain:
            self._retains = True
        self._plan_on_broker |= each.topic == self._plan and bool(each.payload)
        refused = self._refused.get(each.topic)
        stands_in = isinstance(each, _StandIn)
        if refused and not stands_in and not (refused.why == _DROPPED and each.payload):
            del self._refused[each.topic]

    def _refuse(self, refused: _Refused, key: str | int | None = None) -> None:
        each, now = refused.publication, time.monotonic()
        if key is not None:
            self._outbox.done(key, each, now)
        if isinstance(each, _StandIn):
            return
        if not (self._topics.is_advice(each.topic) or each.topic == self._status):
            # The advice is whole without it, so this is no fault.
            if each.topic not in self._refused:
                log.warning("The broker did not take %s: %s", each.topic, refused.why)
        elif each.topic in self._outbox:
            pass
        elif each.topic == self._plan and self._plan_on_broker:
            self._plan_on_broker = False
            self.put([_StandIn(each.topic, b"")])  # an older plan must not pass for the present one
        elif each.topic == self._status and len(each.payload) > tuning.LARGE:
            brief = Status(
                state="degraded", reasons=["the reasons are too long for the broker; see /healthz"]
            )
            self.put([_StandIn(each.topic, encode(brief))])
        self._refused[each.topic] = refused

    def _hung_up(self, each: Publication, in_flight: int, connection: Connection) -> None:
        """Once may be chance. The message is then sent alone, and a second loss is put down to it."""
        now, size = time.monotonic(), len(each.payload)
        self._hang_ups[each.topic] += 1
        if in_flight > 1:
            self._ceiling, self._ceiling_until = in_flight // 2, now + tuning.RETRY_FATAL[1]
        if (tries := self._hang_ups[each.topic] - 2) < 0:
            return
        self._ceiling = tuning.LARGEST_WINDOW
        if each.retain and size <= tuning.LARGE and self._retains is None and connection.limits.retain:
            self._retains = False
            return
        if self._retains is False:
            self._retains = None  # that was not the cause
        large, wait = size > tuning.LARGE, tuning.RETRY_FATAL[min(tries, len(tuning.RETRY_FATAL) - 1)]
        cause = f"its {size:,} bytes may be too many for the broker or the link" if large else "see its ACL"
        why = f"the broker closes the connection on it; {cause}"
        self._refused[each.topic] = _Refused(each, why, now + wait, size // 2 if large else 0)

    async def _tend(self, connection: Connection) -> None:
        """Try again what was refused, repeat the status, and say how delivery stands."""
        repeated = time.monotonic()
        while True:
            await asyncio.sleep(tuning.POLL)
            now = time.monotonic()
            if now > self._ceiling_until:
                self._ceiling = tuning.LARGEST_WINDOW
            due = [its for its in self._refused.values() if now >= its.retry_at and its.publication.retain]
            again = [its.publication for its in due]
            for its in due:  # a fatal one is no longer barred, until it proves fatal again
                self._refused[its.publication.topic] = _Refused(
                    its.publication, its.why, now + tuning.RETRY_REFUSED
                )
            if now > repeated + tuning.REPEAT_STATUS and self._status in self._newest:
                repeated, again = now, [*again, self._newest[self._status]]
            self._put_again(again)
            self._report(self._fault(now))

    def _put_again(self, publications: list[Publication]) -> None:
        """Only the newest on each topic, and never in the place of one that waits."""
        if newest := [
            e for e in publications if e.topic not in self._outbox and self._newest.get(e.topic) is e
        ]:
            self.put(newest)

    def _fault(self, now: float) -> str | None:
        missing = [topic for topic in self._refused if self._topics.is_advice(topic) or topic == self._status]
        if missing:
            first = min(missing)
            more = f" and {len(missing) - 1:,} more" * (len(missing) > 1)
            return f"the broker did not take {first}{more}: {self._refused[first].why}"
        if self._outbox.backlog(now)[1] > tuning.LATE:
            return f"setpoints have waited more than {tuning.LATE:g} s for the link to the broker"
        return None

    async def _read_back(self, echoes: Echoes, connection: Connection) -> None:
        """It starts once the first advice is out, because what the broker retains would crowd a slow link."""
        listening, suspects = False, set[str]()
        while True:
            await asyncio.sleep(tuning.POLL)
            if self._outbox or not echoes.awaited:
                continue
            if self._slow:
                for topic in echoes.filters * listening:
                    await connection.unsubscribe(topic)
                listening = False
                echoes.awaited.clear()
                continue
            sent = dict(echoes.awaited)
            if not listening:
                listening = True
                await connection.subscribe([(topic, 0) for topic in echoes.filters])
            await asyncio.sleep(tuning.ECHO_WITHIN)
            if not (echoes.awaited.keys() & sent.keys()):
                suspects.clear()
                continue
            await connection.catch_up(self._status)
            missing = echoes.missing(sent)
            # An echo comes at QoS 0, so one may be lost. The second is no chance.
            self._put_again([each for each in missing if each.topic not in suspects])
            for each in missing:
                if each.topic in suspects:
                    self._refuse(_Refused(each, _DROPPED, time.monotonic() + tuning.RETRY_REFUSED))
            suspects = {each.topic for each in missing} | (
                suspects & (self._refused.keys() | echoes.awaited.keys())
            )
