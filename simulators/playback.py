"""Traffic through the daemon's own core, on the traffic's clock."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, NamedTuple

from ..daemon import Advice, Advisor, Publication, Settings, Snapshot
from ..optimizer import Field, Solver
from .plant.plant import Plant
from .traffic import Received
from .tuning import IDLE_TICK, SHORTEST_TICK


class Finding(NamedTuple):
    """Something that the daemon reported, other than a plan.

    `kind` is `status`, `verdict`, `flag`, `signal` or `rejected`. `what` is the state, the verdict's status,
    the flag, such as `slugging`, the signal's event, such as `step:injection`, or the rejected topic.
    """

    time: float
    kind: str
    well: str | None
    what: str
    detail: str = ""


@dataclass
class Replay:
    """What the daemon made of some traffic. Solve times are left out, so that two replays compare equal."""

    start: float
    end: float
    messages: int = 0
    used: int = 0
    """Readings, tests and orders that the daemon accepted."""
    advice: list[Advice] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    refused: int = 0
    """Readings, tests and orders that the daemon rejected."""


class Playback:
    """An advisor whose every output is noted in `result`."""

    def __init__(self, field: Field, settings: Settings, solver: Solver, start: float) -> None:
        self.result = Replay(start, start)
        self._advisor, self._solver = Advisor(field, settings), solver
        self._settle = max(settings.drift.settle, SHORTEST_TICK) * 1.001
        self._heard, self._unseen = start, False
        self._flags: dict[str, frozenset[str]] = {}
        self._signals: set[object] = set()

    @property
    def snapshot(self) -> Snapshot:
        return self._advisor.snapshot

    def receive(self, message: Received) -> None:
        self._heard = max(self._heard, message.time, self.result.end)
        self.result.messages, self._unseen = self.result.messages + 1, True
        self._advisor.receive(message.topic, message.payload, self._heard, message.retained)

    def advance(self, now: float) -> list[Publication]:
        self.result.end = now = max(now, self._heard, self.result.end)
        self._unseen = False
        self._advisor.advance(now, self._solver)
        published = self._advisor.take_publications()
        for publication in published:
            self._note(publication, now)
        self._note_monitors(now)
        return published

    def answer(self, messages: Iterable[Received], now: float) -> list[Publication]:
        """Take a round of messages, and wait out the settling time that a solve needs."""
        for message in messages:
            self.receive(message)
        return self.advance(now) + self.advance(self.result.end + self._settle)

    def idle_until(self, time: float) -> None:
        """The daemon's clock runs on between messages, in ticks that grow with the silence."""
        if self._unseen and time > self._heard and time - self.result.end >= SHORTEST_TICK:
            self.advance(self._heard)
        while True:
            silence = max(self.result.end - self._heard, 0.0)
            tick = max(self._settle, min(silence / 2, max(IDLE_TICK, silence / 100)))
            if self.result.end + tick >= time:
                return
            self.advance(self.result.end + tick)

    def _note(self, publication: Publication, now: float) -> None:
        kind, *rest = self._advisor.topics.levels(publication.topic) or [""]
        advice, findings = self.result.advice, self.result.findings
        if kind not in ("plan", "status", "verdict", "rejected"):
            return
        if kind == "plan":
            latest = self._advisor.snapshot.advice
            if latest and not (advice and advice[-1].sequence == latest.sequence):
                advice.append(replace(latest, plan=replace(latest.plan, seconds=0.0)))
            return
        body: Any = json.loads(publication.payload)
        if kind == "status":
            findings.append(Finding(now, kind, None, body["state"], "; ".join(body["reasons"])))
        elif kind == "verdict":
            findings.append(Finding(now, kind, rest[0], body["status"], body["reason"]))
        else:
            findings.append(Finding(now, kind, None, body["topic"], body["reason"]))

    def _note_monitors(self, now: float) -> None:
        snapshot, findings = self._advisor.snapshot, self.result.findings
        for well, flags in snapshot.flags.items():
            findings += [
                Finding(now, "flag", well, flag) for flag in sorted(flags - self._flags.get(well, set()))
            ]
        for well, event in snapshot.events:
            if event.kind == "step" and (well, event) not in self._signals:
                detail = f"from {event.before:.5g} to {event.after:.5g}"
                findings.append(Finding(now, "signal", well, f"step:{event.signal}", detail))
        self.result.used, self.result.refused = (
            sum(count for (_, outcome), count in snapshot.messages.items() if outcome == wanted)
            for wanted in ("accepted", "rejected")
        )
        self._flags, self._signals = dict(snapshot.flags), set(snapshot.events)


def replay(
    field: Field,
    traffic: Iterable[Received],
    settings: Settings | None = None,
    duration: float | None = None,
    start: float | None = None,
) -> Replay:
    """Run traffic, which is in order of time, through a daemon that starts at `start` or its first message.

    The replay ends after `duration` seconds, or else when the last message has been answered.
    """
    settings, messages = settings or Settings(), iter(traffic)
    first = list(islice(messages, 1))
    if start is None:
        start = first[0].time if first else 0.0
    with Solver(settings.solver.options()) as solver:
        playback = Playback(field, settings, solver, start)
        playback.advance(start)
        for message in chain(first, messages):
            if duration is not None and message.time > start + duration:
                break
            playback.idle_until(message.time)
            playback.receive(message)
        playback.idle_until(start + (duration or 0.0))
        playback.answer((), start + (duration or 0.0))
        return playback.result


def close_loop(
    plant: Plant,
    duration: float,
    settings: Settings | None = None,
    watch: Callable[[Snapshot], None] | None = None,
) -> Replay:
    """Run a plant for `duration` seconds while it follows the advice. `watch` is called each round."""
    settings, process = settings or Settings(), plant.process
    start, interval = process.time, process.settings.interval
    with Solver(settings.solver.options()) as solver:
        playback = Playback(process.field, settings, solver, start)
        waits = interval > 2 * settings.drift.settle
        for step in range(int(duration / interval) + 1):
            now = start + step * interval
            messages = plant.advance(now)
            for message in () if waits else messages:
                playback.receive(message)
            for publication in playback.answer(messages, now) if waits else playback.advance(now):
                plant.follow(publication.topic, publication.payload)
            if watch:
                watch(playback.snapshot)
        return playback.result
