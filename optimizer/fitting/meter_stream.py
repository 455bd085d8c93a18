"""One meter's stream of readings: its level without spikes, and whether it steps, cycles or has frozen.

Each reading costs a few arithmetic steps and nothing is buffered. Smoothing counts both time and readings,
so that a feed may report many times a second or once an hour.
"""

from dataclasses import dataclass
from math import inf
from typing import Literal

from . import tuning

EventKind = Literal["step", "spike", "gap"]


@dataclass(frozen=True, slots=True)
class SignalEvent:
    """For a spike, `after` is the reading that was dropped."""

    time: float
    signal: str
    kind: EventKind
    before: float
    after: float


class Cycle:
    """Counts the swings of a level that keeps turning, and keeps its mean while it does."""

    __slots__ = ("extreme", "hold", "mean", "pivot", "rising", "span", "swings", "turned", "until")

    def __init__(self, time: float, level: float) -> None:
        self.restart(time, level)

    def restart(self, time: float, level: float) -> None:
        self.pivot = self.extreme = self.mean = level
        self.rising = True
        self.swings = 0
        self.turned = time
        self.span = self.hold = 0.0
        self.until = -inf

    def update(self, time: float, interval: float, level: float, least: float) -> None:
        """`least` is the smallest move that counts as a swing."""
        if self.swings:
            self.span = min(self.span + interval, max(4 * self.hold, time - self.turned, interval))
            self.mean += (level - self.mean) * min(interval / self.span, 1.0)
        if (level > self.extreme) == self.rising:
            self.extreme = level
        if not self.swings and level - self.pivot > least:
            self.swings, self.turned, self.mean = 1, time, level
        elif not self.swings and level < self.pivot:
            self.pivot = level
        if abs(level - self.extreme) <= least:
            return
        lasted = time - self.turned
        severe = abs(self.extreme - self.pivot) > tuning.SEVERE_SWING * max(self.extreme, self.pivot)
        self.pivot, self.extreme, self.rising, self.turned = self.extreme, level, not self.rising, time
        if not self.swings or lasted > tuning.LONGEST_SWING:
            self.swings, self.span, self.hold, self.mean = 1, 0.0, 0.0, level
        elif lasted >= tuning.SHORTEST_SWING:
            # Severe slugs come hours apart, with a quiet between that must not pass for steady flow.
            quiet = tuning.SEVERE_QUIET if severe and lasted >= tuning.SEVERE_LASTS else 0.0
            self.hold = max(4 * lasted, quiet, 0.9 * self.hold)
            self.swings += 1
            if self.swings >= tuning.SWINGS:
                self.until = max(self.until, time + min(self.hold, tuning.LONGEST_SWING))


class Signal:
    __slots__ = (
        "anchor",
        "calm_level",
        "calm_since",
        "changed",
        "count",
        "cycle",
        "direction",
        "held",
        "interval",
        "jitter",
        "last",
        "left_anchor",
        "level",
        "moves",
        "name",
        "odd_count",
        "odd_since",
        "odd_sum",
        "repeats",
        "restless",
        "roaming",
        "set_off",
        "spread",
        "stillness",
        "swing_share",
        "time",
    )

    def __init__(self, name: str, time: float, value: float, swing_share: float) -> None:
        self.name, self.swing_share = name, swing_share
        self.time = self.changed = self.odd_since = time
        self.last = self.level = self.anchor = self.calm_level = value
        self.count, self.repeats, self.odd_count = 1, 0, 0
        self.interval = self.odd_sum = self.direction = 0.0
        # Mean distances of a reading: from the one before, from the level, and from the long-run anchor.
        self.jitter = self.spread = self.roaming = 0.0
        # The shares of readings that repeat the one before, and that turn back.
        self.stillness = self.restless = 0.0
        self.calm_since, self.left_anchor = -inf, inf
        self.cycle = Cycle(time, value)
        self.moves, self.set_off = 0, time
        self.held: float | None = None

    @property
    def cycling(self) -> bool:
        return self.time <= self.cycle.until

    @property
    def moving(self) -> bool:
        """Most of its readings differ from the one before, as a real meter's do."""
        return (
            self.count >= tuning.FROZEN_READINGS
            and self.stillness < tuning.EXACT_FEED
            and self.direction != 0
        )

    @property
    def frozen(self) -> bool:
        """A feed that never had noise is not frozen: it may be a setpoint, or sent only on change."""
        stuck = self.repeats >= tuning.FROZEN_READINGS and self.time - self.changed >= tuning.FROZEN_SECONDS
        return stuck and self.last != 0 and self.moving and self.restless > 0.02

    @property
    def value(self) -> float:
        if self.cycling:
            return self.cycle.mean
        return self.level if self.held is None else self.held

    def update(self, time: float, value: float, events: list[SignalEvent]) -> None:
        interval = time - self.time
        self.time = time
        self.count += 1
        if self.count > 3 and interval > max(tuning.GAP_INTERVALS * self.interval, 60.0):
            events.append(SignalEvent(time, self.name, "gap", self.level, value))
            self.calm_since = time
        self.interval += (interval - self.interval) * max(0.1, 1 / (self.count - 1))

        was_exact = self._learn_noise(value)
        if was_exact or self.count <= tuning.LEARNING_READINGS:
            self._jump(value)
        elif not self._smooth(time, interval, value, events):
            return

        level = self.level
        if not self.moving or time - self.calm_since >= tuning.REST_SECONDS:
            self.moves, self.set_off, self.held = 0, time, None
        elif self.held is not None:
            self.held += (level - self.held) * min(interval / tuning.ROVING_MEAN_SECONDS, 1.0)
        if abs(level - self.calm_level) > max(tuning.CALM_SHARE * abs(level), 1.5 * self.jitter):
            self.moves += 1
            if self.held is None and self._roves(time):
                self.held = level
            self.calm_level, self.calm_since = level, time
        if interval > 0:
            self._watch_steps(time, interval, events)
            if not was_exact:
                least = max(self.swing_share * abs(self.cycle.extreme), 2.2 * self.jitter)
                self.cycle.update(time, interval, level, least)
            elif not self.cycling:
                self.cycle.restart(time, level)

    def expect_move(self, own: bool) -> None:
        """What it does now has a known cause, and is no cycle. If the cause is its `own`, it is followed at once."""
        if own:
            self.moves, self.held = 0, None
        if not self.cycling:
            self.cycle.swings = 0

    def stand(self, now: float) -> bool:
        """Take the last reading as the level if no other has come in time. Returns whether the level moved.

        A feed that reports by exception sends a step once, and a value that nothing takes back is no spike.
        """
        if self.level == self.last or self.cycling:
            return False
        wait = max(tuning.STANDS_INTERVALS * self.interval, tuning.STANDS_SECONDS[0])
        if now - self.time < (min(wait, tuning.STANDS_SECONDS[1]) if self.odd_count else wait):
            return False
        self._jump(self.last)
        self.held = None
        return True

    def _roves(self, time: float) -> bool:
        """A pressure in a long transient, such as a first slug, counts by a slow mean until it rests."""
        lasting = self.moves >= tuning.ROVING_MOVES and time - self.set_off >= tuning.ROVING_SECONDS
        return lasting and self.name.endswith("pressure")

    def _learn_noise(self, value: float) -> bool:
        """Whether the feed is one without noise, whose every reading can be believed."""
        change, self.last = value - self.last, value
        if not change:
            self.repeats += 1
            return self.repeats >= tuning.LEARNING_READINGS or self.stillness >= tuning.EXACT_FEED
        # Repeats are booked only when they end, so that a freeze does not erase the noise before it.
        still = self.stillness + (1 - self.stillness) * (1 - 0.95**self.repeats)
        still = max(still, self.repeats / self.count)
        exact = still >= tuning.EXACT_FEED
        weight = max(0.05, 1 / (self.count - 1))
        self.stillness = 0.95 * still
        self.restless += 0.02 * ((change * self.direction < 0) - self.restless)
        self.direction, self.repeats, self.changed = change, 0, self.time
        if self.count > tuning.LEARNING_READINGS and not exact:
            self.jitter += weight * (min(abs(change), 4 * self.jitter + 1e-3 * abs(value)) - self.jitter)
        else:
            self.jitter += weight * (min(abs(change), 0.05 * abs(value)) * (not exact) - self.jitter)
            self.spread = self.jitter
        return exact

    def _jump(self, value: float) -> None:
        self.level, self.odd_count, self.odd_sum = value, 0, 0.0

    def _smooth(self, time: float, interval: float, value: float, events: list[SignalEvent]) -> bool:
        """Move the level toward a reading. False if it is held back until others bear it out."""
        miss = value - self.level
        allowed = max(tuning.SPIKE_SPREADS * self.spread, tuning.SPIKE_SHARE * abs(self.level))
        self.spread += 0.03 * (min(abs(miss), allowed) - self.spread)
        odd = abs(miss) > allowed
        if self.odd_count and not (odd and (self.odd_sum / self.odd_count - self.level) * miss > 0):
            spike = self.odd_sum / self.odd_count
            events.append(SignalEvent(self.odd_since, self.name, "spike", self.level, spike))
            self.odd_count, self.odd_sum = 0, 0.0
        if not odd:
            least, most = tuning.SMOOTHING_WEIGHTS
            self.level += miss * min(max(interval / tuning.SMOOTHING_SECONDS, least), most)
            return True
        if not self.odd_count:
            self.odd_since = time
        self.odd_count += 1
        self.odd_sum += value
        if self.odd_count < (2 if time - self.odd_since >= tuning.SPIKE_SECONDS else 3):
            return False
        self._jump(value)
        return True

    def _watch_steps(self, time: float, interval: float, events: list[SignalEvent]) -> None:
        away = abs(self.level - self.anchor)
        if self.count <= 4 * tuning.LEARNING_READINGS and self.stillness < tuning.EXACT_FEED:
            self.anchor += (self.level - self.anchor) * 0.3
            self.roaming = self.jitter
        elif (
            away <= max(tuning.STEP_SHARE * abs(self.anchor), 4 * self.roaming, 1.5 * self.jitter)
            or self.cycling
        ):
            weight = min(max(interval / tuning.LONG_RUN_SECONDS, 1 / self.count), 0.1)
            self.anchor += (self.level - self.anchor) * weight
            self.roaming += (away - self.roaming) * min(3 * weight, 0.1)
            self.left_anchor = inf
        elif time - self.left_anchor >= tuning.STEP_SECONDS:
            events.append(SignalEvent(self.left_anchor, self.name, "step", self.anchor, self.level))
            self.anchor, self.left_anchor = self.level, inf
        else:
            self.left_anchor = min(self.left_anchor, time)
