"""A checked plan for each loss of compression, made while the solver is idle and kept for when it happens."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from ...optimizer import Field, InputError, Network, Plan, SolveOptions, check_plan, losses
from ..outgoing import Publication, Publisher, ReadyNetwork, ReadyPlan, ReadyWell, iso
from ..settings import Loss
from ..tuning import (
    EXACT,
    LARGE_FIELD,
    READY_AFTER,
    READY_GAP,
    READY_SLACK,
    READY_SLACK_LARGE,
    READY_TIME_LIMIT,
    READY_VALID_FOR,
)
from .advice import Advice
from .drift import Basis, DriftMeter, broken_limit


def ready_options() -> SolveOptions:
    return SolveOptions(gap=READY_GAP, time_limit=READY_TIME_LIMIT)


Key = tuple[str, float]
"""A network, and the share of its compression that is left."""


class ReadyJob(NamedTuple):
    key: Key
    basis: Basis
    capacity: float
    part: losses.Part


class _Ready(NamedTuple):
    capacity: float
    part: losses.Part
    plan: Plan
    shed_order: list[str]


class ReadyPlans:
    """They are made from the standing plan, and a new one discards them."""

    def __init__(
        self, settings: Sequence[Loss], field: Field, threshold: float, publisher: Publisher
    ) -> None:
        self._settings, self._threshold, self._publisher = settings, threshold, publisher
        self._keys = self.losses_of(field)
        self._basis: Basis | None = None
        self._plans: dict[Key, _Ready] = {}
        self._waiting: deque[Key] = deque()
        self._retained: dict[Key, Publication] = {}
        self._due = inf
        self.urgent: ReadyJob | None = None
        """For a trip on a large field that no kept plan fits: its few networks are solved far sooner than all."""
        self._asked: tuple[str, float, float] | None = None
        self._spot: _Ready | None = None

    def __len__(self) -> int:
        return len(self._plans)

    def losses_of(self, field: Field) -> list[Key]:
        """Raises `InputError` for a network that the field lacks."""
        names, settings = [network.id for network in field.networks], self._settings
        if unknown := [
            (at, its.network) for at, its in enumerate(settings) if its.network not in (None, *names)
        ]:
            raise InputError(f"ready_plans[{at}]: the field has no network {name!r}" for at, name in unknown)
        keys = ((name, its.share) for its in settings for name in names if its.network in (None, name))
        return list(dict.fromkeys(keys))

    def adopt(self, keys: list[Key]) -> None:
        self._keys, self._basis, self._plans, self.urgent = keys, None, {}, None
        for key in self._retained.keys() - keys:
            self._clear(key)

    def follow(self, basis: Basis, now: float) -> None:
        """A hurried plan is replaced within seconds, and gets none."""
        self._basis, self._plans, self.urgent, self._asked = basis, {}, None, None
        self._due = inf if basis.plan.stop_reason == "first-feasible" else now + READY_AFTER
        self._waiting.clear()

    def repeat(self) -> None:
        self._publisher.send_all([*self._retained.values()])

    def keep_within(self, limits: Field) -> None:
        """A cut that the standing plan does not feel may still break one that asks more of that network."""
        for key in [key for key, ready in self._plans.items() if broken_limit(limits, ready.plan)]:
            del self._plans[key]
            self._clear(key)
            self._waiting += [] if key in self._waiting else [key]

    def next_job(self, now: float, under_limits: Callable[[Field], Field]) -> ReadyJob | None:
        if (basis := self._basis) is None:
            return None
        if now >= self._due:
            self._waiting, self._due = deque(self._keys), now + READY_VALID_FOR / 2
        if not self._waiting:
            return None
        (name, share), field = self._waiting[0], under_limits(basis.field)
        at = next(at for at, network in enumerate(field.networks) if network.id == name)
        capacity = share * losses.rated(field.networks[at], basis.plan.networks[at])
        part = losses.part_with_loss(field, basis.plan, basis.operation, name, capacity)
        return ReadyJob((name, share), basis, capacity, part)

    def take(self, job: ReadyJob, plan: Plan | None, advice: Advice | None, wall: float) -> None:
        """Without a plan that passes the check, the loss has none, and its topic is cleared."""
        if job is self.urgent:
            self.urgent, self._spot = None, _checked(job, plan)
        elif job.basis is self._basis and job.key in self._waiting and advice:
            self._waiting.remove(job.key)
            if ready := _checked(job, plan):
                self._plans[job.key], message = ready, _message(job.key, ready, advice, wall)
                self._retained[job.key] = self._publisher.send(*_levels(job.key), message=message)
            else:
                self._plans.pop(job.key, None)
                self._clear(job.key)

    def _clear(self, key: Key) -> None:
        self._retained.pop(key, None)
        self._publisher.send_all([Publication(self._publisher.topics.make(*_levels(key)), b"")])

    def answer(self, limits: Field) -> tuple[Basis, bool] | None:
        """A plan for a trip that holds on the field as it now is, and whether it was kept. `limits` is that field.

        Where there is none, this may leave an `urgent` job, once for each trip.
        """
        if (basis := self._basis) is None or (network := _tripped(limits.networks, basis.plan)) is None:
            return None
        at, capacity = [its.id for its in limits.networks].index(network.id), network.compressor.capacity
        trip = network.id, capacity, network.lift_gas_limit
        # A limit on lift gas leaves its exports alone, which a loss of capacity does not.
        left = min(capacity, network.lift_gas_limit + basis.plan.networks[at].gas_export)
        spot, self._spot = self._spot, None
        if spot and self._asked == trip:
            found = self._fitted(basis, spot, limits, network)
            return (found, False) if found else None
        own = [ready for (name, _), ready in self._plans.items() if name == network.id]
        nearest = min(own, key=lambda ready: abs(ready.capacity - left), default=None)
        # A small field's own first plan takes milliseconds, so it is not worth stopping wells that could run.
        large = sum(len(its.wells) for its in limits.networks) >= LARGE_FIELD
        slack = (READY_SLACK_LARGE if large else READY_SLACK) * losses.rated(
            basis.field.networks[at], basis.plan.networks[at]
        )
        near = nearest is not None and abs(nearest.capacity - left) <= slack
        if nearest and near and (found := self._fitted(basis, nearest, limits, network)):
            return found, True
        if large and self._keys and self._asked != trip:
            networks, self._asked = list(basis.field.networks), trip
            networks[at] = replace(networks[at], lift_gas_limit=network.lift_gas_limit)
            field = replace(basis.field, networks=tuple(networks))
            part = losses.part_with_loss(field, basis.plan, basis.operation, network.id, capacity)
            self.urgent = ReadyJob((network.id, 0.0), basis, left, part)
        return None

    def _fitted(self, basis: Basis, nearest: _Ready, limits: Field, network: Network) -> Basis | None:
        if (fitted := losses.fitted_to(nearest.part, nearest.plan, network, nearest.shed_order)) is None:
            return None
        part, answer = fitted
        field, plan = losses.merged(basis.field, basis.plan, part.field, answer)
        states = {**basis.operation.states, **part.operation.states}
        rules = replace(basis.operation, states=states, moves=replace(basis.operation.moves, max_moves=None))
        if broken_limit(limits, plan) or check_plan(field, plan, rules):
            return None
        # The networks that it moves must also hold on today's curves and pressures.
        moved = {its.id for its in part.field.networks}
        pairs = zip(limits.networks, field.networks, strict=True)
        live = replace(limits, networks=tuple(new if new.id in moved else old for new, old in pairs))
        found = Basis(field, rules, plan, basis.adjustments)
        return None if DriftMeter(found, self._threshold).measure(live).infeasible else found


def _checked(job: ReadyJob, plan: Plan | None) -> _Ready | None:
    if plan is None or check_plan(job.part.field, plan, job.part.operation):
        return None
    before, after = (next(n for n in its.networks if n.id == job.key[0]) for its in (job.basis.plan, plan))
    return _Ready(job.capacity, job.part, plan, losses.shed_order(before, after, job.part.operation))


def _tripped(networks: Iterable[Network], plan: Plan) -> Network | None:
    for network, planned in zip(networks, plan.networks, strict=True):
        lift, compressed = (
            (1 - EXACT) * planned.lift_gas,
            (1 - EXACT) * (planned.lift_gas + planned.gas_export),
        )
        if lift > network.lift_gas_limit or compressed > network.compressor.capacity:
            return network
    return None


def _levels(key: Key) -> tuple[str, str, str]:
    return "ready", key[0], f"{100 * key[1]:g}"


def _message(key: Key, ready: _Ready, advice: Advice, wall: float) -> ReadyPlan:
    networks = [
        ReadyNetwork(
            id=its.id,
            gas_import=its.gas_import,
            gas_export=its.gas_export,
            suction_pressure=its.suction_pressure,
            discharge_pressure=its.discharge_pressure,
            wells=[
                ReadyWell(
                    id=well.id,
                    on=well.on,
                    injection=well.injection,
                    outlet_pressure=well.outlet_pressure if well.id in advice.choked else None,
                )
                for well in its.wells
                if well.id not in advice.unadvised
            ],
        )
        for its in losses.own_networks(ready.plan)
    ]
    return ReadyPlan(
        sequence=advice.sequence,
        time=iso(wall),
        valid_until=iso(wall + READY_VALID_FOR),
        network=key[0],
        compressor_capacity=ready.capacity,
        units=ready.plan.units,
        gas_sale=ready.plan.gas_sale,
        shed_order=ready.shed_order,
        networks=networks,
    )
