"""Why the advice is degraded, in an operator's words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf

from ..inputs.sources import Source
from ..inputs.tag_reader import TagReader
from ..outgoing import Publisher, Status, iso
from ..settings import Settings
from ..state.plant_state import PlantState
from ..storage.journal import Journal
from .advice import Advice
from .drift import Drift

_MOST_NAMES = 5
_FLAGS = {
    "slugging": "slugging",
    "frozen": "a frozen {} meter",
    "zeroed": "a dead {} meter",
}


def _some(names: Iterable[str]) -> str:
    listed = sorted(names)
    more = f" and {len(listed) - _MOST_NAMES:,} more" if len(listed) > _MOST_NAMES else ""
    return ", ".join(listed[:_MOST_NAMES]) + more


def _name(source: Source) -> str:
    return f"{source.kind} {source.id}".strip()


def _first(texts: Iterable[str], what: str) -> list[str]:
    listed = sorted(texts)
    more = [f"and {len(listed) - _MOST_NAMES:,} more {what}"] if len(listed) > _MOST_NAMES else []
    return listed[:_MOST_NAMES] + more


class Health:
    def __init__(
        self, state: PlantState, tags: TagReader, settings: Settings, publisher: Publisher, journal: Journal
    ) -> None:
        self._state, self._publisher, self._journal = state, publisher, journal
        self._tags, self._patience, self._started = tags, settings.freshness.stale_after, inf
        self._heard: set[int] = set()
        self.faults: dict[str, str] = {}
        self.stale: tuple[Source, ...] = ()
        self.status, self.published = Status(state="degraded", reasons=[]), False

    def review(self, advice: Advice | None, drift: Drift, doubt: str | None, now: float) -> None:
        """Publish the status if it has changed."""
        wall, self._started = self._state.clock.wall, min(self._started, now)
        self.stale = tuple(self._state.readings.stale(now))
        why = [self.faults[part] for part in sorted(self.faults)]
        if advice is None:
            why.append("there is no advice yet")
        elif wall >= advice.valid_until:
            why.append(f"the advice is stale: it expired at {iso(advice.valid_until)}")
        why += [f"the advice is no longer feasible: {drift.detail}"] if drift.infeasible else []
        why += [doubt] if doubt else []
        why += [*self._limits(), *self._readings(now), *self._wells(wall)]
        why += _first(self._state.learning.failures(), "such meters")
        notices = advice.plan.notices if advice else ()
        why += _first((each.text for each in notices if each.kind == "override-conflict"), "such conflicts")
        status = Status(state="degraded" if why else "online", reasons=why)
        if status != self.status or not self.published:
            self.status, self.published = status, True
            self._publisher.send("status", message=status)
            self._journal.audit.append((wall, "status", status))

    def _limits(self) -> Iterator[str]:
        alarms, trims = self._state.overuse.alarms, self._state.overuse.trims
        yield from _first(
            (f"measured use is over the {key[1]} of {_name(key[0])}" for key in alarms), "limits"
        )
        lowered = (
            f"the plan keeps {1 - trim:.0%} below the {name} of {_name(source)}, whose meter reads more than predicted"
            for (source, name), trim in trims.items()
        )
        yield from _first(lowered, "lowered limits")

    def _readings(self, now: float) -> Iterator[str]:
        state, groups = self._state, defaultdict(list)
        for source in self.stale:
            groups[f"stale telemetry from {source.kind}"].append(source.id)
        for source, signal in state.readings.lately_silent(now):
            groups[f"stale {signal} from {source.kind}"] += [] if source in self.stale else [source.id]
        # A wildcard is heard once any of its wells is, since not every well has every gauge.
        unheard: dict[int, str] = {}
        for each in self._tags.tags.all if now - self._started >= self._patience else ():
            kind, name, signal = each.signal
            if each.entry not in self._heard and state.readings.ever_heard(
                state.sources.find(kind, name), signal
            ):
                self._heard.add(each.entry)
            elif each.entry not in self._heard:
                unheard.setdefault(each.entry, f"{each.address} ({signal} of {kind} {name})")
        groups["never heard:"] = [text for entry, text in unheard.items() if entry not in self._heard]
        yield from (f"{what} {_some(names)}" for what, names in sorted(groups.items()) if names)
        doubts = (
            f"the {'clock' if signal.endswith(' clock') else signal} of {_name(source)} is not believed: {text}"
            for source, signal, text in state.belief.shown(now)
        )
        yield from _first(set(doubts), "readings that are not believed")

    def _wells(self, wall: float) -> Iterator[str]:
        state, groups = self._state, defaultdict(list)
        for well, its in state.wells.flags().items():
            for name, _, signal in (flag.partition(":") for flag in its if flag != "closed"):
                groups[f"{_FLAGS.get(name, name).format(signal)} at well {{}}"].append(well)
        for well, how in state.wells.not_following():
            groups[f"well {{}} does not follow the advice: {how}"].append(well)
        for well in (name for name, fit in state.curves.fits.items() if fit.well.curve is None):
            groups["no curve yet for well {}"].append(well)
        for well in state.overrides.orphans(state.sources.wells, wall):
            groups["the override on {} names no well of the field; end it with the mode auto"].append(well)
        for well in state.overrides.newcomers:
            groups[
                "new well {} may be a renamed one with an override, and is held until it has its own"
            ].append(well)
        yield from (what.format(_some(names)) for what, names in sorted(groups.items()))
