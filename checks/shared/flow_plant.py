"""OPM Flow's five-well model as a plant for 90 days. Usage: flow_plant.py FOLDER STRATEGY [SEED]

`equal` splits the gas, `liftopt` leaves it to Flow's own optimiser, and `advisor` to the daemon's code. That needs
`equal` to have run, for its first days give the wells' inflow. The result goes to FOLDER/STRATEGY.json.
Flow can run only once in a process, so this is a script.
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
from opm.io.ecl import ESmry
from opm.io.ecl_state import EclipseState
from opm.io.parser import Parser
from opm.io.schedule import Schedule
from opm.io.summary import SummaryConfig
from opm.simulators import BlackOilSimulator

from gaslift.cli.wells import UnitSystem, wells
from gaslift.daemon import Advisor, Settings
from gaslift.optimizer import Solver, load_field

DATA = Path(__file__).parents[3] / "shared" / "data" / "opm"
WELLS, LINES = ("B-1H", "B-2H", "B-3H", "C-1H", "C-2H"), ("M5S", "M5N")
GAS, DAYS, DAY, START = 300_000, 90, 86_400, 1_577_836_800
MODEL_ERROR, TEST_NOISE, GAUGE_NOISE, TEST_EVERY = 0.1, 0.04, 0.005, 7
LIFTOPT = f"LIFTOPT\n 5000 1e-4 0 YES /\nGLIFTOPT\n 'PLAT-A' {GAS} /\n/\n"
LIFTOPT += "WLIFTOPT\n 'B*' YES 219000 /\n 'C*' YES 219000 /\n/\n"


class Flow:
    def __init__(self, folder, keywords=""):
        shutil.copytree(DATA, folder, copy_function=shutil.copyfile)
        self.path = folder / "model5" / "FIVE_WELLS.DATA"
        self.path.write_text(self.path.read_text().replace("TSTEP\n 30*1 /", f"{keywords}TSTEP\n {DAYS}*1 /"))
        self._deck = deck = Parser().parse(str(self.path))
        self._state = state = EclipseState(deck)
        self._schedule = Schedule(deck, state)
        summary = SummaryConfig(deck, state, self._schedule)
        quiet = [
            "--enable-async-ecl-output=false",
            "--threads-per-process=1",
            "--enable-terminal-output=false",
        ]
        self._simulator = BlackOilSimulator(deck, state, self._schedule, summary, args=quiet)
        self._simulator.step_init()

    def set_rates(self, rates):
        """None shuts a well."""
        rows = "".join(
            f" '{well}' {'SHUT' if rate is None else 'OPEN'} THP 5* 100 30 1 {rate or 0:.1f} /\n"
            for well, rate in rates.items()
        )
        step, units = self._simulator.current_step(), self._deck.active_unit_system()
        self._schedule.insert_keywords(f"WCONPROD\n{rows}/\n", step=step, unit_system=units)

    def day(self):
        self._simulator.step()
        summary = ESmry(str(self.path.with_suffix(".SMSPEC")))
        return {key: float(summary[key][-1]) for key in summary.keys()}  # noqa: SIM118


class Advised:
    """The daemon's code, with a field imported from the deck, a test of each well every week, and gauges."""

    def __init__(self, folder, deck, early, seed):
        self._rng, rows = (
            np.random.default_rng(seed),
            ["well,water_cut,gor,reservoir_pressure,productivity_index"],
        )
        for well in WELLS:
            oil, water, gas, pressure, bottom = (
                early[f"{key}:{well}"] for key in ("WOPR", "WWPR", "WGPR", "WBP9", "WBHP")
            )
            productivity = self._noisy((oil + water) / (pressure - bottom), MODEL_ERROR)
            rows.append(
                f"{well},{water / (oil + water):.4f},{gas / oil:.2f},{pressure:.2f},{productivity:.2f}"
            )
        (folder / "wells.csv").write_text("\n".join(rows))
        wells(
            folder / "model5.yaml",
            folder / "wells.csv",
            deck=deck,
            units=UnitSystem.METRIC,
            lift_gas_limit=GAS,
        )
        # Flow steps a day at a time, so the gauges are read once a day.
        settings = Settings(freshness={"stale_after": 2 * DAY, "advice_valid_for": 2 * DAY})
        self.advisor, self._solver = Advisor(load_field(folder / "model5.yaml"), settings), Solver()

    def _noisy(self, value, spread):
        return value * self._rng.lognormal(0, spread)

    def _send(self, topic, now, values, spread):
        noisy = {key: self._noisy(value, spread) for key, value in values.items()}
        self.advisor.receive(f"{self.advisor.topics.root}/{topic}", json.dumps(noisy).encode(), now)

    def hear(self, day, truth):
        for now in START + day * DAY + 10.0 * np.arange(6):
            for well in WELLS:
                gauges = {"injection": truth[f"WGLIR:{well}"], "outlet_pressure": truth[f"WTHP:{well}"]}
                self._send(f"telemetry/well/{well}", now, gauges, GAUGE_NOISE)
            for line in LINES:
                self._send(f"telemetry/flowline/{line}", now, {"pressure": truth[f"GPR:{line}"]}, GAUGE_NOISE)
        for well in (
            well for turn, well in enumerate(WELLS) if day % TEST_EVERY == turn + 1 and truth[f"WOPR:{well}"]
        ):
            rates = {
                key: self._noisy(truth[f"{name}:{well}"], TEST_NOISE)
                for key, name in (("oil", "WOPR"), ("water", "WWPR"), ("gas", "WGPR"))
            }
            conditions = {"injection": truth[f"WGLIR:{well}"], "outlet_pressure": truth[f"WTHP:{well}"]}
            self._send(f"test/{well}", now, rates | conditions, GAUGE_NOISE)

    def rates(self, day):
        for seconds in (55, 60, 65):
            self.advisor.advance(START + day * DAY + seconds, self._solver)
        self.advisor.take_publications()
        return {
            well.id: well.injection if well.on else None for well in self.advisor.snapshot.advice.plan.wells()
        }


def main(folder, strategy, seed="0"):
    folder = Path(folder)
    flow, days, advised = Flow(folder / f"{strategy}-{seed}", LIFTOPT * (strategy == "liftopt")), [], None
    if strategy == "advisor":
        early = json.loads((folder / "equal.json").read_text())[2]
        advised = Advised(flow.path.parent, flow.path, early, int(seed))
    for day in range(DAYS):
        if advised:
            flow.set_rates(advised.rates(day))
        days.append(flow.day())
        if advised:
            snapshot = advised.advisor.snapshot
            days[-1] |= {"predicted": snapshot.advice.plan.networks[0].oil, "reasons": snapshot.reasons}
            advised.hear(day + 1, days[-1])
    (folder / f"{strategy}.json").write_text(json.dumps(days))


if __name__ == "__main__":
    main(*sys.argv[1:])
