"""The advice that stands: issuing it, renewing it, and clearing what it no longer covers."""

import json
from collections import deque
from collections.abc import Container
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple

from ...optimizer import InputError, Plan, plan_from_dict
from ...optimizer.fitting import GainEstimate
from ..outgoing import Publication, Publisher
from ..storage.journal import Journal
from ..storage.records import PLAN, SEQUENCE
from ..tuning import CLOCKS_AGREE, MOST_HISTORY, SEQUENCE_RESERVE
from .advice import Advice, setpoint_topics
from .drift import Basis, Drift


class PlanRecord(NamedTuple):
    time: float
    sequence: int
    value: float
    gain: float | None
    gap: float | None
    seconds: float
    start: str
    trigger: str
    detail: str


def _advice(data: Any) -> Advice:
    time, valid_until = (datetime.fromisoformat(data[key]).timestamp() for key in ("time", "valid_until"))
    uncertainty = GainEstimate(**data["gain_uncertainty"]) if data.get("gain_uncertainty") else None
    cause = data["trigger"], data["trigger_detail"]
    return Advice(plan_from_dict(data), int(data["sequence"]), time, valid_until, *cause, uncertainty)


class IssuedAdvice:
    def __init__(self, valid_for: float, publisher: Publisher, journal: Journal) -> None:
        self._valid_for, self._publisher, self._journal = valid_for, publisher, journal
        self._topics = publisher.topics
        self.advice: Advice | None = None
        self.sequence = 0
        self.history: deque[PlanRecord] = deque(maxlen=MOST_HISTORY)
        self._retained: set[str] = set()
        self._cleared: set[str] = set()

    @property
    def plan(self) -> Plan | None:
        return self.advice.plan if self.advice else None

    def restore(self, saved: Journal) -> None:
        self.sequence = saved.one(SEQUENCE) or 0
        self.history.extend(PlanRecord(**record) for _, kind, record in saved.audit if kind == "plan")
        if data := saved.one(PLAN):
            self.advice = _advice(data)
            self._retained = setpoint_topics(self._topics, self.advice)

    def found_on_broker(self, payload: bytes) -> None:
        """A plan that an earlier run left retained. Even without its database, numbers go on from there."""
        try:
            advice = _advice(json.loads(payload))
        except (InputError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
            return
        if advice.sequence < 2**52:
            self.sequence = max(self.sequence, advice.sequence)
        self._retained |= setpoint_topics(self._topics, advice)

    def issue(
        self,
        basis: Basis,
        cause: Drift,
        uncertainty: GainEstimate | None,
        unknown: Container[str],
        now: float,
    ) -> None:
        """`unknown` are wells that may be flowing for all that the plan knows."""
        plan, before, why = basis.plan, self.plan, (cause.trigger, cause.detail)
        off = (well.id for well in plan.wells() if not well.on and well.id not in basis.operation.overrides)
        unadvised = frozenset(name for name in off if name in unknown)
        choked = frozenset(well.id for well in basis.field.wells() if well.choke)
        self.sequence += 1
        self.advice = Advice(
            plan, self.sequence, now, now + self._valid_for, *why, uncertainty, unadvised, choked
        )
        figures = plan.objective, plan.gain, plan.gap, plan.seconds, plan.start
        record = PlanRecord(now, self.sequence, *figures, *why)
        self.history.append(record)
        self._journal.put(SEQUENCE, self.sequence + SEQUENCE_RESERVE)
        moves = [(change.well, change.advised if change.advised_on else None) for change in plan.changes]
        self._journal.audit += [
            (now, "plan", record._asdict()),
            (now, "moves", {"sequence": self.sequence, "to": moves}),
        ]
        covered = setpoint_topics(self._topics, self.advice)
        self._cleared = (self._cleared | self._retained) - covered
        self._publisher.send_all([Publication(topic, b"") for topic in sorted(self._retained - covered)])
        self._retained = covered
        self._send(before)

    def renew_if_due(self, now: float) -> None:
        # More is left than was ever given only if the clock has been set back.
        if (
            self.advice
            and not self._valid_for / 2 < self.advice.valid_until - now <= self._valid_for + CLOCKS_AGREE
        ):
            self.advice = replace(self.advice, valid_until=now + self._valid_for)
            self._send(self.advice.plan)

    def withdraw(self, now: float) -> None:
        """End the advice now, because it is wrong and nothing can replace it."""
        if self.advice and self.advice.valid_until > now:
            self.advice = replace(self.advice, valid_until=now)
            self._send(self.advice.plan)

    def repeat(self) -> None:
        """Publish again, for a broker that may have lost what it retained or missed what was sent."""
        self._publisher.send_all([Publication(topic, b"") for topic in sorted(self._cleared)])
        if self.advice:
            self._send(self.advice.plan)

    def _send(self, before: Plan | None) -> None:
        assert self.advice
        self._journal.put(PLAN, self.advice.payload)
        publications = self.advice.publications(self._topics, before)
        self._publisher.send_all([next(publications)])
        self._publisher.send_all(publications)
