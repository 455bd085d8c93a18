"""The advice that stands: issuing it, renewing it, and clearing what it no longer covers."""

import json
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any

from ...optimizer import InputError, Plan, plan_from_dict
from ...optimizer.fitting import GainEstimate
from ..inputs.topics import Topics
from ..outgoing import Publication
from ..snapshot import PlanRecord
from ..storage.journal import Journal
from .advice import Advice, setpoint_topics
from .drift import Drift

SEQUENCE_RESERVE = 100
"""Numbers stored ahead of use, so that advice can go on for a while when the store cannot be written."""

MOST_HISTORY = 500


def _advice(data: Any) -> Advice:
    time, valid_until = (datetime.fromisoformat(data[key]).timestamp() for key in ("time", "valid_until"))
    uncertainty = GainEstimate(**data["gain_uncertainty"]) if data.get("gain_uncertainty") else None
    return Advice(
        plan_from_dict(data),
        int(data["sequence"]),
        time,
        valid_until,
        data["trigger"],
        data["trigger_detail"],
        uncertainty,
    )


class IssuedAdvice:
    def __init__(
        self, topics: Topics, valid_for: float, journal: Journal, publish: Callable[[Publication], None]
    ) -> None:
        self._topics, self._valid_for, self._journal, self._publish = topics, valid_for, journal, publish
        self.advice: Advice | None = None
        self.sequence = 0
        self.history: deque[PlanRecord] = deque(maxlen=MOST_HISTORY)
        self._retained: set[str] = set()
        self._cleared: set[str] = set()

    def restore(self, saved: Journal) -> None:
        self.sequence = saved.facts.get(("advice", "sequence"), 0)
        self.history.extend(PlanRecord(**record) for _, kind, record in saved.audit if kind == "plan")
        if data := saved.facts.get(("advice", "plan")):
            self.advice = _advice(data)
            self._retained = setpoint_topics(self._topics, self.advice.plan)

    def found_on_broker(self, payload: bytes) -> None:
        """A plan that an earlier run left retained. Even without its database, numbers go on from there."""
        try:
            advice = _advice(json.loads(payload))
        except (InputError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
            return
        if advice.sequence < 2**52:
            self.sequence = max(self.sequence, advice.sequence)
        self._retained |= setpoint_topics(self._topics, advice.plan)

    def issue(self, plan: Plan, cause: Drift, uncertainty: GainEstimate | None, now: float) -> None:
        before = self.advice.plan if self.advice else None
        self.sequence += 1
        self.advice = Advice(
            plan, self.sequence, now, now + self._valid_for, cause.trigger, cause.detail, uncertainty
        )
        record = PlanRecord(
            now,
            self.sequence,
            plan.objective,
            plan.gain,
            plan.gap,
            plan.seconds,
            plan.start,
            cause.trigger,
            cause.detail,
        )
        self.history.append(record)
        self._journal.facts["advice", "sequence"] = self.sequence + SEQUENCE_RESERVE
        moves = [(change.well, change.advised if change.advised_on else None) for change in plan.changes]
        self._journal.audit += [
            (now, "plan", record._asdict()),
            (now, "moves", {"sequence": self.sequence, "to": moves}),
        ]
        covered = setpoint_topics(self._topics, plan)
        self._cleared = (self._cleared | self._retained) - covered
        for topic in sorted(self._retained - covered):
            self._publish(Publication(topic, b""))
        self._retained = covered
        self._send(before)

    def renew_if_due(self, now: float) -> None:
        if self.advice and self.advice.valid_until - now <= self._valid_for / 2:
            self.advice = replace(self.advice, valid_until=now + self._valid_for)
            self._send(self.advice.plan)

    def withdraw(self, now: float) -> None:
        """End the advice now, because it is wrong and nothing can replace it."""
        if self.advice and self.advice.valid_until > now:
            self.advice = replace(self.advice, valid_until=now)
            self._send(self.advice.plan)

    def repeat(self) -> None:
        """Publish again, for a broker that may have lost what it retained or missed what was sent."""
        for topic in sorted(self._cleared):
            self._publish(Publication(topic, b""))
        if self.advice:
            self._send(self.advice.plan)

    def _send(self, before: Plan | None) -> None:
        assert self.advice
        self._journal.facts["advice", "plan"] = self.advice.payload
        for publication in self.advice.publications(self._topics, before):
            self._publish(publication)
