"""The demo in a terminal: a live panel, or plain lines where output is not a terminal."""

import time
from collections.abc import Iterator
from typing import NamedTuple, Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from ..daemon import Advice, Snapshot
from ..daemon.advice.issued_advice import PlanRecord
from ..optimizer.plan import Change, Plan
from ..simulators.demo import LOOPBACK, Demo

_STYLES = {"plant": "yellow", "test": "cyan", "drift": "magenta", "advice": "green"}
_LINES_ABOVE_THE_LOG = 19
_MOVES_SHOWN = 3


class _Line(NamedTuple):
    time: float
    who: str
    text: str


def _move(change: Change) -> str:
    before = f"{change.current:,.0f}" if change.current_on else "off"
    after = f"{change.advised:,.0f}" if change.advised_on else "off"
    return f"{change.well} {before} -> {after}"


def _solve(record: PlanRecord) -> str:
    gap = "feasible first, bound to follow" if record.gap is None else f"gap {record.gap:.4%}"
    return f"plan {record.sequence}, {record.start} solve in {record.seconds * 1000:.0f} ms, {gap}"


def _one_line(*parts: str | tuple[str, str]) -> Text:
    return Text.assemble(*parts, no_wrap=True, overflow="ellipsis")


def _networks(plan: Plan) -> Table:
    rates = (Column(name, justify="right") for name in ("Wells on", "Lift gas", "Oil", "Export"))
    table = Table("Network", *rates, "Binding", box=None, pad_edge=False, header_style="bold")
    for each in plan.networks:
        binding = dict.fromkeys(use.limit.replace("_", " ") for use in each.limits if use.binding)
        table.add_row(
            each.id,
            f"{sum(well.on for well in each.wells)}/{len(each.wells)}",
            *(f"{rate:,.0f}" for rate in (each.lift_gas, each.oil, each.gas_export - each.gas_import)),
            _one_line(", ".join(binding)),
        )
    return table


class DemoView:
    def __init__(self, demo: Demo) -> None:
        self._demo, self._console = demo, Console(highlight=False, markup=False)
        interactive = self._console.is_terminal and not self._console.is_dumb_terminal
        self._live = Live(console=self._console, auto_refresh=False) if interactive else None
        self._began = time.time()
        self._last: PlanRecord | None = None
        self._told: set[_Line] = set()
        self._lines: list[_Line] = []

    def introduce(self) -> None:
        daemon, plant = self._demo.daemon, self._demo.plant
        broker, topic = f"-h {LOOPBACK} -p {daemon.mqtt_port}", f"{plant.topics.root}/setpoint/#"
        print(
            f"{len(plant.process.well_ids)} simulated wells follow the advice, in Sm3/d. Ctrl-C stops them."
        )
        print(f"Status page  http://{LOOPBACK}:{daemon.http_port}/")
        print(f"Metrics      http://{LOOPBACK}:{daemon.http_port}/metrics")
        print(f"Setpoints    mosquitto_sub {broker} -v -t '{topic}'\n", flush=True)

    def __enter__(self) -> Self:
        self._began = time.time()
        if self._live:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()
        messages = sum(self._demo.daemon.snapshot.messages.values())
        print(f"Stopped after plan {self._last.sequence if self._last else 0} and {messages:,} messages.")

    def refresh(self) -> None:
        snapshot = self._demo.daemon.snapshot
        happened = list(self._happened(snapshot))
        news = [line for line in happened if line not in self._told] + list(self._advised(snapshot))
        news.sort(key=lambda line: line.time)
        self._told, self._lines = set(happened), [*self._lines, *news][-100:]
        if not self._live:
            for line in news:
                print(f"{self._when(line):>6}  {line.who:<7}{line.text}", flush=True)
        elif snapshot.advice:
            self._live.update(self._panel(snapshot, snapshot.advice), refresh=True)

    def _when(self, line: _Line) -> str:
        return f"{max(line.time - self._began, 0):.0f} s"

    def _happened(self, snapshot: Snapshot) -> Iterator[_Line]:
        yield from (_Line(when, "plant", text) for when, text in self._demo.plant.happened)
        for well, fit in snapshot.fits.items():
            for verdict in fit.verdicts[-1:]:
                if verdict.test.time > self._began:
                    why = "" if verdict.status == "accepted" else f": {verdict.reason}"
                    yield _Line(verdict.test.time, "test", f"{well} {verdict.status}{why}")

    def _advised(self, snapshot: Snapshot) -> Iterator[_Line]:
        for record in snapshot.history:
            last = self._last
            if last and record.sequence <= last.sequence:
                continue
            # The better plan after a first feasible one has the same cause.
            if last and not (last.gap is None and last.detail == record.detail):
                yield _Line(record.time, "drift", f"{record.trigger}: {record.detail}")
            self._last, advice = record, snapshot.advice
            yield _Line(record.time, "advice", _solve(record))
            if advice and advice.sequence == record.sequence and advice.plan.changes and not self._live:
                changes = advice.plan.changes
                more = f", and {len(changes) - 2} more" if len(changes) > 2 else ""
                yield _Line(record.time, "", "; ".join(map(_move, changes[:2])) + more)

    def _panel(self, snapshot: Snapshot, advice: Advice) -> RenderableType:
        plan, drift = advice.plan, snapshot.drift
        state = (f" {snapshot.state} ", "reverse green" if snapshot.state == "online" else "reverse yellow")
        true, predicted = self._demo.plant.process.oil.sum(), sum(each.oil for each in plan.networks)
        level = "past its threshold" if drift.ratio >= 1 else f"at {drift.ratio:.0%} of its threshold"
        moves = [f"{_move(change):<30}{change.gain:>+9,.0f}/d" for change in plan.changes[:_MOVES_SHOWN]]
        log = Table.grid(Column(justify="right", width=6), Column(width=6), Column(ratio=1), padding=(0, 1))
        log.expand = True
        for line in self._lines[-max(self._console.height - _LINES_ABOVE_THE_LOG - 1, 4) :]:
            log.add_row(self._when(line), Text(line.who, _STYLES[line.who]), _one_line(line.text))
        return Group(
            _one_line(state, f" {_solve(snapshot.history[-1])}"),
            _one_line(f"Value {plan.objective:,.0f}/d. Oil {predicted:,.0f} predicted, {true:,.0f} true."),
            _one_line(f"Drift {level}", f": {drift.detail}" if drift.detail else ""),
            "",
            _networks(plan),
            "",
            Text(f"Largest of {len(plan.changes)} advised moves", "bold"),
            *map(_one_line, moves + [""] * (_MOVES_SHOWN + 1 - len(moves))),
            log,
        )
