"""The advisor on the simulated plant, through a random sequence of the faults of an ordinary bad week."""

import copy
import json
import random
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from gaslift.daemon import Advisor, Settings
from gaslift.optimizer import NoPlanError, Operation, Override, Solver
from gaslift.simulators import generate_field
from gaslift.simulators.plant.plant import Plant
from gaslift.simulators.plant.process import Process
from gaslift.simulators.plant.settings import PlantSettings
from support.pad import START

STEP, WELLS = 60, 5
FIRST, LAST_START, LONGEST, RECOVERY = 40, 90, 60, 60  # minutes
NOTICED_WITHIN = 35
"""Minutes. The longest that the daemon waits before it judges is half an hour, for a kick-off."""

READINGS = ["gauge", "meter", "silence", "clock", "host clock", "noisy limit", "limit blip", "bad test"]
PHYSICAL = ["trip", "shut by hand", "stuck", "closed", "no kick-off", "override"]
ERRORS = {
    "gauge": [9999, -9999, "NaN", 0.0, 14.5, 0.1, 1.6, 2.5, 0.5],
    "meter": [65535, 0.0, 0.6, 1.4, 6.29, 1 / 28.3],
}


@dataclass
class Fault:
    kind: str
    start: int
    end: int
    well: int
    topic: str
    key: str
    error: object


@dataclass
class Outcome:
    faults: list
    recovered: float = 0.0
    """True oil an hour after the last fault, over that of the same run without faults."""
    unexplained: int = 0
    """The most minutes running with advice over 5% from the best, and no word of why."""
    said: set = field(default_factory=set)
    oil: list = field(default_factory=list)


def setup(variant):
    """Bits: a pressure model, move limits, minimum times, the wells' own liquid meters. The rest is a seed."""
    written = generate_field(1, WELLS, seed=variant // 16, style="loop" if variant & 1 else "table")
    span = float(np.mean([well.injection_range[1] for well in written.wells()]))
    moves = {"max_step": 0.15 * span, "interval": 120} if variant & 2 else {}
    moves |= {"min_on_time": 900, "min_off_time": 900} if variant & 4 else {}
    quiet = {"test_interval": None, "workovers": 0, "decline": 0, "wander": 0, "mismatch": 0, "meter_bias": 0}
    plant = PlantSettings(seed=variant, interval=STEP, settling=90, metered=float(bool(variant & 8)), **quiet)
    return written, Settings.model_validate({"moves": moves}), plant


def draw(rng, readings):
    kind, start, well = rng.choice(READINGS + PHYSICAL), rng.randint(FIRST, LAST_START), rng.randrange(WELLS)
    rates = ("injection", "liquid", "gas")
    signals = [
        (topic, key)
        for topic, values in readings.items()
        for key in values
        if (
            key.endswith("pressure")
            if kind == "gauge"
            else key in rates
            if kind == "meter"
            else key != "time"
        )
    ]
    error = rng.choice(ERRORS.get(kind, [-3 * 3600, 3 * 3600, -600, 946_684_800 - START]))
    return Fault(kind, start, start + rng.choice([1, 3, 12, 30, LONGEST]), well, *rng.choice(signals), error)


class Run:
    def __init__(self, variant, solver):
        self.field, settings, plant = setup(variant)
        self.plant, self.solver = Plant(Process(self.field, plant, START)), solver
        self.process, self.advisor = self.plant.process, Advisor(self.field, settings)
        self.names, self.rng = self.process.well_ids, random.Random(variant)
        self.rated = self.process.surface.lift_gas_limit.copy()
        self.host, self.dry, self.setpoints, self.best = 0.0, set(), {}, {}

    def readings(self):
        return {f"{kind}/{name}": values for kind, name, values in self.plant.instruments.telemetry()}

    def send(self, topic, values):
        self.advisor.receive(f"{self.advisor.topics.root}/{topic}", json.dumps(values).encode(), self.now)

    def minute(self, minute, faults):
        active = [fault for fault in faults if fault.start <= minute < fault.end]
        self.host -= 3600 * sum(each.kind == "host clock" and each.start == minute for each in faults)
        self.now = START + minute * STEP + self.host
        self.disturb(active, minute)
        self.process.advance(START + minute * STEP)
        self.operate(faults, minute)
        for topic, values in self.misread(active).items():
            self.send(f"telemetry/{topic}", values)
        for later in (0, 6):
            self.advisor.advance(self.now + later, self.solver)
            for out in self.advisor.take_publications():
                if "/setpoint/" in out.topic:
                    self.setpoints[out.topic] = out.payload
        for topic, payload in self.setpoints.items():
            fresh = json.loads(payload or "{}") | {"valid_until": 4e9}  # the plant has its own clock
            self.plant.follow(topic, json.dumps(fresh).encode())
        return active

    def disturb(self, active, minute):
        process, dry = self.process, set()
        if minute == FIRST:
            self.usual = float(process.injection.sum())
        tripped = any(fault.kind == "trip" for fault in active)
        process.surface.lift_gas_limit[:] = 0.6 * self.usual if tripped else self.rated
        for fault in active:
            if fault.kind == "shut by hand":
                process.on[fault.well] = False
            elif fault.kind == "stuck":
                if minute == fault.start:
                    fault.error = process.on[fault.well], 0.7 * process.injection[fault.well]
                process.on[fault.well], process.setpoint[fault.well] = fault.error
            elif fault.kind == "closed" or (fault.kind == "no kick-off" and minute > fault.start + 5):
                dry.add(fault.well)
        steady = type(process).steady_liquid
        open_wells = np.array([well not in dry for well in range(WELLS)])
        process.steady_liquid = lambda *given: steady(process, *given) * open_wells
        self.dry = dry

    def operate(self, faults, minute):
        for fault in faults:
            name, stops = self.names[fault.well], fault.kind in ("override", "no kick-off")
            end = fault.end if fault.kind == "override" else min(fault.start + 10, fault.end)
            if stops and minute in (fault.start, end):
                self.send(f"override/{name}", {"mode": "shut" if minute == fault.start else "auto"})
            if fault.kind == "bad test" and minute == fault.start:
                test = self.plant.instruments.test(fault.well, self.rng.choice([0.5, 1.5, 6.29]))
                fault.error = test and self.now
                if test:
                    self.send(f"test/{name}", test | {"time": self.now})
            if fault.kind == "bad test" and minute == fault.end and fault.error:
                self.send(f"test/{name}", {"time": fault.error, "withdrawn": True})

    def misread(self, active):
        readings, network = self.readings(), f"network/{self.field.networks[0].id}"
        limit = readings[network].setdefault("lift_gas_limit", 1e7)
        for index, name in enumerate(self.names):
            closed = any(each.kind == "closed" and each.well == index for each in active)
            readings[f"well/{name}"]["outlet_pressure"] *= (
                1.6 if closed else 1 if self.process.on[index] else 3.5
            )
        for values in readings.values():
            values["time"] = self.now
        for fault in active:
            values = readings[fault.topic]
            if fault.kind in ERRORS and isinstance(values.get(fault.key), float):
                scales = isinstance(fault.error, float)
                values[fault.key] = values[fault.key] * fault.error if scales else fault.error
            elif fault.kind == "silence":
                values.clear() if fault.well % 2 else values.pop(fault.key, None)
            elif fault.kind == "clock" and values:
                values["time"] += fault.error
            elif fault.kind == "noisy limit":
                readings[network]["lift_gas_limit"] = limit * self.rng.gauss(1, 0.01)
            elif fault.kind == "limit blip":
                readings[network]["lift_gas_limit"] = 0.2 * self.usual
            elif fault.kind == "trip":
                readings[network]["fuel"] = self.rng.choice([-3.0, "n/a"])
        return {topic: values for topic, values in readings.items() if values}

    def steady_oil(self, plan, active):
        """What the plant, as it now is, would settle at if it did as much of the plan as it can."""
        twin = copy.copy(self.process)
        twin.surface = copy.deepcopy(twin.surface)
        twin.on = np.array([well.on for well in plan.wells()])
        twin.setpoint = np.array([well.injection for well in plan.wells()])
        if plan.networks[0].suction_pressure:
            twin.surface.suction[0] = plan.networks[0].suction_pressure
            twin.surface.discharge[0] = plan.networks[0].discharge_pressure
        for fault in active:
            if fault.kind in ("shut by hand", "stuck"):
                twin.on[fault.well] = self.process.on[fault.well]
                twin.setpoint[fault.well] = self.process.setpoint[fault.well]
        open_wells = np.array([well not in self.dry for well in range(WELLS)])
        twin.steady_liquid = lambda *given: type(twin).steady_liquid(twin, *given) * open_wells
        twin.settle()
        return float(twin.oil.sum())

    def best_oil(self, active):
        """The solver's plan when it is told the true faults, and no false reading."""
        out = {self.names[fault.well] for fault in active if fault.kind == "shut by hand"}
        out |= {self.names[well] for well in self.dry} | self.advisor.snapshot.overrides.keys()
        limit = float(self.process.surface.lift_gas_limit[0])
        if any(fault.kind == "limit blip" for fault in active):
            limit = 0.2 * self.usual  # a limit is the plant's word
        if (key := (limit, *sorted(out), *(each.start for each in active))) not in self.best:
            told = replace(self.field, networks=(replace(self.field.networks[0], lift_gas_limit=limit),))
            try:
                plan = self.solver.solve(
                    told, operation=Operation(overrides=dict.fromkeys(out, Override(mode="shut")))
                )
            except NoPlanError:
                return 0.0
            self.best[key] = self.steady_oil(plan, active)
        return self.best[key]


@cache
def without_faults(variant):
    with Solver() as solver:
        run, oil = Run(variant, solver), []
        for minute in range(LAST_START + LONGEST + RECOVERY + 1):
            run.minute(minute, [])
            oil.append(float(run.process.oil.sum()))
        return oil


def bad_week(seed, variants=64):
    """One to three faults, which may overlap, on one of the variants of `setup`."""
    rng, variant = random.Random(seed), seed % variants
    with Solver() as solver:
        run = Run(variant, solver)
        outcome, silent = Outcome([draw(rng, run.readings()) for _ in range(rng.randint(1, 3))]), 0
        faults = copy.deepcopy(outcome.faults)
        for minute in range(max(fault.end for fault in faults) + RECOVERY + 1):
            active, snapshot = run.minute(minute, faults), run.advisor.snapshot
            outcome.said.update(snapshot.reasons)
            outcome.oil.append(float(run.process.oil.sum()))
            plan = snapshot.advice.plan
            told = snapshot.reasons or plan.notices
            short = active and not told and run.steady_oil(plan, active) < 0.95 * run.best_oil(active)
            silent = silent + 1 if short else 0
            outcome.unexplained = max(outcome.unexplained, silent)
    outcome.recovered = outcome.oil[-1] / without_faults(variant)[len(outcome.oil) - 1]
    return outcome
