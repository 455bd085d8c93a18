"""Why the advice is degraded, in an operator's words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from ..inputs.sources import Source
from ..outgoing import Publisher, Status, iso
from ..state.plant_state import PlantState
from ..storage.journal import Journal
from .advice import Advice
from .drift import Drift

_MOST_NAMES = 5
_FLAGS = {
    "slugging": "slugging",
    "closed": "a closed valve",
    "frozen": "a frozen {} meter",
    "zeroed": "a dead {} meter",
}


def _some(names: Iterable[str]) -> str:
    listed = sorted(names)
    more = f" and {len(listed) - _MOST_NAMES:,} more" if len(listed) > _MOST_NAMES else ""
    return ", ".join(listed[:_MOST_NAMES]) + more


class Health:
    def __init__(self, publisher: Publisher, journal: Journal) -> None:
        self._publisher, self._journal = publisher, journal
        self.faults: dict[str, str] = {}
        self.stale: tuple[Source, ...] = ()
        self.status, self.published = Status(state="degraded", reasons=[]), False

    def review(self, state: PlantState, advice: Advice | None, drift: Drift, now: float) -> None:
        """Publish the status if it has changed."""
        self.stale = tuple(state.readings.stale(now))
        why = [self.faults[part] for part in sorted(self.faults)]
        why += _reasons(state, self.stale, advice, drift, now)
        status = Status(state="degraded" if why else "online", reasons=why)
        if status != self.status or not self.published:
            self.status, self.published = status, True
            self._publisher.send("status", message=status)
            self._journal.audit.append((now, "status", status))


def _reasons(
    state: PlantState, stale: Iterable[Source], advice: Advice | None, drift: Drift, now: float
) -> Iterator[str]:
    if advice is None:
        yield "there is no advice yet"
    elif now >= advice.valid_until:
        yield f"the advice is stale: it expired at {iso(advice.valid_until)}"
    if drift.infeasible:
        yield f"the advice is no longer feasible: {drift.detail}"
    groups = defaultdict(list)
    for source in stale:
        groups[f"stale telemetry from {source.kind}"].append(source.id)
    for well, its in state.readings.flags.items():
        for flag in its:
            name, _, signal = flag.partition(":")
            groups[f"{_FLAGS.get(name, name).format(signal)} at well"].append(well)
    for well in (name for name, fit in state.curves.fits.items() if fit.well.curve is None):
        groups["no curve yet for well"].append(well)
    yield from (f"{what} {_some(names)}" for what, names in sorted(groups.items()))
    notices = advice.plan.notices if advice else ()
    yield from [notice.text for notice in notices if notice.kind == "override-conflict"][:_MOST_NAMES]
