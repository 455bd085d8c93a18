"""A three-well field whose answers are easy to see, and the advisor on it."""

import json

from gaslift.daemon import Advisor, Settings
from gaslift.optimizer import Solver, field_from_dict

START = 1_800_000_000.0


def pad_field(names=("A", "B", "C"), **network):
    """With 90,000 of gas, the wells take 50,000, 30,000 and 10,000."""
    points = [[10_000, 100], [30_000, 200], [50_000, 250], [80_000, 270]]
    response = {"outlet_reference": 20, "outlet_slope": -0.02}
    wells = [
        {"id": name, "water_cut": 0.2, "gor": 0, "pressure_response": response}
        | {"curve": {"kind": "table", "points": [[q, f * size] for q, f in points]}}
        for name, size in zip(names, (3, 1.5, 0.8), strict=False)
    ]
    networks = [{"id": "pad", "lift_gas_limit": 90_000, "wells": wells} | network]
    return field_from_dict(
        {"format": 1, "name": "pad", "units": "metric", "prices": {"oil": 400}, "networks": networks}
    )


def well_test(time, injection=30_000, liquid=240):
    return {"time": time, "injection": injection, "oil": 0.8 * liquid, "water": 0.2 * liquid}


class Bench:
    """Drives an advisor on plant time, and keeps what it publishes."""

    def __init__(self, field=None, **settings):
        self.advisor, self.solver = Advisor(field or pad_field(), Settings.model_validate(settings)), Solver()
        self.now, self.seen = START, []
        self.wait(0)

    def send(self, topic, data, retained=False):
        payload = data if isinstance(data, bytes) else json.dumps(data).encode()
        topic = topic[1:] if topic.startswith("/") else f"{self.advisor.topics.root}/{topic}"
        self.advisor.receive(topic, payload, self.now, retained)

    def wait(self, seconds=3, step=1):
        end = self.now + seconds
        while True:
            self.advisor.advance(self.now, self.solver)
            start = len(self.advisor.topics.root) + 1
            self.seen += [
                (p.topic[start:], json.loads(p.payload or "null")) for p in self.advisor.take_publications()
            ]
            if self.now >= end:
                return self
            self.now = min(self.now + step, end)

    def all(self, topic):
        return [message for its, message in self.seen if its == topic]

    def last(self, topic):
        return self.all(topic)[-1]

    @property
    def triggers(self):
        """Of the plans after the first."""
        return [record.trigger for record in self.advisor.snapshot.history[1:]]

    @property
    def rates(self):
        return [
            round(well.injection) if well.on else None for well in self.advisor.snapshot.advice.plan.wells()
        ]
