"""Counts of similar wells, which the search can split on."""

from collections import defaultdict
from collections.abc import Sequence

from .. import tuning
from ..hulls.records import COUNT, LIQUID, ON, RATE
from .relations import Relations
from .wells import Producer


def _similar(model: Relations, wells: Sequence[Producer], least: int) -> list[list[Producer]]:
    """The largest classes of wells that are nearly the same in their most gas and oil."""

    def size(well: Producer) -> tuple[float, float]:
        most = model.parts[well.part].most
        return most[RATE], most[LIQUID] * (1 - well.cut)

    classes: list[list[Producer]] = []
    for well in sorted(wells, key=size):
        (gas, oil), near = size(well), tuning.SIMILAR
        for members in classes[-tuning.MOST_CLASSES :]:
            other = size(members[0])
            if abs(gas - other[0]) <= near * gas and abs(oil - other[1]) <= near * oil:
                members.append(well)
                break
        else:
            classes.append([well])
    return [members for members in sorted(classes, key=len)[-tuning.MOST_CLASSES :] if len(members) >= least]


def add_counts(model: Relations, network: str, wells: Sequence[Producer]) -> None:
    """Among similar wells, stopping one only starts another. Splitting on how many are on does not."""
    by_home = defaultdict(list)
    for well in wells:
        by_home[model.parts[well.part].home].append(well)
    counts = [
        (home, its) for home, own in by_home.items() for its in _similar(model, own, tuning.LEAST_SIMILAR)
    ]
    if len(by_home) > 1:
        # A class that spans clusters is counted in a cluster of its own, and only if it is much of the network.
        least = max(2 * tuning.LEAST_SIMILAR, len(wells) // 3)
        counts += [((network, f" count {k}"), its) for k, its in enumerate(_similar(model, wells, least))]
    for home, members in counts:
        name = f"{home} {members[0].part}", "wells on"
        count = model.variable(home, name, 0.0, len(members), kind=COUNT)
        model.equal(name, [(count, RATE, 1.0)], [(well.part, ON, 1.0) for well in members])
