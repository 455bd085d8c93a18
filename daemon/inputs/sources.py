"""The things in a field that a message can be about."""

from math import inf
from typing import NamedTuple

from ...optimizer import Field, Network, Well
from .messages import TELEMETRY, RejectedError, signals_of


class Source(NamedTuple):
    kind: str
    network: str
    id: str


MARKET = Source("market", "", "")


class Sources:
    def __init__(self, field: Field) -> None:
        self.field = field
        self.signals = {kind: frozenset(signals_of(kind)) for kind in TELEMETRY}
        self.networks: dict[str, Network] = {network.id: network for network in field.networks}
        self.wells: dict[str, Well] = {}
        self.members: dict[Source, list[str]] = {}
        """The wells of each manifold, flowline, separator and group."""
        self._named: dict[tuple[str, str], list[Source]] = {("market", ""): [MARKET]}
        self._units: dict[Source, object] = {MARKET: field}
        for group in field.groups:
            self._add(Source("group", "", group.id), group).extend(group.wells)
        for network in field.networks:
            self._add(Source("network", network.id, network.id), network)
            kinds = {
                "manifold": network.all_manifolds,
                "separator": network.all_separators,
                "flowline": network.flowlines,
            }
            for kind, units in kinds.items():
                for unit in units:
                    source = Source(kind, network.id, unit.id)  # type: ignore[attr-defined]
                    self._add(source, unit)
                    self._named.setdefault((kind, f"{network.id}:{source.id}"), []).append(source)
            for well in network.wells:
                self.wells[well.id] = well
                self._named["well", well.id] = [Source("well", network.id, well.id)]
                lines = (Source("flowline", network.id, line.id) for line in network.route(well.flowline))
                for source in (*self.units_of(network, well), *lines):
                    self.members[source].append(well.id)

    def _add(self, source: Source, unit: object) -> list[str]:
        self._named.setdefault((source.kind, source.id), []).append(source)
        self._units[source] = unit
        return [] if source.kind == "network" else self.members.setdefault(source, [])

    def names(self, kind: str) -> list[str]:
        """Of those that share their name with no other."""
        return [
            name
            for (its, name), found in self._named.items()
            if its == kind and [name] == [each.id for each in found]
        ]

    def wells_of(self, source: Source) -> list[str]:
        if source.kind == "network":
            return [well.id for well in self.networks[source.id].wells]
        return [source.id] if source.kind == "well" else self.members[source]

    def written(self, source: Source, name: str) -> float | None:
        """A limit or price as the field file has it. None is no limit."""
        holder = self.field.prices if source == MARKET and name != "sales_limit" else self._units[source]
        if name == "compressor_capacity":
            holder, name = self.networks[source.id].compressor, "capacity"
        value: float = getattr(holder, name)
        return None if value == inf else value

    @staticmethod
    def units_of(network: Network, well: Well) -> tuple[Source, Source]:
        return (
            Source("manifold", network.id, network.manifold_of(well)),
            Source("separator", network.id, network.separator_of(well)),
        )

    def __contains__(self, source: Source) -> bool:
        return source in self._named.get((source.kind, source.id), ())

    def find(self, kind: str, name: str) -> Source:
        found = self._named.get((kind, name))
        if found is None:
            raise RejectedError(f"the field has no {kind} {name[:130]!r}")
        if len(found) > 1:
            raise RejectedError(
                f"several networks have a {kind} {name!r}; name it as {found[0].network}:{name}"
            )
        return found[0]

    def network_of(self, well: str) -> Network:
        return self.networks[self._named["well", well][0].network]
