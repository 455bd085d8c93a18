"""The demo in a terminal: a live panel, or plain lines where output is not a terminal."""

import time
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Table
from rich.text import Text

from ..daemon import Snapshot
from ..daemon.snapshot import PlanRecord
from ..optimizer.plan import Change, Plan
from ..simulators.demo import LOOPBACK, Demo

_STYLES = {"plant": "yellow", "test": "cyan", "advice": "green", "status": "magenta"}
_PANEL_LINES = 20


def _move(change: Change) -> str:
    before, after = (
        f"{rate:,.0f}" if on else "off"
        for on, rate in ((change.current_on, change.current), (change.advised_on, change.advised))
    )
    return f"{change.well} {before} -> {after}"


def _plan_line(record: PlanRecord) -> str:
    gap = "no bound yet" if record.gap is None else f"gap {record.gap:.4%}"
    return f"plan {record.sequence}, {record.start} in {record.seconds * 1000:.0f} ms, {gap}; {record.trigger}: {record.detail}"


def _networks(plan: Plan) -> Table:
    table = Table("Network", box=None, pad_edge=False, header_style="bold")
    for name in ("Wells on", "Lift gas", "Oil", "Export"):
        table.add_column(name, justify="right")
    table.add_column("Binding", no_wrap=True)
    for each in plan.networks:
        binding = dict.fromkeys(use.limit.replace("_", " ") for use in each.limits if use.binding)
        table.add_row(
            each.id,
            f"{sum(well.on for well in each.wells)}/{len(each.wells)}",
            *(f"{rate:,.0f}" for rate in (each.lift_gas, each.oil, each.gas_export - each.gas_import)),
            ", ".join(binding),
        )
    return table


class DemoView:
    def __init__(self, demo: Demo) -> None:
        self._demo, self._console = demo, Console(highlight=False, markup=False)
        self._live = Live(console=self._console, auto_refresh=False) if self._console.is_terminal else None
        self._began, self._sequence = time.time(), 0
        self._told: set[object] = set()
        self._lines: list[tuple[float, str, str]] = []

    def introduce(self) -> None:
        daemon, plant = self._demo.daemon, self._demo.plant
        print(
            f"A simulated plant of {len(plant.process.well_ids)} wells follows the advice. Rates are in Sm3/d. Ctrl-C stops."
        )
        print(f"Status page  http://{LOOPBACK}:{daemon.http_port}/")
        print(f"Metrics      http://{LOOPBACK}:{daemon.http_port}/metrics")
        print(
            f"Setpoints    mosquitto_sub -h {LOOPBACK} -p {daemon.mqtt_port} -v -t '{plant.topics.root}/setpoint/#'\n",
            flush=True,
        )

    def __enter__(self) -> Self:
        self._began = time.time()
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()
        snapshot = self._demo.daemon.snapshot
        print(f"Stopped after {self._sequence} plans and {sum(snapshot.messages.values()):,} messages.")

    def refresh(self) -> None:
        snapshot = self._demo.daemon.snapshot
        news = [(max(when - self._began, 0.0), who, text) for when, who, text in self._news(snapshot)]
        self._lines = [*self._lines, *news][-100:]
        if self._live:
            self._live.update(self._panel(snapshot), refresh=True)
            return
        for when, who, text in news:
            print(f"{when:5.0f} s  {who:<7}{text}", flush=True)

    def _news(self, snapshot: Snapshot) -> list[tuple[float, str, str]]:
        happened = [(when, "plant", text) for when, text in self._demo.plant.happened]
        for well, fit in snapshot.fits.items():
            for verdict in fit.verdicts[-1:]:
                if verdict.test.time > self._began:
                    text = f"{well} {verdict.status}" + (
                        f": {verdict.reason}" if verdict.status != "accepted" else ""
                    )
                    happened.append((verdict.test.time, "test", text))
        news, self._told = [each for each in happened if each not in self._told], set(happened)
        for record in snapshot.history:
            if record.sequence > self._sequence:
                news.append((record.time, "advice", _plan_line(record)))
        advice = snapshot.advice
        if advice and advice.sequence > self._sequence:
            self._sequence, changes = advice.sequence, advice.plan.changes
            if changes and not self._live:
                more = f", and {len(changes) - 2} more" if len(changes) > 2 else ""
                news.append((advice.time, "", "; ".join(map(_move, changes[:2])) + more))
        return sorted(news, key=lambda each: each[0])

    def _panel(self, snapshot: Snapshot) -> RenderableType:
        assert snapshot.advice
        plan, drift = snapshot.advice.plan, snapshot.drift
        gap = "none yet" if plan.gap is None else f"{plan.gap:.4%}"
        head = Text.assemble(
            (f" {snapshot.state} ", "reverse green" if snapshot.state == "online" else "reverse yellow"),
            f" plan {snapshot.advice.sequence}   value {plan.objective:,.0f}/d   gap {gap}   {plan.start} solve {plan.seconds * 1000:.0f} ms",
        )
        meter = f"drift {min(drift.ratio, 9.99):.0%} of its threshold" + (
            f": {drift.detail}" if drift.detail else ""
        )
        oil = f"true oil {self._demo.plant.process.oil.sum():,.0f}, predicted {sum(n.oil for n in plan.networks):,.0f}"
        moves = [Text(f"{_move(change):<30}{change.gain:>+9,.0f}/d") for change in plan.changes[:3]]
        log = Table.grid(padding=(0, 1))
        for options in ({"justify": "right"}, {}, {}):
            log.add_column(**options)  # type: ignore[arg-type]
        room = max(self._console.height - _PANEL_LINES, 4) // (1 if self._console.width >= 130 else 2)
        for when, who, text in self._lines[-max(room, 3) :]:
            log.add_row(f"{when:.0f}s", Text(who, _STYLES[who]), text)
        title = Text(f"Largest of {len(plan.changes)} advised moves", "bold")
        return Group(
            head,
            Text(f"{oil}; {meter}", no_wrap=True, overflow="ellipsis"),
            "",
            _networks(plan),
            "",
            title,
            *moves,
            "",
            log,
        )
