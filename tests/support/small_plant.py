"""The three-well pad with a plant behind it, which follows the setpoints and can be made to misbehave."""

import random

import numpy as np

from support.pad import Bench, pad_field


class SmallPlant(Bench):
    """It runs calmly for a quarter of an hour first. `without` are keys that its wells have no tags for."""

    def __init__(self, field=None, without=(), total=True, **settings):
        self.field, self.without, self.total, self.rng = (
            field or pad_field(),
            without,
            total,
            random.Random(0),
        )
        self.curves = {well.id: well.curve for well in pad_field().wells()}
        self.gas, self.pressure = dict.fromkeys("ABC", 30_000.0), dict.fromkeys("ABC", 20.0)
        self.stuck, self.kickoff, self.strength = set(), dict.fromkeys("ABC", 10_000.0), 1.0
        self.misread = {}
        """By topic and key: a value to send, a function of the true one, or None to leave the key out."""
        super().__init__(self.field, **settings)
        self.flowing = set("ABC")
        self.run(15)

    def liquid(self, name):
        factor = self.strength * (1 - 0.02 * (self.pressure[name] - 20))
        return float(self.curves[name].liquid(self.gas[name])) * factor * (name in self.flowing)

    def telemetry(self):
        messages = {"separator/pad": {"liquid": sum(map(self.liquid, "ABC"))} if self.total else {}}
        for name, gas in self.gas.items():
            head = self.pressure[name] if gas else 80.0
            well = {"on": gas > 0, "injection": gas, "outlet_pressure": head, "liquid": self.liquid(name)}
            messages[f"well/{name}"] = {key: value for key, value in well.items() if key not in self.without}
        for values in messages.values():
            values |= {key: value * self.rng.gauss(1, 0.003) for key, value in values.items() if key != "on"}
            values["time"] = self.now
        for (topic, key), wrong in self.misread.items():
            values = messages.setdefault(topic, {"time": self.now})
            values[key] = wrong(values.get(key)) if callable(wrong) else wrong
        return messages

    def run(self, minutes, step=20):
        for _ in range(round(minutes * 60 / step)):
            self.now += step
            for topic, values in self.telemetry().items():
                self.send(f"telemetry/{topic}", values)
            self.wait(0).follow()
        return self

    def follow(self):
        for name in self.gas.keys() - self.stuck:
            setpoint = next((m for topic, m in reversed(self.seen) if topic == f"setpoint/well/{name}"), None)
            self.gas[name] = setpoint["injection"] if setpoint else self.gas[name]
        least = self.kickoff | dict.fromkeys(self.flowing, 10_000)
        self.flowing = {name for name, gas in self.gas.items() if gas >= least[name] - 1}

    @property
    def said(self):
        return " | ".join(self.advisor.snapshot.reasons)

    def predicted(self, name):
        return next(
            well.oil + well.water for well in self.advisor.snapshot.advice.plan.wells() if well.id == name
        )

    def most_gas(self, name, since):
        return np.max(
            [m["injection"] for topic, m in self.seen[since:] if topic == f"setpoint/well/{name}"] or [0]
        )
