"""What has been learned, and how well the fit and the plans have foreseen the plant: published when it changes."""

from dataclasses import dataclass

from ...optimizer.fitting import Score
from ..outgoing import Outcome, ProbeReport, Publisher, Reconciled, ScoreMessage, iso
from ..state.plant_state import PlantState
from .probes import Probes


@dataclass(frozen=True)
class Findings:
    """For the metrics and the status page."""

    reconciled: tuple[tuple[str, Reconciled], ...] = ()
    score: Score | None = None
    outcomes: tuple[Outcome, ...] = ()
    probing: tuple[str, ...] = ()
    probes: tuple[ProbeReport, ...] = ()


class Reports:
    def __init__(self, state: PlantState, probes: Probes, publisher: Publisher) -> None:
        self._state, self._probes, self._publisher = state, probes, publisher
        self._sent: dict[str, Reconciled] = {}
        self._scored: tuple[object, object] = None, None
        self._score: Score | None = None

    @property
    def learned(self) -> Findings:
        learning, probes = self._state.learning, self._probes
        return Findings(
            tuple(learning.reconciled.items()),
            self._score,
            tuple(learning.outcomes),
            tuple(probes.running),
            tuple(probes.reports),
        )

    def review(self) -> None:
        learning, curves = self._state.learning, self._state.curves
        for network, message in learning.reconciled.items():
            if self._sent.get(network) is not message:
                self._sent[network] = message
                self._publisher.send("reconciled", network, message=message, retain=False)
        predictions, outcomes = curves.predictions, learning.outcomes
        if (
            newest := (predictions[-1] if predictions else None, outcomes[-1] if outcomes else None)
        ) != self._scored:
            self._scored, self._score = newest, Score.of(predictions)
            score = ScoreMessage(
                time=iso(self._state.clock.wall),
                tests=self._score,
                test_noise=curves.habits.test_noise,
                wander=curves.habits.wander,
                gains=list(outcomes),
            )
            self._publisher.send("score", message=score)
