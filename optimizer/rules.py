"""Overrides, holds and move limits, turned into each well's modes so that the optimisation obeys them.

Rules give way in a fixed order when the plant's limits demand it: move limits, then holds, then overrides.
"""

from collections.abc import Iterator, Mapping
from enum import IntEnum
from math import inf

from .errors import Violation
from .field import Field, Well
from .modes import OFF, Mode
from .operation import MoveLimits, Operation, Override, WellState
from .plan import Notice

_SAME = 1e-7
_NO_LIMITS = MoveLimits()


class Rank(IntEnum):
    """The highest kind of rule that may be broken."""

    NONE = 0
    MOVE_LIMITS = 1
    HOLDS = 2
    OVERRIDES = 3


def flowing_range(well: Well, state: WellState | None) -> tuple[float, float]:
    """A well that already flows may go down to its minimum stable rate."""
    low, high = well.injection_range
    if state and state.on and well.min_stable_injection is not None:
        low = well.min_stable_injection
    return low, high


def stays(state: WellState, on: bool, injection: float) -> bool:
    return on == state.on and (not on or abs(injection - state.injection) <= _SAME * max(injection, 1.0))


def counts_as_move(operation: Operation, well: str, on: bool, injection: float) -> bool:
    """A move that an operator ordered does not count against `max_moves`."""
    state, override = operation.states.get(well), operation.overrides.get(well)
    return state is not None and not stays(state, on, injection) and _satisfies(state, override)


def _satisfies(state: WellState, override: Override | None) -> bool:
    if override is None:
        return True
    return override.mode == "range" and override.low <= state.injection * state.on <= override.high


def _held(well: Well, state: WellState) -> Mode:
    if not state.on:
        return OFF
    low, high = flowing_range(well, state)
    liquid = 0.0
    if well.curve is not None and state.injection >= low * (1 - _SAME):
        liquid = max(float(well.curve.liquid(min(state.injection, high))), 0.0)
    return Mode(True, state.injection, state.injection, liquid=liquid)


def well_modes(
    well: Well, operation: Operation, broken: Rank = Rank.NONE, move_price: float = 0.0
) -> tuple[Mode, ...]:
    """The well's modes with the rules up to `broken` set aside. Any move costs `move_price` more."""
    state, override = operation.states.get(well.id), operation.overrides.get(well.id)
    moves = _NO_LIMITS if broken else operation.moves
    low, high = flowing_range(well, state)
    may_stop = True
    if override is not None:
        if override.mode == "shut" or (override.high == 0 and low > 0):
            return (OFF,)
        # Only the gas that an override takes can be in the way, so its upper end always stands.
        least = 0.0 if broken >= Rank.OVERRIDES else override.low
        may_stop = broken >= Rank.OVERRIDES or (least == 0 and override.mode == "range")
        if may_stop and override.high < low:
            return (OFF,)
        low, high = min(max(least, low), high), max(min(override.high, high), low)
    free = state is None or not _satisfies(state, override)
    if state is not None and not free and (state.held or well.curve is None):
        if broken < Rank.HOLDS or not state.on:
            return (_held(well, state),)
        high = min(high, state.injection)
    if well.curve is None:
        rate = min(max(state.injection if state else low, low), high)
        return (OFF,) if may_stop else (Mode(True, rate, rate, liquid=0.0),)
    if state is None or (override is not None and override.mode == "fixed"):
        return (OFF, Mode(True, low, high))[not may_stop :]

    price = 0.0 if free else move_price
    may_switch = bool(broken) or not state.locked
    if not state.on:
        # A well cannot be eased past its kick-off, so a start may always go that far.
        start = Mode(True, low, min(high, max(low, moves.max_step)), operation.moves.start_cost + price)
        return (OFF, start)[not may_stop : 1 + (may_switch or not may_stop)]
    modes = [OFF._replace(cost=operation.moves.stop_cost + price)] if may_stop and may_switch else []
    now, step, band = state.injection, moves.max_step, moves.deadband
    ranges = [(now - step, now + step, 0.0)]
    if band or price:
        ranges = [(now - step, now - band, price), (now, now, 0.0), (now + band, now + step, price)]
    flowing = [
        Mode(True, max(a, low), min(b, high), cost) for a, b, cost in ranges if max(a, low) <= min(b, high)
    ]
    if not flowing and low <= high:
        nearest = min(max(now, low), high)
        flowing = [Mode(True, nearest, nearest, price)]
    return (*modes, *flowing)


def field_modes(
    field: Field, operation: Operation, broken: Mapping[str, Rank], move_price: float = 0.0
) -> dict[str, tuple[Mode, ...]]:
    """Modes for the wells that a rule touches. A state alone changes nothing, so noise rebuilds nothing."""
    moves = operation.moves
    limited = bool(
        move_price or moves.deadband or moves.start_cost or moves.stop_cost or moves.max_step < inf
    )
    modes = {}
    for well in field.wells():
        state = operation.states.get(well.id)
        if well.id in operation.overrides or (
            state
            and (
                limited
                or state.held
                or state.locked
                or well.curve is None
                or well.min_stable_injection is not None
            )
        ):
            modes[well.id] = well_modes(well, operation, broken.get(well.id, Rank.NONE), move_price)
    return modes


def overrides_out_of_range(field: Field, operation: Operation) -> Iterator[Violation]:
    for well in field.wells():
        if (override := operation.overrides.get(well.id)) and override.mode != "shut":
            low, high = flowing_range(well, operation.states.get(well.id))
            if override.low > high:
                yield Violation(well.id, "max_injection", override.low, high)
            elif override.low > 0 and override.high < low:
                yield Violation(well.id, "kickoff", override.high, low)


def allows(modes: tuple[Mode, ...], on: bool, injection: float) -> bool:
    slack = _SAME * max(injection, 1.0)
    return any(mode.on == on and mode.low - slack <= injection <= mode.high + slack for mode in modes)


def well_notices(
    well: Well, operation: Operation, on: bool, injection: float, cause: str
) -> Iterator[Notice]:
    """What must be said about a well's setpoint. `cause` names the plant limits that were in the way."""
    state, override, moves = operation.states.get(well.id), operation.overrides.get(well.id), operation.moves
    advised = f"{injection:.6g}" if on else "off"
    low, high = flowing_range(well, state)
    own_range = f"the well's range of {low:.6g} to {high:.6g}"
    if override is not None and override.mode != "shut":
        if not allows((Mode(on, override.low, override.high),), on, injection):
            asked = f"{override.low:.6g}" + (f" to {override.high:.6g}" if override.mode == "range" else "")
            cause = own_range if override.low > high or override.high < low else cause
            text = f"{well.id}: the {override.mode} override of {asked} conflicts with {cause}; advised {advised}"
            yield Notice(kind="override-conflict", well=well.id, text=text)
    elif override is None and (well.curve is None or (state and state.held)):
        why = (state and state.held) or "no curve"
        if state is None or stays(state, on, injection):
            yield Notice(kind="held", well=well.id, text=f"{well.id}: held {'at ' * on}{advised}: {why}")
        else:
            text = f"{well.id}: moved to {advised} although held ({why}), because of {cause}"
            yield Notice(kind="move-limit-exceeded", well=well.id, text=text)
        return
    if state is None or not counts_as_move(operation, well.id, on, injection):
        return
    step, slack = abs(injection - state.injection), _SAME * max(injection, 1.0)
    limit = "its minimum on or off time" if state.locked and on != state.on else None
    if on and state.on and not moves.deadband - slack <= step <= moves.max_step + slack:
        limit = "the deadband" if step < moves.deadband else "the step limit"
        cause = cause if low <= state.injection <= high else own_range
    elif on and not state.on and injection > max(low, moves.max_step) + slack:
        limit = "the step limit"
    if limit:
        yield Notice(
            kind="move-limit-exceeded",
            well=well.id,
            text=f"{well.id}: advised {advised} despite {limit}, because of {cause}",
        )
