"""The things in a field that a message can be about."""

from typing import NamedTuple

from ...optimizer import Field, Network, Well
from .messages import RejectedError


class Source(NamedTuple):
    kind: str
    network: str
    id: str


class Sources:
    def __init__(self, field: Field) -> None:
        self.field = field
        self.networks: dict[str, Network] = {network.id: network for network in field.networks}
        self.wells: dict[str, Well] = {}
        self.members: dict[Source, list[str]] = {}
        """The wells of each manifold and separator."""
        self._named: dict[tuple[str, str], list[Source]] = {("market", ""): [Source("market", "", "")]}
        for network in field.networks:
            units = [("network", network.id), *(("well", well.id) for well in network.wells)]
            units += [("manifold", unit.id) for unit in network.all_manifolds]
            units += [("separator", unit.id) for unit in network.all_separators]
            for kind, name in units:
                source = Source(kind, network.id, name)
                self._named.setdefault((kind, name), []).append(source)
                if kind in ("manifold", "separator"):
                    self._named.setdefault((kind, f"{network.id}:{name}"), []).append(source)
                    self.members[source] = []
            for well in network.wells:
                self.wells[well.id] = well
                for unit in self.units_of(network, well):
                    self.members[unit].append(well.id)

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
