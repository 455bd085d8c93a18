"""A steady plant of four wells whose truth is known, read every few hours, with the advisor in the loop."""

import json
import math
import random
from collections import defaultdict

from gaslift.daemon import Advisor, Settings
from gaslift.optimizer import Solver, field_from_dict

START, HOUR, DAY = 1.8e9, 3_600.0, 86_400.0
SIZES = {"A": 900.0, "B": 700.0, "C": 500.0, "D": 400.0}
CUTS = {"A": 0.2, "B": 0.4, "C": 0.6, "D": 0.3}


def shape(name, gas, scale=40_000.0):
    return SIZES[name] * (1 - 0.8 * math.exp(-gas / scale))


def written_field(separator=(), **network):
    wells = [
        {
            "id": name,
            "water_cut": CUTS[name],
            "gor": 50,
            "reservoir_pressure": 200,
            "curve": {
                "kind": "table",
                "points": [[q, shape(name, q)] for q in range(10_000, 130_001, 2_500)],
            },
            "pressure_response": {"outlet_reference": 20, "outlet_slope": -0.02},
        }
        | ({"flowline": "L"} if "flowlines" in network else {})
        for name in SIZES
    ]
    network = {
        "id": "N",
        "lift_gas_limit": 200_000,
        "separators": [{"id": "S", **dict(separator)}],
        "wells": wells,
    } | network
    return field_from_dict(
        {"format": 1, "name": "f", "units": "metric", "prices": {"oil": 1}, "networks": [network]}
    )


class LearningPlant:
    def __init__(self, field=None, test_bias=1.0, gauges=False, theta=None, **settings):
        self.field, self.gauges, self.theta = field or written_field(), gauges, theta
        self.settings = Settings.model_validate(
            {"freshness": {"stale_after": DAY, "advice_valid_for": 9 * DAY}} | settings
        )
        self.advisor, self.solver, self.rng = Advisor(self.field, self.settings), Solver(), random.Random(1)
        self.now, self.gas, self.scales = (
            START,
            dict.fromkeys(SIZES, 50_000.0),
            dict.fromkeys(SIZES, 40_000.0),
        )
        self.meters, self.dies_below, self.seen = {"liquid": 1.0}, {}, defaultdict(list)
        """`meters` are the separator's, each with the factor by which it misreads."""
        for name in SIZES if test_bias else ():
            for month in range(-8, 0):
                liquid = self.liquid(name) * test_bias * self.rng.gauss(1, 0.02)
                rates = {"oil": liquid * (1 - CUTS[name]), "water": liquid * CUTS[name]}
                self.send(
                    f"test/{name}",
                    {
                        "time": START
                        + 2 * DAY * month,  # recent, since the fit expects a decline that it lacks
                        "injection": 50_000,
                        "outlet_pressure": self.head,
                        **rates,
                    },
                )

    def _liquid(self, name, head):
        flows = self.gas[name] > self.dies_below.get(name, 0)
        return flows * shape(name, self.gas[name], self.scales[name]) * (1 - 0.02 * (head - 20))

    @property
    def head(self):
        head = 20.0
        for _ in range(60 if self.theta else 0):
            load = sum(
                self.gas[name] + (200 + 50 * (1 - CUTS[name])) * self._liquid(name, head) for name in SIZES
            )
            head += 0.5 * (math.sqrt(100 + load**2 / self.theta) - head)
        return head

    def liquid(self, name=None):
        return self._liquid(name, self.head) if name else sum(map(self.liquid, SIZES))

    def oil(self):
        return sum(self.liquid(name) * (1 - CUTS[name]) for name in SIZES)

    def send(self, topic, message):
        self.advisor.receive(
            f"gaslift/f/{topic}", json.dumps({"time": self.now} | message).encode(), self.now
        )

    def run(self, ticks, hours=3):
        for _ in range(ticks):
            self.now += hours * HOUR
            for name, gas in self.gas.items():
                well = {
                    "on": gas > 0,
                    "injection": gas * self.rng.gauss(1, 0.001),
                    "outlet_pressure": self.head * self.rng.gauss(1, 0.001),
                }
                bottom = 200 - 80 * self.liquid(name) / SIZES[name] + self.rng.gauss(0, 0.03)
                self.send(
                    f"telemetry/well/{name}", well | ({"bottomhole_pressure": bottom} if self.gauges else {})
                )
            true = {"liquid": self.liquid(), "oil": self.oil()}
            if totals := {
                key: true[key] * wrong * self.rng.gauss(1, 0.005) for key, wrong in self.meters.items()
            }:
                self.send("telemetry/separator/S", totals)
            if self.theta:
                self.send("telemetry/flowline/L", {"pressure": self.head * self.rng.gauss(1, 0.001)})
            for later in (0, 6):
                self.advisor.advance(self.now + later, self.solver)
                self._follow()
        return self

    def _follow(self):
        for out in self.advisor.take_publications():
            topic, message = out.topic.removeprefix("gaslift/f/"), json.loads(out.payload)
            self.seen[topic].append(message)
            if topic.startswith("setpoint/well/"):
                self.gas[topic[-1]] = message["injection"]

    @property
    def plan(self):
        return self.advisor.snapshot.advice.plan

    @property
    def said(self):
        return " | ".join(self.advisor.snapshot.reasons)
