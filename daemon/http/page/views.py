"""A snapshot as the status page needs it. No answer grows with the number of wells."""

import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from heapq import nlargest
from typing import Any

import numpy as np

from ....optimizer import NetworkPlan, Plan, WellPlan
from ....optimizer.network_tree import network_tree
from ....optimizer.units import LABELS
from ...outgoing import encode
from ...snapshot import Snapshot
from ..server import Response, error_response

PAGE = 25
MOST_LISTED = 200
_CHANGES = 10
_CURVE_POINTS = 60


def _learned(snapshot: Snapshot) -> Iterator[tuple[str, str]]:
    """Each a subject, and what is known of it."""
    learned, unit = snapshot.learned, LABELS[snapshot.field.units]["liquid"]
    if score := learned.score:
        errors = f"error {score.fit_error:.1%}, the last value's {score.last_value_error:.1%}"
        yield "Tests predicted", f"{score.tests}: {errors}; {score.held:.0%} inside their 90% interval"
    for its in learned.outcomes[-1:]:
        figures = f"promised {its['promised']:+,.0f}, measured {its['measured']:+,.0f} ± {its['margin']:,.0f}"
        yield f"Plan {its['sequence']} in {its['network']}", f"{figures} {unit} of {its['signal']}"
    for name, message in learned.reconciled[:_CHANGES]:
        if (bias := message["test_bias"]) is not None:
            yield f"Tests in {name}", f"read {abs(bias):.1%} too {'much' if bias > 0 else 'little'}"
        for meter in message["meters"][:_CHANGES]:
            factor = f"allocation factor {meter['allocation_factor']:.3f}"
            yield f"{meter['unit']} {meter['signal']}", factor + ", not followed" * (not meter["believed"])


class Views:
    def __init__(self) -> None:
        self._index: tuple[Plan | None, dict[str, WellPlan]] = None, {}

    def _advised(self, snapshot: Snapshot) -> dict[str, WellPlan]:
        plan, index = snapshot.advice.plan if snapshot.advice else None, self._index
        if plan is not index[0]:
            self._index = index = plan, {well.id: well for well in plan.wells()} if plan else {}
        return index[1]

    def overview(self, snapshot: Snapshot, _: Mapping[str, str]) -> Response:
        field, advice = snapshot.field, snapshot.advice
        body: dict[str, Any] = {
            "now": time.time(),
            "field": field.name,
            "units": LABELS[field.units],
            "state": snapshot.state,
            "reasons": snapshot.reasons,
            "drift": snapshot.drift._asdict(),
            "history": [record._asdict() for record in snapshot.history],
            "next_tests": snapshot.next_tests[:5],
            "rejections": snapshot.rejections[-5:],
            "learned": list(_learned(snapshot)),
            "probes": snapshot.learned.probes[-5:],
            "advice": None,
        }
        if advice:
            plan = advice.plan
            keys = ("objective", "gap", "gap_scope", "gain", "start", "seconds", "gas_sale")
            body["advice"] = {key: getattr(plan, key) for key in keys} | {
                "sequence": advice.sequence,
                "time": advice.time,
                "valid_until": advice.valid_until,
                "trigger": advice.trigger,
                "detail": advice.detail,
                "uncertainty": advice.uncertainty,
                "oil": sum(network.oil for network in plan.networks),
                "networks": [_network(network) for network in plan.networks[:MOST_LISTED]],
                "network_count": len(plan.networks),
                # By size, so that a forced stop with its large loss is not the one left out.
                "changes": sorted(
                    nlargest(_CHANGES, plan.changes, key=lambda c: abs(c.gain)), key=lambda c: -c.gain
                ),
                "change_count": len(plan.changes),
                "notices": [notice.text for notice in plan.notices[:_CHANGES]],
            }
        return Response(encode(body))

    def network(self, snapshot: Snapshot, query: Mapping[str, str]) -> Response:
        """One network as the plan has it; by default the first."""
        plan, written = (
            snapshot.advice and snapshot.advice.plan,
            {its.id: its for its in snapshot.field.networks},
        )
        known = [its for its in plan.networks if its.id in written] if plan else []
        if not (plan and known):
            return error_response(404, "there is no advice yet")
        planned = next((its for its in known if its.id == query.get("id")), known[0])
        return Response(
            encode({"id": planned.id, "nodes": network_tree(written[planned.id], planned, plan.groups)})
        )

    def wells(self, snapshot: Snapshot, query: Mapping[str, str]) -> Response:
        """One page of the wells whose name, network or notes hold every word of `search`."""
        words, advised = query.get("search", "").casefold().split()[:10], self._advised(snapshot)
        notes = _notes(snapshot)
        found = [
            (network.id, well.id)
            for network in snapshot.field.networks
            for well in network.wells
            if not words or _matches(words, f"{well.id} {network.id} {' '.join(notes.get(well.id, ()))}")
        ]
        asked = query.get("page", "0")
        page = min(int(asked) if asked.isdecimal() and len(asked) < 9 else 0, max(len(found) - 1, 0) // PAGE)
        rows = [
            {"network": network} | _well(snapshot, name, advised, notes)
            for network, name in found[page * PAGE : (page + 1) * PAGE]
        ]
        return Response(encode({"total": len(found), "page": page, "size": PAGE, "wells": rows}))

    def well(self, snapshot: Snapshot, query: Mapping[str, str]) -> Response:
        name = query.get("id", "")
        if (fit := snapshot.fits.get(name)) is None:
            return error_response(404, "the field has no such well")
        body = _well(snapshot, name, self._advised(snapshot), _notes(snapshot))
        reading = snapshot.readings.get(name)
        pressures = (reading.outlet_pressure, reading.supply_pressure) if reading else (None, None)
        if pressures[0] is None and body["advised"] and fit.well.flowline:
            pressures = body["advised"].outlet_pressure, pressures[1]
        body["tests"] = [
            asdict(verdict.test)
            | {
                "liquid": fit.comparable_liquid(verdict.test, *pressures),
                "status": verdict.status,
                "reason": verdict.reason,
            }
            for verdict in fit.verdicts[::-1][:MOST_LISTED]
        ]
        band = fit.well.curve and fit.band(np.linspace(*fit.well.injection_range, _CURVE_POINTS), *pressures)
        body["band"] = band and {key: getattr(band, key).tolist() for key in ("rates", "mean", "low", "high")}
        body |= {"outlet_pressure": pressures[0], "water_cut": fit.well.water_cut, "decline": fit.decline}
        return Response(encode(body))


def _matches(words: list[str], text: str) -> bool:
    text = text.casefold()
    return all(word in text for word in words)


def _network(network: NetworkPlan) -> dict[str, Any]:
    return {
        "id": network.id,
        "on": sum(well.on for well in network.wells),
        "wells": len(network.wells),
        "lift_gas": network.lift_gas,
        "oil": network.oil,
        "transfer": network.gas_export - network.gas_import,
        "gas_value": network.marginal_gas_value,
        "binding": [use for use in network.limits if use.binding][:_CHANGES],
    }


def _notes(snapshot: Snapshot) -> dict[str, list[str]]:
    notes = {well: sorted(flags) for well, flags in snapshot.flags.items()}
    for source in snapshot.stale:
        if source.kind == "well":
            notes.setdefault(source.id, []).append("stale")
    for well, how in snapshot.not_following.items():
        notes.setdefault(well, []).append(f"not following: {how}")
    for source, signal, _ in snapshot.doubts:
        if source.kind == "well":
            notes.setdefault(source.id, []).append(f"{signal} not believed")
    for well, override in snapshot.overrides.items():
        reason = f": {override.reason}" if override.reason else ""
        notes.setdefault(well, []).append(f"override, {override.mode}{reason}")
    return notes


def _well(
    snapshot: Snapshot, name: str, advised: Mapping[str, WellPlan], notes: Mapping[str, list[str]]
) -> dict[str, Any]:
    reading, fit = snapshot.readings.get(name), snapshot.fits.get(name)
    return {
        "id": name,
        "current": reading and {"on": reading.on, "injection": reading.injection},
        "advised": advised.get(name),
        "last_test": fit and fit.last_test,
        "notes": notes.get(name, []),
    }
