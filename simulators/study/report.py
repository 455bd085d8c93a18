"""Many trials summed up: each strategy's share of the oracle's oil, and how often the intervals held."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.stats import t as student

from .trial import STRATEGIES, StudyDesign, Trial


@dataclass(frozen=True, slots=True)
class Standing:
    """All but `oil` are shares of the oracle's oil."""

    strategy: str
    oil: float
    """The mean true rate."""
    share: float
    worst: float
    lead: float
    """By how much the advice is ahead of it."""
    margin: float | None
    """Half the 95% confidence interval of `lead`, from the paired seeds. None for one seed."""
    beaten: int
    """The seeds on which the advice is ahead of it."""


@dataclass(frozen=True, slots=True)
class Report:
    design: StudyDesign
    trials: Sequence[Trial]

    def standing(self, strategy: str) -> Standing:
        shares = np.array([trial.share(strategy) for trial in self.trials])
        leads, count = np.array([trial.share("advice") for trial in self.trials]) - shares, len(shares)
        margin = float(student.ppf(0.975, count - 1) * leads.std(ddof=1) / count**0.5) if count > 1 else None
        return Standing(
            strategy,
            oil=float(np.mean([trial.oil[strategy] for trial in self.trials])),
            share=float(shares.mean()),
            worst=float(shares.min()),
            lead=float(leads.mean()),
            margin=margin,
            beaten=int((leads > 0).sum()),
        )

    @property
    def coverage_in_use(self) -> float | None:
        return _share([held for trial in self.trials for held in trial.covered_in_use])

    @property
    def coverage_across(self) -> float | None:
        return _share([held for trial in self.trials for held in trial.covered_across])

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "design": asdict(self.design),
            "strategies": [asdict(self.standing(name)) for name in STRATEGIES],
            "coverage_in_use": self.coverage_in_use,
            "coverage_across": self.coverage_across,
            "trials": [{"seed": each.seed, "plans": each.plans, "oil": each.oil} for each in self.trials],
        }


def _share(held: list[bool]) -> float | None:
    return sum(held) / len(held) if held else None
