"""Probes in progress: wells that are stepped for a while, so that their gauges show the slope of their curves."""

from collections import deque
from collections.abc import Iterator, Sequence
from math import inf
from typing import get_args

from ...optimizer import Field, Operation, Plan
from ...optimizer.fitting import tuning as fitting
from ...optimizer.fitting.probing import Step, choose_probes, slope_at
from ..inputs.sources import Source
from ..outgoing import ProbeReport, Publisher, iso
from ..settings import Settings
from ..state.plant_state import PlantState
from ..storage.journal import Journal
from ..storage.records import PROBES, Probe, Witness
from ..tuning import DAY, MINUTE, MOST_PROBE_REPORTS, PROBE_BARRED_FOR, PROBE_MUST_TEACH, PROBE_REST, TRACKING
from .drift import Basis, Drift


class Probes:
    def __init__(self, state: PlantState, settings: Settings, publisher: Publisher, journal: Journal) -> None:
        self._state, self._settings, self._publisher, self._journal = (
            state,
            settings.probing,
            publisher,
            journal,
        )
        self.running: dict[str, Probe] = {}
        self.reports: deque[ProbeReport] = deque(maxlen=MOST_PROBE_REPORTS)
        self.ending: str | None = None
        """Why those that run must end with the next plan."""
        self.troubled: set[str] = set()
        self._barred: dict[tuple[str, bool], tuple[float, float | None]] = {}
        """Until when a well is not stepped up, or down; and from which rate, or with None from any."""
        self._moved: dict[str, float] = {}
        self._ended: list[tuple[Probe, str, float]] = []
        self._look_again, self._wanted = -inf, False
        self._patience, self._began = settings.freshness.stale_after, inf

    def restore(self, saved: Journal) -> None:
        self.running = {probe.well: probe for probe in saved.one(PROBES) or ()}

    def cause(self, basis: Basis, now: float) -> Drift | None:
        """Whether a plan is due, to end the probes or to begin some."""
        state, wall, self._began = self._state, self._state.clock.wall, min(self._began, now)
        if not state.curves.urgent:
            self._report()
        self.running = {name: probe for name, probe in self.running.items() if name in state.sources.wells}
        if self.running and not self.ending:
            troubles = {
                name: why for name, probe in self.running.items() if (why := self._trouble(probe, now))
            }
            for name, why in troubles.items():
                self._barred[name, self.running[name].rate > self.running[name].home] = (
                    wall + PROBE_BARRED_FOR,
                    None,
                )
                self.ending, self.troubled = f"aborted: {name} {why}", set(troubles)
            hold = self._settings.hold if self._settings else 0.0
            if not troubles and any(
                not 0 <= wall - probe.start < hold - MINUTE for probe in self.running.values()
            ):
                self.ending = "completed"
            if self.ending:
                self._learn(wall)
        if self.ending:
            return Drift(inf, "probe", f"probing has ended: {self.ending}")
        if self._settings and not self.running and now >= self._look_again:
            self._look_again = now + PROBE_REST * self._settings.hold
            self._wanted = bool(self.options(basis.field, basis.plan, state.operation(now), now))
        return Drift(inf, "probe", "a probe would pay") if self._wanted else None

    def _source(self, name: str) -> Source:
        return self._state.sources.find("well", name)

    def _witness(self, name: str, now: float) -> tuple[Witness, float] | None:
        """The well's gauge, or else its liquid meter, with its latest reading."""
        for signal in get_args(Witness):
            if meter := self._state.readings.meter(self._source(name), signal, now):
                return signal, meter.last
        return None

    def _trouble(self, probe: Probe, now: float) -> str | None:
        """A probe is judged by the signal that it began with, since no other has a reading from before the step."""
        readings, source = self._state.readings, self._source(probe.well)
        if "slugging" in readings.flags.get(probe.well, ()):
            return "is slugging"
        if meter := readings.meter(source, probe.signal, now):
            weak = self._share_of_flow(probe, meter.last) < fitting.PROBE_LOST_FLOW
        elif readings.ever_heard(source, probe.signal) or now - self._began >= self._patience:
            return f"has lost its {'liquid meter' if probe.signal == 'liquid' else 'gauge'}"
        else:
            weak = False  # the daemon has just restarted
        return "is losing flow" if weak or not self._state.wells.flows(probe.well) else None

    def _share_of_flow(self, probe: Probe, reading: float) -> float:
        if probe.signal == "liquid":
            return reading / (probe.reading or inf)
        reservoir = self._state.sources.wells[probe.well].reservoir_pressure or 0.0
        usual = fitting.USUAL_DRAWDOWN * probe.reading
        return 1 - (reading - probe.reading) / (
            reservoir - probe.reading if reservoir > probe.reading else usual
        )

    def _learn(self, wall: float) -> None:
        for name in self.running:
            self._state.learning.close_gauge(name, wall)
            self._state.curves.tests_changed(name, [])

    def options(self, field: Field, plan: Plan, operation: Operation, now: float) -> list[list[Step]]:
        """Only a well that has been steady at its setpoint, with nothing to hold it there, is probed."""
        if (settings := self._settings) is None:
            return []
        state, noises = self._state, {}
        for well in plan.wells():
            name, at = well.id, operation.states.get(well.id)
            rested = now - self._moved.setdefault(name, now) >= PROBE_REST * settings.hold
            free = (
                at and at.on and not at.held and name not in operation.overrides and name not in self.running
            )
            calm = state.wells.flows(name) and not (
                name in state.readings.flags or name in state.live.adjustments
            )
            there = at and abs(at.injection - well.injection) <= TRACKING * well.injection
            if rested and free and calm and there and (witness := self._witness(name, now)):
                noises[name] = fitting.METER_NOISE if witness[0] == "liquid" else fitting.GAUGE_NOISE
        most = (
            settings.wells
            if operation.moves.max_moves is None
            else min(settings.wells, operation.moves.max_moves)
        )
        return choose_probes(
            field,
            state.curves.fits,
            plan,
            noises,
            (settings.step, most, settings.hold / DAY),
            operation.moves,
            self._allowed,
        )

    def _allowed(self, step: Step) -> bool:
        until, home = self._barred.get((step.well, step.rate > step.home), (-inf, None))
        return self._state.clock.wall >= until or bool(home and abs(step.home - home) > TRACKING * home)

    def advise(self, plan: Plan, steps: Sequence[Step] | None, now: float) -> None:
        """`steps` are the probes that this plan begins. With None it carries on those that run."""
        state, wall, self._wanted = self._state, self._state.clock.wall, False
        for change in plan.changes:
            if (
                change.advised_on != change.current_on
                or abs(change.advised - change.current) > TRACKING * change.current
            ):
                self._moved[change.well] = now
        if steps is None or not (steps or self.running):
            return
        if not self.ending:
            self._learn(wall)
        self._ended += [
            (probe, self.ending or "cut short by a new plan", wall) for probe in self.running.values()
        ]
        self.running, self.ending, self.troubled = {}, None, set()
        for step in steps:
            signal, reading = self._witness(step.well, now) or ("liquid", 0.0)
            slope = slope_at(state.curves.fits[step.well], step.home, step.rate)
            self.running[step.well] = Probe(
                step.well, step.home, step.rate, wall, reading, step.price, *slope, signal
            )
        self._journal.put(PROBES, list(self.running.values()))

    def _report(self) -> None:
        for report in self._reports():
            self.reports.append(report)
            self._publisher.send("probe", report["well"], message=report, retain=False)
        self._ended.clear()

    def _reports(self) -> Iterator[ProbeReport]:
        state = self._state
        for probe, outcome, end in (each for each in self._ended if each[0].well in state.curves.fits):
            slope, margin = slope_at(state.curves.fits[probe.well], probe.home, probe.rate)
            if outcome == "completed" and margin > (1 - PROBE_MUST_TEACH) * probe.margin:
                self._barred[probe.well, probe.rate > probe.home] = end + PROBE_BARRED_FOR, probe.home
            gas = (probe.rate - probe.home) * (end - probe.start) / DAY
            yield ProbeReport(
                well=probe.well,
                start=iso(probe.start),
                end=iso(end),
                outcome=outcome,
                home=probe.home,
                injection=probe.rate,
                oil=slope * gas,
                cost=(probe.price - slope * state.live.field.prices.oil) * gas,
                slope_before=probe.slope,
                margin_before=probe.margin,
                slope=slope,
                margin=margin,
            )
