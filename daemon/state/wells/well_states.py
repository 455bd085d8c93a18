"""The parts that know about wells, and what they say together."""

from collections.abc import Container, Iterator, Mapping
from math import inf

from ....optimizer import Plan
from ....optimizer.fitting import WellFit
from ...inputs.sources import Sources
from ...settings import Settings
from ...storage.journal import Journal
from ...tuning import TRACKING, WATCH_EVERY
from ..overrides import Overrides
from ..readings import Belief, Readings
from .flow_check import FlowCheck
from .following import Following
from .kickoffs import Kickoffs
from .positions import Positions
from .pressures import WellPressures


class WellStates:
    def __init__(
        self,
        readings: Readings,
        belief: Belief,
        fits: Mapping[str, WellFit],
        settings: Settings,
        journal: Journal,
    ) -> None:
        self._readings, self._fits = readings, fits
        self._dry: set[str] = set()
        self._watched: dict[str, tuple[float, float | None, float]] = {}
        self.positions = Positions(readings, settings.moves, journal)
        self.following = Following(settings.following.patience, self.positions, readings, belief)
        self.kickoffs = Kickoffs(self.positions, journal)
        self.flow = FlowCheck(
            settings.following.kickoff_time, self.positions, readings, belief, self.kickoffs
        )
        self.pressures = WellPressures(readings, self.positions, self.flow)

    def restore(self, saved: Journal) -> None:
        self.positions.restore(saved)
        self.kickoffs.restore(saved)
        self.pressures.restore(saved)
        for name in self._readings.wells:
            self.positions.watch(self._fits[name].well, -inf)

    def adopt(self, sources: Sources) -> None:
        self.following.adopt(sources)
        self.flow.adopt(sources)

    def is_in_place(self, name: str, values: Mapping[str, float]) -> bool:
        """It was at its setpoint, and this reading says the same."""
        advised = self.positions.advised.get(name)
        if (
            advised is None
            or not self.following.has_reached(name)
            or values.get("on", advised.on) != advised.on
        ):
            return False
        return (
            abs(values.get("injection", advised.injection) - advised.injection)
            <= TRACKING * advised.injection
        )

    def repeats_itself(self, name: str, values: Mapping[str, float], now: float) -> bool:
        """It said the same a moment ago, so that a fast feed is not followed reading by reading."""
        on, rate = values.get("on"), values.get("injection", 0.0)
        then, was_on, was = self._watched.get(name, (-inf, None, 0.0))
        if now - then < WATCH_EVERY and on == was_on and abs(rate - was) <= TRACKING / 2 * was:
            return True
        self._watched[name] = now, on, rate
        return False

    def watch(self, name: str, now: float, asked: bool = False) -> None:
        well = self._fits[name].well
        self.positions.watch(well, now)
        self.following.watch(well, now, asked)

    def advise(self, plan: Plan, now: float) -> None:
        self.positions.advise(plan)
        self._watched.clear()
        # A hurried plan is replaced within seconds, so no plant is taken to have followed it.
        if plan.stop_reason != "first-feasible":
            for name in self._fits:
                self.watch(name, now, asked=True)

    def review(
        self, sources: Sources, overrides: Overrides, over: Container[str], now: float, wall: float
    ) -> None:
        self.following.review(sources, self._fits, self.unknowns(overrides, now), over, now)
        self.following.moved |= self._dry ^ self.flow.dry.keys()
        self._dry = set(self.flow.dry)
        self.kickoffs.review(overrides.in_force(wall), now)

    def flows(self, name: str) -> bool:
        return (
            self.positions.running.get(name, True)
            and name not in self.flow.dry
            and name not in self.flow.starting
        )

    def needs_a_look(self, name: str) -> bool:
        """Its planned pressure may change with time alone."""
        return not self.flows(name) or name in self.flow.suspects or name in self.flow.released

    def closed(self) -> set[str]:
        flagged = {name for name, flags in self._readings.flags.items() if "closed" in flags}
        dry = self.flow.dry
        return {name for name in dry if dry[name].cause == "closed"} | (
            flagged - dry.keys() - self.flow.shown_to_flow
        )

    def unknowns(self, overrides: Overrides, now: float) -> dict[str, str]:
        """Wells that are held because no curve says what they would do, or nothing says where they are."""
        slugging = (name for name, flags in self._readings.flags.items() if "slugging" in flags)
        given_up = {name for name, raised in self.kickoffs.raised.items() if raised.closed}
        stale = (source.id for source in self._readings.stale(now) if source.kind == "well")
        return (
            dict.fromkeys(overrides.newcomers, "it may be the renamed well of an override")
            | dict.fromkeys(slugging, "slugging")
            | dict.fromkeys(self.closed() - given_up, "a valve has closed")
            | dict.fromkeys(stale, "its telemetry is stale")
        )

    def flags(self) -> dict[str, frozenset[str]]:
        """The monitors' flags, corrected by what the separators' meters have shown."""
        flags, closed, dry = dict(self._readings.flags), self.closed(), self.flow.dry
        for name in dry.keys() | closed | (flags.keys() & (self.flow.starting | self.flow.shown_to_flow)):
            wrong = {"closed"} if name in self.flow.shown_to_flow else {"closed", "zeroed:liquid"}
            its = flags.pop(name, frozenset()) - wrong | ({"closed"} if name in closed else set())
            flags |= {name: its} if its else {}
        return flags

    def not_following(self) -> Iterator[tuple[str, str]]:
        """Each well that does not do as it is advised, and how."""
        for name in self.following.not_following():
            yield (
                name,
                "its setpoint is not followed"
                if self.positions.running.get(name)
                else "it is off, and not by advice",
            )
        yield from (
            (name, "it takes gas and gives no flow, as behind a closed valve") for name in self.closed()
        )
        stalled = {name for name, dry in self.flow.dry.items() if dry.cause == "stalled"}
        for name, raised in self.kickoffs.raised.items():
            if name in self._fits and raised.closed:
                yield name, "it gave no flow, as behind a closed valve, and is tried again later"
            elif name in self._fits and raised.rate is None:
                yield name, "it gave no flow at its greatest injection, and is tried again later"
            elif name in stalled or (name in self._fits and self.kickoffs.keeps_off(name)):
                yield name, "it did not kick off, so its kick-off is raised"
