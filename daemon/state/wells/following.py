"""Each setpoint against what the plant did.

A well that stays away from its setpoint is pinned: it is planned where it is, and its spare gas goes to
others. Its setpoint then asks nothing of it, so now and then it is offered the right one again.
"""

from collections import Counter
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from math import inf, log

from ....optimizer import Well, WellPlan
from ....optimizer.fitting import WellFit
from ...inputs.sources import Sources
from ...tuning import (
    METER_SCALE_MATCH,
    MOST_IN_PLACE,
    OVER_LIMIT_HASTE,
    PROGRESS,
    SHORTEST_OFFER,
    STRAYED,
    TAKE_UP_MARGIN,
)
from ..readings import Belief, Readings
from .positions import Position, Positions
from .retries import retry_wait


@dataclass
class _Lag:
    began: float
    since: float
    """When it last came closer."""
    gap: float
    asked: bool
    """It has not taken up a new setpoint. Otherwise it left one that it had."""


@dataclass
class _Pin:
    since: float
    at: Position
    share: float
    """Its rate over its setpoint, when it was pinned."""
    offer_at: float
    offered: bool = False


def _gap(advised: WellPlan | Position, position: Position) -> float:
    rate = advised.injection if isinstance(advised, WellPlan) else advised.rate
    if advised.on != position.on:
        return 1.0
    return abs(position.rate - rate) / max(rate, position.rate) if position.rate != rate else 0.0


class Following:
    def __init__(
        self, patience: float | None, positions: Positions, readings: Readings, belief: Belief
    ) -> None:
        self._patience, self._positions, self._readings, self._belief = patience, positions, readings, belief
        self._lags: dict[str, _Lag] = {}
        self._pins: dict[str, _Pin] = {}
        self._late: set[str] = set()
        self.moved: set[str] = set()
        """Wells that have just taken up a new setpoint, or stopped or begun to flow."""
        self._reached: set[str] = set()
        """Wells that have been seen at the setpoint that they now have."""
        self._obeyed: set[str] = set()
        """Wells that took up the last move that they were given."""
        self._misread: set[str] = set()
        self._take_up = inf
        """How long the plant takes to act on a setpoint."""

    def adopt(self, sources: Sources) -> None:
        for name in {*self._lags, *self._pins, *self._misread} - sources.wells.keys():
            self.excuse(name)

    def excuse(self, name: str) -> None:
        self._lags.pop(name, None)
        self._pins.pop(name, None)
        self._late.discard(name)
        self._misread.discard(name)

    def has_reached(self, name: str) -> bool:
        return name in self._reached

    def strays(self, name: str) -> bool:
        """It left a setpoint by itself, so either it or its gas meter is not what it seems."""
        return name in self._lags and not self._lags[name].asked

    def on_the_way(self) -> Iterator[str]:
        """Wells that are not where the plan has them."""
        return (name for name in self._lags if name not in self._pins or self._pins[name].offered)

    def watch(self, well: Well, now: float, asked: bool = False) -> None:
        """Call it after each new reading, and with `asked` after each plan."""
        name, advised = well.id, self._positions.advised.get(well.id)
        if self._patience is None or advised is None or well.curve is None:
            return
        if (position := self._positions.measured(well)) is None:
            self._lags.pop(name, None)
            self._reached.discard(name)
            return
        gap, lag = _gap(advised, position), self._lags.get(name)
        if gap <= STRAYED:
            self._reached.add(name)
            if self._lags.pop(name, None):
                self._late.discard(name)
            if lag and lag.asked and not asked:
                self._obeyed.add(name)
                self.moved.add(name)
                took = now - lag.began
                self._take_up = took if self._take_up == inf else max(took, (self._take_up + took) / 2)
        elif lag is None:
            self._lags[name] = _Lag(now, now, gap, asked or name not in self._reached)
            self._reached.discard(name)
            self._obeyed.discard(name)
        elif asked:
            lag.gap = gap
        elif gap < (1 - PROGRESS) * lag.gap:
            lag.since, lag.gap = now, gap

    def offer_now(self, name: str) -> None:
        if pin := self._pins.get(name):
            pin.offer_at = -inf

    def review(
        self,
        sources: Sources,
        fits: Mapping[str, WellFit],
        held: Container[str],
        over: Container[str],
        now: float,
    ) -> None:
        """`held` are wells that stay where they are for other reasons, and `over` the networks past a limit."""
        if (patience := self._patience) is None:
            return
        for name in [name for name in (*self._lags, *self._pins) if name in held]:
            self.excuse(name)
        for name in list(self._misread):
            self._check_meter(sources, name, now)
        offer = min(max(TAKE_UP_MARGIN * self._take_up, SHORTEST_OFFER), patience)
        for name, pin in list(self._pins.items()):
            self._review_pin(sources, fits[name].well, pin, offer, now)
        self._late.clear()
        for name, lag in self._lags.items():
            source = sources.find("well", name)
            heard = self._readings.last_heard(source, now)
            wait = offer if name in self._pins else patience
            if heard - lag.since >= (
                min(wait, patience / OVER_LIMIT_HASTE) if source.network in over else wait
            ):
                self._late.add(name)
        if due := [name for name in self._late if name not in self._pins or self._pins[name].offered]:
            self._pin(sources, fits, due, now)

    def _pin(self, sources: Sources, fits: Mapping[str, WellFit], due: list[str], now: float) -> None:
        """Pinning helps only where the other wells do follow. A plant that takes no advice keeps getting it."""
        network = {name: sources.network_of(name).id for name in (*self._lags, *self._reached & fits.keys())}
        obeying = Counter(network[name] for name in self._obeyed if name in network)
        in_place = Counter(network[name] for name in self._reached if name in network)
        ignoring = Counter(network[name] for name in self._late if self._lags[name].asked)
        for name in due:
            advised, position = self._positions.advised[name], self._positions.measured(fits[name].well)
            pin, own = self._pins.get(name), sources.network_of(name)
            if self._lags[name].asked:
                others_follow = max(obeying[own.id], in_place[own.id] / MOST_IN_PLACE) >= ignoring[own.id]
            else:
                others_follow = any(
                    w.id not in self._lags and self._positions.running.get(w.id) for w in own.wells
                )
            if position and (pin or others_follow):
                since = pin.since if pin else now
                share = position.rate / advised.injection if advised.injection else 0.0
                self._pins[name] = _Pin(since, position, share, now + retry_wait(now - since))

    def _review_pin(self, sources: Sources, well: Well, pin: _Pin, offer: float, now: float) -> None:
        name, position = well.id, self._positions.measured(well)
        if position is None:
            del self._pins[name]
        elif _gap(pin.at, position) > STRAYED:
            del self._pins[name]
            share = position.rate / pin.at.rate if pin.at.rate else 0.0
            if not pin.offered and share and pin.share and abs(log(share / pin.share)) < METER_SCALE_MATCH:
                # Its reading keeps the same distance from any setpoint. To chase it would shut the well.
                self._misread.add(name)
                self._lags.pop(name, None)
                text = f"it reads {share:.0%} of whatever the setpoint is"
                self._belief.dispute(sources.find("well", name), "injection", "setpoint", text, now)
        elif not pin.offered and now >= pin.offer_at:
            pin.offered, pin.offer_at = True, now
        elif pin.offered and name not in self._lags and now >= pin.offer_at + offer:
            del self._pins[name]  # the plan has nothing to ask of it

    def _check_meter(self, sources: Sources, name: str, now: float) -> None:
        source, advised = sources.find("well", name), self._positions.advised.get(name)
        rate = self._readings.level(source, "injection", now, but_for="setpoint")
        if rate is None or advised is None or _gap(advised, Position(rate > 0, rate)) <= STRAYED:
            self._misread.discard(name)
            self._belief.settle(source, "injection", "setpoint")

    def holds(self) -> dict[str, str]:
        return {
            name: "it does not follow its setpoint" for name, pin in self._pins.items() if not pin.offered
        }

    def not_following(self) -> set[str]:
        return self._late | self._pins.keys()
